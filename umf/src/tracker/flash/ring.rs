//! Finding an item in a queue that `sequential-storage` 8 wrote.
//!
//! That crate can only read a queue from its start, checking every item on the way. This skips
//! whole pages, and checks only the items that it hands out.

use core::ops::Range;

use embedded_storage::nor_flash::MultiwriteNorFlash;

/// The longest word that the crate supports, and our longest item.
const MAX_LEN: usize = 32;
/// The data's CRC-32 (0 once removed), its length, and the length's CRC-16.
const HEADER_LEN: usize = 8;
/// A record's version and index.
const KEY_LEN: usize = 5;

/// Some drivers need their buffers aligned.
#[repr(align(4))]
pub(super) struct Buffer(pub [u8; MAX_LEN]);

/// An item's place and header.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    address: u32,
    crc: u32,
    len: u16,
}

/// A ring of pages. Each has a marker word at both ends, set when it is begun and when it is full.
pub(super) struct Ring<'a, F> {
    flash: &'a mut F,
    range: Range<u32>,
    buffer: Buffer,
}

impl<'a, F: MultiwriteNorFlash> Ring<'a, F> {
    const WORD: usize = if F::WRITE_SIZE > F::READ_SIZE { F::WRITE_SIZE } else { F::READ_SIZE };
    const PAGE: u32 = F::ERASE_SIZE as u32;

    pub fn new(flash: &'a mut F, range: Range<u32>) -> Self {
        Self { flash, range, buffer: Buffer([0; MAX_LEN]) }
    }

    /// Visits the intact items, oldest first, until `visit` returns `false`, and returns the slot
    /// of that item. Records with an index below `from` are left out.
    pub fn find(
        &mut self,
        from: u32,
        visit: &mut dyn FnMut(&[u8]) -> bool,
    ) -> Result<Option<Slot>, F::Error> {
        let youngest = self.youngest_page()?;
        let mut page = youngest;
        loop {
            page = self.after(page);
            let passed = page != youngest && self.starts_by(self.after(page), from)?;
            let mut rest = if passed { 0..0 } else { self.contents(page)? };
            while let Some(slot) = self.next_slot(&mut rest)? {
                if slot.crc == 0 || (from > 0 && self.index(slot)? < from) {
                    continue;
                }
                if let Some(item) = self.intact(slot)? {
                    if !visit(item) {
                        return Ok(Some(slot));
                    }
                } else if self.intact(slot)?.is_none() {
                    // A power cut tore it. Its page cannot be used again until it is removed.
                    self.remove(slot)?;
                }
            }
            if page == youngest {
                return Ok(None);
            }
        }
    }

    /// A power cut in mid-erase leaves a page of noise, whose markers may say anything. This erases
    /// a page that is neither blank nor holds an item, unless there are more: they are not ours.
    pub fn finish_erasing(&mut self) -> Result<bool, F::Error> {
        let mut noisy = None;
        for page in self.range.clone().step_by(F::ERASE_SIZE) {
            if self.is_noise(page)? && noisy.replace(page).is_some() {
                return Ok(false);
            }
        }
        noisy.map_or(Ok(()), |page| self.flash.erase(page, page + Self::PAGE)).map(|()| true)
    }

    fn is_noise(&mut self, page: u32) -> Result<bool, F::Error> {
        let mut rest = self.contents(page)?;
        while let Some(slot) = self.next_slot(&mut rest)? {
            if slot.crc == 0 || self.intact(slot)?.is_some() {
                return Ok(false);
            }
        }
        for address in (page..page + Self::PAGE).step_by(Self::WORD) {
            if self.read(address, 1)?.iter().take(Self::WORD).any(|&byte| byte != 0xff) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn remove(&mut self, slot: Slot) -> Result<(), F::Error> {
        self.read(slot.address, HEADER_LEN)?;
        self.buffer.0[..4].fill(0);
        let header = self.buffer.0.get(..Self::padded(HEADER_LEN)).unwrap_or_default();
        self.flash.write(slot.address, header)
    }

    fn padded(len: usize) -> usize {
        len.next_multiple_of(Self::WORD)
    }

    fn after(&self, page: u32) -> u32 {
        if page + Self::PAGE < self.range.end { page + Self::PAGE } else { self.range.start }
    }

    fn read(&mut self, address: u32, len: usize) -> Result<&[u8; MAX_LEN], F::Error> {
        self.flash.read(address, self.buffer.0.get_mut(..Self::padded(len)).unwrap_or_default())?;
        Ok(&self.buffer.0)
    }

    fn is_marked(&mut self, address: u32) -> Result<bool, F::Error> {
        let marker = self.buffer.0.get_mut(..F::READ_SIZE).unwrap_or_default();
        self.flash.read(address, marker)?;
        Ok(marker.iter().map(|byte| byte.count_zeros()).sum::<u32>() >= 4)
    }

    /// The page that is being filled, or else the one that will be.
    fn youngest_page(&mut self) -> Result<u32, F::Error> {
        let (mut follows_full, mut next_to_fill) = (false, None);
        let mut page = self.range.start;
        while page < self.range.end {
            let begun = self.is_marked(page)?;
            if begun && !self.is_marked(page + Self::PAGE - F::READ_SIZE as u32)? {
                return Ok(page);
            }
            next_to_fill = next_to_fill.or((follows_full && !begun).then_some(page));
            (follows_full, page) = (begun, page + Self::PAGE);
        }
        Ok(next_to_fill.unwrap_or(self.range.start))
    }

    fn contents(&mut self, page: u32) -> Result<Range<u32>, F::Error> {
        let word = Self::WORD as u32;
        Ok(if self.is_marked(page)? { page + word..page + Self::PAGE - word } else { 0..0 })
    }

    /// Whether a page's first record, removed or not, has an index of at most `index`.
    fn starts_by(&mut self, page: u32, index: u32) -> Result<bool, F::Error> {
        let mut rest = if index == 0 { 0..0 } else { self.contents(page)? };
        let Some(slot) = self.next_slot(&mut rest)? else { return Ok(false) };
        Ok(self.index(slot)? <= index && (slot.crc == 0 || self.intact(slot)?.is_some()))
    }

    fn next_slot(&mut self, rest: &mut Range<u32>) -> Result<Option<Slot>, F::Error> {
        let header_len = Self::padded(HEADER_LEN);
        while rest.len() >= header_len {
            let (address, header) = (rest.start, self.read(rest.start, HEADER_LEN)?);
            if header.iter().take(header_len).all(|&byte| byte == 0xff) {
                break;
            }
            let [a, b, c, d, len_low, len_high, check_low, check_high, ..] = *header;
            let len = u16::from_le_bytes([len_low, len_high]);
            let size = header_len + Self::padded(len.into());
            if size <= rest.len() && length_crc(len) == u16::from_le_bytes([check_low, check_high])
            {
                rest.start += size as u32;
                return Ok(Some(Slot { address, crc: u32::from_le_bytes([a, b, c, d]), len }));
            }
            // A header that a power cut tore.
            rest.start += Self::WORD as u32;
        }
        Ok(None)
    }

    fn index(&mut self, slot: Slot) -> Result<u32, F::Error> {
        let [_version, a, b, c, d, ..] = *self
            .read(slot.address + Self::padded(HEADER_LEN) as u32, KEY_LEN.min(slot.len.into()))?;
        Ok(u32::from_le_bytes([a, b, c, d]))
    }

    /// An intact item that is too long to be ours comes out empty, which nothing decodes.
    fn intact(&mut self, slot: Slot) -> Result<Option<&[u8]>, F::Error> {
        let (len, mut crc) = (usize::from(slot.len), 0xeeee_eeee);
        for start in (0..len).step_by(MAX_LEN) {
            let part = MAX_LEN.min(len - start);
            let bytes =
                self.read(slot.address + (Self::padded(HEADER_LEN) + start) as u32, part)?;
            crc = extend_crc(&const { nibble_table(0x82f6_3b78) }, crc, &bytes[..part]);
        }
        // As stored, its low byte is never all zeros or all ones.
        let stored = !crc ^ u32::from(matches!(crc as u8, 0 | 0xff));
        Ok((stored == slot.crc).then(|| self.buffer.0.get(..len).unwrap_or_default()))
    }
}

/// What four bits shifted out of a reflected CRC add to it.
const fn nibble_table(polynomial: u32) -> [u32; 16] {
    let (mut table, mut step) = ([0; 16], 0);
    while step < 64 {
        let crc = if step % 4 == 0 { step as u32 / 4 } else { table[step / 4] };
        table[step / 4] = (crc >> 1) ^ ((crc & 1) * polynomial);
        step += 1;
    }
    table
}

fn extend_crc(table: &[u32; 16], mut crc: u32, bytes: &[u8]) -> u32 {
    for &byte in bytes {
        crc ^= u32::from(byte);
        crc = (crc >> 4) ^ table[crc as usize & 15];
        crc = (crc >> 4) ^ table[crc as usize & 15];
    }
    crc
}

fn length_crc(len: u16) -> u16 {
    (!extend_crc(&const { nibble_table(0x1a2e) }, 0xffff, &len.to_le_bytes()) as u16).min(0xfffe)
}
