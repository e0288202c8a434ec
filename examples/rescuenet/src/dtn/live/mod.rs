//! `serve --http`: the live map for responders, and the form with which any phone files a report.

mod alarms;
mod crisis_box;
mod filing;
mod health;
mod limits;
mod routes;
mod snapshot;
mod view;

use std::sync::Arc;

use anyhow::Result;
use axum::Router;
pub use crisis_box::CrisisBox;
pub use health::Health;
use serde_json::{Value, json};
use snapshot::Snapshot;

use crate::host::lock;
use crate::web::{Alarm, Asset, Class, Page, TileSource, assets};

/// The reports in the state. The page asks for more by itself.
const FIRST_REPORTS: usize = 50;

impl CrisisBox {
    /// What both forms of the state hold.
    fn counts(&self, snapshot: &Snapshot) -> Value {
        json!({
            "node": self.node.to_string(),
            "version": snapshot.version,
            "open": snapshot.map.reports().len(),
            "urgent": snapshot.urgent,
            "resolved": snapshot.map.resolved().len(),
            "peers": self.health.peers(),
            "store": snapshot.stats,
        })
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
        let first = snapshot.map.urgent_first().take(FIRST_REPORTS);
        let mut state = self.counts(&snapshot);
        state["reports"] = first.map(|report| view::card(report, snapshot.now_ms())).collect();
        state["last_in_step_ms"] = self.health.since_in_step_ms().into();
        Ok(state)
    }

    fn brief_state(&self) -> Result<Value> {
        let mut state = self.counts(&*self.snapshots.current()?);
        state["in_step_age_ms"] = self.health.since_in_step_ms().into();
        Ok(state)
    }

    fn alarms(&self) -> Vec<Alarm> {
        let failure = self.snapshots.current().err();
        // Calls that were read before the store failed are still open.
        let snapshot = self.snapshots.latest();
        let mut alarms: Vec<_> = (self.health.watch().alarms(&snapshot.map, snapshot.now_ms()))
            .map(|alarm| alarms::worded(&alarm, snapshot.urgent))
            .collect();
        if let Some(cause) = failure {
            let text = format!("THE STORE CANNOT BE READ: {cause}");
            alarms.push(Alarm::new(Class::Lost, "store", "store", text));
        }
        if let Some(text) = lock(&self.health.database_fault).clone() {
            alarms.push(Alarm::new(Class::Equipment, "database", "database", text));
        }
        alarms.extend(self.limits.alarm());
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
