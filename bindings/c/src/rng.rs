//! The caller's random generator.

use core::convert::Infallible;
use core::ffi::c_void;

use rand_core::{utils, TryRng};

use crate::arguments::given;
use crate::status::Outcome;

/// A source of random numbers that differ at each start. It is used only during initialisation.
#[repr(C)]
pub struct RnRng {
    /// Passed to the callback.
    pub context: *mut c_void,
    /// Gives 32 random bits.
    pub next_u32: Option<unsafe extern "C" fn(context: *mut c_void) -> u32>,
}

pub(crate) struct Rng {
    context: *mut c_void,
    next_u32: unsafe extern "C" fn(*mut c_void) -> u32,
}

impl RnRng {
    pub(crate) fn checked(&self) -> Outcome<Rng> {
        Ok(Rng { context: self.context, next_u32: given(self.next_u32)? })
    }
}

impl TryRng for Rng {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        // SAFETY: the caller gave this callback with this context.
        Ok(unsafe { (self.next_u32)(self.context) })
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        utils::next_u64_via_u32(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        utils::fill_bytes_via_next_word(bytes, || self.try_next_u32())
    }
}
