use crate::dbm::Dbm;
use crate::estimator::{ImpossibleReading, screen};

/// Raises the drop threshold by the gap between what the belt hears and what the floor will hear.
///
/// ```
/// use linkest::{Dbm, HeightSolver};
///
/// let mut solver = HeightSolver::adaptive(Dbm::whole(-85), 5);
/// assert_eq!(solver.threshold(), Dbm::whole(-80));
/// solver.report(Dbm::whole(-88))?;
/// assert_eq!(solver.threshold(), Dbm::whole(-77));
/// # Ok::<(), linkest::ImpossibleReading>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct HeightSolver {
    floor_threshold: Dbm,
    gap_hundredths: i16,
    max_step_db: u8,
    min_gap_db: u8,
    max_gap_db: u8,
    rejected: u16,
}

impl HeightSolver {
    /// A gap that never changes. `floor_threshold` is the weakest link wanted between two crumbs.
    pub const fn fixed(floor_threshold: Dbm, gap_db: u8) -> Self {
        Self::adaptive(floor_threshold, gap_db).with_limits(0, gap_db, gap_db)
    }

    /// The paper's adaptive threshold adjustment, starting from `gap_db`.
    ///
    /// A report moves the gap by at most 4 dB and never out of 0 to 15 dB (or `gap_db`, if larger).
    /// Unlimited, one wild report would make every link look weak and empty the dispenser.
    pub const fn adaptive(floor_threshold: Dbm, gap_db: u8) -> Self {
        Self {
            floor_threshold,
            gap_hundredths: gap_db as i16 * 100,
            max_step_db: 4,
            min_gap_db: 0,
            max_gap_db: if gap_db > 15 { gap_db } else { 15 },
            rejected: 0,
        }
    }

    /// Sets how far one report may move the gap, and the bounds that reports keep it in.
    #[must_use]
    pub const fn with_limits(self, max_step_db: u8, min_gap_db: u8, max_gap_db: u8) -> Self {
        Self { max_step_db, min_gap_db, max_gap_db, ..self }
    }

    /// The level at the belt below which a link is weak.
    pub fn threshold(&self) -> Dbm {
        Dbm::from_hundredths(self.floor_threshold.hundredths().saturating_add(self.gap_hundredths))
    }

    /// Takes the level at which a crumb just dropped hears the chain.
    pub fn report(&mut self, on_floor: Dbm) -> Result<(), ImpossibleReading> {
        screen(on_floor, &mut self.rejected)?;
        let hundredths = |db: u8| i32::from(db) * 100;
        let max_step = hundredths(self.max_step_db);
        let step = (self.floor_threshold.wide() - on_floor.wide()).min(max_step).max(-max_step);
        let gap = i32::from(self.gap_hundredths) + step;
        self.gap_hundredths =
            gap.min(hundredths(self.max_gap_db)).max(hundredths(self.min_gap_db)) as i16;
        Ok(())
    }

    /// How many impossible reports were refused, up to `u16::MAX`.
    pub fn rejected(&self) -> u16 {
        self.rejected
    }
}
