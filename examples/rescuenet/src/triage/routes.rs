//! The station as a live page.

use std::sync::{Arc, Mutex};

use anyhow::Result;
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::{Json, Router};
use patient_loc::dan::{Category, Patient, PatientId, Zone};
use patient_loc::{Area, LocalFrame, Point2};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use tokio::task::block_in_place;

use super::station::{SENSOR_LINES, Station};
use super::store::Event;
use super::{alarms, view};
use crate::host::lock;
use crate::web::{Alarm, Asset, Failure, Page, assets};

/// What is on the map besides patients.
pub struct Site {
    pub is_simulated: bool,
    pub frame: Option<LocalFrame>,
    pub anchors: Vec<Point2<f64>>,
    pub zones: Vec<(Zone, Area)>,
}

impl Site {
    fn json(&self) -> Value {
        let place = |place: Point2<f64>| {
            let earth = self.frame.and_then(|frame| frame.to_wgs84(place));
            json!({ "x_m": place.x, "y_m": place.y, "lat": earth.map(|at| at.lat_deg), "lon": earth.map(|at| at.lon_deg) })
        };
        let zone = |(zone, area): &(Zone, Area)| json!({ "name": zone.name(), "corners": ([area.min_m, area.max_m].map(|corner| place(corner.map(f64::from)))) });
        json!({
            "on_earth": self.frame.is_some(),
            "anchors": self.anchors.iter().copied().map(place).collect::<Vec<_>>(),
            "zones": self.zones.iter().map(zone).collect::<Vec<_>>(),
        })
    }
}

pub struct Triage {
    pub station: Mutex<Station>,
    pub site: Site,
}

impl Page for Triage {
    const NAME: &str = "triage";
    const ASSETS: &[Asset] =
        assets!("page": "index.html", "style.css", "main.js", "model.js", "panel.js", "plan.js");

    fn state(&self) -> Result<Value> {
        let mut station = lock(&self.station);
        let (now_ms, monitor) = (station.now_ms(), &station.monitor);
        let list = |rows: &[Patient]| {
            rows.iter()
                .map(|row| view::json(row, now_ms, self.site.frame.as_ref()))
                .collect::<Vec<_>>()
        };
        let counts = |zone: &Zone| {
            let count = |category: &Category| {
                (category.name().to_owned(), monitor.count(*zone, *category).into())
            };
            (zone.name().to_owned(), Value::Object(Category::ALL.iter().map(count).collect()))
        };
        Ok(json!({
            "now_ms": now_ms,
            "simulated": self.site.is_simulated,
            "site": self.site.json(),
            "patients": list(monitor.patients()),
            "discharged": list(monitor.discharged()),
            "counts": Zone::ALL.iter().map(counts).collect::<Map<_, _>>(),
            "vitals_old_ms": station.config.vitals_old_ms,
            "radio_age_ms": monitor.radio_heard_ms().map(|then_ms| now_ms - then_ms),
            "reports": { "accepted": monitor.stats().accepted, "refused": monitor.stats().rejected },
        }))
    }

    fn brief_state(&self) -> Result<Value> {
        let mut state = self.state()?;
        state["now_ms"].take();
        Ok(state)
    }

    fn alarms(&self) -> Vec<Alarm> {
        alarms::all(&mut lock(&self.station), self.site.frame.as_ref())
    }

    fn routes(&self) -> Router<Arc<Self>> {
        Router::new()
            .route("/api/history", get(history))
            .route("/api/discharge", post(|triage, Json(who)| set_discharged(triage, who, true)))
            .route("/api/readmit", post(|triage, Json(who)| set_discharged(triage, who, false)))
    }
}

#[derive(Deserialize)]
struct Who {
    id: String,
}

impl Who {
    fn id(&self) -> Result<PatientId, Failure> {
        u64::from_str_radix(&self.id, 16).map(PatientId).map_err(|_| unknown())
    }
}

fn unknown() -> Failure {
    Failure::new(StatusCode::NOT_FOUND, "no patient has that id")
}

async fn history(
    triage: State<Arc<Triage>>,
    Query(who): Query<Who>,
) -> Result<Json<Vec<Event>>, Failure> {
    let id = who.id()?;
    let events = block_in_place(|| lock(&triage.station).store.history(id, SENSOR_LINES))?;
    if events.is_empty() { Err(unknown()) } else { Ok(Json(events)) }
}

async fn set_discharged(
    triage: State<Arc<Triage>>,
    who: Who,
    is_discharged: bool,
) -> Result<StatusCode, Failure> {
    let id = who.id()?;
    let is_known = block_in_place(|| lock(&triage.station).set_discharged(id, is_discharged))?;
    if is_known { Ok(StatusCode::NO_CONTENT) } else { Err(unknown()) }
}
