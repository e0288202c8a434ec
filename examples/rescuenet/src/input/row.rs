//! Reading a row's cells.

use std::fmt::Display;

use anyhow::{Error, Result, anyhow};

use super::column::Column;
use super::grid::{Grid, Record, UNCALCULATED, is_error, is_placeholder};
use super::survey::Survey;
use super::{number, time};
use crate::output::excerpt;

/// A row of a table. Its errors name the file, the line and the cause.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub(super) grid: &'a Grid,
    pub(super) survey: &'a Survey,
    pub(super) record: Record<'a>,
}

impl<'a> Row<'a> {
    pub fn line(&self) -> usize {
        self.record.line
    }

    pub fn error(&self, cause: impl Display) -> Error {
        anyhow!("{}: {cause}", self.grid.at(self.record.line))
    }

    fn bad_cell(&self, column: Column, cause: &str) -> Error {
        self.error(format_args!("{} `{}` {cause}", column.name, excerpt(self.cell(column))))
    }

    fn cell(&self, column: Column) -> &'a str {
        self.record.cell(column.index)
    }

    pub fn text(&self, column: Column) -> Result<&'a str> {
        match self.cell(column) {
            "" => Err(self.error(format_args!("{} is empty", column.name))),
            UNCALCULATED => Err(self.error(format_args!("{} is a formula with no saved value; open the workbook in a spreadsheet and save it", column.name))),
            cell if is_error(cell) => Err(self.bad_cell(column, "is a spreadsheet's error")),
            cell => Ok(cell),
        }
    }

    /// `None` for an absent column, an empty cell or a placeholder such as `N/A`.
    pub fn optional_text(&self, column: Option<Column>) -> Option<&'a str> {
        column.map(|column| self.cell(column)).filter(|cell| !is_placeholder(cell))
    }

    /// A finite number in the column's unit. A cell may name its own, as `120 cm` and `85%` do.
    pub fn number(&self, column: Column) -> Result<f64> {
        let survey = self.survey;
        let (text, sign) = number::without_hemisphere(self.text(column)?, column.name);
        let (digits, own_unit) = column.quantity.split(text);
        let is_text = self.grid.text_numbers.contains(&(self.record.line, column.index));
        let marks = if is_text { survey.marks_in_text } else { survey.marks };
        let value =
            sign * number::parse(digits, marks).map_err(|cause| self.bad_cell(column, cause))?;
        if own_unit.is_none() && value != 0.0 && survey.may_hold_shares(column) {
            let flag = format!("--unit {}=", column.name);
            return Err(self.bad_cell(
                column,
                &format!("could be a percentage or a ratio; give {flag}% or {flag}ratio"),
            ));
        }
        let value = own_unit.or(survey.unit(column)).map_or(value, |unit| unit.convert(value));
        if value.is_finite() { Ok(value) } else { Err(self.bad_cell(column, "is out of range")) }
    }

    /// As [`Row::optional_text`], for a number.
    pub fn optional_number(&self, column: Option<Column>) -> Result<Option<f64>> {
        self.present(column).map(|column| self.number(column)).transpose()
    }

    /// A signal strength, if there is one. Loggers and phones write 0 for none.
    pub fn strength_dbm(&self, column: Option<Column>) -> Result<Option<f64>> {
        Ok(self.optional_number(column)?.filter(|&dbm| dbm != 0.0))
    }

    /// As [`Row::optional_text`], for a whole number that fits `T`.
    pub fn optional_integer<T: TryFrom<i64>>(&self, column: Option<Column>) -> Result<Option<T>> {
        self.present(column).map(|column| self.integer(column)).transpose()
    }

    pub fn integer<T: TryFrom<i64>>(&self, column: Column) -> Result<T> {
        let value = self.number(column)?;
        if value.fract() != 0.0 {
            return Err(self.bad_cell(column, "is not a whole number"));
        }
        let exact = (value.abs() < 2f64.powi(53)).then(|| T::try_from(value as i64).ok()).flatten();
        exact.ok_or_else(|| self.bad_cell(column, "is out of range"))
    }

    /// Seconds as a number, `h:mm:ss` since the first midnight, or a date since 1970.
    pub fn seconds(&self, column: Column) -> Result<f64> {
        let (cell, timeline) = (self.text(column)?, self.survey.timeline(column));
        if timeline.is_some_and(|timeline| timeline.stray_line == Some(self.record.line)) {
            return Err(self.bad_cell(
                column,
                "does not fit the other rows: it is another kind of time, or needs a date",
            ));
        }
        let moment =
            |cell: &str| time::parse_iso(cell).map(Ok).or_else(|| timeline?.orders.parse(cell));
        if let Some(index) = self.survey.date(column)
            && let Some(clock_s) = time::parse_clock(cell).or_else(|| time::parse_time_of_day(cell))
        {
            let date = self.record.cell(index);
            let unread = |cause| self.error(format_args!("date `{}` {cause}", excerpt(date)));
            let midnight_s = moment(date).unwrap_or(Err("is not like 2024-02-01"));
            return Ok(clock_s + midnight_s.map_err(unread)?);
        }
        if let Some(clock_s) = time::parse_clock(cell) {
            return Ok(
                clock_s + timeline.map_or(0.0, |timeline| timeline.midnight_s(self.record.line))
            );
        }
        match moment(cell) {
            Some(seconds) => seconds.map_err(|cause| self.bad_cell(column, cause)),
            None if cell.contains([':', '/']) => Err(self.bad_cell(
                column,
                "is neither seconds nor an ISO 8601 time like 2024-02-01T10:00:00Z",
            )),
            None => self.number(column),
        }
    }

    fn present(&self, column: Option<Column>) -> Option<Column> {
        column.filter(|_| self.optional_text(column).is_some())
    }
}
