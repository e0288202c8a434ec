//! The counter on a flash chip whose power fails part-way through a write or an erase.

use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{FlashCounter, FlashError};
use crate::hal::CounterStore;

const PAGE: usize = 128;

fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

struct Chip<const WORD: usize> {
    cells: [u8; 3 * PAGE],
    /// The operation that the power fails in, counted from now, and the share of bits that it changes.
    cut: Option<(u32, f64)>,
    /// It reports success, and changes nothing.
    is_worn: bool,
    rng: Xoshiro256PlusPlus,
}

impl<const WORD: usize> Chip<WORD> {
    fn new() -> Self {
        Self { cells: [0xff; 3 * PAGE], cut: None, is_worn: false, rng: rng(1) }
    }

    fn change(&mut self, offset: u32, to: &[u8]) -> Result<(), NorFlashErrorKind> {
        if self.is_worn {
            return Ok(());
        }
        let cut = self.cut.take_if(|(operations, _)| *operations == 0);
        self.cut.iter_mut().for_each(|(operations, _)| *operations -= 1);
        for (cell, to) in self.cells[offset as usize..].iter_mut().zip(to) {
            for bit in (0..8).filter(|_| cut.is_none_or(|(_, share)| self.rng.random_bool(share))) {
                *cell ^= (*cell ^ to) & 1 << bit;
            }
        }
        cut.map_or(Ok(()), |_| Err(NorFlashErrorKind::Other))
    }

    fn counter(&mut self) -> FlashCounter<&mut Self> {
        FlashCounter::new(self, PAGE as u32).unwrap()
    }
}

impl<const WORD: usize> ErrorType for Chip<WORD> {
    type Error = NorFlashErrorKind;
}

impl<const WORD: usize> ReadNorFlash for Chip<WORD> {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        bytes.copy_from_slice(&self.cells[offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.cells.len()
    }
}

impl<const WORD: usize> NorFlash for Chip<WORD> {
    const WRITE_SIZE: usize = WORD;
    const ERASE_SIZE: usize = PAGE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        assert_eq!((from as usize % PAGE, (to - from) as usize), (0, PAGE));
        self.change(from, &[0xff; PAGE])
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        assert_eq!((offset as usize % WORD, bytes.len() % WORD), (0, 0));
        assert!(self.cells[offset as usize..][..bytes.len()].iter().all(|&cell| cell == 0xff));
        self.change(offset, bytes)
    }
}

fn survives_cuts<const WORD: usize>() {
    let (mut chip, mut rng, mut last) = (Chip::<WORD>::new(), rng(2), 0);
    for _ in 0..5000 {
        let share = [0.0, 0.02, 0.5, 0.99, 1.0][rng.random_range(0..5)];
        chip.cut = Some((rng.random_range(0..3), share));
        let next = last + rng.random_range(1..70_000);
        let is_stored = chip.counter().store(next).is_ok();
        let loaded = chip.counter().load().unwrap();
        assert!(loaded == next || (loaded == last && !is_stored), "{last}, {next}: {loaded}");
        last = loaded;
    }
    assert_eq!(chip.cells[..PAGE], [0xff; PAGE]);
}

#[test]
fn a_power_cut_leaves_the_old_number_or_the_new() {
    survives_cuts::<1>();
    survives_cuts::<4>();
    survives_cuts::<32>();
}

#[test]
fn version_1_is_pinned_and_a_later_one_is_refused() {
    let mut chip = Chip::<4>::new();
    assert_eq!(chip.counter().load(), Ok(0));
    chip.counter().store(0x0003_0000).unwrap();
    assert_eq!(&chip.cells[PAGE..][..17], b"BCN\x01\0\0\x03\0\xbd\xbc\xb1\xfe\xff\xff\xfc\xff\xff");
    (chip.cells[PAGE + 3], chip.cells[PAGE + 11]) = (2, !2);
    assert_eq!(chip.counter().load(), Err(FlashError::Unreadable));
    assert_eq!(chip.counter().store(1 << 20), Err(FlashError::Unreadable));
}

#[test]
fn each_page_is_filled_before_the_other_is_erased() {
    let mut chip = Chip::<4>::new();
    let records = |page: &[u8]| page.chunks(16).filter(|slot| slot[0] != 0xff).count();
    for counter in 1..=17 {
        chip.counter().store(counter).unwrap();
        let expected = if counter <= 16 { counter } else { 9 };
        assert_eq!(records(&chip.cells), expected as usize);
    }
}

#[test]
fn a_write_that_does_not_read_back_is_an_error() {
    let mut chip = Chip::<4>::new();
    chip.is_worn = true;
    assert_eq!(chip.counter().store(1), Err(FlashError::Worn));
}

#[test]
fn pages_outside_the_chip_are_refused() {
    for offset in [1, 2 * PAGE as u32, u32::MAX - 127] {
        assert_eq!(FlashCounter::new(Chip::<4>::new(), offset).err(), Some(FlashError::Range));
    }
}
