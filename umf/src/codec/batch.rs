//! Many fixes in one SMS, without loss of precision.
//!
//! A report is six numbers. The first report is written in full. For the rest, each column is
//! written as first or second differences in the Exp-Golomb code that makes it shortest.

use super::bits::{BITS_PER_CHAR, BitReader, BitWriter, signed_len};
use super::text::{Writer, field};
use super::{DecodeError, EncodeError, MAX_MESSAGE_LEN, mac};
use crate::fix::{Coverage, Fix, Position, Report, SEQ_MODULUS};
use crate::identity::{Code, Device, NodeId};
use crate::time::UtcTime;

/// The most fixes in a batch.
pub const MAX_BATCH_FIXES: usize = 48;

const PREFIX: &str = "#UB1#";
const COLUMNS: usize = 6;
const SEQ: usize = 0;
const TIME: usize = 1;
/// The width and the least value of each column in the first report.
const FULL: [(u32, i64); COLUMNS] =
    [(17, 0), (42, 0), (27, -54_000_000), (28, -108_000_000), (17, -1), (4, -1)];
const TIME_UNITS_MS: [i64; 4] = [1000, 100, 10, 1];
/// In place of a code's order: every residual is zero, and none is written.
const SILENT: u32 = 15;
const AGE_ORDER: u32 = 6;
/// Code, count, live flag, time unit, the columns' codings and the first report.
const HEADER_BITS: u32 = 14 + 6 + 1 + 2 + 5 * COLUMNS as u32 + 17 + 42 + 27 + 28 + 17 + 4;

type Row = [i64; COLUMNS];

fn to_row(report: &Report) -> Row {
    let Fix { time, position } = report.fix;
    [
        report.seq.into(),
        time.unix_ms(),
        position.lat_units().into(),
        position.lon_units().into(),
        report.boot.map_or(-1, i64::from),
        report.coverage.map_or(-1, |links| links.bits().into()),
    ]
}

fn from_row([seq, time, lat, lon, boot, links]: Row, offline: bool) -> Option<Report> {
    let position = Position::from_units(lat.try_into().ok()?, lon.try_into().ok()?).ok()?;
    let links = if links == -1 { None } else { Some(u8::try_from(links).ok().filter(|&l| l < 8)?) };
    Some(Report {
        fix: Fix { time: UtcTime::from_unix_ms(time).ok()?, position },
        seq: u32::try_from(seq).ok().filter(|&seq| seq < SEQ_MODULUS)?,
        boot: if boot == -1 { None } else { Some(boot.try_into().ok()?) },
        coverage: links.map(Coverage::from_bits),
        offline,
    })
}

/// The change from each report to the next, less the 1 by which a sequence number should grow.
fn steps(reports: &[Report], time_unit_ms: i64) -> impl Iterator<Item = Row> {
    reports.iter().zip(reports.iter().skip(1)).map(move |(before, after)| {
        let mut step = to_row(after);
        step.iter_mut().zip(to_row(before)).for_each(|(value, before)| *value -= before);
        step[SEQ] -= 1;
        step[TIME] = step[TIME].checked_div(time_unit_ms).unwrap_or(0);
        step
    })
}

/// How one column is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Coding {
    second_difference: bool,
    order: u32,
}

impl Coding {
    fn residual(self, step: i64, last_step: i64) -> i64 {
        if self.second_difference { step - last_step } else { step }
    }

    /// The shortest coding of a column's steps, and its length in bits.
    fn shortest(steps: impl Iterator<Item = i64>) -> (Self, u32) {
        let mut lengths = [[0u16; SILENT as usize]; 2];
        let (mut last_step, mut silent) = (0, true);
        for step in steps {
            for (lengths, residual) in lengths.iter_mut().zip([step, step - last_step]) {
                for (length, order) in lengths.iter_mut().zip(0..) {
                    *length += signed_len(residual, order) as u16;
                }
            }
            (last_step, silent) = (step, silent && step == 0);
        }
        let codings = lengths.iter().zip([false, true]).flat_map(|(lengths, second_difference)| {
            let coding = move |(&bits, order)| (Self { second_difference, order }, u32::from(bits));
            lengths.iter().zip(0..).map(coding)
        });
        let shortest = codings.min_by_key(|&(_, bits)| bits).filter(|_| !silent);
        shortest.unwrap_or((Self { second_difference: false, order: SILENT }, 0))
    }
}

/// The best way to write some reports.
struct Plan {
    time_unit: (u64, i64),
    codings: [Coding; COLUMNS],
    bits: u32,
}

impl Plan {
    fn new(reports: &[Report]) -> Self {
        let divides = |&(_, unit): &(u64, i64)| {
            steps(reports, 1).all(|step| step[TIME].checked_rem(unit) == Some(0))
        };
        let time_unit = (0..).zip(TIME_UNITS_MS).find(divides).unwrap_or((3, 1));
        let mut plan = Self { time_unit, codings: Default::default(), bits: HEADER_BITS };
        for (column, coding) in plan.codings.iter_mut().enumerate() {
            let values = steps(reports, time_unit.1).filter_map(|step| step.get(column).copied());
            let bits;
            (*coding, bits) = Coding::shortest(values);
            plan.bits += bits;
        }
        plan
    }
}

/// A decoded batch. Its reports are flagged offline, except perhaps the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Batch<'a> {
    /// The device.
    pub node: NodeId,
    /// Its security code.
    pub code: Code,
    /// When it was sent, to the second.
    pub sent: UtcTime,
    rows: Rows<'a>,
}

impl<'a> Batch<'a> {
    /// Writes as many of the first `reports` as fit one SMS, with a MAC if the device has a key.
    /// Returns how many it took and the frame's length.
    pub fn encode(
        device: &Device,
        reports: &[Report],
        sent: UtcTime,
        out: &mut [u8],
    ) -> Result<(usize, usize), EncodeError> {
        let first = reports.first().ok_or(EncodeError::Field("empty batch"))?;
        if reports.iter().take(MAX_BATCH_FIXES).any(|report| report.seq >= SEQ_MODULUS) {
            return Err(EncodeError::Field("sequence number"));
        }
        let age_s = (sent.unix_ms() - first.fix.time.unix_ms()) / 1000;
        let suffix = if device.key.is_some() { mac::SUFFIX_LEN } else { 0 };
        let chars = MAX_MESSAGE_LEN - PREFIX.len() - device.node.as_str().len() - 1 - suffix;
        let room = (chars * BITS_PER_CHAR) as u32 - signed_len(age_s, AGE_ORDER);
        let prefix = |count| reports.get(..count).unwrap_or_default();
        // More reports never take fewer bits, so bisect.
        let (mut fits, mut too_many) = (1, reports.len().min(MAX_BATCH_FIXES) + 1);
        while too_many - fits > 1 {
            let count = fits.midpoint(too_many);
            *if Plan::new(prefix(count)).bits <= room { &mut fits } else { &mut too_many } = count;
        }
        let (reports, plan) = (prefix(fits), Plan::new(prefix(fits)));

        let mut text = Writer::new(out);
        let mut bits = BitWriter::new(text.text(PREFIX).text(device.node.as_str()).byte(b'#'));
        bits.put(device.code.get().into(), 14);
        bits.put(fits as u64, 6);
        bits.put((!first.offline).into(), 1);
        bits.put(plan.time_unit.0, 2);
        for ((coding, value), (width, least)) in plan.codings.iter().zip(to_row(first)).zip(FULL) {
            bits.put(coding.second_difference.into(), 1);
            bits.put(coding.order.into(), 4);
            bits.put((value - least) as u64, width);
        }
        bits.put_signed(age_s, AGE_ORDER);
        let mut last_step = Row::default();
        for step in steps(reports, plan.time_unit.1) {
            for ((coding, step), last_step) in plan.codings.iter().zip(step).zip(last_step) {
                if coding.order != SILENT {
                    bits.put_signed(coding.residual(step, last_step), coding.order);
                }
            }
            last_step = step;
        }
        bits.finish();
        Ok((fits, mac::finish(&mut text, device.key.as_ref())?))
    }

    /// Reads and checks a whole batch.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        if bytes.len() > MAX_MESSAGE_LEN {
            return Err(DecodeError::TooLong);
        }
        let body = mac::split(bytes).map_or(bytes, |(body, _)| body);
        let rest = match body {
            [b'#', b'U', b'B', b'1', b'#', rest @ ..] => rest,
            [b'#', b'U', b'B', b'2'..=b'9', ..] => return Err(DecodeError::Version),
            _ => return Err(DecodeError::Kind),
        };
        let named = field(rest).and_then(|(node, rest)| Some((NodeId::from_ascii(node)?, rest)));
        let (node, payload) = named.ok_or(DecodeError::Field("node ID"))?;
        Self::read(node, BitReader::new(payload)).ok_or(DecodeError::Field("batch of fixes"))
    }

    /// The reports, in the order they were given.
    pub fn reports(&self) -> impl Iterator<Item = Report> + use<'a> {
        self.rows
    }

    fn read(node: NodeId, mut bits: BitReader<'a>) -> Option<Self> {
        let code = Code::new(bits.take(14)? as u16).ok()?;
        let (left, live) = (bits.take(6)? as usize, bits.take(1)? == 1);
        let time_unit_ms = *TIME_UNITS_MS.get(bits.take(2)? as usize)?;
        let (mut codings, mut row) = ([Coding::default(); COLUMNS], Row::default());
        for ((coding, value), (width, least)) in codings.iter_mut().zip(&mut row).zip(FULL) {
            *coding = Coding { second_difference: bits.take(1)? == 1, order: bits.take(4)? as u32 };
            *value = bits.take(width)? as i64 + least;
        }
        let age_ms = bits.take_signed(AGE_ORDER)? * 1000;
        let sent = UtcTime::from_unix_ms(row[TIME] + age_ms).ok()?;
        let rows = Rows { bits, codings, time_unit_ms, row, step: Row::default(), left, live };
        let mut rest = rows;
        let whole = (1..=MAX_BATCH_FIXES).contains(&left) && rest.by_ref().count() == left;
        (whole && rest.bits.is_finished()).then_some(Self { node, code, sent, rows })
    }
}

/// Reads reports one by one, and stops at the first that is out of range or cut short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Rows<'a> {
    bits: BitReader<'a>,
    codings: [Coding; COLUMNS],
    time_unit_ms: i64,
    row: Row,
    step: Row,
    left: usize,
    live: bool,
}

impl Iterator for Rows<'_> {
    type Item = Report;

    fn next(&mut self) -> Option<Report> {
        self.left = self.left.checked_sub(1)?;
        let report = from_row(self.row, !core::mem::take(&mut self.live))?;
        if self.left > 0 {
            for (coding, step) in self.codings.iter().zip(&mut self.step) {
                let residual =
                    if coding.order == SILENT { 0 } else { self.bits.take_signed(coding.order)? };
                *step = residual + if coding.second_difference { *step } else { 0 };
            }
            let mut change = self.step;
            change[SEQ] += 1;
            change[TIME] *= self.time_unit_ms;
            self.row.iter_mut().zip(change).for_each(|(value, change)| *value += change);
        }
        Some(report)
    }
}
