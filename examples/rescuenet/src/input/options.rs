//! The flags that settle what a file leaves open. They hold for every file of a command.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};
use encoding_rs::Encoding;

use super::names::key;
use crate::output;

static OPTIONS: OnceLock<Options> = OnceLock::new();

#[derive(clap::Args, Default)]
#[group(id = "input")]
#[command(next_help_heading = "Reading files")]
pub struct Options {
    /// Read one of our columns from the one with this heading; may be repeated
    #[arg(long, global = true, value_name = "OURS=THEIRS", value_parser = parse_pair)]
    column: Vec<Pair>,
    /// The unit of a column's numbers, such as time_s=ms or range_m=ft; may be repeated
    #[arg(long, global = true, value_name = "OURS=UNIT", value_parser = parse_pair)]
    unit: Vec<Pair>,
    /// The decimal mark, where a table does not show it
    #[arg(long, global = true, value_enum, value_name = "MARK")]
    pub(super) decimal: Option<Decimal>,
    /// The order of day, month and year, where a table's dates do not show it
    #[arg(long, global = true, value_enum, ignore_case = true, value_name = "ORDER")]
    pub(super) date_order: Option<DateOrder>,
    /// The code page of text that is not Unicode, such as windows-1251 or shift_jis
    #[arg(long, global = true, value_name = "NAME", value_parser = parse_encoding)]
    pub(super) encoding: Option<&'static Encoding>,
    /// The sheet to read in a workbook; may be repeated
    #[arg(long, global = true, value_name = "NAME")]
    pub(super) sheet: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum DateOrder {
    #[value(alias = "day-first")]
    Dmy,
    #[value(alias = "month-first")]
    Mdy,
    #[value(alias = "year-first")]
    Ymd,
}

pub struct Pair {
    ours: String,
    pub value: String,
    used: AtomicBool,
}

impl Clone for Pair {
    fn clone(&self) -> Self {
        Self { ours: self.ours.clone(), value: self.value.clone(), used: false.into() }
    }
}

impl Pair {
    pub fn mark_used(&self) {
        self.used.store(true, Ordering::Relaxed);
    }
}

fn parse_pair(text: &str) -> Result<Pair> {
    let pair = text.split_once('=').filter(|(ours, value)| !ours.is_empty() && !value.is_empty());
    let (ours, value) = pair.context("write our column's name, then = and a value")?;
    Ok(Pair { ours: ours.to_owned(), value: value.to_owned(), used: false.into() })
}

fn parse_encoding(label: &str) -> Result<&'static Encoding> {
    let as_windows_says = || match label.to_lowercase().trim_start_matches("cp") {
        "932" => Some(encoding_rs::SHIFT_JIS),
        "936" => Some(encoding_rs::GBK),
        "949" => Some(encoding_rs::EUC_KR),
        "950" => Some(encoding_rs::BIG5),
        number => Encoding::for_label_no_replacement(format!("windows-{number}").as_bytes()),
    };
    Encoding::for_label_no_replacement(label.as_bytes()).or_else(as_windows_says).context(
        "not a name in the Encoding Standard, such as windows-1251, iso-8859-2, shift_jis or gbk",
    )
}

impl Options {
    /// Call it once, before any file is read.
    pub fn install(self) {
        OPTIONS.get_or_init(|| self);
    }

    pub(super) fn get() -> &'static Self {
        OPTIONS.get_or_init(Self::default)
    }

    pub(super) fn columns(&self, ours: &str) -> impl Iterator<Item = &Pair> {
        let wanted = key(ours);
        self.column.iter().filter(move |pair| key(&pair.ours) == wanted)
    }

    pub(super) fn unit(&self, ours: &str) -> Option<&Pair> {
        self.unit.iter().rfind(|pair| key(&pair.ours) == key(ours))
    }
}

/// A mistyped name must not pass for one that worked. Call it once every table has been read.
pub fn warn_of_unused_options() {
    let options = Options::get();
    for (flag, pairs) in [("--column", &options.column), ("--unit", &options.unit)] {
        let unused = pairs.iter().filter(|pair| !pair.used.swap(true, Ordering::Relaxed));
        for Pair { ours, value, .. } in unused {
            output::message(format_args!("warning: {flag} {ours}={value} applied to no table"));
        }
    }
}
