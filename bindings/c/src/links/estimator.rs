//! The five estimators behind one type. A program links only those that it initialises.

use core::mem::MaybeUninit;

use linkest::{AnyEstimator, Dbm, Estimator, Ewma, Mean, Median, Range, Trend};

use crate::arguments::{answer, some};
use crate::sizes::RnEstimator;
use crate::status::{run, RnStatus};
use crate::storage::{change, get, get_mut, holds, init};

holds!(RnEstimator, Chosen);

type Room = MaybeUninit<AnyEstimator>;

/// Any one estimator. An `AnyEstimator` would link all five, so it only lends its size.
pub(crate) struct Chosen {
    view: fn(*mut Room) -> *mut dyn Estimator,
    room: Room,
}

impl Chosen {
    fn new<E: Estimator + 'static>(estimator: E) -> Self {
        const { assert!(size_of::<E>() <= size_of::<Room>() && align_of::<E>() <= align_of::<Room>()) };
        let mut room = Room::uninit();
        // SAFETY: it fits, as asserted.
        unsafe { room.as_mut_ptr().cast::<E>().write(estimator) };
        Self { view: |room| room.cast::<E>(), room }
    }

    fn get(&self) -> &dyn Estimator {
        // SAFETY: `view` is for the type that `new` wrote, and nothing is written through it.
        unsafe { &*(self.view)(core::ptr::from_ref(&self.room).cast_mut()) }
    }

    fn get_mut(&mut self) -> &mut dyn Estimator {
        // SAFETY: `view` is for the type that `new` wrote.
        unsafe { &mut *(self.view)(&mut self.room) }
    }
}

/// The recommended estimator: a level and its slope, which also listens to silence.
#[no_mangle]
pub unsafe extern "C" fn rn_trend_init(link: *mut RnEstimator, size: usize) -> RnStatus {
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(link, size, || Ok(Chosen::new(Trend::new()))) }
}

/// The paper's MEAN of 20 readings.
#[no_mangle]
pub unsafe extern "C" fn rn_mean_init(link: *mut RnEstimator, size: usize) -> RnStatus {
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(link, size, || Ok(Chosen::new(Mean::<20>::new()))) }
}

/// The paper's EXP, with a weight of 1/32.
#[no_mangle]
pub unsafe extern "C" fn rn_ewma_init(link: *mut RnEstimator, size: usize) -> RnStatus {
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(link, size, || Ok(Chosen::new(Ewma::new()))) }
}

/// The paper's RANGE of 20 readings.
#[no_mangle]
pub unsafe extern "C" fn rn_range_init(link: *mut RnEstimator, size: usize) -> RnStatus {
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(link, size, || Ok(Chosen::new(Range::<20>::new()))) }
}

/// The paper's MEDIAN of 20 readings.
#[no_mangle]
pub unsafe extern "C" fn rn_median_init(link: *mut RnEstimator, size: usize) -> RnStatus {
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(link, size, || Ok(Chosen::new(Median::<20>::new()))) }
}

/// Takes the strength of a received frame. An impossible one is counted and not used.
#[no_mangle]
pub extern "C" fn rn_estimator_observe(
    link: Option<&mut RnEstimator>,
    now_ms: u64,
    rssi_dbm: i8,
) -> RnStatus {
    run(|| {
        get_mut(link)?
            .get_mut()
            .observe(now_ms, rssi_dbm.into())
            .or(Err(RnStatus::ImpossibleReading))
    })
}

/// Notes a probe that went unanswered. The paper's estimators ignore it.
#[no_mangle]
pub extern "C" fn rn_estimator_miss(link: Option<&mut RnEstimator>, now_ms: u64) -> RnStatus {
    change(link, |link| link.get_mut().miss(now_ms))
}

/// The link's level in hundredths of a dBm; `RN_STATUS_NONE` before the first reading.
#[no_mangle]
pub extern "C" fn rn_estimator_estimate(
    link: Option<&RnEstimator>,
    now_ms: u64,
    hundredths: Option<&mut MaybeUninit<i16>>,
) -> RnStatus {
    answer(hundredths, || some(get(link)?.get().estimate(now_ms).map(Dbm::hundredths)))
}

/// Whether the link is below a threshold in hundredths of a dBm. An unknown link is weak.
#[no_mangle]
pub extern "C" fn rn_estimator_is_weak(
    link: Option<&RnEstimator>,
    now_ms: u64,
    threshold_hundredths: i16,
    is_weak: Option<&mut MaybeUninit<bool>>,
) -> RnStatus {
    answer(is_weak, || {
        Ok(get(link)?.get().is_weak(now_ms, Dbm::from_hundredths(threshold_hundredths)))
    })
}

/// How many impossible readings were refused, up to 65,535.
#[no_mangle]
pub extern "C" fn rn_estimator_rejected(
    link: Option<&RnEstimator>,
    count: Option<&mut MaybeUninit<u16>>,
) -> RnStatus {
    answer(count, || Ok(get(link)?.get().rejected()))
}
