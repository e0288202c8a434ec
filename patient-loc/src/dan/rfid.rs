//! The doctor's RFID reader.

use super::record::Address;

/// What a reader's field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Scan {
    /// No label.
    Nothing,
    /// Exactly one label.
    One(Address),
    /// More than one, or a collision. A driver must never pick one of them.
    Several,
}

/// A reader with a range of centimetres.
pub trait Rfid {
    /// A fault of the reader.
    type Error;

    /// Reads the labels in the field now, never one remembered from before.
    fn scan(&mut self) -> Result<Scan, Self::Error>;
}

impl<R: Rfid + ?Sized> Rfid for &mut R {
    type Error = R::Error;

    fn scan(&mut self) -> Result<Scan, Self::Error> {
        R::scan(self)
    }
}

/// A scan that has just been made, as by an async driver or a phone's NFC service.
impl Rfid for Scan {
    type Error = core::convert::Infallible;

    fn scan(&mut self) -> Result<Scan, Self::Error> {
        Ok(core::mem::replace(self, Self::Nothing))
    }
}

/// A closure as a reader.
#[derive(Clone, Copy, Debug)]
pub struct RfidFn<F>(pub F);

impl<E, F: FnMut() -> Result<Scan, E>> Rfid for RfidFn<F> {
    type Error = E;

    fn scan(&mut self) -> Result<Scan, E> {
        self.0()
    }
}

/// Why a touch found no patient. The doctor is then bound to nobody.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum TouchError<E> {
    /// No label answered.
    #[error("no tag is in reach; hold the reader closer")]
    NoTag,
    /// More than one did.
    #[error("several tags are in reach; hold the reader to one")]
    SeveralTags,
    /// The reader failed.
    #[error("the RFID reader failed")]
    Reader(#[source] E),
    /// The doctor's key has been wiped.
    #[error("the key has been wiped")]
    Wiped,
}
