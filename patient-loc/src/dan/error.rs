//! Why bytes are refused.

/// Why a frame or a stored record was refused. Nothing was changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DecodeError {
    /// It is too short or too long, or a field is out of range.
    #[error("the bytes are cut short, too long or hold an impossible value")]
    Malformed,
    /// It is from another version of the format.
    #[error("format version {0} is not known")]
    Version(u8),
    /// It was altered, or sealed with another key.
    #[error("the frame was altered or sealed with another key")]
    Authentication,
    /// It is genuine, but old, repeated or from another binding, or a whole record that is out of date.
    #[error("the frame is old, repeated or from another binding")]
    Stale,
    /// This machine's keys have been wiped.
    #[error("the keys have been wiped")]
    Wiped,
}
