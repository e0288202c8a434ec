//! Version 1's messages between a tag and the monitor station or a doctor.

use super::error::DecodeError;
use super::frame::Body;
use super::record::Record;
use super::wire::Reader;
use crate::geometry::Estimate;

/// A tag's whole state, so that any one report makes up for all that were lost.
pub struct Report {
    /// The tag's boot count in the high half, and a count of reports in the low.
    pub serial: u64,
    pub estimate: Option<Estimate>,
    pub record: Record,
}

impl Report {
    pub fn write(&self) -> Body {
        let mut body = Body::default();
        body.put(&self.serial.to_le_bytes());
        body.put(&[self.estimate.is_some().into()]);
        if let Some(estimate) = &self.estimate {
            body.estimate(estimate);
        }
        self.record.write(&mut body);
        body
    }

    pub fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        let serial = reader.u64()?;
        let estimate = if reader.flag()? { Some(reader.estimate()?) } else { None };
        Ok(Self { serial, estimate, record: Record::read(reader)? })
    }
}

/// From a doctor. A `challenge` is the doctor's random number for one touch, and a `session` the
/// tag's for one binding.
#[derive(Clone, Debug)]
pub enum Request {
    Lookup {
        challenge: u64,
    },
    Bind {
        challenge: u64,
    },
    /// A write if it has a record, else a read.
    Access {
        session: u64,
        seq: u32,
        record: Option<Record>,
    },
}

impl Request {
    pub fn write(&self) -> Body {
        match self {
            Self::Lookup { challenge } => start(1, *challenge),
            Self::Bind { challenge } => start(2, *challenge),
            Self::Access { session, seq, record } => {
                let mut body = start(if record.is_some() { 4 } else { 3 }, *session);
                body.put(&seq.to_le_bytes());
                if let Some(record) = record {
                    record.write(&mut body);
                }
                body
            }
        }
    }

    pub fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        Ok(match (reader.u8()?, reader.u64()?) {
            (1, challenge) => Self::Lookup { challenge },
            (2, challenge) => Self::Bind { challenge },
            (3, session) => Self::Access { session, seq: reader.u32()?, record: None },
            (4, session) => {
                Self::Access { session, seq: reader.u32()?, record: Some(Record::read(reader)?) }
            }
            _ => return Err(DecodeError::Malformed),
        })
    }
}

/// From a tag.
#[derive(Clone, Debug)]
pub enum Reply {
    Found { challenge: u64, short_address: u16 },
    Bound { challenge: u64, session: u64 },
    Done { session: u64, seq: u32, record: Record },
}

impl Reply {
    pub fn write(&self) -> Body {
        let mut body;
        match self {
            Self::Found { challenge, short_address } => {
                body = start(1, *challenge);
                body.put(&short_address.to_le_bytes());
            }
            Self::Bound { challenge, session } => {
                body = start(2, *challenge);
                body.put(&session.to_le_bytes());
            }
            Self::Done { session, seq, record } => {
                body = start(3, *session);
                body.put(&seq.to_le_bytes());
                record.write(&mut body);
            }
        }
        body
    }

    pub fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        Ok(match (reader.u8()?, reader.u64()?) {
            (1, challenge) => Self::Found { challenge, short_address: reader.u16()? },
            (2, challenge) => Self::Bound { challenge, session: reader.u64()? },
            (3, session) => {
                Self::Done { session, seq: reader.u32()?, record: Record::read(reader)? }
            }
            _ => return Err(DecodeError::Malformed),
        })
    }
}

fn start(kind: u8, token: u64) -> Body {
    let mut body = Body::default();
    body.put(&[kind]);
    body.put(&token.to_le_bytes());
    body
}
