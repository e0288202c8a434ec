//! The monitor, kept in step with its disk.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use patient_loc::dan::{
    Address, Config, DecodeError, Entry, Monitor, MonitorEvent, MonitorKey, Patient, PatientId,
};

use super::clock::Clock;
use super::store::{Event, Store};
use super::view;

pub const MAX_PATIENTS: usize = 1000;

/// What a radio, real or simulated, tells the station.
pub enum News {
    Frame(Vec<u8>),
    /// It is alive.
    Heartbeat,
    /// Bytes that are no packet.
    Noise,
    /// The device has failed in this way.
    Lost(String),
}

/// When each kind of trouble was last seen.
#[derive(Default)]
pub struct Troubles {
    pub radio: Option<String>,
    pub disk: Option<String>,
    pub noise_ms: Option<u64>,
    pub wrong_key_ms: Option<u64>,
    pub replay_ms: Option<u64>,
    pub version: Option<(u64, u8)>,
    pub turned_away: Option<(u64, Address)>,
    pub damaged: Vec<String>,
}

pub struct Station {
    pub monitor: Box<Monitor<MAX_PATIENTS>>,
    pub config: Config,
    pub store: Store,
    pub started_ms: u64,
    /// When the radio last gave a sign of life.
    pub radio_ms: Option<u64>,
    pub troubles: Troubles,
    clock: Clock,
    /// Each row as it is on the disk.
    saved: HashMap<PatientId, Patient>,
}

impl Station {
    pub fn new(store: Store, key: MonitorKey, config: Config) -> Result<Self> {
        let (mut patients, damaged) = store.patients()?;
        let mut clock =
            Clock::not_before(patients.iter().map(|patient| patient.heard_ms).max().unwrap_or(0));
        // The table is made on the stack, and is too large for the usual one.
        let maker = std::thread::Builder::new()
            .stack_size(32 << 20)
            .spawn(move || Monitor::new(key, config).map(Box::new))?;
        let mut monitor = maker.join().ok().context("cannot make the table")??;
        // Those present come last, as they take the places of the discharged if need be.
        patients.sort_by_key(|patient| (patient.discharged_ms.is_none(), patient.heard_ms));
        for patient in &patients {
            ensure!(
                monitor.restore(patient.clone()),
                "more than the limit of {MAX_PATIENTS} patients are present"
            );
        }
        let (started_ms, troubles) = (clock.now_ms(), Troubles { damaged, ..Troubles::default() });
        let saved = patients.into_iter().map(|patient| (patient.id, patient)).collect();
        Ok(Self { monitor, config, store, started_ms, radio_ms: None, troubles, clock, saved })
    }

    /// Brings the table's flags up to the time, and gives it.
    pub fn now_ms(&mut self) -> u64 {
        let now_ms = self.clock.now_ms();
        self.monitor.handle_timeout(now_ms);
        now_ms
    }

    /// Takes a batch of news, and stores what it changed. A disk that fails is tried again with
    /// the next, and the table goes on in memory.
    pub fn take(&mut self, batch: Vec<News>) {
        let now_ms = self.now_ms();
        for news in batch {
            self.hear(now_ms, news);
        }
        while let Some(event) = self.monitor.poll_event() {
            if let MonitorEvent::TurnedAway(address) = event {
                self.troubles.turned_away = Some((now_ms, address));
            }
        }
        self.troubles.disk = self.save(now_ms).err().map(|error| format!("{error:#}"));
    }

    fn hear(&mut self, now_ms: u64, news: News) {
        let troubles = &mut self.troubles;
        let outcome = match news {
            News::Lost(cause) => return troubles.radio = Some(cause),
            News::Noise => Err(DecodeError::Malformed),
            News::Heartbeat => Ok(()),
            News::Frame(frame) => self.monitor.handle_frame(now_ms, &frame),
        };
        match outcome {
            Ok(()) => {}
            Err(DecodeError::Authentication) => troubles.wrong_key_ms = Some(now_ms),
            Err(DecodeError::Stale) => troubles.replay_ms = Some(now_ms),
            // Noise looks like this too, so it is no sign of life.
            Err(DecodeError::Version(version)) => {
                return troubles.version = Some((now_ms, version));
            }
            Err(_) => return troubles.noise_ms = Some(now_ms),
        }
        (troubles.radio, self.radio_ms) = (None, Some(now_ms));
    }

    /// Returns false for an unknown patient. What cannot be stored is not done.
    pub fn set_discharged(&mut self, id: PatientId, is_discharged: bool) -> Result<bool> {
        let now_ms = self.now_ms();
        let was_discharged = self.monitor.discharged().iter().any(|row| row.id == id);
        if self.monitor.set_discharged(id, is_discharged).is_none() {
            return Ok(false);
        }
        self.save(now_ms).inspect_err(|_| _ = self.monitor.set_discharged(id, was_discharged))?;
        Ok(true)
    }

    fn save(&mut self, now_ms: u64) -> Result<()> {
        let rows = self.monitor.patients().iter().chain(self.monitor.discharged());
        let changed = rows.filter(|&row| self.saved.get(&row.id) != Some(row));
        let changes: Vec<_> =
            changed.map(|row| (row, history(self.saved.get(&row.id), row, now_ms))).collect();
        if !changes.is_empty() {
            self.store.save(&changes)?;
        }
        let saved: Vec<_> = changes.into_iter().map(|(row, _)| (row.id, row.clone())).collect();
        self.saved.extend(saved);
        Ok(())
    }
}

/// What has happened between two states of a row.
fn history(before: Option<&Patient>, after: &Patient, now_ms: u64) -> Vec<Event> {
    let note = |field: &str, value: String| Event {
        time_ms: now_ms,
        is_exact: true,
        field: field.to_owned(),
        value,
        author: String::new(),
    };
    let (old, new): (Vec<Entry>, Vec<Entry>) =
        (before.into_iter().flat_map(view::entries).collect(), view::entries(after).collect());
    let mut events = Vec::new();
    if before.is_none_or(|before| before.address != after.address) {
        events.push(note("tag", after.address.to_string()));
    }
    for entry in &new {
        let event = view::event(after, entry);
        // A doctor who finds the same again is news. A sensor that does is not.
        let is_known = |(before, known): (&Patient, &Entry)| {
            let is_repeated = event.author != "sensor"
                && event.time_ms > view::event(before, known).time_ms + 2000;
            (&known.finding, known.author) == (&entry.finding, entry.author) && !is_repeated
        };
        if !before.zip(old.iter().find(|known| known.field == entry.field)).is_some_and(is_known) {
            events.push(event);
        }
    }
    let struck = old.iter().filter(|known| new.iter().all(|entry| entry.field != known.field));
    events.extend(
        struck
            .map(|known| view::words(&known.finding))
            .map(|(field, value)| note("struck out", format!("{field}: {value}"))),
    );
    let status = |row: &Patient| match (row.discharged_ms, row.is_tag_reissued) {
        (Some(_), _) => "discharged",
        (None, true) => "tag given to another patient",
        (None, false) => "present",
    };
    if before.map(status) != Some(status(after)) {
        events.push(note("status", status(after).to_owned()));
    }
    events
}
