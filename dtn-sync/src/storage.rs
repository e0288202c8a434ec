//! What the protocol needs from a store.

use crate::count::Count;
use crate::identity::NodeId;
use crate::message::{Entry, Header, MessageId, Receipt};

/// A node's messages.
///
/// The protocol checks every signature and chunk before it hands them over, so a store only
/// keeps bytes. Having no room is not an error: the store answers `false` and the contact goes on.
pub trait Storage {
    /// A failure that ends the contact.
    type Error;

    /// The node's wall clock in Unix milliseconds. A node without one gives its uptime.
    fn unix_ms(&self) -> u64;

    /// Visits the entries that changed after revision `since`, and returns the present revision.
    ///
    /// Zero asks for all. Visiting more than was asked is correct, only slower.
    fn scan(&mut self, since: u64, visit: &mut dyn FnMut(&Entry)) -> Result<u64, Self::Error>;

    /// One message's entry.
    fn entry(&mut self, id: MessageId) -> Result<Option<Entry>, Self::Error>;

    /// One message's header.
    fn header(&mut self, id: MessageId) -> Result<Option<Header>, Self::Error>;

    /// One message's receipt.
    fn receipt(&mut self, id: MessageId) -> Result<Option<Receipt>, Self::Error>;

    /// Fills `buffer` from `offset` within a sealed chunk. `false` if the chunk is not held.
    fn read_chunk(
        &mut self,
        entry: &Entry,
        index: u32,
        offset: usize,
        buffer: &mut [u8],
    ) -> Result<bool, Self::Error>;

    /// Adds a message with no content yet, unless it is already there. `false` if there is no room.
    ///
    /// If the entry is marked as delivered, its receipt follows and its content never does.
    fn insert(&mut self, header: &Header, entry: &Entry) -> Result<bool, Self::Error>;

    /// Adds the sealed chunk numbered `entry.chunks_held`, unless it is already there.
    /// `false` if there is no room or the message is gone.
    fn append_chunk(&mut self, entry: &Entry, sealed: &[u8]) -> Result<bool, Self::Error>;

    /// Keeps a receipt and marks the message's entry as delivered.
    fn set_receipt(&mut self, id: MessageId, receipt: &Receipt) -> Result<(), Self::Error>;

    /// Raises a message's [`Entry::doublings`]. It need not count as a change, nor be kept at all.
    fn set_doublings(&mut self, _id: MessageId, _doublings: u8) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Visits the counts that peers have told of. A store need not keep any.
    fn scan_counts(&mut self, _visit: &mut dyn FnMut(&Count)) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Keeps the greater of this count and the one held for the same author, tile and type.
    fn merge_count(&mut self, _count: &Count) -> Result<(), Self::Error> {
        Ok(())
    }

    /// What an ordinary message could take without anything being evicted.
    fn room_bytes(&mut self) -> Result<u64, Self::Error> {
        Ok(u64::MAX)
    }

    /// Whether the store would find room for `bytes` more of this message.
    fn can_make_room(&mut self, _entry: &Entry, _bytes: u64) -> Result<bool, Self::Error> {
        Ok(true)
    }

    /// Checks a message that could not be read or that a peer declined, and sets it aside if it is
    /// damaged.
    fn check(&mut self, _id: MessageId) -> Result<(), Self::Error> {
        Ok(())
    }

    /// How many messages were found damaged and are not yet whole again.
    fn damaged(&mut self) -> Result<u32, Self::Error> {
        Ok(0)
    }

    /// Keeps the unchecked start of a sealed chunk for a later contact. The latest few are enough.
    fn keep_scrap(
        &mut self,
        _id: MessageId,
        _chunk: u32,
        _bytes: &[u8],
    ) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Visits what [`Storage::keep_scrap`] has kept.
    fn scan_scraps(
        &mut self,
        _visit: &mut dyn FnMut(MessageId, u32, &[u8]),
    ) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Visits the messages of which somebody waits to hear that another node has them.
    fn scan_watched(&mut self, _visit: &mut dyn FnMut(MessageId)) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Notes that `peer` has stored all of a watched message.
    fn set_passed_on(&mut self, _id: MessageId, _peer: NodeId) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Makes whole messages and receipts durable. It is called before a peer is told of them.
    fn commit(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }
}

impl<S: Storage + ?Sized> Storage for &mut S {
    type Error = S::Error;

    fn unix_ms(&self) -> u64 {
        S::unix_ms(self)
    }

    fn scan(&mut self, since: u64, visit: &mut dyn FnMut(&Entry)) -> Result<u64, S::Error> {
        S::scan(self, since, visit)
    }

    fn entry(&mut self, id: MessageId) -> Result<Option<Entry>, S::Error> {
        S::entry(self, id)
    }

    fn header(&mut self, id: MessageId) -> Result<Option<Header>, S::Error> {
        S::header(self, id)
    }

    fn receipt(&mut self, id: MessageId) -> Result<Option<Receipt>, S::Error> {
        S::receipt(self, id)
    }

    fn read_chunk(
        &mut self,
        entry: &Entry,
        index: u32,
        offset: usize,
        buffer: &mut [u8],
    ) -> Result<bool, S::Error> {
        S::read_chunk(self, entry, index, offset, buffer)
    }

    fn insert(&mut self, header: &Header, entry: &Entry) -> Result<bool, S::Error> {
        S::insert(self, header, entry)
    }

    fn append_chunk(&mut self, entry: &Entry, sealed: &[u8]) -> Result<bool, S::Error> {
        S::append_chunk(self, entry, sealed)
    }

    fn set_receipt(&mut self, id: MessageId, receipt: &Receipt) -> Result<(), S::Error> {
        S::set_receipt(self, id, receipt)
    }

    fn set_doublings(&mut self, id: MessageId, doublings: u8) -> Result<(), S::Error> {
        S::set_doublings(self, id, doublings)
    }

    fn scan_counts(&mut self, visit: &mut dyn FnMut(&Count)) -> Result<(), S::Error> {
        S::scan_counts(self, visit)
    }

    fn merge_count(&mut self, count: &Count) -> Result<(), S::Error> {
        S::merge_count(self, count)
    }

    fn room_bytes(&mut self) -> Result<u64, S::Error> {
        S::room_bytes(self)
    }

    fn can_make_room(&mut self, entry: &Entry, bytes: u64) -> Result<bool, S::Error> {
        S::can_make_room(self, entry, bytes)
    }

    fn check(&mut self, id: MessageId) -> Result<(), S::Error> {
        S::check(self, id)
    }

    fn damaged(&mut self) -> Result<u32, S::Error> {
        S::damaged(self)
    }

    fn keep_scrap(&mut self, id: MessageId, chunk: u32, bytes: &[u8]) -> Result<(), S::Error> {
        S::keep_scrap(self, id, chunk, bytes)
    }

    fn scan_scraps(
        &mut self,
        visit: &mut dyn FnMut(MessageId, u32, &[u8]),
    ) -> Result<(), S::Error> {
        S::scan_scraps(self, visit)
    }

    fn scan_watched(&mut self, visit: &mut dyn FnMut(MessageId)) -> Result<(), S::Error> {
        S::scan_watched(self, visit)
    }

    fn set_passed_on(&mut self, id: MessageId, peer: NodeId) -> Result<(), S::Error> {
        S::set_passed_on(self, id, peer)
    }

    fn commit(&mut self) -> Result<(), S::Error> {
        S::commit(self)
    }
}
