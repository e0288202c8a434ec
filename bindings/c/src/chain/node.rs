//! The setup and the counters that the three roles share.

use breadcrumb_core::{NetworkKey, ReserveError, Security, Stats};

use super::hardware::{RnCounterStore, RnRadio};
use crate::arguments::optional_key;
use crate::rng::RnRng;
use crate::status::{Outcome, RnStatus};

/// The length of a breadcrumb network's key.
pub const RN_NETWORK_KEY_LEN: usize = 16;

/// A wearer's, crumb's or base station's identity and hardware. It is copied, but the contexts of
/// its radio and store must last as long as the node.
#[repr(C)]
pub struct RnSetup {
    /// An address that no other node with this key has ever had.
    pub id: u16,
    /// The network's key. With null and a `key_len` of 0, frames are sent in the clear.
    pub key: *const u8,
    /// `RN_NETWORK_KEY_LEN`.
    pub key_len: usize,
    /// The radio.
    pub radio: RnRadio,
    /// The frame counter's home. It is not used without a key.
    pub store: RnCounterStore,
    /// A generator that does not repeat across restarts.
    pub rng: RnRng,
}

impl RnSetup {
    // Inlined so that the cipher is built in the node's storage.
    #[inline(always)]
    pub(crate) fn security(&self) -> Outcome<Option<Security>> {
        // SAFETY: the caller lends `key_len` bytes.
        let Some(key) = (unsafe { optional_key::<RN_NETWORK_KEY_LEN>(self.key, self.key_len) })?
        else {
            return Ok(None);
        };
        Ok(Some(Security::new(&NetworkKey::from_bytes(*key), &mut { self.store })?))
    }
}

impl From<ReserveError<RnStatus>> for RnStatus {
    fn from(error: ReserveError<RnStatus>) -> Self {
        match error {
            ReserveError::Store(status) => status,
            ReserveError::Exhausted => Self::CountersExhausted,
            _ => Self::CounterStore,
        }
    }
}

/// A node's counters since its start. They wrap.
#[repr(C)]
pub struct RnStats {
    /// Frames put on the air.
    pub frames_sent: u32,
    /// Those of them that were about who drops.
    pub coordination_frames_sent: u32,
    /// Answers to this node's own probes.
    pub probe_replies: u32,
    /// Frames that were malformed, forged, replayed or from another network.
    pub frames_rejected: u32,
    /// Data frames that were not acknowledged.
    pub retries: u32,
    /// Copies of a message that were removed.
    pub duplicates: u32,
    /// Messages given up on the way. With confirmed delivery their sender repeats them.
    pub messages_dropped: u32,
    /// Readings pushed out of a wearer's full queue before the base station confirmed them.
    pub vitals_dropped: u32,
    /// Neighbours, wearers, events and control frames for which a table had no room.
    pub overflows: u32,
}

impl From<Stats> for RnStats {
    fn from(stats: Stats) -> Self {
        Self {
            frames_sent: stats.frames_sent,
            coordination_frames_sent: stats.coordination_frames_sent,
            probe_replies: stats.probe_replies,
            frames_rejected: stats.frames_rejected,
            retries: stats.retries,
            duplicates: stats.duplicates,
            messages_dropped: stats.messages_dropped,
            vitals_dropped: stats.vitals_dropped,
            overflows: stats.overflows,
        }
    }
}
