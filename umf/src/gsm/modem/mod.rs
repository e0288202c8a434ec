//! The AT dialogue.

mod answers;

use embedded_io::{Read, ReadReady, Write};

use super::command::Command;
use super::pdu::{MAX_PDU_LEN, PhoneNumber, Sms};
use crate::codec::EncodeError;

const SURVEY_INTERVAL_MS: u64 = 2_000;
const COMMAND_TIMEOUT_MS: u64 = 20_000;
const SUBMIT_TIMEOUT_MS: u64 = 120_000;
/// So that a port that never stops talking cannot hold up the caller.
const MAX_BYTES_PER_POLL: usize = 4096;
const CTRL_Z: u8 = 0x1a;

type Line = heapless::Vec<u8, { 2 * MAX_PDU_LEN }>;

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
    /// Entries of its memory that were no readable text.
    pub unreadable: u32,
    /// Texts that it passed on without storing them, while another was held. They are lost.
    pub missed: u32,
}

/// A received PDU, until its owner lets it go.
#[derive(Debug)]
struct Held {
    /// Its place in memory, unless it was never stored.
    index: Option<u16>,
    pdu: Line,
    sms: Option<Sms>,
    /// An unreadable PDU may be noise on the wire until it has been listed twice alike.
    certain: bool,
    just_listed: bool,
}

/// A GSM modem on a serial port. No call waits for the modem: call [`Self::poll`] often.
///
/// A received text stays in the modem's memory until [`Self::delete_received`], so it survives a
/// crash that comes before it is stored. Every entry is deleted in the end: use a SIM of its own.
#[derive(Debug)]
pub struct Modem<P> {
    port: P,
    line: Line,
    /// The command that awaits its answer, and until when.
    running: Option<(Command, u64)>,
    /// What follows in the survey of signal, registration and memory.
    next: Command,
    next_at_ms: u64,
    outgoing: heapless::Vec<u8, MAX_PDU_LEN>,
    /// The place in memory of the PDU on the next line.
    listed: Option<u16>,
    /// The next line is a PDU that the modem has not stored.
    passed_on: bool,
    held: Option<Held>,
    keeps_unreadable: bool,
    to_delete: Option<u16>,
    /// Whether the modem's own memory is selected, and not the SIM's.
    in_own_memory: bool,
    /// Whether texts are received there.
    receives_in_own: bool,
    /// Whether the memory that receives texts was listed when last tried.
    lists: Option<bool>,
    stores_texts: bool,
    set_up_at_ms: u64,
    /// On a 2G or 3G network, and on LTE.
    registered: [bool; 2],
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
            passed_on: false,
            held: None,
            keeps_unreadable: false,
            to_delete: None,
            in_own_memory: false,
            receives_in_own: false,
            lists: None,
            stores_texts: true,
            set_up_at_ms: 0,
            registered: [false; 2],
            rssi_dbm: None,
            stats: Stats::default(),
        }
    }

    /// Hands over entries that are no readable text too, through [`Self::received_pdu`]. Without
    /// this they are counted and deleted.
    pub fn keeping_unreadable(self) -> Self {
        Self { keeps_unreadable: true, ..self }
    }

    /// Reads what the modem has said, and gives it the next command.
    pub fn poll(&mut self, now_ms: u64) -> Result<(), ModemError<P::Error>> {
        self.advance(now_ms).inspect_err(|_| {
            self.line.clear();
            self.outgoing.clear();
            (self.running, self.listed, self.registered) = (None, None, [false; 2]);
            self.set_up_again();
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
        self.registered != [false; 2]
    }

    /// Whether texts can be received: the modem stores them, and lists that memory. `None` until
    /// that has been tried.
    pub fn can_receive(&self) -> Option<bool> {
        self.lists.map(|lists| lists && self.stores_texts)
    }

    /// The signal strength, if the modem knows it.
    pub fn rssi_dbm(&self) -> Option<i8> {
        self.rssi_dbm
    }

    /// A text in the modem's memory. It is the same one until it is deleted.
    pub fn received(&self) -> Option<&Sms> {
        self.held.as_ref()?.sms.as_ref()
    }

    /// That text's PDU, in hexadecimal.
    pub fn received_pdu(&self) -> Option<&[u8]> {
        self.held.as_ref().filter(|held| held.certain).map(|held| &held.pdu[..])
    }

    /// Deletes that text, which lets the next one in.
    pub fn delete_received(&mut self) {
        self.to_delete =
            self.held.take_if(|held| held.certain).and_then(|held| held.index).or(self.to_delete);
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
                        && matches!(self.running, Some((Command::Submit(_), _))) =>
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
        let set_up = self.next.follows_set_up();
        let command = match (self.running, self.to_delete) {
            (Some((_, deadline_ms)), _) if now_ms >= deadline_ms => {
                return Err(ModemError::Timeout);
            }
            (Some(_), _) => return Ok(()),
            (None, Some(index)) if set_up => Command::Delete(index),
            _ if set_up && self.is_sending() => {
                // The length leaves out the empty service-centre address.
                Command::Submit(self.outgoing.len() as u16 - 1)
            }
            _ if now_ms >= self.next_at_ms => self.next,
            _ => return Ok(()),
        };
        let wait_ms = if matches!(command, Command::Submit(_)) {
            SUBMIT_TIMEOUT_MS
        } else {
            COMMAND_TIMEOUT_MS
        };
        self.running = Some((command, now_ms.saturating_add(wait_ms)));
        self.write_command(command).map_err(ModemError::Port)
    }

    fn write_command(&mut self, command: Command) -> Result<(), P::Error> {
        let (text, argument) = command.text();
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
}
