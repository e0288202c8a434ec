//! Logging through `defmt`, on bare metal only: a host program has no logger to link.

macro_rules! log {
    ($level:ident, $format:literal $(, $value:expr)*) => {{
        #[cfg(all(feature = "defmt", target_os = "none"))]
        defmt::$level!($format $(, $value)*);
        #[cfg(not(all(feature = "defmt", target_os = "none")))]
        let _ = ($(&$value,)*);
    }};
}
pub(crate) use log;
