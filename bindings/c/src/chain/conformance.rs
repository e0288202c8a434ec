//! The checks that a vendor's radio and dispenser keep their promises.

use core::ffi::{c_char, c_void};
use core::fmt::{self, Write};
use core::mem::MaybeUninit;

use breadcrumb_core::conformance::{check_dispenser, check_radio, Failure, Responder};

use super::config::RnConfig;
use super::hardware::{RnDispenser, RnRadio};
use crate::arguments::{answer, given};
use crate::sizes::RnResponder;
use crate::status::{run, Outcome, RnStatus};
use crate::storage::{get_mut, holds, init};

holds!(RnResponder, Responder);

/// The room for a failure's message, with its NUL.
pub const RN_FAILURE_LEN: usize = 128;

/// A monotonic clock.
#[repr(C)]
pub struct RnClock {
    /// Passed to the callback.
    pub context: *mut c_void,
    /// Reads it.
    pub now_ms: Option<unsafe extern "C" fn(context: *mut c_void) -> u64>,
}

impl RnClock {
    fn reader(&self) -> Outcome<impl FnMut() -> u64> {
        let (now_ms, context) = (given(self.now_ms)?, self.context);
        // SAFETY: the caller gave this callback with this context.
        Ok(move || unsafe { now_ms(context) })
    }
}

/// The first promise that was broken.
#[repr(C)]
pub struct RnFailure {
    /// In words; empty unless the status is `RN_STATUS_NONCONFORMING`.
    pub message: [c_char; RN_FAILURE_LEN],
}

impl Write for RnFailure {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let [chars @ .., _nul] = &mut self.message;
        let unused = chars.iter_mut().filter(|char| **char == 0);
        unused.zip(text.bytes()).for_each(|(char, byte)| *char = byte as c_char);
        Ok(())
    }
}

impl RnFailure {
    fn cleared(out: Option<&mut MaybeUninit<Self>>) -> Outcome<&mut Self> {
        Ok(given(out)?.write(Self { message: [0; RN_FAILURE_LEN] }))
    }

    fn tell(&mut self, failure: Failure<RnStatus>) -> RnStatus {
        _ = write!(self, "{failure}");
        RnStatus::Nonconforming
    }
}

/// Checks a radio against a second board, a metre or two away, that runs an `RnResponder`. It takes
/// some seconds. A radio that filters addresses is 1 here and 2 there.
#[no_mangle]
pub extern "C" fn rn_check_radio(
    radio: Option<&RnRadio>,
    config: Option<&RnConfig>,
    clock: Option<&RnClock>,
    failure: Option<&mut MaybeUninit<RnFailure>>,
) -> RnStatus {
    run(|| {
        let failure = RnFailure::cleared(failure)?;
        check_radio(&mut given(radio)?.checked()?, &given(config)?.read()?, given(clock)?.reader()?)
            .map_err(|broken| failure.tell(broken))
    })
}

/// Empties a loaded dispenser, and gives how many crumbs it says that it dropped. Count those on the floor.
#[no_mangle]
pub extern "C" fn rn_check_dispenser(
    dispenser: Option<&RnDispenser>,
    clock: Option<&RnClock>,
    dropped: Option<&mut MaybeUninit<u8>>,
    failure: Option<&mut MaybeUninit<RnFailure>>,
) -> RnStatus {
    let failure = RnFailure::cleared(failure);
    answer(dropped, || {
        let failure = failure?;
        check_dispenser(&mut given(dispenser)?.checked()?, given(clock)?.reader()?)
            .map_err(|broken| failure.tell(broken))
    })
}

/// The second board of a radio check. Give it the checker's settings.
#[no_mangle]
pub unsafe extern "C" fn rn_responder_init(
    responder: *mut RnResponder,
    size: usize,
    config: Option<&RnConfig>,
) -> RnStatus {
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(responder, size, || Ok(Responder::new(&given(config)?.read()?))) }
}

/// Does what is due, without waiting. Call it in a tight loop.
#[no_mangle]
pub extern "C" fn rn_responder_poll(
    responder: Option<&mut RnResponder>,
    now_ms: u64,
    radio: Option<&RnRadio>,
) -> RnStatus {
    run(|| get_mut(responder)?.poll(now_ms, &mut given(radio)?.checked()?))
}
