//! Reading and writing ASCII fields, with no path that can panic.

use super::{EncodeError, MAX_MESSAGE_LEN};

/// Splits at the first `#` and drops it.
#[inline]
pub(super) fn field(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (field, rest) = bytes.split_at_checked(bytes.iter().position(|&byte| byte == b'#')?)?;
    Some((field, rest.get(1..)?))
}

/// A decimal number of 1 to 18 digits.
pub(super) fn number<T: TryFrom<u64>>(digits: &[u8]) -> Option<T> {
    if !(1..=18).contains(&digits.len()) || !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    digits.iter().fold(0, |sum, digit| sum * 10 + u64::from(digit - b'0')).try_into().ok()
}

/// The value of `name=value` among the `;`-separated parts of an extension.
pub(super) fn tag(extension: &[u8], name: u8) -> Option<&[u8]> {
    extension.split(|&byte| byte == b';').find_map(|part| part.strip_prefix(&[name, b'=']))
}

/// Builds a frame. Running out of room is reported once, at the end.
pub(super) struct Writer<'a> {
    out: &'a mut [u8],
    len: usize,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut [u8]) -> Self {
        Self { out, len: 0 }
    }

    pub fn byte(&mut self, byte: u8) -> &mut Self {
        if let Some(slot) = self.out.get_mut(self.len) {
            *slot = byte;
        }
        self.len += 1;
        self
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        text.bytes().fold(self, Self::byte)
    }

    /// Pads with zeros to at least `width` digits.
    pub fn number(&mut self, value: impl Into<u64>, width: u32) -> &mut Self {
        self.digits(value.into(), width)
    }

    /// `;name=value`.
    pub fn part(&mut self, name: u8, value: impl Into<u64>) -> &mut Self {
        self.byte(b';').byte(name).byte(b'=').number(value, 1)
    }

    fn digits(&mut self, value: u64, width: u32) -> &mut Self {
        let mut digits = [b'0'; 20];
        let (mut rest, mut count) = (value, 0);
        for digit in &mut digits {
            if rest == 0 && count >= width as usize {
                break;
            }
            // A small core divides 32 bits several times as fast as 64.
            let tens = u32::try_from(rest).map_or_else(|_| rest / 10, |rest| (rest / 10).into());
            *digit += (rest as u8).wrapping_sub((tens as u8).wrapping_mul(10));
            (rest, count) = (tens, count + 1);
        }
        digits.into_iter().take(count).rev().fold(self, Self::byte)
    }

    pub fn written(&self) -> Result<&[u8], EncodeError> {
        self.out.get(..self.len).filter(|_| self.len <= MAX_MESSAGE_LEN).ok_or(EncodeError::TooLong)
    }
}
