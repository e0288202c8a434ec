//! Finds a table's header, and with it the separator.

use anyhow::{Result, bail};

use super::cells::Splitter;
use super::heading::{Match, candidates};
use super::names::key;
use crate::output::excerpt;

pub const MAX_LINES_ABOVE: usize = 100;
/// Far more than the limit of columns can fill.
const MAX_HEADER_BYTES: usize = 1 << 20;
const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];

pub struct Header {
    pub headings: Vec<String>,
    pub keys: Vec<String>,
    pub separator: char,
    /// Counted from 1.
    pub line: usize,
    /// Where the line after it starts.
    pub end: usize,
}

impl Header {
    /// The first line with all of `required`. Titles and remarks can hold the same words, so a
    /// line with our own names and a real separator goes before one without.
    pub fn find(content: &str, required: &[&str]) -> Result<Self> {
        let (mut best, mut end) = (None, 0);
        for (line, text) in (1..).zip(content.split_inclusive('\n').take(MAX_LINES_ABOVE + 1)) {
            end += text.len();
            if text.len() > MAX_HEADER_BYTES {
                bail!("line {line} is longer than the limit of {} MiB", MAX_HEADER_BYTES >> 20);
            }
            for separator in SEPARATORS {
                let headings = match split(text, separator) {
                    Ok(headings) => headings,
                    Err(error) if separator != ' ' && !text.contains('"') => {
                        bail!("line {line} has {error}")
                    }
                    Err(_) => continue,
                };
                let keys: Vec<_> = headings.iter().map(|heading| key(heading)).collect();
                let fit =
                    |name: &&str| candidates(&keys, name, required).first().map(|found| found.by);
                let fits: Vec<_> = required.iter().map(fit).collect();
                let missing: Vec<_> = required
                    .iter()
                    .zip(&fits)
                    .filter(|(_, fit)| fit.is_none())
                    .map(|(name, _)| *name)
                    .collect();
                let by_other_names = fits.iter().any(|&fit| fit > Some(Match::Name));
                let rank = (missing.len(), separator == ' ', by_other_names, text.starts_with('#'));
                let header = Self { headings, keys, separator, line, end };
                if rank == (0, false, false, false) {
                    return Ok(header);
                } else if best.as_ref().is_none_or(|(best, _, _)| rank < *best) {
                    best = Some((rank, missing, header));
                }
            }
        }
        let needed = required.join(",");
        match best.filter(|_| !content.trim().is_empty()) {
            None => bail!("the file is empty; it needs the header {needed}"),
            Some((_, missing, header)) => match missing[..] {
                [] => Ok(header),
                [first, ..] => bail!(
                    "no column `{}`; the header needs {needed}, and line {} has `{}`. \
                     If it is there under another name, give --column {first}=NAME",
                    missing.join("`, `"),
                    header.line,
                    excerpt(&header.headings.join(",").replace('\t', ","))
                ),
            },
        }
    }
}

fn split(line: &str, separator: char) -> Result<Vec<String>> {
    let (mut cells, mut headings) = (Vec::new(), Vec::<String>::new());
    Splitter::new(line.trim_start_matches('#'), separator).record(&mut cells)?;
    for cell in cells {
        match headings.last_mut() {
            Some(last) if separator == ' ' && cell.starts_with(['(', '[']) => {
                *last += &format!(" {cell}")
            }
            _ => headings.push(cell.into()),
        }
    }
    Ok(headings)
}
