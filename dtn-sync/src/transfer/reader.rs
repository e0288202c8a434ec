//! Reading content back out of a store.

use crate::content::{Link, MAX_SEALED_CHUNK_LEN};
use crate::message::{Entry, Header};
use crate::storage::Storage;

/// Why content could not be read.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ReadError<E> {
    /// The store failed.
    #[error(transparent)]
    Storage(E),
    /// What the store holds is not what the author signed.
    #[error("the stored content is damaged from byte {offset}")]
    Damaged {
        /// Where the first bad chunk starts.
        offset: u32,
    },
}

/// Reads as much of a message as a store holds, and checks it against the header on the way.
#[derive(Clone, Debug)]
pub struct ContentReader {
    entry: Entry,
    chunk: u32,
    link: Link,
}

impl ContentReader {
    /// A reader at the start of the message.
    pub fn new(header: &Header, entry: &Entry) -> Self {
        Self { entry: *entry, chunk: 0, link: *header.root() }
    }

    /// The data of the next chunk, or `None` after the last that is held.
    pub fn next_chunk<'a, S: Storage>(
        &mut self,
        storage: &mut S,
        buffer: &'a mut [u8; MAX_SEALED_CHUNK_LEN],
    ) -> Result<Option<&'a [u8]>, ReadError<S::Error>> {
        if self.chunk >= self.entry.chunks_held {
            return Ok(None);
        }
        let layout = self.entry.layout();
        let sealed = buffer.get_mut(..layout.sealed_len(self.chunk)).unwrap_or_default();
        let held =
            storage.read_chunk(&self.entry, self.chunk, 0, sealed).map_err(ReadError::Storage)?;
        let opened = layout.open(self.chunk, sealed, &self.link).filter(|_| held);
        let (data, next) =
            opened.ok_or(ReadError::Damaged { offset: layout.bytes_in(self.chunk) })?;
        (self.chunk, self.link) = (self.chunk + 1, next);
        Ok(Some(data))
    }
}

/// Up to `limit` bytes. Damage ends the content early, and is reported to the store.
#[cfg(feature = "alloc")]
pub(crate) fn read_content<S: Storage>(
    storage: &mut S,
    header: &Header,
    entry: &Entry,
    limit: usize,
) -> Result<alloc::vec::Vec<u8>, S::Error> {
    let (mut reader, mut buffer) = (ContentReader::new(header, entry), [0; MAX_SEALED_CHUNK_LEN]);
    let mut content = alloc::vec::Vec::new();
    while content.len() < limit {
        match reader.next_chunk(storage, &mut buffer) {
            Ok(Some(data)) => content.extend_from_slice(data),
            Ok(None) => break,
            Err(ReadError::Damaged { .. }) => {
                storage.check(entry.id)?;
                break;
            }
            Err(ReadError::Storage(error)) => return Err(error),
        }
    }
    content.truncate(limit);
    Ok(content)
}
