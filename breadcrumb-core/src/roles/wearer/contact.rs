//! A wearer's exchange with a base station: its status goes out until a receipt names it.

use crate::deadline::after;
use crate::event::Event;
use crate::event::report::MaydayCause;
use crate::wire::content::inward::{Receipt, receipt_interval_ms};
use crate::wire::content::outward::Status;
use crate::wire::record::Class;

/// With nothing else to send, a status keeps the base station's watch and the way back alive.
const KEEP_ALIVE_MS: u16 = 700;
const CROWDED_KEEP_ALIVE_MS: u16 = 1200;
/// Without receipts, a lost status is made good by the next.
const UNCONFIRMED_REPEAT_MS: u16 = 10_000;
/// Until a base station has it, and then until the commander answers.
const MAYDAY_REPEAT_MS: [u16; 2] = [300, 1000];
/// The nearest crumb changes every few steps. Where readings do not tell it, a status does this often.
const NEAR_MS: u16 = 8000;
/// So many receipts in a row may be lost before the connection counts as lost.
const RECEIPTS_OF_GRACE: u16 = 3;
/// A call after this long without one is a new mayday, which no earlier answer may end.
const NEW_CALL_MS: u16 = 10_000;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Progress {
    #[default]
    Unheard,
    Received,
    Answered,
}

#[derive(Debug, Default)]
pub(super) struct Contact {
    /// As it is now, but for its revision and personal order.
    pub status: Status,
    pub is_crowded: bool,
    /// When the evidence that a base station hears us runs out.
    pub heard_until_ms: u64,
    /// When the last receipt came, or else the first status went.
    answered_ms: Option<u64>,
    called_ms: u64,
    sent: Option<Status>,
    is_confirmed: bool,
    sent_ms: u64,
    told_near: Option<u16>,
    last_record_ms: u64,
    is_refused: bool,
    mayday: Progress,
    told_refused: bool,
    told_mayday: Progress,
}

impl Contact {
    pub fn new(session: u16) -> Self {
        Self { status: Status { session, ..Status::default() }, ..Self::default() }
    }

    pub fn raise_mayday(&mut self, now_ms: u64, cause: MaydayCause) {
        let is_new = now_ms >= after(core::mem::replace(&mut self.called_ms, now_ms), NEW_CALL_MS);
        if self.status.mayday.replace(cause).is_none() || is_new {
            self.status.mayday_number = self.status.mayday_number.wrapping_add(1);
            (self.mayday, self.told_mayday) = (Progress::Unheard, Progress::Unheard);
        }
    }

    pub fn note_readings_sent(&mut self, now_ms: u64, told_near: bool) {
        self.last_record_ms = now_ms;
        if told_near {
            self.told_near = self.status.near;
        }
    }

    /// An order came again, so our confirmation was lost.
    pub fn repeat_status(&mut self) {
        self.sent_ms = 0;
        self.is_confirmed = false;
    }

    fn receipt_interval_ms(&self) -> u16 {
        receipt_interval_ms(self.is_crowded)
    }

    fn grace_ms(&self) -> u16 {
        (RECEIPTS_OF_GRACE + 1) * self.receipt_interval_ms()
    }

    fn is_in_distress(&self) -> bool {
        self.status.mayday.is_some()
    }

    pub fn has_new_mayday(&self) -> bool {
        let told = self.sent.map(|sent| (sent.mayday, sent.mayday_number));
        self.is_in_distress() && told != Some((self.status.mayday, self.status.mayday_number))
    }

    /// The status, if one is due.
    pub fn poll_status(&mut self, now_ms: u64, has_receipts: bool) -> Option<(Class, Status)> {
        let overdue_ms = after(*self.answered_ms.get_or_insert(now_ms), self.grace_ms());
        self.status.is_one_way = has_receipts && now_ms >= overdue_ms;
        let near = self.status.near;
        let has_changed = self.sent.is_none_or(|sent| Status { near, ..sent } != self.status);
        let repeat_ms = match self.status.mayday {
            Some(_) => Some(MAYDAY_REPEAT_MS[usize::from(self.mayday != Progress::Unheard)]),
            None if !has_receipts => Some(UNCONFIRMED_REPEAT_MS),
            None => (!self.is_confirmed).then(|| 2 * self.receipt_interval_ms()),
        };
        let keep_alive_ms = if self.is_crowded { CROWDED_KEEP_ALIVE_MS } else { KEEP_ALIVE_MS };
        let is_due = has_changed
            || (near != self.told_near && now_ms >= after(self.sent_ms, NEAR_MS))
            || repeat_ms.is_some_and(|repeat_ms| now_ms >= after(self.sent_ms, repeat_ms))
            || now_ms >= after(self.last_record_ms, keep_alive_ms);
        if !is_due {
            return None;
        }
        if has_changed {
            self.status.revision = self.status.revision.wrapping_add(1);
            self.is_confirmed = false;
        }
        self.told_near = near;
        (self.sent, self.sent_ms, self.last_record_ms) = (Some(self.status), now_ms, now_ms);
        Some((if self.is_in_distress() { Class::Urgent } else { Class::Routine }, self.status))
    }

    pub fn handle_receipt(&mut self, now_ms: u64, receipt: &Receipt) {
        (self.is_crowded, self.is_refused) = (receipt.is_crowded, receipt.is_full);
        self.answered_ms = Some(now_ms);
        self.heard_until_ms = if receipt.is_full { 0 } else { after(now_ms, self.grace_ms()) };
        self.is_confirmed = receipt.revision == Some(self.status.revision);
        if receipt.revision.is_none() && !receipt.is_full {
            self.repeat_status();
        }
        match receipt.mayday.filter(|held| held.0 == self.status.mayday_number) {
            Some((_, true)) if self.is_in_distress() => {
                (self.status.mayday, self.mayday) = (None, Progress::Answered);
            }
            Some(_) if self.is_in_distress() => self.mayday = Progress::Received,
            _ => {}
        }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        if core::mem::replace(&mut self.told_mayday, self.mayday) != self.mayday {
            return Some(match self.mayday {
                Progress::Answered => Event::MaydayAcknowledged,
                _ => Event::MaydayReceived,
            });
        }
        (!core::mem::replace(&mut self.told_refused, self.is_refused) && self.is_refused)
            .then_some(Event::BaseFull)
    }
}
