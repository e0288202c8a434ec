//! Watching the clock, the roster file and the alarms, whether or not a page is open.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;

use crate::host::clock::{Steady, wall_ms};
use crate::output::{self, printable};
use crate::umf::hq::alarm::Fault;
use crate::umf::hq::headquarters::{ClockStep, Headquarters, Picture};
use crate::umf::hq::journal::Event;
use crate::umf::hq::{clock_fault, loss, roster};
use crate::web::lock;

const PERIOD: Duration = Duration::from_millis(250);
const FORGET_EVERY: Duration = Duration::from_secs(3600);
const MAX_TOLD: usize = 1000;
const LEAST_STEP_MS: u64 = 5000;

pub type Stamp = Option<(SystemTime, u64)>;

pub fn stamp(path: &Path) -> Stamp {
    let file = fs::metadata(path).ok()?;
    Some((file.modified().ok().filter(|_| file.is_file())?, file.len()))
}

/// A file that is being written is read once it has stopped changing.
pub fn roster(hq: &Headquarters, path: &Path, mut loaded: Stamp) {
    let mut last = loaded;
    loop {
        sleep(PERIOD);
        let now = stamp(path);
        if now == last && now != loaded {
            loaded = now;
            let outcome = reload(hq, path).map(|count| format!("read again; {count} listed"));
            hq.set_service(
                "Roster",
                outcome.map_err(|error| format!("{error:#}; the last good roster stays in force")),
            );
        }
        last = now;
    }
}

fn reload(hq: &Headquarters, path: &Path) -> Result<usize> {
    let roster::Roster { members, phone_ids } = roster::read(path)?;
    let count = members.len();
    hq.server.receiver().set_roster(members)?;
    lock(&hq.desk).phone_ids = phone_ids;
    retry_texts(hq);
    Ok(count)
}

/// A failure leaves the texts kept, and shows as the storage alarm.
pub fn retry_texts(hq: &Headquarters) {
    let mut receiver = hq.server.receiver();
    let _ = receiver.retry_texts();
    let kept = receiver.kept_texts().unwrap_or_default();
    drop(receiver);
    lock(&hq.desk).kept_texts = kept;
}

pub fn clock(hq: &Headquarters) {
    let mut steady = Steady::starting_at(wall_ms());
    loop {
        sleep(PERIOD / 5);
        let step_ms = steady.set_by_wall();
        if step_ms.unsigned_abs() >= LEAST_STEP_MS {
            let corrected = hq.server.receiver().handle_clock_step(step_ms);
            lock(&hq.desk).clock_step = Some(ClockStep { step_ms, corrected, at: Instant::now() });
            // A failure shows as the log's alarm.
            let _ = hq.record(Event::ClockStepped { step_ms, corrected });
        }
    }
}

pub fn trails(hq: &Headquarters) {
    let mut forgotten = Instant::now();
    loop {
        sleep(4 * PERIOD);
        let callout = lock(&hq.journal).open.clone();
        let mut trails = lock(&hq.trails);
        // The page's next request meets the same failure, and shows it.
        let _ = trails.catch_up(callout.as_deref());
        if forgotten.elapsed() > FORGET_EVERY {
            forgotten = Instant::now();
            trails.forget_old(callout.as_deref());
        }
    }
}

/// Tells the terminal of each kind of fault once, so that a flood cannot fill it, and logs alarms.
pub fn faults(hq: &Headquarters) {
    let mut told = HashSet::new();
    loop {
        let picture = hq.picture();
        log_losses(hq, &picture);
        let faults = hq.faults(&picture);
        let receiver = hq.server.receiver();
        let storage = receiver.archive_error().map(|error| format!("refusing reports: {error}"));
        let rejection = receiver.stats().last_rejection.map(|cause| format!("refused: {cause}"));
        drop(receiver);
        let phone = lock(&hq.desk)
            .last_phone_refusal
            .as_ref()
            .map(|cause| format!("refused a phone: {cause}"));
        let clocks = picture.rescuers.iter().filter_map(|rescuer| clock_fault(&rescuer.latest?));
        let lines = [storage, rejection, phone]
            .into_iter()
            .flatten()
            .chain(clocks)
            .map(|text| (text.clone(), text));
        let grave = faults.iter().filter(|fault| {
            ["sos/", "clock", loss::ALARM].iter().any(|kind| fault.id.starts_with(kind))
        });
        for (key, text) in lines.chain(grave.map(|fault| (fault.id.clone(), fault.text.clone()))) {
            if told.len() < MAX_TOLD && told.insert(key) {
                output::message(format_args!("warning: {}", printable(&text)));
            }
        }
        log_alarms(hq, &faults, picture.scope.callout.is_some());
        sleep(2 * PERIOD);
    }
}

fn log_losses(hq: &Headquarters, picture: &Picture) {
    let mut journal = lock(&hq.journal);
    let news = picture.rescuers.iter().flat_map(|one| journal.losses.news(one, picture.now));
    let news: Vec<_> = news.collect();
    // A failure is an alarm itself, and the next round tries again.
    if !news.is_empty()
        && journal.record(news.iter().cloned().map(Event::FixesLost).collect()).is_ok()
    {
        drop(journal);
        for loss in news.iter().take(MAX_TOLD) {
            output::message(format_args!("warning: lost: {}", printable(&loss.describe())));
        }
    }
}

/// Between callouts only an SOS or a loss is logged.
fn log_alarms(hq: &Headquarters, faults: &[Fault], in_callout: bool) {
    let mut journal = lock(&hq.journal);
    let all = in_callout && journal.open.is_some();
    let is_grave = |id: &str| id.starts_with("sos/") || id.starts_with(loss::ALARM);
    let current =
        || faults.iter().filter(|fault| fault.id != "log" && (all || is_grave(&fault.id)));
    let ids: HashSet<_> = current().map(|fault| &fault.id).collect();
    let ended = journal.raised.iter().filter(|(id, _)| !ids.contains(id));
    let mut events: Vec<_> =
        ended.map(|(id, text)| Event::AlarmEnded { id: id.clone(), text: text.clone() }).collect();
    let raised = current().filter(|fault| !journal.raised.contains_key(&fault.id));
    events.extend(
        raised.map(|fault| Event::AlarmRaised { id: fault.id.clone(), text: fault.text.clone() }),
    );
    if !events.is_empty() {
        // A failure is an alarm itself, and the next round tries again.
        let _ = journal.record(events);
    }
}
