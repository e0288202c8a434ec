//! Machines of both wire versions together. `fixtures` pins version 1 to the released bytes.

use patient_loc::dan::*;
use patient_loc::{Estimate, Point2};

use crate::chart::{Bed, text};
use crate::network::*;
use crate::restarts::write;

fn old_doctor() -> Doctor<TestRng> {
    Doctor::new(DoctorKey::from_bytes([3; 16]), version(1), rng(9)).unwrap()
}

/// As a released program holds it, with no memory of what was read.
fn bare(record: &Record) -> Record {
    Record::from_bytes(&record.to_bytes()).unwrap()
}

#[test]
fn an_old_doctors_whole_record_is_merged_or_refused_when_stale() {
    let (mut bed, mut old, mut new) = (Bed::new("Anna"), old_doctor(), doctor(1));
    bed.pulse(80);
    let mut form = bare(&bed.read(&mut old));
    bed.pulse(0);
    form.zone = Zone::Treatment;
    assert!(
        matches!(bed.save(&mut old, &form), DoctorEvent::Written(_, held) if held.zone == form.zone && held.vitals.pulse_per_min == Some(0))
    );

    let mut newer = bed.read(&mut new);
    newer.category = Category::Immediate;
    bed.save(&mut new, &newer);
    form.zone = Zone::Transport;
    assert_eq!(bed.save(&mut old, &form), DoctorEvent::WriteUnconfirmed(ANNA));
    assert_eq!(bed.tag.record(), &newer);

    // Having read the tag in this touch, it may change anything.
    let mut form = bare(&bed.read(&mut old));
    (form.category, form.name) = (Category::Delayed, text("Anna B"));
    old.write(bed.now_ms, ANNA, form.clone()).unwrap();
    assert_eq!(bed.talk(&mut old), DoctorEvent::Written(ANNA, form.clone()));

    bed.restart(1, record("Ben"));
    assert_eq!(bed.save(&mut old, &form), DoctorEvent::WriteUnconfirmed(ANNA));
    assert_eq!(bed.tag.record(), &record("Ben"));
}

#[test]
fn an_old_doctors_stale_record_is_refused_if_another_doctor_has_measured_since() {
    let (mut bed, mut old) = (Bed::new("Anna"), old_doctor());
    write(&mut bed, |record| record.vitals.pulse_per_min = Some(100));
    let form = bare(&bed.read(&mut old));
    write(&mut bed, |record| record.vitals.pulse_per_min = Some(120));
    assert_eq!(bed.save(&mut old, &form), DoctorEvent::WriteUnconfirmed(ANNA));
}

#[test]
fn a_new_doctor_merges_for_an_old_tag_and_the_monitor_times_its_reports() {
    let (mut bed, mut a, mut b) = (Bed::with("", version(1)), doctor(1), doctor(2));
    let (mut older, mut newer) = (bed.read(&mut a), bed.read(&mut b));
    newer.category = Category::Immediate;
    bed.save(&mut b, &newer);
    (older.category, older.name) = (Category::Minor, text("Anna"));
    let DoctorEvent::Clash(_, held, fields) = bed.save(&mut a, &older) else { panic!() };
    assert_eq!(
        (held.category, &*held.name, Vec::from_iter(fields.iter())),
        (Category::Immediate, "Anna", vec![Field::Category])
    );
    a.amend(bed.now_ms, ANNA, &Form::new(bed.tag.chart())).unwrap();
    assert_eq!(a.poll_event(), Some(DoctorEvent::Refused(ANNA, Refusal::OldTag)));

    bed.pulse(80);
    assert_eq!((bed.wait(890), bed.wait(10)), (vec![], vec![MonitorEvent::VitalsOld(ANNA)]));
    assert_eq!(bed.pulse(0), [MonitorEvent::Deteriorated(ANNA)]);
}

/// For each node, how often it heard each other in the last 60 of 120 s. The first `anchors` are anchors.
fn hearings<const N: usize>(versions: &[u8], anchors: u16) -> Vec<Vec<u32>> {
    let (here, count) = (Estimate::new(Point2::origin(), 1.0), versions.len());
    let node = |(id, &wire): (u16, &u8)| {
        let mut node = exchange_of::<N>(id, version(wire));
        node.set_beacon(Some(if id < anchors {
            Beacon::anchor(here, 0.0)
        } else {
            Beacon::tag(here, 0.0, 1.0)
        }));
        node
    };
    let (mut nodes, mut heard) =
        (Vec::from_iter((0..).zip(versions).map(node)), vec![vec![0; count]; count]);
    for (now_ms, sender) in
        (0..120_000).step_by(10).flat_map(|now_ms| (0..count).map(move |sender| (now_ms, sender)))
    {
        let Some(frame) = sent(|buffer| nodes[sender].poll_transmit(now_ms, buffer)) else {
            continue;
        };
        for (node, heard) in nodes.iter_mut().zip(&mut heard) {
            node.handle_frame(now_ms, &frame, -70).unwrap();
            while let Some(event) = node.poll_event() {
                if let (ExchangeEvent::Heard { id, .. }, 60_000..) = (event, now_ms) {
                    heard[usize::from(id)] += 1;
                }
            }
        }
    }
    heard
}

#[test]
fn tags_of_either_version_hear_anchors_of_both() {
    let heard = hearings::<8>(&[1, 2, 1, 2], 2);
    assert!(heard[2..].iter().all(|tag| tag[0] >= 50 && tag[1] >= 50), "{heard:?}");
}

#[test]
fn a_full_table_keeps_its_anchors() {
    for wire in [1, 2] {
        let heard = hearings::<3>(&[wire; 10], 3);
        assert!(heard[9][..3].iter().all(|&count| count >= 50), "{wire}: {heard:?}");
    }
}

#[test]
fn a_recorded_announcement_counts_once_and_is_soon_refused() {
    let (mut anchor, mut tag) = (exchange::<1>(1), exchange::<1>(2));
    anchor.set_beacon(Some(Beacon::anchor(Estimate::new(Point2::origin(), 1.0), 0.0)));
    let [_, frame] =
        [0, 2000].map(|now_ms| sent(|buffer| anchor.poll_transmit(now_ms, buffer)).unwrap());
    (0..2).for_each(|_| tag.handle_frame(50, &frame, -70).unwrap());
    assert_eq!(std::iter::from_fn(|| tag.poll_event()).count(), 1);
    assert_eq!(tag.handle_frame(2000, &frame, -30), Err(DecodeError::Stale));
}

#[test]
fn the_serial_line_carries_any_packet_and_recovers_from_noise() {
    assert_eq!(
        Vec::from_iter(serial::encode(&[1, 0xc0, 0xdb])),
        [0xc0, 1, 0xdb, 0xdc, 0xdb, 0xdd, 0xc0]
    );
    let packet: Vec<u8> = (160..=255).collect();
    let noise = [7; 300].into_iter().chain([0xc0, 0xdb, 9]);
    let mut decoder = serial::Decoder::default();
    let line = noise.chain(serial::encode(&packet)).chain(serial::encode(serial::HEARTBEAT));
    let found: Vec<_> = line
        .filter_map(|byte| decoder.handle_byte(byte).map(|packet| packet.map(<[u8]>::to_vec)))
        .collect();
    assert_eq!(
        found,
        [Err(DecodeError::Malformed), Err(DecodeError::Malformed), Ok(packet), Ok(vec![0])]
    );
}
