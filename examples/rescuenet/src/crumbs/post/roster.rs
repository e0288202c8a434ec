//! Who wears which device.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::input::Table;

const MAX_NAME_CHARACTERS: usize = 100;

#[derive(Default, Serialize, Deserialize)]
pub struct Roster(pub BTreeMap<u16, String>);

impl Roster {
    pub fn read(path: &Path) -> Result<Self> {
        let table = Table::read(path, &["node", "name"])?;
        let (node, name) = (table.column("node")?, table.column("name")?);
        let mut names = BTreeMap::new();
        for row in table.rows() {
            let node = row.integer(node)?;
            // A spare device has no name.
            let Some(name) = row.optional_text(Some(name)) else { continue };
            if name.chars().count() > MAX_NAME_CHARACTERS {
                let limit = MAX_NAME_CHARACTERS;
                return Err(row.error(format_args!("a name is limited to {limit} characters")));
            }
            if names.insert(node, name.to_owned()).is_some_and(|other| other != name) {
                return Err(row.error(format_args!("node {node} already has another name")));
            }
        }
        Ok(Self(names))
    }

    /// Somebody who is not on the roster goes by the device's address.
    pub fn name(&self, wearer: u16) -> String {
        self.0.get(&wearer).cloned().unwrap_or_else(|| format!("Wearer {wearer}"))
    }
}
