//! What to send next: an SOS or a heartbeat, the newest fix, then the backlog from its oldest,
//! then whatever headquarters has asked for again.

use core::ops::ControlFlow;

use super::event::{Error, Transmit};
use super::storage::{Record, Storage};
use super::{InFlight, Tracker, bump};
use crate::codec::message::Message;
use crate::codec::{EncodeError, MAX_MESSAGE_LEN};
use crate::fix::{Bearer, Report};

impl<S: Storage> Tracker<S> {
    /// Writes the next frame, if one is due, into a buffer of at least [`MAX_MESSAGE_LEN`] bytes.
    pub fn poll_transmit(
        &mut self,
        now_ms: u64,
        out: &mut [u8],
    ) -> Result<Option<Transmit>, Error<S::Error>> {
        if out.len() < MAX_MESSAGE_LEN {
            return Err(Error::Encode(EncodeError::TooLong));
        }
        self.handle_timeout(now_ms);
        for with_fixes in [false, true] {
            for bearer in Bearer::ALL {
                if let Some(len) = self.next_frame(bearer, with_fixes, out)? {
                    return Ok(Some(Transmit { bearer, len }));
                }
            }
        }
        Ok(None)
    }

    /// Writes what is due on one link: a status, or else fixes if `with_fixes` allows.
    pub(super) fn next_frame(
        &mut self,
        bearer: Bearer,
        with_fixes: bool,
        out: &mut [u8],
    ) -> Result<Option<usize>, Error<S::Error>> {
        if self.health(bearer).status.busy {
            return Ok(None);
        }
        let len = match self.next_status(bearer, out)? {
            Some(len) => Some(len),
            None if !with_fixes || self.route != Some(bearer) => None,
            None if bearer == Bearer::Sms && self.config.acknowledge => self.next_text(out)?,
            None => self.next_message(bearer, out)?,
        };
        if len.is_some() {
            bump(match bearer {
                Bearer::Wifi => &mut self.stats.sent_wifi,
                Bearer::Gprs => &mut self.stats.sent_gprs,
                Bearer::Sms => &mut self.stats.sent_sms,
            });
        }
        Ok(len)
    }

    fn next_message(
        &mut self,
        bearer: Bearer,
        out: &mut [u8],
    ) -> Result<Option<usize>, Error<S::Error>> {
        if self.in_flight.is_full() {
            return Ok(None);
        }
        let Some((Record { index, fix, .. }, report)) = self.next_unsent()? else {
            return Ok(None);
        };
        let len = self.encode(bearer, &report, out)?;
        if self.config.acknowledge {
            let deadline_ms = self.now_ms.saturating_add(self.config.ack_timeout_ms.into());
            let _ = self.in_flight.push(InFlight { index, time: fix.time, deadline_ms });
        } else {
            if bearer == Bearer::Sms {
                self.charge_sms()?;
            }
            self.forget(index)?;
        }
        Ok(Some(len))
    }

    fn next_unsent(&mut self) -> Result<Option<(Record, Report)>, Error<S::Error>> {
        let in_flight = |record: &Record| self.in_flight.iter().any(|s| s.index == record.index);
        if let Some(newest) = self.newest.filter(|newest| !in_flight(&newest.record)) {
            return Ok(Some((newest.record, self.newest_report(newest))));
        }
        // An idle tracker must not read its flash at every poll.
        if self.cursor > self.counters.last_index {
            return Ok(self.next_wanted()?.map(|record| (record, record.report(true))));
        }
        let mut found = None;
        let mut find = |record| {
            found = Some(record).filter(|record| !in_flight(record));
            if found.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        self.storage.scan(self.cursor, &mut find).map_err(Error::Storage)?;
        self.cursor = found.map_or(self.counters.last_index, |r| r.index).saturating_add(1);
        if found.is_none() {
            found = self.next_wanted()?;
        }
        Ok(found.map(|record| (record, record.report(true))))
    }

    pub(super) fn encode(
        &self,
        bearer: Bearer,
        report: &Report,
        out: &mut [u8],
    ) -> Result<usize, Error<S::Error>> {
        let (device, sent) = (&self.device, self.utc());
        let encoded = if self.config.acknowledge {
            Message::encode_extended(device, bearer, report, sent, Some(self.interval_s()), out)
        } else {
            Message::new(device, bearer, report, sent).encode(out)
        };
        encoded.map_err(Error::Encode)
    }
}
