//! Files that are built into the program.

use axum::Router;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use axum::routing::get;

#[derive(Clone, Copy)]
pub struct Asset {
    pub name: &'static str,
    pub text: &'static str,
}

/// `assets!("folder": "index.html", "main.js")` embeds files from a folder beside the caller.
macro_rules! assets {
    ($folder:literal: $($name:literal),+ $(,)?) => {
        &[$($crate::web::Asset { name: $name, text: include_str!(concat!($folder, "/", $name)) }),+]
    };
}
pub(crate) use assets;

pub const SHELL: &[Asset] = assets!(".":
    "shell/alarms.js",
    "shell/coordinates/degrees.js",
    "shell/coordinates/index.js",
    "shell/coordinates/mercator.js",
    "shell/coordinates/ordnance.js",
    "shell/coordinates/utm.js",
    "shell/dom.js",
    "shell/gestures.js",
    "shell/ground.js",
    "shell/live.js",
    "shell/map.js",
    "shell/markers.js",
    "shell/placebar.js",
    "shell/shell.css",
    "shell/ticker.js",
    "shell/viewport.js",
);

impl IntoResponse for Asset {
    fn into_response(self) -> Response {
        let media_type = match self.name.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("js") => "text/javascript; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/plain; charset=utf-8",
        };
        ([(header::CONTENT_TYPE, media_type)], self.text).into_response()
    }
}

pub fn routes(assets: impl Iterator<Item = Asset>) -> Router {
    assets.fold(Router::new(), |router, asset| {
        router.route(&format!("/{}", asset.name), get(async move || asset))
    })
}
