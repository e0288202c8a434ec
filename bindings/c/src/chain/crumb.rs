//! The crumb.

use core::mem::MaybeUninit;

use breadcrumb_core::{Absent, Crumb, Driver, Node};

use super::config::RnConfig;
use super::driven::Driven;
use super::event::RnEvent;
use super::node::{RnSetup, RnStats};
use super::report::CRUMB_STATES;
use crate::arguments::{answer, code, given, some, variant};
use crate::sizes::RnCrumb;
use crate::status::{run, RnStatus};
use crate::storage::{change, deinit, get, get_mut, holds, init};

holds!(RnCrumb, Driven<Crumb>, Driven::admit);

/// A live relay that knows at most 16 neighbours.
#[no_mangle]
pub unsafe extern "C" fn rn_crumb_init(
    crumb: *mut RnCrumb,
    size: usize,
    config: Option<&RnConfig>,
    setup: Option<&RnSetup>,
) -> RnStatus {
    let make = || {
        let (config, setup) = (given(config)?.read()?, given(setup)?);
        let (radio, mut rng) = (setup.radio.checked()?, setup.rng.checked()?);
        let node = Crumb::new(setup.id, config, setup.security()?, &mut rng)?;
        Ok(Driven::new(crumb.addr(), Driver::new(node, radio, Absent, setup.store)))
    };
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(crumb, size, make) }
}

/// Does whatever is due, without waiting, and gives the next event. Call it until it returns
/// `RN_STATUS_NONE`. After a hardware fault the crumb stays usable: poll it again.
#[no_mangle]
pub extern "C" fn rn_crumb_poll(
    crumb: Option<&mut RnCrumb>,
    now_ms: u64,
    event: Option<&mut MaybeUninit<RnEvent>>,
) -> RnStatus {
    answer(event, || get_mut(crumb)?.poll(now_ms))
}

/// When to poll again if no frame arrives first; `RN_STATUS_NONE` if only a frame or a call matters.
#[no_mangle]
pub extern "C" fn rn_crumb_poll_timeout(
    crumb: Option<&RnCrumb>,
    at_ms: Option<&mut MaybeUninit<u64>>,
) -> RnStatus {
    answer(at_ms, || some(get(crumb)?.poll_timeout()))
}

/// Counters since the start.
#[no_mangle]
pub extern "C" fn rn_crumb_stats(
    crumb: Option<&RnCrumb>,
    stats: Option<&mut MaybeUninit<RnStats>>,
) -> RnStatus {
    answer(stats, || Ok(get(crumb)?.node().stats().into()))
}

/// Zeroes the storage, and so the key.
#[no_mangle]
pub extern "C" fn rn_crumb_deinit(crumb: Option<&mut RnCrumb>) -> RnStatus {
    deinit(crumb)
}

/// The neighbour that vitals are forwarded to; `RN_STATUS_NONE` if there is none.
#[no_mangle]
pub extern "C" fn rn_crumb_parent(
    crumb: Option<&RnCrumb>,
    parent: Option<&mut MaybeUninit<u16>>,
) -> RnStatus {
    answer(parent, || some(get(crumb)?.current()?.parent()))
}

/// Its `RnCrumbState`, as last set.
#[no_mangle]
pub extern "C" fn rn_crumb_state(
    crumb: Option<&RnCrumb>,
    state: Option<&mut MaybeUninit<u8>>,
) -> RnStatus {
    answer(state, || Ok(code(CRUMB_STATES, get(crumb)?.node().state())))
}

/// Sets its `RnCrumbState`: stowed in a dispenser, live as it falls, recovered when it is picked up.
#[no_mangle]
pub extern "C" fn rn_crumb_set_state(crumb: Option<&mut RnCrumb>, state: u8) -> RnStatus {
    run(|| {
        get_mut(crumb)?.node_mut().set_state(variant(CRUMB_STATES, state)?);
        Ok(())
    })
}

/// What it reports of its battery, up to 100.
#[no_mangle]
pub extern "C" fn rn_crumb_set_battery_percent(
    crumb: Option<&mut RnCrumb>,
    percent: u8,
) -> RnStatus {
    change(crumb, |crumb| crumb.node_mut().set_battery_percent(percent))
}
