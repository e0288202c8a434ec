//! What a responder's readings show when taken together.

use std::collections::VecDeque;

use super::alarm::Sign;
use crate::event::Vitals;
use crate::event::signs::VitalSigns;

/// More than a wearer holds, and so more than it can send to a second base station.
const READINGS_REMEMBERED: usize = 256;
/// More than the times of two readings can be out by.
const TIME_ERROR_MS: u64 = 2000;
/// Evidence of two wearers counts for this long.
const SHARED_MS: u64 = 30_000;

pub(super) const SIGNS: [Sign; 4] = [Sign::Pulse, Sign::Air, Sign::Temperature, Sign::Motion];

/// The last value of each sign, alone, with when it was taken. A sensor that fails erases nothing.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct LastSigns(pub [Option<(u64, VitalSigns)>; 4]);

impl LastSigns {
    /// When a sign was last measured, and its value.
    pub fn get(&self, sign: Sign) -> Option<(u64, i32)> {
        self.0.iter().flatten().find_map(|&(taken_ms, signs)| {
            let value = match sign {
                Sign::Pulse => signs.pulse_bpm?.into(),
                Sign::Air => signs.air_bar?.into(),
                Sign::Temperature => signs.temperature_c?.into(),
                Sign::Motion => signs.still_s?.into(),
            };
            Some((taken_ms, value))
        })
    }

    pub fn take(&mut self, taken_ms: u64, bytes: &[u8]) {
        let Some(signs) = VitalSigns::from_bytes(bytes) else { return };
        let none = VitalSigns::default();
        let each = [
            VitalSigns { pulse_bpm: signs.pulse_bpm, ..none },
            VitalSigns { air_bar: signs.air_bar, ..none },
            VitalSigns { temperature_c: signs.temperature_c, ..none },
            VitalSigns { still_s: signs.still_s, ..none },
        ];
        for (last, sign) in self.0.iter_mut().zip(each) {
            if sign != none && last.is_none_or(|(last_ms, _)| last_ms <= taken_ms) {
                *last = Some((taken_ms, sign));
            }
        }
    }
}

/// Which readings have come, and from which runs of the wearer.
#[derive(Clone, Debug, Default)]
pub(super) struct Seen {
    /// Sessions and sequence numbers.
    names: VecDeque<(u16, u16)>,
    /// The latest session, and when its first reading was taken.
    run: Option<(u16, u64)>,
    ended_session: Option<u16>,
    shared_ms: Option<u64>,
}

impl Seen {
    /// Returns whether the reading is new.
    pub fn insert(&mut self, taken_ms: u64, vitals: &Vitals) -> bool {
        let name = (vitals.session, vitals.sequence);
        if self.names.contains(&name) {
            return false;
        }
        self.names.push_front(name);
        self.names.truncate(READINGS_REMEMBERED);
        let (session, since_ms) = *self.run.get_or_insert((vitals.session, taken_ms));
        if vitals.session != session && taken_ms > since_ms.saturating_add(TIME_ERROR_MS) {
            // One wearer never goes back to the run before its restart.
            if self.ended_session.replace(session) == Some(vitals.session) {
                self.shared_ms = Some(taken_ms);
            }
            self.run = Some((vitals.session, taken_ms));
        }
        true
    }

    pub fn shows_two_wearers(&self, now_ms: u64) -> bool {
        self.shared_ms.is_some_and(|at_ms| now_ms.saturating_sub(at_ms) < SHARED_MS)
    }
}
