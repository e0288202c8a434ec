//! Arithmetic on deadlines.

pub(crate) fn after(now_ms: u64, delay_ms: impl Into<u32>) -> u64 {
    add(now_ms, delay_ms.into())
}

// A Cortex-M0 takes less flash to call this than to do it.
#[cfg_attr(target_os = "none", inline(never))]
fn add(now_ms: u64, delay_ms: u32) -> u64 {
    now_ms.saturating_add(delay_ms.into())
}

/// The earlier of two deadlines, where there are any.
#[cfg_attr(target_os = "none", inline(never))]
pub(crate) fn earlier(a: Option<u64>, b: Option<u64>) -> Option<u64> {
    if a.is_none() || (b.is_some() && b < a) { b } else { a }
}
