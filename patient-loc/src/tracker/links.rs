//! The links that have a persistent error of their own, and their latest readings.

use nalgebra::Point3;

use super::reading::{Anchor, Kind};
use crate::real::{Real, fade, smaller};

/// As many as fit in 2 KB.
pub const SLOTS: usize = 14;
/// After this a reading says little about where the tag is.
const EXPIRY_S: f64 = 12.0;
/// A link silent this long gives its slot to any other.
const IDLE_S: f64 = 2.5;
/// Signal strengths are averaged over about this long, against fast fading.
const SMOOTHING_S: f64 = 1.5;
/// Readings rejected in a row after which the link, not the filter, may be right.
const STRIKES: u8 = 2;

#[derive(Clone, Copy, Debug)]
pub struct Link<T: Real> {
    pub position: Point3<T>,
    pub sigma: T,
    /// The recent mean reading, and the number of readings that it is worth.
    pub value: T,
    pub weight: T,
    pub age_s: T,
    pub kind: Kind,
    id: u16,
    /// The top bit marks a tag; the rest counts strikes. Packed to keep a link at 32 bytes.
    flags: u8,
}

const TAG: u8 = 0x80;

impl<T: Real> Link<T> {
    pub fn is_tag(&self) -> bool {
        self.flags & TAG != 0
    }

    pub fn strikes(&self) -> u8 {
        self.flags & !TAG
    }

    pub fn dissents(&self) -> bool {
        self.strikes() >= STRIKES
    }

    /// Keeps a reading, unless it is a lone outlier.
    pub fn record(&mut self, anchor: &Anchor<T>, value: T, rejected: bool) {
        let strikes = if rejected { (self.strikes() + 1).min(STRIKES) } else { 0 };
        self.flags = strikes | if anchor.is_tag { TAG } else { 0 };
        if strikes == 1 && self.weight > T::zero() {
            return;
        }
        let kept = match self.kind {
            Kind::Rssi if !rejected => self.weight * fade(self.age_s / T::of(SMOOTHING_S)),
            _ => T::zero(),
        };
        self.weight = smaller(kept, T::of(15.0)) + T::one();
        self.value += (value - self.value) / self.weight;
        (self.position, self.sigma, self.age_s) = (anchor.position_m, anchor.sigma_m, T::zero());
    }
}

#[derive(Clone, Debug)]
pub struct Links<T: Real> {
    pub slots: [Option<Link<T>>; SLOTS],
    /// A bit for each link without a slot, by its id, in this period and the one before.
    crowd: [u64; 2],
    crowd_age_s: T,
}

impl<T: Real> Links<T> {
    pub fn new() -> Self {
        Self { slots: [None; SLOTS], crowd: [0; 2], crowd_age_s: T::zero() }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Link<T>> + Clone {
        self.slots.iter().flatten()
    }

    pub fn age(&mut self, elapsed_s: T) {
        for slot in &mut self.slots {
            slot.take_if(|link| {
                link.age_s += elapsed_s;
                link.age_s > T::of(EXPIRY_S)
            });
        }
        self.crowd_age_s += elapsed_s;
        if self.crowd_age_s > T::of(IDLE_S) {
            (self.crowd, self.crowd_age_s) = ([0, self.crowd[0]], T::zero());
        }
    }

    pub fn find(&self, id: u16, kind: Kind) -> Option<usize> {
        self.slots
            .iter()
            .position(|slot| slot.as_ref().is_some_and(|l| l.id == id && l.kind == kind))
    }

    /// Gives a new link a free slot, else an idle link's, else that of a much vaguer tag. Failing
    /// that, it joins the crowd.
    pub fn admit(&mut self, anchor: &Anchor<T>, kind: Kind, value: T) -> Option<usize> {
        let yields = |link: &Link<T>| {
            link.age_s > T::of(IDLE_S)
                || link.is_tag() && (!anchor.is_tag || link.sigma > T::of(3.0) * anchor.sigma_m)
        };
        let free = self.slots.iter().position(Option::is_none);
        let slot = free.or_else(|| self.slots.iter().position(|s| s.as_ref().is_some_and(yields)));
        let Some(slot) = slot else {
            self.crowd[0] |= 1 << (anchor.id % 61);
            return None;
        };
        self.slots[slot] = Some(Link {
            position: anchor.position_m,
            sigma: anchor.sigma_m,
            value,
            weight: T::zero(),
            age_s: T::zero(),
            kind,
            id: anchor.id,
            flags: if anchor.is_tag { TAG } else { 0 },
        });
        Some(slot)
    }

    /// A low count of the links without a slot, which errs towards a wider radius.
    pub fn crowd_size(&self) -> u32 {
        (self.crowd[0] | self.crowd[1]).count_ones().max(1)
    }
}
