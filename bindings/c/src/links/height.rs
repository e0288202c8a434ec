//! The height solver.

use core::mem::MaybeUninit;

use linkest::{Dbm, HeightSolver};

use crate::arguments::answer;
use crate::sizes::RnHeightSolver;
use crate::status::{run, RnStatus};
use crate::storage::{change, get, get_mut, holds, init};

holds!(RnHeightSolver, HeightSolver);

/// A threshold that is `gap_db` above the weakest link wanted between two crumbs on the floor.
#[no_mangle]
pub unsafe extern "C" fn rn_height_solver_init_fixed(
    solver: *mut RnHeightSolver,
    size: usize,
    floor_threshold_hundredths: i16,
    gap_db: u8,
) -> RnStatus {
    let threshold = Dbm::from_hundredths(floor_threshold_hundredths);
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(solver, size, || Ok(HeightSolver::fixed(threshold, gap_db))) }
}

/// The paper's adaptive threshold adjustment, starting from `gap_db`.
#[no_mangle]
pub unsafe extern "C" fn rn_height_solver_init_adaptive(
    solver: *mut RnHeightSolver,
    size: usize,
    floor_threshold_hundredths: i16,
    gap_db: u8,
) -> RnStatus {
    let threshold = Dbm::from_hundredths(floor_threshold_hundredths);
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(solver, size, || Ok(HeightSolver::adaptive(threshold, gap_db))) }
}

/// Sets how far one report may move the gap, and the bounds that reports keep it in.
#[no_mangle]
pub extern "C" fn rn_height_solver_with_limits(
    solver: Option<&mut RnHeightSolver>,
    max_step_db: u8,
    min_gap_db: u8,
    max_gap_db: u8,
) -> RnStatus {
    change(solver, |solver| *solver = solver.with_limits(max_step_db, min_gap_db, max_gap_db))
}

/// Takes the level at which a crumb just dropped hears the chain.
#[no_mangle]
pub extern "C" fn rn_height_solver_report(
    solver: Option<&mut RnHeightSolver>,
    on_floor_dbm: i8,
) -> RnStatus {
    run(|| get_mut(solver)?.report(on_floor_dbm.into()).or(Err(RnStatus::ImpossibleReading)))
}

/// The level at the belt below which a link is weak, in hundredths of a dBm.
#[no_mangle]
pub extern "C" fn rn_height_solver_threshold(
    solver: Option<&RnHeightSolver>,
    hundredths: Option<&mut MaybeUninit<i16>>,
) -> RnStatus {
    answer(hundredths, || Ok(get(solver)?.threshold().hundredths()))
}
