//! The simulator's options and scenarios, from Python's values.

use breadcrumb_core::Config;
use breadcrumb_core::sim::{Fire, Options, Place, Propagation, Scenario, Trace};
use linkest::PowerConfig;
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::crates::links::possible_level;
use crate::glue::columns::Dict;
use crate::glue::errors::{OrRaise, choose, refusal};
use crate::glue::input::Any;
use crate::glue::settings::{Settings, from_preset, settings, show_whole};
use crate::glue::values::{child, parse, read};

settings!(Options {
    encrypted, destroy, jam_probability, dud_probability, evacuate_at_s, capture, pace_m_per_s,
    orders, maydays,
} { config, propagation, fires });
settings!(Propagation { exponent, wall_db, floor_db, shadowing_db, fading_db } {});
settings!(Config {
    pan_id, drop, coordination, probe_interval_ms, shared_probes, confirmed_delivery, ack_wait_ms,
    max_frame_len, low_stock,
} { power });

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct FireFields {
    place: Place,
    radius_m: f64,
    at_s: f64,
}

impl Settings for Vec<Fire> {
    fn show(&self) -> PyResult<Value> {
        let fields = |fire: &Fire| FireFields {
            place: fire.place,
            radius_m: fire.radius_m,
            at_s: fire.at_s,
        };
        self.iter().map(|fire| show_whole(&fields(fire))).collect()
    }

    fn change(&mut self, path: &str, changes: Value) -> PyResult<()> {
        let fires: Vec<FireFields> = parse(path, changes)?;
        *self = fires.iter().map(|fire| Fire::new(fire.place, fire.radius_m, fire.at_s)).collect();
        Ok(())
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PowerFields {
    levels_dbm: Vec<i8>,
    low: f64,
    high: f64,
}

/// Its fields are private, so it shows as `None`, which keeps the preset's.
impl Settings for PowerConfig {
    fn show(&self) -> PyResult<Value> {
        Ok(Value::Null)
    }

    fn change(&mut self, path: &str, changes: Value) -> PyResult<()> {
        if let Some(PowerFields { levels_dbm, low, high }) = parse(path, changes)? {
            let (low, high) = (
                possible_level(&child(path, "low"), low)?,
                possible_level(&child(path, "high"), high)?,
            );
            // Firmware keeps the levels in flash; here their few bytes are leaked.
            *self = Self::new(levels_dbm.leak(), low, high).or_raise_at(path)?;
        }
        Ok(())
    }
}

pub fn options(preset: &str, settings: Option<&Dict<'_>>) -> PyResult<Options> {
    let published = |config| {
        let mut options = Options::published();
        options.config = config;
        options
    };
    let presets = [
        ("recommended", Options::default()),
        ("published", Options::published()),
        ("published_adaptive", published(Config::published_adaptive())),
        ("nist", published(Config::nist())),
    ];
    let options = from_preset(&presets, preset, settings)?;
    // The simulator would take the nearest possible value without a word.
    for (name, chance) in
        [("jam_probability", options.jam_probability), ("dud_probability", options.dud_probability)]
    {
        if !(0.0..=1.0).contains(&chance) {
            return Err(refusal(format_args!("{name} must be from 0 to 1")));
        }
    }
    if options.evacuate_at_s.is_some_and(|at_s| at_s < 0.0) {
        return Err(refusal("evacuate_at_s must not be negative"));
    }
    Ok(options)
}

pub fn trace(name: &str) -> PyResult<Trace> {
    use Trace::{Bm, Outdoor, Peel, Solo, Srp};
    choose(
        "the trace",
        name,
        &[("bm", Bm), ("srp", Srp), ("peel", Peel), ("solo", Solo), ("outdoor", Outdoor)],
    )
}

pub fn scenario(scenario: &Any<'_>) -> PyResult<Scenario> {
    match scenario.extract::<String>() {
        Ok(name) => trace(&name).map(Scenario::trace),
        Err(_) => read("scenario", scenario),
    }
}
