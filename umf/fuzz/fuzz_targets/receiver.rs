//! Whatever headquarters is sent, sending it again stores nothing more.
#![no_main]

use umf::hq::{Member, MemoryArchive, Receiver};
use umf::{Code, Device, UtcTime};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let device = Device::new("101".parse().unwrap(), Code::new(2387).unwrap(), None);
    let hq = Receiver::new([Member::new(device, "")], MemoryArchive::default()).unwrap();
    let mut hq = hq.taking_statuses();
    let now = UtcTime::from_unix_ms(1_717_243_200_000).unwrap();
    hq.handle_frames(now, bytes.split(|&byte| byte == b'\n'));
    let stored = hq.stats().stored;
    hq.handle_frames(now, bytes.split(|&byte| byte == b'\n'));
    assert_eq!(hq.stats().stored, stored);
    hq.rescuers().for_each(|rescuer| _ = rescuer.is_silent(now, 0));
});
