//! Finds one of our columns in a table.

use anyhow::{Context, Result, bail};

use super::grid::Grid;
use super::heading::{self, Match};
use super::names::key;
use super::options::Options;
use super::unit::{Quantity, Unit};
use crate::output::excerpt;

/// A column of a table. Its numbers come in the unit that ends our name for it.
#[derive(Clone, Copy)]
pub struct Column {
    pub(super) index: usize,
    pub(super) name: &'static str,
    pub(super) quantity: Quantity,
    pub(super) by: Match,
    /// The unit that its heading or `--unit` gives.
    pub(super) unit: Option<Unit>,
    /// The column that has the dates of its clock times.
    pub(super) date: Option<usize>,
}

impl Column {
    pub(super) fn find(grid: &Grid, name: &'static str) -> Result<Option<Self>> {
        let found = heading::candidates(&grid.header.keys, name, &grid.required);
        let heading = |index: usize| excerpt(&grid.header.headings[index]);
        let found = match &found[..] {
            [] => return Ok(None),
            [only] => only,
            [first, ..] if first.by <= Match::Name => {
                bail!("{}: two columns are named `{}`; remove one", grid.name, heading(first.index))
            }
            [first, second, ..] => bail!(
                "{}: `{}` and `{}` could both be {name}; choose with --column {name}=NAME",
                grid.name,
                heading(first.index),
                heading(second.index)
            ),
        };
        let ((quantity, _), options) = (Quantity::of(name), Options::get());
        let mut unit = found.unit;
        for pair in
            options.columns(name).filter(|pair| key(&pair.value) == grid.header.keys[found.index])
        {
            pair.mark_used();
            let theirs = &grid.header.headings[found.index];
            unit = unit.or(heading::trailing_unit(theirs, quantity));
            if unit.is_none()
                && quantity != Quantity::Other
                && theirs.ends_with([')', ']'])
                && options.unit(name).is_none()
            {
                bail!(
                    "{}: `{}` names a unit that is not known; convert it, or give --unit {name}=UNIT",
                    grid.name,
                    heading(found.index)
                );
            }
        }
        if let Some(pair) = options.unit(name) {
            pair.mark_used();
            let known: Vec<_> = quantity.units().iter().map(|unit| unit.symbol()).collect();
            let unknown =
                || format!("--unit {name}={}: its units are [{}]", pair.value, known.join(", "));
            unit = Some(quantity.unit(&pair.value).with_context(unknown)?);
        }
        let date = grid
            .header
            .keys
            .iter()
            .position(|key| key == "date")
            .filter(|&date| quantity == Quantity::Time && date != found.index);
        Ok(Some(Self { index: found.index, name, quantity, by: found.by, unit, date }))
    }
}
