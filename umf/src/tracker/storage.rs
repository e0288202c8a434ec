//! What a tracker keeps through a power cut.

use core::ops::{ControlFlow, Range};

use crate::fix::{Coverage, Fix, Position, Report};
use crate::quality::Quality;
use crate::time::UtcTime;

/// An item that says nothing new is still written in version 1.
const VERSION_1: u8 = 1;
/// A record with a quality, or counters while an SOS is pending.
const VERSION_2: u8 = 2;

/// Durable room for a queue of fixes and a few counters.
///
/// A write that has returned survives a power cut. One that is cut short happens wholly or not at
/// all, and harms nothing else. Only [`Self::remove`] may be forgotten: the fix is then sent twice.
pub trait Storage {
    /// Why the medium failed.
    type Error;

    /// The counters last saved; `None` on a new medium.
    fn load_counters(&mut self) -> Result<Option<Counters>, Self::Error>;

    /// Replaces the counters. This must work when the queue is full.
    fn save_counters(&mut self, counters: &Counters) -> Result<(), Self::Error>;

    /// Appends a record, whose index is above all others. Returns `false` if there is no room.
    fn push(&mut self, record: &Record) -> Result<bool, Self::Error>;

    /// Visits the records with an index of `from` or more, oldest first, until told to stop.
    fn scan(
        &mut self,
        from: u32,
        visit: &mut dyn FnMut(Record) -> ControlFlow<()>,
    ) -> Result<(), Self::Error>;

    /// Removes a record. Returns whether it was there.
    fn remove(&mut self, index: u32) -> Result<bool, Self::Error>;

    /// The first removed record in a range of indices that the medium still has. A storage that
    /// leaves this out keeps none, so what headquarters loses stays lost.
    fn recall(&mut self, _indices: Range<u32>) -> Result<Option<Record>, Self::Error> {
        Ok(None)
    }
}

impl<S: Storage + ?Sized> Storage for &mut S {
    type Error = S::Error;

    fn load_counters(&mut self) -> Result<Option<Counters>, Self::Error> {
        S::load_counters(self)
    }

    fn save_counters(&mut self, counters: &Counters) -> Result<(), Self::Error> {
        S::save_counters(self, counters)
    }

    fn push(&mut self, record: &Record) -> Result<bool, Self::Error> {
        S::push(self, record)
    }

    fn scan(
        &mut self,
        from: u32,
        visit: &mut dyn FnMut(Record) -> ControlFlow<()>,
    ) -> Result<(), Self::Error> {
        S::scan(self, from, visit)
    }

    fn remove(&mut self, index: u32) -> Result<bool, Self::Error> {
        S::remove(self, index)
    }

    fn recall(&mut self, indices: Range<u32>) -> Result<Option<Record>, Self::Error> {
        S::recall(self, indices)
    }
}

/// Lays out fields of the given byte widths, least significant byte first, after the version.
fn pack<const N: usize>(version: u8, fields: &[(u64, usize)]) -> [u8; N] {
    let mut bytes = [version; N];
    let mut slots = bytes.iter_mut().skip(1);
    for &(mut value, width) in fields {
        for slot in slots.by_ref().take(width) {
            (*slot, value) = (value as u8, value >> 8);
        }
    }
    bytes
}

fn unpack<const N: usize>(mut bytes: &[u8], widths: [usize; N]) -> Option<[u64; N]> {
    let mut values = [0; N];
    for (value, width) in values.iter_mut().zip(widths) {
        let field = bytes.split_off(..width)?;
        *value = field.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
    }
    bytes.is_empty().then_some(values)
}

/// A queued fix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Record {
    pub(super) index: u32,
    pub(super) boot: u16,
    pub(super) coverage: Coverage,
    pub(super) fix: Fix,
    pub(super) quality: Quality,
}

impl Record {
    /// The length of [`Self::to_bytes`].
    pub const LEN: usize = 22;
    /// The most that [`Self::encode`] writes.
    pub const MAX_LEN: usize = 27;

    /// Its place among all the fixes that the device has ever taken.
    pub const fn index(&self) -> u32 {
        self.index
    }

    /// The stored form of version 1, which leaves out the fix's [`Quality`].
    pub fn to_bytes(&self) -> [u8; Self::LEN] {
        self.pack(VERSION_1)
    }

    /// The stored form with the fix's [`Quality`], if it has one.
    pub fn encode<'a>(&self, out: &'a mut [u8; Self::MAX_LEN]) -> &'a [u8] {
        let rated = self.quality != Quality::UNKNOWN;
        *out = self.pack(if rated { VERSION_2 } else { VERSION_1 });
        if rated { out } else { &out[..Self::LEN] }
    }

    fn pack<const N: usize>(&self, version: u8) -> [u8; N] {
        let Fix { time, position } = self.fix;
        pack(
            version,
            &[
                (self.index.into(), 4),
                (self.boot.into(), 2),
                (self.coverage.bits().into(), 1),
                (time.unix_ms() as u64, 6),
                (position.lat_units() as u64, 4),
                (position.lon_units() as u64, 4),
                (self.quality.bits(), 5),
            ],
        )
    }

    /// Reads either stored form; `None` if it is of a later version or no record.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (quality_len, fields) = match bytes {
            [VERSION_1, fields @ ..] => (0, fields),
            [VERSION_2, fields @ ..] => (5, fields),
            _ => return None,
        };
        let [index, boot, coverage, time, lat, lon, quality] =
            unpack(fields, [4, 2, 1, 6, 4, 4, quality_len])?;
        let time = UtcTime::from_unix_ms(time as i64).ok()?;
        let fix = Fix { time, position: Position::from_units(lat as i32, lon as i32).ok()? };
        let coverage = Coverage::from_bits(coverage as u8);
        let quality = Quality::from_bits(quality);
        Some(Self { index: index as u32, boot: boot as u16, coverage, fix, quality })
    }

    pub(super) fn report(&self, offline: bool) -> Report {
        let (boot, coverage) = (Some(self.boot), Some(self.coverage));
        Report {
            boot,
            coverage,
            offline,
            quality: self.quality,
            ..Report::new(self.index, self.fix)
        }
    }
}

/// The boot count, sequence number, interval, SMS budget and any SOS.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Counters {
    pub(super) boot: u16,
    pub(super) last_index: u32,
    pub(super) last_time: Option<UtcTime>,
    pub(super) interval_s: Option<u16>,
    pub(super) last_order: Option<UtcTime>,
    /// Hours from 1970 to the hour that `sms_used` counts.
    pub(super) sms_hour: u32,
    pub(super) sms_used: u16,
    /// Records below this index have gone by SMS.
    pub(super) sms_cursor: u32,
    pub(super) sos: bool,
}

impl Counters {
    /// The length of [`Self::to_bytes`].
    pub const LEN: usize = 32;

    /// The stored form, which starts with its version.
    pub fn to_bytes(&self) -> [u8; Self::LEN] {
        let time = |time: Option<UtcTime>| (time.map_or(0, |time| time.unix_ms() as u64), 6);
        let version = if self.sos { VERSION_2 } else { VERSION_1 };
        pack(
            version,
            &[
                (self.boot.into(), 2),
                (self.last_index.into(), 4),
                time(self.last_time),
                (self.interval_s.map_or(u64::MAX, u64::from), 3),
                time(self.last_order),
                (self.sms_hour.into(), 4),
                (self.sms_used.into(), 2),
                (self.sms_cursor.into(), 4),
            ],
        )
    }

    /// Reads the stored form; `None` if it is of a later version or another length.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let [version @ (VERSION_1 | VERSION_2), fields @ ..] = bytes else { return None };
        let [boot, last_index, last_time, interval_s, last_order, sms_hour, sms_used, sms_cursor] =
            unpack(fields, [2, 4, 6, 3, 6, 4, 2, 4])?;
        Some(Self {
            boot: boot as u16,
            last_index: last_index as u32,
            last_time: UtcTime::from_unix_ms(last_time as i64).ok(),
            interval_s: interval_s.try_into().ok(),
            last_order: UtcTime::from_unix_ms(last_order as i64).ok(),
            sms_hour: sms_hour as u32,
            sms_used: sms_used as u16,
            sms_cursor: sms_cursor as u32,
            sos: *version == VERSION_2,
        })
    }
}
