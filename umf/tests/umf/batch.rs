use rand::RngExt;
use umf::{Batch, Coverage, DecodeError};

use super::*;

/// Sends `reports` in batches, checks that they come back exactly, and returns the batches' sizes.
pub fn round_trip(device: &Device, mut reports: &[Report]) -> Vec<usize> {
    let mut sizes = Vec::new();
    while let [first, ..] = reports {
        let (mut out, sent) = ([0; 400], first.fix.time);
        let (taken, len) = Batch::encode(device, reports, sent, &mut out).unwrap();
        let batch = Batch::decode(&out[..len]).unwrap();
        assert_eq!((batch.node, batch.code, batch.sent), (device.node, device.code, sent));
        assert_eq!(batch.reports().collect::<Vec<_>>(), reports[..taken]);
        sizes.push(taken);
        reports = &reports[taken..];
    }
    sizes
}

pub fn offline(seq: u32, fix: Fix) -> Report {
    let mut report = Report::new(seq, fix);
    (report.offline, report.boot) = (true, Some(3));
    report.coverage = Some(Coverage::default().with(Bearer::Sms));
    report
}

#[test]
fn any_reports_come_back_exactly() {
    let mut rng = rng(3);
    for spread in [1, 300, 100_000, 54_000_000] {
        let mut any = |_| {
            let (lat, lon) =
                (rng.random_range(-spread..=spread), rng.random_range(-spread..=spread) * 2);
            let time =
                time(0).saturating_add_ms(i64::from(rng.random_range(-spread..=spread)).pow(2));
            let position = Position::from_units(lat, lon).unwrap();
            let mut report = offline(rng.random_range(0..=spread as u32), Fix { time, position });
            report.boot = rng.random::<bool>().then(|| rng.random());
            report
        };
        let reports: Vec<_> = (0..200).map(&mut any).collect();
        round_trip(&device(), &reports);
        round_trip(&keyless(), &reports);
    }
}

#[test]
fn a_steady_walk_fills_a_batch_across_the_sequence_wrap() {
    let reports: Vec<_> = (0..48).map(|n| offline(99_980 + n, fix(i64::from(n) * 10))).collect();
    assert_eq!(round_trip(&device(), &reports), [48]);
}

#[test]
fn a_batch_cut_short_or_of_a_later_version_is_refused() {
    let reports: Vec<_> = (0..20).map(|n| offline(n, fix(i64::from(n * n)))).collect();
    let mut line = written(|out| Batch::encode(&keyless(), &reports, time(0), out).unwrap().1);
    assert!((0..line.len()).all(|len| Batch::decode(&line[..len]).is_err()));
    line[3] = b'2';
    assert_eq!(Batch::decode(&line), Err(DecodeError::Version));
}

#[test]
fn a_mac_takes_no_more_of_a_text_than_it_needs() {
    // Uneven steps, so that room runs out before the count does.
    let reports: Vec<_> =
        (0..48).map(|n| Report::new(n, fix(i64::from(n * n * n % 97 + 99 * n)))).collect();
    let mut text = [0; umf::MAX_MESSAGE_LEN];
    let (taken, len) = Batch::encode(&device(), &reports, time(9000), &mut text).unwrap();
    assert!(taken < 48 && len > 150, "{taken} fixes in {len} characters");
}
