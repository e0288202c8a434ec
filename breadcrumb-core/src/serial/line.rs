//! Frames as lines: a colon, then the version, the message and a CRC-32 in base 64.

use heapless::{String, Vec};

use super::message::Message;
use crate::wire::Writer;

/// The version in the first byte of every frame. Version 1 had plain lines only.
pub const VERSION: u8 = 2;
/// The longest line, with its end.
pub const MAX_LINE_LEN: usize = 160;
/// No frame is shorter, and no plain reading of vital signs is as long.
const MIN_FRAME_LINE_LEN: usize = 17;
const MAX_FRAME_BYTES: usize = MAX_LINE_LEN * 3 / 4;
const ALPHABET: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/// A line to write, with its line end.
pub type Line = String<MAX_LINE_LEN>;

/// A line that was read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// A sound frame.
    Frame(Message),
    /// A plain line, without its end.
    Text(Vec<u8, MAX_LINE_LEN>),
    /// A sound frame of a version that this one does not know.
    OtherVersion(u8),
    /// A frame whose checksum or content is wrong.
    BadFrame,
    /// A plain line that was too long, or lost a byte.
    BadText,
}

/// Splits a port's bytes into lines, which end with CR, LF or both. Damage ends with its line.
#[derive(Clone, Debug, Default)]
pub struct Decoder {
    line: Vec<u8, MAX_LINE_LEN>,
    is_damaged: bool,
}

impl Decoder {
    /// At the start of a line.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes a byte, and gives the line that it ends.
    pub fn handle_byte(&mut self, byte: u8) -> Option<Input> {
        if !matches!(byte, b'\r' | b'\n') {
            self.is_damaged |= self.line.push(byte).is_err();
            return None;
        }
        let Self { line, is_damaged } = core::mem::take(self);
        match line.split_first() {
            Some((b':', digits)) if is_damaged || line.len() >= MIN_FRAME_LINE_LEN => {
                Some(read_frame(digits).unwrap_or(Input::BadFrame))
            }
            _ if is_damaged => Some(Input::BadText),
            Some(_) => Some(Input::Text(line)),
            None => None,
        }
    }

    /// The port has reported a lost or damaged byte.
    pub fn handle_error(&mut self) {
        self.is_damaged = true;
    }
}

fn read_frame(digits: &[u8]) -> Option<Input> {
    let mut frame = Vec::<u8, MAX_FRAME_BYTES>::new();
    let (mut bits, mut count) = (0u32, 0);
    for digit in digits {
        bits = bits << 6 | ALPHABET.iter().position(|known| known == digit)? as u32;
        count += 6;
        if count >= 8 {
            count -= 8;
            frame.push((bits >> count) as u8).ok()?;
        }
    }
    let (content, checksum) = frame.split_last_chunk()?;
    match content.split_first().filter(|_| crc32(content).to_le_bytes() == *checksum)? {
        (&VERSION, message) => Message::read(message).ok().map(Input::Frame),
        (&version, _) => Some(Input::OtherVersion(version)),
    }
}

impl Message {
    /// Its frame.
    pub fn to_line(&self) -> Line {
        let mut frame = [0; MAX_FRAME_BYTES];
        let mut writer = Writer::new(&mut frame);
        self.write(writer.u8(VERSION));
        let len = writer.len();
        let content = frame.get(..len).unwrap_or_default();

        // The longest message fills under half of a line, so no push fails.
        let mut line = Line::new();
        let _ = line.push(':');
        let mut push_digit = |bits: u32| _ = line.push(ALPHABET[bits as usize % 64].into());
        let (mut bits, mut count) = (0u32, 0);
        for &byte in content.iter().chain(&crc32(content).to_le_bytes()) {
            bits = bits << 8 | u32::from(byte);
            count += 8;
            while count >= 6 {
                count -= 6;
                push_digit(bits >> count);
            }
        }
        if count > 0 {
            push_digit(bits << (6 - count));
        }
        let _ = line.push_str("\r\n");
        line
    }
}

/// The CRC of Ethernet and zlib.
fn crc32(bytes: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0xedb8_8320;
    let shift = |crc: u32, _| if crc & 1 == 1 { crc >> 1 ^ POLYNOMIAL } else { crc >> 1 };
    !bytes.iter().fold(u32::MAX, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift))
}
