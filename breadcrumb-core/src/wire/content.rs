//! What wearers and crumbs say to base stations, and what they are answered.

use heapless::Vec;

use super::packet::{decode_evacuation, encode_evacuation};
use super::record::{AGE_UNIT_MS, MAX_CONTENT_LEN, age_units};
use super::{BROADCAST, DecodeError, Reader, Writer};
use crate::event::Order;
use crate::event::evacuation::Evacuation;
use crate::event::report::{CrumbReport, CrumbState, MaydayCause};

const UNKNOWN_BATTERY: u8 = u8::MAX;

/// One reading, or two that follow each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Readings<'a> {
    pub session: u16,
    pub sequence: u16,
    /// The wearer still holds this many readings before the first, and none older.
    pub backlog: u8,
    pub bytes: &'a [u8],
    /// The second, of the same length, with how much younger it is.
    pub next: Option<(u32, &'a [u8])>,
}

impl Readings<'_> {
    /// Whether two readings of these lengths and so far apart can share a record.
    pub fn can_pair(lens: [usize; 2], gap_ms: u32) -> bool {
        lens[0] == lens[1] && 7 + 2 * lens[0] <= MAX_CONTENT_LEN && age_units(gap_ms) <= 255
    }
}

/// All of a wearer's state, so that any one status is enough for any base station.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Status {
    pub session: u16,
    /// Counts changes to the rest.
    pub revision: u8,
    pub crumbs: u8,
    pub is_armed: bool,
    pub near: Option<u16>,
    /// The id of the last order received; 0 before the first.
    pub last_order: u16,
    /// Whether the evacuation or all-clear in effect is an evacuation, and its number.
    pub ruling: Option<(bool, u16)>,
    /// The person has acknowledged it.
    pub has_acknowledged: bool,
    /// How many custom orders the person has acknowledged, and the last one's code.
    pub acknowledged_custom: (u8, u8),
    /// Counts maydays.
    pub mayday_number: u8,
    pub mayday: Option<MaydayCause>,
    /// The order in effect, if it is for this wearer alone.
    pub personal: Option<Evacuation>,
}

/// A base station's proof that it hears a wearer.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Receipt {
    pub session: u16,
    /// Everything before the first has arrived, and the first plus `i` has if bit `i` of the second is set.
    pub readings: Option<(u16, u16)>,
    /// The revision of the status that it holds.
    pub revision: Option<u8>,
    /// It has so many wearers that each must save frames.
    pub is_crowded: bool,
    /// It has no place for this wearer.
    pub is_full: bool,
    /// The number of the mayday that it holds, and whether the commander has answered.
    pub mayday: Option<(u8, bool)>,
}

/// How often a wearer that is heard gets a receipt.
pub(crate) const fn receipt_interval_ms(is_crowded: bool) -> u16 {
    if is_crowded { 3000 } else { 1400 }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Content<'a> {
    Readings(Readings<'a>),
    Status(Status),
    Receipt(Receipt),
    /// `number` is that of an evacuation or all-clear.
    Order {
        id: u16,
        base: u16,
        order: Order,
        number: u16,
        age_ms: u32,
    },
    Report(CrumbReport),
}

impl<'a> Content<'a> {
    pub fn encode(&self) -> Vec<u8, MAX_CONTENT_LEN, u8> {
        let mut buffer = [0; MAX_CONTENT_LEN];
        let out = &mut Writer::new(&mut buffer);
        match self {
            Self::Readings(readings) => encode_readings(readings, out),
            Self::Status(status) => encode_status(status, out),
            Self::Receipt(receipt) => encode_receipt(receipt, out),
            &Self::Order { id, base, order, number, age_ms } => {
                let what = match order {
                    Order::Evacuate => [0, 0],
                    Order::AllClear => [1, 0],
                    Order::Custom(code) => [2, code],
                };
                out.u8(3).u16(id).u16(base).bytes(&what).u16(number).u32(age_ms);
            }
            Self::Report(report) => encode_report(report, out),
        }
        let len = out.len();
        buffer.get(..len).and_then(|bytes| bytes.try_into().ok()).unwrap_or_default()
    }

    /// `origin` is the wearer or crumb that the record names.
    pub fn decode(origin: u16, bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let input = &mut Reader(bytes);
        Ok(match input.u8()? {
            kind @ (0 | 4) => Self::Readings(decode_readings(kind == 4, input)?),
            1 => Self::Status(decode_status(input)?),
            2 => Self::Receipt(decode_receipt(input)?),
            3 => Self::Order {
                id: input.u16()?,
                base: input.u16()?,
                order: match input.array()? {
                    [0, _] => Order::Evacuate,
                    [1, _] => Order::AllClear,
                    [2, code] => Order::Custom(code),
                    _ => return Err(DecodeError::Malformed),
                },
                number: input.u16()?,
                age_ms: input.u32()?,
            },
            5 => Self::Report(decode_report(origin, input)?),
            _ => return Err(DecodeError::Malformed),
        })
    }
}

/// The first is the lowest bit.
fn pack(flags: &[bool]) -> u8 {
    flags.iter().rev().fold(0, |byte, &flag| byte << 1 | u8::from(flag))
}

fn unpack<const N: usize>(byte: u8) -> [bool; N] {
    core::array::from_fn(|bit| byte >> bit & 1 != 0)
}

fn address(input: &mut Reader) -> Result<Option<u16>, DecodeError> {
    Ok(Some(input.u16()?).filter(|&id| id != BROADCAST))
}

fn encode_readings(readings: &Readings, out: &mut Writer) {
    out.u8(if readings.next.is_some() { 4 } else { 0 }).u16(readings.session);
    out.u16(readings.sequence).u8(readings.backlog);
    if let Some((gap_ms, bytes)) = readings.next {
        out.u8(age_units(gap_ms) as u8).bytes(bytes);
    }
    out.bytes(readings.bytes);
}

fn decode_readings<'a>(is_pair: bool, input: &mut Reader<'a>) -> Result<Readings<'a>, DecodeError> {
    let (session, sequence, backlog) = (input.u16()?, input.u16()?, input.u8()?);
    let mut next = None;
    if is_pair {
        next = Some((u32::from(input.u8()?) * AGE_UNIT_MS, input.bytes(input.0.len() / 2)?));
    }
    Ok(Readings { session, sequence, backlog, bytes: input.0, next })
}

fn encode_status(status: &Status, out: &mut Writer) {
    let (in_force, number) = status.ruling.unwrap_or_default();
    let flags = pack(&[
        status.is_armed,
        status.ruling.is_some(),
        in_force,
        status.has_acknowledged,
        status.mayday.is_some(),
        status.mayday == Some(MaydayCause::ManDown),
        status.personal.is_some(),
    ]);
    out.u8(1).u16(status.session).bytes(&[status.revision, flags, status.crumbs]);
    out.u16(status.near.unwrap_or(BROADCAST)).u16(status.last_order).u16(number);
    out.bytes(&[status.acknowledged_custom.0, status.acknowledged_custom.1, status.mayday_number]);
    if let Some(personal) = &status.personal {
        encode_evacuation(personal, out);
    }
}

fn decode_status(input: &mut Reader) -> Result<Status, DecodeError> {
    let (session, [revision, flags, crumbs]) = (input.u16()?, input.array()?);
    let [is_armed, has_ruling, in_force, has_acknowledged, is_mayday, is_down, is_personal] =
        unpack(flags);
    let cause = if is_down { MaydayCause::ManDown } else { MaydayCause::Button };
    Ok(Status {
        session,
        revision,
        crumbs,
        is_armed,
        near: address(input)?,
        last_order: input.u16()?,
        ruling: has_ruling.then_some((in_force, input.u16()?)),
        has_acknowledged,
        acknowledged_custom: (input.u8()?, input.u8()?),
        mayday_number: input.u8()?,
        mayday: is_mayday.then_some(cause),
        personal: is_personal.then(|| decode_evacuation(input)).transpose()?,
    })
}

fn encode_receipt(receipt: &Receipt, out: &mut Writer) {
    let (next, beyond) = receipt.readings.unwrap_or_default();
    let flags = pack(&[
        receipt.readings.is_some(),
        beyond != 0,
        receipt.revision.is_some(),
        receipt.is_crowded,
        receipt.is_full,
        receipt.mayday.is_some(),
        receipt.mayday.is_some_and(|(_, is_answered)| is_answered),
    ]);
    out.u8(2).u16(receipt.session).bytes(&[flags, receipt.revision.unwrap_or(0)]).u16(next);
    if beyond != 0 {
        out.u16(beyond);
    }
    out.bytes(receipt.mayday.map(|(number, _)| number).as_slice());
}

fn decode_receipt(input: &mut Reader) -> Result<Receipt, DecodeError> {
    let (session, [flags, revision], next) = (input.u16()?, input.array()?, input.u16()?);
    let [has_readings, has_gaps, has_status, is_crowded, is_full, has_mayday, is_answered] =
        unpack(flags);
    let beyond = if has_gaps { input.u16()? } else { 0 };
    Ok(Receipt {
        session,
        readings: has_readings.then_some((next, beyond)),
        revision: has_status.then_some(revision),
        is_crowded,
        is_full,
        mayday: if has_mayday { Some((input.u8()?, is_answered)) } else { None },
    })
}

fn encode_report(report: &CrumbReport, out: &mut Writer) {
    let flags =
        pack(&[report.state == CrumbState::Recovered, report.has_spare, report.parent.is_some()]);
    let battery = report.battery_percent.unwrap_or(UNKNOWN_BATTERY);
    out.bytes(&[5, flags, battery, report.next_in_s]).u16(report.lost.unwrap_or(BROADCAST));
    for &(id, dbm) in report.neighbours() {
        out.u16(id).u8(dbm as u8);
    }
}

fn decode_report(crumb: u16, input: &mut Reader) -> Result<CrumbReport, DecodeError> {
    let ([flags, battery, next_in_s], lost) = (input.array()?, address(input)?);
    let [is_recovered, has_spare, has_parent] = unpack(flags);
    let mut neighbours = Vec::new();
    while let Ok([low, high, dbm]) = input.array()
        && neighbours.push((u16::from_le_bytes([low, high]), dbm as i8)).is_ok()
    {}
    Ok(CrumbReport {
        crumb,
        state: if is_recovered { CrumbState::Recovered } else { CrumbState::Live },
        battery_percent: Some(battery).filter(|&percent| percent <= 100),
        parent: neighbours.first().filter(|_| has_parent).map(|first| first.0),
        has_spare,
        lost,
        next_in_s,
        neighbours,
    })
}
