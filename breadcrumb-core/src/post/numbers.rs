//! Which of each base station's numbered events have come.

use std::collections::BTreeSet;
use std::prelude::rust_2024::*;

/// The starts of base stations that are remembered. The one heard longest ago gives way.
const MAX_CURSORS: usize = 64;
/// No base station holds more events than this.
const MAX_AHEAD: u32 = 1 << 16;

/// One start of one base station.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Run {
    pub base: u16,
    pub boot: u32,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Cursor {
    run: Run,
    /// The first event that has not come, and the later ones that have.
    next: u32,
    ahead: BTreeSet<u32>,
}

impl Cursor {
    fn advance(&mut self) {
        while self.ahead.remove(&self.next) {
            self.next = self.next.wrapping_add(1);
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Numbers {
    pub cursors: Vec<Cursor>,
    stored: Vec<(Run, u32)>,
}

impl Numbers {
    pub fn knows(&self, base: u16) -> bool {
        self.cursors.iter().any(|cursor| cursor.run.base == base)
    }

    pub fn knows_run(&self, run: Run) -> bool {
        self.cursors.iter().any(|cursor| cursor.run == run)
    }

    /// Gives up on the events before `oldest`, and returns how many of them never came.
    pub fn skip_to(&mut self, run: Run, oldest: u32) -> u32 {
        let known = self.cursors.iter().position(|cursor| cursor.run == run);
        let mut cursor = known
            .map_or(Cursor { run, next: 0, ahead: BTreeSet::new() }, |at| self.cursors.remove(at));
        let skipped = (oldest.wrapping_sub(cursor.next) as i32).max(0) as u32;
        let (first, before) = (cursor.next, cursor.ahead.len());
        cursor.ahead.retain(|number| number.wrapping_sub(first) >= skipped);
        let lost = skipped.saturating_sub((before - cursor.ahead.len()) as u32);
        cursor.next = first.wrapping_add(skipped);
        cursor.advance();
        self.cursors.insert(0, cursor);
        self.cursors.truncate(MAX_CURSORS);
        lost
    }

    /// Returns whether the event is new.
    pub fn take(&mut self, run: Run, number: u32) -> bool {
        let Some(cursor) = self.cursors.iter_mut().find(|cursor| cursor.run == run) else {
            return false;
        };
        let is_new = number.wrapping_sub(cursor.next) < MAX_AHEAD && cursor.ahead.insert(number);
        cursor.advance();
        is_new
    }

    pub fn handle_stored(&mut self, cursors: &[Cursor]) {
        self.stored = cursors.iter().map(|cursor| (cursor.run, cursor.next)).collect();
    }

    /// The first event that is not known to be stored.
    pub fn stored(&self, run: Run) -> u32 {
        self.stored.iter().find(|(known, _)| *known == run).map_or(0, |&(_, next)| next)
    }
}
