//! A recorded NMEA 0183 log.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use umf::gps::{Reader, Stats};
use umf::{Fix, Quality, UtcTime};

use super::units;
use crate::input::Text;
use crate::output;

/// How far a receiver's clock may be ahead of this machine's.
const CLOCK_SLACK_MS: i64 = 600_000;

#[derive(clap::Args, Clone)]
pub struct Date {
    /// The UTC date of the first fix, if the receiver sends no RMC or ZDA [default: by the log's last change, or the clock]
    #[arg(long = "date", value_name = "YYYY-MM-DD", value_parser = noon_of)]
    noon: Option<UtcTime>,
}

impl Date {
    pub fn noon(&self) -> Option<UtcTime> {
        self.noon
    }
}

fn noon_of(date: &str) -> Result<UtcTime> {
    units::iso_time(&format!("{date}T12:00:00Z")).context("write it like 2026-06-01")
}

/// An undated log is taken to begin within the day before it was last written.
fn half_a_day_before_last_change(path: &Path) -> UtcTime {
    let age =
        path.metadata().and_then(|file| file.modified()).ok().and_then(|time| time.elapsed().ok());
    let age_ms = age.and_then(|age| i64::try_from(age.as_millis()).ok()).unwrap_or(0);
    UtcTime::now().saturating_add_ms(-age_ms).saturating_add_ms(CLOCK_SLACK_MS - 43_200_000)
}

/// The log's valid fixes, in its order. Receivers' logs hold damaged lines, which are only noted.
pub fn read(path: &Path, date: &Date) -> Result<Vec<(Fix, Quality)>> {
    let Text { name, content } = Text::read(path)?;
    let (mut fixes, mut stats, first_damaged) = parse(&content, None);
    if fixes.is_empty() && stats.undated > 0 {
        let about = date.noon.unwrap_or_else(|| half_a_day_before_last_change(path));
        (fixes, stats, _) = parse(&content, Some(about));
        if let Some((first, _)) = fixes.first().filter(|_| date.noon.is_none()) {
            output::message(format_args!(
                "warning: {name}: the positions have no date, so the first is taken to be at {}; if it is not, give --date",
                first.time
            ));
        }
    }
    let line = first_damaged.unwrap_or_else(|| content.lines().count().max(1));
    ensure!(
        stats.sentences > 0,
        "{name}, line {}: not NMEA 0183; the file has no intact sentence like $GPRMC,…*hh",
        first_damaged.unwrap_or(1)
    );
    if stats.damaged > 0 {
        let count = stats.damaged;
        output::message(format_args!(
            "note: {name}, line {line}: skipped a damaged sentence ({count} in all)"
        ));
    }
    if stats.undated > 0 {
        let count = stats.undated;
        output::message(format_args!("note: {name}: skipped {count} positions before any date"));
    }
    if fixes.is_empty() {
        output::message(format_args!(
            "note: {name}: the receiver never had a valid fix: {}",
            stats.state_since(&Stats::default())
        ));
    }
    Ok(fixes)
}

/// The fixes, the counters and the first damaged line.
fn parse(content: &str, about: Option<UtcTime>) -> (Vec<(Fix, Quality)>, Stats, Option<usize>) {
    let (mut reader, mut fixes, mut first_damaged) = (Reader::new(), Vec::new(), None);
    about.into_iter().for_each(|about| reader.assume_time(about));
    for (number, line) in (1..).zip(content.split_inclusive('\n')) {
        let mut rest = line.as_bytes();
        fixes.extend(std::iter::from_fn(|| Some((reader.next_fix(&mut rest)?, reader.quality()))));
        first_damaged = first_damaged.or((reader.stats().damaged > 0).then_some(number));
    }
    fixes.extend(reader.finish().map(|fix| (fix, reader.quality())));
    (fixes, reader.stats(), first_damaged)
}
