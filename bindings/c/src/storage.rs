//! Rust values in the caller's storage.

use core::ptr;

use crate::arguments::given;
use crate::status::{run, Outcome, RnStatus};

/// The tag tells a value from storage that is zeroed, has failed to initialise or holds another type.
#[repr(C)]
pub struct Slot<T> {
    tag: u32,
    value: T,
}

/// # Safety
/// `Self` is opaque bytes that are large and aligned enough for a `Slot<Self::Value>`.
pub(crate) unsafe trait Storage: Sized {
    type Value;
    const TAG: u32;

    /// Whether the live value at this address may be used now.
    fn admit(_value: &Self::Value, _address: usize) -> Outcome {
        Ok(())
    }

    fn new(value: Self::Value) -> Self {
        let mut storage = core::mem::MaybeUninit::<Self>::zeroed();
        // SAFETY: the slot fits, and any bytes are a valid `Self`.
        unsafe {
            storage.as_mut_ptr().cast::<Slot<_>>().write(Slot { tag: Self::TAG, value });
            storage.assume_init()
        }
    }
}

/// FNV-1a.
pub const fn tag(name: &str) -> u32 {
    let (mut hash, mut rest) = (0x811c_9dc5_u32, name.as_bytes());
    while let [byte, tail @ ..] = rest {
        (hash, rest) = ((hash ^ *byte as u32).wrapping_mul(0x0100_0193), tail);
    }
    hash
}

/// Says what a type of `sizes.rs` holds. `regenerate` reads these lines and the symbols below.
macro_rules! holds {
    ($storage:ident, $value:ty $(, $admit:path)?) => {
        const _: () = {
            use $crate::storage::{tag, Slot, Storage};

            // SAFETY: asserted below, for the target that is being built.
            unsafe impl Storage for $storage {
                type Value = $value;
                const TAG: u32 = tag(stringify!($storage));
                $(fn admit(value: &$value, address: usize) -> $crate::status::Outcome {
                    $admit(value, address)
                })?
            }
            #[cfg(not(measure))]
            assert!(
                size_of::<Slot<$value>>() <= size_of::<$storage>()
                    && align_of::<Slot<$value>>() <= align_of::<$storage>(),
                concat!(stringify!($storage), " is too small: run bindings/c/regenerate --sizes")
            );
            #[cfg(measure)]
            #[export_name = concat!("size.", stringify!($storage))]
            static SIZE: [u8; size_of::<Slot<$value>>()] = [0; size_of::<Slot<$value>>()];
            #[cfg(measure)]
            #[export_name = concat!("align.", stringify!($storage))]
            static ALIGN: [u8; align_of::<Slot<$value>>()] = [0; align_of::<Slot<$value>>()];
        };
    };
}
pub(crate) use holds;

/// Puts what `make` gives in the storage. If that fails, the storage is zeroed: it may have held a key.
///
/// # Safety
/// Unless it is null, `storage` points to `size` bytes that nothing else is using.
// Inlined so that a node is built in place, and not on the stack first.
#[inline(always)]
pub(crate) unsafe fn init<S: Storage>(
    storage: *mut S,
    size: usize,
    make: impl FnOnce() -> Outcome<S::Value>,
) -> RnStatus {
    let slot = storage.cast::<Slot<S::Value>>();
    if slot.is_null() {
        return RnStatus::Null;
    } else if size < size_of::<S>() {
        return RnStatus::Short;
    } else if !storage.is_aligned() {
        return RnStatus::Misaligned;
    }
    // SAFETY: the caller's bytes were just found to be enough for a slot, and aligned.
    unsafe {
        (*slot).tag = 0;
        match make() {
            Ok(value) => ptr::addr_of_mut!((*slot).value).write(value),
            Err(status) => {
                storage.write_bytes(0, 1);
                return status;
            }
        }
        (*slot).tag = S::TAG;
    }
    RnStatus::Ok
}

// Inlining these two takes less flash than returning their results through memory.
#[inline(always)]
pub(crate) fn get<S: Storage>(storage: Option<&S>) -> Outcome<&S::Value> {
    let slot = ptr::from_ref(given(storage)?).cast::<Slot<S::Value>>();
    // SAFETY: the slot fits, and its tag is set only while it holds a value.
    let value = unsafe { ((*slot).tag == S::TAG).then(|| &(*slot).value) };
    let value = value.ok_or(RnStatus::Uninitialised)?;
    S::admit(value, slot.addr())?;
    Ok(value)
}

#[inline(always)]
pub(crate) fn get_mut<S: Storage>(storage: Option<&mut S>) -> Outcome<&mut S::Value> {
    let slot = ptr::from_mut(given(storage)?).cast::<Slot<S::Value>>();
    // SAFETY: as in `get`, and the borrow of the storage is exclusive.
    let value = unsafe { ((*slot).tag == S::TAG).then(|| &mut (*slot).value) };
    let value = value.ok_or(RnStatus::Uninitialised)?;
    S::admit(value, slot.addr())?;
    Ok(value)
}

/// A call that cannot fail once it has its object.
pub(crate) fn change<S: Storage>(
    storage: Option<&mut S>,
    call: impl FnOnce(&mut S::Value),
) -> RnStatus {
    run(|| get_mut(storage).map(call))
}

/// Ends a value's life and zeroes the storage, keys included.
pub(crate) fn deinit<S: Storage>(storage: Option<&mut S>) -> RnStatus {
    run(|| {
        let storage = given(storage)?;
        let value = ptr::from_mut(get_mut(Some(&mut *storage))?);
        // SAFETY: the value is live, and with its tag zeroed it is never used again.
        unsafe {
            value.drop_in_place();
            ptr::from_mut(storage).write_bytes(0, 1);
        }
        Ok(())
    })
}
