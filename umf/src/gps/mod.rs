//! Fixes from a GPS receiver's NMEA 0183 output.

mod sentence;

use self::sentence::Sentence;
use crate::codec::status::GpsState;
use crate::fix::{Fix, Position};
use crate::quality::Quality;
use crate::time::{DAY_MS, UtcTime};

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
    /// Positions dated by [`Reader::assume_time`].
    pub assumed: u32,
    /// Fixes given.
    pub fixes: u32,
    /// Bytes read. It wraps.
    pub bytes: u32,
}

impl Stats {
    /// The receiver's state, judged by what has come since `earlier`, some seconds ago.
    pub fn state_since(&self, earlier: &Self) -> GpsState {
        match () {
            () if self.fixes != earlier.fixes => GpsState::Fix,
            () if self.undated != earlier.undated => GpsState::Undated,
            () if self.void != earlier.void => GpsState::Searching,
            () if self.sentences != earlier.sentences => GpsState::NoPositions,
            () if self.bytes != earlier.bytes => GpsState::Garbled,
            () => GpsState::Silent,
        }
    }
}

/// The kinds of sentence that an instant has had, as bits.
const DATED: u8 = 1;
const RATED: u8 = 2;

/// What the sentences with one time of day have said.
#[derive(Clone, Copy, Debug, Default)]
struct Instant {
    time: Option<u32>,
    kinds: u8,
    position: Option<Position>,
    quality: Quality,
    /// It has given its fix, or is void.
    settled: bool,
}

/// Turns a receiver's bytes into at most one fix for each instant.
///
/// It reads RMC, GGA, GNS and GLL, dated by the latest RMC or ZDA. An instant gives its fix as soon
/// as it has had the kinds of sentence that the one before had, and otherwise when the next begins.
/// Void, dead-reckoned, manual and simulated positions give none.
#[derive(Clone, Debug, Default)]
pub struct Reader {
    /// From the `$` on.
    sentence: heapless::Vec<u8, MAX_SENTENCE_LEN>,
    dated: Option<UtcTime>,
    assumed: Option<UtcTime>,
    instant: Instant,
    expected_kinds: u8,
    ready: heapless::Deque<(Fix, Quality), 2>,
    quality: Quality,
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
        self.pop()
    }

    /// Call at the end of a log, after [`Self::next_fix`] has returned `None`.
    pub fn finish(&mut self) -> Option<Fix> {
        self.push(b'\n');
        self.release();
        self.pop()
    }

    /// The altitude and HDOP of the fix that was returned last.
    pub fn quality(&self) -> Quality {
        self.quality
    }

    /// Gives the time to within 12 hours, for a receiver that sends no date. Its own date wins.
    pub fn assume_time(&mut self, about: UtcTime) {
        self.assumed = Some(about);
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    fn pop(&mut self) -> Option<Fix> {
        let fix;
        (fix, self.quality) = self.ready.pop_front()?;
        Some(fix)
    }

    fn push(&mut self, byte: u8) {
        self.stats.bytes = self.stats.bytes.wrapping_add(1);
        let started = !self.sentence.is_empty();
        if started && (matches!(byte, b'$' | b'\r' | b'\n') || self.sentence.push(byte).is_err()) {
            bump(&mut self.stats.damaged);
            self.sentence.clear();
        }
        if byte == b'$' {
            let _ = self.sentence.push(byte);
        } else if let [.., b'*', _, _] = self.sentence[..] {
            match Sentence::read(&self.sentence) {
                Some(sentence) => self.take(sentence),
                None => bump(&mut self.stats.damaged),
            }
            self.sentence.clear();
        }
    }

    fn take(&mut self, sentence: Sentence) {
        bump(&mut self.stats.sentences);
        match sentence {
            Sentence::Dated { time, position, midnight } => {
                self.dated = midnight.map(|day| day.saturating_add_ms(time.into())).or(self.dated);
                self.enter(time);
                self.instant.kinds |= DATED;
                self.instant.position = Some(position);
            }
            Sentence::Undated { time, position, quality } => {
                self.enter(time);
                self.instant.position.get_or_insert(position);
                if let Some(quality) = quality {
                    self.instant.kinds |= RATED;
                    self.instant.quality = quality;
                }
            }
            Sentence::Void { time } => {
                bump(&mut self.stats.void);
                if let Some(time) = time {
                    self.enter(time);
                    // A valid RMC outweighs the other sentences.
                    if self.instant.kinds & DATED != 0 {
                        self.release();
                    }
                    self.instant.settled = true;
                }
            }
            Sentence::Date(time) => self.dated = time.or(self.dated),
            Sentence::Other => {}
        }
        if self.instant.kinds & self.expected_kinds == self.expected_kinds {
            self.release();
        }
    }

    fn enter(&mut self, time: u32) {
        if self.instant.time != Some(time) {
            self.release();
            // With nothing to go by, an RMC may yet come and say that the position is void.
            self.expected_kinds = self.instant.position.map_or(DATED, |_| self.instant.kinds);
            self.instant = Instant { time: Some(time), ..Instant::default() };
        }
    }

    fn release(&mut self) {
        let Instant { time: Some(time), position: Some(position), quality, settled: false, .. } =
            self.instant
        else {
            return;
        };
        self.instant.settled = true;
        let reference = if self.dated.is_some() { &mut self.dated } else { &mut self.assumed };
        let Some(reference) = reference else { return bump(&mut self.stats.undated) };
        // The nearest time with this time of day, which may lie across midnight.
        let since_ms = (reference.unix_ms() + DAY_MS / 2 - i64::from(time)).unsigned_abs();
        let shift_ms = DAY_MS / 2 - (since_ms % DAY_MS.unsigned_abs()) as i64;
        *reference = reference.saturating_add_ms(shift_ms);
        // One sentence releases at most two fixes, and none is read while one waits.
        let _ = self.ready.push_back((Fix { time: *reference, position }, quality));
        bump(&mut self.stats.fixes);
        if self.dated.is_none() {
            bump(&mut self.stats.assumed);
        }
    }
}

fn bump(counter: &mut u32) {
    *counter = counter.saturating_add(1);
}
