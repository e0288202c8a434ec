//! The tracker's folder: its lock, its compaction and its history.

use std::fs;
use std::ops::ControlFlow;
use std::path::Path;

use umf::tracker::{Config, FileStorage, Record, Storage, Tracker};

use super::*;

const HEADER_LEN: usize = 12;
const ENTRY_LEN: usize = 37;

fn with_three_fixes() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let storage = FileStorage::open(folder.path()).unwrap();
    let mut tracker = Tracker::new(keyless(), Config::default(), storage).unwrap();
    (0..3).for_each(|n| _ = tracker.handle_fix(0, fix(10 * n)).unwrap());
    folder
}

fn queued(folder: &Path) -> Vec<u32> {
    let mut indices = Vec::new();
    let mut keep = |record: Record| {
        indices.push(record.index());
        ControlFlow::Continue(())
    };
    FileStorage::open(folder).unwrap().scan(0, &mut keep).unwrap();
    indices
}

#[test]
fn a_folder_is_in_use_while_a_tracker_has_it_open() {
    let folder = tempfile::tempdir().unwrap();
    let is_in_use = || FileStorage::is_in_use(folder.path()).unwrap();
    assert!(!is_in_use());
    let storage = FileStorage::open(folder.path()).unwrap();
    assert!(is_in_use());
    drop(storage);
    assert!(!is_in_use());
    #[cfg(unix)]
    assert!(FileStorage::is_in_use(&folder.path().join("queue")).is_err());
}

#[test]
fn the_queue_is_rewritten_once_it_has_4096_more_dead_entries_than_live_ones() {
    for (entries, after) in [(4102, 4103), (4103, 5), (4104, 5)] {
        let folder = with_three_fixes();
        let path = folder.path().join("queue");
        let mut bytes = fs::read(&path).unwrap();
        bytes.resize(HEADER_LEN + entries * ENTRY_LEN, 0);
        fs::write(&path, bytes).unwrap();
        assert!(FileStorage::open(folder.path()).unwrap().remove(1).unwrap());
        assert_eq!(fs::read(&path).unwrap().len(), HEADER_LEN + after * ENTRY_LEN);
        if after == 5 {
            assert_eq!(queued(folder.path()), [2, 3]);
        }
    }
}

#[test]
fn the_history_gives_back_only_the_fix_that_is_asked_for() {
    let folder = with_three_fixes();
    let mut storage = FileStorage::open(folder.path()).unwrap();
    storage.remove(2).unwrap();
    assert_eq!(fs::read(folder.path().join("history")).unwrap().len(), 3 * ENTRY_LEN);
    let mut recall = |indices| storage.recall(indices).unwrap().map(|record| record.index());
    assert_eq!([recall(0..9), recall(3..9), recall(100_002..100_003)], [Some(2), None, None]);
}
