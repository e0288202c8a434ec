//! The delivery ratio.

use core::mem::MaybeUninit;

use linkest::DeliveryRatio;

use crate::arguments::{answer, some};
use crate::sizes::RnDeliveryRatio;
use crate::status::RnStatus;
use crate::storage::{change, get, holds, init};

holds!(RnDeliveryRatio, DeliveryRatio);

/// The share of a neighbour's last 32 frames that arrived, from their 16-bit sequence numbers.
#[no_mangle]
pub unsafe extern "C" fn rn_delivery_ratio_init(
    ratio: *mut RnDeliveryRatio,
    size: usize,
) -> RnStatus {
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(ratio, size, || Ok(DeliveryRatio::new())) }
}

/// Counts a received frame.
#[no_mangle]
pub extern "C" fn rn_delivery_ratio_observe(
    ratio: Option<&mut RnDeliveryRatio>,
    sequence: u16,
) -> RnStatus {
    change(ratio, |ratio| _ = ratio.observe(sequence))
}

/// Frames received in a thousand; `RN_STATUS_NONE` before the first.
#[no_mangle]
pub extern "C" fn rn_delivery_ratio_per_mille(
    ratio: Option<&RnDeliveryRatio>,
    per_mille: Option<&mut MaybeUninit<u16>>,
) -> RnStatus {
    answer(per_mille, || some(get(ratio)?.per_mille()))
}
