//! A TI CC2430 as a serial coprocessor. Its core is an 8051, which Rust cannot target, so it runs
//! TI's own firmware and the node runs on another processor.
//!
//! The firmware must speak the Monitor and Test (MT) protocol whose frames start with 0xFE, with the
//! MAC subsystem and its callbacks built in (`MT_MAC_FUNC`, `MT_MAC_CB_FUNC`, `MT_UTIL_FUNC`).
//!
//! MT cannot send a raw frame: TI's MAC writes the header itself. So each frame travels whole as the
//! payload of one of TI's, still encrypted by the node. **A network is therefore all CC2430 or has
//! none.** Frames are at most 102 bytes, and the serial line makes a hop about ten times slower;
//! [`config`] allows for both. This has run against a model of the chip only.

mod mt;

use embedded_io::{Read, ReadReady, Write};
use linkest::{Dbm, PowerConfig};

use crate::config::{Config, ConfigError};
use crate::hal::{Radio, Received, Sent};
use crate::wire::{BROADCAST, MAX_FRAME_LEN, Reader, Writer};
use mt::{Command, Deframer};

/// What to add to the chip's RSSI register to get dBm.
pub const RSSI_OFFSET_DB: i8 = -45;

/// The levels of TI's MAC in rising order: whole dBm, and the value of the register `TXCTRLL`.
pub const POWER_TABLE: [(i8, u8); 10] = [
    (-25, 0x03),
    (-19, 0x06),
    (-15, 0x07),
    (-11, 0x0b),
    (-8, 0x0f),
    (-6, 0x13),
    (-4, 0x17),
    (-3, 0x1b),
    (-1, 0x3f),
    (0, 0x5f),
];

/// Some releases cut a longer payload short when they report it.
const MAX_PAYLOAD_LEN: u8 = 102;
/// A radio has no clock, but a node leaves at least a millisecond between tries.
const PATIENCE: u8 = 100;
/// So that noise on the line cannot hold up a call.
const BYTES_PER_CALL: usize = 1024;

const SYS_RESET_IND: Command = [0x41, 0x80];
const UTIL_CALLBACK_SUB_CMD: Command = [0x27, 0x06];
const MAC_RESET_REQ: Command = [0x22, 0x01];
const MAC_DATA_REQ: Command = [0x22, 0x05];
const MAC_SET_REQ: Command = [0x22, 0x09];
const MAC_DATA_IND: Command = [0x42, 0x85];
/// The answer to a command that the firmware was built without.
const RPC_ERROR: Command = [0x60, 0x00];
/// Turns a request's first command byte into its response's.
const RESPONSE: u8 = 0x40;

const SHORT_ADDRESS_MODE: u8 = 2;
/// The request's own power and channel apply. No acknowledgement is asked for.
const TXOPTION_PWR_CHAN: u8 = 0x80;

/// The recommended settings for a network of CC2430s on 115,200-baud lines.
pub fn config() -> Config {
    const LEVELS_DBM: &[i8] = &[-19, -15, -11, -8, -4, 0];
    let power = PowerConfig::new(LEVELS_DBM, Dbm::whole(-75), Dbm::whole(-62)).unwrap_or_default();
    Config { power, ack_wait_ms: 70, max_frame_len: MAX_PAYLOAD_LEN, ..Config::default() }
}

/// Why a [`Cc2430`] failed. It stays usable, and sets the chip up again if it must.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The serial port failed.
    #[error("the serial port failed: {0:?}")]
    Port(E),
    /// A hundred tries to transmit went by with a request unanswered.
    #[error("the CC2430 does not answer")]
    Silent,
    /// The chip refused a request with this status of TI's.
    #[error("the CC2430 refused a request with status {0:#04x}")]
    Refused(u8),
    /// The chip does not know a command.
    #[error("the CC2430's firmware lacks the MAC or UTIL commands")]
    Unsupported,
    /// The frame is too long for MT.
    #[error("a CC2430 carries at most 102 bytes: use cc2430::config()")]
    TooLong,
}

/// A [`Radio`] on the serial port of a CC2430. It never waits for the chip.
///
/// The port must buffer 256 bytes to send and 512 received. The chip is set up in the first calls,
/// and until then the channel counts as busy. The chip senses the carrier and backs off itself.
#[derive(Debug)]
pub struct Cc2430<P> {
    port: P,
    deframer: Deframer,
    pan_id: u16,
    address: u16,
    channel: u8,
    rssi_offset_db: i8,
    /// How many of the set-up requests have been granted.
    granted: u8,
    /// MT allows one request at a time.
    awaited: Option<Command>,
    tries: u8,
}

impl<P: Read + ReadReady + Write> Cc2430<P> {
    /// `pan_id` and `address` are the node's own: the chip filters by them.
    pub fn new(port: P, pan_id: u16, address: u16, channel: u8) -> Result<Self, ConfigError> {
        if address >= 0xfffe {
            return Err(ConfigError::Address);
        } else if !(11..=26).contains(&channel) {
            return Err(ConfigError::Channel);
        }
        let deframer = Deframer::default();
        let (rssi_offset_db, granted, awaited, tries) = (0, 0, None, 0);
        Ok(Self {
            port,
            deframer,
            pan_id,
            address,
            channel,
            rssi_offset_db,
            granted,
            awaited,
            tries,
        })
    }

    /// For early releases of TI's MAC, which report the RSSI register without [`RSSI_OFFSET_DB`].
    #[must_use]
    pub fn with_raw_rssi(self) -> Self {
        Self { rssi_offset_db: RSSI_OFFSET_DB, ..self }
    }

    fn request(&mut self, command: Command, fields: &[u8], payload: &[u8]) -> Fallible<(), P> {
        (self.awaited, self.tries) = (Some(command), 0);
        mt::write(&mut self.port, command, fields, payload).map_err(Error::Port)
    }

    fn set(&mut self, attribute: u8, value: u16) -> Fallible<(), P> {
        self.request(MAC_SET_REQ, &[attribute], &u128::from(value).to_le_bytes())
    }

    /// Sends the next set-up request, and returns whether there was one.
    fn set_up(&mut self) -> Fallible<bool, P> {
        const PAN_ID: u8 = 0x50;
        const RX_ON_WHEN_IDLE: u8 = 0x52;
        const SHORT_ADDRESS: u8 = 0x53;
        const LOGICAL_CHANNEL: u8 = 0xe1;
        match self.granted {
            // With default attributes.
            0 => self.request(MAC_RESET_REQ, &[1], &[]),
            // All of the MAC's callbacks, on.
            1 => self.request(UTIL_CALLBACK_SUB_CMD, &[0x00, 0x02, 1], &[]),
            2 => self.set(LOGICAL_CHANNEL, self.channel.into()),
            3 => self.set(PAN_ID, self.pan_id),
            4 => self.set(SHORT_ADDRESS, self.address),
            5 => self.set(RX_ON_WHEN_IDLE, 1),
            _ => return Ok(false),
        }
        .map(|()| true)
    }

    /// Reads the port until it is dry or a received frame waits in the deframer.
    fn read(&mut self) -> Fallible<(), P> {
        for _ in 0..BYTES_PER_CALL {
            match self.deframer.frame() {
                Some((MAC_DATA_IND, _)) => break,
                Some((command, data)) => {
                    let status = data.first().copied().unwrap_or(u8::MAX);
                    self.deframer.clear();
                    self.handle(command, status)?;
                }
                None => {}
            }
            let mut byte = [0];
            let is_ready = self.port.read_ready().map_err(Error::Port)?;
            if !is_ready || self.port.read(&mut byte).map_err(Error::Port)? == 0 {
                break;
            }
            self.deframer.push(byte[0]);
        }
        Ok(())
    }

    fn handle(&mut self, command: Command, status: u8) -> Fallible<(), P> {
        if command == SYS_RESET_IND {
            (self.granted, self.awaited) = (0, None);
        } else if command == RPC_ERROR {
            self.awaited = None;
            return Err(Error::Unsupported);
        } else if self.awaited.take_if(|[kind, id]| command == [*kind | RESPONSE, *id]).is_some() {
            if status != 0 {
                return Err(Error::Refused(status));
            }
            self.granted = self.granted.saturating_add(1);
        }
        Ok(())
    }
}

type Fallible<T, P> = Result<T, Error<<P as embedded_io::ErrorType>::Error>>;

impl<P: Read + ReadReady + Write> Radio for Cc2430<P> {
    type Error = Error<P::Error>;

    fn transmit(&mut self, frame: &[u8], power_dbm: i8) -> Fallible<Sent, P> {
        if frame.len() > MAX_PAYLOAD_LEN.into() {
            return Err(Error::TooLong);
        }
        self.read()?;
        if self.awaited.is_some() {
            self.tries += 1;
            if self.tries < PATIENCE {
                return Ok(Sent::ChannelBusy);
            }
            (self.granted, self.awaited) = (0, None);
            self.deframer.clear();
            return Err(Error::Silent);
        } else if self.set_up()? {
            return Ok(Sent::ChannelBusy);
        }
        let header = crate::wire::frame::Header::decode(&mut Reader(frame));
        let levels_dbm = POWER_TABLE.iter().map(|&(level_dbm, _)| level_dbm);
        let level_dbm = levels_dbm.min_by_key(|level| level.abs_diff(power_dbm)).unwrap_or(0);
        // The 11 bytes before the length stay 0, for no security of TI's.
        let mut fields = [0; 28];
        let out = &mut Writer::new(&mut fields);
        out.u8(SHORT_ADDRESS_MODE).u16(header.map_or(BROADCAST, |header| header.destination));
        out.bytes(&[0; 6]).u16(self.pan_id).u8(SHORT_ADDRESS_MODE);
        out.u8(0).u8(TXOPTION_PWR_CHAN).u8(self.channel).u8(level_dbm.unsigned_abs());
        fields[27] = frame.len() as u8;
        self.request(MAC_DATA_REQ, &fields, frame).map(|()| Sent::OnAir)
    }

    fn receive(&mut self, frame: &mut [u8; MAX_FRAME_LEN]) -> Fallible<Option<Received>, P> {
        self.read()?;
        if self.awaited.is_none() {
            self.set_up()?;
        }
        let Some((MAC_DATA_IND, data)) = self.deframer.frame() else { return Ok(None) };
        let received = read_indication(data).map(|(payload, rssi)| {
            let len = Writer::new(frame).bytes(payload).len();
            Received::new(len, rssi.saturating_add(self.rssi_offset_db))
        });
        self.deframer.clear();
        Ok(received)
    }
}

/// The payload and the signal strength. TI pads the indication after the payload.
fn read_indication(data: &[u8]) -> Option<(&[u8], i8)> {
    let (fields, rest) = data.split_first_chunk::<44>()?;
    let (rssi, len) = (fields[30], fields[43]);
    Some((rest.get(..len.into()).filter(|payload| payload.len() <= MAX_FRAME_LEN)?, rssi as i8))
}
