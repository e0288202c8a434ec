//! A file's bytes, unpacked and within the limit.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use flate2::read::MultiGzDecoder;

pub const MAX_BYTES: usize = 256 << 20;
const GZIP: [u8; 2] = [0x1f, 0x8b];

/// What to call a path in a message.
pub fn display_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() }
}

pub fn check_size(bytes: usize) -> Result<()> {
    ensure!(bytes <= MAX_BYTES, "larger than the limit of {} MiB; split it", MAX_BYTES >> 20);
    Ok(())
}

/// Reads a file, or standard input for `-`.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let bytes = if path == Path::new("-") {
        read_all(io::stdin(), 0)?
    } else {
        let file = File::open(path)?;
        let size = usize::try_from(file.metadata()?.len())?;
        read_all(file, size)?
    };
    unpack(bytes)
}

pub fn unpack(bytes: Vec<u8>) -> Result<Vec<u8>> {
    if !bytes.starts_with(&GZIP) {
        return Ok(bytes);
    }
    read_all(MultiGzDecoder::new(&bytes[..]), 0).context("cannot unpack it as gzip")
}

fn read_all(source: impl Read, expected: usize) -> Result<Vec<u8>> {
    check_size(expected)?;
    let (mut bytes, mut source) = (Vec::with_capacity(expected), source.take(MAX_BYTES as u64));
    source.read_to_end(&mut bytes)?;
    check_size(bytes.len() + source.into_inner().read(&mut [0])?)?;
    bytes.shrink_to_fit();
    Ok(bytes)
}

/// Names the formats that people mistake for text.
pub fn refuse_binary(bytes: &[u8]) -> Result<()> {
    match bytes {
        [b'P', b'K', 3, 4, ..] => bail!("this is a spreadsheet or an archive, not text"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            bail!("this is an old or locked Office file; save it as xlsx or CSV, with no password")
        }
        [0x1f, 0x8b, ..] | [0xfd, b'7', b'z', b'X', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            bail!("this is compressed; unpack it first")
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            bail!("this is UTF-32; save it as UTF-8")
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_past_the_limit_is_refused_unread() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(MAX_BYTES as u64 + 1).unwrap();
        assert!(read(file.path()).unwrap_err().to_string().contains("limit of 256 MiB"));
    }
}
