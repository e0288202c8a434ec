//! The vital signs: what is possible, and what is dangerous.

use core::ops::RangeInclusive;

/// A vital sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Sign {
    /// Heartbeats a minute.
    Pulse,
    /// Breaths a minute.
    Breaths,
    /// Oxygen saturation, in percent.
    Spo2,
    /// Systolic blood pressure, in mmHg.
    Systolic,
}

/// How a vital sign stands, for an adult.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Danger {
    /// Neither of the others. It need not be normal.
    #[default]
    None,
    /// Where the Royal College of Physicians' NEWS2 gives one sign its highest score.
    Critical,
    /// At or near arrest.
    Extreme,
}

impl Sign {
    /// Every sign, in the order of its code on the wire.
    pub const ALL: &[Self] = &[Self::Pulse, Self::Breaths, Self::Spo2, Self::Systolic];

    /// The name of its field of [`Vitals`](super::Vitals).
    pub fn name(self) -> &'static str {
        match self {
            Self::Pulse => "pulse_per_min",
            Self::Breaths => "breaths_per_min",
            Self::Spo2 => "spo2_percent",
            Self::Systolic => "systolic_mmhg",
        }
    }

    /// The most that it can be. More is refused, as a slip of the finger or a broken sensor.
    pub fn most(self) -> u16 {
        match self {
            Self::Pulse | Self::Systolic => 350,
            Self::Breaths => 120,
            Self::Spo2 => 100,
        }
    }

    /// How a value stands.
    pub fn danger(self, value: u16) -> Danger {
        self.danger_within(value, 0)
    }

    /// The same after `before`. A value that hovers at a limit does not cross it again and again.
    pub(super) fn danger_after(self, before: Danger, value: u16) -> Danger {
        let margin = if matches!(self, Self::Pulse | Self::Systolic) { 5 } else { 2 };
        self.danger(value).max(self.danger_within(value, margin).min(before))
    }

    fn danger_within(self, value: u16, margin: u16) -> Danger {
        let (not_critical, not_extreme) = match self {
            Self::Pulse => (41..=130, 21..=199),
            Self::Breaths => (9..=24, 4..=49),
            Self::Spo2 => (92..=u16::MAX, 80..=u16::MAX),
            Self::Systolic => (91..=219, 61..=u16::MAX),
        };
        let holds = |band: RangeInclusive<u16>| {
            (band.start() + margin..=band.end() - margin).contains(&value)
        };
        match (holds(not_critical), holds(not_extreme)) {
            (true, _) => Danger::None,
            (_, true) => Danger::Critical,
            _ => Danger::Extreme,
        }
    }
}
