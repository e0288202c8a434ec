//! The host's end of a KISS link. It gives a modem one frame at a time, so an SOS never waits
//! behind a backlog, and gives a LoRa modem none until it has confirmed our settings.

use super::framing::{self, DATA, Decoder};
use super::modem::{Modem, Reply};
use crate::airtime::ConfigError;
use crate::ax25;
use crate::budget::{Budget, Priority};
use crate::heard::Signal;
use crate::link::{
    Alarm, Bytes, Event, Outcome, Queued, SendError, Stats, Ticket, Transmit, count,
};
use crate::outbox::{Head, Outbox};

/// How often an idle modem is probed, and how often one that is not ready is asked again.
const IDLE_PROBE_MS: u64 = 30_000;
const RETRY_MS: u64 = 2_000;
/// A modem that has said nothing for this long has missed a probe.
const SILENCE_MS: u64 = IDLE_PROBE_MS + 10_000;
/// How long a frame may wait for a clear channel.
const STALL_MS: u64 = 60_000;

/// What a modem has received.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Heard<'a> {
    /// A frame from the air.
    Frame(&'a [u8]),
    /// The signal of the frame before. It comes apart so that a frame never waits for it.
    Signal(Signal),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Flow {
    /// The next frame may go at this time.
    OpenAt(u64),
    /// The modem has a frame, which a clear channel lets it send by this time.
    Busy(u64),
}

/// A KISS modem's host, with a queue of `N` frames.
///
/// Give [`handle_bytes`](Self::handle_bytes) all that is read. After that, after a
/// [`send`](Self::send), and at [`poll_timeout`](Self::poll_timeout), call
/// [`poll_transmit`](Self::poll_transmit) and [`poll_event`](Self::poll_event) until each gives
/// `None`. Time is monotonic milliseconds, on the budget's clock.
#[derive(Debug)]
pub struct Host<const N: usize = 8> {
    modem: Modem,
    decoder: Decoder,
    outbox: Outbox<heapless::Vec<u8, { ax25::MAX_FRAME_LEN }>, N>,
    now_ms: u64,
    flow: Flow,
    /// A bit for each setting that the modem has reported as right, and as wrong.
    confirmed: u8,
    contradicted: u8,
    answered_ms: Option<u64>,
    probe_at_ms: u64,
    /// RNode's reports on the frame that it is about to pass on.
    next_rssi_dbm: Option<i16>,
    next_snr_db: Option<f32>,
    last_signal: Option<Signal>,
    /// The last thing read was a frame, so a signal that follows is its own.
    follows_frame: bool,
}

impl<const N: usize> Host<N> {
    /// A host on a port that has just been opened.
    pub fn new(modem: Modem, budget: Budget) -> Result<Self, ConfigError> {
        if matches!(modem, Modem::Tnc { bit_rate: 0, .. }) {
            return Err(ConfigError::BitRate);
        }
        Ok(Self {
            modem,
            decoder: Decoder::default(),
            outbox: Outbox::new(budget),
            now_ms: 0,
            flow: Flow::OpenAt(0),
            confirmed: 0,
            contradicted: 0,
            answered_ms: None,
            probe_at_ms: 0,
            next_rssi_dbm: None,
            next_snr_db: None,
            last_signal: None,
            follows_frame: false,
        })
    }

    /// Queues a frame. For a TNC it is a whole [`ax25::Frame`].
    pub fn send(&mut self, frame: &[u8], priority: Priority) -> Result<Queued, SendError> {
        let lens = self.modem.frame_lens();
        match heapless::Vec::from_slice(frame) {
            Ok(copy) if lens.contains(&frame.len()) => self.outbox.push(copy, priority),
            _ => Err(SendError::Length { min: *lens.start(), max: *lens.end() }),
        }
    }

    /// Withdraws a frame, with no event. Returns `false` if the modem has had it.
    pub fn cancel(&mut self, ticket: Ticket) -> bool {
        self.outbox.cancel(ticket)
    }

    /// Starts again on a port that was opened anew. The queue is kept.
    pub fn handle_reconnect(&mut self, now_ms: u64) {
        self.decoder = Decoder::default();
        self.answered_ms = None;
        self.start_again(now_ms);
    }

    /// Reads from the front of `input` until something is heard. Call it until it gives `None`.
    pub fn handle_bytes(&mut self, now_ms: u64, input: &mut &[u8]) -> Option<Heard<'_>> {
        self.now_ms = now_ms;
        while self.last_signal.is_none() {
            let byte = *input.split_off_first()?;
            if self.decoder.push(byte, &mut self.outbox.stats.damaged) {
                let reply = self.modem.read(self.decoder.frame());
                self.handle_reply(now_ms, &reply);
                if matches!(reply, Reply::Data) {
                    return self.decoder.frame().get(1..).map(Heard::Frame);
                }
            }
        }
        self.last_signal.take().map(Heard::Signal)
    }

    fn handle_reply(&mut self, now_ms: u64, reply: &Reply) {
        let follows_frame =
            core::mem::replace(&mut self.follows_frame, matches!(reply, Reply::Data));
        let is_busy = matches!(self.flow, Flow::Busy(_));
        match *reply {
            Reply::Data => {
                let reports = self.next_rssi_dbm.take().zip(self.next_snr_db.take());
                self.last_signal = reports.map(|(rssi_dbm, snr_db)| Signal { rssi_dbm, snr_db });
            }
            Reply::RssiOfNext(rssi_dbm) => self.next_rssi_dbm = Some(rssi_dbm),
            Reply::SnrOfNext(snr_db) => self.next_snr_db = Some(snr_db),
            Reply::SignalOfLast(rssi_dbm, snr_db) if follows_frame => {
                self.last_signal = Some(Signal { rssi_dbm, snr_db });
            }
            Reply::Setting(number, is_right) => self.handle_setting(now_ms, 1 << number, is_right),
            Reply::Reset => self.start_again(now_ms),
            // An earlier "ready" answers a probe from before the frame.
            Reply::Ready(true) if matches!(self.flow, Flow::Busy(at_ms) if at_ms <= now_ms) => {
                self.finish(now_ms, Outcome::Unconfirmed);
            }
            Reply::Sent if is_busy => self.finish(now_ms, Outcome::LeftRadio),
            Reply::NotSent(code) if is_busy => {
                count(&mut self.outbox.stats.radio_errors);
                self.finish(now_ms, Outcome::Refused(code.into()));
            }
            Reply::Error => count(&mut self.outbox.stats.radio_errors),
            _ => {}
        }
    }

    fn handle_setting(&mut self, now_ms: u64, bit: u8, is_right: bool) {
        self.answered_ms = Some(now_ms);
        let was_set_up = self.is_set_up();
        if is_right {
            self.confirmed |= bit;
            self.contradicted &= !bit;
            if self.is_set_up() && matches!(self.flow, Flow::OpenAt(_)) {
                self.probe_at_ms = now_ms.saturating_add(IDLE_PROBE_MS);
            }
        } else {
            self.confirmed &= !bit;
            self.contradicted |= bit;
            if was_set_up {
                self.start_again(now_ms);
            }
        }
    }

    fn finish(&mut self, now_ms: u64, outcome: Outcome) {
        self.outbox.finish_all(now_ms, outcome);
        self.flow = Flow::OpenAt(now_ms);
    }

    /// The modem may have lost its settings and its frame.
    fn start_again(&mut self, now_ms: u64) {
        trace!("kiss: setting the modem up again");
        self.outbox.requeue(now_ms);
        self.confirmed = 0;
        self.probe_at_ms = now_ms;
        if let Flow::Busy(_) = self.flow {
            self.flow = Flow::OpenAt(now_ms);
        }
    }

    /// The next bytes for the modem.
    pub fn poll_transmit(&mut self, now_ms: u64) -> Option<Transmit> {
        self.now_ms = now_ms;
        if self.confirmed != 0 && self.is_silent(now_ms) {
            self.start_again(now_ms);
        }
        // MeshCore says "done" once and cannot be asked, so a lost word must not stop us for good.
        if matches!(self.modem, Modem::MeshCore(_)) && self.is_stalled(now_ms) {
            self.finish(now_ms, Outcome::Unconfirmed);
        }
        self.poll_probe(now_ms).or_else(|| self.poll_frame(now_ms))
    }

    fn poll_probe(&mut self, now_ms: u64) -> Option<Transmit> {
        if self.is_mute() || now_ms < self.probe_at_ms {
            return None;
        }
        let mut bytes = Bytes::new();
        if self.is_set_up() {
            self.modem.probe(&mut bytes);
        } else {
            count(&mut self.outbox.stats.handshakes);
            self.modem.set_up(&mut bytes);
        }
        self.probe_at_ms = now_ms.saturating_add(RETRY_MS);
        Some(Transmit { bytes, budget_record: None })
    }

    fn poll_frame(&mut self, now_ms: u64) -> Option<Transmit> {
        if self.open_at_ms()? > now_ms {
            return None;
        }
        let head = self.head()?;
        let frame = self.outbox.take(now_ms, head, 0)?;
        let sent_by_ms = now_ms.saturating_add(head.airtime_ms.into());
        if self.is_mute() {
            self.outbox.finish_all(now_ms, Outcome::Unconfirmed);
            self.flow = Flow::OpenAt(sent_by_ms);
        } else {
            // RNode is "ready" until a deep queue is full, so it is asked only after the airtime.
            self.flow = Flow::Busy(sent_by_ms);
            self.probe_at_ms = sent_by_ms;
            // It cannot answer while it transmits, which is no silence.
            self.answered_ms =
                self.answered_ms.map(|at_ms| at_ms.saturating_add(head.airtime_ms.into()));
        }
        let mut bytes = Bytes::new();
        framing::encode(&mut bytes, DATA, &frame);
        Some(Transmit { bytes, budget_record: Some(self.outbox.budget.record()) })
    }

    /// What became of a queued frame.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.outbox.poll_event()
    }

    /// When to call [`poll_transmit`](Self::poll_transmit) if nothing else happens.
    pub fn poll_timeout(&self) -> Option<u64> {
        let frame_ms = (self.open_at_ms().zip(self.head()))
            .map(|(open_ms, head)| open_ms.max(self.outbox.due_ms(self.now_ms, head)));
        let probe_ms = (!self.is_mute()).then_some(self.probe_at_ms);
        frame_ms.into_iter().chain(probe_ms).min()
    }

    /// Why frames cannot go out. A TNC never answers, so its silence raises nothing.
    pub fn alarm(&self, now_ms: u64) -> Option<Alarm> {
        if self.is_silent(now_ms) {
            Some(Alarm::NotAnswering)
        } else if self.contradicted != 0 {
            Some(Alarm::Misconfigured)
        } else if !self.is_set_up() {
            Some(Alarm::NotAnswering)
        } else if self.is_stalled(now_ms) {
            Some(Alarm::Stalled)
        } else {
            self.outbox.duty_cycle_alarm(now_ms, self.head()?)
        }
    }

    /// How many frames of this priority have no outcome yet.
    pub fn pending(&self, priority: Priority) -> usize {
        self.outbox.pending(priority)
    }

    /// The airtime budget.
    pub fn budget(&self) -> &Budget {
        &self.outbox.budget
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.outbox.stats
    }

    fn head(&self) -> Option<Head> {
        self.outbox.head(|_| true, |frame| self.modem.airtime_ms(frame.len()))
    }

    fn open_at_ms(&self) -> Option<u64> {
        match self.flow {
            Flow::OpenAt(at_ms) if self.is_set_up() => Some(at_ms),
            _ => None,
        }
    }

    fn is_mute(&self) -> bool {
        matches!(self.modem, Modem::Tnc { .. })
    }

    fn is_set_up(&self) -> bool {
        self.confirmed == self.modem.settings_mask()
    }

    fn is_silent(&self, now_ms: u64) -> bool {
        !self.is_mute()
            && self.answered_ms.is_none_or(|at_ms| now_ms.saturating_sub(at_ms) > SILENCE_MS)
    }

    fn is_stalled(&self, now_ms: u64) -> bool {
        matches!(self.flow, Flow::Busy(at_ms) if now_ms.saturating_sub(at_ms) > STALL_MS)
    }
}
