//! `serve --http`: the live map for responders, and the form with which any phone files a report.

mod filing;
mod health;
mod limits;
mod routes;
mod snapshot;
mod view;

use std::path::Path;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use axum::Router;
use dtn_sync::NodeId;
use dtn_sync::store::Store;
pub use health::Health;
use limits::Limits;
use serde_json::{Value, json};
use snapshot::Snapshots;

use super::life::unseen_amendment;
use super::setup::TWIN_ADVICE;
use super::units;
use crate::output;
use crate::web::{Alarm, Asset, Page, TileSource, assets, lock};

/// The reports in the state. The page asks for more by itself.
const FIRST_REPORTS: usize = 50;
const MAX_AMENDMENT_ALARMS: usize = 5;
const LOW_ROOM_BYTES: u64 = 1 << 20;

pub struct CrisisBox {
    node: NodeId,
    is_public: bool,
    store: Mutex<Store>,
    snapshots: Arc<Snapshots>,
    limits: Limits,
    health: Arc<Health>,
}

impl CrisisBox {
    pub fn start(folder: &Path, is_public: bool, health: Arc<Health>) -> Result<Arc<Self>> {
        let (store, snapshots) = (Store::open(folder)?, Snapshots::start(folder)?);
        let (node, limits) = (store.identity().id(), Limits::default());
        Ok(Arc::new(Self { node, is_public, store: store.into(), snapshots, limits, health }))
    }
}

impl Page for CrisisBox {
    const NAME: &str = "dtn";
    const ASSETS: &[Asset] = assets!("page":
        "index.html", "main.js", "cards.js", "shapes.js", "style.css",
        "report.html", "report.js", "outbox.js", "report.css",
    );

    fn state(&self) -> Result<Value> {
        let snapshot = self.snapshots.current()?;
        let (map, now_ms) = (&snapshot.map, snapshot.now_ms());
        let reports: Vec<_> = map
            .urgent_first()
            .take(FIRST_REPORTS)
            .map(|report| view::card(report, now_ms))
            .collect();
        Ok(json!({
            "node": self.node.to_string(),
            "version": snapshot.version,
            "open": map.reports().len(),
            "urgent": snapshot.urgent,
            "resolved": map.resolved().len(),
            "reports": reports,
            "peers": self.health.peers(),
            "last_in_step_ms": self.health.since_in_step_ms(),
            "store": snapshot.stats,
        }))
    }

    fn alarms(&self) -> Vec<Alarm> {
        let snapshot = match self.snapshots.current() {
            Ok(snapshot) => snapshot,
            Err(error) => {
                return vec![Alarm::urgent("store", format!("THE STORE CANNOT BE READ: {error}"))];
            }
        };
        let (stats, mut alarms) = (snapshot.stats, Vec::new());
        // One alarm, which sounds again for each new urgent report: a box may hold thousands.
        if let Some(id) = snapshot.latest_urgent {
            let open =
                units::count(snapshot.urgent as u64, "urgent report is", "urgent reports are");
            let latest =
                snapshot.map.reports().iter().find(|report| report.entry.id == id).map(|report| {
                    format!(
                        ". Latest: {} {}",
                        report.kind,
                        output::excerpt(report.text.as_deref().unwrap_or_default())
                    )
                });
            alarms.push(Alarm::urgent(
                format!("urgent/{id}"),
                format!("{open} open{}", latest.unwrap_or_default()),
            ));
        }
        let amended = snapshot.map.resolved().iter().filter_map(|report| {
            let text = format!("Look again: {}", unseen_amendment(report.entry.id, &report.life)?);
            let id = format!("amended/{}", report.entry.id);
            Some(if report.is_urgent { Alarm::urgent(id, text) } else { Alarm::warning(id, text) })
        });
        alarms.extend(amended.take(MAX_AMENDMENT_ALARMS));
        let damaged = units::count(stats.damaged, "message is", "messages are");
        let warnings = [
            (
                "damage",
                (stats.damaged > 0)
                    .then(|| format!("{damaged} damaged here, until a peer brings a good copy")),
            ),
            ("database", lock(&self.health.database_fault).clone()),
            (
                "twin",
                snapshot.twin.as_ref().map(|place| format!("The node at {place} {TWIN_ADVICE}")),
            ),
            (
                "room",
                (stats.free_bytes < LOW_ROOM_BYTES).then(|| {
                    "This box is full: the least important messages give way or are refused"
                        .to_owned()
                }),
            ),
            ("contact", self.health.fault()),
            ("filing", self.limits.turned_away()),
        ];
        alarms
            .extend(warnings.into_iter().filter_map(|(id, text)| Some(Alarm::warning(id, text?))));
        alarms
    }

    fn routes(&self) -> Router<Arc<Self>> {
        if self.is_public { routes::all() } else { routes::all().merge(filing::routes()) }
    }

    fn public_routes(&self) -> Router<Arc<Self>> {
        if self.is_public { filing::routes() } else { Router::new() }
    }

    fn has_public_map(&self) -> bool {
        self.is_public
    }

    fn base_map(&self) -> Option<Arc<dyn TileSource>> {
        Some(self.snapshots.clone())
    }

    fn public_page(&self) -> Option<&'static str> {
        self.is_public.then_some("report.html")
    }
}
