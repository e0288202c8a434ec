//! AES-CCM, fed one block at a time.
//!
//! Left to itself, `ccm` links a second AES that takes several blocks at once. For frames this
//! short that gains nothing, and on a Cortex-M0 it costs 2.5 KB of flash.

use aes::cipher::consts::{U1, U8, U13, U16};
use aes::cipher::{
    BlockCipherEncBackend, BlockCipherEncClosure, BlockCipherEncrypt, BlockSizeUser, InOut,
    KeyInit, ParBlocksSizeUser,
};
use aes::{Aes128Enc, Block};

pub(crate) type Cipher = ccm::Ccm<SerialAes, U8, U13>;

#[inline(never)]
pub(crate) fn new(key: &[u8; 16]) -> Cipher {
    SerialAes(Aes128Enc::new(key.into())).into()
}

pub(crate) struct SerialAes(Aes128Enc);

impl BlockSizeUser for SerialAes {
    type BlockSize = U16;
}

impl ParBlocksSizeUser for SerialAes {
    type ParBlocksSize = U1;
}

impl BlockCipherEncBackend for SerialAes {
    #[inline(never)]
    fn encrypt_block(&self, block: InOut<'_, '_, Block>) {
        self.0.encrypt_block_inout(block);
    }
}

impl BlockCipherEncrypt for SerialAes {
    fn encrypt_with_backend(&self, work: impl BlockCipherEncClosure<BlockSize = U16>) {
        work.call(self);
    }
}
