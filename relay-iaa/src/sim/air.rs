//! The channel: shadowing, fading, bursts, collisions and airtime.

use alloc::vec::Vec;
use core::f64::consts::TAU;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::options::Options;
use crate::network::Network;
use crate::rate::SENSITIVITY_DBM;

/// Fading lifts a frame by more than this too seldom to matter, and shadowing a link by more than so
/// many deviations.
const LUCKIEST_FADE_DB: f64 = 9.0;
const LUCKIEST_SHADOW: f64 = 3.5;
/// Under fading a link counts as working down to this far below the threshold, since retries help.
const RETRY_GAIN_DB: f64 = 3.0;
/// UDP, IPv4, LLC and 802.11 around a beacon.
const HEADER_BYTES: usize = 8 + 20 + 8 + 28;

pub(super) fn normal(rng: &mut Xoshiro256PlusPlus) -> f64 {
    libm::sqrt(-2.0 * libm::log(1.0 - rng.random::<f64>())) * libm::cos(TAU * rng.random::<f64>())
}

/// At 6 Mbit/s, 802.11a sends a preamble of 20 µs, then 24 bits in each 4 µs with 22 of its own.
fn airtime_us(beacon_bytes: usize) -> u32 {
    20 + 4 * (22 + 8 * (beacon_bytes + HEADER_BYTES)).div_ceil(24) as u32
}

/// One direction of a link.
pub(super) struct Path {
    pub to: usize,
    /// With its shadowing.
    pub mean_dbm: f64,
    /// The same for the other direction.
    back_dbm: f64,
    delivery: f64,
    /// Whether it was blocked, and when that was last looked at. The lower node's path holds it.
    burst: (bool, u64),
}

#[derive(Clone, Copy, Default)]
struct Receiver {
    /// When the last frame arrived, and from whom.
    last: Option<(u64, usize)>,
    second: u64,
    busy_us: u32,
}

pub(super) struct Air {
    options: Options,
    seed: u64,
    /// By sender, sorted by receiver.
    pub paths: Vec<Vec<Path>>,
    receivers: Vec<Receiver>,
    /// The most that beacons have taken of one second at one node.
    pub busiest_us: u32,
}

impl Air {
    pub fn new(options: &Options, seed: u64) -> Self {
        Self { options: *options, seed, paths: Vec::new(), receivers: Vec::new(), busiest_us: 0 }
    }

    /// A threshold below the paper's stands for a better receiver.
    fn sensitivity_dbm(options: &Options) -> f64 {
        options.config.min_rssi_dbm.min(SENSITIVITY_DBM).into()
    }

    fn weakest_heard_dbm(options: &Options) -> f64 {
        Self::sensitivity_dbm(options) - options.rician_k.map_or(0.0, |_| LUCKIEST_FADE_DB)
    }

    pub fn weakest_mean_dbm(options: &Options) -> f64 {
        Self::weakest_heard_dbm(options) - LUCKIEST_SHADOW * options.shadowing_db
    }

    /// The same in both directions, and whenever it is asked for.
    pub fn shadow_db(&self, a: usize, b: usize) -> f64 {
        if self.options.shadowing_db == 0.0 {
            return 0.0;
        }
        let pair = (a.min(b) as u64) << 48 | (a.max(b) as u64) << 32;
        self.options.shadowing_db * normal(&mut Xoshiro256PlusPlus::seed_from_u64(self.seed ^ pair))
    }

    pub fn set_links(&mut self, network: &Network) {
        // Without fading, a link that was measured is heard however weak it is.
        let weakest_dbm =
            self.options.rician_k.map_or(f64::MIN, |_| Self::weakest_heard_dbm(&self.options));
        let paths_from = |from: usize| {
            let paths = network.links[from].iter().map(|&(to, link)| {
                let shadow_db = self.shadow_db(from, to);
                let back_dbm =
                    network.link(to, from).map_or(f64::MIN, |back| back.rssi_dbm + shadow_db);
                let delivery = link.delivery.unwrap_or(1.0);
                Path {
                    to,
                    mean_dbm: link.rssi_dbm + shadow_db,
                    back_dbm,
                    delivery,
                    burst: (false, 0),
                }
            });
            paths.filter(|path| path.mean_dbm >= weakest_dbm).collect()
        };
        self.paths = (0..network.links.len()).map(paths_from).collect();
        self.receivers.resize(self.paths.len(), Receiver::default());
    }

    /// Sets both directions of a link, and makes it if need be.
    pub fn set_mean(&mut self, a: usize, b: usize, mean_dbm: f64) {
        for (from, to) in [(a, b), (b, a)] {
            match self.find(from, to) {
                Ok(at) => {
                    (self.paths[from][at].mean_dbm, self.paths[from][at].back_dbm) =
                        (mean_dbm, mean_dbm)
                }
                Err(at) if mean_dbm >= Self::weakest_heard_dbm(&self.options) => {
                    self.paths[from].insert(
                        at,
                        Path { to, mean_dbm, back_dbm: mean_dbm, delivery: 1.0, burst: (false, 0) },
                    );
                }
                Err(_) => {}
            }
        }
    }

    fn find(&self, from: usize, to: usize) -> Result<usize, usize> {
        self.paths[from].binary_search_by_key(&to, |path| path.to)
    }

    /// By its mean signal. A burst does not count as a break.
    pub fn passes_both_ways(&self, path: &Path) -> bool {
        let gain_db = self.options.rician_k.map_or(0.0, |_| RETRY_GAIN_DB);
        path.mean_dbm.min(path.back_dbm) >= f64::from(self.options.config.min_rssi_dbm) - gain_db
    }

    pub fn works(&self, a: usize, b: usize) -> bool {
        self.find(a, b).is_ok_and(|at| self.passes_both_ways(&self.paths[a][at]))
    }

    /// Counts a frame's time on the air at a node that sends or hears it.
    pub fn occupy(&mut self, node: usize, now_ms: u64, bytes: usize) {
        let receiver = &mut self.receivers[node];
        if core::mem::replace(&mut receiver.second, now_ms / 1000) != now_ms / 1000 {
            receiver.busy_us = 0;
        }
        receiver.busy_us += airtime_us(bytes);
        self.busiest_us = self.busiest_us.max(receiver.busy_us);
    }

    /// The strength at which a frame arrives over `paths[from][at]`, if it does.
    pub fn carry(
        &mut self,
        from: usize,
        at: usize,
        now_ms: u64,
        bytes: usize,
        rng: &mut Xoshiro256PlusPlus,
    ) -> Option<i8> {
        let Path { to, mean_dbm, delivery, .. } = self.paths[from][at];
        let sensitivity_dbm = Self::sensitivity_dbm(&self.options);
        let mut level_dbm = mean_dbm;
        if let Some(k) = self.options.rician_k {
            let scatter = libm::sqrt(-libm::log(1.0 - rng.random::<f64>()) / (k + 1.0));
            let (direct, turn) = (libm::sqrt(k / (k + 1.0)), libm::cos(TAU * rng.random::<f64>()));
            level_dbm += 10.0
                * libm::log10(direct * direct + scatter * scatter + 2.0 * direct * scatter * turn);
            if level_dbm < sensitivity_dbm {
                return None;
            }
        }
        self.occupy(to, now_ms, bytes);
        if self.options.collisions
            && let Some((last_ms, other)) = self.receivers[to].last.replace((now_ms, from))
            && last_ms == now_ms
            && !self
                .find(other, from)
                .is_ok_and(|at| self.paths[other][at].mean_dbm >= sensitivity_dbm)
        {
            return None;
        }
        let clear = if self.options.burst_s > 0.0 {
            f64::from(!self.is_blocked(from, at, now_ms, rng))
        } else {
            1.0 - self.options.beacon_loss
        };
        (rng.random::<f64>() < clear * delivery)
            .then_some(libm::floor(level_dbm.clamp(-127.0, 0.0)) as i8)
    }

    /// Gilbert and Elliott's two states, drawn only when a frame needs them.
    fn is_blocked(
        &mut self,
        from: usize,
        at: usize,
        now_ms: u64,
        rng: &mut Xoshiro256PlusPlus,
    ) -> bool {
        let Options { beacon_loss: share, burst_s, .. } = self.options;
        let to = self.paths[from][at].to;
        let (node, at) =
            self.find(to, from).ok().filter(|_| to < from).map_or((from, at), |back| (to, back));
        let burst = &mut self.paths[node][at].burst;
        let memory =
            libm::exp(-((now_ms - burst.1) as f64) / 1000.0 / (burst_s * (1.0 - share)).max(1e-9));
        *burst = (rng.random::<f64>() < share + (f64::from(burst.0) - share) * memory, now_ms);
        burst.0
    }
}
