//! The UMF codec.

pub mod decode;
pub mod encode;
pub mod reply;
pub mod splitter;
pub mod status;
pub mod values;
