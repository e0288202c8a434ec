//! The patient's triage tag.

use rand_core::CryptoRng;
use zeroize::Zeroize;

use super::frame::{self, Channel, MAX_FRAME_LEN, Sealed};
use super::message::{Reply, Report, Request};
use super::{Address, Config, DecodeError, Record, Stats, TagKey, Vitals};
use crate::error::ConfigError;
use crate::geometry::Estimate;

/// What a [`Tag`] tells its firmware.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum TagEvent {
    /// A doctor has bound to this tag. Light it, so that the doctor sees which patient answered.
    Bound,
    /// A doctor has written this. Store it before sending the next frame, which confirms it.
    Written(Record),
}

#[derive(Debug)]
struct Binding {
    challenge: u64,
    session: u64,
    /// The last request carried out.
    seq: u32,
    expires_ms: u64,
}

/// Reports to the monitor station, and serves one doctor at a time: the latest to bind.
#[derive(Debug)]
pub struct Tag<R> {
    address: Address,
    short_address: u16,
    key: Option<TagKey>,
    config: Config,
    rng: R,
    record: Record,
    estimate: Option<(u64, Estimate)>,
    serial: u64,
    report_due_ms: u64,
    binding: Option<Binding>,
    reply: Option<Reply>,
    was_bound: bool,
    was_written: bool,
    stats: Stats,
}

impl<R: CryptoRng> Tag<R> {
    /// `boot_count` must be higher at each start, or the monitor takes the reports for replays.
    /// `record` is the one last stored, or the default for a new patient.
    pub fn new(
        address: Address,
        key: TagKey,
        boot_count: u32,
        record: Record,
        config: Config,
        rng: R,
    ) -> Result<Self, ConfigError> {
        config.validate()?;
        Ok(Self {
            address,
            short_address: 0xffff,
            key: Some(key),
            config,
            rng,
            record,
            estimate: None,
            serial: u64::from(boot_count) << 32,
            report_due_ms: 0,
            binding: None,
            reply: None,
            was_bound: false,
            was_written: false,
            stats: Stats::default(),
        })
    }

    /// Sets the network address that a look-up returns. Until then it is broadcast, 0xffff.
    pub fn set_short_address(&mut self, short_address: u16) {
        self.short_address = short_address;
    }

    /// Sets the position to report. One that is not finite, or that is not renewed within
    /// `stale_after_ms`, is reported as unknown.
    pub fn set_estimate(&mut self, now_ms: u64, estimate: Estimate) {
        self.estimate = estimate.is_valid().then_some((now_ms, estimate));
    }

    /// Sets what the tag's own sensors measure. It goes out with the next report.
    pub fn set_vitals(&mut self, vitals: Vitals) {
        self.record.vitals = vitals;
    }

    /// The patient's record.
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// Zeroes the key and the record, as on tampering. The tag is silent from then on.
    pub fn wipe(&mut self) {
        self.record.name.zeroize();
        (self.key, self.binding, self.reply, self.estimate) = (None, None, None, None);
        (self.record, self.was_bound, self.was_written) = (Record::default(), false, false);
    }

    /// Takes a frame from the radio.
    pub fn handle_frame(&mut self, now_ms: u64, frame: &[u8]) -> Result<(), DecodeError> {
        self.handle_timeout(now_ms);
        let outcome = self.serve(now_ms, frame);
        self.stats.count(outcome)
    }

    fn serve(&mut self, now_ms: u64, frame: &[u8]) -> Result<bool, DecodeError> {
        let sealed = Sealed::parse(frame, Channel::ToTag)?;
        let Some(sealed) = sealed.filter(|sealed| sealed.address == self.address) else {
            return Ok(false);
        };
        let key = self.key.as_ref().ok_or(DecodeError::Wiped)?;
        let expires_ms = now_ms.saturating_add(self.config.binding_ms.into());
        self.reply = Some(match sealed.open(&key.access, Request::read)? {
            Request::Lookup { challenge } => {
                Reply::Found { challenge, short_address: self.short_address }
            }
            Request::Bind { challenge } => {
                self.binding.take_if(|binding| binding.challenge != challenge);
                // A replayed bind gets a new session, in which no recorded write is valid.
                let binding = self.binding.get_or_insert_with(|| {
                    self.was_bound = true;
                    Binding { challenge, session: self.rng.next_u64(), seq: 0, expires_ms }
                });
                Reply::Bound { challenge, session: binding.session }
            }
            Request::Access { session, seq, record } => {
                let binding =
                    self.binding.as_mut().filter(|b| b.session == session && seq >= b.seq);
                let binding = binding.ok_or(DecodeError::Stale)?;
                // A repeat is answered again, but not carried out again.
                if seq > binding.seq {
                    (binding.seq, binding.expires_ms) = (seq, expires_ms);
                    if let Some(record) = record {
                        (self.record, self.was_written, self.report_due_ms) =
                            (record, true, now_ms);
                    }
                }
                Reply::Done { session, seq, record: self.record.clone() }
            }
        });
        Ok(true)
    }

    /// Ends a binding that has gone unused.
    pub fn handle_timeout(&mut self, now_ms: u64) {
        self.binding.take_if(|binding| now_ms >= binding.expires_ms);
    }

    /// Whether the next frame answers the doctor last heard. If not, it is for the monitor.
    pub fn is_replying(&self) -> bool {
        self.reply.is_some()
    }

    /// Writes the next frame to send, and returns its length.
    pub fn poll_transmit(
        &mut self,
        now_ms: u64,
        buffer: &mut [u8; MAX_FRAME_LEN],
    ) -> Option<usize> {
        let key = self.key.as_ref()?;
        let (channel, body, secret) = if let Some(reply) = self.reply.take() {
            (Channel::ToDoctor, reply.write(), &key.access)
        } else if now_ms >= self.report_due_ms {
            let period = self.config.report_period_ms;
            self.report_due_ms =
                frame::jittered(now_ms, period - period / 5, period / 5, &mut self.rng);
            self.serial = self.serial.saturating_add(1);
            let oldest_ms = now_ms.saturating_sub(self.config.stale_after_ms.into());
            let estimate = self.estimate.filter(|fix| fix.0 >= oldest_ms).map(|fix| fix.1);
            let report = Report { serial: self.serial, estimate, record: self.record.clone() };
            (Channel::Report, report.write(), &key.report)
        } else {
            return None;
        };
        self.stats.count_sent(frame::seal(
            (channel, self.address),
            body,
            secret,
            &mut self.rng,
            buffer,
        ))
    }

    /// The next event.
    pub fn poll_event(&mut self) -> Option<TagEvent> {
        if core::mem::take(&mut self.was_bound) {
            return Some(TagEvent::Bound);
        }
        core::mem::take(&mut self.was_written).then(|| TagEvent::Written(self.record.clone()))
    }

    /// When there is next something to do.
    pub fn poll_timeout(&self) -> Option<u64> {
        let expiry_ms = self.binding.as_ref().map_or(u64::MAX, |binding| binding.expires_ms);
        self.key.as_ref().map(|_| self.report_due_ms.min(expiry_ms))
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}
