//! A stored chart or row. The checksum is put right, to reach the decoders behind it.
#![no_main]

use patient_loc::dan::{Chart, Patient};
use sha2::{Digest, Sha256};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let bytes = [bytes, &Sha256::digest(bytes)[..4]].concat();
    if let Ok(chart) = Chart::from_bytes(&bytes) {
        assert_eq!(Chart::from_bytes(&chart.to_bytes()), Ok(chart));
    }
    if let Ok(patient) = Patient::from_bytes(&bytes) {
        assert_eq!(Patient::from_bytes(&patient.to_bytes()), Ok(patient));
    }
});
