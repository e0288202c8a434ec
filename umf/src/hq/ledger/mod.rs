//! Which of a node's fixes headquarters lacks, and whether they are still to come.
//!
//! A tracker numbers its fixes without a break, and offers each until it is acknowledged. So a
//! number that is not here and is no longer offered is lost, as after a backup was restored. A
//! number that comes twice is from another counter: the tracker was wiped, swapped or cloned.

mod backlog;
mod series;

use alloc::vec::Vec;

use self::backlog::Backlog;
use self::series::{MODULUS, Mark, Series};
use super::entry::Entry;
use crate::codec::reply::Reply;
use crate::codec::status::{Numbering, Status};
use crate::fix::Bearer;
use crate::time::UtcTime;

/// Past this, the counter that was heard longest ago is forgotten.
const MAX_COUNTERS: usize = 8;
/// Two counters that take this many turns, within this time of each other, are two devices.
const TURNS_TO_CONVINCE: u8 = 3;
const TURN_WITHIN_MS: u64 = 600_000;

/// Fixes with consecutive numbers that a tracker took and headquarters does not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gap {
    /// The sequence number of the first.
    pub first_seq: u32,
    /// How many.
    pub count: u32,
    /// When the fix before them was taken, if that is here.
    pub after: Option<UtcTime>,
    /// When the next one that is here was taken, if any is.
    pub before: Option<UtcTime>,
    /// They have left the tracker's queue. Otherwise they are still to come.
    pub lost: bool,
    /// `after`, by the device's clock.
    device_after: Option<UtcTime>,
}

impl Gap {
    fn new(
        from: i64,
        to: i64,
        below: Option<Mark>,
        above: Option<Mark>,
        lost: bool,
    ) -> Option<Self> {
        Some(Self {
            first_seq: from.rem_euclid(MODULUS) as u32,
            count: u32::try_from(to - from).ok().filter(|&count| count > 0)?,
            after: below.map(|mark| mark.taken),
            before: above.map(|mark| mark.taken),
            lost,
            device_after: below.map(|mark| mark.time),
        })
    }
}

#[derive(Clone, Debug)]
struct Counter {
    series: Series,
    backlog: Backlog,
}

/// What a heartbeat says, in one series' numbers.
#[derive(Clone, Copy)]
struct Word {
    first_of_boot: i64,
    /// Nothing below this is still offered.
    oldest_queued: i64,
}

impl Word {
    fn new(next: i64, numbering: Numbering) -> Self {
        Self {
            first_of_boot: next - i64::from(numbering.this_boot).min(MODULUS / 2),
            oldest_queued: next - i64::from(numbering.unconfirmed),
        }
    }
}

/// One node's sequence numbers. Give it that node's new entries, and its statuses, each in order of
/// arrival. It finds no gaps for phones or the paper's devices, which promise nothing.
#[derive(Clone, Debug, Default)]
pub struct Ledger {
    /// The one heard last is first.
    counters: Vec<Counter>,
    /// How often the first two have taken turns.
    turns: u8,
    /// The last heartbeat that told of the tracker's queue.
    heartbeat: Option<Status>,
    requests: usize,
    requested: Option<Gap>,
}

impl Ledger {
    /// Takes the next entry.
    pub fn handle_entry(&mut self, entry: Entry) {
        if entry.phone {
            return;
        }
        let fits = self.counters.iter().zip(0..);
        let best =
            fits.filter_map(|(counter, place)| Some((counter.series.fit(&entry)?, place))).min();
        let Some((fit, place)) = best else {
            self.counters.truncate(MAX_COUNTERS - 1);
            self.counters
                .insert(0, Counter { series: Series::new(entry), backlog: Backlog::default() });
            return self.follow_backlog(entry.report.seq.into(), &entry);
        };
        self.counters.get_mut(..=place).into_iter().for_each(|heard| heard.rotate_right(1));
        self.counters.iter_mut().take(1).for_each(|first| first.series.insert(fit.number, entry));
        self.follow_backlog(fit.number, &entry);
        if let [first, second, ..] = &self.counters[..] {
            let (first, second) = (&first.series, &second.series);
            let apart_ms = first.top.time.unix_ms().abs_diff(second.top.time.unix_ms());
            if apart_ms > TURN_WITHIN_MS || !first.overlaps(second) {
                self.turns = 0;
            } else if place > 0 && !entry.report.offline {
                self.turns = self.turns.saturating_add(1);
            }
        }
    }

    /// Takes the next status.
    pub fn handle_status(&mut self, status: &Status) {
        if status.numbering.is_some() {
            self.heartbeat = Some(*status);
        }
    }

    /// What is missing. Before the first fix that is here, that is known only of a tracker that
    /// has run ever since.
    pub fn gaps(&self, now: UtcTime) -> Vec<Gap> {
        let (speaker, mut gaps) = (self.speaker(), Vec::new());
        for (place, Counter { series, backlog }) in self.counters.iter().enumerate().rev() {
            let word = speaker.filter(|&(speaks, _)| speaks == place);
            if word.is_none() && series.top.boot.is_some() {
                holes(series, backlog.passed(now).unwrap_or(i64::MIN), &mut gaps);
            }
        }
        gaps.extend(self.gaps_by_heartbeat());
        gaps
    }

    /// The last gap that the tracker was asked to fill, which it may have done since.
    pub fn requested(&self) -> Option<Gap> {
        self.requested
    }

    /// Takes an entry that was here already.
    pub(super) fn handle_repeat(&mut self, entry: &Entry) {
        if entry.report.offline && entry.bearer != Bearer::Sms {
            self.counters.iter_mut().for_each(|counter| counter.backlog.observe_repeat());
        }
    }

    /// Asks for each lost gap in turn, so that one which cannot be filled holds up no other.
    pub(super) fn next_request(&mut self) -> Option<Reply> {
        let mut lost = self.gaps_by_heartbeat();
        lost.retain(|gap| gap.lost);
        let gap = *lost.iter().nth_back(self.requests.checked_rem(lost.len())?)?;
        (self.requests, self.requested) = (self.requests.wrapping_add(1), Some(gap));
        let (node, after) = (self.heartbeat?.node, gap.device_after.unwrap_or(UtcTime::MIN));
        Some(Reply::Again { node, seq: gap.first_seq, count: gap.count, after })
    }

    /// The newest fixes of two devices that are reporting side by side, the one heard last first.
    pub(super) fn twins(&self) -> Option<[Entry; 2]> {
        let pair = self.counters.first_chunk().filter(|_| self.turns >= TURNS_TO_CONVINCE)?;
        Some(pair.each_ref().map(|counter| counter.series.top_entry))
    }

    fn follow_backlog(&mut self, number: i64, entry: &Entry) {
        if let Some(first) = self.counters.first_mut().filter(|_| entry.bearer != Bearer::Sms) {
            first.backlog.observe(&first.series, number, entry);
        }
    }

    /// The counter that the last heartbeat is about, and what that says.
    fn speaker(&self) -> Option<(usize, Word)> {
        let Status { boot, time, numbering, .. } = self.heartbeat?;
        let numbering = numbering?;
        let candidate = |(place, Counter { series, .. }): (usize, &Counter)| {
            let (next, top) = (series.unwrap(numbering.next_seq), series.top);
            let last = Mark { number: next - 1, boot: Some(boot), time, taken: time };
            let word = Word::new(next, numbering);
            let boots_since = boot.wrapping_sub(top.boot?);
            let agrees = boots_since < 1 << 15
                && (boots_since == 0) == (word.first_of_boot <= top.number)
                && (last.number <= top.number || top.leads_to(&last));
            agrees.then_some((last.number.abs_diff(top.number), place, word))
        };
        let candidates = self.counters.iter().enumerate().filter_map(candidate);
        candidates.min_by_key(|&(distance, ..)| distance).map(|(_, place, word)| (place, word))
    }

    /// The gaps of the counter that the last heartbeat is about.
    fn gaps_by_heartbeat(&self) -> Vec<Gap> {
        let mut gaps = Vec::new();
        if let Some((place, word)) = self.speaker() {
            let Some(Counter { series, .. }) = self.counters.get(place) else { return gaps };
            // With other counters about, one of them may hold its first fixes.
            if let Some(first) = series.runs.first().filter(|_| self.counters.len() == 1) {
                let to = word.oldest_queued.min(first.first.number);
                gaps.extend(Gap::new(word.first_of_boot, to, None, Some(first.first), true));
            }
            holes(series, word.oldest_queued, &mut gaps);
            let top = series.top;
            gaps.extend(Gap::new(top.number + 1, word.oldest_queued, Some(top), None, true));
        } else if self.counters.is_empty() {
            let numbering = self.heartbeat.and_then(|status| status.numbering);
            let word = numbering.map(|numbering| Word::new(numbering.next_seq.into(), numbering));
            gaps.extend(
                word.and_then(|w| Gap::new(w.first_of_boot, w.oldest_queued, None, None, true)),
            );
        }
        gaps
    }
}

/// Adds the holes between a series' runs. The numbers below `oldest_queued` are lost.
fn holes(series: &Series, oldest_queued: i64, gaps: &mut Vec<Gap>) {
    for (lower, upper) in series.runs.iter().zip(series.runs.iter().skip(1)) {
        let (from, to) = (lower.last.number + 1, upper.first.number);
        let (split, below, above) =
            (oldest_queued.max(from).min(to), Some(lower.last), Some(upper.first));
        gaps.extend(Gap::new(from, split, below, above, true));
        gaps.extend(Gap::new(split, to, below, above, false));
    }
}
