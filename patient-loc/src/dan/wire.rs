//! Little-endian fields, read and written without a panic.

use nalgebra::Point2;
use sha2::{Digest, Sha256};

use super::error::DecodeError;
use crate::geometry::Estimate;

pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// What lies between a stored form's version and its checksum.
    pub fn checked(bytes: &'a [u8], version: u8) -> Result<Self, DecodeError> {
        let (stored, sum) = bytes.split_last_chunk().ok_or(DecodeError::Malformed)?;
        let mut reader = Self(stored);
        match reader.u8()? {
            other if other != version => Err(DecodeError::Version(other)),
            _ if checksum(stored) != *sum => Err(DecodeError::Malformed),
            _ => Ok(reader),
        }
    }

    pub fn slice(&mut self, len: usize) -> Result<&'a [u8], DecodeError> {
        let (taken, rest) = self.0.split_at_checked(len).ok_or(DecodeError::Malformed)?;
        self.0 = rest;
        Ok(taken)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], DecodeError> {
        self.slice(N)?.try_into().or(Err(DecodeError::Malformed))
    }

    pub fn u8(&mut self) -> Result<u8, DecodeError> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Result<u16, DecodeError> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Result<u32, DecodeError> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64, DecodeError> {
        self.array().map(u64::from_le_bytes)
    }

    pub fn f32(&mut self) -> Result<f32, DecodeError> {
        self.array().map(f32::from_le_bytes)
    }

    /// Seven bits a byte, the lowest first; the top bit says that more follow.
    pub fn varint(&mut self) -> Result<u32, DecodeError> {
        let mut value = 0u64;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.u8()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return value.try_into().or(Err(DecodeError::Malformed));
            }
        }
        Err(DecodeError::Malformed)
    }

    pub fn text<const N: usize>(&mut self) -> Result<heapless::String<N>, DecodeError> {
        let len = self.u8()?;
        let text = core::str::from_utf8(self.slice(len.into())?).or(Err(DecodeError::Malformed))?;
        text.try_into().or(Err(DecodeError::Malformed))
    }

    pub fn flag(&mut self) -> Result<bool, DecodeError> {
        match self.u8()? {
            byte @ (0 | 1) => Ok(byte == 1),
            _ => Err(DecodeError::Malformed),
        }
    }

    pub fn estimate(&mut self) -> Result<Estimate, DecodeError> {
        let estimate = Estimate::new(Point2::new(self.f32()?, self.f32()?), self.f32()?);
        if estimate.is_valid() { Ok(estimate) } else { Err(DecodeError::Malformed) }
    }

    /// Returns `value` if nothing is left over.
    pub fn finish<V>(&self, value: V) -> Result<V, DecodeError> {
        if self.0.is_empty() { Ok(value) } else { Err(DecodeError::Malformed) }
    }
}

/// `N` is chosen to hold the longest message, which the tests pin.
#[derive(Debug, Default)]
pub struct Writer<const N: usize> {
    pub bytes: heapless::Vec<u8, N>,
}

impl<const N: usize> Writer<N> {
    pub fn put(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            let pushed = self.bytes.push(byte);
            debug_assert!(pushed.is_ok());
        }
    }

    pub fn varint(&mut self, mut value: u32) {
        while value >= 0x80 {
            self.put(&[value as u8 | 0x80]);
            value >>= 7;
        }
        self.put(&[value as u8]);
    }

    pub fn text(&mut self, text: &str) {
        self.put(&[text.len() as u8]);
        self.put(text.as_bytes());
    }

    /// Ends a stored form.
    pub fn checksum(&mut self) {
        self.put(&checksum(&self.bytes));
    }

    pub fn estimate(&mut self, estimate: &Estimate) {
        for value in [estimate.position_m.x, estimate.position_m.y, estimate.radius_m] {
            self.put(&value.to_le_bytes());
        }
    }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let [a, b, c, d, ..]: [u8; 32] = Sha256::digest(bytes).into();
    [a, b, c, d]
}
