//! Content as a chain of chunks, so that every prefix can be checked as it arrives.
//!
//! A *sealed chunk* is its data followed by the link of the next chunk; the last has no link. A
//! chunk's link is `BLAKE3(BLAKE3(data) ‖ next link)`, and the signed header holds the first one.
//! So a receiver needs 32 bytes of state to check the next chunk, whichever peer it comes from.

use core::ops::Range;

use crate::codec::EncodeError;

/// The longest content, one byte short of 4 GiB: the paper's size field has four bytes.
pub const MAX_CONTENT_LEN: u32 = u32::MAX;
/// The longest sealed chunk.
pub const MAX_SEALED_CHUNK_LEN: usize = MAX_CHUNK_LEN as usize + LINK_LEN;

pub(crate) const LINK_LEN: usize = 32;
const MIN_CHUNK_LEN: u32 = 1 << 10;
const MAX_CHUNK_LEN: u32 = 1 << 14;

/// The hash that vouches for a chunk and all that follow it.
pub type Link = [u8; LINK_LEN];

/// The link after the last chunk, and the root of empty content.
pub const END: Link = [0; LINK_LEN];

/// The link of a chunk, from its data and the link of the chunk after it.
pub fn link(data: &[u8], next: &Link) -> Link {
    link_of_digest(blake3::hash(data).as_bytes(), next)
}

pub(crate) fn link_of_digest(digest: &[u8; 32], next: &Link) -> Link {
    blake3::hash([*digest, *next].as_flattened()).into()
}

/// How content of a given size is cut into chunks.
///
/// Chunks are 1 KiB up to a size of 64 KiB and grow to 16 KiB, so a photo still advances on a
/// slow link and a video pays little for its links.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Layout {
    size: u32,
}

impl Layout {
    /// The layout of `size_bytes` of content.
    pub fn new(size_bytes: u32) -> Self {
        Self { size: size_bytes }
    }

    fn chunk_len(self) -> u32 {
        (self.size / 64).next_power_of_two().clamp(MIN_CHUNK_LEN, MAX_CHUNK_LEN)
    }

    /// The number of chunks.
    pub fn chunks(self) -> u32 {
        self.size.div_ceil(self.chunk_len())
    }

    /// The bytes of content in the first `chunks` chunks: the paper's end byte number.
    pub fn bytes_in(self, chunks: u32) -> u32 {
        chunks.saturating_mul(self.chunk_len()).min(self.size)
    }

    /// The number of whole chunks in the first `bytes` of content.
    pub fn chunks_in(self, bytes: u32) -> u32 {
        if bytes >= self.size { self.chunks() } else { bytes / self.chunk_len() }
    }

    /// The length of a chunk's data.
    pub fn data_len(self, index: u32) -> usize {
        (self.bytes_in(index.saturating_add(1)) - self.bytes_in(index)) as usize
    }

    /// The length of a chunk with its link.
    pub fn sealed_len(self, index: u32) -> usize {
        self.data_len(index) + if index.saturating_add(1) < self.chunks() { LINK_LEN } else { 0 }
    }

    /// Where a sealed chunk starts when all are laid end to end. Past the last, their total length.
    pub fn sealed_offset(self, index: u32) -> u64 {
        let links = index.min(self.chunks().saturating_sub(1));
        u64::from(self.bytes_in(index)) + u64::from(links) * LINK_LEN as u64
    }

    pub(crate) fn sealed_range(self, index: u32) -> Range<usize> {
        let start = self.sealed_offset(index) as usize;
        start..start.saturating_add(self.sealed_len(index))
    }

    /// Checks a sealed chunk against the link that vouches for it. Returns its data and the next link.
    pub fn open<'a>(
        self,
        index: u32,
        sealed: &'a [u8],
        vouching: &Link,
    ) -> Option<(&'a [u8], Link)> {
        if index >= self.chunks() || sealed.len() != self.sealed_len(index) {
            return None;
        }
        let (data, tail) = sealed.split_at_checked(self.data_len(index))?;
        let next = tail.try_into().unwrap_or(END);
        (link(data, &next) == *vouching).then_some((data, next))
    }

    /// Lays the sealed chunks of `content` end to end in `sealed`, and returns the root link.
    ///
    /// Fails if `content` is shorter than the layout's size, or `sealed` than its sealed length.
    pub fn seal(self, content: &[u8], sealed: &mut [u8]) -> Result<Link, EncodeError> {
        (0..self.chunks()).rev().try_fold(END, |next, index| {
            let data =
                content.get(self.bytes_in(index) as usize..self.bytes_in(index + 1) as usize);
            let (data, room) = data
                .zip(sealed.get_mut(self.sealed_range(index)))
                .ok_or(EncodeError::BufferTooSmall)?;
            room.iter_mut().zip(data.iter().chain(&next)).for_each(|(slot, byte)| *slot = *byte);
            Ok(link(data, &next))
        })
    }
}
