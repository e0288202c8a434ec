//! The base map's routes.

use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};
use tokio::task::block_in_place;
use umf::hq::BaseMap;

use super::page::{Failure, lock};
use crate::input::display_name;

#[derive(Default)]
pub struct Tiles {
    map: Option<Mutex<BaseMap>>,
    /// Its zoom levels and credit, or null.
    pub info: Value,
}

impl Tiles {
    pub fn open(path: &std::path::Path) -> Result<Self> {
        let map = BaseMap::open(path).with_context(|| display_name(path))?;
        let (zooms, attribution) = (map.zooms(), map.attribution());
        let info = json!({ "min_zoom": zooms.start(), "max_zoom": zooms.end(), "attribution": attribution });
        Ok(Self { map: Some(Mutex::new(map)), info })
    }

    pub fn routes(self: Arc<Self>) -> Router {
        Router::new()
            .route("/tiles/info", get(async |tiles: State<Arc<Self>>| Json(tiles.info.clone())))
            .route("/tiles/{zoom}/{x}/{y}", get(tile))
            .with_state(self)
    }
}

async fn tile(
    tiles: State<Arc<Tiles>>,
    Path((zoom, x, y)): Path<(u8, u32, u32)>,
) -> Result<Response, Failure> {
    let read = |map: &Mutex<BaseMap>| block_in_place(|| lock(map).tile(zoom, x, y));
    let Some((media_type, bytes)) = tiles.map.as_ref().map_or(Ok(None), read)? else {
        return Ok(StatusCode::NO_CONTENT.into_response());
    };
    let cache = (header::CACHE_CONTROL, "private, max-age=600");
    Ok(([(header::CONTENT_TYPE, media_type), cache], bytes).into_response())
}
