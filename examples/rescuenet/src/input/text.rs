//! Bytes to text: encoding and line ends.

use std::path::Path;

use anyhow::{Context, Result, bail};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::bytes::{self, check_size, display_name};
use super::options::Options;
use crate::output;

/// A serial line adds a zero now and then. This many are a block that was never written.
const LOST_BYTES: &str = "\0\0\0\0\0\0\0\0";

/// A whole text file, with `\n` line ends.
pub struct Text {
    /// What to call the file in a message.
    pub name: String,
    pub content: String,
}

impl Text {
    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Self> {
        let name = display_name(path);
        let bytes = bytes::read(path).context(name.clone())?;
        Self::from_bytes(name, bytes)
    }

    pub(super) fn from_bytes(name: String, bytes: Vec<u8>) -> Result<Self> {
        let (content, guessed_line) = decode_owned(bytes).context(name.clone())?;
        // Nothing marks a code page, so the guess is said aloud.
        if let Some(line) = guessed_line {
            output::message(format_args!(
                "warning: {name}, line {line}: not UTF-8, so read as Windows-1252; \
                 if names look wrong, give --encoding or save the file as UTF-8"
            ));
        }
        if let Some(at) = content.find(LOST_BYTES) {
            let line = ['\r', '\n']
                .map(|end| content[..at].split(end).count())
                .into_iter()
                .fold(1, usize::max);
            output::message(format_args!(
                "warning: {name}, line {line}: zero bytes stand in place of text, as after a power cut; \
                 lines may be lost or cut short here"
            ));
        }
        Ok(Self { content: tidied(content).context(name.clone())?, name })
    }
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and otherwise a code page.
pub fn decode(bytes: &[u8]) -> Result<String> {
    tidied(decode_owned(bytes.to_vec())?.0)
}

/// Also gives the first line whose code page was guessed.
fn decode_owned(bytes: Vec<u8>) -> Result<(String, Option<usize>)> {
    bytes::refuse_binary(&bytes)?;
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let utf16 = marked.filter(|&encoding| encoding != UTF_8).or_else(|| unmarked_utf16(&bytes));
    let (text, guessed_line) = match (utf16, Options::get().encoding) {
        (Some(encoding), _) => (decode_strictly(&bytes, encoding)?, None),
        (None, code_page) => match (String::from_utf8(bytes), code_page) {
            (Ok(text), _) => (text, None),
            (Err(error), Some(encoding)) => (decode_strictly(error.as_bytes(), encoding)?, None),
            (Err(error), None) => {
                let good = &error.as_bytes()[..error.utf8_error().valid_up_to()];
                let line = good.split(|&byte| byte == b'\n').count();
                (decode_by_line(error.as_bytes())?, Some(line))
            }
        },
    };
    Ok((text, guessed_line))
}

fn decode_strictly(mut bytes: &[u8], encoding: &'static Encoding) -> Result<String> {
    let (mut decoder, mut text) = (encoding.new_decoder(), String::new());
    let mut piece = String::with_capacity(1 << 16);
    loop {
        piece.clear();
        let (result, read) = decoder.decode_to_string_without_replacement(bytes, &mut piece, true);
        bytes = &bytes[read..];
        check_size(text.len() + piece.len()).context("as UTF-8")?;
        text.push_str(&piece);
        match result {
            DecoderResult::InputEmpty => return Ok(text),
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => {
                let line = text.split('\n').count();
                bail!("line {line} is not valid {}", decoder.encoding().name())
            }
        }
    }
}

/// One damaged line must not change how the other lines' names read.
fn decode_by_line(bytes: &[u8]) -> Result<String> {
    let mut text = String::with_capacity(bytes.len());
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        match std::str::from_utf8(line) {
            Ok(line) => text.push_str(line),
            Err(_) => text.push_str(&decode_strictly(line, WINDOWS_1252)?),
        }
        check_size(text.len()).context("as UTF-8")?;
    }
    Ok(text)
}

/// Joined files carry marks inside, and old Windows tools end a file with Ctrl-Z. It works in
/// place, since the text may be a quarter of the memory that there is.
fn tidied(mut text: String) -> Result<String> {
    text.truncate(text.trim_end_matches(['\x1a', '\0']).len());
    if text.contains('\u{feff}') {
        text.retain(|character| character != '\u{feff}');
    }
    let mut bytes = text.into_bytes();
    let (mut read, mut kept) = (0, 0);
    while let Some(&byte) = bytes.get(read) {
        read += match bytes[read..] {
            [b'\r', b'\r', b'\n', ..] => 3,
            [b'\r', b'\n', ..] => 2,
            _ => 1,
        };
        bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
        kept += 1;
    }
    bytes.truncate(kept);
    bytes.shrink_to_fit();
    Ok(String::from_utf8(bytes)?)
}

/// Mostly-ASCII UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(256);
    let mostly_zero =
        |side: usize| pairs().filter(|pair| pair[side] == 0).count() * 2 > pairs().count();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_reads_the_same() {
        let text = "node\r\nCafé\r\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            [b"\xef\xbb\xbf", text.as_bytes()].concat(),
            [b"\xff\xfe", &little[..]].concat(),
            [b"\xfe\xff", &big[..]].concat(),
            little,
            big,
            b"node\rCaf\xe9\r\x1a".to_vec(),
        ] {
            assert_eq!(decode(&bytes).unwrap(), "node\nCafé\n");
        }
    }
}
