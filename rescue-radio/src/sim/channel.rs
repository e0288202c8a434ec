//! One frequency. A station cannot hear while it transmits, and two frames that overlap at a
//! receiver are both lost there, however unequal their power.

use alloc::{collections::BTreeMap, vec::Vec};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::heard::Signal;

/// How one station hears another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The chance that a frame is lost with no collision.
    pub loss: f64,
    /// What the receiver reports.
    pub signal: Signal,
}

impl Link {
    /// A weak link that loses this share of its frames.
    pub fn with_loss(loss: f64) -> Self {
        Self { loss, signal: Signal { rssi_dbm: -118, snr_db: -6.25 } }
    }
}

/// A frame that has arrived whole.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reception<F> {
    /// Who heard it.
    pub station: usize,
    /// How well.
    pub signal: Signal,
    /// What was sent.
    pub frame: F,
}

#[derive(Debug)]
struct Transmission<F> {
    station: usize,
    start_ms: u64,
    end_ms: u64,
    frame: F,
    /// The stations that transmitted during it.
    overlaps: Vec<usize>,
}

/// A half-duplex channel for frames of any type, among stations that the caller numbers.
#[derive(Debug)]
pub struct Channel<F> {
    links: BTreeMap<(usize, usize), Link>,
    on_air: Vec<Transmission<F>>,
    rng: Xoshiro256PlusPlus,
    collisions: u64,
}

impl<F: Clone> Channel<F> {
    /// A channel on which nobody hears anybody yet.
    pub fn new(seed: u64) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { links: BTreeMap::new(), on_air: Vec::new(), rng, collisions: 0 }
    }

    /// Sets or cuts the link in one direction.
    pub fn set_link(&mut self, from: usize, to: usize, link: Option<Link>) {
        match link {
            Some(link) => self.links.insert((from, to), link),
            None => self.links.remove(&(from, to)),
        };
    }

    /// Sets the link in both directions.
    pub fn connect(&mut self, a: usize, b: usize, link: Link) {
        self.set_link(a, b, Some(link));
        self.set_link(b, a, Some(link));
    }

    /// Whether a station is transmitting, or hears a frame that began at least `sense_ms` ago.
    pub fn is_busy(&self, now_ms: u64, station: usize, sense_ms: u64) -> bool {
        self.on_air.iter().filter(|other| other.end_ms > now_ms).any(|other| {
            let is_sensed = other.start_ms.saturating_add(sense_ms) <= now_ms;
            other.station == station
                || is_sensed && self.links.contains_key(&(other.station, station))
        })
    }

    /// Starts a transmission, whether or not the channel is busy.
    pub fn transmit(&mut self, now_ms: u64, station: usize, airtime_ms: u32, frame: F) {
        let mut overlaps = Vec::new();
        for other in self.on_air.iter_mut().filter(|other| other.end_ms > now_ms) {
            other.overlaps.push(station);
            overlaps.push(other.station);
        }
        let end_ms = now_ms.saturating_add(airtime_ms.into());
        self.on_air.push(Transmission { station, start_ms: now_ms, end_ms, frame, overlaps });
    }

    /// When the next transmission ends.
    pub fn poll_timeout(&self) -> Option<u64> {
        self.on_air.iter().map(|transmission| transmission.end_ms).min()
    }

    /// What was received from the transmissions that have ended.
    pub fn poll_receptions(&mut self, now_ms: u64) -> Vec<Reception<F>> {
        let mut receptions = Vec::new();
        for sent in self.on_air.extract_if(.., |sent| sent.end_ms <= now_ms) {
            let in_range = self.links.range((sent.station, 0)..=(sent.station, usize::MAX));
            for (&(_, station), link) in in_range {
                let spoils =
                    |&other: &usize| other == station || self.links.contains_key(&(other, station));
                if sent.overlaps.iter().any(spoils) {
                    self.collisions += 1;
                } else if self.rng.random::<f64>() >= link.loss {
                    receptions.push(Reception {
                        station,
                        signal: link.signal,
                        frame: sent.frame.clone(),
                    });
                }
            }
        }
        receptions
    }

    /// The receptions that an overlap has spoiled.
    pub fn collisions(&self) -> u64 {
        self.collisions
    }
}
