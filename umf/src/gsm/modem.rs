//! The AT dialogue.

use embedded_io::{Read, ReadReady, Write};

use super::pdu::{MAX_PDU_LEN, PhoneNumber, Sms};
use crate::codec::EncodeError;
use crate::codec::text::unhex;

const SURVEY_INTERVAL_MS: u64 = 2_000;
const COMMAND_TIMEOUT_MS: u64 = 20_000;
const SUBMIT_TIMEOUT_MS: u64 = 120_000;
/// So that a port that never stops talking cannot hold up the caller.
const MAX_BYTES_PER_POLL: usize = 4096;
const CTRL_Z: u8 = 0x1a;
const ESCAPE: u8 = 0x1b;

/// Why a [`Modem`] call failed. The modem starts afresh, and a text being sent may not have left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ModemError<E> {
    /// The serial port failed.
    #[error("the modem's port failed: {0:?}")]
    Port(E),
    /// The modem did not answer.
    #[error("the modem does not answer")]
    Timeout,
    /// The modem answered with an error, and perhaps its number from 3GPP TS 27.005 or 27.007.
    #[error("the modem refused a command (error number {0:?}); check its SIM, PIN and credit")]
    Refused(Option<u16>),
    /// The last text is still being sent.
    #[error("the modem is still sending")]
    Busy,
    /// The text does not fit an SMS.
    #[error(transparent)]
    Text(EncodeError),
}

/// What a [`Modem`] has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// Texts that the network accepted.
    pub sent: u32,
    /// Texts read from the modem's memory.
    pub received: u32,
    /// Entries deleted from its memory because they were no readable text.
    pub unreadable: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Command {
    EchoOff,
    PduMode,
    Signal,
    Registration,
    List,
    Delete(u16),
    Submit,
}

/// A GSM modem on a serial port. No call waits for the modem: call [`Self::poll`] often.
///
/// A received text stays in the modem's memory until [`Self::delete_received`], so it survives a
/// crash that comes before it is stored. Every entry is deleted in the end: use a SIM of its own.
#[derive(Debug)]
pub struct Modem<P> {
    port: P,
    line: heapless::Vec<u8, { 2 * MAX_PDU_LEN }>,
    /// The command that awaits its answer, and until when.
    running: Option<(Command, u64)>,
    /// What follows in the survey of signal, registration and memory.
    next: Command,
    next_at_ms: u64,
    outgoing: heapless::Vec<u8, MAX_PDU_LEN>,
    /// The place in memory of the PDU on the next line.
    listed: Option<u16>,
    received: Option<(u16, Sms)>,
    to_delete: Option<u16>,
    registered: bool,
    rssi_dbm: Option<i8>,
    stats: Stats,
}

impl<P: Read + ReadReady + Write> Modem<P> {
    /// Takes the port. The first polls set the modem up.
    pub fn new(port: P) -> Self {
        Self {
            port,
            line: heapless::Vec::new(),
            running: None,
            next: Command::EchoOff,
            next_at_ms: 0,
            outgoing: heapless::Vec::new(),
            listed: None,
            received: None,
            to_delete: None,
            registered: false,
            rssi_dbm: None,
            stats: Stats::default(),
        }
    }

    /// Reads what the modem has said, and gives it the next command.
    pub fn poll(&mut self, now_ms: u64) -> Result<(), ModemError<P::Error>> {
        self.advance(now_ms).inspect_err(|_| {
            self.line.clear();
            self.outgoing.clear();
            (self.running, self.listed, self.registered) = (None, None, false);
            self.next = Command::EchoOff;
            self.next_at_ms = now_ms.saturating_add(SURVEY_INTERVAL_MS);
        })
    }

    /// Starts to send a text. If that fails, a later [`Self::poll`] returns the error.
    pub fn send(&mut self, to: &PhoneNumber, text: &[u8]) -> Result<(), ModemError<P::Error>> {
        if self.is_sending() {
            return Err(ModemError::Busy);
        }
        let mut pdu = [0; MAX_PDU_LEN];
        let len = Sms::encode_submit(to, text, &mut pdu).map_err(ModemError::Text)?;
        self.outgoing.extend(pdu.into_iter().take(len));
        Ok(())
    }

    /// Whether the last text has yet to be accepted by the network.
    pub fn is_sending(&self) -> bool {
        !self.outgoing.is_empty()
    }

    /// Whether the modem is on a network, at home or roaming.
    pub fn is_registered(&self) -> bool {
        self.registered
    }

    /// The signal strength, if the modem knows it.
    pub fn rssi_dbm(&self) -> Option<i8> {
        self.rssi_dbm
    }

    /// A text in the modem's memory. It is the same one until it is deleted.
    pub fn received(&self) -> Option<&Sms> {
        self.received.as_ref().map(|(_, sms)| sms)
    }

    /// Deletes that text, which lets the next one in.
    pub fn delete_received(&mut self) {
        self.to_delete = self.received.take().map(|(index, _)| index).or(self.to_delete);
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    fn advance(&mut self, now_ms: u64) -> Result<(), ModemError<P::Error>> {
        for _ in 0..MAX_BYTES_PER_POLL {
            let mut byte = [0];
            let ready = self.port.read_ready().map_err(ModemError::Port)?;
            if !ready || self.port.read(&mut byte).map_err(ModemError::Port)? == 0 {
                break;
            }
            match byte {
                [b'>']
                    if self.line.is_empty()
                        && matches!(self.running, Some((Command::Submit, _))) =>
                {
                    self.write_pdu().map_err(ModemError::Port)?;
                }
                [b'\r' | b'\n'] => {
                    let line = core::mem::take(&mut self.line);
                    self.read_line(now_ms, line.trim_ascii())?;
                }
                // No line that we need is longer.
                [byte] => _ = self.line.push(byte),
            }
        }
        let set_up = !matches!(self.next, Command::EchoOff | Command::PduMode);
        let command = match (self.running, self.to_delete) {
            (Some((_, deadline_ms)), _) if now_ms >= deadline_ms => {
                return Err(ModemError::Timeout);
            }
            (Some(_), _) => return Ok(()),
            (None, Some(index)) if set_up => Command::Delete(index),
            _ if set_up && self.is_sending() => Command::Submit,
            _ if now_ms >= self.next_at_ms => self.next,
            _ => return Ok(()),
        };
        let wait_ms =
            if command == Command::Submit { SUBMIT_TIMEOUT_MS } else { COMMAND_TIMEOUT_MS };
        self.running = Some((command, now_ms.saturating_add(wait_ms)));
        self.write_command(command).map_err(ModemError::Port)
    }

    fn write_command(&mut self, command: Command) -> Result<(), P::Error> {
        let (text, argument): (&[u8], _) = match command {
            // Escape leaves a text prompt at which the modem may have been left.
            Command::EchoOff => (&[ESCAPE, b'A', b'T', b'E', b'0'], None),
            Command::PduMode => (b"AT+CMGF=0", None),
            Command::Signal => (b"AT+CSQ", None),
            Command::Registration => (b"AT+CREG?", None),
            Command::List => (b"AT+CMGL=4", None),
            Command::Delete(index) => (b"AT+CMGD=", Some(index)),
            // The length leaves out the empty service-centre address.
            Command::Submit => (b"AT+CMGS=", Some(self.outgoing.len().saturating_sub(1) as u16)),
        };
        self.port.write_all(text)?;
        if let Some(value) = argument {
            for place in [10_000, 1000, 100, 10, 1].into_iter().filter(|&p| p <= value.max(1)) {
                self.port.write_all(&[b'0' + (value / place % 10) as u8])?;
            }
        }
        self.port.write_all(b"\r")?;
        self.port.flush()
    }

    fn write_pdu(&mut self) -> Result<(), P::Error> {
        let hex = |nibble: u8| if nibble < 10 { b'0' + nibble } else { b'A' + nibble - 10 };
        for octet in &self.outgoing {
            self.port.write_all(&[hex(octet >> 4), hex(octet & 0xf)])?;
        }
        self.port.write_all(&[CTRL_Z])?;
        self.port.flush()
    }

    fn read_line(&mut self, now_ms: u64, line: &[u8]) -> Result<(), ModemError<P::Error>> {
        let Some((command, _)) = self.running else { return Ok(()) };
        let mut parts = line.splitn(2, |&byte| byte == b':');
        let (name, values) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
        let value = |index| {
            let digits = values.split(|&byte| byte == b',').nth(index)?.trim_ascii();
            core::str::from_utf8(digits).ok()?.parse::<u16>().ok()
        };
        match name {
            b"OK" => self.complete(now_ms, command),
            // A memory that cannot be listed is no reason to stop sending.
            b"+CMS ERROR" if command == Command::List => self.complete(now_ms, command),
            b"ERROR" | b"+CMS ERROR" | b"+CME ERROR" => {
                // What could not be deleted is listed again.
                self.to_delete = None;
                return Err(ModemError::Refused(value(0)));
            }
            b"+CSQ" => self.rssi_dbm = value(0).filter(|&n| n <= 31).map(|n| 2 * n as i8 - 113),
            b"+CREG" if command == Command::Registration => {
                // Without the second value it is an unsolicited notice.
                if let Some(state) = value(1) {
                    self.registered = matches!(state, 1 | 5 | 6 | 7);
                }
            }
            b"+CMGL" => self.listed = value(0),
            _ if !line.is_empty() && line.iter().all(u8::is_ascii_hexdigit) => self.read_pdu(line),
            _ => {}
        }
        Ok(())
    }

    fn read_pdu(&mut self, hex: &[u8]) {
        let has_room = self.received.is_none() && self.to_delete.is_none();
        let Some(index) = self.listed.take().filter(|_| has_room) else { return };
        let mut pdu = [0; MAX_PDU_LEN];
        match unhex(hex, &mut pdu).and_then(|len| Sms::decode_deliver(pdu.get(..len)?).ok()) {
            Some(sms) => {
                self.received = Some((index, sms));
                self.stats.received = self.stats.received.saturating_add(1);
            }
            None => {
                self.to_delete = Some(index);
                self.stats.unreadable = self.stats.unreadable.saturating_add(1);
            }
        }
    }

    fn complete(&mut self, now_ms: u64, command: Command) {
        self.running = None;
        match command {
            Command::EchoOff => self.next = Command::PduMode,
            Command::PduMode => self.next = Command::Signal,
            Command::Signal => self.next = Command::Registration,
            Command::Registration => self.next = Command::List,
            Command::List => {
                self.next = Command::Signal;
                self.next_at_ms = now_ms.saturating_add(SURVEY_INTERVAL_MS);
            }
            // More texts may be waiting.
            Command::Delete(_) => (self.to_delete, self.next_at_ms) = (None, now_ms),
            Command::Submit => {
                self.outgoing.clear();
                self.stats.sent = self.stats.sent.saturating_add(1);
            }
        }
    }
}
