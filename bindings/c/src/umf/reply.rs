//! Frames from headquarters.

use umf::{NodeId, Refusal, Reply, UtcTime};

use crate::arguments::{code, variant};
use crate::status::{Outcome, RnStatus};

/// What a reply says, and which of its fields say more.
#[repr(u8)]
pub enum RnUmfReplyKind {
    /// The fix with this `seq` and time is on disk.
    Ack,
    /// An order, given at this time, to report every `interval_s`.
    SetInterval,
    /// Something met with this `refusal`. It carries no MAC, so only report it.
    Refused,
    /// The heartbeat, or the `sos`, of this time is on disk.
    Heard,
    /// `count` fixes from `seq`, all taken after this time, are not on disk: send them again.
    Again,
}

/// Why headquarters did not take a frame or a connection.
#[repr(u8)]
pub enum RnUmfRefusal {
    /// The frame does not decode.
    Malformed,
    /// The node is not in the roster, or its code or MAC is wrong.
    Denied,
    /// The disk is full or failing.
    Storage,
    /// There are too many connections.
    Busy,
    /// No report came for too long.
    Idle,
    /// Too many bytes came with no report among them.
    TooLong,
}
const REFUSALS: &[Refusal] = {
    use Refusal::{Busy, Denied, Idle, Malformed, Storage, TooLong};
    &[Malformed, Denied, Storage, Busy, Idle, TooLong]
};

/// A frame from headquarters.
#[repr(C)]
#[derive(Default)]
pub struct RnUmfReply {
    /// An `RnUmfReplyKind`.
    pub kind: u8,
    /// An `RnUmfRefusal`.
    pub refusal: u8,
    /// Whether it answers an SOS.
    pub sos: bool,
    /// A reporting interval; 0 for every fix.
    pub interval_s: u16,
    /// A sequence number.
    pub seq: u32,
    /// A number of fixes.
    pub count: u32,
    /// A time.
    pub time_unix_ms: i64,
}

impl RnUmfReply {
    pub(crate) fn read(&self, node: NodeId) -> Outcome<Reply> {
        let &Self { sos, interval_s, seq, count, .. } = self;
        if self.kind == RnUmfReplyKind::Refused as u8 {
            return variant(REFUSALS, self.refusal).map(Reply::Refused);
        }
        let time = UtcTime::from_unix_ms(self.time_unix_ms)?;
        let kinds = [
            (RnUmfReplyKind::Ack, Reply::Ack { node, seq, time }),
            (RnUmfReplyKind::SetInterval, Reply::SetInterval { node, issued: time, interval_s }),
            (RnUmfReplyKind::Heard, Reply::Heard { node, sos, time }),
            (RnUmfReplyKind::Again, Reply::Again { node, seq, count, after: time }),
        ];
        kinds
            .into_iter()
            .find_map(|(kind, reply)| (kind as u8 == self.kind).then_some(reply))
            .ok_or(RnStatus::Invalid)
    }

    /// The reply, and whom it is for.
    pub(crate) fn describe(reply: Reply) -> Outcome<(Self, Option<NodeId>)> {
        let mut out = Self::default();
        let (kind, about) = match reply {
            Reply::Ack { node, seq, time } => {
                out.seq = seq;
                (RnUmfReplyKind::Ack, Some((node, time)))
            }
            Reply::SetInterval { node, issued, interval_s } => {
                out.interval_s = interval_s;
                (RnUmfReplyKind::SetInterval, Some((node, issued)))
            }
            Reply::Refused(refusal) => {
                out.refusal = code(REFUSALS, refusal);
                (RnUmfReplyKind::Refused, None)
            }
            Reply::Heard { node, sos, time } => {
                out.sos = sos;
                (RnUmfReplyKind::Heard, Some((node, time)))
            }
            Reply::Again { node, seq, count, after } => {
                (out.seq, out.count) = (seq, count);
                (RnUmfReplyKind::Again, Some((node, after)))
            }
            _ => return Err(RnStatus::Version),
        };
        out.kind = kind as u8;
        out.time_unix_ms = about.map_or(0, |(_, time)| time.unix_ms());
        Ok((out, about.map(|(node, _)| node)))
    }
}
