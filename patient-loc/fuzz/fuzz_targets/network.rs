//! All four machines. Bodies are also sealed with the real keys, to reach the decoders behind them.
#![no_main]

use ccm::consts::{U8, U13};
use ccm::{AeadInOut, Ccm, KeyInit};
use patient_loc::dan::*;
use patient_loc::{Estimate, Point2};
use rand::{SeedableRng, rngs::StdRng};

const PATIENT: Address = Address(7);

fn seal(version: u8, channel: u8, key: &[u8], mut body: Vec<u8>) -> Vec<u8> {
    let (header, nonce) = ([&[version, channel][..], &PATIENT.0.to_le_bytes()].concat(), [0; 13]);
    body.truncate(MAX_FRAME_LEN);
    let cipher = Ccm::<aes::Aes128, U8, U13>::new_from_slice(key).unwrap();
    let mic = cipher.encrypt_inout_detached((&nonce).into(), &header, body.as_mut_slice().into());
    [&header[..], &nonce, &body, &mic.unwrap()].concat()
}

libfuzzer_sys::fuzz_target!(|actions: Vec<(u8, u16, Vec<u8>)>| {
    let (config, rng) = (Config::default(), StdRng::seed_from_u64);
    let (monitor_key, doctor_key) =
        (MonitorKey::from_bytes([2; 16]), DoctorKey::from_bytes([3; 16]));
    let key = TagKey::derive(PATIENT, &monitor_key, &doctor_key);
    let secrets = key.to_bytes();
    let mut tag = Tag::new(PATIENT, key, 0, Record::default(), config, rng(1)).unwrap();
    let mut doctor = Doctor::new(doctor_key, config, rng(2)).unwrap();
    let mut monitor = Monitor::<1>::new(monitor_key, config).unwrap();
    let mut exchange =
        Exchange::<_, 2>::new(1, NetworkKey::from_bytes([1; 16]), config, rng(3)).unwrap();
    exchange.set_beacon(Some(Beacon::tag(Estimate::new(Point2::origin(), 1.0), 0.0, 1.0)));
    let (mut now_ms, mut buffer) = (0, [0; MAX_FRAME_LEN]);
    for (action, wait_ms, bytes) in actions {
        now_ms += u64::from(wait_ms);
        let version = 1 + action / 128;
        let frame = match action % 12 {
            0 => Some(bytes),
            1 => Some(seal(version, 1, &[1; 16], bytes)),
            2 => Some(seal(version, 2, &secrets[..16], bytes)),
            channel @ (3 | 4) => Some(seal(version, channel, &secrets[16..], bytes)),
            5 => tag.poll_transmit(now_ms, &mut buffer).map(|len| buffer[..len].to_vec()),
            6 => doctor.poll_transmit(now_ms, &mut buffer).map(|len| buffer[..len].to_vec()),
            7 => exchange.poll_transmit(now_ms, &mut buffer).map(|len| buffer[..len].to_vec()),
            8 => doctor.touch(now_ms, Scan::One(PATIENT)).ok().and(None),
            9 => doctor.read(now_ms, PATIENT).ok().and(None),
            10 => {
                monitor.discharge(PATIENT);
                tag.reissue();
                None
            }
            _ => doctor
                .write(now_ms, PATIENT, Record::from_bytes(&bytes).unwrap_or_default())
                .ok()
                .and(None),
        };
        if let Some(frame) = frame {
            let before = tag.record().clone();
            if tag.handle_frame(now_ms, &frame).is_err() {
                assert_eq!(tag.record(), &before);
            }
            let _ = doctor.handle_frame(now_ms, &frame);
            let _ = monitor.handle_frame(now_ms, &frame);
            let _ = exchange.handle_frame(now_ms, &frame, -70);
        }
        doctor.handle_timeout(now_ms);
        monitor.handle_timeout(now_ms);
        assert!(monitor.alarms(now_ms).all(|alarm| alarm.level() < u8::MAX));
        assert!(Chart::from_bytes(&tag.chart().to_bytes()).is_ok());
        assert!(monitor.patients().iter().all(|row| Patient::from_bytes(&row.to_bytes()).is_ok()));
        while tag.poll_event().is_some() || doctor.poll_event().is_some() {}
        while monitor.poll_event().is_some() || exchange.poll_event().is_some() {}
    }
});
