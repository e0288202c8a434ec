//! In which draws each link works.
//!
//! A link's shadowing is the sum of three normal amounts: its own, and one for each end, which all
//! of that node's links share. Each is a stretch of one long shuffled list, so none is stored.

use alloc::vec::Vec;
use core::f64::consts::SQRT_2;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::odds::Prospect;

/// Amounts are whole numbers of these parts of a deviation, and are cut off at so many deviations.
const UNITS_PER_DEVIATION: f64 = 1024.0;
const MOST_DEVIATIONS: f64 = 6.0;
/// Two of a network's stretches start at the same place this seldom.
const STARTS: usize = 1 << 17;

pub(super) struct Shadows {
    words: usize,
    seed: u64,
    of_links: Vec<i16>,
    of_nodes: Vec<i16>,
}

impl Shadows {
    /// `shared` is the part of the variance that belongs to a link's two ends together.
    pub fn new(words: usize, shared: f64, seed: u64) -> Self {
        let mut normals = normal_quantiles(STARTS + 64 * words);
        normals.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let scaled = |variance: f64| {
            let deviation = libm::sqrt(variance);
            normals.iter().map(|&normal| (f64::from(normal) * deviation) as i16).collect()
        };
        Self { words, seed, of_links: scaled(1.0 - shared), of_nodes: scaled(shared / 2.0) }
    }

    /// The same pair of nodes always gets the same generator, and so does a node paired with itself.
    fn rng(&self, [a, b]: [u32; 2]) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(self.seed << 48 ^ u64::from(a) << 24 ^ u64::from(b))
    }

    /// Appends a bit for each draw.
    pub fn draw(&self, link: &Prospect, into: &mut Vec<u64>) {
        let start = |rng: &mut Xoshiro256PlusPlus| rng.next_u64() as usize % STARTS;
        let mut rng = self.rng(link.ends);
        let own = &self.of_links[start(&mut rng)..];
        let [a, b] = link.ends.map(|end| &self.of_nodes[start(&mut self.rng([end, end]))..]);
        let worst = (-link.margin_deviations * UNITS_PER_DEVIATION) as i16;
        let delivery = (link.delivery * (1u64 << 32) as f64) as u64;
        let stretches = own.as_chunks().0.iter().zip(a.as_chunks().0).zip(b.as_chunks().0);
        for ((own, a), b) in stretches.take(self.words) {
            into.push(strong_enough([own, a, b], worst) & coins(delivery, &mut rng));
        }
    }
}

/// `count` amounts in rising order, as close to a normal distribution as so many can be.
fn normal_quantiles(count: usize) -> Vec<i16> {
    let most = (MOST_DEVIATIONS * UNITS_PER_DEVIATION) as i16;
    let mut amounts = Vec::with_capacity(count);
    for amount in -most..=most {
        let edge = (f64::from(amount) + 0.5) / UNITS_PER_DEVIATION;
        let share_below = 0.5 * libm::erfc(-edge / SQRT_2);
        amounts.resize(libm::round(share_below * count as f64) as usize, amount);
    }
    amounts.resize(count, most);
    amounts
}

/// A bit for each of 64 draws whose amounts sum to `worst` or more.
fn strong_enough([own, a, b]: [&[i16; 64]; 3], worst: i16) -> u64 {
    // First a byte for each, which the compiler can do many at a time.
    let mut bytes = [0; 64];
    for draw in 0..64 {
        bytes[draw] = u8::from(own[draw].wrapping_add(a[draw]).wrapping_add(b[draw]) >= worst);
    }
    let eights = bytes.as_chunks().0.iter().enumerate();
    eights.fold(0, |bits, (at, &eight)| bits | u64::from_le_bytes(eight) << at)
}

/// 64 coins that each come up with a chance of `chance` in 2³². Each is a random number compared with
/// it from the top bit down, which settles half of the open ones at each step.
fn coins(chance: u64, rng: &mut Xoshiro256PlusPlus) -> u64 {
    if chance >> 32 != 0 {
        return u64::MAX;
    }
    let (mut heads, mut open) = (0, u64::MAX);
    for bit in (0..32).rev() {
        let settled = open & rng.next_u64();
        heads |= settled & 0u64.wrapping_sub(chance >> bit & 1);
        open &= !settled;
        if open == 0 {
            break;
        }
    }
    heads
}
