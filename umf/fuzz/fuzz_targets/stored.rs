//! A tracker's stored records and counters.
#![no_main]

use umf::tracker::{Counters, Record};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(record) = Record::from_bytes(bytes) {
        assert_eq!(Record::from_bytes(record.encode(&mut [0; Record::MAX_LEN])), Some(record));
    }
    if let Some(counters) = Counters::from_bytes(bytes) {
        assert_eq!(Counters::from_bytes(&counters.to_bytes()), Some(counters));
    }
});
