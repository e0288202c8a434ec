//! What it costs to reach one neighbour.

use linkest::{Dbm, DeliveryRatio, PowerControl};

use super::loss::Loss;
use crate::wire::BROADCAST;
use crate::wire::packet::NO_ROUTE;

/// The cost of one transmission.
pub(super) const HOP: u32 = 8;
const MAX_ATTEMPTS: u32 = 500 * HOP;
/// With this much doubt, what the neighbour last said of its cost is not to be compared with others'.
const GONE: u32 = 96;
/// Above this level, most frames arrive unless they collide.
const STRONG: Dbm = Dbm::whole(-91);
/// Except in a crowd, collisions alone do not lose more than this share.
const LOSSY: Loss = Loss(170);
/// Of a thousand beacons, and after how many.
const DEPENDABLE: u16 = 800;
const DEPENDABLE_BEACONS: u8 = 8;

#[derive(Debug)]
pub(super) struct Link {
    /// The neighbour's own cost to a base station.
    pub cost: u16,
    /// When the generation of its route began. It wraps.
    pub route_ms: u32,
    /// Its last frame's counter, in a network with a key.
    pub counter: u32,
    /// The time between its beacons.
    pub interval_ms: u16,
    pub routes_through_us: bool,
    pub parent: u16,
    /// Its best way out besides that parent.
    pub spare_dbm: Option<i8>,
    pub is_base: bool,
    pub power: PowerControl,
    beacons: DeliveryRatio<8>,
    beacons_heard: u8,
    /// Expected transmissions for one acknowledgement, in units of [`HOP`].
    attempts: u16,
    /// Unacknowledged frames since it was last heard. They count against the link only once it is
    /// heard again: until then they may mean that it is gone, which is much worse than weak.
    failures: u8,
    loss: Loss,
}

impl Link {
    pub fn new(level: Dbm) -> Self {
        Self {
            cost: NO_ROUTE,
            route_ms: 0,
            counter: 0,
            interval_ms: 0,
            routes_through_us: false,
            parent: BROADCAST,
            spare_dbm: None,
            is_base: false,
            power: PowerControl::new(),
            beacons: DeliveryRatio::new(),
            beacons_heard: 0,
            attempts: 2 * attempts_at(level) as u16,
            failures: 0,
            loss: Loss(0),
        }
    }

    pub fn hear(&mut self) {
        let wasted = u32::from(core::mem::take(&mut self.failures)) * HOP;
        self.attempts = (u32::from(self.attempts) + wasted / 4).min(MAX_ATTEMPTS) as u16;
    }

    /// Moves the estimate towards what beacons suggest; fast for a wearer, whose links change.
    pub fn rate_beacon(&mut self, level: Dbm, sequence: Option<u8>, is_moving: bool) {
        if let Some(sequence) = sequence {
            self.beacons.observe(sequence.into());
            self.beacons_heard = self.beacons_heard.saturating_add(1);
        }
        // Some strong links deliver little. A frame and its acknowledgement must both arrive.
        let delivery = u32::from(self.beacons.per_mille().unwrap_or(1000));
        let by_delivery =
            (HOP * 1_000_000).checked_div(delivery * delivery).unwrap_or(MAX_ATTEMPTS);
        let by_level = attempts_at(level.plus_db(if is_moving { -6 } else { 0 }));
        self.blend(by_level.max(by_delivery).min(MAX_ATTEMPTS), if is_moving { 1 } else { 3 });
    }

    pub fn is_poor(&self) -> bool {
        u32::from(self.attempts) > 24 * HOP
    }

    /// How widely to spread the next try after a failure.
    pub fn retry_span_ms(&self, level: Dbm, is_wearer: bool, is_crowded: bool) -> u16 {
        let (failures, is_lossy) = (u16::from(self.failures), self.loss > LOSSY && !is_crowded);
        // Where frames usually arrive, a failure is a collision, and two senders that cannot hear
        // each other would collide again.
        let collisions = if level >= STRONG && !is_lossy { failures.min(3) } else { 0 };
        // Wearers leave the channel to the crumbs, who may need many tries to cross a gap.
        let patience = match is_wearer {
            true if is_lossy => 32,
            true => 4,
            false => 160,
        };
        4 + 16 * collisions + 4 * failures.saturating_sub(patience).min(24)
    }

    pub fn succeed(&mut self) {
        self.blend(HOP, 2);
        self.loss.note_answered();
    }

    pub fn fail(&mut self) {
        self.power.miss();
        self.loss.note_unanswered();
        self.failures = self.failures.saturating_add(1);
    }

    fn blend(&mut self, attempts: u32, shift: u32) {
        let old = i32::from(self.attempts);
        self.attempts = (old + ((attempts as i32 - old) >> shift)) as u16;
    }

    /// How many frames in a row it has left unanswered.
    pub fn failures(&self) -> u8 {
        self.failures
    }

    /// Whether so many of its beacons arrive that several are not missed in a row by chance.
    pub fn is_dependable(&self) -> bool {
        self.beacons_heard >= DEPENDABLE_BEACONS && self.beacons.per_mille() >= Some(DEPENDABLE)
    }

    /// How many more answers and beacons a working link would have brought by now than chance
    /// explains, in sixteenths.
    fn doubt(&self, silence_ms: u64, is_moving: bool) -> u32 {
        // Even the poorest useful link lets something be heard in the time of 64 tries.
        let sixteenths = |tries: u32, most: u32| {
            (tries * 16 * HOP).checked_div(u32::from(self.attempts).min(most * HOP)).unwrap_or(0)
        };
        let silence_ms = silence_ms.min(60_000) as u32;
        let pace_ms = |least_ms: u32| least_ms.max(self.interval_ms.into());
        let beacons_due = match is_moving {
            true => 16 * silence_ms / pace_ms(500),
            false => sixteenths(silence_ms / pace_ms(1000), 8),
        };
        (sixteenths(self.failures.into(), 64) + beacons_due).saturating_sub(24).min(256)
    }

    /// Expected transmissions to a base station through it, if it is still there.
    pub fn steady_cost(&self) -> u32 {
        u32::from(self.cost) + self.weight()
    }

    /// A poor link also limits how much the whole route can carry, so its retries count for more.
    fn weight(&self) -> u32 {
        let attempts = u32::from(self.attempts).max(u32::from(self.failures) * HOP / 4);
        let retries = attempts.saturating_sub(HOP);
        attempts + 3 * retries * retries.min(4 * HOP) / (4 * HOP)
    }

    /// Whether the neighbour seems to be gone, and the expected transmissions to a base station
    /// through it, raised steeply by the doubt.
    pub fn path_cost(&self, silence_ms: u64, is_moving: bool) -> (bool, u32) {
        let doubt = self.doubt(silence_ms, is_moving);
        // A wearer leaves poor links to the crumbs, which cross them with everybody's readings at once.
        let attempts = u32::from(self.attempts) * if is_moving { 4 } else { 1 };
        let cost = u32::from(self.cost)
            + if is_moving { attempts } else { self.weight() }
            + doubt * doubt * attempts.max(4 * HOP) / 256;
        (doubt >= GONE, cost)
    }
}

/// A line through an 802.15.4 receiver's grey zone: sure at −83 dBm and poor at −93.
fn attempts_at(level: Dbm) -> u32 {
    HOP * 1000 / (i32::from(level.hundredths()) + 9300).clamp(30, 1000) as u32
}

/// The weakest of the `stronger` + 1 strongest levels, if there are that many.
pub(crate) fn nth_strongest(levels: &[Option<Dbm>], stronger: u8) -> Option<Dbm> {
    let rank = |level| levels.iter().filter(|&&other| other >= level).count();
    levels.iter().copied().filter(|&level| rank(level) > stronger.into()).max().flatten()
}
