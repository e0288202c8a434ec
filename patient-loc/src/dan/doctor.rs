//! The doctor's one-touch binding: RFID, address look-up, bind, then read or write.

use heapless::Deque;
use rand_core::CryptoRng;

use super::frame::{self, Channel, MAX_FRAME_LEN, Sealed};
use super::keys::Secret;
use super::message::{Reply, Request};
use super::{Address, Config, DecodeError, DoctorKey, Record, Rfid, Scan, Stats, TouchError};
use crate::error::ConfigError;

/// What a [`Doctor`] tells its application. Each names its patient.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DoctorEvent {
    /// The touched tag is ready for `read` and `write`.
    Bound(Address),
    /// Its record.
    Read(Address, Record),
    /// It confirmed a write, and now holds this.
    Written(Address, Record),
    /// A write was not confirmed, and may or may not have arrived. Touch the tag and read it.
    WriteUnconfirmed(Address),
    /// It did not answer a look-up, bind or read. Touch it again.
    NoAnswer(Address),
    /// The binding went unused and has ended.
    Expired(Address),
}

/// Why a read or write was not started.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum RequestError {
    /// No tag is bound.
    #[error("no tag is bound; touch the patient's tag")]
    NotBound,
    /// The bound tag is not the patient asked for.
    #[error("the bound tag is another patient's")]
    WrongPatient,
    /// An earlier request is not finished, or its event has not been taken.
    #[error("an earlier request is not finished")]
    Busy,
}

#[derive(Debug)]
struct Binding {
    patient: Address,
    key: Secret,
    short_address: Option<u16>,
    session: Option<u64>,
    seq: u32,
    pending: Option<Request>,
    attempts_left: u8,
    /// The next attempt if a request is pending, else the binding's end.
    due_ms: u64,
}

/// A doctor's tablet, bound to at most one patient: the one last touched.
///
/// It cannot reach another. Each frame is sealed with a key that only the touched tag has, each
/// answer must echo a number fresh for this touch, and `read` and `write` name their patient.
#[derive(Debug)]
pub struct Doctor<R> {
    key: Option<DoctorKey>,
    config: Config,
    rng: R,
    binding: Option<Binding>,
    events: Deque<DoctorEvent, 4>,
    stats: Stats,
}

impl<R: CryptoRng> Doctor<R> {
    /// A doctor bound to nobody.
    pub fn new(key: DoctorKey, config: Config, rng: R) -> Result<Self, ConfigError> {
        config.validate()?;
        Ok(Self {
            key: Some(key),
            config,
            rng,
            binding: None,
            events: Deque::new(),
            stats: Stats::default(),
        })
    }

    /// Ends any binding, scans, and starts to bind to the one tag in reach.
    pub fn touch<D: Rfid>(
        &mut self,
        now_ms: u64,
        mut reader: D,
    ) -> Result<Address, TouchError<D::Error>> {
        self.release();
        let key = self.key.as_ref().ok_or(TouchError::Wiped)?;
        let patient = match reader.scan().map_err(TouchError::Reader)? {
            Scan::One(address) => address,
            Scan::Nothing => return Err(TouchError::NoTag),
            Scan::Several => return Err(TouchError::SeveralTags),
        };
        self.binding = Some(Binding {
            patient,
            key: key.for_tag(patient),
            short_address: None,
            session: None,
            seq: 0,
            pending: Some(Request::Lookup { challenge: self.rng.next_u64() }),
            attempts_left: self.config.attempts,
            due_ms: now_ms,
        });
        Ok(patient)
    }

    /// Asks for the record of `patient`, who must be the one bound.
    pub fn read(&mut self, now_ms: u64, patient: Address) -> Result<(), RequestError> {
        self.access(now_ms, patient, None)
    }

    /// Replaces the record of `patient`, who must be the one bound. Pass the address that the
    /// form on screen was opened for.
    pub fn write(
        &mut self,
        now_ms: u64,
        patient: Address,
        record: Record,
    ) -> Result<(), RequestError> {
        self.access(now_ms, patient, Some(record))
    }

    fn access(
        &mut self,
        now_ms: u64,
        patient: Address,
        record: Option<Record>,
    ) -> Result<(), RequestError> {
        self.handle_timeout(now_ms);
        let binding = self.binding.as_mut().ok_or(RequestError::NotBound)?;
        let session = binding.session.ok_or(RequestError::NotBound)?;
        if binding.patient != patient {
            return Err(RequestError::WrongPatient);
        } else if binding.pending.is_some() || self.events.len() > 1 {
            return Err(RequestError::Busy);
        }
        binding.seq = binding.seq.checked_add(1).ok_or(RequestError::NotBound)?;
        binding.pending = Some(Request::Access { session, seq: binding.seq, record });
        (binding.attempts_left, binding.due_ms) = (self.config.attempts, now_ms);
        Ok(())
    }

    /// Ends the binding. A write in flight is reported as unconfirmed.
    pub fn release(&mut self) {
        if let Some(Binding {
            patient,
            pending: Some(Request::Access { record: Some(_), .. }),
            ..
        }) = self.binding.take()
        {
            self.announce(DoctorEvent::WriteUnconfirmed(patient));
        }
    }

    /// Zeroes the key. The doctor can reach no tag from then on.
    pub fn wipe(&mut self) {
        self.events.clear();
        self.release();
        self.key = None;
    }

    /// `access` leaves room for a request's outcome, so only news of bindings can be turned away.
    fn announce(&mut self, event: DoctorEvent) {
        if self.events.push_back(event).is_err() {
            self.stats.turn_away();
        }
    }

    /// Takes a frame from the radio.
    pub fn handle_frame(&mut self, now_ms: u64, frame: &[u8]) -> Result<(), DecodeError> {
        let outcome = self.hear(now_ms, frame);
        self.stats.count(outcome)
    }

    fn hear(&mut self, now_ms: u64, frame: &[u8]) -> Result<bool, DecodeError> {
        let Some(sealed) = Sealed::parse(frame, Channel::ToDoctor)? else { return Ok(false) };
        let Some(binding) = self.binding.as_mut().filter(|b| b.patient == sealed.address) else {
            return Ok(false);
        };
        let patient = binding.patient;
        let event = match (&binding.pending, sealed.open(&binding.key, Reply::read)?) {
            (
                &Some(Request::Lookup { challenge: asked }),
                Reply::Found { challenge, short_address },
            ) if challenge == asked => {
                binding.short_address = Some(short_address);
                binding.pending = Some(Request::Bind { challenge });
                (binding.attempts_left, binding.due_ms) = (self.config.attempts, now_ms);
                return Ok(true);
            }
            (&Some(Request::Bind { challenge: asked }), Reply::Bound { challenge, session })
                if challenge == asked =>
            {
                binding.session = Some(session);
                DoctorEvent::Bound(patient)
            }
            (Some(Request::Access { record: sent, .. }), Reply::Done { session, seq, record })
                if Some(session) == binding.session && seq == binding.seq =>
            {
                let outcome = if sent.is_some() { DoctorEvent::Written } else { DoctorEvent::Read };
                outcome(patient, record)
            }
            _ => return Err(DecodeError::Stale),
        };
        // The tag's timer may have started at the first attempt, and ours must not outlast it.
        let retries_ms = u32::from(self.config.attempts) * self.config.retry_ms;
        binding.due_ms = now_ms.saturating_add((self.config.binding_ms - retries_ms).into());
        binding.pending = None;
        self.announce(event);
        Ok(true)
    }

    /// Gives up on a silent tag, or ends an unused binding.
    pub fn handle_timeout(&mut self, now_ms: u64) {
        let is_over =
            |b: &mut Binding| now_ms >= b.due_ms && (b.pending.is_none() || b.attempts_left == 0);
        if let Some(Binding { patient, pending, .. }) = self.binding.take_if(is_over) {
            self.announce(match pending {
                None => DoctorEvent::Expired(patient),
                Some(Request::Access { record: Some(_), .. }) => {
                    DoctorEvent::WriteUnconfirmed(patient)
                }
                Some(_) => DoctorEvent::NoAnswer(patient),
            });
        }
    }

    /// The network address to send frames to; `None` during the look-up, which is broadcast.
    pub fn destination(&self) -> Option<u16> {
        self.binding.as_ref()?.short_address
    }

    /// Writes the next frame to send, and returns its length.
    pub fn poll_transmit(
        &mut self,
        now_ms: u64,
        buffer: &mut [u8; MAX_FRAME_LEN],
    ) -> Option<usize> {
        let binding =
            self.binding.as_mut().filter(|b| now_ms >= b.due_ms && b.attempts_left > 0)?;
        let body = binding.pending.as_ref()?.write();
        binding.attempts_left -= 1;
        binding.due_ms = now_ms.saturating_add(self.config.retry_ms.into());
        let header = (Channel::ToTag, binding.patient);
        self.stats.count_sent(frame::seal(header, body, &binding.key, &mut self.rng, buffer))
    }

    /// The next event.
    pub fn poll_event(&mut self) -> Option<DoctorEvent> {
        self.events.pop_front()
    }

    /// When there is next something to do.
    pub fn poll_timeout(&self) -> Option<u64> {
        self.binding.as_ref().map(|binding| binding.due_ms)
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}
