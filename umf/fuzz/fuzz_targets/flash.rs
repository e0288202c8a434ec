//! Reading a queue ends, and stays within its range, whatever the flash holds.
#![no_main]

use std::ops::ControlFlow;

use embedded_storage::nor_flash::{
    ErrorType, MultiwriteNorFlash, NorFlash, NorFlashErrorKind, ReadNorFlash,
};
use umf::tracker::{FlashStorage, Storage};

const LEN: usize = 5 * 128;

struct Flash(Vec<u8>);

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), NorFlashErrorKind> {
        bytes.copy_from_slice(&self.0[offset as usize..][..bytes.len()]);
        Ok(())
    }

    fn capacity(&self) -> usize {
        LEN
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = 128;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), NorFlashErrorKind> {
        self.0[from as usize..to as usize].fill(0xff);
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), NorFlashErrorKind> {
        let cells = &mut self.0[offset as usize..][..bytes.len()];
        cells.iter_mut().zip(bytes).for_each(|(cell, byte)| *cell &= byte);
        Ok(())
    }
}

impl MultiwriteNorFlash for Flash {}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut cells = bytes.to_vec();
    cells.resize(LEN, 0xff);
    let mut storage = FlashStorage::new(Flash(cells), 0..LEN as u32).unwrap();
    let _ = storage.load_counters();
    for index in [0, 3, u32::MAX] {
        let _ = storage.scan(index, &mut |_| ControlFlow::Continue(()));
        let _ = storage.remove(index);
    }
});
