//! The one table reader.

use std::cell::{OnceCell, RefCell};
use std::path::Path;

use anyhow::{Context, Result};

use super::bytes::{self, display_name};
use super::column::Column;
use super::grid::Grid;
use super::heading::Match;
use super::row::Row;
use super::survey::Survey;
use super::text::Text;
use super::workbook;

/// A table whose columns are found by name. Look them all up before asking for the rows.
pub struct Table {
    pub(super) grid: Grid,
    wanted: RefCell<Vec<Column>>,
    survey: OnceCell<Survey>,
}

impl Table {
    /// Reads text or a workbook, or standard input for `-`. Its header has all of `required`.
    pub fn read(path: &Path, required: &[&'static str]) -> Result<Self> {
        let name = display_name(path);
        let bytes = bytes::read(path).context(name.clone())?;
        Self::from_bytes(name, bytes, required)
    }

    pub(super) fn from_bytes(
        name: String,
        bytes: Vec<u8>,
        required: &[&'static str],
    ) -> Result<Self> {
        if !workbook::is_workbook(&bytes) {
            return Self::parse(Text::from_bytes(name, bytes)?, required);
        }
        let (sheet, text_numbers) =
            workbook::sheet_as_text(&name, bytes, required).context(name)?;
        let mut table = Self::parse(sheet, required)?;
        table.grid.is_workbook = true;
        table.grid.text_numbers = text_numbers;
        Ok(table)
    }

    pub fn parse(text: Text, required: &[&'static str]) -> Result<Self> {
        Self::parse_from(text, required, None)
    }

    pub(super) fn parse_from(
        text: Text,
        required: &[&'static str],
        part: Option<(usize, bool)>,
    ) -> Result<Self> {
        Ok(Self {
            grid: Grid::parse(text, required, part)?,
            wanted: RefCell::default(),
            survey: OnceCell::new(),
        })
    }

    /// What to call the file in a message.
    pub fn name(&self) -> &str {
        &self.grid.name
    }

    pub fn column(&self, name: &'static str) -> Result<Column> {
        self.optional_column(name)?.with_context(|| {
            format!(
                "{}: no column `{name}`; if it has another name, give --column {name}=NAME",
                self.name()
            )
        })
    }

    pub fn optional_column(&self, name: &'static str) -> Result<Option<Column>> {
        let (column, mut wanted) = (Column::find(&self.grid, name)?, self.wanted.borrow_mut());
        if wanted.iter().all(|known| known.name != name) {
            wanted.extend(column);
        }
        Ok(column)
    }

    /// Finds a column without taking it into use.
    pub(super) fn peek(&self, name: &'static str) -> Result<Option<Column>> {
        Column::find(&self.grid, name)
    }

    /// Of two columns that may stand for each other, one under a mere synonym gives way to one under
    /// our own name.
    pub fn alternatives(&self, names: [&'static str; 2]) -> Result<[Option<Column>; 2]> {
        let is_synonym = |name| {
            Ok::<_, anyhow::Error>(self.peek(name)?.map(|column| column.by == Match::Synonym))
        };
        let [first, second] = [is_synonym(names[0])?, is_synonym(names[1])?];
        let take =
            |name, gives_way: bool| if gives_way { Ok(None) } else { self.optional_column(name) };
        Ok([
            take(names[0], (first, second) == (Some(true), Some(false)))?,
            take(names[1], (second, first) == (Some(true), Some(false)))?,
        ])
    }

    pub fn row_count(&self) -> usize {
        self.grid.row_count
    }

    /// The rows in the file's order, which need not be the order of their times.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let survey = self.survey.get_or_init(|| Survey::new(&self.grid, &self.wanted.borrow()));
        self.grid.records().map(move |record| Row { grid: &self.grid, survey, record })
    }
}
