//! The serial protocol between a radio and the computer or sensor beside it.
//!
//! A frame is one line of text with a version and a checksum, so it carries any byte and shares the
//! port with the plain lines that a person can type. A [`Decoder`] turns bytes into [`Input`]. A
//! [`BasePort`] or [`WearerPort`] is the radio's end, and `post::Post` the other end of a base
//! station's. `docs/formats/post.md` has the bytes.

mod base;
mod fields;
pub(crate) mod line;
pub(crate) mod message;
#[cfg(test)]
mod tests;
mod text;
mod wearer;

pub use base::BasePort;
pub use line::{Decoder, Input, Line, MAX_LINE_LEN, VERSION};
pub use message::{Command, Message};
pub use wearer::{Alert, WearerPort};
