//! Names, which are the same on the command line as in a table.

use std::str::FromStr;

use anyhow::{Error, Result, ensure};
use unicode_normalization::UnicodeNormalization;

use super::cells::Splitter;

/// Makes names that look the same the same: accents are composed, and invisible differences go.
pub fn normalised(text: String) -> String {
    if text.is_ascii() && !text.contains('\0') {
        return text;
    }
    let visible = text.chars().filter(|c| !matches!(c, '\0' | '\u{200b}' | '\u{2060}'));
    let mut composed = String::with_capacity(text.len());
    composed
        .extend(visible.map(|c| if matches!(c, '\u{a0}' | '\u{202f}') { ' ' } else { c }).nfc());
    composed
}

/// A heading without its case, spaces and punctuation, so that `RSSI (dBm)` is `rssi_dbm`.
pub fn key(heading: &str) -> String {
    let kept = heading.chars().filter(|&c| c.is_alphanumeric() || c == '%');
    kept.flat_map(char::to_lowercase).collect()
}

/// A name on the command line, as a table would read it.
pub fn name<T: FromStr>(argument: &str) -> Result<T, T::Err> {
    normalised(argument.to_owned()).trim().parse()
}

/// A flag's list of names. It is a row of CSV, so a name with a comma goes in double quotes.
#[derive(Clone)]
pub struct Names(Vec<String>);

impl Names {
    /// The names in every use of a flag.
    pub fn all(lists: &[Self]) -> impl Iterator<Item = &str> {
        lists.iter().flat_map(|list| &list.0).map(String::as_str).filter(|name| !name.is_empty())
    }

    /// What to add when `name` is unknown and one of `known` may have been meant.
    pub fn hint<'a>(name: &str, mut known: impl Iterator<Item = &'a str>) -> String {
        let lower = name.to_lowercase();
        let is_meant = |known: &&str| {
            known.split(',').next().is_some_and(|part| part.trim().to_lowercase() == lower)
        };
        known.find(is_meant).map_or(String::new(), |known| format!("; did you mean '{known:?}'?"))
    }
}

impl FromStr for Names {
    type Err = Error;

    fn from_str(argument: &str) -> Result<Self> {
        let text = normalised(argument.to_owned());
        let (mut splitter, mut cells) = (Splitter::new(text.trim(), ','), Vec::new());
        splitter.record(&mut cells)?;
        ensure!(splitter.rest().is_empty(), "part the names with commas, not line breaks");
        Ok(Self(cells.into_iter().map(Into::into).collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_look_the_same_are_the_same() {
        assert_eq!(name(" Cafe\u{301}\u{a0}nord\u{200b}"), Ok("Café nord".to_owned()));
    }
}
