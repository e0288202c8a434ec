//! The drop decision alone.

use core::mem::MaybeUninit;

use breadcrumb_core::{DropDecision, Peer};
use linkest::Dbm;

use super::config::RnDropConfig;
use crate::arguments::{answer, given, some, variant};
use crate::sizes::RnDropDecision;
use crate::status::{run, RnStatus};
use crate::storage::{change, get, get_mut, holds, init};

holds!(RnDropDecision, DropDecision);

/// What answered a probe.
#[repr(u8)]
pub enum RnPeer {
    /// A crumb of the chain.
    Crumb,
    /// A crumb that cannot reach a base station.
    StrandedCrumb,
    /// A base station.
    Base,
}
const PEERS: &[Peer] = &[Peer::Crumb, Peer::StrandedCrumb, Peer::Base];

/// The drop decision over any radio stack, for at most 12 links. `config` is an `RnConfig`'s `drop`.
///
/// Send probes at a steady rate, report each and its answers, and drop when a crumb is needed.
/// After a drop, wait until the new crumb has answered.
#[no_mangle]
pub unsafe extern "C" fn rn_drop_decision_init(
    decision: *mut RnDropDecision,
    size: usize,
    config: Option<&RnDropConfig>,
) -> RnStatus {
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(decision, size, || Ok(DropDecision::new(given(config)?.read()?)?)) }
}

/// Notes that a probe is being sent, and that whoever ignored the last one missed it.
#[no_mangle]
pub extern "C" fn rn_drop_decision_handle_probe(
    decision: Option<&mut RnDropDecision>,
    now_ms: u64,
) -> RnStatus {
    change(decision, |decision| decision.handle_probe(now_ms))
}

/// Takes an answer to a probe, from an `RnPeer`.
#[no_mangle]
pub extern "C" fn rn_drop_decision_handle_reply(
    decision: Option<&mut RnDropDecision>,
    now_ms: u64,
    from: u16,
    peer: u8,
    rssi_dbm: i8,
) -> RnStatus {
    run(|| {
        get_mut(decision)?.handle_reply(now_ms, from, variant(PEERS, peer)?, rssi_dbm);
        Ok(())
    })
}

/// Notes any frame from another responder.
#[no_mangle]
pub extern "C" fn rn_drop_decision_handle_teammate(
    decision: Option<&mut RnDropDecision>,
    now_ms: u64,
    rssi_dbm: i8,
) -> RnStatus {
    change(decision, |decision| decision.handle_teammate(now_ms, rssi_dbm))
}

/// Takes the level at which the crumb just dropped hears the neighbour that decides.
#[no_mangle]
pub extern "C" fn rn_drop_decision_handle_height_report(
    decision: Option<&mut RnDropDecision>,
    rssi_dbm: i8,
) -> RnStatus {
    change(decision, |decision| decision.handle_height_report(rssi_dbm))
}

/// The level at the belt below which a link is weak, in hundredths of a dBm.
#[no_mangle]
pub extern "C" fn rn_drop_decision_threshold(
    decision: Option<&RnDropDecision>,
    hundredths: Option<&mut MaybeUninit<i16>>,
) -> RnStatus {
    answer(hundredths, || Ok(get(decision)?.threshold().hundredths()))
}

/// The link that `stronger` others exceed, in hundredths of a dBm; `RN_STATUS_NONE` if there is none.
#[no_mangle]
pub extern "C" fn rn_drop_decision_link(
    decision: Option<&RnDropDecision>,
    now_ms: u64,
    stronger: u8,
    hundredths: Option<&mut MaybeUninit<i16>>,
) -> RnStatus {
    answer(hundredths, || some(get(decision)?.link(now_ms, stronger).map(Dbm::hundredths)))
}

/// How poor a place this is for a crumb.
#[no_mangle]
pub extern "C" fn rn_drop_decision_handicap_db(
    decision: Option<&RnDropDecision>,
    now_ms: u64,
    handicap_db: Option<&mut MaybeUninit<u8>>,
) -> RnStatus {
    answer(handicap_db, || Ok(get(decision)?.handicap_db(now_ms)))
}

/// Whether a crumb should be dropped here.
#[no_mangle]
pub extern "C" fn rn_drop_decision_needs_crumb(
    decision: Option<&RnDropDecision>,
    now_ms: u64,
    needs_crumb: Option<&mut MaybeUninit<bool>>,
) -> RnStatus {
    answer(needs_crumb, || Ok(get(decision)?.needs_crumb(now_ms)))
}
