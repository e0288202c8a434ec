//! Whatever a modem says, its host takes every byte, falls quiet, and accounts for every frame.
#![no_main]

use rescue_radio::kiss::{Host, Modem, Settings};
use rescue_radio::{Budget, BudgetConfig, LoRa, Priority};

libfuzzer_sys::fuzz_target!(|input: (u8, Vec<(u16, bool, &[u8])>)| {
    let (kind, steps) = input;
    let settings = Settings { frequency_hz: 0, modulation: LoRa::LONG_FAST, power_dbm: 0 };
    let tnc = Modem::Tnc { bit_rate: 1200, key_up_ms: 400 };
    let modem = [tnc, Modem::RNode(settings), Modem::MeshCore(settings)][usize::from(kind % 3)];
    let mut host: Host =
        Host::new(modem, Budget::new(BudgetConfig::default(), 0).unwrap()).unwrap();
    let (mut now_ms, mut pending) = (0, 0);
    for (gap_ms, sends, mut bytes) in steps {
        now_ms += u64::from(gap_ms);
        if sends && host.send(bytes, Priority::Routine).is_ok() {
            pending += 1;
        }
        while host.handle_bytes(now_ms, &mut bytes).is_some() {}
        assert!(bytes.is_empty());
        assert!(std::iter::from_fn(|| host.poll_transmit(now_ms)).take(3).count() < 3);
        pending -= std::iter::from_fn(|| host.poll_event()).count();
        assert_eq!(host.pending(Priority::Routine), pending);
        let _ = (host.alarm(now_ms), host.poll_timeout());
    }
});
