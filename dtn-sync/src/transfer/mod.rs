//! Streaming one message at a time from store to store, with no heap.
//!
//! A [`Sender`] starts from wherever the peer has got to, and a [`Receiver`] checks every header,
//! chunk and receipt before it is stored. Either may be dropped at any point: all that lasts is in
//! the [`Storage`](crate::Storage), so the next contact resumes with any peer.

mod reader;
mod receiver;
mod sender;

#[cfg(feature = "alloc")]
pub(crate) use reader::read_content;
pub use reader::{ContentReader, ReadError};
#[cfg(feature = "sqlite")]
pub(crate) use receiver::stored_link;
pub use receiver::{Outcome, Receiver, Refusal};
pub use sender::{SendError, Sender};
