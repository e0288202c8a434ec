//! What wearers and crumbs say to base stations.

use heapless::Vec;

use super::{Content, pack, unpack};
use crate::event::evacuation::Evacuation;
use crate::event::report::{CrumbReport, CrumbState, MaydayCause};
use crate::wire::packet::{decode_evacuation, encode_evacuation};
use crate::wire::record::{AGE_UNIT_MS, MAX_CONTENT_LEN, age_units};
use crate::wire::{BROADCAST, DecodeError, Reader, Writer};

/// Added to the kind of readings, which is 0.
const PAIR: u8 = 0x40;
const HAS_NEAR: u8 = 0x80;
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
    /// The crumb or base station that the wearer hears best. It is left out where there is no room.
    pub near: Option<u16>,
}

impl Readings<'_> {
    pub fn has_room_for_near(&self) -> bool {
        8 + self.bytes.len() + self.next.map_or(0, |(_, bytes)| 1 + bytes.len()) <= MAX_CONTENT_LEN
    }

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
    /// Receipts are overdue.
    pub is_one_way: bool,
}

pub(crate) enum Outward<'a> {
    Readings(Readings<'a>),
    Status(Status),
    Report(CrumbReport),
}

impl<'a> Outward<'a> {
    /// `origin` is the wearer or crumb that the record names.
    pub fn decode(origin: u16, bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let input = &mut Reader(bytes);
        match input.u8()? {
            kind if kind & !(PAIR | HAS_NEAR) == 0 => {
                decode_readings(kind, input).map(Self::Readings)
            }
            1 => decode_status(input).map(Self::Status),
            4 => decode_report(origin, input).map(Self::Report),
            _ => Err(DecodeError::Malformed),
        }
    }
}

fn address(input: &mut Reader) -> Result<Option<u16>, DecodeError> {
    Ok(Some(input.u16()?).filter(|&id| id != BROADCAST))
}

impl Content for Readings<'_> {
    fn encode(&self, out: &mut Writer) {
        let near = self.near.filter(|_| self.has_room_for_near());
        out.u8(self.next.map_or(0, |_| PAIR) | near.map_or(0, |_| HAS_NEAR));
        out.u16(self.session).u16(self.sequence).u8(self.backlog);
        if let Some(near) = near {
            out.u16(near);
        }
        if let Some((gap_ms, bytes)) = self.next {
            out.u8(age_units(gap_ms) as u8).bytes(bytes);
        }
        out.bytes(self.bytes);
    }
}

fn decode_readings<'a>(kind: u8, input: &mut Reader<'a>) -> Result<Readings<'a>, DecodeError> {
    let (session, sequence, backlog) = (input.u16()?, input.u16()?, input.u8()?);
    let near = if kind & HAS_NEAR == 0 { None } else { address(input)? };
    let mut next = None;
    if kind & PAIR != 0 {
        next = Some((u32::from(input.u8()?) * AGE_UNIT_MS, input.bytes(input.0.len() / 2)?));
    }
    Ok(Readings { session, sequence, backlog, bytes: input.0, next, near })
}

impl Content for Status {
    fn encode(&self, out: &mut Writer) {
        let (in_force, number) = self.ruling.unwrap_or_default();
        let flags = pack(&[
            self.is_armed,
            self.ruling.is_some(),
            in_force,
            self.has_acknowledged,
            self.mayday.is_some(),
            self.mayday == Some(MaydayCause::ManDown),
            self.personal.is_some(),
            self.is_one_way,
        ]);
        out.u8(1).u16(self.session).bytes(&[self.revision, flags, self.crumbs]);
        out.u16(self.near.unwrap_or(BROADCAST)).u16(self.last_order).u16(number);
        out.bytes(&[self.acknowledged_custom.0, self.acknowledged_custom.1, self.mayday_number]);
        if let Some(personal) = &self.personal {
            encode_evacuation(personal, out);
        }
    }
}

fn decode_status(input: &mut Reader) -> Result<Status, DecodeError> {
    let (session, [revision, flags, crumbs]) = (input.u16()?, input.array()?);
    let [
        is_armed,
        has_ruling,
        in_force,
        has_acknowledged,
        is_mayday,
        is_down,
        is_personal,
        is_one_way,
    ] = unpack(flags);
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
        is_one_way,
    })
}

impl Content for CrumbReport {
    fn encode(&self, out: &mut Writer) {
        let flags =
            pack(&[self.state == CrumbState::Recovered, self.has_spare, self.parent.is_some()]);
        let battery = self.battery_percent.unwrap_or(UNKNOWN_BATTERY);
        out.bytes(&[4, flags, battery, self.next_in_s]).u16(self.lost.unwrap_or(BROADCAST));
        for &(id, dbm) in self.neighbours() {
            out.u16(id).u8(dbm as u8);
        }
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
