//! Running a round: ask, choose, command, and replace a winner that does not deliver.

use heapless::Vec;

use super::{Coordinator, after};
use crate::config::{Algorithm, Benefit};
use crate::message::{Kind, Message, Need};
use crate::utility::{Candidate, best_by};

const HELP_TRIES: u8 = 3;
/// Long enough for the crumb itself to be heard, should every answer from the winner be lost.
const COMMAND_TRIES: u8 = 10;
const COMMAND_INTERVAL_MS: u16 = 100;
const UNSERVED_PAUSE_MS: u16 = 500;

#[derive(Clone, Copy, Debug)]
pub(super) struct Round {
    pub need: Need,
    pub due_ms: u64,
    /// Teammates heard since then are candidates.
    since_ms: u64,
    step: Step,
    tries: u8,
    own_dispenser_failed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    CollectingOffers,
    AskingLeader(u16),
    Choosing,
    Commanding(u16),
    AwaitingCrumb(u16),
}

impl<const N: usize> Coordinator<N> {
    pub(super) fn open_round(&mut self, now_ms: u64) {
        self.last_round = self.last_round.wrapping_add(1);
        let step = match self.config.algorithm {
            Algorithm::Uf => Step::CollectingOffers,
            _ => self.leader(now_ms).map_or(Step::Choosing, Step::AskingLeader),
        };
        self.begin(now_ms, Need { requester: self.id, round: self.last_round }, step);
    }

    pub(super) fn handle_member_request(&mut self, now_ms: u64, need: Need) {
        if self.round.is_none()
            && !self.answer_if_served(now_ms, need)
            && now_ms >= self.quiet_until_ms
        {
            self.begin(now_ms, need, Step::Choosing);
        }
    }

    fn begin(&mut self, now_ms: u64, need: Need, step: Step) {
        let since_ms =
            if step == Step::CollectingOffers { now_ms } else { Self::membership_since_ms(now_ms) };
        self.round = Some(Round {
            need,
            due_ms: now_ms,
            since_ms,
            step,
            tries: 0,
            own_dispenser_failed: false,
        });
        self.advance_round(now_ms);
    }

    pub(super) fn advance_round(&mut self, now_ms: u64) {
        let Some(mut round) = self.round.take_if(|round| now_ms >= round.due_ms) else { return };
        let (kind, target, interval_ms) = match round.step {
            Step::CollectingOffers if round.tries < HELP_TRIES => {
                (Kind::Help, self.id, self.config.reply_wait_ms.div_ceil(HELP_TRIES.into()))
            }
            Step::AskingLeader(leader) if round.tries < COMMAND_TRIES => {
                (Kind::Request, leader, COMMAND_INTERVAL_MS)
            }
            Step::Commanding(winner) if round.tries < COMMAND_TRIES => {
                (Kind::Drop, winner, COMMAND_INTERVAL_MS)
            }
            Step::AskingLeader(silent) | Step::Commanding(silent) | Step::AwaitingCrumb(silent) => {
                self.pass_over(&mut round, silent);
                return self.choose(now_ms, round);
            }
            Step::CollectingOffers | Step::Choosing => return self.choose(now_ms, round),
        };
        self.send(now_ms, kind, round.need, target);
        self.round =
            Some(Round { tries: round.tries + 1, due_ms: after(now_ms, interval_ms), ..round });
    }

    fn pass_over(&mut self, round: &mut Round, id: u16) {
        self.stats.winners_replaced = self.stats.winners_replaced.saturating_add(1);
        round.own_dispenser_failed |= id == self.id;
        if let Some(member) = self.team.get_mut(id) {
            (member.candidate.crumbs, member.leads) = (0, false);
        }
    }

    fn choose(&mut self, now_ms: u64, round: Round) {
        let own_dbm = match self.config.benefit {
            Benefit::Requester => self.config.utility.rssi_max_dbm,
            Benefit::Group => self.group_benefit_dbm(now_ms),
        };
        let own = Candidate::new(
            self.id,
            if round.own_dispenser_failed { 0 } else { self.crumbs },
            self.handicapped(own_dbm),
        );
        let mut group = Vec::<Candidate, N>::new();
        let mut enter = |candidate: Candidate| {
            if candidate.crumbs > 0 && group.push(candidate).is_err() {
                self.stats.overflows = self.stats.overflows.saturating_add(1);
            }
        };
        enter(own);
        self.team.heard_since(round.since_ms).for_each(|member| enter(member.candidate));
        let winner = match self.config.algorithm {
            Algorithm::Uf => self.config.utility.choose(&group),
            _ => best_by(&group, &|candidate| candidate.crumbs.into()),
        };
        match winner.map(|winner| winner.id) {
            // Our own last crumb was dead, but the next may work: the owner asks again.
            None if self.crumbs > 0 => {}
            None => {
                self.unserved = true;
                self.quiet_until_ms = after(now_ms, UNSERVED_PAUSE_MS);
            }
            Some(winner) if winner == self.id => {
                let due_ms = self.crumb_due_ms(now_ms);
                self.round = Some(Round { step: Step::AwaitingCrumb(winner), due_ms, ..round });
                self.handle_command(now_ms, round.need);
            }
            Some(winner) => {
                self.send(now_ms, Kind::Drop, round.need, winner);
                let due_ms = after(now_ms, COMMAND_INTERVAL_MS);
                self.round =
                    Some(Round { step: Step::Commanding(winner), tries: 1, due_ms, ..round });
            }
        }
    }

    pub(super) fn group_benefit_dbm(&self, now_ms: u64) -> i8 {
        let since_ms = now_ms.saturating_sub(u64::from(self.config.reply_wait_ms) + 2);
        self.team.mean_rssi_dbm(since_ms, self.config.utility.rssi_max_dbm)
    }

    fn crumb_due_ms(&self, now_ms: u64) -> u64 {
        let delay_ms =
            if self.config.algorithm == Algorithm::Delay { self.config.max_delay_ms } else { 0 };
        after(after(now_ms, delay_ms), self.config.drop_wait_ms)
    }

    pub(super) fn handle_help(&mut self, now_ms: u64, need: Need) {
        if self.answer_if_served(now_ms, need) {
            return;
        }
        if !self.yield_to(now_ms, need) {
            // The other requester has not heard of our round yet.
            if let Some(Round { step: Step::CollectingOffers, need, .. }) = self.round {
                self.send(now_ms, Kind::Help, need, self.id);
            }
            return;
        }
        // Each repeat of the help message draws another offer, which carries what the last taught.
        let kind =
            if self.config.benefit == Benefit::Group { Kind::GroupOffer } else { Kind::Offer };
        let due_ms = self.soon(now_ms, self.config.reply_wait_ms / 4);
        self.send(due_ms, kind, need, need.requester);
    }

    /// Stands back for another member's need, unless ours has the lower id or is further on.
    pub(super) fn yield_to(&mut self, now_ms: u64, need: Need) -> bool {
        if need.requester == self.id {
            return false;
        }
        if self
            .round
            .is_some_and(|ours| ours.step != Step::CollectingOffers || self.id < need.requester)
        {
            return false;
        }
        self.round = None;
        let decided_ms = after(after(now_ms, self.config.reply_wait_ms), 3 * COMMAND_INTERVAL_MS);
        self.quiet_until_ms = self.quiet_until_ms.max(decided_ms);
        true
    }

    /// Somebody was told to drop, or has agreed to.
    pub(super) fn handle_underway(&mut self, now_ms: u64, message: &Message) {
        let accepted = message.kind == Kind::Accept;
        let due_ms = if accepted {
            self.crumb_due_ms(now_ms)
        } else {
            after(now_ms, 5 * COMMAND_INTERVAL_MS)
        };
        match self.round {
            Some(round @ Round { step: Step::Commanding(_), .. }) if accepted => {
                self.round =
                    Some(Round { step: Step::AwaitingCrumb(message.sender), due_ms, ..round });
            }
            Some(Round { step: Step::Commanding(_) | Step::AwaitingCrumb(_), .. }) => {}
            _ => {
                self.round = None;
                self.quiet_until_ms = self.quiet_until_ms.max(due_ms);
            }
        }
    }

    pub(super) fn handle_failure(&mut self, now_ms: u64, message: &Message) {
        self.replace_winner(now_ms, message.sender);
        self.quiet_until_ms = self.quiet_until_ms.min(after(now_ms, self.config.settle_ms));
    }

    pub(super) fn replace_winner(&mut self, now_ms: u64, failed: u16) {
        if let Some(round) = &mut self.round
            && matches!(round.step, Step::Commanding(winner) | Step::AwaitingCrumb(winner) if winner == failed)
        {
            (round.step, round.due_ms) = (Step::AwaitingCrumb(failed), now_ms);
        }
    }
}
