//! `rescuenet locate`: a tag's track from a recording.

mod demo;
mod filters;
mod incident;
mod recording;
mod study;

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use patient_loc::{LocalFrame, Point2, Wgs84};

pub use demo::demo;
pub use study::reproduce;

use crate::{output, parallel};
use recording::Recording;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// Table of time_s, node, and range_m or rssi_dbm; - for standard input
    #[arg(value_name = "OBS")]
    readings: PathBuf,
    /// Table of node, x_m, y_m, and optionally z_m and sigma_m (the error of the position)
    #[arg(long, value_name = "F")]
    anchors: PathBuf,
    /// The recommended tracker, or one of the paper's filters
    #[arg(long = "method", visible_alias = "filter", value_name = "METHOD", value_enum, default_value_t = Filter::Default)]
    filter: Filter,
    /// The tag's top speed, in m/s
    #[arg(long, value_name = "V", default_value_t = 5.0)]
    max_speed: f32,
    /// The error of one reading: metres for ranges, dB for signal strength [default: 1 m, 6 dB]
    #[arg(long, value_name = "S")]
    sigma: Option<f32>,
    /// The mean of measured minus true range, in metres
    #[arg(long, value_name = "B", default_value_t = 0.0)]
    bias: f32,
    /// The signal strength at 1 m, in dBm, if it has been measured
    #[arg(long, value_name = "P", requires = "exponent")]
    rssi_at_1m: Option<f32>,
    /// The path-loss exponent that goes with it
    #[arg(long, value_name = "N", requires = "rssi_at_1m")]
    exponent: Option<f32>,
    /// The tag's height in metres, on the scale of the anchors' z_m
    #[arg(long, value_name = "H", default_value_t = 1.0)]
    tag_height: f64,
    /// How far a radio is heard, in metres, for impl and msl [default: the anchors' extent]
    #[arg(long, value_name = "R")]
    radio_range: Option<f32>,
    /// Where x = y = 0 is, with x east and y north; adds lat and lon columns
    #[arg(long, value_name = "LAT,LON", value_parser = parse_origin, allow_hyphen_values = true)]
    origin: Option<LocalFrame>,
    /// Leave out readings from nodes that are not in the anchors' table
    #[arg(long)]
    skip_unknown: bool,
    /// Seed of impl and msl
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Filter {
    #[value(name = "recommended", alias = "default")]
    Default,
    Impl,
    Upl,
    Msl,
}

fn parse_origin(text: &str) -> Result<LocalFrame> {
    let (lat, lon) = text.split_once(',').context("write it as LAT,LON, such as 49.01,8.40")?;
    Ok(LocalFrame::new(Wgs84 { lat_deg: lat.trim().parse()?, lon_deg: lon.trim().parse()? })?)
}

impl Args {
    fn check(&self) -> Result<()> {
        for (flag, value, least) in [
            ("--max-speed", Some(self.max_speed), 0.0),
            ("--sigma", self.sigma, 0.001),
            ("--bias", Some(self.bias), -1e4),
            ("--tag-height", Some(self.tag_height as f32), -1e4),
            ("--radio-range", self.radio_range, 0.001),
        ] {
            if value.is_some_and(|value| !(least..=1e4).contains(&value)) {
                bail!("{flag} must be from {least} to 10000");
            }
        }
        if self.readings.as_os_str() == "-" && self.anchors.as_os_str() == "-" {
            bail!("only one of the two tables can come from standard input");
        }
        Ok(())
    }

    pub fn run(self) -> Result<()> {
        self.check()?;
        let recording = Recording::read(&self)?;
        let mut filter = filters::build(&self, &recording)?;
        let header = ["time_s", "x_m", "y_m", "radius_m", "lat", "lon"];
        let mut csv = output::Csv::new(&header[..if self.origin.is_some() { 6 } else { 4 }])?;
        let bar = parallel::progress("Tracking", recording.seconds());
        let mut ahead = &recording.readings[..];
        for second in 1..=recording.seconds() {
            let (now_ms, past);
            now_ms = second * 1000;
            (past, ahead) =
                ahead.split_at(ahead.partition_point(|reading| reading.time_ms <= now_ms));
            let estimate = filter(now_ms, past);
            let place: Point2<f64> = recording.centre_m + estimate.position_m.coords.map(f64::from);
            let mut cells = vec![(recording.start_s + second as i64).to_string()];
            cells.extend([place.x, place.y, estimate.radius_m.into()].map(|m| format!("{m:.3}")));
            if let Some(frame) = &self.origin {
                let place =
                    frame.to_wgs84(place).context("the track is over 1,000 km from --origin")?;
                cells.extend([place.lat_deg, place.lon_deg].map(|degrees| format!("{degrees:.7}")));
            }
            csv.row(&cells)?;
            bar.inc(1);
        }
        bar.finish_and_clear();
        csv.finish()
    }
}
