//! The sending half.

use crate::codec::{EncodeError, Sink, Writer};
use crate::message::{Entry, Progress, Receipt};
use crate::storage::Storage;
use crate::wire::{Frame, tag};

/// Beyond 4096 copies a message is everywhere, and counting on would only cost writes.
pub(super) const MAX_DOUBLINGS: u8 = 12;

/// Why a frame could not be made.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SendError<E> {
    /// The store failed.
    #[error(transparent)]
    Storage(E),
    /// The buffer is shorter than [`MAX_FRAME_LEN`](crate::MAX_FRAME_LEN).
    #[error(transparent)]
    Encode(#[from] EncodeError),
}

/// Sends what a peer lacks of one message.
///
/// Frames of two senders must not be mixed. To put a message aside, drop its sender and later make
/// a new one from [`Sender::peer_progress`].
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Sender {
    entry: Entry,
    peer: Progress,
    /// Whether the peer knows which message the next chunk belongs to.
    introduced: bool,
}

impl Sender {
    /// A sender of `entry` to a peer that is at `peer_progress` with it.
    pub fn new(entry: Entry, peer_progress: Progress) -> Self {
        Self { entry, peer: peer_progress, introduced: false }
    }

    /// How far the peer is once it has taken the frames so far.
    pub fn peer_progress(&self) -> Progress {
        self.peer
    }

    /// Whether the peer has all that there was to give when this sender was made.
    #[cfg(feature = "alloc")]
    pub(crate) fn is_finished(&self) -> bool {
        self.peer >= self.entry.progress()
    }

    /// The chunk that the next frame would be, if it would be one.
    #[cfg(feature = "alloc")]
    pub(crate) fn next_chunk(&self) -> Option<u32> {
        match self.peer {
            Progress::Partial(chunk) if self.introduced && !self.entry.delivered => {
                (chunk < self.entry.chunks_held).then_some(chunk)
            }
            _ => None,
        }
    }

    /// Moves past a chunk that the caller has sent itself.
    #[cfg(feature = "alloc")]
    pub(crate) fn skip(&mut self, chunk: u32) {
        self.peer = Entry { chunks_held: chunk + 1, ..self.entry }.progress();
    }

    /// Writes the next frame and returns its length, or `None` when there is no more to give.
    pub fn poll_transmit<S: Storage>(
        &mut self,
        storage: &mut S,
        buffer: &mut [u8],
    ) -> Result<Option<usize>, SendError<S::Error>> {
        let (entry, layout) = (&self.entry, self.entry.layout());
        let after = |chunks| {
            if chunks >= layout.chunks() { Progress::Complete } else { Progress::Partial(chunks) }
        };
        let (len, peer) = match self.peer {
            peer if peer >= entry.progress() => return Ok(None),
            Progress::Absent => {
                let header = storage.header(entry.id).map_err(SendError::Storage)?;
                let Some(header) = header else { return Ok(None) };
                // Rounding up means that passing a message on never makes it younger.
                let age_s =
                    entry.carried_age_ms(storage.unix_ms()).map(|age_ms| age_ms.div_ceil(1000));
                let age_s = age_s.map(|age_s| age_s.try_into().unwrap_or(u32::MAX));
                let receipt = receipt(storage, entry).map_err(SendError::Storage)?;
                let doublings = entry.doublings.saturating_add(1).min(MAX_DOUBLINGS);
                if doublings > entry.doublings && receipt.is_none() {
                    storage.set_doublings(entry.id, doublings).map_err(SendError::Storage)?;
                }
                let mut writer = Writer::new(buffer);
                Frame::Header { age_s, doublings, receipt, header: &[] }.write(&mut writer);
                header.write(&mut writer);
                (writer.finish()?, receipt.map_or(after(0), |_| Progress::Delivered))
            }
            Progress::Partial(chunk) if !entry.delivered && !self.introduced => {
                (Frame::Resume { id: entry.id, chunk }.encode(buffer)?, self.peer)
            }
            Progress::Partial(chunk) if !entry.delivered => {
                let len = 1 + layout.sealed_len(chunk);
                Writer::new(buffer).byte(tag::CHUNK);
                let sealed = buffer.get_mut(1..len).ok_or(EncodeError::BufferTooSmall)?;
                if chunk >= layout.chunks()
                    || !storage.read_chunk(entry, chunk, 0, sealed).map_err(SendError::Storage)?
                {
                    return Ok(None);
                }
                (len, after(chunk + 1))
            }
            _ => {
                let receipt = receipt(storage, entry).map_err(SendError::Storage)?;
                let Some(receipt) = receipt else { return Ok(None) };
                (Frame::Receipt(entry.id, receipt).encode(buffer)?, Progress::Delivered)
            }
        };
        (self.peer, self.introduced) = (peer, true);
        Ok(Some(len))
    }
}

fn receipt<S: Storage>(storage: &mut S, entry: &Entry) -> Result<Option<Receipt>, S::Error> {
    if !entry.delivered {
        return Ok(None);
    }
    // A receipt stops all carriers, so it must not outlive the content in a crash.
    storage.commit()?;
    storage.receipt(entry.id)
}
