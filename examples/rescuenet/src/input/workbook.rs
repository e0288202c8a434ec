//! An xlsx workbook's sheet as tab-separated text, a line for each row.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;

use anyhow::{Context, Result, bail, ensure};
use calamine::{DataRef, ExcelDateTime, Reader, SheetType, Xlsx};
use zip::ZipArchive;

use super::bytes::check_size;
use super::grid::UNCALCULATED;
use super::header::{Header, MAX_LINES_ABOVE};
use super::number::has_a_doubtful_point;
use super::options::Options;
use super::text::Text;
use crate::output::{self, excerpt};

/// All but the sheets is held in memory, at several times its size.
const MAX_OTHER_MIB: u64 = 64;
/// The format's own limits.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

type Book<'a> = Xlsx<Cursor<&'a [u8]>>;
/// Lines, from 1, and columns, from 0.
type Cells = BTreeSet<(usize, usize)>;

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// Reads the one sheet that has the `required` columns, and finds its texts that look like `1.250`.
pub fn sheet_as_text(file: &str, bytes: Vec<u8>, required: &[&str]) -> Result<(Text, Cells)> {
    const NOT_XLSX: &str = "this is an archive, but not a readable xlsx workbook; unpack it, or save it as xlsx or CSV";
    check_parts(&mut ZipArchive::new(Cursor::new(&bytes[..])).context(NOT_XLSX)?)?;
    let mut book = Xlsx::new(Cursor::new(&bytes[..])).context(NOT_XLSX)?;
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let mut sheets: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
    let list = |names: &[String]| {
        names.iter().map(|name| format!("`{}`", excerpt(name))).collect::<Vec<_>>().join(", ")
    };
    let chosen = &Options::get().sheet;
    if !chosen.is_empty() {
        let all = list(&sheets);
        sheets.retain(|name| chosen.contains(name));
        ensure!(!sheets.is_empty(), "no sheet {}; it has {all}", list(chosen));
    }
    let (mut fitting, mut others, mut first_fault) = (Vec::new(), Vec::new(), None);
    for sheet in sheets {
        let (top, _) = read_rows(&mut book, &sheet, MAX_LINES_ABOVE as u32 + 1, BTreeMap::new())?;
        match Header::find(&top, required) {
            Ok(_) => fitting.push(sheet),
            Err(_) if top.trim().is_empty() => {}
            Err(fault) => {
                first_fault.get_or_insert(fault.context(format!("sheet `{}`", excerpt(&sheet))));
                others.push(sheet);
            }
        }
    }
    let sheet = match (&fitting[..], first_fault) {
        ([only], _) => only,
        ([], Some(fault)) => return Err(fault),
        ([], None) => bail!("the workbook is empty; it needs the header {}", required.join(",")),
        _ => bail!("the sheets {} all have these columns; choose one with --sheet", list(&fitting)),
    };
    let name = format!("{file}, sheet `{}`", excerpt(sheet));
    if !others.is_empty() {
        output::message(format_args!("note: {name}: ignored the other sheets, {}", list(&others)));
    }
    let merges =
        book.merge_cells_by_sheet_name(sheet)?.into_iter().map(|merge| (merge.start, merge.end.0));
    let (content, text_numbers) = read_rows(&mut book, sheet, MAX_ROWS, merges.collect())?;
    Ok((Text { name, content }, text_numbers))
}

fn check_parts(archive: &mut ZipArchive<Cursor<&[u8]>>) -> Result<()> {
    let mut other_bytes = 0u64;
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index)?;
        let name = part.name_raw();
        if name.starts_with(b"xl/worksheets/") {
            check_size(usize::try_from(part.size())?).context("a sheet, unpacked")?;
        } else if name.ends_with(b".xml") {
            other_bytes = other_bytes.saturating_add(part.size());
        }
    }
    ensure!(
        other_bytes <= MAX_OTHER_MIB << 20,
        "its texts pass the limit of {MAX_OTHER_MIB} MiB; save it as CSV"
    );
    Ok(())
}

/// A cell merged down several rows is in each of them. `merges` gives each one's last row.
fn read_rows(
    book: &mut Book,
    sheet: &str,
    rows: u32,
    merges: BTreeMap<(u32, u32), u32>,
) -> Result<(String, Cells)> {
    let mut text_numbers = Cells::new();
    let mut reader = book.worksheet_cells_reader(sheet)?;
    let (mut text, mut row, mut widest) = (String::new(), 0, 0);
    // The current row's cells by column, each with the last row that it is in.
    let mut cells = BTreeMap::<u32, (String, u32)>::new();
    loop {
        let cell = reader.next_cell_with_formula()?;
        let position = cell.as_ref().map(|cell| cell.pos);
        let next_row = position.map_or(row + 1, |(next_row, _)| next_row).min(rows);
        ensure!(
            next_row >= row && position.is_none_or(|(_, column)| column < MAX_COLUMNS),
            "the sheet is damaged"
        );
        while row < next_row {
            let mut at = 0;
            for (&column, (value, _)) in &cells {
                text.extend(std::iter::repeat_n('\t', (column - at) as usize));
                text.push_str(value);
                at = column;
                check_size(text.len())?;
            }
            // A sheet leaves out empty cells, so its rows are not short ones.
            widest = at.max(widest);
            text.extend(std::iter::repeat_n(
                '\t',
                if cells.is_empty() { 0 } else { (widest - at) as usize },
            ));
            text.push('\n');
            row += 1;
            cells.retain(|_, (_, last_row)| *last_row >= row);
        }
        let (Some(cell), Some(position), true) = (cell, position, row < rows) else {
            return Ok((text, text_numbers));
        };
        let is_uncalculated = cell.formula.is_some() && cell.value == DataRef::Empty;
        let value = if is_uncalculated { UNCALCULATED.to_owned() } else { as_text(&cell.value) };
        let last_row = merges.get(&position).copied().unwrap_or(row);
        if !matches!(cell.value, DataRef::Float(_)) && has_a_doubtful_point(value.trim()) {
            let lines = row as usize + 1..=last_row.min(rows) as usize + 1;
            text_numbers.extend(lines.map(|line| (line, position.1 as usize)));
        }
        if !value.is_empty() {
            cells.insert(position.1, (value, last_row));
        }
    }
}

fn as_text(value: &DataRef) -> String {
    // A line break would put the lines out of step with the sheet's rows.
    let quoted = |text: &str| {
        format!("\"{}\"", text.trim().replace('"', "\"\"").replace('\r', "").replace('\n', "; "))
    };
    let plain = |text: &str| {
        if text.contains(['"', '\t', '\r', '\n']) { quoted(text) } else { text.to_owned() }
    };
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::SharedString(text) => plain(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            plain(text)
        }
        DataRef::DateTime(time) => time_as_text(time),
        DataRef::Error(error) => quoted(&error.to_string()),
        DataRef::Empty => String::new(),
    }
}

fn time_as_text(time: &ExcelDateTime) -> String {
    if time.is_duration() || time.as_f64() < 2.0 {
        let ms = (time.as_f64() * 86_400_000.0).round() as i64;
        return format!(
            "{}:{:02}:{:02}.{:03}",
            ms / 3_600_000,
            ms / 60_000 % 60,
            ms / 1000 % 60,
            ms % 1000
        );
    }
    let (year, month, day, hour, minute, second, ms) = time.to_ymd_hms_milli();
    format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{ms:03}")
}
