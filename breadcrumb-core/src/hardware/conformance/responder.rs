use super::probe::Probe;
use crate::config::Config;
use crate::deadline::after;
use crate::hal::{Radio, Received, Sent};
use crate::hardware::async_driver::{AsyncRadio, Clock, receive_until};
use crate::wire::MAX_FRAME_LEN;
use crate::wire::frame::airtime_us;

/// The second board of a radio check: it answers the checker's frames.
#[derive(Debug)]
pub struct Responder {
    answer: Option<Probe>,
    send_ms: u64,
    power_dbm: i8,
}

impl Responder {
    /// Give it the checker's settings.
    pub fn new(config: &Config) -> Self {
        Self { answer: None, send_ms: 0, power_dbm: config.power.full_power_dbm() }
    }

    /// Does what is due, without waiting. Call it in a tight loop.
    pub fn poll<R: Radio>(&mut self, now_ms: u64, radio: &mut R) -> Result<(), R::Error> {
        let mut frame = [0; MAX_FRAME_LEN];
        if let Some(received) = radio.receive(&mut frame)? {
            self.hear(now_ms, &frame, received);
        }
        if let Some(answer) = self.answer.filter(|_| now_ms >= self.send_ms) {
            let sent = radio.transmit(answer.encode(&mut frame), self.power_dbm)?;
            self.note(now_ms, answer, sent);
        }
        Ok(())
    }

    /// Answers until the radio fails.
    pub async fn run<R: AsyncRadio>(&mut self, radio: &mut R, clock: &mut impl Clock) -> R::Error {
        let mut frame = [0; MAX_FRAME_LEN];
        loop {
            let deadline_ms = self.answer.map_or(u64::MAX, |_| self.send_ms);
            match (receive_until(radio, clock, deadline_ms, &mut frame).await, self.answer) {
                (Err(fault), _) => return fault,
                (Ok(Some(received)), _) => self.hear(clock.now_ms(), &frame, received),
                (Ok(None), None) => {}
                (Ok(None), Some(answer)) => {
                    match radio.transmit(answer.encode(&mut frame), self.power_dbm).await {
                        Ok(sent) => self.note(clock.now_ms(), answer, sent),
                        Err(fault) => return fault,
                    }
                }
            }
        }
    }

    fn hear(&mut self, now_ms: u64, frame: &[u8; MAX_FRAME_LEN], received: Received) {
        let Some((question, was_intact)) = Probe::decode(frame, received) else { return };
        if let (false, Some(answers)) = (question.is_answer, question.answers.checked_sub(1)) {
            let (len, heard_dbm) = (question.answer_len, received.rssi_dbm);
            self.answer =
                Some(Probe { is_answer: true, len, answers, heard_dbm, was_intact, ..question });
            self.send_ms = now_ms;
        }
    }

    fn note(&mut self, now_ms: u64, answer: Probe, sent: Sent) {
        self.send_ms = after(now_ms, 1u8);
        if sent == Sent::OnAir {
            // The pace of a node's frames.
            self.send_ms = after(now_ms, (airtime_us(answer.len.into()) >> 10) + 2);
            self.answer = answer.answers.checked_sub(1).map(|answers| Probe { answers, ..answer });
        }
    }
}
