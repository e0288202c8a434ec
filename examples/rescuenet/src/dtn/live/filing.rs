//! Filing a report and its photo, and asking whether they have left the box.
//!
//! The text goes first and by itself, so that a photo that never finishes cannot hold it up.

use std::sync::Arc;
use std::time::Instant;

use axum::body::{Body, to_bytes};
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use axum::routing::{get, post};
use axum::{Extension, Json, Router};
use dtn_sync::life::Status;
use dtn_sync::map::picture_type;
use dtn_sync::store::{Store, StoreError};
use dtn_sync::{Entry, Label, Location, MessageId, Metadata, Purpose, Storage};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::task::block_in_place;

use super::crisis_box::CrisisBox;
use super::limits::Item;
use super::routes::{parse_id, unknown};
use crate::dtn::units::prose;
use crate::host::lock;
use crate::input;
use crate::web::{Caller, Failure, HasToken};

const MAX_TEXT_BYTES: usize = 4000;
const MAX_PHOTO_BYTES: usize = 8 << 20;
const ORDINARY_TYPES: [&str; 6] = ["water", "food", "shelter", "damage", "road", "other"];
/// Without a key, the same words from the same place are the same report for this long.
const REPEAT_MS: u64 = 3_600_000;

type Here = State<Arc<CrisisBox>>;

pub fn routes() -> Router<Arc<CrisisBox>> {
    Router::new()
        .route("/api/form", get(form))
        .route("/api/reports", post(file_report))
        .route("/api/reports/{id}/photo", post(file_photo))
        .route("/api/reports/{id}/progress", get(progress))
}

/// The types to offer, and roughly where the box is, which whoever is on its Wi-Fi knows.
async fn form(here: Here) -> Result<Json<Value>, Failure> {
    let snapshot = block_in_place(|| here.snapshots.current())?;
    let urgent: Vec<_> = snapshot.urgent_types.kinds().iter().map(Label::as_str).collect();
    let ordinary: Vec<_> =
        ORDINARY_TYPES.into_iter().filter(|kind| !urgent.contains(kind)).collect();
    let mut places: Vec<_> = snapshot.map.reports().iter().map(|report| report.location).collect();
    if places.is_empty() {
        places.extend(snapshot.tiles.keys().map(|tile| tile.centre()));
    }
    let median = |degrees: fn(Location) -> f64| {
        let mut values: Vec<_> = places.iter().copied().map(degrees).collect();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).map(|value| (value * 20.0).round() / 20.0)
    };
    let near = median(Location::lat_deg).zip(median(Location::lon_deg));
    let near = near.map(|(lat, lon)| json!({ "lat": lat, "lon": lon }));
    Ok(Json(
        json!({ "urgent": urgent, "ordinary": ordinary, "near": near, "max_text_bytes": MAX_TEXT_BYTES }),
    ))
}

#[derive(Deserialize)]
struct Filing {
    #[serde(rename = "type")]
    kind: String,
    #[serde(default)]
    text: String,
    lat: f64,
    lon: f64,
    /// Chosen by the sender, and the same each time that it sends this report.
    key: Option<String>,
    photo: Option<Value>,
}

fn invalid(cause: impl std::fmt::Display) -> Failure {
    Failure::new(StatusCode::UNPROCESSABLE_ENTITY, cause)
}

impl CrisisBox {
    fn admit(
        &self,
        Caller(address): Caller,
        HasToken(has_token): HasToken,
        item: Item,
    ) -> Result<(), Failure> {
        if has_token || !self.is_public {
            Ok(())
        } else {
            self.limits.admit(address, item, Instant::now())
        }
    }

    fn file(
        &self,
        store: &mut Store,
        key: &str,
        about: Metadata,
        content: &[u8],
    ) -> Result<MessageId, Failure> {
        store.file(key.as_bytes(), about, content).map_err(|error| match error {
            StoreError::DiskFull | StoreError::OverQuota { .. } => {
                self.limits.refuse(StatusCode::INSUFFICIENT_STORAGE, "this box is full")
            }
            error => self.limits.refuse(StatusCode::INTERNAL_SERVER_ERROR, error),
        })
    }
}

fn photo_key(report: MessageId) -> String {
    format!("photo {report}")
}

async fn file_report(
    here: Here,
    Extension(caller): Extension<Caller>,
    Extension(has_token): Extension<HasToken>,
    Json(filing): Json<Filing>,
) -> Result<Json<Value>, Failure> {
    let kind: Label = input::name(&filing.kind).map_err(invalid)?;
    let (location, text) =
        (Location::new(filing.lat, filing.lon).map_err(invalid)?, filing.text.trim());
    if filing.photo.is_some() {
        return Err(invalid("send the report first, and then its photo to /api/reports/ID/photo"));
    } else if text.len() > MAX_TEXT_BYTES {
        return Err(Failure::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format_args!("a text can be at most {MAX_TEXT_BYTES} bytes long"),
        ));
    }
    let text = prose(text);
    let mut key = json!([filing.key, kind.as_str(), filing.lat, filing.lon, text]).to_string();
    block_in_place(|| {
        let (snapshot, store) = (here.snapshots.current()?, &mut *lock(&here.store));
        while let Some(id) = store.filed(key.as_bytes())? {
            let age_ms = store.entry(id)?.and_then(|entry| entry.likeliest_age_ms(store.unix_ms()));
            let is_resolved =
                snapshot.report(id).is_some_and(|report| report.life.status != Status::Open);
            if filing.key.is_some()
                || age_ms.is_some_and(|age_ms| age_ms < REPEAT_MS) && !is_resolved
            {
                return answer(store, id);
            }
            key += "+";
        }
        let is_urgent =
            snapshot.urgent_types.kinds().iter().any(|urgent| urgent.code() == kind.code());
        here.admit(caller, has_token, if is_urgent { Item::UrgentReport } else { Item::Report })?;
        let about = Metadata::new(kind, location, Some(store.unix_ms()));
        let id = here.file(store, &key, about, text.as_bytes())?;
        answer(store, id)
    })
}

async fn file_photo(
    here: Here,
    Path(id): Path<String>,
    Extension(caller): Extension<Caller>,
    Extension(has_token): Extension<HasToken>,
    headers: HeaderMap,
    body: Body,
) -> Result<Json<Value>, Failure> {
    let id = parse_id(&id)?;
    let report = block_in_place(|| lock(&here.store).header(id))?;
    let report = report.filter(|report| {
        report.author() == here.node && Entry::new(report, None).purpose == Purpose::Report
    });
    let report = report.ok_or_else(unknown)?;
    let stated =
        headers.get("content-length").and_then(|len| len.to_str().ok()?.parse::<u64>().ok());
    let too_long = || {
        Failure::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format_args!("a photo must arrive whole, and be at most {} MiB", MAX_PHOTO_BYTES >> 20),
        )
    };
    if stated > Some(MAX_PHOTO_BYTES as u64) {
        return Err(too_long());
    }
    let busy = |_| {
        here.limits.refuse(StatusCode::SERVICE_UNAVAILABLE, "too many photos are arriving at once")
    };
    let _turn = here.limits.uploads.try_acquire().map_err(busy)?;
    let photo = to_bytes(body, MAX_PHOTO_BYTES).await.map_err(|_| too_long())?;
    picture_type(&photo).ok_or_else(|| invalid("a photo must be JPEG, PNG, WebP or GIF"))?;
    block_in_place(|| {
        let store = &mut *lock(&here.store);
        if let Some(held) = store.filed(photo_key(id).as_bytes())? {
            let differs =
                here.snapshots.content(held)?.is_some_and(|(bytes, _)| !photo.starts_with(&bytes));
            return if differs {
                Err(Failure::new(StatusCode::CONFLICT, "this report already has a photo"))
            } else {
                answer(store, id)
            };
        }
        here.admit(caller, has_token, Item::Photo)?;
        let about = report.metadata();
        let mut about = Metadata::new(about.kind.clone(), about.location, Some(store.unix_ms()));
        about.attach_to(id, 0);
        here.file(store, &photo_key(id), about, &photo)?;
        answer(store, id)
    })
}

/// Its id is the secret of whoever filed a report, and gives away nothing of what that says.
async fn progress(here: Here, Path(id): Path<String>) -> Result<Json<Value>, Failure> {
    let id = parse_id(&id)?;
    block_in_place(|| answer(&mut lock(&here.store), id))
}

/// `left` is true only once another node has said that it has stored the message.
fn answer(store: &mut Store, id: MessageId) -> Result<Json<Value>, Failure> {
    let left = store.passed_to(id)?.is_some();
    let own = store.identity().id();
    if !left && !store.entry(id)?.is_some_and(|entry| entry.author == own && entry.is_complete()) {
        return Err(unknown());
    }
    let photo_left =
        store.filed(photo_key(id).as_bytes())?.map(|photo| store.passed_to(photo)).transpose()?;
    Ok(Json(
        json!({ "id": id.to_string(), "left": left, "photo_left": photo_left.map(|peer| peer.is_some()) }),
    ))
}
