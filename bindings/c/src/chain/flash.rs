//! `FlashCounter` on the caller's flash.

use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;

use breadcrumb_core::{CounterStore, FlashCounter, FlashError};
use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

use crate::arguments::{answer, given};
use crate::status::{run, Outcome, RnStatus};

/// How much of each page the counter uses. Rust fixes a page's size when it compiles.
pub const RN_FLASH_PAGE_USED: usize = 1024;

/// Two pages of NOR flash, numbered 0 and 1, each of at least `RN_FLASH_PAGE_USED` bytes.
///
/// They start erased, and survive firmware updates. Reads and writes are of 16 bytes, at offsets
/// that are multiples of 16. A callback returns 0, or anything else for a fault.
#[repr(C)]
pub struct RnFlash {
    /// Passed to the callbacks.
    pub context: *mut c_void,
    /// Reads from a page.
    pub read: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            page: u32,
            offset: u32,
            bytes: *mut u8,
            len: usize,
        ) -> c_int,
    >,
    /// Writes to a part of a page that is erased.
    pub write: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            page: u32,
            offset: u32,
            bytes: *const u8,
            len: usize,
        ) -> c_int,
    >,
    /// Sets every byte of a page to 0xff.
    pub erase: Option<unsafe extern "C" fn(context: *mut c_void, page: u32) -> c_int>,
}

const PAGE: u32 = RN_FLASH_PAGE_USED as u32;

struct Pages<'a>(&'a RnFlash);

fn done(code: Option<c_int>) -> Result<(), NorFlashErrorKind> {
    (code == Some(0)).then_some(()).ok_or(NorFlashErrorKind::Other)
}

impl ErrorType for Pages<'_> {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Pages<'_> {
    const READ_SIZE: usize = 16;

    fn read(&mut self, at: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        // SAFETY: the caller gave this callback with this context, and the buffer is that long.
        done(self.0.read.map(|read| unsafe {
            read(self.0.context, at / PAGE, at % PAGE, bytes.as_mut_ptr(), bytes.len())
        }))
    }

    fn capacity(&self) -> usize {
        2 * RN_FLASH_PAGE_USED
    }
}

impl NorFlash for Pages<'_> {
    const WRITE_SIZE: usize = 16;
    const ERASE_SIZE: usize = RN_FLASH_PAGE_USED;

    /// The counter erases one page at a time.
    fn erase(&mut self, from: u32, _to: u32) -> Result<(), Self::Error> {
        // SAFETY: the caller gave this callback with this context.
        done(self.0.erase.map(|erase| unsafe { erase(self.0.context, from / PAGE) }))
    }

    fn write(&mut self, at: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        // SAFETY: the caller gave this callback with this context, and the buffer is that long.
        done(self.0.write.map(|write| unsafe {
            write(self.0.context, at / PAGE, at % PAGE, bytes.as_ptr(), bytes.len())
        }))
    }
}

impl From<FlashError<NorFlashErrorKind>> for RnStatus {
    fn from(error: FlashError<NorFlashErrorKind>) -> Self {
        match error {
            FlashError::Worn => Self::FlashWorn,
            FlashError::Unreadable => Self::FlashUnreadable,
            FlashError::Range | FlashError::Flash(_) | _ => Self::CounterStore,
        }
    }
}

/// # Safety
/// Unless it is null, `flash` points to an `RnFlash` that lasts for `'a`.
unsafe fn open<'a>(flash: *mut c_void) -> Outcome<FlashCounter<Pages<'a>>> {
    // SAFETY: the caller vouches for it.
    let flash = given(unsafe { flash.cast::<RnFlash>().as_ref() })?;
    given(flash.read.and(flash.write).and(flash.erase))?;
    Ok(FlashCounter::new(Pages(flash), 0)?)
}

/// An `RnCounterStore`'s `load`, for a context that is an `RnFlash`. Returns an `RnStatus`.
#[no_mangle]
pub unsafe extern "C" fn rn_flash_counter_load(
    flash: *mut c_void,
    counter: Option<&mut MaybeUninit<u32>>,
) -> c_int {
    // SAFETY: the caller lends an `RnFlash`.
    answer(counter, || Ok(unsafe { open(flash) }?.load()?)) as c_int
}

/// The `store` that goes with it, which survives a power cut in any write or erase.
#[no_mangle]
pub unsafe extern "C" fn rn_flash_counter_store(flash: *mut c_void, counter: u32) -> c_int {
    // SAFETY: the caller lends an `RnFlash`.
    run(|| Ok(unsafe { open(flash) }?.store(counter)?)) as c_int
}
