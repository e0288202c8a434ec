//! Finds where a logger's clock was restarted or put back. Sorting would mix the rows on its two sides.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use super::column::Column;
use super::grid::Grid;

const MAX_SOURCES: usize = 100_000;
/// Fewer rows in turn behind a source's latest time are only late ones.
const ROWS_BEHIND: u8 = 3;
/// A file with fewer steps forward to each one back was in no order of time.
const FORWARD_TO_EACH_BACK: usize = 4;

struct Source {
    previous: f64,
    latest: f64,
    behind_from_line: usize,
    rows_behind: u8,
}

/// Each source, which the `names` tell apart, is followed alone: a log may be grouped by node.
pub fn find(
    grid: &Grid,
    column: Column,
    names: &[Column],
    parse: impl Fn(&str) -> Option<f64>,
) -> Option<usize> {
    let (hasher, mut sources) = (RandomState::new(), HashMap::new());
    let (mut forward, mut back, mut found) = (0, 0, None);
    for row in grid.records() {
        let Some(time) = parse(row.cell(column.index)) else { continue };
        if sources.len() > MAX_SOURCES {
            break;
        }
        let key = names.iter().fold(0, |key, name| hasher.hash_one((key, row.cell(name.index))));
        let first = Source { previous: time, latest: time, behind_from_line: 0, rows_behind: 0 };
        let source = sources.entry(key).or_insert(first);
        forward += usize::from(time > source.previous);
        back += usize::from(time < source.previous);
        if time >= source.latest {
            (source.latest, source.rows_behind) = (time, 0);
        } else if found.is_none() {
            if source.rows_behind == 0 {
                source.behind_from_line = row.line;
            }
            source.rows_behind += 1;
            found = (source.rows_behind == ROWS_BEHIND).then_some(source.behind_from_line);
        }
        source.previous = time;
    }
    found.filter(|_| forward >= FORWARD_TO_EACH_BACK * back)
}
