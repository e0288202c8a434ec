//! Reads files as people really save them. Every command's input comes through here, and whatever
//! is left out or assumed is told on standard error.

mod axes;
mod bytes;
mod cells;
mod column;
mod date;
mod grid;
mod header;
mod heading;
mod links;
mod names;
mod number;
mod options;
mod row;
mod setback;
mod stream;
mod survey;
mod table;
mod text;
mod time;
mod timeline;
mod unit;
mod workbook;

pub use axes::Axes;
pub use bytes::{display_name, read as read_bytes};
pub use column::Column;
pub use links::{LINK_COLUMNS, read_links};
pub use names::{Names, key, name};
pub use options::{Options, warn_of_unused_options};
pub use row::Row;
pub use stream::{Arrival, Stream};
pub use table::Table;
pub use text::{Text, decode};
pub use time::parse_iso;
