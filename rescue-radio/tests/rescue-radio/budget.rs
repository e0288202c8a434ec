use rand::RngExt;
use rescue_radio::Priority::{Routine, Sos};
use rescue_radio::{Budget, ConfigError, RestoreError};

use crate::rig::{budget, hex, limits, rng};

const HOUR_MS: u64 = 3_600_000;

#[test]
fn no_hour_passes_the_duty_cycle_whatever_the_restarts() {
    for seed in 0..10 {
        let mut rng = rng(seed);
        let mut budget = budget(10);
        let mut record = (budget.record(), 0);
        let mut sent: Vec<(u64, u64)> = Vec::new();
        let (mut true_ms, mut boot_ms) = (0, 0);
        while true_ms < 5 * HOUR_MS {
            true_ms += rng.random_range(0..20_000);
            if rng.random_ratio(1, 50) {
                // The clock starts again, and half the time nobody knows how long it was off.
                let age_ms = if rng.random() { true_ms - record.1 } else { 0 };
                budget = Budget::restore(limits(10), &record.0, age_ms, 0).unwrap();
                boot_ms = true_ms;
            }
            let airtime_ms = rng.random_range(200..2_500);
            if budget.try_spend(
                true_ms - boot_ms,
                airtime_ms,
                if rng.random() { Sos } else { Routine },
            ) {
                record = (budget.record(), true_ms);
                sent.push((true_ms, airtime_ms.into()));
                let hour = sent.iter().filter(|(at_ms, ms)| at_ms + ms + HOUR_MS > true_ms);
                assert!(hour.map(|(_, ms)| ms).sum::<u64>() <= 36_000, "seed {seed}");
            }
        }
        assert!(sent.iter().map(|(_, ms)| ms).sum::<u64>() > 70_000, "seed {seed}");
    }
}

#[test]
fn routine_traffic_stops_at_the_reserve_and_sos_at_the_law() {
    let mut budget = budget(100);
    assert!(budget.try_spend(0, 288_000, Routine));
    assert!(!budget.try_spend(0, 1, Routine));
    assert!(budget.try_spend(0, 72_000, Sos));
    assert!(!budget.try_spend(0, 1, Sos));
}

#[test]
fn it_says_exactly_when_a_frame_will_fit() {
    let mut budget = budget(10);
    assert!(budget.try_spend(90_000, 28_000, Routine));
    assert_eq!(budget.available_at_ms(95_000, 800, Routine), Some(95_000));
    assert_eq!(budget.available_at_ms(95_000, 801, Routine), Some(64 * 60_000));
    assert_eq!(budget.available_at_ms(95_000, 28_801, Routine), None);
    assert!(!budget.try_spend(64 * 60_000 - 1, 801, Routine));
    assert!(budget.try_spend(64 * 60_000, 801, Routine));
}

#[test]
fn a_clock_that_goes_back_and_returns_frees_nothing() {
    let mut budget = budget(10);
    assert!(budget.try_spend(2 * HOUR_MS, 36_000, Sos));
    assert!(!budget.try_spend(0, 1, Sos));
    assert!(!budget.try_spend(2 * HOUR_MS, 1, Sos));
    assert!(budget.try_spend(u64::MAX, 1, Sos));
}

#[test]
fn the_record_has_these_bytes() {
    let mut budget = budget(100);
    assert!(budget.try_spend(0, 723, Routine) && budget.try_spend(61_000, 5, Routine));
    let record = [hex("01 e803 05000000 d3020000"), vec![0; 61 * 4], hex("7bc27d7e")].concat();
    assert_eq!(budget.record()[..], record);
    assert_eq!(Budget::restore(limits(100), &record, 0, 7).unwrap().remaining_ms(7, Sos), 359_272);
    let later = [hex("02 e803"), hex("22256bf3")].concat();
    assert_eq!(Budget::restore(limits(100), &later, 0, 0).err(), Some(RestoreError::Version(2)));
}

#[test]
fn a_damaged_record_is_refused_and_its_loss_leaves_only_the_reserve() {
    let record = budget(100).record();
    for index in 0..record.len() {
        let mut flipped = record;
        flipped[index] ^= 1 << (index % 8);
        for bytes in [&flipped[..], &record[..index]] {
            assert_eq!(
                Budget::restore(limits(100), bytes, 0, 0).err(),
                Some(RestoreError::Damaged)
            );
        }
    }
    let budget = Budget::after_loss(limits(100), 0).unwrap();
    assert_eq!(budget.remaining_ms(HOUR_MS, Routine), 0);
    assert_eq!(budget.remaining_ms(HOUR_MS, Sos), 72_000);
}

#[test]
fn limits_out_of_range_are_refused() {
    for per_mille in [0, 1001] {
        assert_eq!(Budget::new(limits(per_mille), 0).err(), Some(ConfigError::DutyCycle));
    }
    let mut config = limits(100);
    config.sos_reserve_percent = 0;
    assert_eq!(Budget::new(config, 0).err(), Some(ConfigError::Reserve));
}
