//! The limits of a layout.

/// The most nodes in a layout.
pub const MAX_NODES: usize = 1_000_000;
/// The most pairs of nodes in range of each other.
pub const MAX_LINKS: usize = 5_000_000;
pub(super) const MAX_WALLS: usize = 20_000;

/// Why a layout or a radio was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LayoutError {
    /// A coordinate is not a number, or not on this planet.
    #[error("coordinates must be within 100,000 km of the origin")]
    Position,
    /// A hose starts at a node that does not exist.
    #[error("there is no node {0}")]
    UnknownNode(usize),
    /// There would be more than [`MAX_NODES`] nodes.
    #[error("there would be more than 1,000,000 nodes")]
    TooLarge,
    /// More than [`MAX_LINKS`] pairs of nodes are in range of each other.
    #[error("more than 5,000,000 pairs of nodes are in range of each other")]
    TooDense,
    /// The radio's range or path loss exponent is impossible.
    #[error("the range must be from 1 m to 1,000 km, and the path loss exponent from 1 to 10")]
    Radio,
    /// A wall's loss or height is impossible.
    #[error("a wall's loss must be from 0 to 127 dB, and its top a number")]
    Wall,
    /// There would be too many walls.
    #[error("there would be more than 20,000 stretches of wall")]
    TooManyWalls,
}
