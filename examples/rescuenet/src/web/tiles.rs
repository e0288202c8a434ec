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

use super::page::{Failure, Picture, TileSource, lock};
use crate::input::display_name;

struct MbTiles {
    map: Mutex<BaseMap>,
    info: Value,
}

impl TileSource for MbTiles {
    fn info(&self) -> Value {
        self.info.clone()
    }

    fn tile(&self, zoom: u8, x: u32, y: u32) -> Result<Option<Picture>> {
        Ok(lock(&self.map).tile(zoom, x, y)?)
    }
}

#[derive(Default)]
pub struct Tiles(pub Option<Arc<dyn TileSource>>);

impl Tiles {
    pub fn open(path: &std::path::Path) -> Result<Self> {
        let map = BaseMap::open(path).with_context(|| display_name(path))?;
        let (zooms, attribution) = (map.zooms(), map.attribution());
        let info = json!({ "min_zoom": zooms.start(), "max_zoom": zooms.end(), "attribution": attribution });
        Ok(Self(Some(Arc::new(MbTiles { map: Mutex::new(map), info }))))
    }

    pub fn info(&self) -> Value {
        self.0.as_ref().map_or(Value::Null, |source| source.info())
    }

    pub fn routes(self: Arc<Self>) -> Router {
        Router::new()
            .route("/tiles/info", get(async |tiles: State<Arc<Self>>| Json(tiles.info())))
            .route("/tiles/{zoom}/{x}/{y}", get(tile))
            .with_state(self)
    }
}

async fn tile(
    tiles: State<Arc<Tiles>>,
    Path((zoom, x, y)): Path<(u8, u32, u32)>,
) -> Result<Response, Failure> {
    let read = |source: &Arc<dyn TileSource>| block_in_place(|| source.tile(zoom, x, y));
    let Some((media_type, bytes)) = tiles.0.0.as_ref().map_or(Ok(None), read)? else {
        return Ok(StatusCode::NO_CONTENT.into_response());
    };
    let cache = (header::CACHE_CONTROL, "private, max-age=600");
    Ok(([(header::CONTENT_TYPE, media_type), cache], bytes).into_response())
}
