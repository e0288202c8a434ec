//! What the map is told.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Mutex;

use anyhow::Result;
use serde_json::{Value, json};
use umf::hq::{Database, Entry, Rescuer, Server};
use umf::{Bearer, Position, UtcTime};

use crate::output;
use crate::web::{Alarm, lock};

const POINTS_PER_PAGE: usize = 5000;
const MAX_NEAREST: usize = 3;

/// Everything that a running headquarters shares between its threads.
pub struct Headquarters {
    pub server: Server<Database>,
    /// A connection of its own, so that drawing tracks does not hold up commits.
    pub reader: Mutex<Database>,
    pub silent_after_ms: u64,
    pub history_ms: i64,
    /// How the modem and each forwarder are doing.
    pub services: Mutex<BTreeMap<String, Result<String, String>>>,
}

impl Headquarters {
    /// Records a service's state, and tells the terminal when it fails or recovers.
    pub fn set_service(&self, name: &str, status: Result<String, String>) {
        let before = lock(&self.services).insert(name.to_owned(), status.clone());
        if before.is_none_or(|before| before.is_ok() != status.is_ok()) {
            match status {
                Ok(text) => output::message(format_args!("{name}: {text}")),
                Err(text) => output::message(format_args!("warning: {name}: {text}")),
            }
        }
    }

    pub fn faults(&self) -> Vec<Alarm> {
        let mut alarms = Vec::new();
        for (name, status) in lock(&self.services).iter() {
            if let Err(text) = status {
                alarms.push(Alarm::warning(format!("service/{name}"), format!("{name}: {text}")));
            }
        }
        let (receiver, now) = (self.server.receiver(), UtcTime::now());
        if let Some(error) = receiver.archive_error() {
            alarms.push(Alarm::urgent("storage", format!("REPORTS ARE BEING REFUSED: {error}")));
        }
        for rescuer in receiver.rescuers().filter(|one| one.is_silent(now, self.silent_after_ms)) {
            let (node, name) = (rescuer.member.device.node, &rescuer.member.name);
            let alarm = Alarm::urgent(format!("silent/{node}"), format!("SILENT: {name}"));
            alarms.push(alarm.aged(rescuer.age_ms(now).unwrap_or_default()));
        }
        alarms
    }

    pub fn overview(&self) -> Value {
        let service = |(name, status): (&String, &Result<String, String>)| {
            let (Ok(text) | Err(text)) = status;
            json!({ "name": name, "ok": status.is_ok(), "text": text })
        };
        let services: Vec<_> = lock(&self.services).iter().map(service).collect();
        let (receiver, now) = (self.server.receiver(), UtcTime::now());
        let (stats, storage_error) =
            (receiver.stats(), receiver.archive_error().map(ToString::to_string));
        let rescuers: Vec<_> = receiver.rescuers().cloned().collect();
        drop(receiver);
        json!({
            "version": 1,
            "now": now.to_string(),
            "rescuers": rescuers.iter().map(|rescuer| self.rescuer(rescuer, now)).collect::<Value>(),
            "stored": stats.stored,
            "duplicates": stats.duplicates,
            "rejected": stats.rejected,
            "last_rejection": stats.last_rejection.map(|rejection| rejection.to_string()),
            "storage_error": storage_error,
            "server": self.server.stats(),
            "services": services,
        })
    }

    fn rescuer(&self, rescuer: &Rescuer, now: UtcTime) -> Value {
        let member = &rescuer.member;
        let [wifi, gprs, sms] =
            [Bearer::Wifi, Bearer::Gprs, Bearer::Sms].map(|b| rescuer.stored(b));
        json!({
            "node": member.device.node.as_str(),
            "name": member.name,
            "party": member.party,
            "skills": member.skills,
            "keyed": member.device.key.is_some(),
            "latest": rescuer.latest.map(packet),
            "last_packet": rescuer.last_received.map(packet),
            "age_ms": rescuer.age_ms(now),
            "silent": rescuer.is_silent(now, self.silent_after_ms),
            "interval_s": rescuer.interval_s,
            "ordered_interval_s": rescuer.ordered_interval_s,
            "counts": {
                "wifi": wifi, "gprs": gprs, "sms": sms,
                "offline": rescuer.offline, "duplicates": rescuer.duplicates, "denied": rescuer.denied,
            },
        })
    }

    /// The next page of track points, each `[node, time_ms, lat, lon, offline, best link that was up]`.
    pub fn points(&self, after: i64) -> Result<Value> {
        let oldest = UtcTime::now().saturating_add_ms(-self.history_ms);
        let (mut points, mut last_id) = (Vec::new(), after);
        lock(&self.reader).after(after, &mut |id, entry| {
            last_id = id;
            if entry.received >= oldest {
                let Entry { node, report, bearer, .. } = entry;
                // The paper's devices report no coverage, but their offline flag implies it.
                let link =
                    report.coverage.map_or((!report.offline).then_some(bearer), |c| c.best());
                let (lat, lon) = (report.fix.position.lat_deg(), report.fix.position.lon_deg());
                let link = link.map_or("NONE", Bearer::as_str);
                points.push(json!([node.as_str(), entry.time(), lat, lon, report.offline, link]));
            }
            if points.len() < POINTS_PER_PAGE {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        Ok(json!({ "last_id": last_id, "more": points.len() == POINTS_PER_PAGE, "points": points }))
    }

    pub fn nearest(&self, place: Position, skill: Option<&str>) -> Value {
        let receiver = self.server.receiver();
        let nearest = receiver.nearest(place, skill).into_iter().take(MAX_NEAREST);
        let describe = |(rescuer, distance_m): (&Rescuer, f64)| {
            let (node, name) = (rescuer.member.device.node, &rescuer.member.name);
            json!({ "node": node.as_str(), "name": name, "distance_m": distance_m.round() })
        };
        nearest.map(describe).collect()
    }
}

fn packet(entry: Entry) -> Value {
    let Entry { report, bearer, sent, received, .. } = entry;
    json!({
        "lat": report.fix.position.lat_deg(),
        "lon": report.fix.position.lon_deg(),
        "seq": report.seq,
        "boot": report.boot,
        "offline": report.offline,
        "link": bearer.as_str(),
        "clock": entry.clock(),
        "time": report.fix.time.to_string(),
        "sent": sent.to_string(),
        "received": received.to_string(),
    })
}
