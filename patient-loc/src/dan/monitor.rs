//! The monitor station's table of patients.

use heapless::Vec;

use super::frame::{Channel, Sealed};
use super::message::Report;
use super::{Address, Category, Config, DecodeError, MonitorKey, Record, Stats, Zone};
use crate::error::ConfigError;
use crate::geometry::Estimate;

/// A row of the monitor's table.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Patient {
    /// The tag.
    pub address: Address,
    /// What it last reported.
    pub record: Record,
    /// The last position that it reported, if any.
    pub estimate: Option<Estimate>,
    /// When that position arrived.
    pub located_ms: Option<u64>,
    /// When it last reported.
    pub heard_ms: u64,
    /// Whether it has been silent too long. The row stays, with what was last known.
    pub is_stale: bool,
    #[cfg_attr(feature = "serde", serde(skip))]
    serial: u64,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) stale_at_ms: u64,
    /// What the application has been told: category, zone and staleness.
    #[cfg_attr(feature = "serde", serde(skip))]
    announced: Option<(Category, Zone, bool)>,
}

/// What a [`Monitor`] tells its application. Events are read off the table, so none overflows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum MonitorEvent {
    /// A new patient.
    Admitted(Address),
    /// A patient's category or zone has changed.
    Changed(Address),
    /// A tag has fallen silent.
    Stale(Address),
    /// A silent tag is back.
    Recovered(Address),
    /// The table is full, and this patient is not in it. Discharge one, or raise `N`.
    TurnedAway(Address),
}

/// The table of up to `N` patients. No row is ever dropped unless it is discharged.
#[derive(Debug)]
pub struct Monitor<const N: usize = 256> {
    key: Option<MonitorKey>,
    stale_after_ms: u64,
    /// In order of address.
    patients: Vec<Patient, N>,
    turned_away: Option<Address>,
    stats: Stats,
}

impl<const N: usize> Monitor<N> {
    /// An empty table.
    pub fn new(key: MonitorKey, config: Config) -> Result<Self, ConfigError> {
        config.validate()?;
        Ok(Self {
            key: Some(key),
            stale_after_ms: config.stale_after_ms.into(),
            patients: Vec::new(),
            turned_away: None,
            stats: Stats::default(),
        })
    }

    /// Takes a frame from the radio.
    pub fn handle_frame(&mut self, now_ms: u64, frame: &[u8]) -> Result<(), DecodeError> {
        let outcome = self.file(now_ms, frame);
        self.stats.count(outcome)
    }

    fn file(&mut self, now_ms: u64, frame: &[u8]) -> Result<bool, DecodeError> {
        let Some(sealed) = Sealed::parse(frame, Channel::Report)? else { return Ok(false) };
        let address = sealed.address;
        let key = self.key.as_ref().ok_or(DecodeError::Wiped)?.for_tag(address);
        let Report { serial, estimate, record } = sealed.open(&key, Report::read)?;
        let mut row = Patient {
            address,
            record,
            estimate,
            located_ms: estimate.map(|_| now_ms),
            heard_ms: now_ms,
            is_stale: false,
            serial,
            stale_at_ms: now_ms.saturating_add(self.stale_after_ms),
            announced: None,
        };
        let index = self.patients.partition_point(|patient| patient.address < address);
        match self.patients.get_mut(index).filter(|old| old.address == address) {
            Some(old) if serial <= old.serial => return Err(DecodeError::Stale),
            Some(old) => {
                row.announced = old.announced;
                row.estimate = row.estimate.or(old.estimate);
                row.located_ms = row.located_ms.or(old.located_ms);
                *old = row;
            }
            None => {
                if self.patients.push(row).is_err() {
                    self.turned_away = Some(address);
                    self.stats.turn_away();
                    return Ok(false);
                }
                // Moves the new row into place: `insert` would do, but for its panic.
                let mut rows = self.patients.iter_mut().skip(index);
                if let Some(place) = rows.next() {
                    rows.for_each(|later| core::mem::swap(place, later));
                }
            }
        }
        Ok(true)
    }

    /// Flags the tags that have fallen silent.
    pub fn handle_timeout(&mut self, now_ms: u64) {
        for patient in &mut self.patients {
            patient.is_stale = now_ms >= patient.stale_at_ms;
        }
    }

    /// The next event.
    pub fn poll_event(&mut self) -> Option<MonitorEvent> {
        let event = self.patients.iter_mut().find_map(|patient| {
            let (category, zone, address) =
                (patient.record.category, patient.record.zone, patient.address);
            let (event, is_stale) = match patient.announced {
                None => (MonitorEvent::Admitted(address), false),
                Some((c, z, was)) if (c, z) != (category, zone) => {
                    (MonitorEvent::Changed(address), was)
                }
                Some((.., false)) if patient.is_stale => (MonitorEvent::Stale(address), true),
                Some((.., true)) if !patient.is_stale => (MonitorEvent::Recovered(address), false),
                Some(_) => return None,
            };
            patient.announced = Some((category, zone, is_stale));
            Some(event)
        });
        event.or_else(|| self.turned_away.take().map(MonitorEvent::TurnedAway))
    }

    /// When the next tag would become stale.
    pub fn poll_timeout(&self) -> Option<u64> {
        let fresh = self.patients.iter().filter(|patient| !patient.is_stale);
        fresh.map(|patient| patient.stale_at_ms).min()
    }

    /// Every patient, in order of address.
    pub fn patients(&self) -> &[Patient] {
        &self.patients
    }

    /// One patient.
    pub fn patient(&self, address: Address) -> Option<&Patient> {
        self.patients.iter().find(|patient| patient.address == address)
    }

    /// How many patients of a category are in a zone, stale ones included.
    pub fn count(&self, zone: Zone, category: Category) -> usize {
        let is_match = |record: &Record| record.zone == zone && record.category == category;
        self.patients.iter().filter(|patient| is_match(&patient.record)).count()
    }

    /// Removes a patient who has left. If the tag reports again, it is admitted again.
    pub fn discharge(&mut self, address: Address) -> Option<Patient> {
        let index = self.patients.iter().position(|patient| patient.address == address)?;
        Some(self.patients.remove(index))
    }

    /// Zeroes the key and empties the table.
    pub fn wipe(&mut self) {
        self.patients
            .iter_mut()
            .for_each(|patient| zeroize::Zeroize::zeroize(&mut patient.record.name));
        self.patients.clear();
        (self.key, self.turned_away) = (None, None);
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}
