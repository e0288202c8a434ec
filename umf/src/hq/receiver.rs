//! Frames in; stored reports and replies out.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::archive::Archive;
use super::entry::Entry;
use super::rescuer::{Member, Rescuer};
use crate::codec::reply::{Refusal, Reply};
use crate::codec::{DecodeError, Frame, MAX_MESSAGE_LEN};
use crate::fix::Bearer;
use crate::identity::NodeId;
use crate::time::UtcTime;

/// Why a [`Receiver`] could not start.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StartError<E> {
    /// Two members have one node ID.
    #[error("node {0} is in the roster twice")]
    Duplicate(NodeId),
    /// The archive could not be read.
    #[error(transparent)]
    Archive(E),
}

/// Why a frame was not stored, in more detail than its sender is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// It does not decode, or is not a report.
    #[error("malformed message: {0}")]
    Malformed(DecodeError),
    /// The node is not in the roster.
    #[error("node {0} is not in the roster")]
    UnknownNode(NodeId),
    /// The code is not the roster's.
    #[error("wrong security code from node {0}")]
    WrongCode(NodeId),
    /// The roster has a key for the node, and the frame has no MAC made with it.
    #[error("missing or wrong MAC from node {0}")]
    WrongMac(NodeId),
    /// The archive failed.
    #[error("reports cannot be stored")]
    Storage,
}

impl Rejection {
    /// What to tell the sender.
    pub fn refusal(self) -> Refusal {
        match self {
            Self::Malformed(_) => Refusal::Malformed,
            Self::UnknownNode(_) | Self::WrongCode(_) | Self::WrongMac(_) => Refusal::Denied,
            Self::Storage => Refusal::Storage,
        }
    }
}

/// What became of a frame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// Whose reports are now in the archive, or why none are.
    pub result: Result<NodeId, Rejection>,
    /// Lines to send back over a stream: the acknowledgement and any order. Empty for a rejected
    /// frame, and for a sender that reads no replies.
    pub reply: Vec<u8>,
}

/// Counters since the receiver started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// New reports stored.
    pub stored: u64,
    /// Reports that were stored already.
    pub duplicates: u64,
    /// Frames rejected for any reason.
    pub rejected: u64,
    /// The latest of those reasons.
    pub last_rejection: Option<Rejection>,
}

/// An authentic frame whose entries await the commit.
struct Admitted {
    node: NodeId,
    entries: usize,
    wants_ack: bool,
    interval_s: Option<u16>,
}

/// Headquarters' logic, with no I/O but through its [`Archive`].
#[derive(Debug)]
pub struct Receiver<A: Archive> {
    archive: A,
    rescuers: BTreeMap<NodeId, Rescuer>,
    archive_error: Option<A::Error>,
    stats: Stats,
}

impl<A: Archive> Receiver<A> {
    /// Starts from whatever `archive` holds.
    pub fn new(
        roster: impl IntoIterator<Item = Member>,
        archive: A,
    ) -> Result<Self, StartError<A::Error>> {
        let mut rescuers = BTreeMap::new();
        for member in roster {
            let node = member.device.node;
            if rescuers.insert(node, Rescuer::new(member)).is_some() {
                return Err(StartError::Duplicate(node));
            }
        }
        let mut restore = |entry: Entry| {
            if let Some(rescuer) = rescuers.get_mut(&entry.node) {
                rescuer.record(entry);
            }
        };
        archive.replay(&mut restore).map_err(StartError::Archive)?;
        Ok(Self { archive, rescuers, archive_error: None, stats: Stats::default() })
    }

    /// Takes frames from any links and stores their reports in one commit. It returns an outcome
    /// for each, so no acknowledgement exists before its report is durable.
    pub fn handle_frames<'a>(
        &mut self,
        now: UtcTime,
        frames: impl IntoIterator<Item = &'a [u8]>,
    ) -> Vec<Outcome> {
        let mut entries = Vec::new();
        let admitted: Vec<_> =
            frames.into_iter().map(|frame| self.admit(now, frame, &mut entries)).collect();
        let mut fresh = Vec::new();
        if !entries.is_empty() {
            self.archive_error = self.archive.store(&entries).map(|new| fresh = new).err();
        }
        let mut committed = entries.into_iter().zip(fresh);
        let conclude = |admitted: Result<Admitted, Rejection>| {
            let mut reply = Vec::new();
            let result = admitted.and_then(|frame| self.accept(&frame, &mut committed, &mut reply));
            if let Err(rejection) = result {
                self.stats.rejected += 1;
                self.stats.last_rejection = Some(rejection);
            }
            Outcome { result, reply }
        };
        admitted.into_iter().map(conclude).collect()
    }

    /// Orders a tracker to change its interval. The order goes with each acknowledgement until
    /// the tracker confirms it. Returns `false` if the node is not in the roster.
    pub fn order_interval(&mut self, now: UtcTime, node: NodeId, interval_s: u16) -> bool {
        let Some(rescuer) = self.rescuers.get_mut(&node) else { return false };
        rescuer.ordered_interval_s = Some(interval_s);
        rescuer.last_order = now.max(rescuer.last_order.saturating_add_ms(1));
        true
    }

    /// Everyone on the roster, by node ID.
    pub fn rescuers(&self) -> impl ExactSizeIterator<Item = &Rescuer> {
        self.rescuers.values()
    }

    /// One of them.
    pub fn rescuer(&self, node: NodeId) -> Option<&Rescuer> {
        self.rescuers.get(&node)
    }

    /// Those with a skill (in any case; anyone for `None`) and a known position, each with their
    /// distance in metres from `place`, nearest first.
    #[cfg(feature = "std")]
    pub fn nearest(
        &self,
        place: crate::fix::Position,
        skill: Option<&str>,
    ) -> Vec<(&Rescuer, f64)> {
        let wanted = skill.map(str::to_lowercase);
        let qualifies = |rescuer: &&Rescuer| {
            let skills = &rescuer.member.skills;
            wanted.as_ref().is_none_or(|wanted| skills.iter().any(|s| s.to_lowercase() == *wanted))
        };
        let located =
            |rescuer: &Rescuer| Some(rescuer.latest?.report.fix.position.distance_m(place));
        let mut found: Vec<_> =
            self.rescuers().filter(qualifies).filter_map(|r| Some((r, located(r)?))).collect();
        found.sort_by(|a, b| a.1.total_cmp(&b.1));
        found
    }

    /// The archive.
    pub fn archive(&self) -> &A {
        &self.archive
    }

    /// Why the last commit failed, if it did.
    pub fn archive_error(&self) -> Option<&A::Error> {
        self.archive_error.as_ref()
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    fn admit(
        &mut self,
        now: UtcTime,
        bytes: &[u8],
        entries: &mut Vec<Entry>,
    ) -> Result<Admitted, Rejection> {
        let frame = Frame::decode(bytes).map_err(Rejection::Malformed)?;
        let (node, code) = match frame {
            Frame::Message(message) => (message.node, message.code),
            Frame::Batch(batch) => (batch.node, batch.code),
            Frame::Reply(_) => return Err(Rejection::Malformed(DecodeError::Kind)),
        };
        let rescuer = self.rescuers.get_mut(&node).ok_or(Rejection::UnknownNode(node))?;
        let device = &rescuer.member.device;
        let forged = device.key.as_ref().is_some_and(|key| !Frame::verify(bytes, key));
        if forged || device.code != code {
            rescuer.denied += 1;
            return Err(if forged {
                Rejection::WrongMac(node)
            } else {
                Rejection::WrongCode(node)
            });
        }
        let before = entries.len();
        let (mut wants_ack, mut interval_s) = (false, None);
        if let Frame::Message(message) = frame {
            entries.push(Entry::new(node, message.report(), message.bearer, message.sent, now));
            (wants_ack, interval_s) = (message.wants_ack(), message.interval_s());
        } else if let Frame::Batch(batch) = frame {
            let entry = |report| Entry::new(node, report, Bearer::Sms, batch.sent, now);
            entries.extend(batch.reports().map(entry));
        }
        Ok(Admitted { node, entries: entries.len() - before, wants_ack, interval_s })
    }

    fn accept(
        &mut self,
        frame: &Admitted,
        committed: &mut impl Iterator<Item = (Entry, bool)>,
        reply: &mut Vec<u8>,
    ) -> Result<NodeId, Rejection> {
        let node = frame.node;
        let rescuer = self.rescuers.get_mut(&node).ok_or(Rejection::UnknownNode(node))?;
        for _ in 0..frame.entries {
            let (entry, new) = committed.next().ok_or(Rejection::Storage)?;
            if new {
                self.stats.stored += 1;
                rescuer.record(entry);
            } else {
                self.stats.duplicates += 1;
                rescuer.duplicates += 1;
            }
            // A late or replayed message says nothing of the interval now.
            if rescuer.latest == Some(entry) && new && frame.interval_s.is_some() {
                rescuer.interval_s = frame.interval_s;
                rescuer.ordered_interval_s.take_if(|ordered| Some(*ordered) == frame.interval_s);
            }
            if frame.wants_ack {
                let ack = Reply::Ack { node, seq: entry.report.seq, time: entry.report.fix.time };
                for line in [Some(ack), rescuer.pending_order()].into_iter().flatten() {
                    let mut text = [0; MAX_MESSAGE_LEN];
                    if let Ok(len) = line.encode(rescuer.member.device.key.as_ref(), &mut text) {
                        reply.extend(text.iter().take(len).chain(b"\n"));
                    }
                }
            }
        }
        Ok(node)
    }
}
