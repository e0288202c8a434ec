//! Our own queue, since radios lose theirs without a word. SOS goes first, nothing goes without
//! being charged, and a frame stays until its caller has been told what became of it.

use crate::budget::{Budget, Priority};
use crate::link::{Alarm, Event, Outcome, Queued, SendError, Stats, Ticket, count};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Waiting,
    InRadio { id: u32, since_ms: u64, airtime_ms: u32 },
    Done(Outcome),
}

#[derive(Debug)]
struct Entry<F> {
    ticket: Ticket,
    priority: Priority,
    frame: F,
    state: State,
}

/// The frame whose turn it is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Head {
    index: usize,
    pub priority: Priority,
    pub airtime_ms: u32,
}

#[derive(Debug)]
pub(crate) struct Outbox<F, const N: usize> {
    /// Oldest first.
    entries: heapless::Vec<Entry<F>, N>,
    next_ticket: u64,
    pub budget: Budget,
    pub stats: Stats,
}

impl<F: Clone, const N: usize> Outbox<F, N> {
    pub fn new(budget: Budget) -> Self {
        Self { entries: heapless::Vec::new(), next_ticket: 0, budget, stats: Stats::default() }
    }

    pub fn push(&mut self, frame: F, priority: Priority) -> Result<Queued, SendError> {
        let mut displaced = None;
        if self.entries.is_full() {
            count(&mut self.stats.turned_away);
            // Even a routine frame that the radio holds makes way, as it only waits for its event.
            let newest_lesser = self
                .entries
                .iter()
                .rposition(|entry| {
                    entry.priority < priority && !matches!(entry.state, State::Done(_))
                })
                .ok_or(SendError::Full)?;
            displaced = Some(self.entries.remove(newest_lesser).ticket);
        }
        let ticket = Ticket(self.next_ticket);
        self.next_ticket = self.next_ticket.wrapping_add(1);
        let entry = Entry { ticket, priority, frame, state: State::Waiting };
        self.entries.push(entry).map_err(|_| SendError::Full)?;
        Ok(Queued { ticket, displaced })
    }

    pub fn cancel(&mut self, ticket: Ticket) -> bool {
        let before = self.entries.len();
        self.entries.retain(|entry| entry.ticket != ticket || entry.state != State::Waiting);
        self.entries.len() < before
    }

    /// The oldest of the most urgent waiting frames for which `may_go` holds.
    pub fn head(
        &self,
        may_go: impl Fn(&F) -> bool,
        airtime_ms: impl Fn(&F) -> u32,
    ) -> Option<Head> {
        let (index, entry) = (self.entries.iter().enumerate())
            .filter(|(_, entry)| entry.state == State::Waiting && may_go(&entry.frame))
            .min_by_key(|(_, entry)| core::cmp::Reverse(entry.priority))?;
        Some(Head { index, priority: entry.priority, airtime_ms: airtime_ms(&entry.frame) })
    }

    /// When [`Outbox::take`] will next do something with this frame.
    pub fn due_ms(&self, now_ms: u64, head: Head) -> u64 {
        self.budget.available_at_ms(now_ms, head.airtime_ms, head.priority).unwrap_or(now_ms)
    }

    pub fn duty_cycle_alarm(&self, now_ms: u64, head: Head) -> Option<Alarm> {
        let until_ms = self.due_ms(now_ms, head);
        (until_ms > now_ms).then_some(Alarm::DutyCycle { until_ms })
    }

    /// Charges the frame and gives it out, to be known as `id` while the radio has it.
    pub fn take(&mut self, now_ms: u64, head: Head, id: u32) -> Option<F> {
        let Head { index, priority, airtime_ms } = head;
        let entry = self.entries.get_mut(index)?;
        if self.budget.try_spend(now_ms, airtime_ms, priority) {
            trace!("radio: {} goes to the radio, for {} ms", entry.ticket, airtime_ms);
            entry.state = State::InRadio { id, since_ms: now_ms, airtime_ms };
            return Some(entry.frame.clone());
        }
        if self.budget.available_at_ms(now_ms, airtime_ms, priority).is_none() {
            entry.state = State::Done(Outcome::OverBudget);
        }
        None
    }

    /// Ends the frame in the radio that has this id.
    pub fn finish(&mut self, now_ms: u64, id: u32, outcome: Outcome) {
        self.recall(now_ms, Some(id), State::Done(outcome));
    }

    /// Ends every frame in the radio.
    pub fn finish_all(&mut self, now_ms: u64, outcome: Outcome) {
        self.recall(now_ms, None, State::Done(outcome));
    }

    /// Queues again whatever the radio had. Its charge stands, as it may have been sent.
    pub fn requeue(&mut self, now_ms: u64) {
        self.recall(now_ms, None, State::Waiting);
    }

    fn recall(&mut self, now_ms: u64, only_id: Option<u32>, next: State) {
        for entry in &mut self.entries {
            if let State::InRadio { id, since_ms, airtime_ms } = entry.state
                && only_id.is_none_or(|only_id| only_id == id)
            {
                self.budget.postpone(now_ms, since_ms, airtime_ms);
                entry.state = next;
                if next == State::Waiting {
                    trace!("radio: {} is queued again", entry.ticket);
                    count(&mut self.stats.requeued);
                }
            }
        }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        let (index, outcome) =
            self.entries.iter().enumerate().find_map(|(index, entry)| match entry.state {
                State::Done(outcome) => Some((index, outcome)),
                _ => None,
            })?;
        Some(Event { ticket: self.entries.remove(index).ticket, outcome })
    }

    pub fn pending(&self, priority: Priority) -> usize {
        (self.entries.iter())
            .filter(|entry| entry.priority == priority && !matches!(entry.state, State::Done(_)))
            .count()
    }
}
