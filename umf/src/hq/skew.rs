//! How far headquarters' clock is from one device's.
//!
//! A report's lag, from its sending to its arrival, is the clocks' difference plus its delay. No
//! delay is negative. A long lag is a delay, unless it holds steady or no link could cause it.

use super::entry::Entry;
use crate::fix::Bearer;
use crate::time::UtcTime;

/// Clocks that are this close agree.
pub(crate) const TOLERANCE_MS: i64 = 60_000;
/// TCP gives up after about a quarter of an hour.
const MAX_IP_DELAY_MS: i64 = 1_200_000;
/// A clock that agreed this recently is taken to agree still.
const AGREEMENT_LASTS_MS: u64 = 6 * 3_600_000;
/// Many devices give times in whole seconds.
const RESOLUTION_MS: i64 = 1000;
/// How long to wait for a second report to tell a wrong clock from a delay.
const SECOND_OPINION_MS: i64 = 30_000;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Skew {
    /// Headquarters' clock less the device's.
    pub offset_ms: i64,
    /// The offset is a lag that was measured on a link which holds nothing back.
    pub is_proven: bool,
    /// A lag that the offset does not explain, and when it was seen.
    unexplained: Option<(i64, UtcTime)>,
    /// The device's time when the two clocks last agreed.
    agreed: Option<UtcTime>,
    /// Until then an old fix may only look old.
    pub undecided_until: Option<UtcTime>,
}

fn lag_ms(entry: &Entry) -> i64 {
    let waited_ms = (entry.sent.unix_ms() - entry.report.fix.time.unix_ms()).max(0);
    entry.received.unix_ms() - entry.time().unix_ms() - waited_ms
}

impl Skew {
    /// Learns from a report that lags, or that agrees with headquarters' clock.
    pub fn observe(&mut self, entry: &Entry) {
        let lag_ms = lag_ms(entry);
        if entry.report.offline || (lag_ms - self.offset_ms.min(0)) < -TOLERANCE_MS {
            return;
        }
        // The paper's devices and phones do not promise that an online report is fresh.
        let prompt = entry.report.boot.is_some() && entry.bearer != Bearer::Sms;
        let far = lag_ms > MAX_IP_DELAY_MS;
        let since = |(seen_ms, at): (i64, UtcTime)| {
            ((lag_ms - seen_ms).abs(), entry.received.unix_ms() - at.unix_ms())
        };
        let change = self.unexplained.map(since);
        let steady = change.is_some_and(|(drift_ms, elapsed_ms)| {
            elapsed_ms >= RESOLUTION_MS && drift_ms <= TOLERANCE_MS.min(elapsed_ms / 2)
        });
        // A congested network can hold every text, and a phone its queue, for about as long.
        let agreed_lately = self
            .agreed
            .is_some_and(|at| at.unix_ms().abs_diff(entry.time().unix_ms()) < AGREEMENT_LASTS_MS);
        let can_queue = entry.bearer == Bearer::Sms || entry.phone;
        let queued = can_queue && agreed_lately && !far;
        if lag_ms.abs() <= TOLERANCE_MS {
            *self =
                Self { offset_ms: lag_ms.min(0), agreed: Some(entry.time()), ..Self::default() };
        } else if lag_ms <= self.offset_ms + TOLERANCE_MS {
            let offset_ms = lag_ms.min(self.offset_ms);
            let is_proven = offset_ms > TOLERANCE_MS && (self.is_proven || !can_queue);
            *self = Self { offset_ms, is_proven, ..Self::default() };
        } else if (steady && !queued) || (prompt && far) {
            *self = Self { offset_ms: lag_ms, is_proven: !can_queue, ..Self::default() };
        } else if change.is_none_or(|(drift_ms, _)| drift_ms > 2 * RESOLUTION_MS) {
            // Only the first waits, or a trickle of old reports would hold the alarm off for ever.
            if self.unexplained.replace((lag_ms, entry.received)).is_none() {
                let until = entry.received.saturating_add_ms(SECOND_OPINION_MS);
                let may_be_clock = prompt || (entry.phone && far && !agreed_lately);
                self.undecided_until = may_be_clock.then_some(until);
            }
        }
    }

    /// Learns from a fix that is believed, which may be ahead.
    pub fn believe(&mut self, entry: &Entry) {
        self.offset_ms = self.offset_ms.min(lag_ms(entry));
    }

    pub fn is_ahead(&self, entry: &Entry) -> bool {
        let lead_ms = entry.time().unix_ms() - entry.received.unix_ms();
        lead_ms + self.offset_ms.min(0) > TOLERANCE_MS
    }

    /// When a fix was taken, by headquarters' clock.
    pub fn taken(&self, entry: &Entry) -> UtcTime {
        if self.offset_ms.abs() <= TOLERANCE_MS {
            return entry.taken();
        }
        entry.time().saturating_add_ms(self.offset_ms).min(entry.received)
    }

    pub fn shift(&mut self, step_ms: i64) {
        let offset_ms = self.offset_ms.saturating_add(step_ms);
        let is_proven = self.is_proven && offset_ms > TOLERANCE_MS;
        *self = Self { offset_ms, is_proven, ..Self::default() };
    }
}
