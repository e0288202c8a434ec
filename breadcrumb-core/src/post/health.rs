//! How a base station and a crumb are doing.

/// What is heard on a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contact {
    /// Nothing that a base station would say.
    Silent,
    /// A base station answers polls, so the port works both ways.
    Framed,
    /// Only plain lines: its firmware is older, or it cannot hear the post. They carry readings and
    /// orders, with no checksum. They answer no mayday, and show no acknowledgement in person and no crumb.
    Plain,
    /// Frames of a version that this post cannot read.
    OtherVersion(u8),
}

/// How a crumb is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Condition {
    /// There is no word of it since a break on its way out, or the post has not been listening.
    #[default]
    Unknown,
    /// It reports, and has a second way out.
    Sound,
    /// It reports, and would be cut off if its parent failed: a weak spot.
    NoSpare,
    /// A neighbour heard it fall silent: a break.
    Lost {
        /// That neighbour, which is where to look for it.
        by: u16,
    },
    /// Its reports have stopped. It has failed, or is behind a break.
    Silent,
    /// It was picked up.
    Recovered,
}
