//! Numbers as spreadsheets and people write them.

/// What a file's unmistakable numbers say about its decimal mark.
#[derive(Clone, Copy, Default)]
pub struct DecimalMarks {
    pub comma: bool,
    pub point: bool,
    /// The user said so.
    pub stated: bool,
}

impl DecimalMarks {
    /// Returns whether the cell could be a decimal or thousands. A small quantity has no thousands.
    pub fn observe(&mut self, cell: &str, is_small: bool) -> bool {
        let digits = cell.trim_start_matches('\'').trim_start_matches(is_sign);
        let Some(at) = digits.rfind([',', '.']) else { return false };
        let (mark, whole, part) =
            (char::from(digits.as_bytes()[at]), &digits[..at], &digits[at + 1..]);
        let is_doubtful = !is_small && is_grouped(digits, mark);
        let is_number = |text: &str| {
            text.starts_with(|c: char| c.is_ascii_digit()) && !text.contains([':', '/', mark])
        };
        if !is_doubtful && is_number(whole) && !whole.contains('-') && is_number(part) {
            *(if mark == ',' { &mut self.comma } else { &mut self.point }) = true;
        }
        is_doubtful && all_digits(whole)
    }
}

fn is_sign(character: char) -> bool {
    character == '+' || is_minus(character)
}

fn is_minus(character: char) -> bool {
    matches!(character, '-' | '\u{2010}'..='\u{2014}' | '\u{2212}')
}

fn all_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `mark` could separate thousands in `digits`.
fn is_grouped(digits: &str, mark: char) -> bool {
    digits.split_once(mark).is_some_and(|(first, rest)| {
        all_digits(first)
            && first.len() <= 3
            && !first.starts_with('0')
            && rest.split(mark).all(|group| group.len() == 3 && all_digits(group))
    })
}

/// Whether a point in this number could be a decimal mark or could part thousands.
pub fn has_a_doubtful_point(cell: &str) -> bool {
    let digits = cell.trim_end_matches(|character: char| !character.is_ascii_digit());
    digits.contains('.') && DecimalMarks::default().observe(digits, false)
}

/// Takes N or S from a latitude, or E or W from a longitude, and gives its sign. A cell that has the
/// other axis's letter, or a sign too, is left to be refused.
pub fn without_hemisphere<'a>(cell: &'a str, column: &str) -> (&'a str, f64) {
    let sides = match column {
        "lat" => [(['N', 'n'], 1.0), (['S', 's'], -1.0)],
        "lon" => [(['E', 'e'], 1.0), (['W', 'w'], -1.0)],
        _ => return (cell, 1.0),
    };
    for (letter, sign) in sides {
        let degrees = cell.strip_prefix(letter).or(cell.strip_suffix(letter)).map(str::trim);
        let is_plain = |text: &&str| {
            text.starts_with(|c: char| c.is_ascii_digit()) && !text.ends_with(char::is_alphabetic)
        };
        if let Some(degrees) = degrees.filter(is_plain) {
            return (degrees, sign);
        }
    }
    (cell, 1.0)
}

/// Reads a finite number. The error says what is wrong with it.
pub fn parse(cell: &str, marks: DecimalMarks) -> Result<f64, &'static str> {
    // Most cells need none of the care below, and a log has millions.
    let could_be_thousands = marks.comma && !marks.point && cell.contains('.');
    if let Some(value) =
        cell.parse().ok().filter(|value: &f64| value.is_finite() && !could_be_thousands)
    {
        return Ok(value);
    }
    // A spreadsheet keeps a cell as text with a leading apostrophe.
    let text = cell.strip_prefix('\'').unwrap_or(cell);
    let (sign, digits) = match text.strip_prefix(is_sign) {
        Some(digits) => (if text.starts_with(is_minus) { -1.0 } else { 1.0 }, digits.trim_start()),
        None => (1.0, text),
    };
    let plain = plain_digits(&digits.replace(is_minus, "-"), marks)?;
    let value =
        plain.parse::<f64>().ok().filter(|value| value.is_finite() && !plain.starts_with(is_sign));
    value.map(|value| sign * value).ok_or("is not a number")
}

/// Removes thousands separators and makes the decimal mark a point.
fn plain_digits(digits: &str, marks: DecimalMarks) -> Result<String, &'static str> {
    const AMBIGUOUS: &str =
        "could be a decimal or thousands; give --decimal point or --decimal comma";
    for group in [',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'] {
        let decimal = digits.char_indices().find(|&(_, c)| c != group && matches!(c, ',' | '.'));
        let whole = decimal.map_or(digits, |(at, _)| &digits[..at]);
        if !is_grouped(whole, group) {
            continue;
        }
        let could_be_decimal = decimal.is_none() && whole.matches(group).count() == 1;
        match (group, marks.comma, marks.point) {
            _ if !could_be_decimal => {}
            (',', true, false) | ('.', false, _) | ('.', _, true) => break,
            (',', true, true) if marks.stated => break,
            (',', false, true) => {}
            ('.', ..) if marks.stated => {}
            (',' | '.', ..) => return Err(AMBIGUOUS),
            _ => {}
        }
        return Ok(digits.replace(group, "").replace(',', "."));
    }
    Ok(digits.replace(',', "."))
}

#[cfg(test)]
mod tests {
    use super::*;

    const COMMA: DecimalMarks = DecimalMarks { comma: true, point: false, stated: false };
    const POINT: DecimalMarks = DecimalMarks { comma: false, point: true, stated: false };

    #[test]
    fn spellings_give_the_plain_value() {
        for (cell, marks, value) in [
            ("\u{2212}71", POINT, -71.0),
            ("-71,5", COMMA, -71.5),
            ("3,152", COMMA, 3.152),
            ("3,152", POINT, 3152.0),
            ("3.152", POINT, 3.152),
            ("3,152.5", POINT, 3152.5),
            ("3.152,5", COMMA, 3152.5),
            ("3\u{a0}152,5", COMMA, 3152.5),
            ("1.5E-03", POINT, 0.0015),
        ] {
            assert_eq!(parse(cell, marks), Ok(value), "{cell}");
        }
    }

    #[test]
    fn doubtful_numbers_are_refused() {
        assert!(parse("3,152", DecimalMarks::default()).unwrap_err().contains("thousands"));
        assert!(parse("3.152", COMMA).unwrap_err().contains("thousands"));
        for cell in ["NaN", "inf", "1e999", "--5", "5 ft", "1,2,3", ""] {
            assert_eq!(parse(cell, POINT), Err("is not a number"), "{cell}");
        }
    }
}
