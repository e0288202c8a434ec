//! Links that fade as a responder walks away.

use rand::RngExt;

use crate::Port;

/// Checks every estimate against equation 3 in floating point.
pub fn exp(port: &mut Port) {
    assert_eq!(usize::from(port.take_u8()), size_of::<linkest::Ewma>());
    let mut level = None;
    for step in 0..500 {
        let rssi_dbm = -50 - (step / 12) as i8 + port.rng.random_range(-4..=4);
        port.step(200 * step);
        port.put(&[rssi_dbm as u8]);
        let level = level.get_or_insert(f64::from(rssi_dbm));
        *level += (f64::from(rssi_dbm) - *level) / 32.0;
        assert!((f64::from(port.take_i32()) - 100.0 * *level).abs() < 1.0);
    }
    port.end_steps();
}

/// Six links that lose every eighth frame, then a strong newcomer that takes the place of one.
pub fn whole(port: &mut Port) {
    for round in 0..200 {
        let ids = if round < 150 { 0..6 } else { 1..7 };
        for id in ids.filter(|_| round % 8 != 7) {
            let mean_dbm = if id == 6 { -40 } else { -75 + 5 * id as i8 - (round / 16) as i8 };
            let is_missing = round % 50 == 20;
            let rssi_dbm = if is_missing { -128 } else { mean_dbm + port.rng.random_range(-3..=3) };
            port.step(200 * round);
            port.put(&[id, id % 5, round as u8, rssi_dbm as u8]);
            let [estimate, _threshold, per_mille, power_dbm, is_weak] =
                [(); 5].map(|()| port.take_i32());
            assert!(mean_dbm < -65 || is_weak == 0, "{id} is weak");
            assert!((estimate / 100 - i32::from(mean_dbm)).abs() <= 10, "{id}: {estimate}");
            assert!(round < 190 || per_mille == 875, "{id}: {per_mille}");
            assert!(round < 199 || id != 6 || power_dbm < 0);
        }
    }
    port.end_steps();
}
