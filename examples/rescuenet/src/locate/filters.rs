//! The four filters, set up from the command line.

use std::collections::BTreeMap;
use std::f32::consts::LN_10;

use anyhow::{Context, Result};
use patient_loc::published::{self, Impl, Msl, Neighbour, Upl};
use patient_loc::{
    Anchor, Area, Calibration, Config, Diagnosis, Estimate, Measurement, PathLoss, Point2, Sensor,
    Tracker,
};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::anchors::Anchors;
use super::args::{Args, Filter};

/// The site of a few close anchors still reaches this far each way.
const LEAST_REACH_M: f32 = 10.0;

/// The published filters learn nothing, so without a fitted model they get free space and this σ.
const FREE_SPACE: (f32, f32) = (-59.0, 2.0);
const PUBLISHED_SIGMA_DB: f32 = 6.0;

/// A reading and its time.
pub type Heard = (u64, Anchor, Measurement);
/// Takes the readings of the second that ends at the given time.
pub type Step = Box<dyn FnMut(u64, &[Heard]) -> (Estimate, Option<Diagnosis>)>;

pub fn build(args: &Args, anchors: &Anchors, has_ranges: bool) -> Result<Step> {
    let model =
        args.rssi_at_1m.zip(args.exponent).map(|(power, exponent)| PathLoss::new(power, exponent));
    let model = model.transpose().context("--rssi-at-1m and --exponent")?;
    let mut config = Config::default();
    config.max_speed_m_s = args.max_speed;
    config.range.offset = args.bias;
    config.rssi = model.map_or(config.rssi, Sensor::calibrated_rssi);
    let sensor = if has_ranges { &mut config.range } else { &mut config.rssi };
    sensor.sigma = args.sigma.unwrap_or(sensor.sigma);
    // Ranges that noisy may be as biased.
    config.range.offset_sigma = config.range.offset_sigma.max(config.range.sigma);

    let model = model.map_or_else(|| PathLoss::new(FREE_SPACE.0, FREE_SPACE.1), Ok)?;
    let paper = published_config(args, anchors, &model, has_ranges.then_some(config.range.sigma));
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(args.seed);
    Ok(match args.filter {
        Filter::Default => {
            let mut tracker = Tracker::new(config)?;
            Box::new(move |now_ms, readings| {
                for (time_ms, anchor, measurement) in readings {
                    tracker.handle_reading(*time_ms, anchor, *measurement);
                }
                let diagnosis = tracker.diagnose(now_ms);
                (
                    diagnosis
                        .as_ref()
                        .map_or_else(|| tracker.estimate(now_ms), |found| found.estimate),
                    diagnosis,
                )
            })
        }
        Filter::Impl => {
            let mut filter = Impl::<f32>::new(paper)?;
            Box::new(move |_, readings| {
                (filter.step(&neighbours(readings, &model), &mut rng), None)
            })
        }
        Filter::Upl => {
            let mut filter = Upl::new(paper)?;
            Box::new(move |_, readings| (filter.step(&neighbours(readings, &model)), None))
        }
        Filter::Msl => {
            let mut filter = Msl::<f32>::new(paper)?;
            Box::new(move |_, readings| {
                (filter.step(&neighbours(readings, &model), &[], &mut rng), None)
            })
        }
    })
}

fn published_config(
    args: &Args,
    anchors: &Anchors,
    model: &PathLoss,
    range_sigma_m: Option<f32>,
) -> published::Config {
    let reach_m = anchors.reach_m().max(LEAST_REACH_M);
    let mut paper = published::Config::published();
    paper.site = Area::around(Point2::origin(), 1.2 * reach_m);
    paper.radio_range_m = args.radio_range.unwrap_or(2.0 * reach_m);
    paper.max_step_m = args.max_speed;
    // The paper has one σ in metres, so dB are converted at a typical distance.
    let from_rssi =
        reach_m * LN_10 * args.sigma.unwrap_or(PUBLISHED_SIGMA_DB) / (10.0 * model.exponent());
    let sigma_m = range_sigma_m.unwrap_or(from_rssi.max(0.01));
    paper.calibration = Calibration { bias_m: args.bias, sigma_m };
    paper
}

/// One level range for each anchor heard: the last range, or that of the mean signal strength.
fn neighbours(readings: &[Heard], model: &PathLoss) -> Vec<Neighbour> {
    let mut heard = BTreeMap::new();
    for (_, anchor, measurement) in readings {
        let (_, range_m, strengths) =
            heard.entry(anchor.id).or_insert((anchor.position_m, None, Vec::new()));
        match *measurement {
            Measurement::RangeM(latest_m) => *range_m = Some(latest_m),
            Measurement::RssiDbm(rssi_dbm) => strengths.push(rssi_dbm),
            _ => {}
        }
    }
    let neighbours = heard.into_values().map(|(place, range_m, strengths)| {
        let mean_dbm = || strengths.iter().sum::<f32>() / strengths.len() as f32;
        let slant_m = range_m.unwrap_or_else(|| model.distance_m(mean_dbm()));
        let range_m = (slant_m * slant_m - place.z * place.z).max(0.0).sqrt().copysign(slant_m);
        Neighbour { position_m: place.xy(), closeness: 0.0, range_m }
    });
    neighbours.collect()
}
