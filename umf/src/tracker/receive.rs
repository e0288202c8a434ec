//! Acknowledgements and orders.

use super::event::{Error, Event};
use super::storage::Storage;
use super::{InFlight, Tracker, bump};
use crate::codec::Frame;
use crate::codec::reply::Reply;
use crate::fix::{Bearer, SEQ_MODULUS};

impl<S: Storage> Tracker<S> {
    /// Takes a frame from headquarters, whichever link it came over.
    pub fn handle_frame(&mut self, now_ms: u64, frame: &[u8]) -> Result<(), Error<S::Error>> {
        let authentic = self.device.key.as_ref().is_none_or(|key| Frame::verify(frame, key));
        let reply = Reply::decode(frame);
        self.beacon.awaited.take_if(|_| reply.is_ok());
        match reply {
            Ok(Reply::Refused(refusal)) => self.emit(Event::Refused(refusal)),
            Ok(_) if !authentic => {
                bump(&mut self.stats.frames_ignored);
                self.emit(Event::Unauthentic);
            }
            Ok(Reply::Ack { node, seq, time }) if node == self.device.node => {
                let named = |sent: &InFlight| sent.index % SEQ_MODULUS == seq && sent.time == time;
                if let Some(&InFlight { index, .. }) = self.in_flight.iter().find(|s| named(s)) {
                    self.in_flight.retain(|sent| sent.index != index);
                    bump(&mut self.stats.acknowledged);
                    if let Some(bearer) = self.route {
                        self.health_mut(bearer).failures = 0;
                    }
                    self.forget(index)?;
                }
            }
            Ok(Reply::SetInterval { node, issued, interval_s }) if node == self.device.node => {
                if Some(issued) > self.counters.last_order {
                    self.counters.last_order = Some(issued);
                    self.emit(Event::IntervalChanged(interval_s));
                    self.set_interval(Some(interval_s))?;
                }
            }
            Ok(Reply::Heard { node, sos, time }) if node == self.device.node => {
                if let Some(bearer) = self.route.filter(|_| !sos && self.in_flight.is_empty()) {
                    self.health_mut(bearer).failures = 0;
                }
                self.handle_heard(sos, time)?;
            }
            Ok(Reply::Again { node, seq, count, after }) if node == self.device.node => {
                if self.route.is_some_and(|bearer| bearer != Bearer::Sms) {
                    self.handle_again(seq, count, after);
                }
            }
            _ => bump(&mut self.stats.frames_ignored),
        }
        self.handle_timeout(now_ms);
        Ok(())
    }
}
