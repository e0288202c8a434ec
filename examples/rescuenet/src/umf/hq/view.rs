//! What the map is told.

use std::ops::ControlFlow;

use anyhow::Result;
use serde::Serialize;
use serde_json::{Value, json};
use umf::hq::{Clock, Doubt, Entry, Gap, Rescuer, Text};
use umf::{Bearer, NodeId, Position, UtcTime};

use super::callout::Callout;
use super::faults::{gps_fault, is_clock_confirmed, may_be_late, patience_ms, position_fault};
use super::headquarters::{Headquarters, Picture};
use super::journal::Journal;
use super::link::Link;
use super::loss;
use super::sos::open_sos;
use super::trails::best_link;
use crate::umf::units;
use crate::web::lock;

const POINTS_PER_PAGE: usize = 5000;
const MAX_NEAREST: usize = 3;
const MAX_TEXTS_SHOWN: usize = 20;
const MAX_GAPS_SHOWN: usize = 20;

/// What the page needs of everybody each second. What is absent or false is left out.
#[derive(Serialize)]
struct Summary<'a> {
    node: &'a str,
    name: &'a str,
    party: &'a str,
    skills: &'a [String],
    /// Whether the map is about them: they are checked in, or there is no callout.
    included: bool,
    /// Their marker's latitude and longitude, age and link.
    #[serde(skip_serializing_if = "Option::is_none")]
    marker: Option<(f64, f64, u64, &'static str)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    accuracy_m: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    clock: Option<Clock>,
    /// `silent`, `unheard`, `gps`, `doubt` or `late`, and whether that is an alarm.
    #[serde(skip_serializing_if = "Option::is_none")]
    trouble: Option<(String, bool)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sos: Option<String>,
    /// With an SOS, a doubted fix that is newer than the marker: latitude, longitude, age, accuracy.
    #[serde(skip_serializing_if = "Option::is_none")]
    doubted: Option<(f64, f64, u64, Option<u16>)>,
    /// Their marker is too old, whether or not that is an alarm yet.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    stale: bool,
    /// They are not checked in, and yet have been heard lately.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    reporting: bool,
}

pub fn link_name(entry: &Entry) -> &'static str {
    if entry.phone { "PHONE" } else { entry.bearer.as_str() }
}

impl Headquarters {
    /// The state with everyone in full, or with `brief` as `people` in summary.
    pub fn overview(&self, brief: bool) -> Result<Value> {
        let (picture, limit_ms) = (self.picture(), self.silence_limit_ms());
        let journal = lock(&self.journal);
        let (stats, storage_error) = {
            let receiver = self.server.receiver();
            (receiver.stats(), receiver.archive_error().map(ToString::to_string))
        };
        let service = |(name, status): (&String, &Result<String, String>)| {
            let (Ok(text) | Err(text)) = status;
            json!({ "name": name, "ok": status.is_ok(), "text": text })
        };
        let desk = lock(&self.desk);
        let mut state = json!({
            "version": 1,
            "now": picture.now.to_string(),
            "stored": stats.stored,
            "duplicates": stats.duplicates,
            "rejected": stats.rejected,
            "last_rejection": stats.last_rejection.map(|rejection| rejection.to_string()),
            "storage_error": storage_error,
            "server": self.server.stats(),
            "services": desk.services.iter().map(service).collect::<Value>(),
            "phones": { "refused": desk.phones_refused, "last_refusal": desk.last_phone_refusal },
            "kept_texts": desk.kept_texts.iter().rev().take(MAX_TEXTS_SHOWN).map(kept_text).collect::<Value>(),
            "callout": journal.open.as_deref().map(|open| callout(open, &picture)),
            "last_callout": journal.closed.last().map(|(closed, _)| callout(closed, &picture)),
            "lost_fixes": lost_fixes(&picture, &journal),
            "marks_version": journal.marks_version,
            "links": journal.sheet.links.iter().map(|(&id, one)| link(id, one, &picture)).collect::<Value>(),
            "public_url": self.public_url,
        });
        let everyone = picture.rescuers.iter();
        if brief {
            let confirmed = is_clock_confirmed(&picture, limit_ms);
            state["people"] = json!(
                everyone
                    .map(|one| summary(&picture, &journal, one, limit_ms, confirmed))
                    .collect::<Vec<_>>()
            );
        } else {
            state["rescuers"] =
                everyone.map(|one| details(&picture, &journal, one, limit_ms)).collect();
        }
        Ok(state)
    }

    pub fn rescuer(&self, node: NodeId) -> Option<Value> {
        let (limit_ms, journal) = (self.silence_limit_ms(), lock(&self.journal));
        let rescuer = self.server.receiver().rescuer(node)?.clone();
        let picture = Picture { now: UtcTime::now(), scope: journal.scope(), rescuers: Vec::new() };
        Some(details(&picture, &journal, &rescuer, limit_ms))
    }

    /// The next page of track points, each `[node, time_ms, lat, lon, offline, best link that was up]`.
    pub fn points(&self, after: i64) -> Result<Value> {
        let callout = lock(&self.journal).open.clone();
        let trails = lock(&self.trails);
        let oldest = UtcTime::now().saturating_add_ms(-trails.history_ms);
        let (mut points, mut last_id) = (Vec::new(), after);
        trails.database.after(after, &mut |id, entry| {
            last_id = id;
            let Entry { node, report, received, .. } = entry;
            if callout
                .as_ref()
                .map_or(received >= oldest, |callout| callout.covers(node, id, received))
            {
                let (lat, lon) = (report.fix.position.lat_deg(), report.fix.position.lon_deg());
                let link = best_link(&entry).map_or("NONE", Bearer::as_str);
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
        let (scope, now) = (lock(&self.journal).scope(), UtcTime::now());
        let receiver = self.server.receiver();
        let mut nearest = receiver.nearest(place, skill);
        nearest.retain(|(rescuer, _)| scope.marker(rescuer, now).is_some());
        let describe = |(rescuer, distance_m): (&Rescuer, f64)| {
            let (node, name) = (rescuer.member.device.node, &rescuer.member.name);
            json!({ "node": node.as_str(), "name": name, "distance_m": distance_m.round() })
        };
        nearest.into_iter().take(MAX_NEAREST).map(describe).collect()
    }
}

/// How many the page's exports lack.
fn lost_fixes(picture: &Picture, journal: &Journal) -> u64 {
    let exported = journal.callouts().next_back().map(|(callout, _)| callout);
    let of_one = |rescuer: &Rescuer| {
        let counts =
            |gap: &&Gap| exported.is_none_or(|c| c.may_cover(rescuer.member.device.node, gap));
        loss::count(rescuer.ledger().gaps(picture.now).iter().filter(counts), true)
    };
    picture.rescuers.iter().map(of_one).sum()
}

/// Whoever calls for help is on the map, checked in or not.
fn shown_marker(picture: &Picture, journal: &Journal, rescuer: &Rescuer) -> Option<Entry> {
    picture
        .scope
        .marker(rescuer, picture.now)
        .or_else(|| open_sos(journal, rescuer).and(rescuer.latest))
}

fn summary<'a>(
    picture: &Picture,
    journal: &Journal,
    rescuer: &'a Rescuer,
    limit_ms: u64,
    is_clock_confirmed: bool,
) -> Summary<'a> {
    let (member, marker) = (&rescuer.member, shown_marker(picture, journal, rescuer));
    let included = picture.scope.includes(member.device.node);
    let fault = included.then(|| position_fault(picture, rescuer, limit_ms)).flatten();
    let is_late = included && marker.is_some() && may_be_late(rescuer, limit_ms);
    let status_age_ms = rescuer.status.map(|heard| picture.since_ms(heard.received));
    let ages_ms = [rescuer.age_ms(picture.now), status_age_ms];
    let short = |degrees: f64| (degrees * 1e6).round() / 1e6;
    let sos = open_sos(journal, rescuer);
    let doubted = rescuer.doubted.filter(|&(_, doubt)| sos.is_some() && doubt != Doubt::Origin);
    Summary {
        node: member.device.node.as_str(),
        name: &member.name,
        party: &member.party,
        skills: &member.skills,
        included,
        marker: marker.zip(rescuer.age_ms(picture.now)).map(|(entry, age_ms)| {
            let position = entry.report.fix.position;
            (short(position.lat_deg()), short(position.lon_deg()), age_ms, link_name(&entry))
        }),
        accuracy_m: marker.and_then(|entry| entry.report.quality.accuracy_m()),
        clock: marker.map(|entry| entry.clock()).filter(|&clock| clock != Clock::Good),
        trouble: fault
            .map(|fault| (fault.id.split('/').next().unwrap_or_default().to_owned(), fault.urgent))
            .or_else(|| is_late.then(|| ("late".to_owned(), is_clock_confirmed))),
        sos,
        doubted: doubted.map(|(entry @ Entry { report, .. }, _)| {
            let clock_error_ms = rescuer.clock_offset_ms().filter(|_| rescuer.delay_ms() == 0);
            let taken = entry.time().saturating_add_ms(clock_error_ms.unwrap_or(0));
            let (place, age_ms) =
                (report.fix.position, picture.since_ms(taken.min(entry.received)));
            (short(place.lat_deg()), short(place.lon_deg()), age_ms, report.quality.accuracy_m())
        }),
        stale: marker.and(rescuer.age_ms(picture.now)) > Some(patience_ms(rescuer, limit_ms)),
        reporting: !included && ages_ms.into_iter().flatten().any(|age_ms| age_ms <= limit_ms),
    }
}

fn details(picture: &Picture, journal: &Journal, rescuer: &Rescuer, limit_ms: u64) -> Value {
    let (member, marker, now) =
        (&rescuer.member, shown_marker(picture, journal, rescuer), picture.now);
    let [wifi, gprs, sms] = [Bearer::Wifi, Bearer::Gprs, Bearer::Sms].map(|b| rescuer.stored(b));
    let (gps, gaps) = (gps_fault(picture, rescuer, limit_ms), rescuer.ledger().gaps(now));
    json!({
        "node": member.device.node.as_str(),
        "name": member.name,
        "party": member.party,
        "skills": member.skills,
        "keyed": member.device.key.is_some(),
        "checked_in": picture.scope.attendance(member.device.node).is_some(),
        "latest": marker.map(packet),
        "last_packet": rescuer.last_received.map(packet),
        "doubted": rescuer.doubted.map(|(entry, doubt)| json!({ "flag": doubt, "reason": doubt.to_string(), "packet": packet(entry) })),
        "age_ms": marker.and(rescuer.age_ms(now)),
        "heard_age_ms": rescuer.last_heard.map(|time| picture.since_ms(time)),
        "silent": marker.is_some() && rescuer.is_silent(now, limit_ms),
        "no_fix": gps.map(|state| json!({ "state": state, "reason": state.to_string() })),
        "battery_percent": rescuer.status.and_then(|heard| heard.status.battery_percent),
        "sos": open_sos(journal, rescuer),
        "clock_offset_ms": rescuer.clock_offset_ms(),
        "delay_ms": rescuer.delay_ms(),
        "gaps": gaps.iter().rev().take(MAX_GAPS_SHOWN).map(gap).collect::<Value>(),
        "interval_s": rescuer.interval_s,
        "ordered_interval_s": rescuer.ordered_interval_s,
        "counts": {
            "wifi": wifi, "gprs": gprs, "sms": sms, "flagged": rescuer.flagged,
            "offline": rescuer.offline, "duplicates": rescuer.duplicates, "denied": rescuer.denied,
            "lost": loss::count(&gaps, true), "awaited": loss::count(&gaps, false),
        },
    })
}

fn gap(&Gap { first_seq, count, after, before, lost, .. }: &Gap) -> Value {
    let [after, before] = [after, before].map(|time| time.map(|time| time.to_string()));
    json!({ "first_seq": first_seq, "count": count, "after": after, "before": before, "lost": lost })
}

fn packet(entry: Entry) -> Value {
    let Entry { report, sent, received, .. } = entry;
    json!({
        "lat": report.fix.position.lat_deg(),
        "lon": report.fix.position.lon_deg(),
        "altitude_m": report.quality.altitude_m(),
        "accuracy_m": report.quality.accuracy_m(),
        "hdop": units::hdop(report.quality),
        "seq": report.seq,
        "boot": report.boot,
        "offline": report.offline,
        "link": link_name(&entry),
        "clock": entry.clock(),
        "time": report.fix.time.to_string(),
        "sent": sent.to_string(),
        "received": received.to_string(),
    })
}

fn callout(callout: &Callout, picture: &Picture) -> Value {
    json!({
        "number": callout.number,
        "name": callout.name,
        "opened": callout.opened.time.to_string(),
        "age_ms": picture.since_ms(callout.opened.time),
        "checked_in": callout.checked_in().count(),
    })
}

fn link(id: usize, link: &Link, picture: &Picture) -> Value {
    let location = link.best.map(|(location, time)| {
        json!({
            "lat": location.position.lat_deg(),
            "lon": location.position.lon_deg(),
            "accuracy_m": location.accuracy_m,
            "altitude_m": location.altitude_m,
            "age_ms": picture.since_ms(time),
        })
    });
    let path = link.is_open(picture.now).then(|| format!("locate/{}", link.secret));
    json!({ "id": id, "name": link.name, "path": path, "expires": link.expires.to_string(), "location": location })
}

fn kept_text(text: &Text) -> Value {
    let sender = text.sender.as_ref().map(ToString::to_string);
    json!({ "sender": sender, "received": text.received.to_string(), "text": text.content, "parts_missing": text.parts_missing })
}
