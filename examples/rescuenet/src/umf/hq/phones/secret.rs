//! The secrets of phones and of casualties' links.

use anyhow::Result;
use subtle::ConstantTimeEq;

pub fn new_secret() -> Result<String> {
    let mut bytes = [0; 12];
    getrandom::fill(&mut bytes)?;
    Ok(hex::encode(bytes))
}

pub fn is_same(secret: &str, offer: &str) -> bool {
    secret.as_bytes().ct_eq(offer.as_bytes()).into()
}
