//! Places in a table: metres or degrees.

use anyhow::{Context, Result, ensure};

use super::column::Column;
use super::table::Table;

/// In degrees this is about 50 km, and no site in metres is as small.
const SMALLEST_SITE_M: f64 = 0.5;

#[derive(Clone, Copy)]
pub enum Axes {
    /// `x_m` and `y_m`.
    Metres(Column, Column),
    /// `lat` and `lon`.
    Degrees(Column, Column),
}

impl Axes {
    /// Look up the table's other columns first. Maps export degrees under `X` and `Y`, so those
    /// give way to `lat` and `lon`, and are refused if they look like degrees themselves.
    pub fn find(table: &Table) -> Result<Self> {
        let has_metres = table.peek("x_m")?.is_some_and(|x| x.unit.is_some());
        if !has_metres && (table.peek("lat")?.is_some() || table.peek("lon")?.is_some()) {
            return Ok(Self::Degrees(table.column("lat")?, table.column("lon")?));
        }
        let x = table.column("x_m").context("places need x_m and y_m, or lat and lon")?;
        let y = table.column("y_m")?;
        if !has_metres {
            let (mut first, mut extent) = (None, 0.0);
            for row in table.rows() {
                let place = [row.number(x)?, row.number(y)?];
                let [first_x, first_y] = *first.get_or_insert(place);
                extent = (place[0] - first_x).hypot(place[1] - first_y).max(extent);
            }
            ensure!(
                extent == 0.0 || extent >= SMALLEST_SITE_M,
                "{}: the places look like degrees, not metres; give --column lon=X --column lat=Y, or --unit x_m=m",
                table.name()
            );
        }
        Ok(Self::Metres(x, y))
    }
}
