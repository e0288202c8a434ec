//! The frame counter on NOR flash.

#[cfg(test)]
mod tests;

use embedded_storage::nor_flash::NorFlash;

use crate::hal::CounterStore;

/// "BCN" and the format's version.
const TAG: u32 = u32::from_le_bytes(*b"BCN\x01");
const RECORD_LEN: usize = 16;
const MAX_SLOT_LEN: usize = 32;

/// Why a [`FlashCounter`] failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum FlashError<E> {
    /// The offset is not the start of two whole pages of the chip.
    #[error("the offset must be the start of two whole pages of the flash")]
    Range,
    /// The driver failed.
    #[error("the flash failed: {0:?}")]
    Flash(E),
    /// What was written did not read back.
    #[error("the flash did not keep what was written")]
    Worn,
    /// The pages hold a counter of a later version.
    #[error("the flash does not hold a counter of this version")]
    Unreadable,
}

/// A [`CounterStore`] on two pages of NOR flash that survives a power cut in any write or erase.
///
/// Each number is appended as 16 bytes: `BCN`, the version 1, the number in little-endian order, and
/// the complement of those eight. A cut write or erase moves bits one way only, so it cannot leave
/// a record that matches its complement. The largest whole record counts, and its page is never
/// erased. If you erase the pages, change the network key.
#[derive(Debug)]
pub struct FlashCounter<F> {
    flash: F,
    offset: u32,
}

/// Some drivers need their buffers aligned.
#[repr(align(4))]
struct Slot([u8; MAX_SLOT_LEN]);

impl Slot {
    fn holding(words: [u32; 2]) -> Self {
        let mut slot = Self([0; MAX_SLOT_LEN]);
        let [tag, counter] = words;
        for (bytes, word) in slot.0.as_chunks_mut().0.iter_mut().zip([tag, counter, !tag, !counter])
        {
            *bytes = word.to_le_bytes();
        }
        slot
    }

    /// Its tag and counter, if it is whole.
    fn words(&self) -> Option<[u32; 2]> {
        let mut words = self.0.as_chunks().0.iter().map(|bytes| u32::from_le_bytes(*bytes));
        let (tag, counter) = (words.next()?, words.next()?);
        (words.next()? == !tag && words.next()? == !counter).then_some([tag, counter])
    }
}

/// What one page holds.
struct Page {
    start: u32,
    largest: Option<u32>,
    used_bytes: u32,
}

impl<F: NorFlash> FlashCounter<F> {
    const PAGE_LEN: u32 = F::ERASE_SIZE as u32;
    const SLOT_LEN: usize = {
        let len = RECORD_LEN.next_multiple_of(F::WRITE_SIZE).next_multiple_of(F::READ_SIZE);
        assert!(len <= MAX_SLOT_LEN && F::ERASE_SIZE % len == 0, "words have at most 32 bytes");
        len
    };

    /// Uses the two pages from `offset`, which must be erased or hold an earlier counter.
    pub fn new(flash: F, offset: u32) -> Result<Self, FlashError<F::Error>> {
        let end = offset.checked_add(2 * Self::PAGE_LEN).ok_or(FlashError::Range)?;
        if !offset.is_multiple_of(Self::PAGE_LEN) || end as usize > flash.capacity() {
            return Err(FlashError::Range);
        }
        Ok(Self { flash, offset })
    }

    fn read(&mut self, at: u32) -> Result<Slot, FlashError<F::Error>> {
        let mut slot = Slot([0; MAX_SLOT_LEN]);
        self.flash.read(at, &mut slot.0[..Self::SLOT_LEN]).map_err(FlashError::Flash)?;
        Ok(slot)
    }

    fn scan(&mut self, start: u32) -> Result<Page, FlashError<F::Error>> {
        let mut page = Page { start, largest: None, used_bytes: 0 };
        for index in 0..Self::PAGE_LEN / Self::SLOT_LEN as u32 {
            let slot = self.read(start + index * Self::SLOT_LEN as u32)?;
            match slot.words() {
                Some([TAG, counter]) => page.largest = page.largest.max(Some(counter)),
                Some(_) => return Err(FlashError::Unreadable),
                None if slot.0[..Self::SLOT_LEN].iter().all(|&byte| byte == 0xff) => continue,
                None => {}
            }
            page.used_bytes = (index + 1) * Self::SLOT_LEN as u32;
        }
        Ok(page)
    }

    /// The page with the largest number.
    fn current(&mut self) -> Result<Page, FlashError<F::Error>> {
        let (first, second) = (self.scan(self.offset)?, self.scan(self.offset + Self::PAGE_LEN)?);
        Ok(if second.largest > first.largest { second } else { first })
    }
}

impl<F: NorFlash> CounterStore for FlashCounter<F> {
    type Error = FlashError<F::Error>;

    fn load(&mut self) -> Result<u32, Self::Error> {
        Ok(self.current()?.largest.unwrap_or(0))
    }

    fn store(&mut self, counter: u32) -> Result<(), Self::Error> {
        let page = self.current()?;
        let mut at = page.start + page.used_bytes;
        if page.used_bytes == Self::PAGE_LEN {
            at = if page.start == self.offset { at } else { self.offset };
            self.flash.erase(at, at + Self::PAGE_LEN).map_err(FlashError::Flash)?;
        }
        let slot = Slot::holding([TAG, counter]);
        self.flash.write(at, &slot.0[..Self::SLOT_LEN]).map_err(FlashError::Flash)?;
        if self.read(at)?.words() == Some([TAG, counter]) { Ok(()) } else { Err(FlashError::Worn) }
    }
}
