//! With any record and any clock, a budget does what it foretells, and its own record reads back.
#![no_main]

use rescue_radio::{Budget, BudgetConfig, Priority};

libfuzzer_sys::fuzz_target!(|input: (&[u8], u64, Vec<(i32, u32, bool)>)| {
    let (record, mut now_ms, steps) = input;
    let config = BudgetConfig::default();
    let mut budget =
        Budget::restore(config, record, 0, now_ms).or(Budget::after_loss(config, now_ms)).unwrap();
    for (gap_ms, airtime_ms, is_sos) in steps {
        now_ms = now_ms.saturating_add_signed(gap_ms.into());
        let priority = if is_sos { Priority::Sos } else { Priority::Routine };
        let fits = budget.available_at_ms(now_ms, airtime_ms, priority) == Some(now_ms);
        assert_eq!(budget.try_spend(now_ms, airtime_ms, priority), fits);
        let restored = Budget::restore(config, &budget.record(), 0, 0).unwrap();
        assert_eq!(restored.remaining_ms(0, priority), budget.remaining_ms(now_ms, priority));
    }
});
