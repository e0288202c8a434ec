//! A table's cells as text, in one compact copy.

use std::borrow::Cow;
use std::fmt::Display;

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail, ensure};

use super::cells::{Splitter, UNCLOSED};
use super::header::Header;
use super::heading::candidates;
use super::names::{key, normalised};
use super::text::Text;
use crate::output;

/// With the limit on bytes, this keeps a command that holds 24 bytes a row under 1 GB.
const MAX_ROWS: usize = 25_000_000;
const ROWS_TO_SHOW_A_WIDTH: usize = 5;
/// Decoding and normalising take these two out of any text, so no cell holds them.
const CELL_END: char = '\0';
const ROW_END: char = '\r';
const PLACEHOLDERS: [&str; 9] =
    ["", "-", "\u{2013}", "\u{2014}", "na", "n/a", "#n/a", "null", "none"];

const NAME_COLUMNS: [&str; 4] = ["node", "src", "dst", "tag"];

/// Whether a cell stands for nothing. `Na` is a name.
pub fn is_placeholder(cell: &str) -> bool {
    cell != "Na" && PLACEHOLDERS.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// What a workbook's formula is read as if no program has worked it out.
pub const UNCALCULATED: &str = "#UNCALCULATED!";

/// Whether a cell starts with a spreadsheet's error, such as `#REF!` or `#NAME?`.
pub fn is_error(cell: &str) -> bool {
    let Some(rest) = cell.strip_prefix('#') else { return false };
    // `cell` may be all the rest of a file, so only the word is looked at.
    let after = rest.trim_start_matches(|c: char| c.is_ascii_uppercase() || matches!(c, '/' | '0'));
    rest.len() - after.len() >= 3 && after.starts_with(['!', '?'])
}

pub struct Grid {
    pub name: String,
    pub required: Vec<&'static str>,
    pub header: Header,
    pub row_count: usize,
    is_quiet: bool,
    /// A workbook's numbers have a decimal point, whatever its language.
    pub is_workbook: bool,
    /// The lines and columns of a workbook's cells that are text such as `1.250`, and not numbers.
    pub text_numbers: BTreeSet<(usize, usize)>,
    /// The cells without quotes or padding. A line that holds no row is an empty row here.
    body: String,
}

#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub line: usize,
    cells: &'a str,
}

impl<'a> Record<'a> {
    pub fn cell(&self, index: usize) -> &'a str {
        self.cells().nth(index).unwrap_or_default()
    }

    pub fn cells(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        // A pattern of one character would search by `memchr`, which costs more than a short cell.
        self.cells.split([CELL_END])
    }
}

/// Lines that were all treated in one way, to be told of once.
#[derive(Default)]
struct Tally(Option<(usize, usize)>);

impl Tally {
    fn add(&mut self, line: usize) {
        self.0.get_or_insert((line, 0)).1 += 1;
    }

    fn tell(&self, grid: &Grid, what: &str) {
        match self.0 {
            Some((line, 1)) => grid.warn_at(line, what),
            Some((line, count)) => grid.warn_at(line, format_args!("{what} ({count} such lines)")),
            None => {}
        }
    }
}

impl Grid {
    /// For a stream's header and some later rows, `part` is their first line, and whether the user
    /// has been told already how the columns are read.
    pub fn parse(
        Text { name, content }: Text,
        required: &[&'static str],
        part: Option<(usize, bool)>,
    ) -> Result<Self> {
        let content = normalised(content);
        let header = Header::find(&content, required).context(name.clone())?;
        let mut grid = Self {
            name,
            required: required.to_vec(),
            body: String::with_capacity(content.len() - header.end + 1),
            header,
            row_count: 0,
            is_workbook: false,
            text_numbers: BTreeSet::new(),
            is_quiet: part.is_some_and(|(_, was_told)| was_told),
        };
        grid.warn_of_rows_above(&content);
        grid.header.line = part.map_or(grid.header.line, |(line, _)| line - 1);
        grid.fill(&content[grid.header.end..])?;
        if !content.ends_with('\n') {
            grid.warn_of_a_cut();
        }
        Ok(grid)
    }

    /// People leave the last line without an end too, so it takes a number that is also too short.
    fn warn_of_a_cut(&self) {
        let mut ends = self.records().map(|row| (row.line, row.cells().last().unwrap_or_default()));
        let Some(mut last) = ends.next() else { return };
        let mut shortest = usize::MAX;
        for end in ends {
            shortest = shortest.min(std::mem::replace(&mut last, end).1.len());
        }
        let (line, cell) = last;
        let is_number = cell.bytes().all(|byte| byte.is_ascii_digit() || b"-.,".contains(&byte));
        if self.row_count > ROWS_TO_SHOW_A_WIDTH && is_number && cell.len() < shortest {
            self.warn_at(
                line,
                format_args!("the file may be cut short: this line has no end, and `{cell}` is shorter than the cells above it"),
            );
        }
    }

    /// Sorting a sheet can put its header among the rows.
    fn warn_of_rows_above(&self, content: &str) {
        let mut above = Tally::default();
        for (line, text) in (1..self.header.line).zip(content.lines()) {
            if self.looks_like_a_row(text) && !text.starts_with('#') {
                above.add(line);
            }
        }
        above.tell(self, "this looks like a row, but is above the header and was skipped");
    }

    fn looks_like_a_row(&self, line: &str) -> bool {
        let mut cells = Vec::new();
        let is_number = |cell: &Cow<str>| {
            cell.trim_start_matches(['#', '-', '\u{2212}']).starts_with(char::is_numeric)
        };
        Splitter::new(line, self.header.separator).record(&mut cells).is_ok()
            && (self.required.len().max(self.header.keys.len() / 2 + 1)..=self.header.keys.len())
                .contains(&cells.len())
            && cells.iter().filter(|cell| !cell.is_empty()).count() > 1
            && cells.iter().any(is_number)
    }

    /// `#1` is a name, where the first column can hold one and the line has a row's cells.
    fn is_remark(&self, text: &str) -> bool {
        let Some(rest) = text.strip_prefix('#') else { return false };
        let starts_with_names = || {
            NAME_COLUMNS.iter().any(|name| candidates(&self.header.keys[..1], name, &[]).len() == 1)
        };
        let is_numbered = rest.starts_with(|c: char| c.is_ascii_digit())
            && starts_with_names()
            && self.looks_like_a_row(text.lines().next().unwrap_or(text));
        !is_numbered && !is_error(text) && !rest.starts_with("N/A")
    }

    fn fill(&mut self, text: &str) -> Result<()> {
        let (mut splitter, mut cells) = (Splitter::new(text, self.header.separator), Vec::new());
        let [mut commented, mut numbered, mut short, mut running_on] =
            [(); 4].map(|()| Tally::default());
        let headed = self.header.keys.iter().rposition(|key| !key.is_empty());
        let headed = headed.map_or(0, |last| last + 1);
        let mut line = self.header.line + 1;
        while !splitter.rest().is_empty() {
            let before = splitter.rest();
            let start = before.trim_start_matches(' ');
            if self.is_remark(start) {
                if self.looks_like_a_row(splitter.line()) {
                    commented.add(line);
                }
                cells.clear();
            } else {
                splitter.record(&mut cells).with_context(|| self.at(line))?;
                if start.starts_with('#') && !is_error(start) {
                    numbered.add(line);
                }
            }
            let source = before[..before.len() - splitter.rest().len()].trim_end_matches('\n');
            let breaks = source.bytes().filter(|&byte| byte == b'\n').count();
            let mut breaks_kept = 0;
            if self.is_row(&cells, source).with_context(|| self.at(line))? {
                if cells.len() < headed {
                    short.add(line);
                }
                let start = self.body.len();
                self.push(&cells).with_context(|| self.name.clone())?;
                if breaks > 0 {
                    running_on.add(line);
                    breaks_kept = self.body[start..].matches('\n').count();
                }
            }
            self.body.extend(std::iter::repeat_n(ROW_END, 1 + breaks - breaks_kept));
            line += 1 + breaks;
        }
        commented.tell(
            self,
            "skipped as a remark; if the name starts with #, put double quotes round it",
        );
        numbered
            .tell(self, "read as a row, though it starts with #; a remark has a space after that");
        short.tell(self, "fewer cells than headings, so the last ones are taken as empty");
        running_on.tell(self, "a quoted cell runs on to the next line");
        Ok(())
    }

    fn is_row(&self, cells: &[Cow<str>], source: &str) -> Result<bool> {
        let Header { keys, separator, .. } = &self.header;
        let (count, width) = (cells.len(), keys.len());
        // Two stray quotes, such as ditto marks, close each other and swallow the rows between.
        let holds_a_row =
            |cell: &Cow<str>| count < width || cell.matches(*separator).count() + 1 >= width;
        let lines_fit = || source.lines().all(|line| line.matches(*separator).count() < width);
        ensure!(
            !(source.contains('\n')
                && cells.iter().any(holds_a_row)
                && (count < width || lines_fit())),
            UNCLOSED
        );
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        if filled == 0 || (filled == 1 && cells[0].starts_with('#') && !is_error(&cells[0])) {
            return Ok(false);
        }
        let could_be_heading = |cell: &str, heading: &str| {
            cell.starts_with(char::is_numeric) == heading.starts_with(char::is_numeric)
                && key(cell) == heading
        };
        if count == width && cells.iter().zip(keys).all(|(cell, key)| could_be_heading(cell, key)) {
            return Ok(false);
        } else if cells.iter().skip(width).any(|cell| !cell.is_empty()) {
            bail!(
                "{count} cells under {width} headings; put quotes round a cell that holds the separator"
            );
        } else if *separator == ' ' && count < width {
            bail!(
                "{count} cells under {width} headings; with spaces between cells, write - for an empty one"
            );
        }
        Ok(true)
    }

    fn push(&mut self, cells: &[Cow<str>]) -> Result<()> {
        self.row_count += 1;
        ensure!(self.row_count <= MAX_ROWS, "more than the limit of {MAX_ROWS} rows; split it");
        for cell in cells {
            self.body.push_str(cell);
            self.body.push(CELL_END);
        }
        self.body.pop();
        Ok(())
    }

    pub fn at(&self, line: usize) -> String {
        format!("{}, line {line}", self.name)
    }

    pub fn warn_at(&self, line: usize, what: impl Display) {
        output::message(format_args!("warning: {}: {what}", self.at(line)));
    }

    pub fn note(&self, what: impl Display) {
        if !self.is_quiet {
            output::message(format_args!("note: {}: {what}", self.name));
        }
    }

    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        let mut next_line = self.header.line + 1;
        self.body.split(ROW_END).filter_map(move |cells| {
            let line = next_line;
            next_line += 1 + cells.bytes().filter(|&byte| byte == b'\n').count();
            (!cells.is_empty()).then_some(Record { line, cells })
        })
    }
}
