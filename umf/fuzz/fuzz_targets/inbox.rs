//! Whatever PDUs come to a headquarters with an empty roster, it keeps a text for them.
#![no_main]

use umf::UtcTime;
use umf::hq::{Database, Receiver};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut hq = Receiver::new([], Database::open(":memory:".as_ref()).unwrap()).unwrap();
    let mut kept = 1;
    for pdu in bytes.split(|&byte| byte == 0xff).take(8) {
        let hex: String = pdu.iter().map(|byte| format!("{byte:02X}")).collect();
        hq.handle_pdu(UtcTime::MIN, hex.as_bytes()).unwrap();
        let before = std::mem::replace(&mut kept, hq.kept_texts().unwrap().len());
        assert!(kept >= before);
    }
});
