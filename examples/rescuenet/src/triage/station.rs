//! The monitor, kept in step with its disk.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use patient_loc::dan::{
    Address, Config, DecodeError, Monitor, MonitorEvent, MonitorKey, Patient, PatientId,
};

use super::history;
use super::store::{Event, Store};
use crate::host::clock::{Clock, Leads, wall_ms};

pub const MAX_PATIENTS: usize = 1000;
/// How many of a patient's lines from sensors the page shows, and wait for a disk that fails.
pub const SENSOR_LINES: u32 = 200;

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
    pub monitor: Monitor<MAX_PATIENTS>,
    pub config: Config,
    pub store: Store,
    pub started_ms: u64,
    /// When the radio last gave a sign of life.
    pub radio_ms: Option<u64>,
    pub troubles: Troubles,
    clock: Clock,
    leads: Leads,
    saved_leads: Leads,
    /// Each row as its history last left it.
    noted: HashMap<PatientId, Patient>,
    /// The rows that the disk has yet to take, with their new history, in the order they changed.
    unsaved: Vec<(PatientId, Vec<Event>)>,
}

impl Station {
    pub fn new(store: Store, key: MonitorKey, config: Config) -> Result<Self> {
        let (mut patients, damaged) = store.patients()?;
        let mut clock =
            Clock::not_before(patients.iter().map(|patient| patient.heard_ms).max().unwrap_or(0));
        let mut monitor = Monitor::new(key, config)?;
        // Those present come last, as they take the places of the discharged if need be.
        patients.sort_by_key(|patient| (patient.discharged_ms.is_none(), patient.heard_ms));
        for patient in &patients {
            ensure!(
                monitor.restore(patient.clone()),
                "more than the limit of {MAX_PATIENTS} patients are present"
            );
        }
        let (started_ms, troubles) = (clock.now_ms(), Troubles { damaged, ..Troubles::default() });
        let leads: Leads = store.database.setting(Leads::SETTING)?.unwrap_or_default();
        let noted = patients.into_iter().map(|patient| (patient.id, patient)).collect();
        Ok(Self {
            monitor,
            config,
            store,
            started_ms,
            radio_ms: None,
            troubles,
            clock,
            saved_leads: leads.clone(),
            leads,
            noted,
            unsaved: Vec::new(),
        })
    }

    /// Brings the table's flags up to the time, and gives it.
    pub fn now_ms(&mut self) -> u64 {
        let now_ms = self.clock.now_ms();
        self.leads.note(now_ms, wall_ms());
        self.monitor.handle_timeout(now_ms);
        now_ms
    }

    /// Takes a batch of news, and stores what it changed. A disk that fails is tried again with
    /// the next, and the table and its history go on in memory.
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
        self.note(now_ms);
        self.troubles.disk = self.save().err().map(|error| format!("{error:#}"));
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
        self.note(now_ms);
        self.save()?;
        let before = self.noted.get(&id).cloned();
        let (Some(before), Some(_)) = (before, self.monitor.set_discharged(id, is_discharged))
        else {
            return Ok(false);
        };
        self.note(now_ms);
        self.save().inspect_err(|_| {
            self.unsaved.clear();
            self.monitor.restore(before.clone());
            self.noted.insert(id, before);
        })?;
        Ok(true)
    }

    /// Adds what has changed to the history that waits for the disk.
    fn note(&mut self, now_ms: u64) {
        for row in self.monitor.patients().iter().chain(self.monitor.discharged()) {
            let before = self.noted.get(&row.id);
            if before == Some(row) {
                continue;
            }
            let events = history::between(before, row, now_ms, &self.leads);
            match self.unsaved.iter_mut().find(|(id, _)| *id == row.id) {
                None => self.unsaved.push((row.id, events)),
                Some((_, waiting)) => {
                    waiting.extend(events);
                    let mut sensed =
                        waiting.iter().filter(|event| event.author == "sensor").count();
                    waiting.retain(|event| {
                        let is_dropped = event.author == "sensor" && sensed > SENSOR_LINES as usize;
                        sensed -= usize::from(is_dropped);
                        !is_dropped
                    });
                }
            }
            self.noted.insert(row.id, row.clone());
        }
    }

    fn save(&mut self) -> Result<()> {
        if self.leads != self.saved_leads {
            self.store.database.set(Leads::SETTING, &self.leads)?;
            self.saved_leads.clone_from(&self.leads);
        }
        let changes: Vec<_> = self
            .unsaved
            .iter()
            .filter_map(|(id, events)| Some((self.noted.get(id)?, &events[..])))
            .collect();
        if !changes.is_empty() {
            self.store.save(&changes)?;
        }
        self.unsaved.clear();
        Ok(())
    }
}
