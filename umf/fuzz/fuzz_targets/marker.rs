//! After any fixes, a few good ones from a device that stands still take the marker.
#![no_main]

use umf::hq::{Entry, Marker};
use umf::{Bearer, Fix, Position, Report, UtcTime};

const START_MS: i64 = 1_717_243_200_000;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let wild = bytes.as_chunks::<4>().0.iter().take(50).map(|chunk| chunk.map(|byte| byte as i8));
    let (mut marker, mut last) = (Marker::default(), None);
    for (seq, [error, lat, lon, offline]) in (1..).zip(wild.chain([[0, 1, 1, 0]; 6])) {
        let received = UtcTime::from_unix_ms(START_MS + i64::from(seq) * 10_000).unwrap();
        let time = received.saturating_add_ms(i64::from(error).pow(5) * 10);
        let position = Position::from_units(i32::from(lat) * 9999, i32::from(lon) * 9999).unwrap();
        let mut report = Report::new(seq, Fix { time, position });
        report.offline = offline > 100;
        let entry = Entry::new("1".parse().unwrap(), report, Bearer::Wifi, time, received);
        assert!(marker.handle_entry(entry).taken <= received);
        last = Some((entry, received));
    }
    assert_eq!(marker.current(), last);
});
