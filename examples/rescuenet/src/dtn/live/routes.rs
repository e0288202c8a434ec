//! Reading and resolving, which need the token.

use std::sync::Arc;

use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::{get, post};
use axum::{Json, Router};
use dtn_sync::MessageId;
use dtn_sync::life::{Change, ChangeError};
use dtn_sync::map::{Report, picture_type};
use dtn_sync::store::StoreError;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::task::block_in_place;

use super::crisis_box::CrisisBox;
use super::view::{self, Filter};
use crate::host::lock;
use crate::web::Failure;

type Here = State<Arc<CrisisBox>>;

pub fn all() -> Router<Arc<CrisisBox>> {
    Router::new()
        .route("/api/map", get(map))
        .route("/api/reports/{id}", get(card))
        .route("/api/reports/{id}/geojson", get(geojson))
        .route("/api/reports/{id}/content", get(content))
        .route(
            "/api/reports/{id}/resolve",
            post(async |here, id, body| change(here, id, body, Change::Resolve)),
        )
        .route(
            "/api/reports/{id}/reopen",
            post(async |here, id, body| change(here, id, body, Change::Reopen)),
        )
}

pub fn unknown() -> Failure {
    Failure::new(StatusCode::NOT_FOUND, "this box has no such report")
}

pub fn parse_id(id: &str) -> Result<MessageId, Failure> {
    id.parse().map_err(|_| unknown())
}

async fn map(here: Here, Query(filter): Query<Filter>) -> Result<Json<Value>, Failure> {
    block_in_place(|| Ok(Json(view::filtered(&*here.snapshots.current()?, &filter))))
}

fn with_report<T>(
    here: &Here,
    id: &str,
    show: impl FnOnce(&Report, u64) -> T,
) -> Result<T, Failure> {
    let snapshot = block_in_place(|| here.snapshots.current())?;
    Ok(show(snapshot.report(parse_id(id)?).ok_or_else(unknown)?, snapshot.now_ms()))
}

async fn card(here: Here, Path(id): Path<String>) -> Result<Json<Value>, Failure> {
    with_report(&here, &id, view::card).map(Json)
}

async fn geojson(here: Here, Path(id): Path<String>) -> Result<impl IntoResponse, Failure> {
    let text = with_report(&here, &id, |report, _| report.to_geojson())?;
    Ok(([(header::CONTENT_TYPE, "application/geo+json")], text))
}

/// Only a picture is shown, or of use before it is whole. Anything else is a download.
async fn content(here: Here, Path(id): Path<String>) -> Result<impl IntoResponse, Failure> {
    let id = parse_id(&id)?;
    let missing = || {
        Failure::new(
            StatusCode::NOT_FOUND,
            "it is not all here, or is too long: use `rescuenet dtn get`",
        )
    };
    let (bytes, is_whole) = block_in_place(|| here.snapshots.content(id))?.ok_or_else(missing)?;
    let (media_type, disposition) = match picture_type(&bytes) {
        Some(media_type) => (media_type, "inline"),
        None if is_whole => ("application/octet-stream", "attachment"),
        None => return Err(missing()),
    };
    let cache =
        (header::CACHE_CONTROL, if is_whole { "private, max-age=3600" } else { "no-store" });
    Ok((
        [(header::CONTENT_TYPE, media_type), (header::CONTENT_DISPOSITION, disposition), cache],
        bytes,
    ))
}

#[derive(Deserialize)]
struct Signature {
    by: Option<String>,
}

fn change(
    here: Here,
    Path(id): Path<String>,
    Json(body): Json<Signature>,
    step: fn(Option<String>) -> Change,
) -> Result<Json<Value>, Failure> {
    let (id, by) = (
        parse_id(&id)?,
        body.by.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty()),
    );
    match block_in_place(|| lock(&here.store).change(id, &step(by))) {
        Ok(update) => Ok(Json(json!({ "update": update.to_string() }))),
        Err(StoreError::Change(ChangeError::NoReport)) => Err(unknown()),
        Err(StoreError::Change(error)) => {
            Err(Failure::new(StatusCode::UNPROCESSABLE_ENTITY, error))
        }
        Err(error) => Err(error.into()),
    }
}
