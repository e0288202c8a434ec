//! What wearers and base stations say to each other.

use super::record::MAX_CONTENT_LEN;
use super::{DecodeError, Writer};
use crate::event::Order;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Content<'a> {
    /// The wearer still holds the `backlog` readings before this one, and none older.
    Vitals {
        session: u16,
        sequence: u16,
        backlog: u8,
        bytes: &'a [u8],
    },
    /// `last_order` is 0 before the first.
    Status {
        session: u16,
        crumbs: u8,
        last_order: u16,
    },
    /// Everything before `next` has arrived, and `next + i` has if bit `i` of `beyond` is set.
    Receipt {
        session: u16,
        next: u16,
        beyond: u16,
    },
    Order {
        id: u16,
        order: Order,
    },
}

impl<'a> Content<'a> {
    pub fn encode(&self) -> heapless::Vec<u8, MAX_CONTENT_LEN, u8> {
        let mut buffer = [0; MAX_CONTENT_LEN];
        let out = &mut Writer::new(&mut buffer);
        let len = match *self {
            Self::Vitals { session, sequence, backlog, bytes } => {
                out.u8(0).u16(session).u16(sequence).u8(backlog).bytes(bytes)
            }
            Self::Status { session, crumbs, last_order } => {
                out.u8(1).u16(session).u8(crumbs).u16(last_order)
            }
            Self::Receipt { session, next, beyond } => out.u8(2).u16(session).u16(next).u16(beyond),
            Self::Order { id, order } => out.u8(3).u16(id).bytes(&match order {
                Order::Evacuate => [0, 0],
                Order::AllClear => [1, 0],
                Order::Custom(code) => [2, code],
            }),
        }
        .len();
        buffer.get(..len).and_then(|bytes| bytes.try_into().ok()).unwrap_or_default()
    }

    pub fn decode(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let word = |low, high| u16::from_le_bytes([low, high]);
        let [kind, low, high, ref rest @ ..] = *bytes else { return Err(DecodeError::Malformed) };
        let session @ id = word(low, high);
        Ok(match (kind, rest) {
            (0, &[s0, s1, backlog, ref bytes @ ..]) => {
                Self::Vitals { session, sequence: word(s0, s1), backlog, bytes }
            }
            (1, &[crumbs, o0, o1, ..]) => {
                Self::Status { session, crumbs, last_order: word(o0, o1) }
            }
            (2, &[n0, n1, b0, b1, ..]) => {
                Self::Receipt { session, next: word(n0, n1), beyond: word(b0, b1) }
            }
            (3, [0, _, ..]) => Self::Order { id, order: Order::Evacuate },
            (3, [1, _, ..]) => Self::Order { id, order: Order::AllClear },
            (3, &[2, code, ..]) => Self::Order { id, order: Order::Custom(code) },
            _ => return Err(DecodeError::Malformed),
        })
    }
}
