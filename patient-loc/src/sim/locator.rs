//! The four methods behind one interface.

use std::boxed::Box;

use super::{Generator, Scenario, channel};
use crate::error::ConfigError;
use crate::geometry::Estimate;
use crate::published::{self, Impl, Msl, Neighbour, Upl};
use crate::tracker::{Anchor, Config, Measurement, Sensor, Tracker};

/// What runs on the tags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Method {
    /// The recommended [`Tracker`].
    Tracker,
    /// [`Impl`].
    Impl,
    /// [`Upl`].
    Upl,
    /// [`Msl`].
    Msl,
}

/// What one tag hears in one step.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Round<'a> {
    /// The time of the step.
    pub now_ms: u64,
    /// The nodes that it ranged to, less those whose closeness is not finite.
    pub first_hop: &'a [Neighbour],
    /// The same nodes as `first_hop`.
    pub anchors: &'a [Anchor],
    /// Their neighbours that it cannot hear; empty unless the filter wants them.
    pub second_hop: &'a [Neighbour],
}

/// A filter of your own, for [`Simulation::with_filters`](super::Simulation::with_filters).
pub trait Filter: Send {
    /// The new estimate, and the closeness to tell other tags: above 0, and lower is surer.
    fn locate(&mut self, round: &Round) -> (Estimate, f32);

    /// Whether to fill [`Round::second_hop`], which is slow.
    fn wants_second_hop(&self) -> bool {
        false
    }
}

pub trait Locator: Send {
    /// The new estimate and closeness.
    fn locate(&mut self, round: &Round, rng: &mut Generator) -> (Estimate, f32);
}

pub struct Plugged<F>(pub F);

impl<F: Filter> Locator for Plugged<F> {
    fn locate(&mut self, round: &Round, _: &mut Generator) -> (Estimate, f32) {
        self.0.locate(round)
    }
}

impl Locator for Tracker {
    fn locate(&mut self, round: &Round, _: &mut Generator) -> (Estimate, f32) {
        for (anchor, neighbour) in round.anchors.iter().zip(round.first_hop) {
            self.handle_reading(round.now_ms, anchor, Measurement::RangeM(neighbour.range_m));
        }
        let estimate = self.estimate(round.now_ms);
        (estimate, estimate.radius_m)
    }
}

impl<const N: usize> Locator for Impl<f32, N> {
    fn locate(&mut self, round: &Round, rng: &mut Generator) -> (Estimate, f32) {
        (self.step(round.first_hop, rng), self.closeness())
    }
}

impl<const N: usize> Locator for Msl<f32, N> {
    fn locate(&mut self, round: &Round, rng: &mut Generator) -> (Estimate, f32) {
        (self.step(round.first_hop, round.second_hop, rng), self.closeness())
    }
}

impl Locator for Upl {
    fn locate(&mut self, round: &Round, _: &mut Generator) -> (Estimate, f32) {
        (self.step(round.first_hop), self.closeness())
    }
}

pub fn build(method: Method, scenario: &Scenario) -> Result<Box<dyn Locator>, ConfigError> {
    let config = published::Config {
        site: scenario.site(),
        radio_range_m: scenario.radio_range_m,
        max_step_m: scenario.max_speed_m_s,
        margin_m: scenario.margin_m,
        calibration: channel::range_error(),
        ..published::Config::published()
    };
    match (method, scenario.samples) {
        (Method::Tracker, _) => {
            let persistent_share = channel::persistent_share();
            Ok(Box::new(Tracker::new(Config {
                site: config.site,
                max_speed_m_s: scenario.max_speed_m_s,
                range: Sensor { persistent_share, ..Sensor::calibrated_range(config.calibration) },
                ..Config::default()
            })?))
        }
        (Method::Upl, _) => Ok(Box::new(Upl::new(config)?)),
        (_, 5) => sampled::<5>(method, config),
        (_, 10) => sampled::<10>(method, config),
        (_, 20) => sampled::<20>(method, config),
        (_, 30) => sampled::<30>(method, config),
        (_, 50) => sampled::<50>(method, config),
        (_, 100) => sampled::<100>(method, config),
        (_, 200) => sampled::<200>(method, config),
        _ => Err(ConfigError { setting: "samples", requirement: "5, 10, 20, 30, 50, 100 or 200" }),
    }
}

fn sampled<const N: usize>(
    method: Method,
    config: published::Config,
) -> Result<Box<dyn Locator>, ConfigError> {
    Ok(match method {
        Method::Msl => Box::new(Msl::<f32, N>::new(config)?),
        _ => Box::new(Impl::<f32, N>::new(config)?),
    })
}
