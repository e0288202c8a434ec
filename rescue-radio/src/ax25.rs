//! AX.25's unnumbered information (UI) frames, as KISS carries them: with no flags or checksum.

use core::{fmt, str::FromStr};

/// The most information in one frame.
pub const MAX_INFORMATION_LEN: usize = 256;
/// The longest frame, which names eight digipeaters.
pub const MAX_FRAME_LEN: usize = (2 + MAX_PATH) * ADDRESS_LEN + 2 + MAX_INFORMATION_LEN;
/// Two addresses and a control byte.
pub(crate) const MIN_FRAME_LEN: usize = 2 * ADDRESS_LEN + 1;

const MAX_PATH: usize = 8;
const CALL_LEN: usize = 6;
const ADDRESS_LEN: usize = CALL_LEN + 1;
const MAX_SSID: u8 = 15;
// The bits of an address's last byte, around its SSID.
const LAST_ADDRESS: u8 = 0x01;
const RESERVED: u8 = 0x60;
const COMMAND: u8 = 0x80;
const CONTROL_UI: u8 = 0x03;
const POLL_FINAL: u8 = 0x10;
const NO_LAYER_3: u8 = 0xF0;

/// Why a frame or a call sign cannot be read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// It ends inside its header.
    #[error("the AX.25 frame is cut short")]
    Truncated,
    /// An address is malformed.
    #[error("a call sign is 1 to 6 letters and digits, and may end in -0 to -15")]
    CallSign,
    /// It belongs to a connection or another protocol.
    #[error("the AX.25 frame is not plain unnumbered information")]
    NotUi,
    /// It passes a limit.
    #[error("an AX.25 frame holds at most 8 digipeaters and 256 bytes of information")]
    TooLong,
}

/// A call sign and its SSID, such as `N0CALL-7`. It parses in either case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Address {
    /// Padded with spaces.
    pub(crate) call: [u8; CALL_LEN],
    ssid: u8,
}

impl Address {
    fn new(letters: &[u8], ssid: u8) -> Result<Self, Error> {
        let is_call = (1..=CALL_LEN).contains(&letters.len())
            && letters.iter().all(u8::is_ascii_alphanumeric);
        if !is_call || ssid > MAX_SSID {
            return Err(Error::CallSign);
        }
        let mut call = [b' '; CALL_LEN];
        call[..letters.len()].copy_from_slice(letters);
        call.make_ascii_uppercase();
        Ok(Self { call, ssid })
    }

    fn decode(&[shifted @ .., last]: &[u8; ADDRESS_LEN]) -> Result<Self, Error> {
        if shifted.iter().any(|byte| byte & LAST_ADDRESS != 0) {
            return Err(Error::CallSign);
        }
        Self::new(shifted.map(|byte| byte >> 1).trim_ascii_end(), (last >> 1) & MAX_SSID)
    }

    fn encode(&self, flags: u8) -> [u8; ADDRESS_LEN] {
        let mut bytes = [RESERVED | self.ssid << 1 | flags; ADDRESS_LEN];
        bytes[..CALL_LEN].copy_from_slice(&self.call.map(|letter| letter << 1));
        bytes
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let (call, ssid) = text.split_once('-').unwrap_or((text, "0"));
        Self::new(call.as_bytes(), ssid.parse().map_err(|_| Error::CallSign)?)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.call.trim_ascii_end().escape_ascii())?;
        if self.ssid != 0 {
            write!(f, "-{}", self.ssid)?;
        }
        Ok(())
    }
}

/// A UI frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Frame<'a> {
    /// Who sent it.
    pub source: Address,
    /// Whom it is for. APRS puts a program's name or a latitude here.
    pub destination: Address,
    /// What it carries.
    pub information: &'a [u8],
}

impl<'a> Frame<'a> {
    /// A frame to [`encode`](Frame::encode).
    pub fn new(source: Address, destination: Address, information: &'a [u8]) -> Self {
        Self { source, destination, information }
    }

    /// Reads a frame. The digipeaters are skipped, so a misspelt one loses nothing.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, Error> {
        let (addresses, _) = bytes.as_chunks::<ADDRESS_LEN>();
        let last = (addresses.iter())
            .position(|address| address[CALL_LEN] & LAST_ADDRESS != 0)
            .ok_or(Error::Truncated)?;
        let [destination, source, path @ ..] = &addresses[..=last] else {
            return Err(Error::Truncated);
        };
        if path.len() > MAX_PATH {
            return Err(Error::TooLong);
        }
        let information = match &bytes[(last + 1) * ADDRESS_LEN..] {
            [] => return Err(Error::Truncated),
            [control, NO_LAYER_3, rest @ ..] if control & !POLL_FINAL == CONTROL_UI => rest,
            _ => return Err(Error::NotUi),
        };
        if information.len() > MAX_INFORMATION_LEN {
            return Err(Error::TooLong);
        }
        Ok(Self::new(Address::decode(source)?, Address::decode(destination)?, information))
    }

    /// Writes the frame, to go by way of the digipeaters in `path`.
    pub fn encode(&self, path: &[Address]) -> Result<heapless::Vec<u8, MAX_FRAME_LEN>, Error> {
        if path.len() > MAX_PATH || self.information.len() > MAX_INFORMATION_LEN {
            return Err(Error::TooLong);
        }
        let mut bytes = heapless::Vec::new();
        bytes.extend(self.destination.encode(COMMAND));
        for address in core::iter::once(&self.source).chain(path) {
            bytes.extend(address.encode(0));
        }
        if let Some(last) = bytes.last_mut() {
            *last |= LAST_ADDRESS;
        }
        bytes.extend([CONTROL_UI, NO_LAYER_3]);
        bytes.extend_from_slice(self.information).map_err(|_| Error::TooLong)?;
        Ok(bytes)
    }
}
