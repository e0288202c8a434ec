//! The base map's routes.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use serde_json::Value;
use tokio::task::block_in_place;

use super::alarm::{Alarm, Class};
use super::page::{Failure, TileSource};

pub struct Tiles(pub Option<Arc<dyn TileSource>>);

impl Tiles {
    pub fn alarm(&self) -> Option<Alarm> {
        let fault = self.0.as_ref()?.fault()?;
        let text = format!("The base map cannot be read: {fault}");
        Some(Alarm::new(Class::Equipment, "base map", "shell/base-map", text))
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
