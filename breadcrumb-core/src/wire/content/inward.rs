//! What base stations say to wearers.

use super::{Content, pack, unpack};
use crate::event::Order;
use crate::wire::{DecodeError, Reader, Writer};

/// More wearers than this are a crowd.
pub(crate) const SMALL_TEAM: usize = 6;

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

/// An order to one wearer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Instruction {
    pub id: u16,
    pub base: u16,
    pub order: Order,
    /// That of an evacuation or all-clear.
    pub number: u16,
    pub age_ms: u32,
}

pub(crate) enum Inward {
    Receipt(Receipt),
    Instruction(Instruction),
}

impl Inward {
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let input = &mut Reader(bytes);
        match input.u8()? {
            2 => decode_receipt(input).map(Self::Receipt),
            3 => decode_instruction(input).map(Self::Instruction),
            _ => Err(DecodeError::Malformed),
        }
    }
}

impl Content for Receipt {
    fn encode(&self, out: &mut Writer) {
        let (next, beyond) = self.readings.unwrap_or_default();
        let flags = pack(&[
            self.readings.is_some(),
            beyond != 0,
            self.revision.is_some(),
            self.is_crowded,
            self.is_full,
            self.mayday.is_some(),
            self.mayday.is_some_and(|(_, is_answered)| is_answered),
        ]);
        out.u8(2).u16(self.session).bytes(&[flags, self.revision.unwrap_or(0)]).u16(next);
        if beyond != 0 {
            out.u16(beyond);
        }
        out.bytes(self.mayday.map(|(number, _)| number).as_slice());
    }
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

impl Content for Instruction {
    fn encode(&self, out: &mut Writer) {
        let what = match self.order {
            Order::Evacuate => [0, 0],
            Order::AllClear => [1, 0],
            Order::Custom(code) => [2, code],
        };
        out.u8(3).u16(self.id).u16(self.base).bytes(&what).u16(self.number).u32(self.age_ms);
    }
}

fn decode_instruction(input: &mut Reader) -> Result<Instruction, DecodeError> {
    let (id, base) = (input.u16()?, input.u16()?);
    let order = match input.array()? {
        [0, _] => Order::Evacuate,
        [1, _] => Order::AllClear,
        [2, code] => Order::Custom(code),
        _ => return Err(DecodeError::Malformed),
    };
    Ok(Instruction { id, base, order, number: input.u16()?, age_ms: input.u32()? })
}
