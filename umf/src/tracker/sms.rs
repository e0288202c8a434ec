//! Spending the SMS budget.
//!
//! At a steady pace a text goes with the newest fix, filled up from the backlog. What the rest of
//! the hour will not need for that carries more backlog at once. No fix leaves the queue this way.
//! A batch cannot say that a fix is poor, so a poor one goes alone if it is newest, or waits for IP.

use core::ops::ControlFlow;

use super::Tracker;
use super::event::{Error, Event};
use super::storage::{Record, Storage};
use crate::codec::batch::{Batch, MAX_BATCH_FIXES};
use crate::fix::{Bearer, Report};

const HOUR_MS: u64 = 3_600_000;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pacing {
    next_ms: u64,
    /// The last text left no backlog behind.
    caught_up: bool,
    /// The cursor before the last text, until that has left the modem.
    undo_cursor: Option<u32>,
}

impl<S: Storage> Tracker<S> {
    #[inline(never)]
    pub(super) fn next_text(&mut self, out: &mut [u8]) -> Result<Option<usize>, Error<S::Error>> {
        let Some(due_ms) = self.sms_deadline_ms() else { return Ok(None) };
        let on_pace = self.now_ms >= due_ms;
        let reserved = self.hour_left_ms().checked_div(self.sms_pace_ms()).unwrap_or(0);
        if !on_pace && (self.sms.caught_up || u64::from(self.sms_left()) <= reserved + 1) {
            return Ok(None);
        }
        let newest = self.newest.filter(|newest| !newest.sent_by_sms);
        let lead = newest.map(|newest| self.newest_report(newest));
        // Not collected: that would put a second copy of its 2 KB on the stack.
        let mut reports = heapless::Vec::<Report, MAX_BATCH_FIXES>::new();
        let _ = reports.extend_from_slice(lead.as_slice());
        // One more than fit, to learn which is the first left behind.
        let mut indices = heapless::Vec::<u32, { MAX_BATCH_FIXES + 1 }>::new();
        let mut gather = |record: Record| {
            let leads = newest.is_some_and(|newest| newest.record.index == record.index);
            if leads || record.quality.is_poor() {
                return ControlFlow::Continue(());
            }
            let _ = indices.push(record.index);
            let pushed = reports.push(record.report(true));
            pushed.map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        self.storage.scan(self.counters.sms_cursor, &mut gather).map_err(Error::Storage)?;
        let (taken, len) = match &reports[..] {
            [] => (0, None),
            [only] => (1, Some(self.encode(Bearer::Sms, only, out)?)),
            [poor, ..] if poor.quality.is_poor() => (1, Some(self.encode(Bearer::Sms, poor, out)?)),
            many => {
                let batch = Batch::encode(&self.device, many, self.utc(), out);
                batch.map(|(taken, len)| (taken, Some(len))).map_err(Error::Encode)?
            }
        };
        let left_behind = indices.get(taken.saturating_sub(lead.iter().len())).copied();
        let cursor = left_behind.unwrap_or(self.counters.last_index.saturating_add(1));
        let before = core::mem::replace(&mut self.counters.sms_cursor, cursor);
        self.sms.caught_up = left_behind.is_none();
        if let Some(newest) = &mut self.newest {
            newest.sent_by_sms = true;
        }
        if len.is_some() {
            self.sms.undo_cursor = Some(before);
            self.sms.next_ms = self.now_ms.saturating_add(self.sms_pace_ms());
            // A rescuer's position matters more than an exact budget after the next restart.
            let _ = self.charge_sms();
        }
        Ok(len)
    }

    /// When the next text is due, if there is anything to put in it.
    pub(super) fn sms_deadline_ms(&self) -> Option<u64> {
        let unsent = self.newest.is_some_and(|newest| !newest.sent_by_sms)
            || (self.stats.queued > 0 && self.counters.sms_cursor <= self.counters.last_index);
        let due_ms = match self.sms_left() {
            0 => self.now_ms.saturating_add(self.hour_left_ms()),
            _ => self.sms.next_ms,
        };
        let possible = self.config.sms_per_hour > 0 && self.health(Bearer::Sms).status.connected;
        (unsent && possible).then_some(due_ms)
    }

    pub(super) fn sms_left(&self) -> u16 {
        let used = if self.in_counted_hour() { self.counters.sms_used } else { 0 };
        self.config.sms_per_hour.saturating_sub(used)
    }

    pub(super) fn charge_sms(&mut self) -> Result<(), Error<S::Error>> {
        if !self.in_counted_hour() {
            (self.counters.sms_hour, self.counters.sms_used) = (self.hour(), 0);
        }
        self.counters.sms_used = self.counters.sms_used.saturating_add(1);
        if self.sms_left() == 0 {
            self.emit(Event::SmsBudgetSpent);
        }
        self.save_counters()
    }

    /// The last text has left the modem.
    pub(super) fn confirm_sms(&mut self) {
        self.sms.undo_cursor = None;
        self.health_mut(Bearer::Sms).failures = 0;
    }

    /// Makes the last text's fixes due again, unless it is known to have left. Says if it did so.
    pub(super) fn rewind_sms(&mut self) -> bool {
        let Some(cursor) = self.sms.undo_cursor else { return false };
        (self.counters.sms_cursor, self.sms) = (cursor, Pacing::default());
        if let Some(newest) = &mut self.newest {
            newest.sent_by_sms = false;
        }
        true
    }

    pub(super) fn sms_pace_ms(&self) -> u64 {
        let stretched = HOUR_MS.checked_div(self.config.sms_per_hour.into()).unwrap_or(HOUR_MS);
        stretched.max(self.config.sms_interval_ms.into())
    }

    /// A restart can set the clock back a little, which must not renew the budget.
    fn in_counted_hour(&self) -> bool {
        matches!(self.counters.sms_hour.checked_sub(self.hour()), Some(0 | 1))
    }

    fn hour(&self) -> u32 {
        (self.utc().unix_ms().unsigned_abs() / HOUR_MS) as u32
    }

    fn hour_left_ms(&self) -> u64 {
        HOUR_MS - self.utc().unix_ms().unsigned_abs() % HOUR_MS
    }
}
