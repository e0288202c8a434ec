//! Vital signs against their limits.
//!
//! An alarm starts at its limit, and ends only when the value is more than a dead band back from it
//! (ISA-18.2), so a value that hovers is one alarm. Each step further past the limit is a level.

use super::alarm::{Alarm, Finding, Sign};
use super::limits::Limits;
use super::readings::LastSigns;

const RULES: usize = 5;

enum Limit {
    Lower(i32),
    Upper(i32),
}

struct Rule {
    alarm: fn(Finding) -> Alarm,
    sign: Sign,
    limit: Limit,
    dead_band: i32,
    step: i32,
}

/// Each dead band is chosen to be wider than a sensor's jitter, and each step to be a change that a
/// commander would act on. None is measured. Stillness is a count that restarts, so it cannot hover.
fn rules(limits: &Limits) -> [Rule; RULES] {
    [
        Rule {
            alarm: Alarm::LowPulse,
            sign: Sign::Pulse,
            limit: Limit::Lower(limits.low_pulse_bpm.into()),
            dead_band: 5,
            step: 10,
        },
        Rule {
            alarm: Alarm::HighPulse,
            sign: Sign::Pulse,
            limit: Limit::Upper(limits.high_pulse_bpm.into()),
            dead_band: 10,
            step: 15,
        },
        Rule {
            alarm: Alarm::LowAir,
            sign: Sign::Air,
            limit: Limit::Lower(limits.low_air_bar.into()),
            dead_band: 10,
            step: 20,
        },
        Rule {
            alarm: Alarm::HighTemperature,
            sign: Sign::Temperature,
            limit: Limit::Upper(limits.high_temperature_c.into()),
            dead_band: 10,
            step: 50,
        },
        Rule {
            alarm: Alarm::Still,
            sign: Sign::Motion,
            limit: Limit::Upper(limits.still_after_s.into()),
            dead_band: 0,
            step: 60,
        },
    ]
}

impl Rule {
    /// How far a value is past the limit. It is negative on the safe side.
    fn excess(&self, value: i32) -> i32 {
        match self.limit {
            Limit::Lower(limit) => limit - value,
            Limit::Upper(limit) => value - limit,
        }
    }

    fn level(&self, value: i32) -> u8 {
        let steps = u8::try_from(self.excess(value).max(0) / self.step).unwrap_or(u8::MAX);
        // Nothing left is news, even where the limit is less than a step above it.
        let is_gone = matches!(self.limit, Limit::Lower(_)) && value == 0;
        if is_gone { steps.saturating_add(1) } else { steps }
    }
}

/// Since when one responder has been past each rule's limit.
#[derive(Clone, Debug, Default)]
pub(super) struct Findings([Option<u64>; RULES]);

impl Findings {
    pub fn update(&mut self, signs: &LastSigns, limits: &Limits) {
        for (since_ms, rule) in self.0.iter_mut().zip(rules(limits)) {
            let Some((taken_ms, value)) = signs.get(rule.sign) else { continue };
            let excess = rule.excess(value);
            if excess >= 0 {
                since_ms.get_or_insert(taken_ms);
            } else if excess < -rule.dead_band {
                *since_ms = None;
            }
        }
    }

    pub fn alarms(
        &self,
        now_ms: u64,
        wearer: u16,
        signs: &LastSigns,
        limits: &Limits,
    ) -> impl Iterator<Item = Alarm> {
        self.0.into_iter().zip(rules(limits)).filter_map(move |(since_ms, rule)| {
            let (taken_ms, value) = signs.get(rule.sign)?;
            Some((rule.alarm)(Finding {
                wearer,
                value,
                level: rule.level(value),
                age_ms: now_ms.saturating_sub(since_ms?),
                is_old: limits.is_old(now_ms.saturating_sub(taken_ms)),
            }))
        })
    }
}
