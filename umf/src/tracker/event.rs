//! What a tracker tells its owner.

use super::config::ConfigError;
use crate::codec::EncodeError;
use crate::codec::reply::Refusal;
use crate::fix::Bearer;

/// Something to show or log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// Reports now go over this link; with `None` they wait in the queue.
    LinkChanged(Option<Bearer>),
    /// A link looked connected, but no acknowledgement came. Connect it afresh.
    LinkStalled(Bearer),
    /// Headquarters has set the interval, in seconds.
    IntervalChanged(u16),
    /// The queue has no room. The newest fix is still sent, but is lost if the next overtakes it.
    QueueFull,
    /// The hour's last text has been sent.
    SmsBudgetSpent,
    /// Headquarters, or someone posing as it, refused something.
    Refused(Refusal),
    /// A reply had no valid MAC and was ignored. Headquarters may lack this device's key.
    Unauthentic,
    /// Headquarters has stored the SOS and raised its alarm.
    SosAcknowledged,
    /// Headquarters lacks fixes that were acknowledged, and they are going again.
    SendingAgain,
}

/// Counters since the tracker started, and the length of its queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// Fixes in the queue now.
    pub queued: u32,
    /// Fixes taken for reporting.
    pub taken: u32,
    /// Of those, the ones that full or failing storage turned away.
    pub turned_away: u32,
    /// Fixes that headquarters acknowledged.
    pub acknowledged: u32,
    /// Messages sent over WiFi.
    pub sent_wifi: u32,
    /// Messages sent over GPRS.
    pub sent_gprs: u32,
    /// Texts sent.
    pub sent_sms: u32,
    /// Times that a link failed or stalled.
    pub link_failures: u32,
    /// Frames ignored as malformed, unauthentic or for another node.
    pub frames_ignored: u32,
    /// Events lost because they were not polled.
    pub events_dropped: u32,
}

/// Why a tracker could not start or do its work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The settings cannot work.
    #[error(transparent)]
    Config(ConfigError),
    /// Storage failed. The tracker carries on as far as it can without it.
    #[error("the tracker's storage failed: {0}")]
    Storage(E),
    /// The buffer is shorter than [`MAX_MESSAGE_LEN`](crate::MAX_MESSAGE_LEN).
    #[error(transparent)]
    Encode(EncodeError),
}

/// A frame to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Transmit {
    /// Over which link.
    pub bearer: Bearer,
    /// How much of the buffer it fills.
    pub len: usize,
}
