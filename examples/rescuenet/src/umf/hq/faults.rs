//! Whatever is wrong now.

use std::time::Duration;

use umf::hq::{Clock, Heard, Rescuer};
use umf::{GpsState, NodeId};

use super::alarm::{Fault, degrees, span};
use super::headquarters::{ClockStep, Headquarters, Picture};
use crate::web::lock;

/// Two heartbeats at the usual pace, and their delay.
const HEARTBEAT_VALID_MS: u64 = 150_000;
const LOW_BATTERY_PERCENT: u8 = 15;
const BATTERY_NEWS_MS: u64 = 3_600_000;
const CLOCKS_AGREE_MS: i64 = 60_000;
const KEPT_TEXT_NEWS_MS: u64 = 86_400_000;
/// The parts of one text come within seconds.
const PARTS_WITHIN_MS: u64 = 60_000;
/// After the clock has jumped, trackers have this long to report before they count as silent.
const STEP_GRACE: Duration = Duration::from_secs(60);
const STEP_NEWS: Duration = Duration::from_secs(600);

/// How long someone may go without a fix.
pub fn patience_ms(rescuer: &Rescuer, limit_ms: u64) -> u64 {
    limit_ms.max(2000 * u64::from(rescuer.interval_s.unwrap_or(0)))
}

/// Why a tracker that is in contact has no fix.
pub fn gps_fault(picture: &Picture, rescuer: &Rescuer, limit_ms: u64) -> Option<GpsState> {
    let Heard { status, received, .. } = rescuer.status?;
    let fix_since =
        rescuer.latest.is_some_and(|entry| entry.received > received && !entry.report.offline);
    let valid = picture.since_ms(received) <= limit_ms.max(HEARTBEAT_VALID_MS)
        && picture.scope.is_current(received);
    status.gps.filter(|&state| state != GpsState::Fix && valid && !fix_since)
}

impl Headquarters {
    pub fn faults(&self, picture: &Picture) -> Vec<Fault> {
        let mut faults = self.calls_for_help(picture);
        faults.extend(self.journal_faults(picture));
        if let Some(error) = self.server.receiver().archive_error() {
            faults.push(Fault::urgent(
                "storage",
                format!("REPORTS ARE BEING REFUSED: {error}"),
                None,
            ));
        }
        faults.extend(self.desk_faults(picture));
        let limit_ms = self.silence_limit_ms();
        for rescuer in
            picture.rescuers.iter().filter(|r| picture.scope.includes(r.member.device.node))
        {
            faults.extend(position_fault(picture, rescuer, limit_ms));
            faults.extend(twin_fault(picture, rescuer, limit_ms));
            faults.extend(battery_fault(picture, rescuer));
        }
        faults.extend(clock_faults(picture, limit_ms));
        faults
    }

    pub fn silence_limit_ms(&self) -> u64 {
        let step = lock(&self.desk).clock_step;
        let aged = step.filter(|step| !step.corrected && step.at.elapsed() < STEP_GRACE);
        self.silent_after_ms + aged.map_or(0, |step| step.step_ms.unsigned_abs())
    }

    fn journal_faults(&self, picture: &Picture) -> Vec<Fault> {
        let (journal, mut faults) = (lock(&self.journal), Vec::new());
        let listed = |node: NodeId| {
            picture.rescuers.binary_search_by_key(&node, |r| r.member.device.node).is_ok()
        };
        for (node, attendance) in journal.open.iter().flat_map(|callout| callout.checked_in()) {
            if !listed(node) {
                let text = format!(
                    "{} IS CHECKED IN BUT OFF THE ROSTER, so their reports are refused",
                    attendance.name
                );
                faults.push(Fault::urgent(format!("unlisted/{node}"), text, None));
            }
        }
        for (id, link) in journal.sheet.links.iter().filter(|(_, link)| link.is_open(picture.now)) {
            let text = format!("{} has opened the link, and is on the map", link.name);
            faults.extend(link.best.map(|_| Fault::warning(format!("located/{id}"), text)));
        }
        faults.extend(journal.losses.fault(&picture.rescuers, picture.now));
        let unwritten =
            |error| Fault::warning("log", format!("The log cannot be written: {error}"));
        faults.extend(journal.fault.as_ref().map(unwritten));
        faults
    }

    fn desk_faults(&self, picture: &Picture) -> Vec<Fault> {
        let (desk, mut faults) = (lock(&self.desk), Vec::new());
        for (name, status) in &desk.services {
            let fault = |text| Fault::warning(format!("service/{name}"), format!("{name}: {text}"));
            faults.extend(status.as_ref().err().map(fault));
        }
        let is_news = |text: &&umf::hq::Text| {
            let least_ms = if text.parts_missing > 0 { PARTS_WITHIN_MS } else { 0 };
            (least_ms..KEPT_TEXT_NEWS_MS).contains(&picture.since_ms(text.received))
                && picture.scope.is_current(text.received)
        };
        if let Some(last) = desk.kept_texts.iter().rfind(is_news) {
            let count = desk.kept_texts.iter().filter(is_news).count();
            let text = format!("Texts that gave no position: {count}. Read them under Kept texts");
            faults.push(Fault::warning(format!("texts/{}", last.received.unix_ms()), text));
        }
        if let Some(ClockStep { step_ms, .. }) =
            desk.clock_step.filter(|step| step.at.elapsed() < STEP_NEWS)
        {
            let way = if step_ms < 0 { "back" } else { "ahead, or the machine slept" };
            let text = format!("Headquarters' clock jumped {} {way}", span(step_ms.unsigned_abs()));
            faults.push(Fault::warning("clock/step", text));
        }
        faults
    }
}

/// No fix for too long, told apart by its cause.
pub fn position_fault(picture: &Picture, rescuer: &Rescuer, limit_ms: u64) -> Option<Fault> {
    let (node, name, scope) = (rescuer.member.device.node, &rescuer.member.name, &picture.scope);
    let patience_ms = patience_ms(rescuer, limit_ms);
    let checked_in_ms = scope.attendance(node).map(|attendance| picture.since_ms(attendance.since));
    let marker = scope.marker(rescuer, picture.now);
    // Someone who has just been checked in may still be switching their tracker on.
    let from_before = scope
        .callout
        .as_ref()
        .zip(marker)
        .is_some_and(|(callout, entry)| entry.received < callout.opened.time);
    let due = checked_in_ms.is_some_and(|ms| ms > patience_ms);
    let overdue_ms = match marker {
        Some(_) if from_before && !due => None,
        Some(_) => rescuer.age_ms(picture.now).filter(|_| rescuer.is_silent(picture.now, limit_ms)),
        None if scope.callout.is_some() => checked_in_ms.filter(|_| due),
        None => {
            let heard = rescuer.last_heard.filter(|&time| scope.is_current(time));
            heard.map(|time| picture.since_ms(time)).filter(|&ms| ms > patience_ms)
        }
    };
    let doubt =
        rescuer.doubted.filter(|(entry, _)| picture.since_ms(entry.received) <= patience_ms);
    let (kind, text) = if let Some(state) = gps_fault(picture, rescuer, patience_ms) {
        ("gps", format!("NO GPS: {name} is in contact, but {state}"))
    } else if let Some((_, doubt)) = doubt.filter(|_| overdue_ms.is_some() || marker.is_none()) {
        ("doubt", format!("NO GOOD FIX: {name} is in contact, but their fix is doubted: {doubt}"))
    } else if marker.is_none() && !rescuer.last_heard.is_some_and(|time| scope.is_current(time)) {
        overdue_ms.map(|_| ("unheard", format!("NEVER HEARD since check-in: {name}")))?
    } else {
        overdue_ms.map(|_| ("silent", format!("SILENT: {name}")))?
    };
    Some(Fault {
        id: format!("{kind}/{node}"),
        text,
        urgent: overdue_ms.is_some(),
        age_ms: overdue_ms,
    })
}

fn twin_fault(picture: &Picture, rescuer: &Rescuer, limit_ms: u64) -> Option<Fault> {
    let other = rescuer
        .second_place()
        .filter(|entry| picture.since_ms(entry.received) <= patience_ms(rescuer, limit_ms))?;
    let (name, place) = (&rescuer.member.name, degrees(other.report.fix.position));
    let text = format!("Two devices may be reporting as {name}. The one not shown is at {place}");
    Some(Fault::warning(format!("twin/{}", other.node), text))
}

/// A phone's queue or a network's texts can run late so steadily that it passes for a wrong clock.
pub fn may_be_late(rescuer: &Rescuer, limit_ms: u64) -> bool {
    rescuer.delay_ms() > patience_ms(rescuer, limit_ms)
}

/// Whether some device, checked in or not, bears out this machine's clock, so that another's lag is its own.
pub fn is_clock_confirmed(picture: &Picture, limit_ms: u64) -> bool {
    picture.rescuers.iter().any(|rescuer| {
        !rescuer.is_silent(picture.now, limit_ms)
            && rescuer.clock_offset_ms().is_none()
            && rescuer.age_ms(picture.now).is_some_and(|ms| ms <= CLOCKS_AGREE_MS.unsigned_abs())
    })
}

fn battery_fault(picture: &Picture, rescuer: &Rescuer) -> Option<Fault> {
    let heard = rescuer.status.filter(|heard| picture.scope.is_current(heard.received))?;
    rescuer.last_heard.filter(|&time| picture.since_ms(time) < BATTERY_NEWS_MS)?;
    let percent = heard.status.battery_percent.filter(|&percent| percent <= LOW_BATTERY_PERCENT)?;
    let text = format!("Low battery: {}, {percent}%", rescuer.member.name);
    Some(Fault::warning(format!("battery/{}", heard.status.node), text))
}

/// One for each group of devices that agree. GPS clocks are seldom wrong, and never alike.
fn clock_faults(picture: &Picture, limit_ms: u64) -> Vec<Fault> {
    let reporting: Vec<_> =
        picture.located().filter(|r| !r.is_silent(picture.now, limit_ms)).collect();
    let mut offsets: Vec<_> =
        reporting.iter().filter_map(|r| Some((r.clock_offset_ms()?, *r))).collect();
    let mut faults = Vec::new();
    if is_clock_confirmed(picture, limit_ms) {
        for (lag_ms, rescuer) in offsets.extract_if(.., |(_, r)| may_be_late(r, limit_ms)) {
            let (name, lag) = (&rescuer.member.name, span(lag_ms.unsigned_abs()));
            let text =
                format!("LATE: {name}'s positions arrive {lag} old, unless their clock is wrong");
            faults.push(Fault::urgent(format!("late/{}", rescuer.member.device.node), text, None));
        }
    }
    offsets.sort_by_key(|&(offset_ms, _)| offset_ms);
    let fault = |group: &[(i64, &Rescuer)]| {
        let &(offset_ms, rescuer) = group.get(group.len() / 2)?;
        let whose = match group.len() {
            // A recording, which is flagged by itself.
            1 if rescuer.latest?.clock() == Clock::Behind => return None,
            1 => format!("{}'s device", rescuer.member.name),
            count => format!("{count} of {} devices", reporting.len()),
        };
        let (id, advice) = if 2 * group.len() > reporting.len() {
            ("clock".to_owned(), "Check this machine's clock")
        } else {
            (
                format!("clock/of/{}", group.iter().map(|(_, r)| r.member.device.node).min()?),
                "Check both",
            )
        };
        let (size, way) =
            (span(offset_ms.unsigned_abs()), if offset_ms > 0 { "ahead of" } else { "behind" });
        let text = if group.iter().all(|(_, rescuer)| rescuer.delay_ms() > 0) {
            format!(
                "Positions from {whose} arrive {size} old, or a clock is wrong. {advice}; ages count the delay"
            )
        } else {
            format!("Headquarters' clock is {size} {way} {whose}. {advice}; ages allow for it")
        };
        Some(Fault::warning(id, text))
    };
    faults.extend(offsets.chunk_by(|a, b| b.0 - a.0 <= CLOCKS_AGREE_MS).filter_map(fault));
    faults
}
