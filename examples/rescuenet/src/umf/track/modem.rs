//! The SMS link, over a modem that may be unplugged.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use umf::gsm::{Modem, ModemError, PhoneNumber};
use umf::serial::SerialPort;
use umf::tracker::{Link, LinkStatus};
use umf::{MAX_MESSAGE_LEN, UtcTime};

use crate::host::serial::{Claim, Device, REOPEN_AFTER};
use crate::output::printable;

pub struct ModemLink {
    device: Device,
    headquarters: PhoneNumber,
    /// Every text is written here before the modem deletes it.
    log: PathBuf,
    modem: Option<(Modem<SerialPort>, Claim)>,
    next_attempt_ms: u64,
}

impl ModemLink {
    pub fn new(path: PathBuf, baud: u32, headquarters: PhoneNumber, log: PathBuf) -> Self {
        Self { device: Device { path, baud }, headquarters, log, modem: None, next_attempt_ms: 0 }
    }
}

impl Link for ModemLink {
    type Error = anyhow::Error;

    fn poll(&mut self, now_ms: u64) -> Result<LinkStatus> {
        if self.modem.is_none() && now_ms >= self.next_attempt_ms {
            self.next_attempt_ms = now_ms + REOPEN_AFTER.as_millis() as u64;
            let opened = self.device.open();
            let (port, claim) = opened.map_err(|error| anyhow!(self.device.describe(&error)))?;
            self.modem = Some((Modem::new(port).keeping_unreadable(), claim));
        }
        let Some((modem, _)) = &mut self.modem else { return Ok(LinkStatus::default()) };
        let polled = modem.poll(now_ms);
        let mut status = LinkStatus::up(modem.rssi_dbm());
        (status.connected, status.busy) = (modem.is_registered(), modem.is_sending());
        // A USB modem that was unplugged comes back as a new device.
        self.modem.take_if(|_| matches!(polled, Err(ModemError::Port(_))));
        Ok(polled.map(|()| status)?)
    }

    fn send(&mut self, frame: &[u8]) -> Result<()> {
        let (modem, _) = self.modem.as_mut().context("there is no modem")?;
        Ok(modem.send(&self.headquarters, frame)?)
    }

    fn receive(&mut self, out: &mut [u8; MAX_MESSAGE_LEN]) -> Result<Option<usize>> {
        let Some((modem, _)) = &mut self.modem else { return Ok(None) };
        let Some(pdu) = modem.received_pdu() else { return Ok(None) };
        let text = modem.received().map_or(&[][..], |sms| sms.text().trim_ascii());
        let [pdu, readable] = [pdu, text].map(|bytes| printable(&String::from_utf8_lossy(bytes)));
        let stored =
            File::options().create(true).append(true).open(&self.log).and_then(|mut log| {
                log.write_all(format!("{} {pdu} {readable}\n", UtcTime::now()).as_bytes())?;
                log.sync_data()
            });
        let len = out.iter_mut().zip(text).map(|(slot, &byte)| *slot = byte).count();
        // With a full disk the text waits on the SIM, and sending goes on.
        Ok(stored.ok().map(|()| modem.delete_received()).map(|()| len))
    }

    fn reset(&mut self) {}
}
