//! The receiving half.

use super::sender::MAX_DOUBLINGS;
use crate::content::Link;
use crate::identity::NodeId;
use crate::message::{Audience, Entry, Header, MessageId, Receipt};
use crate::storage::Storage;
use crate::wire::Frame;

/// Why part of a message was not stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Refusal {
    /// The store has no room for it.
    Full,
    /// It has outlived its time to live.
    Expired,
    /// A signature or hash is wrong.
    Forged,
    /// What should come before it is not in the store.
    Gap,
}

/// What a frame did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Outcome {
    /// Nothing that anyone need act on.
    Nothing,
    /// A header or chunk was stored, and this is the message's entry now.
    Advanced(Entry),
    /// A receipt was stored, and this is the message's entry now.
    Delivered(Entry),
    /// The store is ahead of the sender, who should be told so.
    Ahead(Entry),
    /// The message's remaining chunks will be ignored, and the sender should be told so.
    Refused(MessageId, Refusal),
}

/// Checks and stores the headers, chunks and receipts that one peer sends.
#[derive(Clone, Debug, Default)]
pub struct Receiver {
    stream: Option<Stream>,
    /// Skips signatures and hashes. A simulation's nodes are honest, and its content has no bytes.
    pub(crate) trusting: bool,
    /// The receiving node, which takes no receipt of its own in place of content that it has lost.
    pub(crate) own: Option<NodeId>,
}

#[derive(Clone, Debug)]
struct Stream {
    entry: Entry,
    /// The index of the chunk that the peer sends next.
    chunk: u32,
    /// The link that vouches for that chunk, once it is known.
    link: Option<Link>,
}

impl Receiver {
    /// Takes a frame. Those that are not part of a transfer do nothing.
    pub fn handle_frame<S: Storage>(
        &mut self,
        storage: &mut S,
        frame: &Frame<'_>,
    ) -> Result<Outcome, S::Error> {
        match *frame {
            Frame::Header { age_s, doublings, receipt, header } => {
                self.start(storage, age_s, doublings, receipt, header)
            }
            Frame::Resume { id, chunk } => Ok(self.resume(id, storage.entry(id)?, chunk)),
            Frame::Chunk(sealed) => self.append(storage, sealed),
            Frame::Receipt(id, receipt) => self.flag(storage, id, &receipt),
            _ => Ok(Outcome::Nothing),
        }
    }

    /// The message that is arriving, and the chunk of it that comes next.
    #[cfg(feature = "alloc")]
    pub(crate) fn position(&self) -> Option<(Entry, u32)> {
        self.stream.as_ref().map(|stream| (stream.entry, stream.chunk))
    }

    /// Ignores the rest of the message that is arriving.
    #[cfg(feature = "alloc")]
    pub(crate) fn abandon(&mut self) {
        self.stream = None;
    }

    fn wants_content(&self, entry: &Entry) -> bool {
        self.own.map(Audience::Node) == Some(entry.audience) && !entry.is_complete()
    }

    fn start<S: Storage>(
        &mut self,
        storage: &mut S,
        age_s: Option<u32>,
        doublings: u8,
        receipt: Option<Receipt>,
        header: &[u8],
    ) -> Result<Outcome, S::Error> {
        self.stream = None;
        let Ok(header) = Header::decode(header) else {
            // It may be of a later version. The contact's other messages are still good.
            return Ok(Outcome::Refused(MessageId::from_bytes([0; 16]), Refusal::Forged));
        };
        let unix_ms = storage.unix_ms();
        let born_ms = age_s.map(|age_s| (unix_ms as i64).saturating_sub(i64::from(age_s) * 1000));
        let mut entry = Entry::new(&header, born_ms);
        let receipt = receipt.filter(|_| !self.wants_content(&entry));
        (entry.delivered, entry.doublings) = (receipt.is_some(), doublings.min(MAX_DOUBLINGS));
        if let Some(held) = storage.entry(entry.id)? {
            if let Some(receipt) = receipt {
                return self.flag(storage, held.id, &receipt);
            }
            self.resume(held.id, Some(held), 0);
            return Ok(Outcome::Ahead(held));
        }
        let signed = (self.trusting || header.verify())
            && receipt.is_none_or(|receipt| self.is_genuine(&entry, &receipt));
        let refusal = if !signed {
            Refusal::Forged
        } else if entry.is_expired(unix_ms) {
            Refusal::Expired
        } else if !storage.insert(&header, &entry)? {
            Refusal::Full
        } else if let Some(receipt) = receipt {
            storage.set_receipt(entry.id, &receipt)?;
            return Ok(Outcome::Delivered(entry));
        } else {
            self.stream = Some(Stream { entry, chunk: 0, link: Some(*header.root()) });
            return Ok(Outcome::Advanced(entry));
        };
        Ok(Outcome::Refused(entry.id, refusal))
    }

    fn resume(&mut self, id: MessageId, held: Option<Entry>, chunk: u32) -> Outcome {
        self.stream = None;
        match held {
            Some(entry) if entry.delivered || entry.is_complete() => Outcome::Ahead(entry),
            Some(entry) if chunk <= entry.chunks_held => {
                self.stream = Some(Stream { entry, chunk, link: None });
                if chunk < entry.chunks_held { Outcome::Ahead(entry) } else { Outcome::Nothing }
            }
            _ => Outcome::Refused(id, Refusal::Gap),
        }
    }

    fn append<S: Storage>(&mut self, storage: &mut S, sealed: &[u8]) -> Result<Outcome, S::Error> {
        let Some(Stream { mut entry, chunk, link }) = self.stream.take() else {
            return Ok(Outcome::Nothing);
        };
        if chunk < entry.chunks_held {
            self.stream = Some(Stream { entry, chunk: chunk + 1, link: None });
            return Ok(Outcome::Nothing);
        }
        let link = if link.is_some() { link } else { stored_link(storage, &entry)? };
        let open = |link| {
            if self.trusting {
                Some((sealed, link))
            } else {
                entry.layout().open(chunk, sealed, &link)
            }
        };
        let refusal = match link.map(open) {
            None => Refusal::Gap,
            Some(None) => Refusal::Forged,
            Some(Some((_, next))) => {
                if storage.append_chunk(&entry, sealed)? {
                    entry.chunks_held += 1;
                    self.stream = Some(Stream { entry, chunk: chunk + 1, link: Some(next) });
                    return Ok(Outcome::Advanced(entry));
                }
                Refusal::Full
            }
        };
        Ok(Outcome::Refused(entry.id, refusal))
    }

    fn flag<S: Storage>(
        &mut self,
        storage: &mut S,
        id: MessageId,
        receipt: &Receipt,
    ) -> Result<Outcome, S::Error> {
        let wanted = |entry: &Entry| !entry.delivered && !self.wants_content(entry);
        let Some(mut entry) = storage.entry(id)?.filter(wanted) else {
            return Ok(Outcome::Nothing);
        };
        if !self.is_genuine(&entry, receipt) {
            return Ok(Outcome::Refused(id, Refusal::Forged));
        }
        storage.set_receipt(id, receipt)?;
        entry.delivered = true;
        Ok(Outcome::Delivered(entry))
    }

    fn is_genuine(&self, entry: &Entry, receipt: &Receipt) -> bool {
        matches!(entry.audience, Audience::Node(node) if self.trusting || receipt.verify(node, entry.id))
    }
}

/// The link that vouches for the first chunk that is not held.
pub(crate) fn stored_link<S: Storage>(
    storage: &mut S,
    entry: &Entry,
) -> Result<Option<Link>, S::Error> {
    let Some(last) = entry.chunks_held.checked_sub(1) else {
        return Ok(storage.header(entry.id)?.map(|header| *header.root()));
    };
    let mut link = Link::default();
    Ok(storage.read_chunk(entry, last, entry.layout().data_len(last), &mut link)?.then_some(link))
}
