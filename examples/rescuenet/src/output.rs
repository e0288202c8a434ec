//! Results go to standard output and messages to standard error.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::io::{self, Write};

use anyhow::Result;

/// Standard output was closed by its reader, as `head` does. It ends a command without an error.
#[derive(Debug)]
pub struct ReaderLeft;

impl Display for ReaderLeft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("standard output was closed")
    }
}

impl std::error::Error for ReaderLeft {}

/// Classifies a failed write to standard output. A broken socket must not come through here.
pub fn stdout_error(error: io::Error) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => ReaderLeft.into(),
        _ => anyhow::Error::new(error).context("cannot write to standard output"),
    }
}

/// Writes a line to standard error.
pub fn message(text: impl Display) {
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "{text}");
}

/// Writes a line to standard output.
pub fn line(text: impl Display) -> Result<()> {
    writeln!(io::stdout(), "{text}").map_err(stdout_error)
}

/// Writes a value to standard output as JSON.
pub fn json(value: &impl serde::Serialize) -> Result<()> {
    line(serde_json::to_string_pretty(value)?)
}

/// Writes rows to standard output in columns aligned for a terminal.
pub fn aligned(rows: &[Vec<String>]) -> Result<()> {
    let rows: Vec<Vec<_>> =
        rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in &rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().max(*width);
        }
    }
    rows.iter().try_for_each(|row| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  "));
        line(cells.collect::<String>().trim_end())
    })
}

/// Replaces control characters, which a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// The start of a user's text, fit for a message.
pub fn excerpt(text: &str) -> String {
    const MAX_CHARACTERS: usize = 60;
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

/// CSV on standard output. Call [`Csv::finish`] to learn whether the last rows were written.
pub struct Csv<W: Write = io::Stdout>(csv::Writer<W>);

impl Csv {
    pub fn new(header: &[&str]) -> Result<Self> {
        Self::to(io::stdout(), header)
    }
}

impl<W: Write> Csv<W> {
    pub fn to(out: W, header: &[&str]) -> Result<Self> {
        let mut csv = Self(csv::Writer::from_writer(out));
        csv.row(header)?;
        Ok(csv)
    }

    pub fn row(&mut self, cells: &[impl AsRef<str>]) -> Result<()> {
        let cells: Vec<_> = cells.iter().map(|cell| inert(cell.as_ref())).collect();
        self.0.write_record(cells.iter().map(|cell| cell.as_bytes())).map_err(|error| {
            match error.into_kind() {
                csv::ErrorKind::Io(error) => stdout_error(error),
                other => anyhow::anyhow!("cannot write a CSV row: {other:?}"),
            }
        })
    }

    pub fn flush(&mut self) -> Result<()> {
        self.0.flush().map_err(stdout_error)
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()
    }
}

/// Puts an apostrophe before a cell that a spreadsheet would run as a formula.
fn inert(cell: &str) -> Cow<'_, str> {
    let formula =
        cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    if formula && !cell.parse().is_ok_and(f64::is_finite) {
        format!("'{cell}").into()
    } else {
        cell.into()
    }
}

/// Writes a figure with the few digits that a reader can use.
pub fn rounded(value: f64) -> String {
    let decimals = match value.abs() {
        size if size >= 1000.0 => 0,
        size if size >= 100.0 => 1,
        size if size >= 1.0 => 2,
        _ => 4,
    };
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_stay_text_and_numbers_stay_numbers() {
        for (cell, written) in [
            ("=1+1", "'=1+1"),
            ("@x", "'@x"),
            ("-71.5", "-71.5"),
            ("-1+2", "'-1+2"),
            ("a=b", "a=b"),
        ] {
            assert_eq!(inert(cell), written);
        }
    }

    #[test]
    fn rounding_keeps_significant_zeros() {
        assert_eq!(
            [100.0, 2000.4, 0.28554, 11.4, 0.0].map(rounded),
            ["100", "2000", "0.2855", "11.4", "0"]
        );
    }
}
