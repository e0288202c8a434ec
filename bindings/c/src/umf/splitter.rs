//! Cutting a stream into frames.

use core::mem::MaybeUninit;

use umf::Splitter;

use crate::arguments::{answer, array, given, some};
use crate::sizes::RnUmfSplitter;
use crate::status::{RnStatus, RnText};
use crate::storage::{get, get_mut, holds, init};

holds!(RnUmfSplitter, Splitter);

/// Cuts a stream into frames, however it was segmented and whether or not it has line ends.
/// A frame that it gives lies in the splitter, and lasts until the next call.
#[no_mangle]
pub unsafe extern "C" fn rn_umf_splitter_init(
    splitter: *mut RnUmfSplitter,
    size: usize,
) -> RnStatus {
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(splitter, size, || Ok(Splitter::new())) }
}

/// Advances `input` to the end of the next frame; `RN_STATUS_NONE` once it is all consumed.
#[no_mangle]
pub unsafe extern "C" fn rn_umf_splitter_next_frame(
    splitter: Option<&mut RnUmfSplitter>,
    input: Option<&mut RnText>,
    frame: Option<&mut MaybeUninit<RnText>>,
) -> RnStatus {
    answer(frame, || {
        let input = given(input)?;
        // SAFETY: the caller lends that many bytes.
        let mut rest = unsafe { array(input.chars.cast(), input.len) }?;
        let frame = get_mut(splitter)?.next_frame(&mut rest);
        *input = rest.into();
        some(frame).map(Into::into)
    })
}

/// Call when the stream has gone quiet: gives the held frame if it looks finished.
#[no_mangle]
pub extern "C" fn rn_umf_splitter_pause(
    splitter: Option<&mut RnUmfSplitter>,
    frame: Option<&mut MaybeUninit<RnText>>,
) -> RnStatus {
    answer(frame, || some(get_mut(splitter)?.pause()).map(Into::into))
}

/// Call when the stream has ended: gives the held frame if it has all its fields.
#[no_mangle]
pub extern "C" fn rn_umf_splitter_finish(
    splitter: Option<&mut RnUmfSplitter>,
    frame: Option<&mut MaybeUninit<RnText>>,
) -> RnStatus {
    answer(frame, || some(get_mut(splitter)?.finish()).map(Into::into))
}

/// How many bytes were part of no frame.
#[no_mangle]
pub extern "C" fn rn_umf_splitter_discarded_bytes(
    splitter: Option<&RnUmfSplitter>,
    count: Option<&mut MaybeUninit<u64>>,
) -> RnStatus {
    answer(count, || Ok(get(splitter)?.discarded_bytes()))
}
