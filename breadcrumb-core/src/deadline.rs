//! Arithmetic on deadlines.

pub(crate) fn after(now_ms: u64, delay_ms: impl Into<u32>) -> u64 {
    add(now_ms, delay_ms.into())
}

#[cfg_attr(target_os = "none", inline(never))] // Saves over 1% of a Cortex-M0's flash.
fn add(now_ms: u64, delay_ms: u32) -> u64 {
    now_ms.saturating_add(delay_ms.into())
}

/// The earlier of two deadlines, where there are any.
pub(crate) fn earlier(a: Option<u64>, b: Option<u64>) -> Option<u64> {
    if a.is_none() || (b.is_some() && b < a) { b } else { a }
}
