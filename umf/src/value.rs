//! Why a value is out of range.

/// A value that UMF cannot carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ValueError {
    /// See [`crate::NodeId`].
    #[error(
        "a node ID is 1 to 16 ASCII characters, none of #[\\]^`{{|}}~, and not a frame name such as SMS"
    )]
    Node,
    /// See [`crate::Code`].
    #[error("a security code is a number from 0000 to 9999")]
    Code,
    /// See [`crate::DeviceKey`].
    #[error("a key is 32 or 64 hexadecimal digits")]
    Key,
    /// See [`crate::Position`].
    #[error("latitude must be within 90 degrees and longitude within 180")]
    Position,
    /// See [`crate::UtcTime`].
    #[error("a time must lie between 1980 and 2079")]
    Time,
    /// See [`crate::gsm::PhoneNumber`].
    #[error("a phone number is 1 to 20 digits, with or without a leading +")]
    PhoneNumber,
}
