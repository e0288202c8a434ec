//! The signed delivery flag of restricted epidemic routing.

use super::header::MessageId;
use crate::codec::{DecodeError, Reader};
use crate::identity::{Identity, NodeId, is_signed};

/// A destination's signed word that it holds a whole message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Receipt {
    public_key: [u8; 32],
    signature: [u8; 64],
}

impl Receipt {
    /// The length of an encoded receipt.
    pub const LEN: usize = 96;

    /// Signs for a message.
    pub fn sign(destination: &Identity, id: MessageId) -> Self {
        Self { public_key: destination.public_key(), signature: destination.sign(&statement(id)) }
    }

    /// Whether this destination signed for this message.
    pub fn verify(&self, destination: NodeId, id: MessageId) -> bool {
        NodeId::derive(destination.role(), &self.public_key) == destination
            && is_signed(&self.public_key, &statement(id), &self.signature)
    }

    /// The receipt's bytes.
    pub fn to_bytes(&self) -> [u8; Self::LEN] {
        let mut fields = self.public_key.into_iter().chain(self.signature);
        core::array::from_fn(|_| fields.next().unwrap_or(0))
    }

    /// Reads a receipt without checking it.
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader(bytes);
        let receipt = Self { public_key: reader.array()?, signature: reader.array()? };
        reader.finish().map(|()| receipt)
    }
}

/// Its length differs from that of a header's digest, so neither can stand for the other.
fn statement(id: MessageId) -> [u8; 34] {
    let mut fields = b"dtn-sync receipt 1".iter().chain(id.as_bytes());
    core::array::from_fn(|_| fields.next().copied().unwrap_or(0))
}
