//! What headquarters sends to a tracker.

use super::text::{Writer, field, number, tag};
use super::{DecodeError, EncodeError, MAX_MESSAGE_LEN, WIRE_VERSION, mac};
use crate::identity::{DeviceKey, NodeId};
use crate::time::UtcTime;

/// Why headquarters did not take a frame or a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Refusal {
    /// The frame does not decode.
    #[error("not a valid UMF message")]
    Malformed,
    /// The node is not in the roster, or its code or MAC is wrong. The sender is not told which.
    #[error("unknown node, or wrong code or key")]
    Denied,
    /// The disk is full or failing.
    #[error("headquarters cannot write to its disk")]
    Storage,
    /// There are too many connections.
    #[error("headquarters has too many connections")]
    Busy,
    /// No report came for too long.
    #[error("the connection was idle for too long")]
    Idle,
    /// Too many bytes came with no report among them.
    #[error("too much data without a valid message")]
    TooLong,
}

impl Refusal {
    const ALL: [Self; 6] =
        [Self::Malformed, Self::Denied, Self::Storage, Self::Busy, Self::Idle, Self::TooLong];

    fn wire_text(self) -> &'static str {
        match self {
            Self::Malformed => "malformed message",
            Self::Denied => "unknown node or wrong code or key",
            Self::Storage => "disk full or failing",
            Self::Busy => "too many connections",
            Self::Idle => "idle too long",
            Self::TooLong => "line too long",
        }
    }
}

/// A frame from headquarters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Reply {
    /// A fix is on disk.
    Ack {
        /// Whose.
        node: NodeId,
        /// Its sequence number.
        seq: u32,
        /// Its time, so that an old acknowledgement cannot pass for a later fix of the same number.
        time: UtcTime,
    },
    /// An order to report at another interval.
    SetInterval {
        /// To whom.
        node: NodeId,
        /// When it was given. A tracker obeys only an order later than the last one.
        issued: UtcTime,
        /// The interval; 0 for every fix.
        interval_s: u16,
    },
    /// Something was refused. This carries no MAC, so a tracker only reports it.
    Refused(Refusal),
    /// A heartbeat or an SOS is on disk.
    Heard {
        /// Whose.
        node: NodeId,
        /// Which of the two.
        sos: bool,
        /// Its time.
        time: UtcTime,
    },
    /// Fixes that have left the tracker's queue are not on disk. It should send any that it has.
    Again {
        /// Whose.
        node: NodeId,
        /// The sequence number of the first.
        seq: u32,
        /// How many.
        count: u32,
        /// They were all taken after this.
        after: UtcTime,
    },
}

impl Reply {
    /// Reads one reply, without a line end.
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        use DecodeError::Field;
        if bytes.len() > MAX_MESSAGE_LEN {
            return Err(DecodeError::TooLong);
        }
        let (kind, mut rest) = bytes.strip_prefix(b"#").and_then(field).ok_or(DecodeError::Kind)?;
        let mut next = || {
            let (text, tail) = field(rest)?;
            rest = tail;
            Some(text)
        };
        let time = |text| number(text).and_then(|ms| UtcTime::from_unix_ms(ms).ok());
        let reply = match kind {
            b"ACK" => Self::Ack {
                node: next().and_then(NodeId::from_ascii).ok_or(Field("node ID"))?,
                seq: next().and_then(number).ok_or(Field("sequence number"))?,
                time: next().and_then(time).ok_or(Field("time"))?,
            },
            b"SET" => Self::SetInterval {
                node: next().and_then(NodeId::from_ascii).ok_or(Field("node ID"))?,
                interval_s: next().and_then(number).ok_or(Field("interval"))?,
                issued: next().and_then(time).ok_or(Field("time"))?,
            },
            b"HRD" => Self::Heard {
                node: next().and_then(NodeId::from_ascii).ok_or(Field("node ID"))?,
                sos: next().and_then(number::<u32>).ok_or(Field("kind of status"))? == 1,
                time: next().and_then(time).ok_or(Field("time"))?,
            },
            b"AGN" => Self::Again {
                node: next().and_then(NodeId::from_ascii).ok_or(Field("node ID"))?,
                seq: next().and_then(number).ok_or(Field("sequence number"))?,
                after: next().and_then(time).ok_or(Field("time"))?,
                count: tag(rest, b'n').and_then(number).ok_or(Field("count"))?,
            },
            b"ERR" => {
                let text = next();
                let known = |refusal: &Refusal| Some(refusal.wire_text().as_bytes()) == text;
                Self::Refused(Refusal::ALL.into_iter().find(known).ok_or(Field("reason"))?)
            }
            _ => return Err(DecodeError::Kind),
        };
        match tag(rest, b'v').and_then(number::<u8>) {
            Some(WIRE_VERSION) => Ok(reply),
            Some(_) => Err(DecodeError::Version),
            None => Err(Field("version")),
        }
    }

    /// Writes the reply, with a MAC if there is a key, and returns its length.
    pub fn encode(&self, key: Option<&DeviceKey>, out: &mut [u8]) -> Result<usize, EncodeError> {
        let mut text = Writer::new(out);
        let mut stamped = |kind, node: NodeId, (value, width): (u32, u32), time: UtcTime| {
            text.text(kind).text(node.as_str()).byte(b'#').number(value, width).byte(b'#');
            text.number(time.unix_ms().unsigned_abs(), 1);
        };
        match *self {
            Self::Ack { node, seq, time } => stamped("#ACK#", node, (seq, 5), time),
            Self::SetInterval { node, issued, interval_s } => {
                stamped("#SET#", node, (interval_s.into(), 1), issued);
            }
            Self::Heard { node, sos, time } => stamped("#HRD#", node, (sos.into(), 1), time),
            Self::Again { node, seq, after, .. } => stamped("#AGN#", node, (seq, 5), after),
            Self::Refused(refusal) => _ = text.text("#ERR#").text(refusal.wire_text()),
        }
        text.text("#v=").number(WIRE_VERSION, 1);
        if let Self::Again { count, .. } = *self {
            text.part(b'n', count);
        }
        mac::finish(&mut text, key)
    }
}
