use linkest::{Dbm, Estimator, Mean, Replay, Trend};

const THRESHOLD: Dbm = Dbm::whole(-80);

#[test]
fn a_duplicate_is_dropped_and_a_gap_counts_as_misses() {
    let mut mean = Replay::new(Mean::<20>::new(), 255);
    for (sequence, dbm) in [(255, -60), (255, -90), (0, -70)] {
        mean.handle_row(0, Some(Dbm::whole(dbm)), Some(sequence)).unwrap();
    }
    assert_eq!(mean.estimator().estimate(0), Some(Dbm::whole(-65)));

    let is_weak_after = |step: u32| {
        let mut trend = Replay::new(Trend::new(), 1000);
        for row in 0..20 {
            trend
                .handle_row(u64::from(row) * 200, Some(Dbm::whole(-78)), Some(row * step))
                .unwrap();
        }
        trend.estimator().is_weak(3800, THRESHOLD)
    };
    assert_eq!([1, 10].map(is_weak_after), [false, true]);
}

#[test]
fn silence_is_timed_to_the_millisecond() {
    let mut link = Replay::new(Trend::new(), 0);
    for row in 0..20 {
        link.handle_row(row * 200, Some(Dbm::whole(-60)), None).unwrap();
    }
    let at_ms = link.weak_from_silence(600_000, THRESHOLD).unwrap();
    assert_eq!([at_ms - 1, at_ms].map(|ms| link.estimator().is_weak(ms, THRESHOLD)), [false, true]);
    assert_eq!(link.weak_from_silence(0, THRESHOLD), None);
}
