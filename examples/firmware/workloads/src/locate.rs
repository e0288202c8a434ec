//! `patient-loc`'s filters in `f32`, on a tag that walks.

use core::hint::black_box;

use patient_loc::published::{self, Impl, Neighbour, Upl};
use patient_loc::{Anchor, Config, Estimate, Measurement, Point2, Point3, Tracker};
use rand::SeedableRng;
use rand::rngs::Xoshiro128PlusPlus;

use crate::bench::{measure, next_step_ms, send_u32, take, take_f32};

fn take_neighbours<const N: usize>() -> [Neighbour; N] {
    core::array::from_fn(|_| Neighbour {
        position_m: Point2::new(take_f32(), take_f32()),
        closeness: take_f32(),
        range_m: take_f32(),
    })
}

fn send_estimate(estimate: Estimate) {
    for value in [estimate.position_m.x, estimate.position_m.y, estimate.radius_m] {
        send_u32(value.to_bits());
    }
}

/// IMPL with 50 samples and 20 neighbours.
pub fn impl_filter() -> Option<()> {
    let mut filter = Impl::<f32, 50>::new(black_box(published::Config::default())).ok()?;
    let mut rng = Xoshiro128PlusPlus::from_seed(take());
    while next_step_ms().is_some() {
        let neighbours = take_neighbours::<20>();
        send_estimate(measure("step", || filter.step(black_box(&neighbours[..]), &mut rng)));
    }
    Some(())
}

/// UPL with 50 neighbours.
pub fn upl() -> Option<()> {
    let mut filter = Upl::<f32>::new(black_box(published::Config::default())).ok()?;
    while next_step_ms().is_some() {
        let neighbours = take_neighbours::<50>();
        send_estimate(measure("step", || filter.step(black_box(&neighbours[..]))));
    }
    Some(())
}

/// The default tracker, started afresh for each of several sites.
pub fn tracker() -> Option<()> {
    while next_step_ms().is_some() {
        let mut tracker = Tracker::<f32>::new(black_box(Config::default())).ok()?;
        while let Some(now_ms) = next_step_ms() {
            let [id, is_tag, is_rssi] = take();
            let mut anchor = Anchor::new(id.into(), Point3::new(take_f32(), take_f32(), 0.0));
            anchor.is_tag = is_tag != 0;
            let value = take_f32();
            let reading =
                if is_rssi != 0 { Measurement::RssiDbm(value) } else { Measurement::RangeM(value) };
            measure("reading", || tracker.handle_reading(now_ms, &anchor, reading));
            send_estimate(measure("estimate", || tracker.estimate(now_ms)));
        }
    }
    Some(())
}
