//! The hardware traits, as tables of callbacks.

use core::ffi::{c_int, c_void};

use breadcrumb_core::{CounterStore, Dispenser, DropOutcome, DropProgress, Radio, Received, Sent};

use crate::arguments::{given, variant};
use crate::status::{Outcome, RnStatus};

/// The longest breadcrumb frame: IEEE 802.15.4's 127 bytes, less the checksum that the radio adds.
pub const RN_MAX_FRAME_LEN: usize = 125;

/// What became of a frame given to a radio.
#[repr(u8)]
pub enum RnSent {
    /// It went, or is going, on the air.
    OnAir,
    /// The channel was in use and nothing was sent. The node backs off and tries again.
    ChannelBusy,
}

/// An IEEE 802.15.4 radio that listens whenever it is not sending.
///
/// It adds and checks the two-byte checksum, and holds at least two received frames. It needs no
/// address filter, acknowledgements or retries. A callback returns a negative number for a fault.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct RnRadio {
    /// Passed to the callbacks.
    pub context: *mut c_void,
    /// Sends a frame if the channel is clear, at the nearest power that it has. Returns an `RnSent`.
    pub transmit: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            frame: *const u8,
            len: usize,
            power_dbm: i8,
        ) -> c_int,
    >,
    /// Copies the oldest received frame, of at most `RN_MAX_FRAME_LEN` bytes, and gives its strength.
    /// Returns its length, or 0 at once if there is none.
    pub receive: Option<
        unsafe extern "C" fn(context: *mut c_void, frame: *mut u8, rssi_dbm: *mut i8) -> c_int,
    >,
}

impl RnRadio {
    pub(crate) fn checked(&self) -> Outcome<Self> {
        given(self.transmit.and(self.receive)).and(Ok(*self))
    }
}

fn returned<T: Copy>(variants: &[T], code: c_int, fault: RnStatus) -> Outcome<T> {
    variant(variants, code.try_into().or(Err(fault))?).or(Err(fault))
}

impl Radio for RnRadio {
    type Error = RnStatus;

    fn transmit(&mut self, frame: &[u8], power_dbm: i8) -> Outcome<Sent> {
        // SAFETY: the caller gave this callback with this context, and the frame is that long.
        let sent =
            unsafe { given(self.transmit)?(self.context, frame.as_ptr(), frame.len(), power_dbm) };
        returned(&[Sent::OnAir, Sent::ChannelBusy], sent, RnStatus::Radio)
    }

    fn receive(&mut self, frame: &mut [u8; RN_MAX_FRAME_LEN]) -> Outcome<Option<Received>> {
        // A level that is not filled in must not pass for a strong one.
        let mut rssi_dbm = i8::MIN;
        // SAFETY: the caller gave this callback with this context, and there is the promised room.
        let len = unsafe { given(self.receive)?(self.context, frame.as_mut_ptr(), &mut rssi_dbm) };
        let len = usize::try_from(len).or(Err(RnStatus::Radio))?;
        Ok((len > 0).then_some(Received::new(len, rssi_dbm)))
    }
}

/// What a dispenser is doing. The end of a drop is reported once.
#[repr(u8)]
pub enum RnDropProgress {
    /// No drop is under way.
    Idle,
    /// It is moving.
    Busy,
    /// One crumb fell.
    Dropped,
    /// None fell, though some are left.
    Jammed,
    /// There was none to drop.
    Empty,
}

/// Releases crumbs one at a time. No callback may wait, and one returns a negative number for a fault.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct RnDispenser {
    /// Passed to the callbacks.
    pub context: *mut c_void,
    /// Begins to drop one crumb, unless a drop is under way. Returns 0.
    pub start: Option<unsafe extern "C" fn(context: *mut c_void, now_ms: u64) -> c_int>,
    /// Moves the mechanism on, and returns an `RnDropProgress`. While busy, it says when to poll again.
    pub poll: Option<
        unsafe extern "C" fn(context: *mut c_void, now_ms: u64, poll_at_ms: *mut u64) -> c_int,
    >,
    /// How many crumbs are left.
    pub remaining: Option<unsafe extern "C" fn(context: *mut c_void) -> u8>,
}

impl RnDispenser {
    pub(crate) fn checked(&self) -> Outcome<Self> {
        given(self.start.and(self.poll).and(self.remaining)).and(Ok(*self))
    }
}

pub(crate) fn succeeded(code: c_int, fault: RnStatus) -> Outcome {
    (code == 0).then_some(()).ok_or(fault)
}

impl Dispenser for RnDispenser {
    type Error = RnStatus;

    fn start(&mut self, now_ms: u64) -> Outcome {
        // SAFETY: the caller gave this callback with this context.
        succeeded(unsafe { given(self.start)?(self.context, now_ms) }, RnStatus::Dispenser)
    }

    fn poll(&mut self, now_ms: u64) -> Outcome<DropProgress> {
        use DropOutcome::{Dropped, Empty, Jammed};
        use DropProgress::{Busy, Finished, Idle};
        let mut poll_at_ms = now_ms.saturating_add(1);
        // SAFETY: the caller gave this callback with this context.
        let progress = unsafe { given(self.poll)?(self.context, now_ms, &mut poll_at_ms) };
        let all = [Idle, Busy { poll_at_ms }, Finished(Dropped), Finished(Jammed), Finished(Empty)];
        returned(&all, progress, RnStatus::Dispenser)
    }

    fn remaining(&self) -> u8 {
        // SAFETY: the caller gave this callback with this context.
        self.remaining.map_or(0, |remaining| unsafe { remaining(self.context) })
    }
}

/// One number that survives power loss, from which frame counters are drawn. It is written at each
/// start and then once in 65,536 frames. A callback returns 0, or anything else for a fault.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct RnCounterStore {
    /// Passed to the callbacks.
    pub context: *mut c_void,
    /// Gives the last number stored, or 0 if there never was one.
    pub load: Option<unsafe extern "C" fn(context: *mut c_void, counter: *mut u32) -> c_int>,
    /// Stores a larger number. After a power cut, `load` must give the old number or the new.
    pub store: Option<unsafe extern "C" fn(context: *mut c_void, counter: u32) -> c_int>,
}

impl CounterStore for RnCounterStore {
    type Error = RnStatus;

    fn load(&mut self) -> Outcome<u32> {
        // A number that is not filled in counts as used up, so that no nonce repeats.
        let mut counter = u32::MAX;
        // SAFETY: the caller gave this callback with this context.
        let code = unsafe { given(self.load)?(self.context, &mut counter) };
        succeeded(code, RnStatus::CounterStore).and(Ok(counter))
    }

    fn store(&mut self, counter: u32) -> Outcome {
        // SAFETY: the caller gave this callback with this context.
        succeeded(unsafe { given(self.store)?(self.context, counter) }, RnStatus::CounterStore)
    }
}
