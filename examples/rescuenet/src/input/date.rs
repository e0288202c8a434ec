//! Dates that are not ISO 8601, such as `20/12/2026 14:03`.

use super::options::{DateOrder, Options};
use super::time;

/// A date's three numbers as they are written, and whatever follows them.
struct Written<'a> {
    numbers: [&'a str; 3],
    rest: &'a str,
}

impl<'a> Written<'a> {
    fn split(cell: &'a str) -> Option<Self> {
        let (date, rest) = cell.split_once([' ', 'T', ',']).unwrap_or((cell, ""));
        let separator = date.chars().find(|character| matches!(character, '/' | '.' | '-'))?;
        let mut parts = date.split(separator);
        let numbers = [parts.next()?, parts.next()?, parts.next()?];
        let is_number = |text: &&str| {
            matches!(text.len(), 1 | 2 | 4) && text.bytes().all(|byte| byte.is_ascii_digit())
        };
        let is_date = parts.next().is_none() && numbers.iter().all(is_number);
        is_date.then(|| Self { numbers, rest: rest.trim_start_matches([',', ' ']) })
    }

    /// Seconds since 1970 at its midnight, if there is such a day in that order.
    fn midnight_s(&self, order: DateOrder) -> Option<f64> {
        let [first, second, third] = self.numbers;
        let (year, month, day) = match order {
            _ if first.len() == 4 => (first, second, third),
            DateOrder::Ymd => (first, second, third),
            DateOrder::Dmy => (third, second, first),
            DateOrder::Mdy => (third, first, second),
        };
        // As POSIX's `strptime` reads two digits.
        let century = match year.len() {
            2 if year >= "69" => "19",
            2 => "20",
            _ => "",
        };
        time::parse_iso(&format!("{century}{year}-{month:0>2}-{day:0>2}"))
    }
}

/// The orders in which a column's dates could be meant.
#[derive(Clone)]
pub struct Orders(Vec<DateOrder>);

impl Orders {
    /// Those that `--date-order` allows and that every date fits.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        use DateOrder::{Dmy, Mdy, Ymd};
        let mut orders = Options::get().date_order.map_or(vec![Dmy, Mdy, Ymd], |order| vec![order]);
        for date in cells.filter_map(Written::split).filter(|date| date.numbers[0].len() != 4) {
            let fits = |order: &DateOrder| date.midnight_s(*order).is_some();
            // One that fits none is refused at its own line.
            if orders.iter().any(fits) {
                orders.retain(fits);
            }
        }
        Self(orders)
    }

    /// Seconds since 1970, in UTC, or why not. `None` if the cell is no such date.
    pub fn parse(&self, cell: &str) -> Option<Result<f64, &'static str>> {
        let date = Written::split(cell)?;
        let mut readings = self.0.iter().filter_map(|&order| date.midnight_s(order));
        let Some(midnight_s) = readings.next() else {
            return Some(Err("is no day in the order of the other rows, or of --date-order"));
        };
        if readings.any(|other_s| other_s != midnight_s) {
            return Some(Err("could be read in several orders; give --date-order dmy, mdy or ymd"));
        }
        let clock = date.rest.trim_end_matches(" UTC").trim_end_matches('Z');
        let clock_s = if clock.is_empty() { Some(0.0) } else { time::parse_time_of_day(clock) };
        Some(
            clock_s
                .map(|clock_s| midnight_s + clock_s)
                .ok_or("has no time like 14:03 or 2:03:59 PM; only ISO 8601 may have an offset"),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_of(cells: &[&str]) -> Result<f64, &'static str> {
        Orders::of(cells.iter().copied()).parse(cells[0]).unwrap()
    }

    #[test]
    fn a_date_is_read_where_its_column_leaves_no_doubt() {
        for (cells, iso) in [
            (&["20/12/2026 14:03"][..], "2026-12-20T14:03"),
            (&["12/20/2026, 2:03:05 PM"], "2026-12-20T14:03:05"),
            (&["2026/2/1 9:05 AM"], "2026-02-01T09:05"),
            (&["1.2.2026", "13.2.2026"], "2026-02-01"),
            (&["01-02-2026 00:00 UTC", "01-13-2026"], "2026-01-02"),
            (&["03/03/2026"], "2026-03-03"),
            (&["12/20/26"], "2026-12-20"),
            (&["12/20/99"], "1999-12-20"),
        ] {
            assert_eq!(first_of(cells).ok(), time::parse_iso(iso), "{cells:?}");
        }
        for (cells, cause) in [
            (&["01/02/2026", "03/03/2026"][..], "several orders"),
            (&["20/12/26"], "several orders"),
            (&["31/02/2026"], "no day"),
            (&["20/12/2026 25:00"], "no time"),
        ] {
            assert!(first_of(cells).unwrap_err().contains(cause), "{cells:?}");
        }
        let mixed = Orders::of(["20/12/2026", "12/20/2026"].into_iter());
        assert!(mixed.parse("12/20/2026").unwrap().is_err() && mixed.parse("1.250").is_none());
    }
}
