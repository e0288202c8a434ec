//! What the modem says, and what to ask it next.

use super::{Held, Line, Modem, ModemError, SURVEY_INTERVAL_MS};
use crate::gsm::command::Command;
use crate::gsm::pdu::Sms;

/// A modem that restarts forgets its settings and may not say so.
const SET_UP_EVERY_MS: u64 = 300_000;
/// "Invalid memory index", which some modems answer when asked to list an empty memory.
const NOTHING_TO_LIST: u16 = 321;
const LAST_INDICATIONS: u8 = 2;

impl<P: embedded_io::ErrorType> Modem<P> {
    pub(super) fn read_line(
        &mut self,
        now_ms: u64,
        line: &[u8],
    ) -> Result<(), ModemError<P::Error>> {
        let mut parts = line.splitn(2, |&byte| byte == b':');
        let (name, values) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
        let value = |index| {
            let digits = values.split(|&byte| byte == b',').nth(index)?.trim_ascii();
            core::str::from_utf8(digits).ok()?.parse::<u16>().ok()
        };
        match (name, self.running.map(|(command, _)| command)) {
            (b"OK", Some(command)) => self.complete(now_ms, command, true),
            (b"ERROR" | b"+CMS ERROR" | b"+CME ERROR", Some(command)) => {
                if command.is_vital() {
                    // What could not be deleted is listed again.
                    self.to_delete = None;
                    return Err(ModemError::Refused(value(0)));
                }
                self.complete(
                    now_ms,
                    command,
                    command == Command::List && value(0) == Some(NOTHING_TO_LIST),
                );
            }
            (b"+CSQ", _) => {
                self.rssi_dbm = value(0).filter(|&n| n <= 31).map(|n| 2 * n as i8 - 113)
            }
            (b"+CREG", Some(Command::Registration))
            | (b"+CEREG", Some(Command::LteRegistration)) => {
                // Without the second value it is an unsolicited notice. The states are at home and
                // roaming: in full, for SMS only, and with "CSFB not preferred".
                if let Some(state) = value(1) {
                    self.registered[usize::from(name == b"+CEREG")] =
                        matches!(state, 1 | 5 | 6 | 7 | 9 | 10);
                }
            }
            (b"+CMGL", Some(Command::List)) => self.listed = value(0),
            (b"+CMTI", _) => self.next_at_ms = self.next_at_ms.min(now_ms),
            // It has lost the setting that makes it store texts.
            (b"+CMT", _) => {
                (self.passed_on, self.set_up_at_ms, self.next_at_ms) = (true, 0, now_ms)
            }
            _ if !line.is_empty() && line.iter().all(u8::is_ascii_hexdigit) => self.read_pdu(line),
            _ => {}
        }
        Ok(())
    }

    /// Setting up selects a memory afresh, in which an index may mean another text.
    pub(super) fn set_up_again(&mut self) {
        (self.next, self.to_delete) = (Command::EchoOff, None);
        self.held.take_if(|held| held.index.is_some());
    }

    fn read_pdu(&mut self, hex: &[u8]) {
        let passed_on = core::mem::take(&mut self.passed_on);
        let index = if passed_on { None } else { self.listed.take() };
        if !passed_on && (index.is_none() || self.to_delete.is_some()) {
            return;
        }
        // A text that is still in memory makes way for one that is not, and is listed again.
        let earlier = self.held.take_if(|held| {
            held.index.is_some() && (passed_on || (!held.certain && held.index == index))
        });
        if self.held.is_some() {
            self.stats.missed = self.stats.missed.saturating_add(passed_on.into());
            return;
        }
        let sms = Sms::decode_hex(hex);
        let repeated = earlier.is_some_and(|earlier| earlier.pdu == hex);
        let certain = sms.is_some() || passed_on || repeated || !self.keeps_unreadable;
        let counter =
            if sms.is_some() { &mut self.stats.received } else { &mut self.stats.unreadable };
        *counter = counter.saturating_add(certain.into());
        if sms.is_some() || self.keeps_unreadable {
            self.held = Line::from_slice(hex).ok().map(|pdu| Held {
                index,
                pdu,
                sms,
                certain,
                just_listed: true,
            });
        } else {
            self.to_delete = index.or(self.to_delete);
        }
    }

    fn complete(&mut self, now_ms: u64, command: Command, accepted: bool) {
        self.running = None;
        self.next = match command {
            Command::EchoOff => Command::NumberedErrors,
            Command::NumberedErrors => Command::PduMode,
            Command::PduMode => Command::Storage { own: false },
            Command::Storage { own: false } if !accepted => Command::Storage { own: true },
            Command::Storage { own } => {
                (self.in_own_memory, self.receives_in_own) = (own && accepted, own && accepted);
                Command::Indications(0)
            }
            Command::Indications(way) if !accepted && way < LAST_INDICATIONS => {
                Command::Indications(way + 1)
            }
            Command::Indications(_) => {
                self.stores_texts = accepted;
                self.set_up_at_ms = now_ms.saturating_add(SET_UP_EVERY_MS);
                Command::Signal
            }
            Command::Signal => Command::Registration,
            Command::Registration | Command::LteRegistration => {
                let is_lte = command == Command::LteRegistration;
                self.registered[usize::from(is_lte)] &= accepted;
                if is_lte { Command::List } else { Command::LteRegistration }
            }
            Command::List => self.after_listing(now_ms, accepted),
            Command::Select { own } => {
                self.in_own_memory = if accepted { own } else { self.in_own_memory };
                if accepted && own != self.receives_in_own {
                    Command::List
                } else {
                    // Stuck in the other memory, it would never see a new text.
                    self.lists =
                        self.lists.map(|lists| lists && self.in_own_memory == self.receives_in_own);
                    self.end_survey(now_ms)
                }
            }
            // More texts may be waiting.
            Command::Delete(_) => {
                (self.to_delete, self.next_at_ms) = (None, now_ms);
                Command::List
            }
            Command::Submit(_) => {
                self.outgoing.clear();
                self.stats.sent = self.stats.sent.saturating_add(1);
                self.next
            }
        };
    }

    /// Both memories are listed, as a text's class or an earlier setting may have put it in either.
    fn after_listing(&mut self, now_ms: u64, accepted: bool) -> Command {
        if self.in_own_memory == self.receives_in_own {
            self.lists = Some(accepted);
            // A modem that has restarted may be in text mode, where it cannot list this way.
            self.set_up_at_ms = if accepted { self.set_up_at_ms } else { 0 };
        }
        // A doubtful entry that is no longer listed must not block the others.
        self.held.take_if(|held| !held.certain && !core::mem::take(&mut held.just_listed));
        // An index is good only in the memory where it was listed.
        if self.held.as_ref().is_some_and(|held| held.index.is_some()) || self.to_delete.is_some() {
            self.next_at_ms = now_ms.saturating_add(SURVEY_INTERVAL_MS);
            return Command::Signal;
        }
        Command::Select { own: !self.in_own_memory }
    }

    fn end_survey(&mut self, now_ms: u64) -> Command {
        self.next_at_ms = now_ms.saturating_add(SURVEY_INTERVAL_MS);
        if now_ms >= self.set_up_at_ms { Command::EchoOff } else { Command::Signal }
    }
}
