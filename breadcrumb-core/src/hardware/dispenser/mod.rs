//! Dispensers on `embedded-hal` pins: a [`Stepper`] turntable or a [`DcMotor`], with a drop sensor.
//!
//! The sensor is a light beam across the chute, and its pin is low while the beam is broken. A crumb
//! counts as dropped once it has broken the beam and cleared it again. The pin is read every
//! millisecond during a drop, but no more often than the dispenser is polled: stretch the pulse
//! in hardware if it is shorter than your slowest loop.
//!
//! A drop that goes well should take under 2 s. After `coord_uf::Config::drop_wait_ms` the team
//! passes this dispenser over, so a crumb that retries free later may be one too many.

mod dc;
mod stepper;

use embedded_hal::digital::{Error as _, ErrorKind, InputPin, OutputPin};

pub use dc::DcMotor;
pub use stepper::Stepper;

use crate::config::ConfigError;
use crate::deadline::after;
use crate::hal::{Dispenser, DropOutcome, DropProgress};
use sealed::Stroke;

/// A wearer takes 10 s without an outcome for a jam. The rest is for late polls.
const LONGEST_DROP_MS: u64 = 8000;

/// A pin failed. The motor was told to stop, and the drop is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum PinError {
    /// One of the motor's.
    #[error("a motor pin failed: {0}")]
    Motor(#[cfg_attr(feature = "defmt", defmt(Debug2Format))] ErrorKind),
    /// The drop sensor's.
    #[error("the drop sensor's pin failed: {0}")]
    Sensor(#[cfg_attr(feature = "defmt", defmt(Debug2Format))] ErrorKind),
}

fn set(pin: &mut impl OutputPin, high: bool) -> Result<(), PinError> {
    pin.set_state(high.into()).map_err(|error| PinError::Motor(error.kind()))
}

mod sealed {
    use super::PinError;

    #[derive(Clone, Copy, Debug, PartialEq)]
    pub enum Stroke {
        /// Brings the next crumb to the chute.
        Feed,
        /// Backs off from a jam.
        Back,
        /// Goes forward again after backing off.
        Return,
    }

    pub trait Strokes {
        /// Whether the motor knows where it is, and so ends every drop at the end of a slot.
        const IS_INDEXED: bool;

        fn duration_ms(&self, stroke: Stroke) -> u64;
        fn begin(&mut self, now_ms: u64, stroke: Stroke) -> Result<(), PinError>;
        /// Returns whether the stroke is over.
        fn advance(&mut self, now_ms: u64) -> Result<bool, PinError>;
        fn stop(&mut self) -> Result<(), PinError>;
    }
}

/// A [`Stepper`] or a [`DcMotor`]. For another mechanism, implement [`Dispenser`] itself.
pub trait Motor: sealed::Strokes {}

impl<T: sealed::Strokes> Motor for T {}

/// How a dispenser deals with a crumb that does not fall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Config {
    /// How long the motor rests after each stroke, for a crumb to pass the sensor.
    pub fall_ms: u16,
    /// How many times it backs off and tries again before it reports a jam.
    pub retries: u8,
}

impl Default for Config {
    fn default() -> Self {
        Self { fall_ms: 300, retries: 2 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    Idle,
    Moving(Stroke),
    Resting { after: Stroke, until_ms: u64 },
    Ended(DropOutcome),
}

/// How far the crumb of this drop has come.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fall {
    Unseen,
    InBeam,
    Through,
}

/// A [`Dispenser`] made of a motor and a drop sensor.
///
/// It does not feed while the beam is broken, so a blocked chute or a dead sensor is a jam.
#[derive(Debug)]
pub struct MotorDispenser<M, S> {
    motor: M,
    sensor: S,
    config: Config,
    remaining: u8,
    retries_left: u8,
    phase: Phase,
    fall: Fall,
}

impl<M: Motor, S: InputPin> MotorDispenser<M, S> {
    /// An empty dispenser: tell it its load with [`refill`](Self::refill).
    pub fn new(motor: M, sensor: S, config: Config) -> Result<Self, ConfigError> {
        let [feed_ms, back_ms, return_ms] =
            [Stroke::Feed, Stroke::Back, Stroke::Return].map(|stroke| motor.duration_ms(stroke));
        let (fall_ms, retries) = (u64::from(config.fall_ms), u64::from(config.retries));
        let longest_ms = feed_ms + fall_ms + retries * (back_ms + return_ms + 2 * fall_ms);
        if feed_ms == 0 || fall_ms == 0 || longest_ms > LONGEST_DROP_MS {
            return Err(ConfigError::Dispenser);
        }
        let (phase, fall) = (Phase::Idle, Fall::Unseen);
        Ok(Self { motor, sensor, config, remaining: 0, retries_left: 0, phase, fall })
    }

    /// Sets how many crumbs it holds. The count is not kept across a restart.
    pub fn refill(&mut self, crumbs: u8) {
        self.remaining = crumbs;
        if self.phase == Phase::Idle {
            self.fall = Fall::Unseen;
        }
    }

    /// Returns whether the beam is broken.
    fn watch(&mut self) -> Result<bool, PinError> {
        let is_broken = self.sensor.is_low().map_err(|error| PinError::Sensor(error.kind()))?;
        match (self.fall, is_broken) {
            (Fall::Unseen, true) if !matches!(self.phase, Phase::Idle | Phase::Ended(_)) => {
                self.fall = Fall::InBeam;
            }
            // Also a crumb that comes loose after its jam was reported.
            (Fall::InBeam, false) => {
                (self.fall, self.remaining) = (Fall::Through, self.remaining.saturating_sub(1));
            }
            _ => {}
        }
        Ok(is_broken)
    }

    fn begin(&mut self, now_ms: u64, stroke: Stroke) -> Result<Phase, PinError> {
        self.motor.begin(now_ms, stroke).map(|()| Phase::Moving(stroke))
    }

    fn first_phase(&mut self, now_ms: u64) -> Result<Phase, PinError> {
        if self.watch()? {
            return Ok(Phase::Ended(DropOutcome::Jammed));
        } else if self.remaining == 0 {
            return Ok(Phase::Ended(DropOutcome::Empty));
        }
        (self.fall, self.retries_left) = (Fall::Unseen, self.config.retries);
        self.begin(now_ms, Stroke::Feed)
    }

    fn next_phase(&mut self, now_ms: u64) -> Result<Phase, PinError> {
        if self.phase == Phase::Idle && self.fall != Fall::InBeam {
            return Ok(Phase::Idle);
        }
        self.watch()?;
        // A motor without an index would push out a second crumb if it went on.
        let must_stop = !M::IS_INDEXED && self.fall != Fall::Unseen;
        Ok(match self.phase {
            Phase::Moving(stroke) if must_stop || self.motor.advance(now_ms)? => {
                self.motor.stop()?;
                Phase::Resting { after: stroke, until_ms: after(now_ms, self.config.fall_ms) }
            }
            Phase::Resting { after: Stroke::Back, until_ms } if !must_stop => {
                if now_ms < until_ms {
                    self.phase
                } else {
                    self.begin(now_ms, Stroke::Return)?
                }
            }
            Phase::Resting { .. } if self.fall == Fall::Through => {
                Phase::Ended(DropOutcome::Dropped)
            }
            Phase::Resting { until_ms, .. } if now_ms >= until_ms => {
                if must_stop || self.retries_left == 0 {
                    return Ok(Phase::Ended(DropOutcome::Jammed));
                }
                self.retries_left -= 1;
                self.begin(now_ms, Stroke::Back)?
            }
            phase => phase,
        })
    }

    fn enter(&mut self, phase: Result<Phase, PinError>) -> Result<(), PinError> {
        self.phase = phase.unwrap_or(Phase::Idle);
        if phase.is_err() {
            // The first fault is the one to report.
            let _ = self.motor.stop();
        }
        phase.map(|_| ())
    }
}

impl<M: Motor, S: InputPin> Dispenser for MotorDispenser<M, S> {
    type Error = PinError;

    fn start(&mut self, now_ms: u64) -> Result<(), PinError> {
        if self.phase != Phase::Idle {
            return Ok(());
        }
        let phase = self.first_phase(now_ms);
        self.enter(phase)
    }

    fn poll(&mut self, now_ms: u64) -> Result<DropProgress, PinError> {
        let phase = self.next_phase(now_ms);
        self.enter(phase)?;
        Ok(match self.phase {
            Phase::Idle => DropProgress::Idle,
            Phase::Ended(outcome) => {
                self.phase = Phase::Idle;
                DropProgress::Finished(outcome)
            }
            _ => DropProgress::Busy { poll_at_ms: after(now_ms, 1u8) },
        })
    }

    fn remaining(&self) -> u8 {
        self.remaining
    }
}
