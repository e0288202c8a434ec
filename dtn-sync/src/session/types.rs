//! What goes into and comes out of a session.

use crate::codec::{DecodeError, EncodeError};
use crate::identity::NodeId;
use crate::importance::{self, Ranking};
use crate::message::MessageId;
use crate::transfer::SendError;

/// Which end of a link a session is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Side {
    /// The end that opened the link, and speaks first.
    Initiator,
    /// The other end.
    Responder,
}

/// How two nodes find what they differ in. If either asks for summary vectors, both send them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Reconciliation {
    /// Ranked offers and a [`sketch`](crate::sketch), whose cost follows the difference.
    #[default]
    Sketch,
    /// The paper's summary vector: 312 bytes for every message held.
    SummaryVector,
}

/// The settings of a [`Session`](super::Session).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// Which message goes first.
    pub importance: importance::Config,
    /// How differences are found.
    pub reconciliation: Reconciliation,
}

impl Config {
    /// The paper's CRIMPSync.
    pub fn published() -> Self {
        Self {
            importance: importance::Config::published(),
            reconciliation: Reconciliation::SummaryVector,
        }
    }

    /// The paper's baseline: summary vectors, and the oldest message first.
    pub fn epidemic() -> Self {
        let mut config = Self::published();
        config.importance.ranking = Ranking::OldestFirst;
        config
    }
}

/// Why a session cannot go on. What it has stored stays valid.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SessionError<E> {
    /// The store failed.
    #[error(transparent)]
    Storage(E),
    /// The buffer is shorter than [`MAX_FRAME_LEN`](crate::MAX_FRAME_LEN).
    #[error(transparent)]
    Encode(#[from] EncodeError),
    /// The peer sent something that is not a frame.
    #[error("the peer sent a bad frame: {0}")]
    Decode(DecodeError),
    /// The peer does not follow the protocol.
    #[error("the peer broke the protocol: {0}")]
    Protocol(&'static str),
}

impl<E> From<SendError<E>> for SessionError<E> {
    fn from(error: SendError<E>) -> Self {
        match error {
            SendError::Storage(error) => Self::Storage(error),
            SendError::Encode(error) => Self::Encode(error),
        }
    }
}

/// Something that happened in a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// The peer has said who it is.
    Connected(NodeId),
    /// A message is now whole. It is durable after the store's next commit.
    Received(MessageId),
    /// A message's receipt has arrived.
    Delivered(MessageId),
    /// Neither side has more to send, and both have committed. The link may close, or stay open
    /// for new messages.
    Settled,
}

/// What a session has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// Messages whose last chunk was sent, and that the peer did not decline.
    pub messages_sent: u64,
    /// Messages that became whole.
    pub messages_received: u64,
    /// Bytes of headers, chunks and receipts sent.
    pub transfer_bytes_sent: u64,
    /// Bytes of headers, chunks and receipts received.
    pub transfer_bytes_received: u64,
    /// Bytes of counts sent.
    pub census_bytes_sent: u64,
    /// Bytes of all other frames sent: the cost of finding the difference.
    pub reconciliation_bytes_sent: u64,
    /// Messages that this node had no room for.
    pub refused_full: u64,
    /// Messages that had expired when they came.
    pub refused_expired: u64,
    /// Headers, chunks and receipts with a wrong signature or hash.
    pub refused_forged: u64,
    /// Messages that the peer had no room for.
    pub peer_full: u64,
    /// Messages that the peer declined for another reason.
    pub peer_declined: u64,
    /// Events dropped because 4096 were waiting to be polled.
    pub events_dropped: u64,
    /// Messages that were not tried, since the peer had no room for better ones.
    pub withheld: u64,
    /// Messages that the peer wanted and the store could not read.
    pub unreadable: u64,
    /// Messages of which this node holds only a part.
    pub partial: u64,
    /// This node's messages that are damaged and not yet whole again.
    pub damaged: u64,
    /// Those that became whole again.
    pub repaired: u64,
    /// The peer's damaged messages. A version 1 peer does not tell.
    pub peer_damaged: u64,
}

impl Stats {
    /// Whether nothing was refused and nothing is missing. If the session is also settled, the two
    /// nodes are in step.
    pub fn is_faultless(&self) -> bool {
        self.faults() == 0
    }

    /// How many things were refused or are missing.
    pub(crate) fn faults(&self) -> u64 {
        let refused = [self.refused_full, self.refused_expired, self.refused_forged];
        let declined = [self.peer_full, self.peer_declined, self.withheld];
        let missing = [self.unreadable, self.partial, self.damaged, self.peer_damaged];
        refused.into_iter().chain(declined).chain(missing).fold(0, u64::saturating_add)
    }
}
