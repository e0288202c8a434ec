//! A modem as a tracker's link.

use embedded_io::{Read, ReadReady, Write};

use super::modem::{Modem, ModemError};
use super::pdu::PhoneNumber;
use crate::codec::MAX_MESSAGE_LEN;
use crate::tracker::link::{Link, LinkStatus};

/// Sends a tracker's frames by SMS to headquarters' number, and receives orders from it.
#[derive(Debug)]
pub struct SmsLink<P> {
    modem: Modem<P>,
    headquarters: PhoneNumber,
}

impl<P> SmsLink<P> {
    /// Joins a modem to the number that it sends to.
    pub fn new(modem: Modem<P>, headquarters: PhoneNumber) -> Self {
        Self { modem, headquarters }
    }
}

impl<P: Read + ReadReady + Write> Link for SmsLink<P> {
    type Error = ModemError<P::Error>;

    fn poll(&mut self, now_ms: u64) -> Result<LinkStatus, Self::Error> {
        self.modem.poll(now_ms)?;
        let (connected, busy) = (self.modem.is_registered(), self.modem.is_sending());
        Ok(LinkStatus { connected, busy, rssi_dbm: self.modem.rssi_dbm() })
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        self.modem.send(&self.headquarters, frame)
    }

    fn receive(&mut self, out: &mut [u8; MAX_MESSAGE_LEN]) -> Result<Option<usize>, Self::Error> {
        let len = self.modem.received().map(|sms| {
            out.iter_mut().zip(sms.text().trim_ascii()).map(|(slot, &byte)| *slot = byte).count()
        });
        self.modem.delete_received();
        Ok(len)
    }

    fn reset(&mut self) {}
}
