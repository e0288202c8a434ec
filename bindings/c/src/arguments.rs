//! C's arguments as Rust's.

use core::mem::MaybeUninit;
use core::slice;

use crate::status::{run, Outcome, RnStatus};

pub fn given<T>(argument: Option<T>) -> Outcome<T> {
    argument.ok_or(RnStatus::Null)
}

/// Writes what `body` gives. With nowhere to write, `body` is not run, so no event is lost.
pub fn answer<T>(out: Option<&mut MaybeUninit<T>>, body: impl FnOnce() -> Outcome<T>) -> RnStatus {
    run(|| {
        given(out)?.write(body()?);
        Ok(())
    })
}

/// For an output that the caller may do without.
pub fn offer<T>(out: Option<&mut MaybeUninit<T>>, value: T) {
    if let Some(out) = out {
        out.write(value);
    }
}

pub fn some<T>(value: Option<T>) -> Outcome<T> {
    value.ok_or(RnStatus::None)
}

/// `variants` is in the order of the C enumeration.
pub fn variant<T: Copy>(variants: &[T], code: u8) -> Outcome<T> {
    variants.get(usize::from(code)).copied().ok_or(RnStatus::Invalid)
}

pub fn code<T: PartialEq>(variants: &[T], variant: T) -> u8 {
    variants.iter().position(|known| *known == variant).map_or(u8::MAX, |code| code as u8)
}

fn check_array<T>(first: *const T, len: usize) -> Outcome {
    if first.is_null() {
        Err(RnStatus::Null)
    } else if len > isize::MAX as usize / size_of::<T>() {
        // Most likely a negative length.
        Err(RnStatus::Invalid)
    } else {
        Ok(())
    }
}

/// # Safety
/// Unless it is null, `first` points to `len` values that do not change during `'a`.
pub unsafe fn array<'a, T>(first: *const T, len: usize) -> Outcome<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check_array(first, len)?;
    // SAFETY: it is not null, its length is possible, and the caller vouches for the rest.
    Ok(unsafe { slice::from_raw_parts(first, len) })
}

/// # Safety
/// Unless it is null, `first` points to room for `len` values that nothing else uses during `'a`.
pub unsafe fn room<'a, T>(first: *mut T, len: usize) -> Outcome<&'a mut [MaybeUninit<T>]> {
    check_array(first, len)?;
    // SAFETY: as in `array`, and the room need not be initialised.
    Ok(unsafe { slice::from_raw_parts_mut(first.cast(), len) })
}

/// Copies `values` to the start of `room`, and gives their number.
pub fn fill<T>(room: &mut [MaybeUninit<T>], values: impl Iterator<Item = T>) -> Outcome<usize> {
    let mut count = 0;
    for value in values {
        room.get_mut(count).ok_or(RnStatus::Short)?.write(value);
        count += 1;
    }
    Ok(count)
}

/// A key of `N` bytes, or none if `len` is 0 and `key` is null.
///
/// # Safety
/// As [`array()`].
pub unsafe fn optional_key<'a, const N: usize>(
    key: *const u8,
    len: usize,
) -> Outcome<Option<&'a [u8; N]>> {
    if key.is_null() && len == 0 {
        return Ok(None);
    }
    // SAFETY: the caller vouches for it.
    unsafe { array(key, len) }?.try_into().map(Some).map_err(|_| RnStatus::KeyLength)
}
