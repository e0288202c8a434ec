//! One link as a wearer sees it: the level heard, corrected for what the far end hears of us.

use linkest::{AnyEstimator, Dbm, Estimator, EstimatorKind};

use crate::stack::Loss;

/// Fading alone makes the two directions differ by up to this, in hundredths of a dB.
const SAME_BOTH_WAYS: i16 = 400;
/// Collisions alone lose up to this share of frames.
const USUAL_LOSS: Loss = Loss(150);
/// The level at which a receiver loses half its frames.
const HALF_LOST: Dbm = Dbm::whole(-92);
/// A crumb dropped here would be no nearer to a link this strong, so its losses call for none.
const AT_ARMS_LENGTH: Dbm = Dbm::whole(-60);
/// A crumb heard this well is on our belt or at our feet.
const TOUCHING: Dbm = Dbm::whole(-45);
/// If the other links fall this far, and it still is some steps later, it came with us.
const LEFT_BEHIND_DB: i8 = -10;
const STEPS_MS: u16 = 2500;

/// A new crumb needs a few beacons' time to hear its weaker neighbours.
const FRAGILE_BEACONS: u8 = 6;

/// What answered a probe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Peer {
    /// A crumb of the chain.
    Crumb,
    /// A crumb that cannot reach a base station. It is ignored where a new crumb could close the gap.
    StrandedCrumb,
    /// A base station.
    Base,
}

#[derive(Clone, Debug)]
pub(super) struct Link {
    pub estimator: AnyEstimator,
    pub peer: Peer,
    /// The level over the last few seconds, in hundredths of a dBm.
    pub settled: i16,
    /// The time between its beacons, if it has told us.
    pub interval_ms: u16,
    /// How many of them have been counted as missed since the last.
    pub missed: u8,
    /// Its beacons in a row that said it had no spare way out.
    pub fragile_beacons: u8,
    /// For how long the other links have been left behind while it stayed within touch.
    carried_ms: u16,
    /// The best that the other links have been since it came within touch.
    others_peak: Option<Dbm>,
    /// How much better it hears us than we hear it, in hundredths of a dB, and from how many answers.
    imbalance: i16,
    answers: u8,
    loss: Loss,
    /// Frames left unanswered since it was last heard.
    unanswered: u8,
}

impl Link {
    pub fn new(kind: EstimatorKind, peer: Peer, first: Dbm) -> Self {
        Self {
            estimator: AnyEstimator::new(kind),
            peer,
            settled: first.hundredths(),
            interval_ms: 0,
            missed: 0,
            fragile_beacons: 0,

            carried_ms: 0,
            others_peak: None,
            imbalance: 0,
            answers: 0,
            loss: Loss(0),
            unanswered: 0,
        }
    }

    /// `levels_dbm` are those of our frame there and of its answer here; `None` if none came.
    pub fn note_answer(&mut self, levels_dbm: Option<[i8; 2]>) {
        let Some([there, here]) = levels_dbm.map(|levels| levels.map(Dbm::whole)) else {
            self.unanswered = self.unanswered.saturating_add(1);
            return;
        };
        self.count_unanswered();
        self.loss.note_answered();
        if there.is_possible() && here.is_possible() {
            // It starts as if three answers had shown no difference.
            self.answers = (self.answers + 1).min(13);
            let difference = there.hundredths() - here.hundredths();
            self.imbalance += (difference - self.imbalance) / i16::from(self.answers + 3);
        }
    }

    /// It is heard. Frames that it ignored while it was silent too say nothing of the way there.
    pub fn count_unanswered(&mut self) {
        for _ in 0..core::mem::take(&mut self.unanswered) * u8::from(self.missed == 0) {
            self.loss.note_unanswered();
        }
    }

    /// How much weaker the way there is, in hundredths of a dB; `None` before it has answered.
    pub fn shortfall(&self) -> Option<i16> {
        let shortfall = if -self.imbalance > SAME_BOTH_WAYS { -self.imbalance } else { 0 };
        (self.answers > 0).then_some(shortfall)
    }

    /// The weaker direction, given the level heard. `usual_shortfall` stands in until it has answered.
    pub fn weaker_way(&self, heard: Dbm, usual_shortfall: i16) -> Dbm {
        let shortfall = self.shortfall().unwrap_or(usual_shortfall);
        let level = Dbm::from_hundredths(heard.hundredths().saturating_sub(shortfall));
        if self.loss > USUAL_LOSS && heard < AT_ARMS_LENGTH { level.min(HALF_LOST) } else { level }
    }

    pub fn is_touching(&self, level: Dbm) -> bool {
        self.peer != Peer::Base && level >= TOUCHING
    }

    /// `others` is the best link that is not within touch.
    pub fn note_company(&mut self, elapsed_ms: u16, level: Dbm, others: Option<Dbm>) {
        if !self.is_touching(level) {
            (self.carried_ms, self.others_peak) = (0, None);
        } else if !self.is_carried() {
            self.others_peak = self.others_peak.max(others);
            let are_left_behind =
                others < self.others_peak.map(|peak| peak.plus_db(LEFT_BEHIND_DB));
            self.carried_ms =
                if are_left_behind { self.carried_ms.saturating_add(elapsed_ms) } else { 0 };
        }
    }

    pub fn is_fragile(&self) -> bool {
        self.fragile_beacons >= FRAGILE_BEACONS
    }

    pub fn is_carried(&self) -> bool {
        self.carried_ms >= STEPS_MS
    }

    pub fn estimate(&self, now_ms: u64) -> Option<Dbm> {
        self.estimator.estimate(now_ms).filter(|_| !self.is_carried())
    }
}
