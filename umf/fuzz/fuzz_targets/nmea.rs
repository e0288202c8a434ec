//! Each line is read as it is, and again with a correct checksum so that it reaches the parser.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut reader = umf::gps::Reader::new();
    reader.assume_time(umf::UtcTime::MIN);
    for line in bytes.split(|&byte| byte == b'\n') {
        let checksum = format!("*{:02X}\n", line.iter().fold(0, |sum, byte| sum ^ byte));
        for mut part in [line, b"$", line, checksum.as_bytes()] {
            while reader.next_fix(&mut part).is_some() {}
        }
    }
    reader.finish();
});
