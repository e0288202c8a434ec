use linkest::Dbm;

use super::Failure;
use super::probe::{MIN_LEN, Probe};
use crate::config::Config;
use crate::deadline::after;
use crate::hal::Sent;
use crate::hardware::async_driver::{AsyncRadio, Clock, receive_until};
use crate::wire::MAX_FRAME_LEN;
use crate::wire::frame::airtime_us;

/// A real channel loses a frame now and then.
const TRIES: u8 = 5;
const ANSWER_WAIT_MS: u16 = 300;
const BUSY_WAIT_MS: u16 = 1000;
/// The longest acknowledgement.
const ACK_LEN: u8 = 39;
const POWER_DROP_DB: i8 = 16;
const POWER_TOLERANCE_DB: i16 = 6;
const SAMPLES: usize = 9;

type Checked<T, R> = Result<T, Failure<<R as AsyncRadio>::Error>>;

/// Checks a radio against a [`Responder`](super::Responder) on a second board, in some seconds.
///
/// Frames of every length up to `config.max_frame_len` must cross both ways, unchanged and once.
/// Signal strengths must be in dBm and follow the power down by 16 dB. Any power must be accepted.
/// Answers must come within `config.ack_wait_ms`, and two frames must be held while nobody reads.
pub async fn check_async_radio<R: AsyncRadio>(
    radio: &mut R,
    config: &Config,
    clock: &mut impl Clock,
) -> Result<(), Failure<R::Error>> {
    let (full_dbm, longest) =
        (config.power.full_power_dbm(), config.max_frame_len.min(MAX_FRAME_LEN as u8));
    let mut check = Check { radio, clock, pan_id: config.pan_id, serial: 0, last_answer: None };
    for len in MIN_LEN..=longest {
        check.exchange(len, len, full_dbm).await?;
    }
    let (strong_dbm, wait_ms) = check.sample(longest, full_dbm).await?;
    if wait_ms > config.ack_wait_ms.into() {
        return Err(Failure::Slow(wait_ms));
    }
    let (weak_dbm, _) = check.sample(MIN_LEN, full_dbm.saturating_sub(POWER_DROP_DB)).await?;
    let (sent_db, heard_db) =
        (i16::from(POWER_DROP_DB), i16::from(strong_dbm) - i16::from(weak_dbm));
    if (heard_db - sent_db).abs() > POWER_TOLERANCE_DB {
        return Err(Failure::Power { sent_db, heard_db });
    }
    check.holds_two_frames(full_dbm).await?;
    for power_dbm in i8::MIN..=i8::MAX {
        let sent_ms = check.ask(MIN_LEN, MIN_LEN, 0, power_dbm).await?;
        check.clock.sleep_until(after(sent_ms, config.ack_wait_ms / 2)).await;
    }
    check.exchange(MIN_LEN, MIN_LEN, full_dbm).await.map(|_| ())
}

struct Check<'a, R, C> {
    radio: &'a mut R,
    clock: &'a mut C,
    pan_id: u16,
    serial: u8,
    last_answer: Option<Probe>,
}

impl<R: AsyncRadio, C: Clock> Check<'_, R, C> {
    /// Sends a question, and returns when a node would start to wait for its acknowledgement.
    async fn ask(
        &mut self,
        len: u8,
        answer_len: u8,
        answers: u8,
        power_dbm: i8,
    ) -> Checked<u64, R> {
        self.serial = self.serial.wrapping_add(1);
        let question = Probe {
            pan_id: self.pan_id,
            is_answer: false,
            serial: self.serial,
            len,
            answer_len,
            answers,
            heard_dbm: 0,
            was_intact: true,
        };
        let give_up_ms = after(self.clock.now_ms(), BUSY_WAIT_MS);
        loop {
            let (began_ms, mut frame) = (self.clock.now_ms(), [0; MAX_FRAME_LEN]);
            let sent = self.radio.transmit(question.encode(&mut frame), power_dbm).await;
            if sent.map_err(Failure::Hardware)? == Sent::OnAir {
                return Ok(after(began_ms, (airtime_us(len.into()) >> 10) + 2));
            } else if began_ms >= give_up_ms {
                return Err(Failure::AlwaysBusy);
            }
            self.clock.sleep_until(after(began_ms, 2u8)).await;
        }
    }

    /// The next answer to the last question.
    async fn answer(&mut self) -> Checked<Option<Probe>, R> {
        let (give_up_ms, mut frame) =
            (after(self.clock.now_ms(), ANSWER_WAIT_MS), [0; MAX_FRAME_LEN]);
        while self.clock.now_ms() < give_up_ms {
            // A driver drops the future at every timer, so the check does too.
            let deadline_ms = after(self.clock.now_ms(), 1u8);
            let received = receive_until(self.radio, self.clock, deadline_ms, &mut frame).await;
            let Some(received) = received.map_err(Failure::Hardware)? else { continue };
            let Some((probe, is_intact)) = Probe::decode(&frame, received) else { continue };
            let impossible = [received.rssi_dbm, probe.heard_dbm]
                .into_iter()
                .find(|&dbm| !Dbm::whole(dbm).is_possible());
            if !probe.is_answer || self.last_answer.replace(probe) == Some(probe) {
                return Err(Failure::Repeated);
            } else if !is_intact || !probe.was_intact {
                return Err(Failure::Altered(probe.len.into()));
            } else if let Some(dbm) = impossible {
                return Err(Failure::NotDbm(dbm));
            } else if probe.serial == self.serial {
                return Ok(Some(probe));
            }
        }
        Ok(None)
    }

    /// How strong a question was heard, and the `ack_wait_ms` that its answer needed.
    async fn exchange(&mut self, len: u8, answer_len: u8, power_dbm: i8) -> Checked<(i8, u64), R> {
        for _ in 0..TRIES {
            let sent_ms = self.ask(len, answer_len, 1, power_dbm).await?;
            if let Some(answer) = self.answer().await? {
                return Ok((answer.heard_dbm, self.clock.now_ms().saturating_sub(sent_ms)));
            }
        }
        Err(Failure::NoAnswer(len.into()))
    }

    /// The medians of several exchanges.
    async fn sample(&mut self, len: u8, power_dbm: i8) -> Checked<(i8, u64), R> {
        let (mut levels_dbm, mut waits_ms) = ([0; SAMPLES], [0; SAMPLES]);
        for (level_dbm, wait_ms) in levels_dbm.iter_mut().zip(&mut waits_ms) {
            (*level_dbm, *wait_ms) = self.exchange(len, ACK_LEN, power_dbm).await?;
        }
        levels_dbm.sort_unstable();
        waits_ms.sort_unstable();
        Ok((levels_dbm[SAMPLES / 2], waits_ms[SAMPLES / 2]))
    }

    async fn holds_two_frames(&mut self, power_dbm: i8) -> Checked<(), R> {
        for _ in 0..TRIES {
            let sent_ms = self.ask(MIN_LEN, ACK_LEN, 2, power_dbm).await?;
            self.clock.sleep_until(after(sent_ms, ANSWER_WAIT_MS)).await;
            let answers = [self.answer().await?, self.answer().await?];
            if answers.map(|answer| answer.map(|answer| answer.answers)) == [Some(1), Some(0)] {
                return Ok(());
            }
        }
        Err(Failure::NotListening)
    }
}
