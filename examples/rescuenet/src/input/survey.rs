//! What only a whole column can show, and telling the user how the columns were read.

use std::collections::HashMap;

use super::column::Column;
use super::grid::{Grid, is_error, is_placeholder};
use super::heading::Match;
use super::number::{self, DecimalMarks};
use super::options::{Decimal, Options};
use super::time;
use super::timeline::Timeline;
use super::unit::{PERCENT, Quantity, Unit};
use crate::output::excerpt;

/// Columns of names. Those in one group name the same things.
const NAME_GROUPS: [&[&str]; 4] = [&["node", "src", "dst"], &["tag"], &["party"], &["topology"]];
const MAX_NAMES_COMPARED: usize = 100_000;
const MAX_SHOWN: usize = 10;

pub struct Survey {
    pub marks: DecimalMarks,
    /// For a workbook's numbers that are text.
    pub marks_in_text: DecimalMarks,
    /// The wanted columns, with their units settled.
    columns: Vec<(Column, Option<Timeline>)>,
    /// The column of percentages whose numbers could all be ratios.
    doubtful_shares: Option<usize>,
}

impl Survey {
    pub fn new(grid: &Grid, wanted: &[Column]) -> Self {
        let marks_in_text = decimal_marks(grid, wanted);
        let mut marks = marks_in_text;
        if grid.is_workbook {
            // Its own numbers have a point, whatever its texts have.
            marks.point = true;
            marks.comma |= !marks.stated;
        }
        let wanted: Vec<_> = wanted
            .iter()
            .map(|&column| Column {
                date: column
                    .date
                    .filter(|_| column.name == "time" || has_several_days(grid, column)),
                ..column
            })
            .collect();
        let wanted = &wanted[..];
        let is_doubtful =
            |column: &&Column| column.unit == Some(PERCENT) && holds_shares(grid, **column, marks);
        let doubtful_shares = wanted.iter().find(is_doubtful).map(|column| column.index);
        let is_name =
            |column: &Column| NAME_GROUPS.iter().any(|group| group.contains(&column.name));
        let names: Vec<_> = wanted.iter().copied().filter(is_name).collect();
        let settle = |&column: &Column| {
            let timeline = (column.quantity == Quantity::Time)
                .then(|| Timeline::new(grid, column, &names, marks));
            let unit = match &timeline {
                Some(timeline) => timeline.unit,
                None => column.unit.or(column.quantity.units().first().copied()),
            };
            tell_how_it_is_read(grid, column, unit);
            (Column { unit, ..column }, timeline)
        };
        let columns = wanted.iter().map(settle).collect();
        tell_of_ignored_columns(grid, wanted);
        for group in NAME_GROUPS {
            let columns: Vec<_> =
                wanted.iter().copied().filter(|column| group.contains(&column.name)).collect();
            if !columns.is_empty() {
                warn_of_doubtful_names(grid, &columns);
            }
        }
        warn_of_errors(grid, wanted);
        tell_of_zero_strengths(grid, wanted, marks);
        Self { marks, marks_in_text, columns, doubtful_shares }
    }

    fn find(&self, column: Column) -> Option<&(Column, Option<Timeline>)> {
        self.columns
            .iter()
            .find(|(known, _)| (known.index, known.quantity) == (column.index, column.quantity))
    }

    pub fn unit(&self, column: Column) -> Option<Unit> {
        self.find(column).map_or(column.unit, |(settled, _)| settled.unit)
    }

    pub fn date(&self, column: Column) -> Option<usize> {
        self.find(column)?.0.date
    }

    pub fn may_hold_shares(&self, column: Column) -> bool {
        self.doubtful_shares == Some(column.index)
    }

    pub fn timeline(&self, column: Column) -> Option<&Timeline> {
        self.find(column)?.1.as_ref()
    }
}

/// Only measurements are evidence: a room named `1.1` says nothing about the decimal mark.
fn decimal_marks(grid: &Grid, wanted: &[Column]) -> DecimalMarks {
    if let Some(decimal) = Options::get().decimal {
        return DecimalMarks {
            comma: decimal == Decimal::Comma,
            point: decimal == Decimal::Point,
            stated: true,
        };
    }
    let (mut marks, mut doubtful) = (DecimalMarks::default(), None);
    for row in grid.records() {
        for &column in wanted.iter().filter(|column| column.quantity != Quantity::Other) {
            let (cell, _) = column.quantity.split(row.cell(column.index));
            let is_text =
                cell.contains(',') || grid.text_numbers.contains(&(row.line, column.index));
            if (is_text || !grid.is_workbook) && marks.observe(cell, column.quantity.is_small()) {
                doubtful.get_or_insert((row.line, cell));
            }
        }
    }
    if !marks.comma && !marks.point && grid.header.separator != ',' {
        // Semicolons part the cells where the comma is the decimal mark.
        marks.comma = grid.header.separator == ';';
        if let Some((line, cell)) = doubtful
            && let Ok(value) = number::parse(cell, marks)
        {
            grid.warn_at(
                line,
                format_args!("`{cell}` is read as {value}, not as thousands; --decimal settles it"),
            );
        }
    }
    marks
}

/// In `time_s`, clock times of one day keep counting from its midnight.
fn has_several_days(grid: &Grid, column: Column) -> bool {
    let with_clock =
        grid.records().filter(|row| time::parse_clock(row.cell(column.index)).is_some());
    let mut dates = with_clock.map(|row| column.date.map(|date| row.cell(date)));
    dates.next().is_some_and(|first| dates.any(|date| date != first))
}

fn tell_of_zero_strengths(grid: &Grid, wanted: &[Column], marks: DecimalMarks) {
    for column in wanted.iter().filter(|column| column.name == "rssi_dbm") {
        let is_zero = |cell| number::parse(column.quantity.split(cell).0, marks) == Ok(0.0);
        let mut zeros = grid.records().filter(|row| is_zero(row.cell(column.index)));
        if let Some(first) = zeros.next() {
            let count = 1 + zeros.count();
            grid.warn_at(
                first.line,
                format_args!("a strength of 0 is taken as no reading; rows that have one: {count}"),
            );
        }
    }
}

/// In a column that must be filled, an error is refused as its row is read.
fn warn_of_errors(grid: &Grid, wanted: &[Column]) {
    for column in wanted.iter().filter(|column| {
        column.quantity == Quantity::Other && !grid.required.contains(&column.name)
    }) {
        if let Some(row) = grid.records().find(|row| is_error(row.cell(column.index))) {
            grid.warn_at(
                row.line,
                format_args!(
                    "{} is a spreadsheet's error, `{}`",
                    column.name,
                    excerpt(row.cell(column.index))
                ),
            );
        }
    }
}

/// A spreadsheet shows 0.85 as 85%, and saves either.
fn holds_shares(grid: &Grid, column: Column, marks: DecimalMarks) -> bool {
    let mut bare =
        grid.records().filter_map(|row| number::parse(row.cell(column.index), marks).ok());
    Options::get().unit(column.name).is_none() && bare.all(|value| value <= 1.0)
}

fn tell_how_it_is_read(grid: &Grid, column: Column, unit: Option<Unit>) {
    let is_usual = unit.is_none() || unit.as_ref() == column.quantity.units().first();
    let is_as_stated = unit == column.unit || unit.is_none();
    if column.by > Match::Name || (!is_as_stated && (!is_usual || column.by == Match::Flag)) {
        let unit = unit.map_or(String::new(), |unit| format!(", in {}", unit.name()));
        let heading = excerpt(&grid.header.headings[column.index]);
        grid.note(format_args!("`{heading}` is read as {}{unit}", column.name));
    }
}

fn tell_of_ignored_columns(grid: &Grid, wanted: &[Column]) {
    let mut is_filled = vec![false; grid.header.headings.len()];
    if grid.header.headings.iter().any(String::is_empty) {
        for row in grid.records() {
            for (is_filled, cell) in is_filled.iter_mut().zip(row.cells()) {
                *is_filled |= !cell.is_empty();
            }
        }
    }
    let describe = |(index, heading): (usize, &String)| match heading.as_str() {
        _ if wanted.iter().any(|column| column.index == index || column.date == Some(index)) => {
            None
        }
        "" => is_filled[index].then(|| format!("no. {} (no heading)", index + 1)),
        heading => Some(format!("`{}`", excerpt(heading))),
    };
    let ignored: Vec<_> = grid.header.headings.iter().enumerate().filter_map(describe).collect();
    match ignored.len() {
        0 => {}
        1 => grid.note(format_args!("ignored the column {}", ignored[0])),
        _ => grid.note(format_args!("ignored the columns {}", ignored.join(", "))),
    }
}

fn warn_of_doubtful_names(grid: &Grid, columns: &[Column]) {
    let (mut first_lines, mut by_lower_case) = (HashMap::new(), HashMap::new());
    let mut warnings = 0;
    for row in grid.records() {
        for &column in columns {
            let name = row.cell(column.index);
            if name.is_empty() || first_lines.contains_key(name) {
                continue;
            }
            first_lines.insert(name, row.line);
            let first = *by_lower_case.entry(name.to_lowercase()).or_insert(name);
            let doubt = match is_placeholder(name) {
                true if !grid.required.contains(&column.name) => continue,
                true => "is taken as a name, not as an empty cell".to_owned(),
                false if first == name => continue,
                false => format!(
                    "differs from `{}` (line {}) only in case, and is taken as another name",
                    excerpt(first),
                    first_lines[first]
                ),
            };
            grid.warn_at(row.line, format_args!("`{}` {doubt}", excerpt(name)));
            warnings += 1;
        }
        if warnings >= MAX_SHOWN || first_lines.len() >= MAX_NAMES_COMPARED {
            return grid.warn_at(row.line, "later names were not checked for differences of case");
        }
    }
}
