//! Version 2's report: who the patient is, their category, and as many findings as fit.

use super::error::DecodeError;
use super::frame::Body;
use super::record::{Category, PatientId};
use super::stamp::Stamped;
use super::wire::Reader;
use crate::geometry::Estimate;

const HAS_ESTIMATE: u8 = 0x10;
const IS_CARRIED: u8 = 0x20;

pub struct Bulletin {
    /// The tag's boot count in the high half, and a count of reports in the low.
    pub serial: u64,
    pub patient: PatientId,
    pub category: Category,
    /// Of the whole chart.
    pub digest: u16,
    /// For a tag started from a bare record, whose patient the monitor may know under another
    /// identity: the name's fingerprint.
    pub carried: Option<u16>,
    pub estimate: Option<Estimate>,
    pub entries: Stamped,
}

impl Bulletin {
    pub fn write(&self) -> Body {
        let mut body = Body::default();
        body.varint((self.serial >> 32) as u32);
        body.varint(self.serial as u32);
        self.patient.write(&mut body);
        let flags =
            self.estimate.map_or(0, |_| HAS_ESTIMATE) | self.carried.map_or(0, |_| IS_CARRIED);
        body.put(&[self.category as u8 | flags]);
        body.put(&self.digest.to_le_bytes());
        self.carried.iter().for_each(|name| body.put(&name.to_le_bytes()));
        self.estimate.iter().for_each(|estimate| body.estimate(estimate));
        body.put(self.entries.bytes());
        body
    }

    pub fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        let serial = u64::from(reader.varint()?) << 32 | u64::from(reader.varint()?);
        let (patient, flags) = (PatientId::read(reader)?, reader.u8()?);
        let category = Category::ALL.get(usize::from(flags & !(HAS_ESTIMATE | IS_CARRIED)));
        Ok(Self {
            serial,
            patient,
            category: *category.ok_or(DecodeError::Malformed)?,
            digest: reader.u16()?,
            carried: (flags & IS_CARRIED != 0).then(|| reader.u16()).transpose()?,
            estimate: (flags & HAS_ESTIMATE != 0).then(|| reader.estimate()).transpose()?,
            entries: Stamped::read(reader)?,
        })
    }
}

/// 0 for no name, else a hash of it that is not 0.
pub fn fingerprint(name: &str) -> u16 {
    let hash =
        name.bytes().fold(0, |hash: u16, byte| hash.wrapping_mul(257).wrapping_add(byte.into()));
    hash.max((!name.is_empty()).into())
}
