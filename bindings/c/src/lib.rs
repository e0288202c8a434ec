//! RescueNet for C and C++. The top of `include/rescuenet.h` states the rules that every function
//! relies on; `docs/c.md` is the manual.
//!
//! Pointers to single values arrive as `Option`s of references, so most functions need no `unsafe`.
//! Enumerations arrive as integers, since C can put any number in one.

#![no_std]
// The rules are the same for every function, and the header states them once.
#![allow(clippy::missing_safety_doc)]
// A build of a few parts uses only some of what they share.
#![cfg_attr(not(feature = "default"), allow(dead_code, unused_imports, unused_macros))]

mod arguments;
#[cfg(feature = "chain")]
pub mod chain;
#[cfg(feature = "coupling")]
pub mod coupling;
#[cfg(feature = "linkest")]
pub mod links;
#[cfg(any(feature = "node", feature = "coupling"))]
pub mod rng;
pub mod sizes;
pub mod status;
mod storage;
#[cfg(feature = "tracker")]
pub mod tracker;
#[cfg(feature = "umf")]
pub mod umf;

/// No input leads here. A bug that does must reach the firmware's fault handler, and not hang.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    #[cfg(all(target_os = "none", target_arch = "arm"))]
    // SAFETY: the instruction only raises a fault.
    unsafe {
        core::arch::asm!("udf #0", options(noreturn))
    }
    #[cfg(not(all(target_os = "none", target_arch = "arm")))]
    {
        extern "C" {
            /// cbindgen:ignore
            fn abort() -> !;
        }
        // SAFETY: the C library's `abort` has no preconditions.
        unsafe { abort() }
    }
}
