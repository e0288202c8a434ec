use linkest::EstimatorKind::{self as Kind};
use linkest::{AnyEstimator, Dbm, Estimator, Ewma, Mean, Median, Range, Trend};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

const KINDS: [Kind; 5] = [Kind::Trend, Kind::Mean, Kind::Ewma, Kind::Range, Kind::Median];

/// Feeds five readings a second and returns the last estimate in dBm.
fn after(mut estimator: impl Estimator, readings: impl IntoIterator<Item = i8>) -> f64 {
    let mut now_ms = 0;
    for reading in readings {
        now_ms += 200;
        estimator.observe(now_ms, reading.into()).unwrap();
    }
    f64::from(estimator.estimate(now_ms).unwrap().hundredths()) / 100.0
}

#[test]
fn the_first_reading_seeds_and_impossible_ones_are_counted() {
    for kind in KINDS {
        let mut link = AnyEstimator::new(kind);
        assert!(link.observe(0, Dbm::whole(42)).is_err());
        assert_eq!(link.estimate(0), None);
        assert!(link.is_weak(0, Dbm::WEAKEST));
        link.observe(0, Dbm::whole(-71)).unwrap();
        assert!(link.observe(0, Dbm::whole(-128)).is_err());
        assert_eq!((link.estimate(0), link.rejected()), (Some(Dbm::whole(-71)), 2), "{kind:?}");
    }
}

#[test]
fn windows_give_their_definitions() {
    let readings = [-20, -70, -72, -74, -80, -99];
    assert_eq!(after(Mean::<5>::new(), readings), -79.0);
    assert_eq!(after(Range::<5>::new(), readings), -75.33);
    assert_eq!(after(Median::<5>::new(), readings), -74.0 - 4.0);
    assert_eq!(after(Median::<4>::new(), readings), -77.0 - 4.0);
}

#[test]
fn ewma_follows_equation_3_in_eight_bytes() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let readings: Vec<i8> = (0..500).map(|_| rng.random_range(-100..-30)).collect();
    let exact =
        readings.iter().map(|&r| f64::from(r)).reduce(|exp, r| exp + (r - exp) / 32.0).unwrap();
    assert!((after(Ewma::new(), readings) - exact).abs() <= 0.01);
    assert_eq!(size_of::<Ewma>(), 8);
}

#[test]
fn trend_follows_a_fade_that_ewma_lags() {
    let fade = || (0..100).map(|probe| -45 - (probe * 2 / 5) as i8);
    assert!((after(Trend::new(), fade()) + 84.0).abs() < 1.5);
    assert!(after(Ewma::new(), fade()) > -74.0);
}

#[test]
fn trend_takes_two_low_readings_for_a_corner_but_not_one() {
    let steady = || std::iter::repeat_n(-65, 50);
    assert!(after(Trend::new(), steady().chain([-85])) > -70.0);
    assert!(after(Trend::new(), steady().chain([-85, -85])) < -78.0);
}

#[test]
fn only_trend_notices_a_dead_link() {
    for kind in KINDS {
        let mut link = AnyEstimator::new(kind);
        after(&mut link, [-60; 50]);
        assert_eq!(link.is_weak(14_000, Dbm::whole(-80)), kind == Kind::Trend, "by age");
        link.miss(10_200);
        assert!(!link.is_weak(10_200, Dbm::whole(-61)), "one collision is free");
        (0..6).for_each(|_| link.miss(10_400));
        assert_eq!(link.is_weak(10_400, Dbm::whole(-80)), kind == Kind::Trend, "by misses");
    }
}

#[test]
fn a_steady_link_is_judged_at_the_threshold_and_a_noisy_one_does_not_flap() {
    let threshold = Dbm::whole(-80);
    let verdicts = |readings: Vec<i8>| -> Vec<bool> {
        let mut link = AnyEstimator::new(Kind::Trend);
        let verdict = |(now_ms, reading): (u64, i8)| {
            link.observe(now_ms, reading.into()).unwrap();
            link.is_weak(now_ms, threshold)
        };
        (0..).step_by(200).zip(readings).map(verdict).collect()
    };
    assert!(verdicts([[-60; 100], [-81; 100]].concat())[199]);
    assert!(!verdicts([[-95; 100], [-79; 100]].concat())[199]);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let noisy = verdicts((0..600).map(|_| rng.random_range(-88..=-68)).collect());
    assert!(noisy[50..].windows(2).filter(|pair| pair[0] != pair[1]).count() <= 4);
}

#[test]
fn even_the_strongest_link_is_weak_after_eight_misses() {
    let mut link = Trend::new();
    after(&mut link, [-20; 50]);
    (0..8).for_each(|_| link.miss(10_000));
    assert!(Estimator::is_weak(&&mut link, 10_000, Dbm::whole(-90)));
}

#[test]
fn a_strength_of_zero_is_no_reading() {
    for kind in KINDS {
        let mut link = AnyEstimator::new(kind);
        assert!(link.observe(0, Dbm::from_hundredths(0)).is_err());
        assert_eq!(link.estimate(0), None);
        assert!(link.observe(0, Dbm::from_hundredths(-1)).is_ok());
    }
}

#[test]
fn any_input_gives_a_possible_estimate() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for kind in KINDS {
        let (mut link, mut now_ms) = (AnyEstimator::new(kind), 0u64);
        for _ in 0..20_000 {
            now_ms = now_ms.wrapping_add_signed(rng.random::<i64>() >> rng.random_range(44..64));
            let reading = Dbm::from_hundredths(rng.random_range(-14_000..2_000));
            let is_reading = reading.is_possible() && reading != Dbm::STRONGEST;
            assert_eq!(link.observe(now_ms, reading).is_ok(), is_reading);
            (0..rng.random_range(0..3)).for_each(|_| link.miss(now_ms));
            assert!(link.estimate(rng.random()).is_none_or(Dbm::is_possible));
        }
    }
}
