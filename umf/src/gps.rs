//! Fixes from a GPS receiver's NMEA 0183 output, parsed by the [`nmea`] crate.

use chrono::{Datelike, NaiveDate, NaiveTime, Timelike};
use nmea::sentences::{parse_gga, parse_rmc, parse_zda};
use nmea::{NmeaSentence, SentenceType};

use crate::fix::{Fix, Position};
use crate::time::{Civil, DAY_MS, UtcTime};

/// The standard allows 82 characters, but precise receivers send more.
const MAX_SENTENCE_LEN: usize = 128;

/// What a [`Reader`] has seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// Sentences of any type with a good checksum.
    pub sentences: u32,
    /// Sentences cut short, with a bad or absent checksum, or with a malformed field.
    pub damaged: u32,
    /// Position sentences that say the receiver has no fix.
    pub void: u32,
    /// Positions dropped because no RMC or ZDA sentence had given a date.
    pub undated: u32,
}

/// Turns a receiver's bytes into at most one fix for each instant.
///
/// An RMC sentence gives a fix at once. A GGA sentence has no date and may yet be contradicted by
/// a void RMC, so it gives a fix only when the next instant begins, dated by the latest RMC or ZDA.
/// Void, dead-reckoned, manual and simulated positions give none.
#[derive(Clone, Debug, Default)]
pub struct Reader {
    /// From the `$` on.
    sentence: heapless::Vec<u8, MAX_SENTENCE_LEN>,
    dated: Option<UtcTime>,
    instant: Option<NaiveTime>,
    /// The instant has given its fix, or is void.
    settled: bool,
    held: Option<Position>,
    ready: heapless::Deque<Fix, 2>,
    stats: Stats,
}

impl Reader {
    /// A reader that has seen nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Consumes `input` up to the next fix. `None` means that it is all consumed.
    pub fn next_fix(&mut self, input: &mut &[u8]) -> Option<Fix> {
        while self.ready.is_empty() {
            self.push(*input.split_off_first()?);
        }
        self.ready.pop_front()
    }

    /// Call at the end of a log, after [`Self::next_fix`] has returned `None`.
    pub fn finish(&mut self) -> Option<Fix> {
        self.push(b'\n');
        self.release_held();
        self.ready.pop_front()
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    fn push(&mut self, byte: u8) {
        let started = !self.sentence.is_empty();
        if started && (matches!(byte, b'$' | b'\r' | b'\n') || self.sentence.push(byte).is_err()) {
            self.stats.damaged = self.stats.damaged.saturating_add(1);
            self.sentence.clear();
        }
        if byte == b'$' {
            let _ = self.sentence.push(byte);
        } else if let [.., b'*', _, _] = self.sentence[..] {
            let sentence = core::mem::take(&mut self.sentence);
            let counter = match checked(&sentence).and_then(|body| self.read(body)) {
                Some(()) => &mut self.stats.sentences,
                None => &mut self.stats.damaged,
            };
            *counter = counter.saturating_add(1);
        }
    }

    fn read(&mut self, body: &str) -> Option<()> {
        let field = |index| body.split(',').nth(index).unwrap_or_default();
        // A `P` marks a maker's own sentence, such as Garmin's PGRMC.
        let kind = field(0).get(2..).filter(|_| !body.starts_with('P'));
        let (message_id, shape, valid) = match kind {
            Some("RMC") => {
                let measured = !matches!(field(12), "N" | "E" | "M" | "S");
                (SentenceType::RMC, "******--*--", matches!(field(2), "A" | "D") && measured)
            }
            Some("GGA") => {
                let valid = matches!(field(6), "1" | "2" | "3" | "4" | "5" | "9");
                (SentenceType::GGA, "*****1--------", valid)
            }
            Some("ZDA") => (SentenceType::ZDA, "****--", true),
            _ => return Some(()),
        };
        if !valid {
            self.stats.void = self.stats.void.saturating_add(1);
            let time = needed_fields(body, "*-----")
                .and_then(|data| parse_zda(sentence(SentenceType::ZDA, &data)).ok()?.utc_time);
            if time.is_some() {
                self.enter(time);
                (self.held, self.settled) = (None, true);
            }
            return Some(());
        }
        let data = needed_fields(body, shape)?;
        let sentence = sentence(message_id, &data);
        match message_id {
            SentenceType::RMC => {
                let rmc = parse_rmc(sentence).ok()?;
                let position = position(rmc.lat?, rmc.lon?, field(3), field(5))?;
                self.set_date(rmc.fix_date, rmc.fix_time);
                self.hold(rmc.fix_time?, position);
                self.release_held();
            }
            SentenceType::GGA => {
                let gga = parse_gga(sentence).ok()?;
                self.hold(
                    gga.fix_time?,
                    position(gga.latitude?, gga.longitude?, field(2), field(4))?,
                );
            }
            _ => {
                let zda = parse_zda(sentence).ok()?;
                self.set_date(zda.utc_date(), zda.utc_time);
            }
        }
        Some(())
    }

    fn set_date(&mut self, date: Option<NaiveDate>, time: Option<NaiveTime>) {
        let dated = date.zip(time).and_then(|(date, time)| {
            let (year, month, day) = (date.year().unsigned_abs(), date.month(), date.day());
            let midnight = Civil { year, month, day, hour: 0, minute: 0, second: 0, milli: 0 };
            Some(UtcTime::from_civil(midnight)?.saturating_add_ms(ms_of_day(time)))
        });
        self.dated = dated.or(self.dated);
    }

    fn enter(&mut self, instant: Option<NaiveTime>) {
        if self.instant != instant {
            self.release_held();
            (self.instant, self.settled) = (instant, false);
        }
    }

    fn hold(&mut self, instant: NaiveTime, position: Position) {
        self.enter(Some(instant));
        if !self.settled {
            self.held = Some(position);
        }
    }

    fn release_held(&mut self) {
        let (Some(position), Some(instant)) = (self.held.take(), self.instant) else { return };
        self.settled = true;
        let Some(dated) = self.dated else {
            self.stats.undated = self.stats.undated.saturating_add(1);
            return;
        };
        // The nearest time with this time of day, which may lie across midnight.
        let ahead_ms = (ms_of_day(instant) - dated.unix_ms() + DAY_MS / 2).rem_euclid(DAY_MS);
        let time = dated.saturating_add_ms(ahead_ms - DAY_MS / 2);
        self.dated = Some(time);
        // One sentence releases at most two fixes, and none is read while one waits.
        let _ = self.ready.push_back(Fix { time, position });
    }
}

/// What lies between `$` and `*`, if the checksum is right.
fn checked(sentence: &[u8]) -> Option<&str> {
    let [b'$', body @ .., b'*', high, low] = sentence else { return None };
    let mut checksum = [0];
    crate::codec::text::unhex(&[*high, *low], &mut checksum)?;
    let intact = body.is_ascii() && [body.iter().fold(0, |sum, byte| sum ^ byte)] == checksum;
    core::str::from_utf8(body).ok().filter(|_| intact)
}

/// Keeps the fields marked `*`, empties those marked `-` and replaces the rest. Receivers fill the
/// fields that we do not need in ways that would make the parser refuse a good fix.
fn needed_fields(body: &str, shape: &str) -> Option<heapless::String<MAX_SENTENCE_LEN>> {
    let mut fields = body.split(',').skip(1);
    let mut data = heapless::String::new();
    for mark in shape.chars() {
        match (mark, fields.next()) {
            ('*', field) => data.push_str(field?).ok()?,
            ('-', _) => {}
            (other, _) => data.push(other).ok()?,
        }
        data.push(',').ok()?;
    }
    data.pop();
    Some(data)
}

fn sentence(message_id: SentenceType, data: &str) -> NmeaSentence<'_> {
    NmeaSentence { talker_id: "GP", message_id, data, checksum: 0 }
}

/// The parser takes the first two or three digits as degrees, wherever the point is, and lets
/// minutes have a sign, an exponent or any size. Each would put a rescuer in the wrong place.
fn position(lat_deg: f64, lon_deg: f64, lat_text: &str, lon_text: &str) -> Option<Position> {
    let well_formed = |text: &str, degree_digits: usize| {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let minutes = whole.get(degree_digits..).unwrap_or_default();
        let in_range = minutes < "60" || (minutes == "60" && fraction.bytes().all(|b| b == b'0'));
        let digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        digits && minutes.len() == 2 && in_range
    };
    let position = Position::from_degrees(lat_deg, lon_deg).ok();
    position.filter(|_| well_formed(lat_text, 2) && well_formed(lon_text, 3))
}

fn ms_of_day(time: NaiveTime) -> i64 {
    i64::from(time.num_seconds_from_midnight()) * 1000 + i64::from(time.nanosecond() / 1_000_000)
}
