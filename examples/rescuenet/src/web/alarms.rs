//! The order of a page's alarms, and which of them someone has acknowledged.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::{fs, io, mem};

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::folder::Folder;
use crate::output;

const FILE: &str = "acknowledged.json";
const FILE_VERSION: u32 = 1;

/// Something that is wrong now. One that ends and comes back must be acknowledged again.
#[derive(Clone, Serialize)]
pub struct Alarm {
    /// Stays the same while the text changes, and across a restart.
    id: String,
    text: String,
    urgent: bool,
    /// How long its cause has lasted.
    age_ms: Option<u64>,
    acknowledged: bool,
}

impl Alarm {
    /// Red, and sounds until it is acknowledged.
    pub fn urgent(id: impl Into<String>, text: impl Into<String>) -> Self {
        Self { urgent: true, ..Self::warning(id, text) }
    }

    /// Yellow, and silent.
    pub fn warning(id: impl Into<String>, text: impl Into<String>) -> Self {
        Self { id: id.into(), text: text.into(), urgent: false, age_ms: None, acknowledged: false }
    }

    /// Shows how long its cause has lasted.
    pub fn aged(self, age_ms: u64) -> Self {
        Self { age_ms: Some(age_ms), ..self }
    }

    /// A warning that turns urgent is news, whoever has seen the warning.
    fn key(&self) -> Key {
        (self.id.clone(), self.urgent)
    }
}

type Key = (String, bool);

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    acknowledged: BTreeSet<Key>,
}

#[derive(Default)]
pub struct Board {
    /// The update in which each current alarm first came. No clock is trusted with their order.
    raised: BTreeMap<Key, u64>,
    updates: u64,
    acknowledged: BTreeSet<Key>,
    unsaved: bool,
}

impl Board {
    /// Without its file, every alarm sounds again, which is the safe way to be wrong.
    pub fn load(folder: &Folder) -> Self {
        let read = || -> Result<BTreeSet<Key>> {
            let stored: Stored = match fs::read(folder.file(FILE)) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(BTreeSet::new()),
                bytes => serde_json::from_slice(&bytes?)?,
            };
            ensure!(stored.version == FILE_VERSION, "its version is {}", stored.version);
            Ok(stored.acknowledged)
        };
        let acknowledged = read().unwrap_or_else(|error| {
            let path = folder.file(FILE);
            output::message(format_args!(
                "warning: {}: {error}; alarms sound again",
                path.display()
            ));
            BTreeSet::new()
        });
        Self { acknowledged, ..Self::default() }
    }

    /// Takes the current alarms. Returns them unacknowledged first, then urgent, then newest.
    pub fn update(&mut self, mut alarms: Vec<Alarm>) -> Vec<Alarm> {
        self.updates += 1;
        let before = mem::take(&mut self.raised);
        for alarm in &mut alarms {
            let key = alarm.key();
            alarm.acknowledged = self.acknowledged.contains(&key);
            let raised = before.get(&key).copied().unwrap_or(self.updates);
            self.raised.insert(key, raised);
        }
        let held = self.acknowledged.len();
        self.acknowledged.retain(|key| self.raised.contains_key(key));
        self.unsaved |= self.acknowledged.len() < held;
        alarms.sort_by_cached_key(|alarm| {
            let raised = self.raised.get(&alarm.key()).copied();
            (alarm.acknowledged, !alarm.urgent, Reverse(raised), alarm.age_ms)
        });
        alarms
    }

    /// Acknowledges a current alarm, if `tell` succeeds. One that has ended needs nothing.
    pub fn acknowledge(&mut self, id: &str, tell: impl FnOnce() -> Result<()>) -> Result<()> {
        let keys = [true, false].map(|urgent| (id.to_owned(), urgent));
        let waits = |key: &Key| self.raised.contains_key(key) && !self.acknowledged.contains(key);
        if let Some(key) = keys.into_iter().find(waits) {
            tell()?;
            self.acknowledged.insert(key);
            self.unsaved = true;
        }
        Ok(())
    }

    /// Writes whatever has changed. After a failure, the next call tries again.
    pub fn save(&mut self, folder: &Folder) -> Result<()> {
        if self.unsaved {
            let stored = Stored { version: FILE_VERSION, acknowledged: self.acknowledged.clone() };
            folder.write(FILE, &serde_json::to_vec(&stored)?)?;
            self.unsaved = false;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A capital is urgent. An acknowledged alarm is shown in brackets.
    fn shown(board: &mut Board, letters: &str) -> String {
        let alarm = |letter: char| Alarm {
            urgent: letter.is_uppercase(),
            ..Alarm::warning(letter.to_ascii_lowercase(), letter)
        };
        let show = |alarm: Alarm| match alarm.acknowledged {
            true => format!("({})", alarm.text),
            false => alarm.text,
        };
        board.update(letters.chars().map(alarm).collect()).into_iter().map(show).collect()
    }

    #[test]
    fn the_newest_unacknowledged_alarm_is_first_and_one_that_returns_is_new() {
        let mut board = Board::default();
        assert_eq!(shown(&mut board, "A"), "A");
        assert_eq!(shown(&mut board, "AB"), "BA");
        assert_eq!(shown(&mut board, "ABc"), "BAc");
        for id in ["b", "c", "d"] {
            board.acknowledge(id, || Ok(())).unwrap();
        }
        assert!(board.acknowledge("a", || anyhow::bail!("no radio")).is_err());
        assert_eq!(shown(&mut board, "ABcD"), "DA(B)(c)");
        assert_eq!(shown(&mut board, "AC"), "CA");
        assert_eq!(shown(&mut board, "ABC"), "BCA");
    }

    #[test]
    fn acknowledgements_outlive_a_restart_but_not_damage() {
        let place = tempfile::tempdir().unwrap();
        let folder = Folder::new(place.path());
        let mut board = Board::load(&folder);
        shown(&mut board, "AB");
        board.acknowledge("a", || Ok(())).unwrap();
        board.save(&folder).unwrap();
        let version_1 = r#"{"version":1,"acknowledged":[["a",true]]}"#;
        assert_eq!(fs::read_to_string(folder.file(FILE)).unwrap(), version_1);
        assert_eq!(shown(&mut Board::load(&folder), "AB"), "B(A)");
        fs::write(folder.file(FILE), &version_1[..30]).unwrap();
        assert_eq!(shown(&mut Board::load(&folder), "AB"), "AB");
    }
}
