//! When to send a beacon: soon after news, seldom without, and not into a busy channel.

use super::Node;
use crate::beacon::Role;

/// News is sent after a random wait of up to this, and repeated at doubling gaps.
const NEWS_JITTER_MS: u32 = 16;
const FIRST_GAP_MS: u32 = 32;
/// Each beacon heard adds this to a backlog that time works off, so the backlog grows above 500
/// beacons a second. Past these backlogs, a beacon waits.
const LOAD_MS: u64 = 2;
const BUSY_MS: u64 = 12;
const BUSY_IF_URGENT_MS: u64 = 36;
const MAX_BACKLOG_MS: u64 = 60;
/// A node that no traffic depends on leaves this long between its beacons for each neighbour it has.
const GAP_PER_NEIGHBOUR_MS: u32 = 14;
const BACK_OFF_MS: u32 = 160;
const BACK_OFF_IF_URGENT_MS: u32 = 24;

#[derive(Clone, Debug)]
pub(super) struct Pace {
    pub next_beacon_ms: u64,
    /// The wait after the next beacon. It doubles while there is no news.
    gap_ms: u32,
    /// When the backlog will have been worked off.
    quiet_ms: u64,
    sent_ms: u64,
}

impl Pace {
    pub fn new(now_ms: u64, random: u32) -> Self {
        let next_beacon_ms = now_ms.saturating_add((random % NEWS_JITTER_MS).into());
        Self { next_beacon_ms, gap_ms: FIRST_GAP_MS, quiet_ms: 0, sent_ms: 0 }
    }

    pub fn fall_silent(&mut self) {
        (self.next_beacon_ms, self.gap_ms) = (u64::MAX, u32::MAX);
    }

    pub fn count_heard(&mut self, now_ms: u64) {
        self.quiet_ms = self
            .quiet_ms
            .max(now_ms)
            .saturating_add(LOAD_MS)
            .min(now_ms.saturating_add(MAX_BACKLOG_MS));
    }
}

impl<const N: usize> Node<N> {
    pub(super) fn send_within(&mut self, wait_ms: u32) {
        self.pace.next_beacon_ms = self.pace.next_beacon_ms.min(self.after(wait_ms));
    }

    pub(super) fn send_soon(&mut self) {
        let wait_ms = 1 + self.random_below(NEWS_JITTER_MS);
        self.send_within(wait_ms);
    }

    /// Sends a beacon soon, and repeats it a few times.
    pub(super) fn announce(&mut self) {
        self.send_soon();
        self.pace.gap_ms = FIRST_GAP_MS;
    }

    /// Puts the beacon off if the channel is busy. Those that traffic depends on give way last.
    pub(super) fn yields_the_channel(&mut self) -> bool {
        let is_urgent = self.role == Role::Base
            || self.is_needed()
            || self.election.as_ref().is_some_and(|election| election.is_on_the_tree());
        let (limit_ms, back_off_ms) = if is_urgent {
            (BUSY_IF_URGENT_MS, BACK_OFF_IF_URGENT_MS)
        } else {
            (BUSY_MS, BACK_OFF_MS)
        };
        let crowd = u32::try_from(self.neighbours.entries.len()).unwrap_or(u32::MAX).min(32);
        let turn_ms = self.pace.sent_ms.saturating_add((crowd * GAP_PER_NEIGHBOUR_MS).into());
        if !is_urgent && !self.is_standing_by() && self.now_ms < turn_ms {
            self.pace.next_beacon_ms =
                turn_ms.saturating_add(self.random_below(NEWS_JITTER_MS).into());
            return true;
        }
        let yields = self.pace.quiet_ms.saturating_sub(self.now_ms) > limit_ms;
        if yields {
            let wait_ms = 1 + self.random_below(back_off_ms);
            self.pace.next_beacon_ms = self.after(wait_ms);
        }
        yields
    }

    pub(super) fn schedule_next_beacon(&mut self) {
        let longest_ms = match &self.election {
            Some(election) => {
                election.claim_gap_ms().unwrap_or(u32::from(self.config.listen_window_ms) / 2)
            }
            None => self.config.beacon_interval_ms.into(),
        };
        let gap_ms = self.pace.gap_ms.min(longest_ms);
        (self.pace.gap_ms, self.pace.sent_ms) = (gap_ms * 2, self.now_ms);
        let gap_ms = gap_ms.min(self.asking_gap_ms());
        let wait_ms = gap_ms - self.random_below(gap_ms / 4);
        self.pace.next_beacon_ms = self.after(wait_ms);
        self.schedule_call();
    }
}
