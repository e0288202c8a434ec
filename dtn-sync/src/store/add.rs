//! Adding this node's own messages.

use std::io::{self, BufWriter, Cursor, Read, Seek, SeekFrom, Write};
use std::vec;
use std::vec::Vec;

use tempfile::NamedTempFile;

use super::quota::charge_bytes;
use super::{CONTENT, Store, StoreError, files};
use crate::content::{self, END, Layout, Link};
use crate::message::{Entry, Header, MessageId, Metadata};
use crate::storage::Storage;

/// Sealed content that waits for its row.
enum Draft {
    Short(Vec<u8>),
    Long(NamedTempFile),
}

impl Store {
    /// Signs and stores `size_bytes` of `content`. The message is durable when this returns.
    pub fn add(
        &mut self,
        metadata: Metadata,
        content: impl Read,
        size_bytes: u64,
    ) -> Result<MessageId, StoreError> {
        let id = self.add_uncommitted(metadata, content, size_bytes)?;
        self.commit().map(|()| id)
    }

    /// As [`Store::add`], for many messages at once: they are durable after [`Storage::commit`].
    /// An error undoes all since the last commit.
    pub fn add_uncommitted(
        &mut self,
        metadata: Metadata,
        content: impl Read,
        size_bytes: u64,
    ) -> Result<MessageId, StoreError> {
        self.author(metadata, content, size_bytes).inspect_err(|_| self.roll_back())
    }

    fn author(
        &mut self,
        metadata: Metadata,
        content: impl Read,
        size_bytes: u64,
    ) -> Result<MessageId, StoreError> {
        let over_quota = StoreError::OverQuota { quota_bytes: self.settings.quota_bytes };
        let size = u32::try_from(size_bytes).map_err(|_| StoreError::TooLarge)?;
        if size_bytes > self.settings.quota_bytes {
            return Err(over_quota);
        } else if !self.disk_has_room(size_bytes)? {
            return Err(StoreError::DiskFull);
        }
        let layout = Layout::new(size);
        let (root, draft) = if size > files::MAX_SHORT_BYTES {
            let mut file = NamedTempFile::new_in(self.folder.join(CONTENT))?;
            let root = seal(layout, content, file.as_file_mut())?;
            file.as_file().sync_data()?;
            (root, Draft::Long(file))
        } else {
            let mut sealed = Cursor::new(Vec::new());
            (seal(layout, content, &mut sealed)?, Draft::Short(sealed.into_inner()))
        };
        let header = Header::sign(&self.identity, metadata, size, root);
        let entry =
            Entry { chunks_held: layout.chunks(), ..Entry::authored(&header, self.unix_ms()) };
        self.begin()?;
        match self.entry(entry.id)? {
            Some(held) if held.is_complete() => return Ok(entry.id),
            Some(_) => drop(self.delete(entry.id)?),
            None => {}
        }
        if charge_bytes(&entry) > self.settings.quota_bytes || !self.make_room(&entry)? {
            return Err(over_quota);
        }
        let slot = self.insert_row(&header, &entry)?;
        match draft {
            Draft::Short(sealed) => (0..layout.chunks()).try_for_each(|index| {
                self.insert_chunk(slot, index, &sealed[layout.sealed_range(index)])
            })?,
            Draft::Long(file) => {
                file.persist(self.content_path(slot, entry.id)).map_err(|failure| failure.error)?;
                files::sync_folder(&self.folder.join(CONTENT))?;
            }
        }
        Ok(entry.id)
    }
}

/// Copies the content forwards with gaps for the links, then fills those in from the end.
fn seal(
    layout: Layout,
    mut content: impl Read,
    sealed: &mut (impl Write + Seek),
) -> io::Result<Link> {
    let (mut digests, mut chunk) = (Vec::new(), vec![0; layout.sealed_len(0)]);
    let mut writer = BufWriter::with_capacity(64 * chunk.len(), &mut *sealed);
    for index in 0..layout.chunks() {
        let data = &mut chunk[..layout.data_len(index)];
        content.read_exact(data)?;
        digests.push(*blake3::hash(data).as_bytes());
        writer.write_all(&chunk[..layout.sealed_len(index)])?;
    }
    writer.into_inner()?;
    let mut link = END;
    for (index, digest) in (0..layout.chunks()).zip(&digests).rev() {
        if index + 1 < layout.chunks() {
            sealed.seek(SeekFrom::Start(
                layout.sealed_offset(index) + layout.data_len(index) as u64,
            ))?;
            sealed.write_all(&link)?;
        }
        link = content::link_of_digest(digest, &link);
    }
    Ok(link)
}
