//! The one table reader.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::fmt::Display;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::bytes::{self, display_name};
use super::cells::{Splitter, UNCLOSED};
use super::header::Header;
use super::heading::{self, Match, key};
use super::names::normalised;
use super::options::Options;
use super::row::{CELL_END, ROW_END, Row};
use super::survey::Survey;
use super::text::Text;
use super::unit::{Quantity, Unit};
use super::workbook;
use crate::output::{self, excerpt};

/// With the limit on bytes, this keeps a command that holds 24 bytes a row under 1 GB.
const MAX_ROWS: usize = 25_000_000;

/// A table whose columns are found by name. Look them all up before asking for the rows.
pub struct Table {
    name: String,
    required: Vec<&'static str>,
    pub(super) header: Header,
    /// The cells without quotes or padding. A line that holds no row is an empty row here.
    body: String,
    row_count: usize,
    /// A workbook's numbers have a decimal point, whatever its language.
    pub(super) is_workbook: bool,
    pub(super) wanted: RefCell<Vec<Column>>,
    survey: OnceCell<Survey>,
}

/// A column of a [`Table`]. Its numbers come in the unit that ends our name for it.
#[derive(Clone, Copy)]
pub struct Column {
    pub(super) index: usize,
    pub(super) name: &'static str,
    pub(super) quantity: Quantity,
    pub(super) by: Match,
    /// The unit that its heading or `--unit` gives.
    pub(super) unit: Option<Unit>,
}

/// Lines that were all treated in one way, to be told of once.
#[derive(Default)]
struct Tally(Option<(usize, usize)>);

impl Tally {
    fn add(&mut self, line: usize) {
        self.0.get_or_insert((line, 0)).1 += 1;
    }

    fn tell(&self, table: &Table, what: &str) {
        match self.0 {
            Some((line, 1)) => table.warn_at(line, what),
            Some((line, count)) => table.warn_at(line, format_args!("{what} ({count} such lines)")),
            None => {}
        }
    }
}

impl Table {
    /// Reads text or a workbook, or standard input for `-`. Its header has all of `required`.
    pub fn read(path: &Path, required: &[&'static str]) -> Result<Self> {
        let name = display_name(path);
        let bytes = bytes::read(path).context(name.clone())?;
        if !workbook::is_workbook(&bytes) {
            return Self::parse(Text::from_bytes(name, bytes)?, required);
        }
        let sheet = workbook::sheet_as_text(&name, bytes, required).context(name)?;
        Ok(Self { is_workbook: true, ..Self::parse(sheet, required)? })
    }

    pub fn parse(Text { name, content }: Text, required: &[&'static str]) -> Result<Self> {
        let content = normalised(content);
        let header = Header::find(&content, required).context(name.clone())?;
        let mut table = Self {
            name,
            required: required.to_vec(),
            body: String::with_capacity(content.len() - header.end + 1),
            header,
            row_count: 0,
            is_workbook: false,
            wanted: RefCell::default(),
            survey: OnceCell::new(),
        };
        table.warn_of_rows_above(&content);
        table.fill(&content[table.header.end..])?;
        Ok(table)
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
        let has_number = |cells: &[Cow<str>]| {
            cells
                .iter()
                .any(|cell| cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic))
        };
        Splitter::new(line, self.header.separator).record(&mut cells).is_ok()
            && (self.required.len()..=self.header.keys.len()).contains(&cells.len())
            && cells.iter().filter(|cell| !cell.is_empty()).count() > 1
            && has_number(&cells)
    }

    fn fill(&mut self, text: &str) -> Result<()> {
        let (mut splitter, mut cells) = (Splitter::new(text, self.header.separator), Vec::new());
        let [mut commented, mut short, mut running_on] = [(); 3].map(|()| Tally::default());
        let mut line = self.header.line + 1;
        while !splitter.rest().is_empty() {
            let before = splitter.rest();
            let start = before.trim_start_matches(' ');
            if start.starts_with('#') && !start.starts_with("#N/A") {
                if self.looks_like_a_row(splitter.line()) {
                    commented.add(line);
                }
                cells.clear();
            } else {
                splitter.record(&mut cells).with_context(|| self.at(line))?;
            }
            let source = before[..before.len() - splitter.rest().len()].trim_end_matches('\n');
            let breaks = source.bytes().filter(|&byte| byte == b'\n').count();
            let mut breaks_kept = 0;
            if self.is_row(&cells, source).with_context(|| self.at(line))? {
                if cells.len()
                    < self
                        .header
                        .keys
                        .iter()
                        .rposition(|key| !key.is_empty())
                        .map_or(0, |last| last + 1)
                {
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
        short.tell(self, "fewer cells than headings, so the last ones are taken as empty");
        running_on.tell(self, "a quoted cell runs on to the next line");
        Ok(())
    }

    fn is_row(&self, cells: &[Cow<str>], source: &str) -> Result<bool> {
        let Header { keys, separator, .. } = &self.header;
        let (count, width) = (cells.len(), keys.len());
        // Two stray quotes, such as ditto marks, close each other and swallow the rows between.
        let is_whole = |line: &str| line.matches(*separator).count() + 1 >= width;
        ensure!(
            !source.lines().skip(1).any(is_whole) && (count >= width || !source.contains('\n')),
            UNCLOSED
        );
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        if filled == 0 || (filled == 1 && cells[0].starts_with('#')) {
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

    /// What to call the file in a message.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn at(&self, line: usize) -> String {
        format!("{}, line {line}", self.name)
    }

    pub(super) fn warn_at(&self, line: usize, what: impl Display) {
        output::message(format_args!("warning: {}: {what}", self.at(line)));
    }

    pub(super) fn note(&self, what: impl Display) {
        output::message(format_args!("note: {}: {what}", self.name));
    }

    pub fn column(&self, name: &'static str) -> Result<Column> {
        self.optional_column(name)?.with_context(|| {
            format!(
                "{}: no column `{name}`; if it has another name, give --column {name}=NAME",
                self.name
            )
        })
    }

    pub fn optional_column(&self, name: &'static str) -> Result<Option<Column>> {
        let mut wanted = self.wanted.borrow_mut();
        if let Some(&known) = wanted.iter().find(|column| column.name == name) {
            return Ok(Some(known));
        }
        let found = heading::candidates(&self.header.keys, name, &self.required);
        let heading = |index: usize| excerpt(&self.header.headings[index]);
        let found = match &found[..] {
            [] => return Ok(None),
            [only] => only,
            [first, ..] if first.by <= Match::Name => {
                bail!("{}: two columns are named `{}`; remove one", self.name, heading(first.index))
            }
            [first, second, ..] => bail!(
                "{}: `{}` and `{}` could both be {name}; choose with --column {name}=NAME",
                self.name,
                heading(first.index),
                heading(second.index)
            ),
        };
        let ((quantity, _), options) = (Quantity::of(name), Options::get());
        let mut unit = found.unit;
        for pair in
            options.columns(name).filter(|pair| key(&pair.value) == self.header.keys[found.index])
        {
            pair.mark_used();
            unit = unit.or(heading::trailing_unit(&self.header.headings[found.index], quantity));
        }
        if let Some(pair) = options.unit(name) {
            pair.mark_used();
            let known: Vec<_> = quantity.units().iter().map(|unit| unit.symbol()).collect();
            let unknown =
                || format!("--unit {name}={}: its units are [{}]", pair.value, known.join(", "));
            unit = Some(quantity.unit(&pair.value).with_context(unknown)?);
        }
        let column = Column { index: found.index, name, quantity, by: found.by, unit };
        wanted.push(column);
        Ok(Some(column))
    }

    pub(super) fn is_required(&self, column: Column) -> bool {
        self.required.contains(&column.name)
    }

    pub fn row_count(&self) -> usize {
        self.row_count
    }

    /// The rows in the file's order, which need not be the order of their times.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.survey();
        self.unsurveyed_rows()
    }

    pub(super) fn survey(&self) -> &Survey {
        self.survey.get_or_init(|| Survey::new(self))
    }

    /// Rows whose text can be read, but not yet their numbers.
    pub(super) fn unsurveyed_rows(&self) -> impl Iterator<Item = Row<'_>> {
        let mut next_line = self.header.line + 1;
        self.body.split(ROW_END).filter_map(move |cells| {
            let line = next_line;
            next_line += 1 + cells.bytes().filter(|&byte| byte == b'\n').count();
            (!cells.is_empty()).then_some(Row { table: self, line, cells })
        })
    }
}
