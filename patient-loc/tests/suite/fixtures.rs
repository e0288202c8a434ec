//! Both versions, byte for byte. These bytes never change.

use patient_loc::dan::*;
use patient_loc::{Estimate, Point2};

use crate::network::*;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn every_message_of_version_1_is_pinned() {
    let (mut ward, place) = (Ward::new(1), Estimate::new(Point2::new(10.0, -20.5), 4.0));
    let key = tag_key(ANNA);
    ward.tags = vec![Tag::new(ANNA, key, 0, Record::default(), version(1), rng(ANNA.0)).unwrap()];
    ward.tags[0].set_short_address(0x1234);
    ward.bind(ANNA);
    ward.tags[0].set_estimate(0, place);
    ward.write(ANNA, &record("The longest name has 32 bytes..."));
    ward.doctor.read(ward.now_ms, ANNA).unwrap();
    ward.next_event();

    let mut anchor = exchange_of::<1>(1, version(1));
    anchor.set_beacon(Some(Beacon::anchor(place, 1.5)));
    let asks: Vec<_> = (2..13)
        .filter_map(|id| sent(|buffer| exchange_of::<1>(id, version(1)).poll_transmit(0, buffer)))
        .collect();
    asks.iter().for_each(|ask| anchor.handle_frame(0, ask, -70).unwrap());
    ward.air.extend([asks[0].clone(), sent(|buffer| anchor.poll_transmit(500, buffer)).unwrap()]);

    let frames: Vec<_> = ward.air.iter().map(|frame| hex(frame)).collect();
    assert_eq!(frames, include_str!("frames-v1.hex").lines().collect::<Vec<_>>());
    assert_eq!(ward.air.iter().map(Vec::len).max(), Some(MAX_FRAME_LEN));
}

#[test]
fn the_stored_record_is_pinned() {
    let stored = b"\x01\x01\x02\x03\x82\x00\x00\x00\x00\x00\x00\x00\x04Anna";
    assert_eq!(record("Anna").to_bytes(), stored);
    assert_eq!(Record::from_bytes(stored), Ok(record("Anna")));
    assert_eq!(Record::from_bytes(&stored[..16]), Err(DecodeError::Malformed));
    assert_eq!(Record::from_bytes(&[2]), Err(DecodeError::Version(2)));
    assert_eq!(record(&"é".repeat(16)).to_bytes().len(), Record::MAX_STORED_LEN);
}

#[test]
fn every_message_and_stored_form_of_version_2_is_pinned() {
    let (mut ward, place) = (Ward::new(1), Estimate::new(Point2::new(10.0, -20.5), 4.0));
    ward.tags.truncate(1);
    ward.doctor.set_author(7);
    ward.bind(ANNA);
    ward.tags[0].set_estimate(0, place);
    ward.write(ANNA, &record("Anna"));
    let mut form = Form::new(ward.doctor.chart().unwrap());
    form.set_earlier(Finding::Treatment(Treatment::Tourniquet, Region::LeftLeg), 300).unwrap();
    ward.doctor.amend(ward.now_ms, ANNA, &form).unwrap();
    ward.next_event();
    let mut monitor = monitor::<1>();
    ward.air.iter().for_each(|frame| monitor.handle_frame(9000, frame).unwrap());

    let mut anchor = exchange::<1>(1);
    anchor.set_beacon(Some(Beacon::anchor(place, 1.5)));
    ward.air.extend(
        [0, 2000].map(|now_ms| sent(|buffer| anchor.poll_transmit(now_ms, buffer)).unwrap()),
    );
    ward.air.retain(|frame| frame[0] == 2);
    ward.air.extend([
        ward.tags[0].chart().to_bytes().to_vec(),
        monitor.patients()[0].to_bytes().to_vec(),
    ]);
    let lines: Vec<_> = ward.air.iter().map(|frame| hex(frame)).collect();
    assert_eq!(lines, include_str!("frames-v2.hex").lines().collect::<Vec<_>>());
}
