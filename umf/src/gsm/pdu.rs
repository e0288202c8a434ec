//! SMS-SUBMIT and SMS-DELIVER, in the GSM 7-bit default alphabet.

use core::fmt;
use core::str::FromStr;

use crate::ascii::{is_field_byte, unhex};
use crate::codec::{DecodeError, EncodeError, MAX_MESSAGE_LEN};
use crate::value::ValueError;

/// The longest PDU, in octets, with its service-centre address.
pub const MAX_PDU_LEN: usize = 176;

const MAX_DIGITS: usize = 20;
const INTERNATIONAL: u8 = 0x91;
const UNKNOWN_TYPE: u8 = 0x81;
const SUBMIT: u8 = 0x01;
const HAS_HEADER: u8 = 0x40;
/// The ASCII characters that have another value in the GSM alphabet.
const MOVED: [(u8, u8); 3] = [(b'@', 0x00), (b'$', 0x02), (b'_', 0x11)];

fn is_shared(byte: u8) -> bool {
    is_field_byte(byte) || matches!(byte, b'#' | b'\r' | b'\n')
}

fn to_septet(ascii: u8) -> Option<u8> {
    let moved = MOVED.iter().find(|pair| pair.0 == ascii);
    moved.map(|pair| pair.1).or(is_shared(ascii).then_some(ascii))
}

fn from_septet(septet: u8) -> u8 {
    let moved = MOVED.iter().find(|pair| pair.1 == septet).map(|pair| pair.0);
    moved.unwrap_or(if to_septet(septet) == Some(septet) { septet } else { b'?' })
}

/// Up to 20 digits, with `+` before an international number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PhoneNumber {
    international: bool,
    digits: heapless::Vec<u8, MAX_DIGITS>,
}

impl FromStr for PhoneNumber {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let (international, rest) = text.strip_prefix('+').map_or((false, text), |r| (true, r));
        let digits = rest.bytes().filter(|byte| !matches!(byte, b' ' | b'-'));
        Self::new(international, digits.map(|byte| byte.wrapping_sub(b'0')))
            .ok_or(ValueError::PhoneNumber)
    }
}

impl PhoneNumber {
    fn new(international: bool, values: impl Iterator<Item = u8>) -> Option<Self> {
        let mut digits = heapless::Vec::new();
        for value in values {
            digits.push((value < 10).then_some(value)?).ok()?;
        }
        (!digits.is_empty()).then_some(Self { international, digits })
    }
}

impl fmt::Display for PhoneNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.international { "+" } else { "" })?;
        self.digits.iter().try_for_each(|digit| write!(f, "{digit}"))
    }
}

/// A received text message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sms {
    sender: Option<PhoneNumber>,
    text: heapless::Vec<u8, MAX_MESSAGE_LEN>,
    /// If it is part of a longer text: their shared reference, their number and its place from 1.
    pub(crate) part: Option<(u16, u8, u8)>,
}

impl Sms {
    /// Who sent it, unless that is a name and not a number. Anyone can forge this.
    pub fn sender(&self) -> Option<&PhoneNumber> {
        self.sender.as_ref()
    }

    /// The text in ASCII, with `?` for any other character.
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// Writes an SMS-SUBMIT for the modem's own service centre, and returns its length.
    pub fn encode_submit(
        to: &PhoneNumber,
        text: &[u8],
        out: &mut [u8],
    ) -> Result<usize, EncodeError> {
        if text.len() > MAX_MESSAGE_LEN {
            return Err(EncodeError::TooLong);
        }
        let mut len = 0;
        let mut put = |octet| {
            *out.get_mut(len).ok_or(EncodeError::TooLong)? = octet;
            len += 1;
            Ok(())
        };
        let kind = if to.international { INTERNATIONAL } else { UNKNOWN_TYPE };
        [0, SUBMIT, 0, to.digits.len() as u8, kind].into_iter().try_for_each(&mut put)?;
        for pair in to.digits.chunks(2) {
            put(pair.get(1).unwrap_or(&0xf) << 4 | pair.first().unwrap_or(&0xf))?;
        }
        [0, 0, text.len() as u8].into_iter().try_for_each(&mut put)?;
        let (mut pending, mut count) = (0u16, 0);
        for &ascii in text {
            pending |= u16::from(to_septet(ascii).ok_or(EncodeError::Field("text"))?) << count;
            count += 7;
            if count >= 8 {
                put(pending as u8)?;
                (pending, count) = (pending >> 8, count - 8);
            }
        }
        if count > 0 {
            put(pending as u8)?;
        }
        Ok(len)
    }

    /// Reads an SMS-DELIVER that starts with its service-centre address, as modems list it.
    pub fn decode_deliver(pdu: &[u8]) -> Result<Self, DecodeError> {
        Self::read(pdu).ok_or(DecodeError::Field("SMS-DELIVER PDU"))
    }

    pub(crate) fn decode_hex(hex: &[u8]) -> Option<Self> {
        let mut pdu = [0; MAX_PDU_LEN];
        unhex(hex, &mut pdu).and_then(|len| Self::read(pdu.get(..len)?))
    }

    fn read(mut pdu: &[u8]) -> Option<Self> {
        let mut take = |count: usize| pdu.split_off(..count);
        let centre_len = *take(1)?.first()?;
        take(centre_len.into())?;
        let &[flags, digit_count, kind] = take(3)? else { return None };
        let address = take(usize::from(digit_count).div_ceil(2))?;
        let &[_protocol, coding, .., length] = take(10)? else { return None };
        if flags & 3 != 0 {
            return None;
        }
        let digits = address.iter().flat_map(|octet| [octet & 0xf, octet >> 4]);
        let sender = PhoneNumber::new(kind == INTERNATIONAL, digits.take(digit_count.into()))
            .filter(|_| kind & 0x70 != 0x50);
        let header_bits =
            if flags & HAS_HEADER == 0 { 0 } else { usize::from(*pdu.first()?) * 8 + 8 };
        // Gateways sometimes recode a text as octets or UCS-2.
        let width = match coding {
            0x00..=0x7f if coding & 0x20 != 0 => return None,
            0x00..=0x7f if coding & 0x0c == 0x04 => 8,
            0x00..=0x7f if coding & 0x0c == 0x08 => 16,
            0xe0..=0xef => 16,
            0xf0..=0xff if coding & 0x04 != 0 => 8,
            _ => 7,
        };
        let mut text = heapless::Vec::new();
        if width == 7 {
            for bit in (header_bits.div_ceil(7)..length.into()).map(|index| index * 7) {
                let pair = [*pdu.get(bit / 8)?, *pdu.get((bit + 6) / 8)?];
                text.push(from_septet((u16::from_le_bytes(pair) >> (bit % 8)) as u8 & 0x7f))
                    .ok()?;
            }
        } else {
            let mut octets = pdu.get(header_bits / 8..length.into())?.iter().copied();
            while let Some(first) = octets.next() {
                let (high, low) = if width == 16 { (first, octets.next()?) } else { (0, first) };
                text.push(if high == 0 && low.is_ascii() { low } else { b'?' }).ok()?;
            }
        }
        Some(Self { sender, text, part: pdu.get(1..header_bits / 8).and_then(find_part) })
    }
}

/// Looks among a header's elements for one of concatenation (TS 23.040, 9.2.3.24.1 and 8).
fn find_part(mut header: &[u8]) -> Option<(u16, u8, u8)> {
    loop {
        let &[kind, len] = header.split_off(..2)? else { return None };
        let (reference, count, place) = match (kind, header.split_off(..usize::from(len))?) {
            (0x00, &[reference, count, place]) => (reference.into(), count, place),
            (0x08, &[high, low, count, place]) => (u16::from_be_bytes([high, low]), count, place),
            _ => continue,
        };
        return (1..=count).contains(&place).then_some((reference, count, place));
    }
}
