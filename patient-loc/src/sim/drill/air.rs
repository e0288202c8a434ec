//! One IEEE 802.15.4 channel at 2.4 GHz: unslotted CSMA-CA, path loss, fading and collisions.
//! Every frame is a broadcast, so none is acknowledged or retried here.

use core::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::vec::Vec;

use nalgebra::Point2;
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::geometry::length;
use crate::sim::Generator;

const BYTE_US: u64 = 32;
/// Six bytes of preamble and length, nine of MAC header and two of checksum.
const OVERHEAD_BYTES: usize = 17;
const BACKOFF_US: u64 = 320;
/// From the end of listening to the start of sending, in which others still find the channel clear.
const TURNAROUND_US: u64 = 192;
const EXPONENTS: (u32, u32) = (3, 5);
const MOST_BACKOFFS: u32 = 4;

const AT_1M_DBM: f32 = -40.0;
const EXPONENT: f32 = 2.4;
const SHADOWING_DB: f32 = 4.0;
const FADING_DB: f32 = 3.0;
const SENSITIVITY_DBM: f32 = -95.0;
const BUSY_DBM: f32 = -85.0;
/// How far a frame must stand above each that overlaps it.
const CAPTURE_DB: f32 = 4.0;

/// What has happened on the channel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AirStats {
    /// The airtime of all frames offered to the channel, sent or not.
    pub offered_us: u64,
    /// Frames offered.
    pub frames: u64,
    /// Those given up because the channel stayed busy.
    pub given_up: u64,
    /// Those that overlapped another.
    pub overlapped: u64,
}

struct Transmission {
    sender: usize,
    start_us: u64,
    end_us: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    /// Listens, after so many backoffs.
    Listen(u32),
    Finish,
}

/// A frame, and each node that heard it with the RSSI.
pub type Delivery = (Vec<u8>, Vec<(usize, i8)>);

pub struct Air {
    pub places: Vec<Point2<f32>>,
    pub stats: AirStats,
    /// For each pair of nodes.
    shadows_db: Vec<f32>,
    queues: Vec<VecDeque<Vec<u8>>>,
    steps: BinaryHeap<Reverse<(u64, usize, Step)>>,
    recent: Vec<Transmission>,
    rng: Generator,
}

fn airtime_us(frame: &[u8]) -> u64 {
    (frame.len() + OVERHEAD_BYTES) as u64 * BYTE_US
}

impl Air {
    pub fn new(places: Vec<Point2<f32>>, mut rng: Generator) -> Self {
        let shadows_db = (0..places.len().pow(2))
            .map(|_| SHADOWING_DB * rng.sample::<f32, _>(StandardNormal))
            .collect();
        let queues = std::vec![VecDeque::new(); places.len()];
        Self {
            places,
            stats: AirStats::default(),
            shadows_db,
            queues,
            steps: BinaryHeap::new(),
            recent: Vec::new(),
            rng,
        }
    }

    pub fn send(&mut self, now_ms: u64, node: usize, frame: &[u8]) {
        self.stats.frames += 1;
        self.stats.offered_us += airtime_us(frame);
        self.queues[node].push_back(frame.to_vec());
        if self.queues[node].len() == 1 {
            let now_us = now_ms * 1000 + self.rng.random_range(0..1000);
            self.back_off(now_us, node, 0);
        }
    }

    fn back_off(&mut self, now_us: u64, node: usize, backoffs: u32) {
        let slots = self.rng.random_range(0..1 << (EXPONENTS.0 + backoffs).min(EXPONENTS.1));
        self.steps.push(Reverse((now_us + slots * BACKOFF_US, node, Step::Listen(backoffs))));
    }

    fn mean_dbm(&self, a: usize, b: usize) -> f32 {
        let loss = 10.0 * EXPONENT * length(self.places[a] - self.places[b]).max(1.0).log10();
        AT_1M_DBM - loss + self.shadows_db[a.min(b) * self.places.len() + a.max(b)]
    }

    /// The next frame to end by `now_ms`.
    pub fn poll(&mut self, now_ms: u64) -> Option<Delivery> {
        while self.steps.peek()?.0.0 <= now_ms * 1000 {
            let Reverse((now_us, node, step)) = self.steps.pop()?;
            let Step::Listen(backoffs) = step else {
                let heard = self.hearers(now_us, node);
                return Some((self.next_frame(now_us, node)?, heard));
            };
            let is_loud = |other: &Transmission| {
                (other.start_us..other.end_us).contains(&now_us)
                    && self.mean_dbm(other.sender, node) >= BUSY_DBM
            };
            if !self.recent.iter().any(is_loud) {
                let start_us = now_us + TURNAROUND_US;
                let end_us = start_us + airtime_us(self.queues[node].front()?);
                self.recent.push(Transmission { sender: node, start_us, end_us });
                self.steps.push(Reverse((end_us, node, Step::Finish)));
            } else if backoffs < MOST_BACKOFFS {
                self.back_off(now_us, node, backoffs + 1);
            } else {
                self.stats.given_up += 1;
                self.next_frame(now_us, node);
            }
        }
        None
    }

    /// Takes a node's frame off its queue, and starts on the one after.
    fn next_frame(&mut self, now_us: u64, node: usize) -> Option<Vec<u8>> {
        if self.queues[node].len() > 1 {
            self.back_off(now_us, node, 0);
        }
        self.queues[node].pop_front()
    }

    fn hearers(&mut self, end_us: u64, sender: usize) -> Vec<(usize, i8)> {
        let longest_us = airtime_us(&[0; 127]);
        self.recent.retain(|other| other.end_us + longest_us > end_us);
        let start_us = end_us - self.queues[sender].front().map_or(0, |frame| airtime_us(frame));
        let overlaps = |other: &&Transmission| {
            other.sender != sender && other.start_us < end_us && other.end_us > start_us
        };
        let rivals: Vec<_> =
            self.recent.iter().filter(overlaps).map(|other| other.sender).collect();
        self.stats.overlapped += u64::from(!rivals.is_empty());
        let nodes = 0..self.queues.len();
        let hears = |node: usize| {
            let dbm =
                self.mean_dbm(sender, node) + FADING_DB * self.rng.sample::<f32, _>(StandardNormal);
            let is_drowned = rivals
                .iter()
                .any(|&rival| rival == node || self.mean_dbm(rival, node) > dbm - CAPTURE_DB);
            (node != sender && dbm >= SENSITIVITY_DBM && !is_drowned)
                .then_some((node, dbm.round() as i8))
        };
        nodes.filter_map(hears).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    /// The share of frames that the node in the middle hears, when those either side send at once.
    fn heard_share(apart_m: f32) -> f64 {
        let places = [-0.5, 0.0, 0.5].map(|x| Point2::new(x * apart_m, 0.0));
        let mut air = Air::new(places.to_vec(), Generator::seed_from_u64(1));
        air.shadows_db.fill(0.0);
        let mut heard = 0;
        for now_ms in (0..500).map(|turn| turn * 100) {
            [0, 2].into_iter().for_each(|node| air.send(now_ms, node, &[0; 90]));
            while let Some((_, hearers)) = air.poll(now_ms + 99) {
                heard += hearers.iter().filter(|hearer| hearer.0 == 1).count();
            }
        }
        assert_eq!(air.stats.offered_us, 1000 * 107 * 32);
        heard as f64 / 1000.0
    }

    #[test]
    fn senders_in_earshot_mostly_take_turns_and_hidden_ones_collide() {
        let (near, hidden) = (heard_share(10.0), heard_share(100.0));
        assert!((0.8..0.95).contains(&near) && hidden < 0.2, "{near} {hidden}");
    }
}
