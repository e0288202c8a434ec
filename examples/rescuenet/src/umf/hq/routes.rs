//! Headquarters as a live page.

use std::sync::Arc;

use anyhow::Result;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::Value;
use tokio::task::block_in_place;
use umf::{Position, UtcTime};

use super::view::Headquarters;
use crate::web::{Alarm, Asset, Failure, Page, assets};

type Hq = State<Arc<Headquarters>>;

impl Page for Headquarters {
    const NAME: &str = "hq";
    const ASSETS: &[Asset] =
        assets!("map": "index.html", "style.css", "main.js", "model.js", "panel.js", "overlay.js");

    fn state(&self) -> Result<Value> {
        Ok(self.overview())
    }

    fn alarms(&self) -> Vec<Alarm> {
        self.faults()
    }

    fn routes(&self) -> Router<Arc<Self>> {
        Router::new()
            .route("/api/points", get(points))
            .route("/api/nearest", get(nearest))
            .route("/api/interval", post(order_interval))
    }
}

#[derive(Deserialize)]
struct After {
    #[serde(default)]
    after: i64,
}

async fn points(hq: Hq, Query(After { after }): Query<After>) -> Result<Json<Value>, Failure> {
    Ok(Json(block_in_place(|| hq.points(after))?))
}

#[derive(Deserialize)]
struct Search {
    lat: f64,
    lon: f64,
    skill: Option<String>,
}

async fn nearest(hq: Hq, Query(search): Query<Search>) -> Result<Json<Value>, Failure> {
    let skill = search.skill.as_deref().filter(|skill| !skill.is_empty());
    let place = Position::from_degrees(search.lat, search.lon)
        .map_err(|error| Failure::new(StatusCode::BAD_REQUEST, error))?;
    Ok(Json(block_in_place(|| hq.nearest(place, skill))))
}

#[derive(Deserialize)]
struct Order {
    node: String,
    interval_s: u16,
}

async fn order_interval(hq: Hq, Json(order): Json<Order>) -> Result<StatusCode, Failure> {
    let send = |node| hq.server.receiver().order_interval(UtcTime::now(), node, order.interval_s);
    if block_in_place(|| order.node.parse().is_ok_and(send)) {
        Ok(StatusCode::ACCEPTED)
    } else {
        Err(Failure::new(StatusCode::NOT_FOUND, "that node is not in the roster"))
    }
}
