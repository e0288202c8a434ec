#![no_main]

use patient_loc::published::{self, Impl, Msl, Neighbour, Upl};
use patient_loc::{Anchor, Config, Measurement, Point3, Tracker};
use rand::{SeedableRng, rngs::StdRng};

libfuzzer_sys::fuzz_target!(|readings: Vec<(u16, u8, [f32; 5], bool, bool)>| {
    let (paper, mut rng, mut now_ms) =
        (published::Config::published(), StdRng::seed_from_u64(0), 0);
    let mut tracker = Tracker::new(Config::default()).unwrap();
    let (mut particles, mut msl) =
        (Impl::<f32>::new(paper).unwrap(), Msl::<f32>::new(paper).unwrap());
    let mut upl = Upl::new(paper).unwrap();
    for (wait_ms, id, [x, y, z, sigma, value], is_range, is_tag) in readings {
        now_ms += u64::from(wait_ms);
        let mut anchor = Anchor::new(id.into(), Point3::new(x, y, z)).with_sigma_m(sigma);
        anchor.is_tag = is_tag;
        let reading =
            if is_range { Measurement::RangeM(value) } else { Measurement::RssiDbm(value) };
        tracker.handle_reading(now_ms, &anchor, reading);
        let heard =
            [Neighbour { position_m: anchor.position_m.xy(), closeness: sigma, range_m: value }];
        for estimate in [
            tracker.diagnose(now_ms).map_or(tracker.estimate(now_ms), |found| found.estimate),
            particles.step(&heard, &mut rng),
            msl.step(&heard, &heard, &mut rng),
            upl.step(&heard),
        ] {
            assert!(
                (estimate.position_m.x + estimate.position_m.y + estimate.radius_m).is_finite()
            );
        }
    }
});
