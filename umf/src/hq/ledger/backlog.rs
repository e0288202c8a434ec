//! How far a tracker's backlog has got, for a tracker that does not say.
//!
//! Over IP the backlog follows the newest fix at once, oldest first. So nothing older is to come
//! after two of its fixes in order, or after three live ones with none of it between them.

use super::series::Series;
use crate::hq::entry::Entry;
use crate::time::UtcTime;

const LIVE_IN_A_ROW: u8 = 3;
const BACKLOG_IN_A_ROW: u8 = 2;
/// A burst of live fixes can hold the backlog up for a moment.
const PATIENCE_MS: i64 = 5000;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Backlog {
    /// The last number, whether it was offline, and how many of its kind in a row end with it.
    streak: Option<(i64, bool, u8)>,
    /// A number that the backlog seems to have passed, and since when.
    claim: Option<(i64, UtcTime)>,
    passed: Option<i64>,
}

impl Backlog {
    /// Takes an entry that came over IP, once `series` holds it as `number`.
    pub fn observe(&mut self, series: &Series, number: i64, entry: &Entry) {
        self.passed = self.passed(entry.received);
        self.claim.take_if(|(claimed, _)| number < *claimed);
        let offline = entry.report.offline;
        let before = self.streak.filter(|&(last, kind, _)| (last + 1, kind) == (number, offline));
        let length = before.map_or(1, |(.., length)| length.saturating_add(1));
        self.streak = Some((number, offline, length));
        let enough = length >= if offline { BACKLOG_IN_A_ROW } else { LIVE_IN_A_ROW };
        let start = series.run_start(number).filter(|_| enough);
        if start > self.claim.map(|(claimed, _)| claimed) {
            self.claim = start.map(|start| (start, entry.received));
        }
    }

    /// The backlog is still coming, though with fixes that were texted before.
    pub fn observe_repeat(&mut self) {
        (self.streak, self.claim) = (None, None);
    }

    /// Nothing below this number is still to come.
    pub fn passed(&self, now: UtcTime) -> Option<i64> {
        let stands = |&(_, since): &(i64, UtcTime)| now >= since.saturating_add_ms(PATIENCE_MS);
        self.passed.max(self.claim.filter(stands).map(|(claimed, _)| claimed))
    }
}
