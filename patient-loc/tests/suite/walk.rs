//! Made-up radios for the tracker's tests.

use patient_loc::{Anchor, Estimate, Measurement, Point2, Point3, Tracker};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub const SQUARE: [(f32, f32); 4] = [(0.0, 0.0), (60.0, 0.0), (60.0, 50.0), (0.0, 50.0)];

pub struct Noise(pub Xoshiro256PlusPlus);

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn within(&mut self, most: f32) -> f32 {
        self.0.random::<f32>() * most
    }

    pub fn normal(&mut self, sigma: f32) -> f32 {
        ((0..12).map(|_| self.0.random::<f32>()).sum::<f32>() - 6.0) * sigma
    }
}

pub fn anchors(places: &[(f32, f32)]) -> Vec<Anchor> {
    (0..).zip(places).map(|(id, &(x, y))| Anchor::new(id, Point3::new(x, y, 0.0))).collect()
}

pub fn error(estimate: Estimate, (x, y): (f32, f32)) -> f32 {
    (estimate.position_m.x - x).hypot(estimate.position_m.y - y)
}

pub fn distance(anchor: &Anchor, (x, y): (f32, f32)) -> f32 {
    error(Estimate::new(Point2::new(x, y), 0.0), (anchor.position_m.x, anchor.position_m.y))
        .hypot(anchor.position_m.z)
}

/// A loop inside [`SQUARE`] at 1.2 m/s.
pub fn circuit(time_s: f32) -> (f32, f32) {
    (30.0 + 15.0 * (0.08 * time_s).cos(), 25.0 + 15.0 * (0.08 * time_s).sin())
}

/// Each second's error and radius.
pub struct Track(pub Vec<(f32, f32)>);

impl Track {
    pub fn mean_error(&self, from_s: usize) -> f32 {
        let errors = &self.0[from_s..];
        errors.iter().map(|row| row.0).sum::<f32>() / errors.len() as f32
    }

    pub fn coverage(&self) -> f32 {
        self.0.iter().filter(|(error, radius)| error <= radius).count() as f32 / self.0.len() as f32
    }
}

/// Reads each anchor in turn, once a second. `read` gets the anchor and the true distance.
pub fn walk(
    tracker: &mut Tracker,
    anchors: &[Anchor],
    seconds: std::ops::Range<u64>,
    path: impl Fn(f32) -> (f32, f32),
    mut read: impl FnMut(&Anchor, f32) -> Measurement,
) -> Track {
    let rows = seconds.map(|second| {
        for (turn, anchor) in (0..).zip(anchors) {
            let now_ms = second * 1000 + turn * 1000 / anchors.len() as u64;
            let reading = read(anchor, distance(anchor, path(now_ms as f32 / 1000.0)));
            tracker.handle_reading(now_ms, anchor, reading);
        }
        let estimate = tracker.estimate(second * 1000 + 999);
        (error(estimate, path(second as f32 + 0.999)), estimate.radius_m)
    });
    Track(rows.collect())
}

pub fn ranges(seed: u64, sigma_m: f32) -> impl FnMut(&Anchor, f32) -> Measurement {
    let mut noise = Noise::new(seed);
    move |_, distance| Measurement::RangeM(distance + noise.normal(sigma_m))
}

/// Each anchor has an offset of its own.
pub fn strengths(seed: u64) -> impl FnMut(&Anchor, f32) -> Measurement {
    let mut noise = Noise::new(seed);
    let offsets: [f32; 16] = std::array::from_fn(|_| noise.normal(2.5));
    move |anchor, distance| {
        let mean = -52.0 - 22.0 * distance.log10() + offsets[usize::from(anchor.id)];
        Measurement::RssiDbm(mean + noise.normal(4.0))
    }
}
