//! What every function returns.

use core::ffi::c_char;

/// How a call ended. Errors are negative.
#[repr(i32)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RnStatus {
    /// Done.
    Ok = 0,
    /// There is nothing to give, which is no error.
    None = 1,
    /// A pointer or callback is null.
    Null = -1,
    /// The storage or buffer is too small.
    Short = -2,
    /// The storage is not aligned.
    Misaligned = -3,
    /// The object has not been initialised.
    Uninitialised = -4,
    /// A value is out of range, or not one of its enumeration.
    Invalid = -5,
    /// The key has the wrong length.
    KeyLength = -6,
    /// The node was copied or moved after its initialisation.
    Moved = -7,
    /// The node was called from one of its own callbacks.
    Reentered = -8,
    /// now_ms is before the node's last poll; widen a 32-bit tick, or initialise the node again.
    ClockWentBack = -9,
    /// No radio measures a level outside -127 to 0 dBm.
    ImpossibleReading = -10,
    /// The power levels are missing, too many or out of order.
    PowerLevels = -11,
    /// The low set point is not below the high one.
    SetPoints = -12,
    /// The addresses 0xfffe and 0xffff are reserved.
    Address = -20,
    /// probe_interval_ms must be 50 to 1000.
    ProbeInterval = -21,
    /// max_frame_len must be 68 to 125.
    FrameLen = -22,
    /// The neighbour table must be larger than the redundancy degree.
    Redundancy = -23,
    /// rssi_min_dbm must be below rssi_max_dbm.
    RssiRange = -24,
    /// reply_wait_ms leaves no time to answer.
    ReplyWait = -25,
    /// The radio failed.
    Radio = -30,
    /// The dispenser failed.
    Dispenser = -31,
    /// The counter store failed.
    CounterStore = -32,
    /// The frame counters are used up; change the network key and clear the store.
    CountersExhausted = -33,
    /// The flash did not keep what was written.
    FlashWorn = -34,
    /// The flash does not hold a counter of this version.
    FlashUnreadable = -35,
    /// The hardware failed its check.
    Nonconforming = -36,
    /// A reading is longer than RN_MAX_VITALS_LEN.
    VitalsTooLong = -40,
    /// This base station has never heard that wearer.
    UnknownWearer = -41,
    /// Four earlier orders to a wearer are still unconfirmed.
    Backlog = -42,
    /// listen_window_ms is too short to carry a call across a few hops.
    Window = -50,
    /// An election does not fit in listen_period_ms, or that is over an hour.
    Period = -51,
    /// Beacons are too frequent, or too rare to keep a link alive.
    BeaconInterval = -52,
    /// A standby's windows are too short to hear a call, or leave it no rest.
    Standby = -53,
    /// The frame is malformed.
    Malformed = -60,
    /// The frame is of another version.
    Version = -61,
    /// The frame was not made with this key.
    Unauthenticated = -62,
    /// The frame is a repeat or a recording.
    Replayed = -63,
    /// The frame is longer than RN_UMF_MAX_MESSAGE_LEN.
    TooLong = -64,
    /// A node ID is 1 to 16 ASCII characters, none of those that UMF reserves, and not a frame name.
    NodeId = -70,
    /// A security code is a number from 0000 to 9999.
    Code = -71,
    /// Latitude must be within 90 degrees and longitude within 180.
    Position = -72,
    /// A time must lie between 1980 and 2079.
    Time = -73,
}

// One text for all: the linker would pool separate ones with other constants, and keep them in every program.
macro_rules! messages {
    ($($status:ident => $message:literal,)*) => {
        const STATUSES: &[RnStatus] = &[$(RnStatus::$status),*];
        const MESSAGES: &str = concat!($($message, "\0",)* "not a status\0");
    };
}
messages! {
    Ok => "done",
    None => "there is nothing to give, which is no error",
    Null => "a pointer or callback is null",
    Short => "the storage or buffer is too small",
    Misaligned => "the storage is not aligned",
    Uninitialised => "the object has not been initialised",
    Invalid => "a value is out of range, or not one of its enumeration",
    KeyLength => "the key has the wrong length",
    Moved => "the node was copied or moved after its initialisation",
    Reentered => "the node was called from one of its own callbacks",
    ClockWentBack => "now_ms is before the node's last poll; widen a 32-bit tick, or initialise the node again",
    ImpossibleReading => "no radio measures a level outside -127 to 0 dBm",
    PowerLevels => "the power levels are missing, too many or out of order",
    SetPoints => "the low set point is not below the high one",
    Address => "the addresses 0xfffe and 0xffff are reserved",
    ProbeInterval => "probe_interval_ms must be 50 to 1000",
    FrameLen => "max_frame_len must be 68 to 125",
    Redundancy => "the neighbour table must be larger than the redundancy degree",
    RssiRange => "rssi_min_dbm must be below rssi_max_dbm",
    ReplyWait => "reply_wait_ms leaves no time to answer",
    Radio => "the radio failed",
    Dispenser => "the dispenser failed",
    CounterStore => "the counter store failed",
    CountersExhausted => "the frame counters are used up; change the network key and clear the store",
    FlashWorn => "the flash did not keep what was written",
    FlashUnreadable => "the flash does not hold a counter of this version",
    Nonconforming => "the hardware failed its check",
    VitalsTooLong => "a reading is longer than RN_MAX_VITALS_LEN",
    UnknownWearer => "this base station has never heard that wearer",
    Backlog => "four earlier orders to a wearer are still unconfirmed",
    Window => "listen_window_ms is too short to carry a call across a few hops",
    Period => "an election does not fit in listen_period_ms, or that is over an hour",
    BeaconInterval => "beacons are too frequent, or too rare to keep a link alive",
    Standby => "a standby's windows are too short to hear a call, or leave it no rest",
    Malformed => "the frame is malformed",
    Version => "the frame is of another version",
    Unauthenticated => "the frame was not made with this key",
    Replayed => "the frame is a repeat or a recording",
    TooLong => "the frame is longer than RN_UMF_MAX_MESSAGE_LEN",
    NodeId => "a node ID is 1 to 16 ASCII characters, none of #[]^`{|}~ or a backslash, and not a frame name",
    Code => "a security code is a number from 0000 to 9999",
    Position => "latitude must be within 90 degrees and longitude within 180",
    Time => "a time must lie between 1980 and 2079",
}

/// An `RnStatus` in words. The text is static and never null.
#[no_mangle]
pub extern "C" fn rn_status_message(status: i32) -> *const c_char {
    let place = STATUSES.iter().take_while(|known| **known as i32 != status).count();
    let message = MESSAGES.as_bytes().split_inclusive(|byte| *byte == 0).nth(place);
    message.unwrap_or(&[0]).as_ptr().cast()
}

/// Text that does not end in a NUL. Print it with `"%.*s"`.
#[repr(C)]
pub struct RnText {
    /// Its first character.
    pub chars: *const c_char,
    /// How many there are.
    pub len: usize,
}

impl From<&[u8]> for RnText {
    fn from(text: &[u8]) -> Self {
        Self { chars: text.as_ptr().cast(), len: text.len() }
    }
}

impl Default for RnText {
    fn default() -> Self {
        b"".as_slice().into()
    }
}

pub(crate) type Outcome<T = ()> = Result<T, RnStatus>;

/// Lets a function's body use `?`.
pub(crate) fn run(body: impl FnOnce() -> Outcome) -> RnStatus {
    body().err().unwrap_or(RnStatus::Ok)
}
