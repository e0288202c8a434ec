//! Being the one who drops.

use super::{Coordinator, after};
use crate::config::Algorithm;
use crate::message::{Kind, Need};

/// Long enough to outlast a commander's repeats.
const REMEMBER_MS: u16 = 1500;

#[derive(Clone, Copy, Debug)]
pub(super) enum Duty {
    Free,
    /// Delay Dropping: chosen, and walking on until our own link is weak.
    Carrying {
        need: Need,
        until_ms: u64,
    },
    Dropping {
        need: Need,
        until_ms: u64,
    },
    Dropped {
        need: Need,
        at_ms: u64,
    },
}

impl Duty {
    pub fn is_busy(&self) -> bool {
        self.deadline_ms().is_some()
    }

    pub fn deadline_ms(&self) -> Option<u64> {
        match *self {
            Self::Carrying { until_ms, .. } | Self::Dropping { until_ms, .. } => Some(until_ms),
            Self::Free | Self::Dropped { .. } => None,
        }
    }
}

impl<const N: usize> Coordinator<N> {
    /// Reports whether the crumb of [`Event::DropCrumb`](crate::Event::DropCrumb) is down and working.
    pub fn handle_drop_result(&mut self, now_ms: u64, dropped: bool) {
        let Duty::Dropping { need, .. } = self.duty else { return };
        self.send(now_ms, if dropped { Kind::Done } else { Kind::Failed }, need, need.requester);
        if dropped {
            self.duty = Duty::Dropped { need, at_ms: now_ms };
            self.finish(now_ms);
        } else {
            self.duty = Duty::Free;
            self.replace_winner(now_ms, self.id);
        }
    }

    /// Tells a requester that our crumb, on its way or just down, serves it too.
    pub(super) fn answer_if_served(&mut self, now_ms: u64, need: Need) -> bool {
        let kind = match self.duty {
            Duty::Carrying { .. } | Duty::Dropping { .. } => Kind::Accept,
            Duty::Dropped { need: served, at_ms }
                if now_ms
                    < after(
                        at_ms,
                        if served == need { REMEMBER_MS } else { self.config.settle_ms },
                    ) =>
            {
                Kind::Done
            }
            Duty::Free | Duty::Dropped { .. } => return false,
        };
        self.send(now_ms, kind, need, need.requester);
        true
    }

    pub(super) fn handle_command(&mut self, now_ms: u64, need: Need) {
        if self.answer_if_served(now_ms, need) {
            return;
        }
        if self.crumbs == 0 {
            return self.send(now_ms, Kind::Failed, need, need.requester);
        }
        // Our crumb serves our own need as well.
        self.round.take_if(|round| round.need != need);
        self.send(now_ms, Kind::Accept, need, need.requester);
        if self.config.algorithm == Algorithm::Delay && need.requester != self.id {
            self.duty = Duty::Carrying { need, until_ms: after(now_ms, self.config.max_delay_ms) };
        } else {
            self.start_drop(now_ms, need);
        }
    }

    pub(super) fn start_drop(&mut self, now_ms: u64, need: Need) {
        self.duty = Duty::Dropping { need, until_ms: after(now_ms, self.config.drop_wait_ms) };
        self.drop_wanted = true;
    }

    pub(super) fn advance_duty(&mut self, now_ms: u64) {
        match self.duty {
            Duty::Carrying { need, until_ms } if now_ms >= until_ms => {
                self.start_drop(now_ms, need)
            }
            Duty::Dropping { until_ms, .. } if now_ms >= until_ms => {
                self.handle_drop_result(now_ms, false)
            }
            _ => {}
        }
    }
}
