//! Power control.

use core::mem::MaybeUninit;

use linkest::{ConfigError, PowerConfig, PowerControl};

use crate::arguments::{answer, array};
use crate::sizes::{RnPowerConfig, RnPowerControl};
use crate::status::{run, RnStatus};
use crate::storage::{change, get, get_mut, holds, init};

holds!(RnPowerConfig, PowerConfig);
holds!(RnPowerControl, PowerControl);

/// A radio's transmit powers in rising order, and the band of received levels to keep its links in.
/// `levels_dbm` is not copied: make it a `static const` array.
#[no_mangle]
pub unsafe extern "C" fn rn_power_config_init(
    config: *mut RnPowerConfig,
    size: usize,
    levels_dbm: *const i8,
    levels: usize,
    low_dbm: i8,
    high_dbm: i8,
) -> RnStatus {
    let refusal = |error| match error {
        ConfigError::PowerLevels => RnStatus::PowerLevels,
        ConfigError::SetPoints => RnStatus::SetPoints,
        _ => RnStatus::Invalid,
    };
    // SAFETY: the caller lends `size` bytes, and the levels for good.
    unsafe {
        init(config, size, || {
            PowerConfig::new(array(levels_dbm, levels)?, low_dbm.into(), high_dbm.into())
                .map_err(refusal)
        })
    }
}

/// The transmit power towards one neighbour. It starts at full power.
#[no_mangle]
pub unsafe extern "C" fn rn_power_control_init(
    control: *mut RnPowerControl,
    size: usize,
) -> RnStatus {
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(control, size, || Ok(PowerControl::new())) }
}

/// Takes the level at which the neighbour heard our last frame.
#[no_mangle]
pub extern "C" fn rn_power_control_observe(
    control: Option<&mut RnPowerControl>,
    config: Option<&RnPowerConfig>,
    heard_dbm: i8,
) -> RnStatus {
    run(|| {
        get_mut(control)?.observe(get(config)?, heard_dbm.into());
        Ok(())
    })
}

/// Notes a frame that the neighbour did not hear.
#[no_mangle]
pub extern "C" fn rn_power_control_miss(control: Option<&mut RnPowerControl>) -> RnStatus {
    change(control, PowerControl::miss)
}

/// The power for the next frame.
#[no_mangle]
pub extern "C" fn rn_power_control_power_dbm(
    control: Option<&RnPowerControl>,
    config: Option<&RnPowerConfig>,
    power_dbm: Option<&mut MaybeUninit<i8>>,
) -> RnStatus {
    answer(power_dbm, || Ok(get(control)?.power_dbm(get(config)?)))
}
