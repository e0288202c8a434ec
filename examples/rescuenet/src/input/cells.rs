//! Splits text into rows of cells. CSV parsers forgive an unclosed quote, which swallows rows.

use std::borrow::Cow;

use anyhow::{Result, bail, ensure};

const MAX_COLUMNS: usize = 4096;
pub const UNCLOSED: &str = "a quote is opened and not closed";

/// A separator of `' '` is any run of spaces and tabs.
pub struct Splitter<'a> {
    rest: &'a str,
    separator: char,
}

impl<'a> Splitter<'a> {
    pub fn new(text: &'a str, separator: char) -> Self {
        Self { rest: text, separator }
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    /// Passes a line, whatever quotes it has.
    pub fn line(&mut self) -> &'a str {
        let (line, rest) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
        self.rest = rest;
        line
    }

    /// Replaces `cells` with the next row's, trimmed.
    pub fn record(&mut self, cells: &mut Vec<Cow<'a, str>>) -> Result<()> {
        cells.clear();
        loop {
            self.skip_padding();
            if self.separator != ' ' || !(self.rest.is_empty() || self.rest.starts_with('\n')) {
                ensure!(cells.len() < MAX_COLUMNS, "more than the limit of {MAX_COLUMNS} columns");
                cells.push(self.cell()?);
            }
            let mut characters = self.rest.chars();
            let ending = characters.next();
            self.rest = characters.as_str();
            if ending.is_none_or(|ending| ending == '\n') {
                return Ok(());
            }
        }
    }

    fn skip_padding(&mut self) {
        let tabs_pad = self.separator != '\t';
        self.rest = self.rest.trim_start_matches(|c| c == ' ' || (c == '\t' && tabs_pad));
    }

    fn unquoted(&mut self) -> &'a str {
        let separator = self.separator as u8;
        let ends = |byte| byte == separator || byte == b'\n' || (separator, byte) == (b' ', b'\t');
        let (cell, rest) =
            self.rest.split_at(self.rest.bytes().position(ends).unwrap_or(self.rest.len()));
        self.rest = rest;
        cell
    }

    fn cell(&mut self) -> Result<Cow<'a, str>> {
        let Some(inside) = self.rest.strip_prefix('"') else {
            return Ok(self.unquoted().trim().into());
        };
        let mut end = 0;
        loop {
            let Some(next) = inside[end..].find('"') else { bail!(UNCLOSED) };
            end += next;
            if !inside[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        self.rest = &inside[end + 1..];
        let (quoted, after) = (&inside[..end], self.unquoted().trim_end());
        // What closed it was the opening quote of a later row.
        ensure!(after.is_empty() || !quoted.contains('\n'), UNCLOSED);
        if after.is_empty() && !quoted.contains('"') {
            return Ok(quoted.trim().into());
        }
        Ok((quoted.replace("\"\"", "\"") + after).trim().to_owned().into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_those_of_rfc_4180_and_of_aligned_logs() {
        for (text, separator, expected) in [
            ("a, \"b,\"\"c\"\"\" ,,\"d\ne\"\nnext", ',', &["a", "b,\"c\"", "", "d\ne"][..]),
            ("2\" hose,\"Big\" Jo,", ',', &["2\" hose", "Big Jo", ""]),
            ("\ta \t\t\"b\"", '\t', &["", "a", "", "b"]),
            ("  1.5 \t\"a b\"  -71 \nnext", ' ', &["1.5", "a b", "-71"]),
        ] {
            let mut cells = Vec::new();
            Splitter::new(text, separator).record(&mut cells).unwrap();
            assert_eq!(cells, expected);
        }
    }
}
