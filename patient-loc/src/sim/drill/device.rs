//! What a patient wears: an exchange, a tracker and a tag, wired as firmware would wire them.

use nalgebra::Point2;
use rand::rngs::StdRng;

use crate::dan::{Beacon, Exchange, ExchangeEvent, MAX_FRAME_LEN, Tag, Vitals};
use crate::tracker::{Measurement, Tracker};

pub struct Device {
    pub tag: Tag<StdRng>,
    pub exchange: Exchange<StdRng>,
    pub tracker: Tracker,
    /// What its sensors find, if it has any.
    pub vitals: Option<Vitals>,
    /// Where it is being carried to.
    pub goal: Option<Point2<f32>>,
    /// Its transmitter is blocked until then.
    pub muted_until_ms: u64,
    /// The anchors heard in this round, and in all the rounds that have ended.
    anchors_now: u32,
    pub anchors_heard: u32,
    pub rounds: u32,
}

impl Device {
    pub fn new(
        tag: Tag<StdRng>,
        exchange: Exchange<StdRng>,
        tracker: Tracker,
        vitals: Option<Vitals>,
    ) -> Self {
        Self {
            tag,
            exchange,
            tracker,
            vitals,
            goal: None,
            muted_until_ms: 0,
            anchors_now: 0,
            anchors_heard: 0,
            rounds: 0,
        }
    }

    pub fn due_ms(&self) -> u64 {
        let reply = self.tag.is_replying().then_some(0);
        [self.tag.poll_timeout(), self.exchange.poll_timeout(), reply]
            .into_iter()
            .flatten()
            .min()
            .unwrap_or(u64::MAX)
    }

    /// A frame that is refused is counted by the machine that refuses it.
    pub fn hear(&mut self, now_ms: u64, frame: &[u8], rssi_dbm: i8) {
        let _ = self.tag.handle_frame(now_ms, frame);
        let _ = self.exchange.handle_frame(now_ms, frame, rssi_dbm);
        self.locate(now_ms);
    }

    pub fn poll_transmit(
        &mut self,
        now_ms: u64,
        buffer: &mut [u8; MAX_FRAME_LEN],
    ) -> Option<usize> {
        self.exchange.handle_timeout(now_ms);
        self.locate(now_ms);
        self.tag
            .poll_transmit(now_ms, buffer)
            .or_else(|| self.exchange.poll_transmit(now_ms, buffer))
    }

    fn locate(&mut self, now_ms: u64) {
        while let Some(event) = self.exchange.poll_event() {
            if let ExchangeEvent::Heard { id, beacon, rssi_dbm } = event {
                let anchor = beacon.to_anchor(id);
                self.anchors_now += u32::from(!anchor.is_tag);
                self.tracker.handle_reading(now_ms, &anchor, Measurement::RssiDbm(rssi_dbm.into()));
                continue;
            }
            self.anchors_heard += core::mem::take(&mut self.anchors_now);
            self.rounds += 1;
            if self.tracker.stats().used > 0 {
                let estimate = self.tracker.estimate(now_ms);
                self.tag.set_estimate(now_ms, estimate);
                self.exchange.set_beacon(Some(Beacon::tag(estimate, 0.0, estimate.radius_m)));
            }
        }
    }
}
