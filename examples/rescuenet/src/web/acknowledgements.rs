//! The file of acknowledged alarms. `docs/formats/acknowledgements.md` has its versions.

use std::collections::{BTreeMap, BTreeSet};
use std::{fs, io};

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::alarm::Gravity;
use crate::host::folder::Folder;
use crate::output;

pub const FILE: &str = "acknowledged.json";
const VERSION: u32 = 2;

/// One alarm, for as long as it lasts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key {
    pub id: String,
    pub kind: String,
}

/// An alarm as somebody saw it.
#[derive(Serialize, Deserialize)]
pub struct Seen {
    #[serde(flatten)]
    pub key: Key,
    #[serde(flatten)]
    pub gravity: Gravity,
}

#[derive(Default)]
pub struct Stored {
    pub seen: BTreeMap<Key, Gravity>,
    /// From version 1, which knew only each id and whether it was urgent.
    pub ids: BTreeSet<(String, bool)>,
}

/// Without the file, every alarm sounds again, which is the safe way to be wrong.
pub fn load(folder: &Folder) -> Stored {
    read(folder).unwrap_or_else(|error| {
        let path = folder.file(FILE);
        output::message(format_args!("warning: {}: {error}; alarms sound again", path.display()));
        Stored::default()
    })
}

fn read(folder: &Folder) -> Result<Stored> {
    #[derive(Deserialize)]
    struct File {
        version: u32,
        acknowledged: Value,
    }
    let mut stored = Stored::default();
    let File { version, acknowledged } = match fs::read(folder.file(FILE)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(stored),
        bytes => serde_json::from_slice(&bytes?)?,
    };
    match version {
        1 => stored.ids = serde_json::from_value(acknowledged)?,
        VERSION => {
            let list: Vec<Seen> = serde_json::from_value(acknowledged)?;
            stored.seen = list.into_iter().map(|seen| (seen.key, seen.gravity)).collect();
        }
        other => bail!("its version is {other}"),
    }
    Ok(stored)
}

pub fn save(folder: &Folder, mut acknowledged: Vec<Seen>) -> Result<()> {
    acknowledged.sort_by(|a, b| a.key.cmp(&b.key));
    let file = json!({ "version": VERSION, "acknowledged": acknowledged });
    Ok(folder.write(FILE, &serde_json::to_vec(&file)?)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_file_that_is_there_and_cannot_be_read_is_a_fault() {
        let place = tempfile::tempdir().unwrap();
        let folder = Folder::watch(place.path());
        assert!(read(&folder).is_ok());
        fs::create_dir(folder.file(FILE)).unwrap();
        assert!(read(&folder).is_err());
    }
}
