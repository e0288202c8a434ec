use patient_loc::dan::*;
use rand::RngExt;

use crate::chart::Bed;
use crate::network::*;

#[test]
fn one_touch_binds_writes_and_reads_through_loss() {
    for seed in 0..20 {
        let mut ward = Ward::new(seed);
        ward.loss_percent = 20;
        ward.tags[1].set_short_address(0x1234);
        ward.bind(BEN);
        assert_eq!(ward.doctor.destination(), Some(0x1234));
        ward.write(BEN, &record("Ben"));
        ward.doctor.read(ward.now_ms, BEN).unwrap();
        assert_eq!(ward.next_event(), DoctorEvent::Read(BEN, record("Ben")));
        let events: Vec<_> = std::iter::from_fn(|| ward.tags[1].poll_event()).collect();
        assert_eq!(events, [TagEvent::Bound, TagEvent::Written(record("Ben"))]);
        assert_eq!((ward.tags[0].poll_event(), ward.tags[0].record()), (None, &Record::default()));
    }
}

#[test]
fn a_failed_touch_leaves_nobody_bound() {
    for (scan, error) in [
        (Ok(Scan::Nothing), TouchError::NoTag),
        (Ok(Scan::Several), TouchError::SeveralTags),
        (Err("unplugged"), TouchError::Reader("unplugged")),
    ] {
        let mut ward = Ward::new(1);
        ward.bind(ANNA);
        assert_eq!(ward.doctor.touch(ward.now_ms, &mut RfidFn(|| scan)), Err(error));
        assert_eq!(
            ward.doctor.write(ward.now_ms, ANNA, record("Ben")),
            Err(RequestError::NotBound)
        );
    }
}

#[test]
fn a_form_for_one_patient_cannot_be_saved_to_the_next() {
    let mut ward = Ward::new(1);
    ward.bind(ANNA);
    ward.bind(BEN);
    assert_eq!(
        ward.doctor.write(ward.now_ms, ANNA, record("Anna")),
        Err(RequestError::WrongPatient)
    );
    assert_eq!(ward.next_event(), DoctorEvent::Expired(BEN));
    assert_eq!(ward.doctor.read(ward.now_ms, BEN), Err(RequestError::NotBound));
}

#[test]
fn late_and_repeated_frames_never_cross_patients_or_undo_a_write() {
    let (mut ward, mut writes, mut newest) = (Ward::new(5), 0, [0; 2]);
    ward.loss_percent = 25;
    for turn in 1..20_000 {
        let patient = [ANNA, BEN][ward.rng.random_range(0..2)];
        match ward.rng.random_range(0..30) {
            0 => _ = ward.doctor.touch(ward.now_ms, Scan::One(patient)),
            1..8 => {
                _ = ward.doctor.write(ward.now_ms, patient, record(&format!("{patient} {turn}")))
            }
            8..12 if !ward.air.is_empty() => {
                let old = ward.rng.random_range(ward.air.len().saturating_sub(40)..ward.air.len());
                ward.deliver(&ward.air[old].clone());
            }
            _ => ward.tick(),
        }
        if let Some(DoctorEvent::Written(patient, record)) = ward.doctor.poll_event() {
            assert!(record.name.starts_with(&patient.to_string()));
            writes += 1;
        }
        for ((tag, address), newest) in ward.tags.iter().zip([ANNA, BEN]).zip(&mut newest) {
            if let Some((owner, written)) = tag.record().name.split_once(' ') {
                assert_eq!(owner, address.to_string());
                assert!(std::mem::replace(newest, written.parse().unwrap()) <= *newest);
            }
        }
    }
    assert!(writes > 100, "{writes}");
}

#[test]
fn only_the_doctors_key_writes() {
    // The second is the monitor's key.
    for bytes in [[9; 16], [2; 16]] {
        let mut ward = Ward::new(1);
        ward.doctor = Doctor::new(DoctorKey::from_bytes(bytes), Config::default(), rng(1)).unwrap();
        ward.doctor.touch(0, Scan::One(ANNA)).unwrap();
        assert_eq!(ward.next_event(), DoctorEvent::NoAnswer(ANNA));
        assert_eq!((ward.tags[0].stats().rejected, ward.tags[0].stats().accepted), (12, 0));
    }
}

#[test]
fn an_unconfirmed_write_is_always_reported() {
    for moves_on in [false, true] {
        let mut ward = Ward::new(1);
        ward.bind(ANNA);
        ward.loss_percent = 100;
        ward.doctor.write(ward.now_ms, ANNA, record("Anna")).unwrap();
        assert_eq!(ward.doctor.read(ward.now_ms, ANNA), Err(RequestError::Busy));
        if moves_on {
            ward.doctor.touch(ward.now_ms, Scan::One(BEN)).unwrap();
        }
        assert_eq!(ward.next_event(), DoctorEvent::WriteUnconfirmed(ANNA));
    }
}

#[test]
fn wiping_silences_a_device_and_keys_never_print() {
    let mut ward = Ward::new(1);
    ward.bind(ANNA);
    ward.write(ANNA, &record("Anna"));
    assert!(ward.air.iter().all(|frame| !frame.windows(4).any(|bytes| bytes == b"Anna")));
    let tag = &mut ward.tags[0];
    tag.wipe();
    assert_eq!(tag.handle_frame(0, &ward.air[0]), Err(DecodeError::Wiped));
    assert_eq!((tag.record(), tag.poll_timeout()), (&Record::default(), None));
    assert_eq!(sent(|buffer| tag.poll_transmit(99_000, buffer)), None);
    ward.doctor.wipe();
    assert_eq!(ward.doctor.touch(0, Scan::One(BEN)), Err(TouchError::Wiped));
    assert_eq!(format!("{:?}", DoctorKey::from_bytes([3; 16])), "DoctorKey(<redacted>)");
}

#[test]
fn a_repeated_write_is_answered_but_carried_out_and_stored_only_once() {
    for wire_version in [1, 2] {
        let mut ward = Ward::new(1);
        ward.doctor =
            Doctor::new(DoctorKey::from_bytes([3; 16]), version(wire_version), rng(1)).unwrap();
        ward.bind(ANNA);
        let (now_ms, tag) = (ward.now_ms, &mut ward.tags[0]);
        assert_eq!([tag.poll_event(), tag.poll_event()], [Some(TagEvent::Bound), None]);
        if wire_version == 1 {
            ward.doctor.write(now_ms, ANNA, record("Anna")).unwrap();
        } else {
            let mut form = Form::new(tag.chart());
            form.set(Finding::Treatment(Treatment::Analgesia, Region::General)).unwrap();
            ward.doctor.amend(now_ms, ANNA, &form).unwrap();
        }
        let write = sent(|buffer| ward.doctor.poll_transmit(now_ms, buffer)).unwrap();
        // The repeat comes so late that it could not be taken for the same dose.
        for (wait_ms, is_new) in [(0, true), (100_000, false)] {
            tag.handle_frame(now_ms + wait_ms, &write).unwrap();
            let must_store = matches!(tag.poll_event(), Some(TagEvent::Written(_)));
            assert_eq!((tag.is_replying(), must_store), (true, is_new));
            sent(|buffer| tag.poll_transmit(now_ms + wait_ms, buffer)).unwrap();
        }
        // Nor does a repeat keep the binding alive.
        let ends_ms = now_ms + u64::from(Config::default().binding_ms);
        assert_eq!(tag.handle_frame(ends_ms - 1, &write), Ok(()));
        while sent(|buffer| tag.poll_transmit(ends_ms - 1, buffer)).is_some() {}
        assert_eq!(tag.poll_timeout(), Some(ends_ms));
        assert_eq!(tag.handle_frame(ends_ms, &write), Err(DecodeError::Stale));
    }
}

#[test]
fn a_write_whose_answer_was_lost_keeps_its_outcome_and_is_refused_in_the_next_binding() {
    let (mut bed, mut doctor) = (Bed::new("Anna"), doctor(1));
    let mut form = bed.read(&mut doctor);
    form.vitals.pulse_per_min = Some(100);
    doctor.write(bed.now_ms, ANNA, form).unwrap();
    let write = sent(|buffer| doctor.poll_transmit(bed.now_ms, buffer)).unwrap();
    bed.tag.handle_frame(bed.now_ms, &write).unwrap();
    bed.pulse(90);
    let event = bed.talk(&mut doctor);
    assert!(matches!(event, DoctorEvent::Written(..)), "{event:?}");

    bed.touch(&mut doctor);
    assert_eq!(bed.tag.handle_frame(bed.now_ms, &write), Err(DecodeError::Stale));
}

#[test]
fn a_doctor_refuses_every_recorded_answer_at_every_later_step() {
    for wire_version in [1, 2] {
        let mut doctor =
            Doctor::new(DoctorKey::from_bytes([3; 16]), version(wire_version), rng(1)).unwrap();
        let (mut tag, mut recorded) = (tag(ANNA, 0), Vec::<Vec<u8>>::new());
        // Each touch is a look-up and a bind, and then has two reads.
        for step in (0..4).cycle().take(8) {
            match step {
                0 => _ = doctor.touch(0, Scan::One(ANNA)).unwrap(),
                1 => {}
                _ => doctor.read(0, ANNA).unwrap(),
            }
            tag.handle_frame(0, &sent(|buffer| doctor.poll_transmit(0, buffer)).unwrap()).unwrap();
            for old in &recorded {
                assert_eq!(doctor.handle_frame(0, old), Err(DecodeError::Stale));
            }
            let answer = sent(|buffer| tag.poll_transmit(0, buffer)).unwrap();
            doctor.handle_frame(0, &answer).unwrap();
            assert_eq!(doctor.poll_event().is_some(), step > 0);
            recorded.push(answer);
        }
    }
}
