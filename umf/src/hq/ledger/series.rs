//! The numbers that have come from one counter, as runs.

use alloc::vec::Vec;

use crate::fix::SEQ_MODULUS;
use crate::hq::entry::Entry;
use crate::time::UtcTime;

pub(super) const MODULUS: i64 = SEQ_MODULUS as i64;
/// Past this, the oldest hole is forgotten.
const MAX_RUNS: usize = 4096;
/// No receiver gives more than 25 fixes a second. A counter that ran faster is another device's.
const LEAST_STEP_MS: i64 = 40;
const SLACK_NUMBERS: i64 = 100;

/// A fix's place in a series.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    /// Its sequence number, unwrapped.
    pub number: i64,
    pub boot: Option<u16>,
    /// By the device's clock, and by headquarters'.
    pub time: UtcTime,
    pub taken: UtcTime,
}

impl Mark {
    fn new(number: i64, entry: &Entry) -> Self {
        Self { number, boot: entry.report.boot, time: entry.report.fix.time, taken: entry.taken() }
    }

    /// Whether the device that made this one can have gone on to make `later`.
    pub fn leads_to(&self, later: &Self) -> bool {
        let elapsed_ms = later.time.unix_ms() - self.time.unix_ms();
        let boots = self.boot.zip(later.boot).map(|(from, to)| to.wrapping_sub(from) < 1 << 15);
        elapsed_ms >= 0
            && later.number - self.number <= SLACK_NUMBERS + elapsed_ms / LEAST_STEP_MS
            && boots.unwrap_or(self.boot == later.boot)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub first: Mark,
    pub last: Mark,
}

/// How well an entry fits a series. The least is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fit {
    /// To the nearest number held.
    distance: i64,
    out_of_order: bool,
    pub number: i64,
}

#[derive(Clone, Debug)]
pub(super) struct Series {
    /// In rising order, with a hole between each two.
    pub runs: Vec<Run>,
    /// The highest number, and its entry.
    pub top: Mark,
    pub top_entry: Entry,
}

impl Series {
    pub fn new(entry: Entry) -> Self {
        let top = Mark::new(entry.report.seq.into(), &entry);
        Self { runs: alloc::vec![Run { first: top, last: top }], top, top_entry: entry }
    }

    /// The number nearest to the top that `seq` can stand for.
    pub fn unwrap(&self, seq: u32) -> i64 {
        let lowest = self.top.number - MODULUS / 2;
        lowest + (i64::from(seq) - lowest).rem_euclid(MODULUS)
    }

    /// `None` if the entry's number is taken, or its time or boot count rules it out.
    pub fn fit(&self, entry: &Entry) -> Option<Fit> {
        let nearest = self.unwrap(entry.report.seq);
        let fit = |number| {
            let (mark, (below, above)) = (Mark::new(number, entry), self.neighbours(number));
            let distances = [below.map(|b| number - b.number), above.map(|a| a.number - number)];
            let distance = distances.into_iter().flatten().min().filter(|&apart| apart > 0)?;
            let in_order = below.is_none_or(|below| below.leads_to(&mark))
                && above.is_none_or(|above| mark.leads_to(&above));
            // A wild date must not leave a hole. But a live fix never fills one out of its time.
            let is_next = distance == 1 && (entry.report.offline || above.is_none());
            (in_order || is_next).then_some(Fit { distance, out_of_order: !in_order, number })
        };
        // A long backlog can be over half a turn behind.
        fit(nearest).or_else(|| fit(nearest - MODULUS))
    }

    /// Takes an entry under the number that [`Self::fit`] gave.
    pub fn insert(&mut self, number: i64, entry: Entry) {
        let (mark, place) = (Mark::new(number, &entry), self.runs_up_to(number));
        if number > self.top.number {
            (self.top, self.top_entry) = (mark, entry);
        }
        self.runs.insert(place, Run { first: mark, last: mark });
        for upper in [place + 1, place] {
            let pair = upper.checked_sub(1).and_then(|lower| self.runs.get(lower..=upper));
            if matches!(pair, Some([lower, upper]) if lower.last.number + 1 == upper.first.number) {
                self.join(upper - 1);
            }
        }
        if self.runs.len() > MAX_RUNS {
            self.join(0);
        }
    }

    /// The start of the run that holds `number`.
    pub fn run_start(&self, number: i64) -> Option<i64> {
        Some(self.runs.get(self.runs_up_to(number).checked_sub(1)?)?.first.number)
    }

    /// Whether both were counting at some one time.
    pub fn overlaps(&self, other: &Self) -> bool {
        let starts_within =
            |a: &Self, b: &Self| a.runs.iter().take(1).any(|run| run.first.time < b.top.time);
        starts_within(self, other) && starts_within(other, self)
    }

    fn runs_up_to(&self, number: i64) -> usize {
        self.runs.partition_point(|run| run.first.number <= number)
    }

    fn neighbours(&self, number: i64) -> (Option<Mark>, Option<Mark>) {
        let (below, above) = self.runs.split_at(self.runs_up_to(number));
        (below.last().map(|run| run.last), above.first().map(|run| run.first))
    }

    /// Makes one run of that at `lower` and the next.
    fn join(&mut self, lower: usize) {
        if let Some([lower_run, upper_run]) = self.runs.get_mut(lower..lower + 2) {
            lower_run.last = upper_run.last;
            self.runs.remove(lower + 1);
        }
    }
}
