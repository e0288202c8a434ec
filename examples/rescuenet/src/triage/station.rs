//! The monitor, kept in step with its disk.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use patient_loc::dan::{Config, Monitor, MonitorKey, Patient, PatientId, RadioEvent};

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

pub struct Station {
    pub monitor: Monitor<MAX_PATIENTS>,
    pub config: Config,
    pub store: Store,
    /// Why the radio has failed, until it sends something again.
    pub radio_fault: Option<String>,
    /// Why the last change could not be stored.
    pub disk_fault: Option<String>,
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
        let clock =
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
        for (index, id) in (0..).zip(damaged) {
            // A row whose id is damaged too still has an alarm of its own.
            monitor.restore_damaged(PatientId(u64::from_str_radix(&id, 16).unwrap_or(index)));
        }
        let leads: Leads = store.database.setting(Leads::SETTING)?.unwrap_or_default();
        let noted = patients.into_iter().map(|patient| (patient.id, patient)).collect();
        Ok(Self {
            monitor,
            config,
            store,
            radio_fault: None,
            disk_fault: None,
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
        self.note(now_ms);
        self.disk_fault = self.save().err().map(|error| format!("{error:#}"));
    }

    fn hear(&mut self, now_ms: u64, news: News) {
        self.radio_fault = None;
        match news {
            // The monitor raises its own alarm for a frame that it refuses.
            News::Frame(frame) => _ = self.monitor.handle_frame(now_ms, &frame),
            News::Heartbeat => self.monitor.handle_radio(now_ms, RadioEvent::Alive),
            News::Noise => self.monitor.handle_radio(now_ms, RadioEvent::Noise),
            News::Lost(cause) => {
                self.monitor.handle_radio(now_ms, RadioEvent::Lost);
                self.radio_fault = Some(cause);
            }
        }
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
