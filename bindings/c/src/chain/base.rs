//! The base station.

use core::mem::MaybeUninit;

use breadcrumb_core::{Absent, Base, Driver, Evacuation, Node, OrderError};

use super::config::RnConfig;
use super::driven::Driven;
use super::event::{RnEvent, RnOrder};
use super::node::{RnSetup, RnStats};
use super::report::RnWearerStatus;
use crate::arguments::{answer, fill, given, room, some};
use crate::sizes::RnBase;
use crate::status::{run, RnStatus};
use crate::storage::{deinit, get, get_mut, holds, init};

/// How many wearers have a place at a base station.
pub const RN_BASE_MAX_WEARERS: usize = 32;

holds!(RnBase, Driven<Base<RN_BASE_MAX_WEARERS>>, Driven::admit);

/// The incident's last order to evacuate or its all-clear, to store or to hand to another base station.
#[repr(C)]
pub struct RnEvacuation {
    /// False after an all-clear.
    pub in_force: bool,
    /// Whether `age_ms` is known.
    pub has_age: bool,
    /// Higher, with wrapping, than that of any order known where it was given.
    pub number: u16,
    /// How long ago it was given.
    pub age_ms: u32,
}

impl From<OrderError> for RnStatus {
    fn from(error: OrderError) -> Self {
        match error {
            OrderError::UnknownWearer(_) => Self::UnknownWearer,
            OrderError::Backlog(_) => Self::Backlog,
            _ => Self::Invalid,
        }
    }
}

/// The station at an entrance. With several entrances, give every order to all of them.
#[no_mangle]
pub unsafe extern "C" fn rn_base_init(
    base: *mut RnBase,
    size: usize,
    config: Option<&RnConfig>,
    setup: Option<&RnSetup>,
) -> RnStatus {
    let make = || {
        let (config, setup) = (given(config)?.read()?, given(setup)?);
        let (radio, mut rng) = (setup.radio.checked()?, setup.rng.checked()?);
        let node = Base::new(setup.id, config, setup.security()?, &mut rng)?;
        Ok(Driven::new(base.addr(), Driver::new(node, radio, Absent, setup.store)))
    };
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(base, size, make) }
}

/// Does whatever is due, without waiting, and gives the next event. Call it until it returns
/// `RN_STATUS_NONE`. After a hardware fault the base stays usable: poll it again.
#[no_mangle]
pub extern "C" fn rn_base_poll(
    base: Option<&mut RnBase>,
    now_ms: u64,
    event: Option<&mut MaybeUninit<RnEvent>>,
) -> RnStatus {
    answer(event, || get_mut(base)?.poll(now_ms))
}

/// When to poll again if no frame arrives first; `RN_STATUS_NONE` if only a frame or a call matters.
#[no_mangle]
pub extern "C" fn rn_base_poll_timeout(
    base: Option<&RnBase>,
    at_ms: Option<&mut MaybeUninit<u64>>,
) -> RnStatus {
    answer(at_ms, || some(get(base)?.poll_timeout()))
}

/// Counters since the start.
#[no_mangle]
pub extern "C" fn rn_base_stats(
    base: Option<&RnBase>,
    stats: Option<&mut MaybeUninit<RnStats>>,
) -> RnStatus {
    answer(stats, || Ok(get(base)?.node().stats().into()))
}

/// Zeroes the storage, and so the key.
#[no_mangle]
pub extern "C" fn rn_base_deinit(base: Option<&mut RnBase>) -> RnStatus {
    deinit(base)
}

/// Repeats an order to one wearer until `RN_EVENT_KIND_ORDER_CONFIRMED`.
#[no_mangle]
pub extern "C" fn rn_base_send_order(
    base: Option<&mut RnBase>,
    wearer: u16,
    order: RnOrder,
) -> RnStatus {
    run(|| Ok(get_mut(base)?.node_mut().send_order(wearer, order.read()?)?))
}

/// Sends an order to every wearer. An evacuation or all-clear also reaches those who appear later.
#[no_mangle]
pub extern "C" fn rn_base_send_order_to_all(base: Option<&mut RnBase>, order: RnOrder) -> RnStatus {
    run(|| Ok(get_mut(base)?.node_mut().send_order_to_all(order.read()?)?))
}

/// The commander's answer to a wearer's mayday, repeated until its device has it.
#[no_mangle]
pub extern "C" fn rn_base_acknowledge_mayday(base: Option<&mut RnBase>, wearer: u16) -> RnStatus {
    run(|| Ok(get_mut(base)?.node_mut().acknowledge_mayday(wearer)?))
}

/// The last evacuation or all-clear for everybody; `RN_STATUS_NONE` if there has been none.
#[no_mangle]
pub extern "C" fn rn_base_evacuation(
    base: Option<&RnBase>,
    now_ms: u64,
    evacuation: Option<&mut MaybeUninit<RnEvacuation>>,
) -> RnStatus {
    answer(evacuation, || {
        let Evacuation { in_force, number, age_ms, .. } =
            some(get(base)?.node().evacuation(now_ms))?;
        Ok(RnEvacuation {
            in_force,
            has_age: age_ms.is_some(),
            number,
            age_ms: age_ms.unwrap_or(0),
        })
    })
}

/// Takes an order that was stored, or that another base station holds, unless a later one is known.
#[no_mangle]
pub extern "C" fn rn_base_restore_evacuation(
    base: Option<&mut RnBase>,
    now_ms: u64,
    evacuation: Option<&RnEvacuation>,
) -> RnStatus {
    run(|| {
        let &RnEvacuation { in_force, has_age, number, age_ms } = given(evacuation)?;
        let order = Evacuation::new(in_force, number, has_age.then_some(age_ms));
        get_mut(base)?.node_mut().restore_evacuation(now_ms, order);
        Ok(())
    })
}

/// Every wearer that has a place here. Room for `RN_BASE_MAX_WEARERS` is always enough.
#[no_mangle]
pub unsafe extern "C" fn rn_base_wearers(
    base: Option<&RnBase>,
    wearers: *mut RnWearerStatus,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> RnStatus {
    // SAFETY: the caller lends room for `capacity`.
    let room = unsafe { room(wearers, capacity) };
    answer(count, || fill(room?, get(base)?.current()?.wearers().map(Into::into)))
}

/// When a wearer was last heard here; `RN_STATUS_NONE` if never.
#[no_mangle]
pub extern "C" fn rn_base_last_heard_ms(
    base: Option<&RnBase>,
    wearer: u16,
    at_ms: Option<&mut MaybeUninit<u64>>,
) -> RnStatus {
    answer(at_ms, || some(get(base)?.node().last_heard_ms(wearer)))
}
