//! What a column of times means as a whole: its unit, and where midnight passes.

use super::column::Column;
use super::date::Orders;
use super::grid::Grid;
use super::number::{self, DecimalMarks};
use super::options::Options;
use super::setback;
use super::time;
use super::unit::{MICROSECONDS, MILLISECONDS, NANOSECONDS, SECONDS, Unit};

const HOUR_S: f64 = 3600.0;
const DAY_S: f64 = 24.0 * HOUR_S;
/// A clock that goes back this far between rows has passed midnight. Rows out of order pass it the
/// other way only within an hour.
const MIDNIGHT_JUMP_S: f64 = 18.0 * HOUR_S;
/// As seconds since 1970 this is the year 5138, and as milliseconds 1973.
const EPOCH_MS_FROM: f64 = 1e11;
/// Under this, seconds count from a start rather than from 1970.
const EPOCH_S_FROM: f64 = 1e8;
/// The years 2000 to 2064 as a spreadsheet counts days.
const SERIAL_DAYS: std::ops::Range<f64> = 36_526.0..60_000.0;

pub struct Timeline {
    /// Of its plain numbers, if it has any.
    pub unit: Option<Unit>,
    /// The first row whose time cannot stand on one line with most of the others.
    pub stray_line: Option<usize>,
    /// The lines at which the day changes, and the day from there on.
    days: Vec<(u32, i32)>,
    first_day: i32,
    /// Of the dates in it, or beside it.
    pub orders: Orders,
}

/// Times of different kinds have different zeros.
#[derive(Clone, Copy)]
enum Kind {
    /// Seconds or `h:mm:ss` from some start.
    Elapsed,
    /// Seconds since 1970, or a date.
    Epoch,
    EpochMs,
    EpochUs,
    EpochNs,
}

impl Kind {
    fn of(number: f64) -> Self {
        match number.abs() / EPOCH_MS_FROM {
            1e6.. => Self::EpochNs,
            1e3.. => Self::EpochUs,
            1.0.. => Self::EpochMs,
            _ if number.abs() >= EPOCH_S_FROM => Self::Epoch,
            _ => Self::Elapsed,
        }
    }
}

#[derive(Default)]
struct Numbers {
    count: usize,
    range: Option<(f64, f64)>,
    has_fractions: bool,
    previous: Option<f64>,
    least_step: Option<f64>,
}

impl Numbers {
    fn add(&mut self, value: f64) {
        let (least, most) = self.range.unwrap_or((value, value));
        self.range = Some((least.min(value), most.max(value)));
        self.count += 1;
        self.has_fractions |= value.fract() != 0.0;
        let step = self.previous.replace(value).map(|previous| (value - previous).abs());
        self.least_step =
            step.filter(|&step| step > 0.0).into_iter().chain(self.least_step).reduce(f64::min);
    }

    /// The unit that they look more like than seconds.
    fn suspected_unit(&self) -> Option<(&'static str, &'static str)> {
        let ((least, most), least_step) = (self.range?, self.least_step?);
        let mean_step = (most - least) / (self.count - 1) as f64;
        if !self.has_fractions && most < EPOCH_S_FROM && (mean_step >= 20.0 || least_step >= 50.0) {
            Some(("milliseconds", "ms"))
        } else {
            (SERIAL_DAYS.contains(&least) && most - least < 1.0 && mean_step < 1e-3)
                .then_some(("a spreadsheet's days", "d"))
        }
    }
}

impl Timeline {
    /// The `names` are the columns that say whose time each row has.
    pub fn new(grid: &Grid, column: Column, names: &[Column], marks: DecimalMarks) -> Self {
        let (mut numbers, mut kinds) = (Numbers::default(), [(0, 0); 5]);
        let (mut has_clock_times, mut previous, mut goes_back) = (false, f64::MIN, false);
        let dates = grid.records().map(|row| row.cell(column.date.unwrap_or(column.index)));
        let orders = Orders::of(dates);
        let parse_date = |cell: &str| time::parse_iso(cell).or_else(|| orders.parse(cell)?.ok());
        for row in grid.records() {
            let cell = row.cell(column.index);
            let (value, kind) = if let Some(seconds) = time::parse_clock(cell) {
                has_clock_times = true;
                (seconds, Kind::Elapsed)
            } else if let Ok(value) = number::parse(cell, marks) {
                numbers.add(value);
                (value, Kind::of(value))
            } else if let Some(seconds) = parse_date(cell) {
                (seconds, Kind::of(seconds.min(EPOCH_MS_FROM - 1.0)))
            } else {
                continue;
            };
            goes_back |= value < std::mem::replace(&mut previous, value);
            let (count, first_line) = &mut kinds[kind as usize];
            (*count, *first_line) = (*count + 1, if *count == 0 { row.line } else { *first_line });
        }
        let usual = (0..kinds.len()).rev().max_by_key(|&kind| kinds[kind].0).unwrap_or_default();
        let is_stated = Options::get().unit(column.name).is_some()
            || column.unit.is_some_and(|unit| unit != SECONDS);
        let by_size = [SECONDS, SECONDS, MILLISECONDS, MICROSECONDS, NANOSECONDS];
        let strays =
            (0..kinds.len()).filter(|&kind| kinds[kind].0 > 0 && by_size[kind] != by_size[usual]);
        let mut timeline = Self {
            unit: (numbers.count > 0)
                .then_some(column.unit.filter(|_| is_stated).unwrap_or(by_size[usual])),
            stray_line: strays.map(|kind| kinds[kind].1).min().filter(|_| !is_stated),
            days: Vec::new(),
            first_day: 0,
            orders: orders.clone(),
        };
        if let [elapsed @ (1.., _), epoch @ (1.., _), ..] = kinds
            && !is_stated
        {
            grid.warn_at(
                elapsed.min(epoch).1,
                "some times count from 1970 and others do not, so they are years apart",
            );
        }
        if let Some((name, symbol)) = numbers.suspected_unit().filter(|_| !is_stated) {
            let flag = format!("--unit {}=", column.name);
            grid.note(format_args!("the times are read as seconds, but look like {name}; give {flag}{symbol} or {flag}s"));
        }
        if has_clock_times && column.date.is_none() {
            timeline.follow_days(grid, column);
        }
        let parse = |cell: &str| {
            let plain = || number::parse(cell, marks).ok().or_else(|| parse_date(cell));
            time::parse_clock(cell).or_else(plain)
        };
        let passes_midnight = column.date.is_some() && has_clock_times || !timeline.days.is_empty();
        if goes_back
            && !passes_midnight
            && !names.is_empty()
            && let Some(line) = setback::find(grid, column, names, parse)
        {
            grid.warn_at(
                line,
                "time goes back and runs on from there, and the rows are put in order of time; \
                 if a clock was restarted or put back, split the file here",
            );
        }
        timeline
    }

    fn follow_days(&mut self, grid: &Grid, column: Column) {
        let clock_times = || {
            grid.records()
                .filter_map(|row| Some((row.line, time::parse_clock(row.cell(column.index))?)))
        };
        // A stopwatch goes past 24 hours, and knows no midnight.
        if clock_times().any(|(_, seconds)| seconds >= DAY_S + 1.0) {
            return;
        }
        let (mut day, mut previous, mut doubtful) = (0, None, None);
        for (line, seconds) in clock_times() {
            let jump_s = seconds - previous.replace(seconds).unwrap_or(seconds);
            if jump_s <= -MIDNIGHT_JUMP_S || jump_s >= DAY_S - HOUR_S {
                day -= jump_s.signum() as i32;
                self.first_day = self.first_day.min(day);
                self.days.push((line as u32, day));
            } else if jump_s >= DAY_S / 2.0 && day > 0 {
                // That evening, or the one before, as in a log that is grouped by node.
                self.stray_line.get_or_insert(line);
            } else if jump_s <= -HOUR_S {
                doubtful.get_or_insert(line);
            }
        }
        if let Some((line, _)) = self.days.first() {
            grid.note(format_args!(
                "the clock passes midnight at line {line}, and time is read as going on"
            ));
        }
        if let Some(line) = doubtful {
            grid.warn_at(
                line,
                "the clock goes back, and is read as the same day; for another day, give dates too",
            );
        }
    }

    /// The seconds from the first midnight to the one before this line's clock time.
    pub fn midnight_s(&self, line: usize) -> f64 {
        let changes = &self.days[..self.days.partition_point(|&(from, _)| from as usize <= line)];
        f64::from(changes.last().map_or(0, |&(_, day)| day) - self.first_day) * DAY_S
    }
}
