//! Whatever came before on the line, a whole packet gets through.
#![no_main]

use patient_loc::dan::{MAX_FRAME_LEN, serial};

libfuzzer_sys::fuzz_target!(|input: (Vec<u8>, Vec<u8>)| {
    let ((noise, packet), mut decoder, mut last) = (input, serial::Decoder::default(), None);
    for byte in noise.into_iter().chain(serial::encode(&packet)) {
        last = decoder.handle_byte(byte).and_then(Result::ok).map(<[u8]>::to_vec);
    }
    assert_eq!(last, (1..=MAX_FRAME_LEN).contains(&packet.len()).then_some(packet));
});
