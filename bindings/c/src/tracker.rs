//! `patient-loc`'s recommended tracker, in single precision.

use core::mem::MaybeUninit;

use patient_loc::{
    Anchor, Area, Calibration, Config, ConfigError, Estimate, Measurement, Outcome, PathLoss,
    Point2, Point3, Sensor, Stats, Suspect, Tracker,
};

use crate::arguments::{answer, given, offer, some, variant};
use crate::sizes::RnTracker;
use crate::status::{run, RnStatus, RnText};
use crate::storage::{get, get_mut, holds, init};

holds!(RnTracker, Tracker<f32>);

/// The most suspects in an `RnDiagnosis`.
pub const RN_MAX_SUSPECTS: usize = 4;

/// The prior for one kind of measurement, read as `offset + slope * f(d)` plus noise.
///
/// For ranges f(d) is d, in metres. For signal strength it is -10 log10 d, in dB, so that `offset`
/// is the level at 1 m and `slope` the path-loss exponent.
#[repr(C)]
pub struct RnSensor {
    /// The reading where f(d) is 0.
    pub offset: f32,
    /// How far `offset` may be out, as a standard deviation; 0 fixes it.
    pub offset_sigma: f32,
    /// The change in the reading per unit of f(d).
    pub slope: f32,
    /// How far `slope` may be out; 0 fixes it.
    pub slope_sigma: f32,
    /// The standard deviation of one reading.
    pub sigma: f32,
    /// The share of that variance that stays with a link, and so does not average away.
    pub persistent_share: f32,
}

impl From<Sensor> for RnSensor {
    fn from(sensor: Sensor) -> Self {
        let Sensor { offset, offset_sigma, slope, slope_sigma, sigma, persistent_share, .. } =
            sensor;
        Self { offset, offset_sigma, slope, slope_sigma, sigma, persistent_share }
    }
}

impl RnSensor {
    fn copy_to(&self, sensor: &mut Sensor) {
        (sensor.offset, sensor.offset_sigma) = (self.offset, self.offset_sigma);
        (sensor.slope, sensor.slope_sigma) = (self.slope, self.slope_sigma);
        (sensor.sigma, sensor.persistent_share) = (self.sigma, self.persistent_share);
    }
}

/// A tracker's settings. Start from `rn_tracker_config_default`.
#[repr(C)]
pub struct RnTrackerConfig {
    /// The south-west corner of what to report before anything is heard.
    pub site_min_m: [f32; 2],
    /// Its north-east corner.
    pub site_max_m: [f32; 2],
    /// The tag's top speed, which also widens the radius in silence. With 0 the tag is still.
    pub max_speed_m_s: f32,
    /// The tag's height, on the scale of the anchors' z.
    pub tag_height_m: f32,
    /// The prior for ranges.
    pub range: RnSensor,
    /// The prior for signal strengths.
    pub rssi: RnSensor,
}

/// Which setting was refused, and why.
#[repr(C)]
pub struct RnTrackerConfigError {
    /// The name of the setting.
    pub setting: RnText,
    /// What it has to be.
    pub requirement: RnText,
}

/// The other end of a reading.
#[repr(C)]
pub struct RnAnchor {
    /// Tells it from the others; a radio's short address will do.
    pub id: u16,
    /// Whether it is another tag, whose position may rest on this one's.
    pub is_tag: bool,
    /// Where it is now.
    pub position_m: [f32; 3],
    /// The standard deviation of that position along each axis.
    pub sigma_m: f32,
}

/// What a reading measures.
#[repr(u8)]
pub enum RnMeasurement {
    /// A slant range.
    RangeM,
    /// A received signal strength, from -150 to 20 dBm.
    RssiDbm,
}

/// Where a tag is thought to be.
#[repr(C)]
pub struct RnEstimate {
    /// The best guess.
    pub position_m: [f32; 2],
    /// The circle round it that should hold the tag 95% of the time.
    pub radius_m: f32,
}

impl From<Estimate> for RnEstimate {
    fn from(estimate: Estimate) -> Self {
        Self { position_m: estimate.position_m.into(), radius_m: estimate.radius_m }
    }
}

/// A mistake that would explain the ranges.
#[repr(u8)]
pub enum RnSuspectKind {
    /// One that this header has no name for.
    Other,
    /// The first of `anchors` is misplaced, or something stands between it and the tag.
    Anchor,
    /// The same of both `anchors`.
    Anchors,
    /// Each of the `anchors` is at the other's place.
    Swapped,
    /// Ranges are in a unit of which a metre has `value`.
    Unit,
    /// Ranges are `value` times what the prior's slope allows.
    Scale,
    /// Every range is `value` longer than the prior's offset allows.
    BiasM,
    /// The tag is `value` above the height given, as on another floor.
    HeightM,
}

/// A mistake, with the fields that its kind names.
#[repr(C)]
pub struct RnSuspect {
    /// What it is.
    pub kind: RnSuspectKind,
    /// Anchors' ids.
    pub anchors: [u16; 2],
    /// A factor or a length.
    pub value: f32,
}

impl From<Option<&Suspect>> for RnSuspect {
    fn from(suspect: Option<&Suspect>) -> Self {
        let (kind, anchors, value) = match suspect.copied() {
            Some(Suspect::Anchor(id)) => (RnSuspectKind::Anchor, [id, 0], 0.0),
            Some(Suspect::Anchors(a, b)) => (RnSuspectKind::Anchors, [a, b], 0.0),
            Some(Suspect::Swapped(a, b)) => (RnSuspectKind::Swapped, [a, b], 0.0),
            Some(Suspect::Unit(value)) => (RnSuspectKind::Unit, [0; 2], value),
            Some(Suspect::Scale(value)) => (RnSuspectKind::Scale, [0; 2], value),
            Some(Suspect::BiasM(value)) => (RnSuspectKind::BiasM, [0; 2], value),
            Some(Suspect::HeightM(value)) => (RnSuspectKind::HeightM, [0; 2], value),
            _ => (RnSuspectKind::Other, [0; 2], 0.0),
        };
        Self { kind, anchors, value }
    }
}

/// What is known when no place fits the ranges.
#[repr(C)]
pub struct RnDiagnosis {
    /// The estimate, with a radius that also holds the tag if a suspect is to blame.
    pub estimate: RnEstimate,
    /// How many of `suspects` are filled in; 0 if no single mistake explains it.
    pub suspect_count: u8,
    /// The mistakes that cannot be told apart, likeliest first.
    pub suspects: [RnSuspect; RN_MAX_SUSPECTS],
}

/// A tracker's counters since it was made.
#[repr(C)]
pub struct RnTrackerStats {
    /// Readings used.
    pub used: u32,
    /// Readings set aside as outliers.
    pub outliers: u32,
    /// Readings refused as invalid.
    pub invalid: u32,
    /// Readings whose link found the table full.
    pub crowded: u32,
    /// Times the track was found to be wrong and started again.
    pub relocations: u32,
}

/// The recommended settings, for uncalibrated radios.
#[no_mangle]
pub extern "C" fn rn_tracker_config_default(
    config: Option<&mut MaybeUninit<RnTrackerConfig>>,
) -> RnStatus {
    let Config { site, max_speed_m_s, tag_height_m, range, rssi, .. } = Config::default();
    let (site_min_m, site_max_m) = (site.min_m.into(), site.max_m.into());
    let (range, rssi) = (range.into(), rssi.into());
    answer(config, || {
        Ok(RnTrackerConfig { site_min_m, site_max_m, max_speed_m_s, tag_height_m, range, rssi })
    })
}

/// The prior for ranges whose error has been measured between anchors.
#[no_mangle]
pub extern "C" fn rn_sensor_calibrated_range(
    bias_m: f32,
    sigma_m: f32,
    sensor: Option<&mut MaybeUninit<RnSensor>>,
) -> RnStatus {
    answer(sensor, || Ok(Sensor::calibrated_range(Calibration { bias_m, sigma_m }).into()))
}

/// The prior for signal strength under a model fitted on the site.
#[no_mangle]
pub extern "C" fn rn_sensor_calibrated_rssi(
    rssi_at_1m_dbm: f32,
    exponent: f32,
    sensor: Option<&mut MaybeUninit<RnSensor>>,
) -> RnStatus {
    let model = PathLoss::new(rssi_at_1m_dbm, exponent).or(Err(RnStatus::Invalid));
    answer(sensor, || Ok(Sensor::calibrated_rssi(model?).into()))
}

/// Tracks one tag. With `RN_STATUS_INVALID` it fills in `error`, which may be null.
#[no_mangle]
pub unsafe extern "C" fn rn_tracker_init(
    tracker: *mut RnTracker,
    size: usize,
    config: Option<&RnTrackerConfig>,
    error: Option<&mut MaybeUninit<RnTrackerConfigError>>,
) -> RnStatus {
    let make = || {
        let (from, mut config) = (given(config)?, Config::default());
        config.site =
            Area { min_m: Point2::from(from.site_min_m), max_m: Point2::from(from.site_max_m) };
        (config.max_speed_m_s, config.tag_height_m) = (from.max_speed_m_s, from.tag_height_m);
        from.range.copy_to(&mut config.range);
        from.rssi.copy_to(&mut config.rssi);
        Tracker::new(config).map_err(|ConfigError { setting, requirement, .. }| {
            let [setting, requirement] = [setting, requirement].map(|text| text.as_bytes().into());
            offer(error, RnTrackerConfigError { setting, requirement });
            RnStatus::Invalid
        })
    };
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(tracker, size, make) }
}

/// Takes one reading of an `RnMeasurement`, in time order. It returns `RN_STATUS_NONE` for an
/// outlier, and `RN_STATUS_INVALID` for a value that is impossible or a reading over 2 s late.
#[no_mangle]
pub extern "C" fn rn_tracker_handle_reading(
    tracker: Option<&mut RnTracker>,
    now_ms: u64,
    anchor: Option<&RnAnchor>,
    measurement: u8,
    value: f32,
) -> RnStatus {
    run(|| {
        let from = given(anchor)?;
        let mut anchor = Anchor::new(from.id, Point3::from(from.position_m));
        (anchor.sigma_m, anchor.is_tag) = (from.sigma_m, from.is_tag);
        let reading =
            variant(&[Measurement::RangeM(value), Measurement::RssiDbm(value)], measurement)?;
        match get_mut(tracker)?.handle_reading(now_ms, &anchor, reading) {
            Outcome::Used => Ok(()),
            Outcome::Outlier => Err(RnStatus::None),
            Outcome::Invalid | _ => Err(RnStatus::Invalid),
        }
    })
}

/// Where the tag is at `now_ms`, going on from the last reading. Always finite.
#[no_mangle]
pub extern "C" fn rn_tracker_estimate(
    tracker: Option<&RnTracker>,
    now_ms: u64,
    estimate: Option<&mut MaybeUninit<RnEstimate>>,
) -> RnStatus {
    answer(estimate, || Ok(get(tracker)?.estimate(now_ms).into()))
}

/// Says why no place fits the ranges; `RN_STATUS_NONE` if one does, or too few have been heard.
/// It is dear: call it about once a second, and act on a diagnosis that comes back.
#[no_mangle]
pub extern "C" fn rn_tracker_diagnose(
    tracker: Option<&RnTracker>,
    now_ms: u64,
    diagnosis: Option<&mut MaybeUninit<RnDiagnosis>>,
) -> RnStatus {
    answer(diagnosis, || {
        let found = some(get(tracker)?.diagnose(now_ms))?;
        Ok(RnDiagnosis {
            estimate: found.estimate.into(),
            suspect_count: found.suspects.len().min(RN_MAX_SUSPECTS) as u8,
            suspects: core::array::from_fn(|at| found.suspects.get(at).into()),
        })
    })
}

/// The range prior with what has been learnt, to store and start from next time.
#[no_mangle]
pub extern "C" fn rn_tracker_learnt_range(
    tracker: Option<&RnTracker>,
    sensor: Option<&mut MaybeUninit<RnSensor>>,
) -> RnStatus {
    answer(sensor, || Ok(get(tracker)?.learnt_range().into()))
}

/// The signal-strength prior with the offset and slope that suit the latest readings.
#[no_mangle]
pub extern "C" fn rn_tracker_learnt_rssi(
    tracker: Option<&RnTracker>,
    sensor: Option<&mut MaybeUninit<RnSensor>>,
) -> RnStatus {
    answer(sensor, || Ok(get(tracker)?.learnt_rssi().into()))
}

/// The counters.
#[no_mangle]
pub extern "C" fn rn_tracker_stats(
    tracker: Option<&RnTracker>,
    stats: Option<&mut MaybeUninit<RnTrackerStats>>,
) -> RnStatus {
    answer(stats, || {
        let Stats { used, outliers, invalid, crowded, relocations, .. } = get(tracker)?.stats();
        Ok(RnTrackerStats { used, outliers, invalid, crowded, relocations })
    })
}
