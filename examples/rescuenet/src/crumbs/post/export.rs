//! `rescuenet crumbs export`.

use std::path::PathBuf;

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::row::Row;
use super::store::Store;
use crate::output::{self, Csv};

const COLUMNS: [&str; 10] = [
    "time",
    "node",
    "name",
    "event",
    "detail",
    "pulse_bpm",
    "air_bar",
    "temperature_c",
    "still_s",
    "hex",
];

#[derive(clap::Args)]
pub struct Args {
    /// The incident's folder; its post may be running
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// A row, or a JSON object on a line, for each thing that happened
    #[arg(long, value_enum, default_value_t = Format::Csv)]
    format: Format,
    /// Leave out the readings of vital signs
    #[arg(long)]
    no_vitals: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Jsonl,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let store = Store::open(&self.data)?;
        let is_wanted = |row: &Row| !self.no_vitals || row.hex.is_none();
        match self.format {
            Format::Csv => write_csv(&store, is_wanted),
            Format::Jsonl => store.read_log(|row| {
                let object: Map<_, _> =
                    COLUMNS.map(String::from).into_iter().zip(cells(&row)).collect();
                if is_wanted(&row) { output::line(Value::Object(object)) } else { Ok(()) }
            }),
        }
    }
}

fn write_csv(store: &Store, is_wanted: impl Fn(&Row) -> bool) -> Result<()> {
    let mut csv = Csv::new(&COLUMNS)?;
    let text = |cell| match cell {
        Value::Null => String::new(),
        Value::String(text) => text,
        number => number.to_string(),
    };
    store.read_log(|row| if is_wanted(&row) { csv.row(&cells(&row).map(text)) } else { Ok(()) })?;
    csv.finish()
}

fn cells(row: &Row) -> [Value; COLUMNS.len()] {
    let time =
        jiff::Timestamp::from_millisecond(row.time_ms as i64).unwrap_or(jiff::Timestamp::MAX);
    let signs = row.signs().unwrap_or_default();
    [
        json!(format!("{time:.3}")),
        json!(row.node),
        json!(row.name),
        json!(row.event),
        json!(row.detail),
        json!(signs.pulse_bpm),
        json!(signs.air_bar),
        json!(signs.temperature_c),
        json!(signs.still_s),
        json!(row.hex),
    ]
}
