//! The paper's choice of redundancy degree (section 3.2).
//!
//! ```
//! use breadcrumb_core::redundancy;
//!
//! let alpha = redundancy::alpha(10, 1, 0.1)?;
//! assert!((alpha - 0.2855).abs() < 5e-5);
//! assert_eq!(redundancy::best_degree(10, 0.1)?, 1);
//! # Ok::<(), redundancy::NotAProbability>(())
//! ```

/// A failure probability outside 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("a crumb's failure probability must be from 0 to 1")]
#[non_exhaustive]
pub struct NotAProbability;

/// The chance that a chain of `crumbs` has no run of more than `degree` dead ones, when each dies
/// independently with probability `failure`.
pub fn survival(crumbs: u8, degree: u8, failure: f64) -> Result<f64, NotAProbability> {
    if !(0.0..=1.0).contains(&failure) {
        return Err(NotAProbability);
    }
    // Entry r is the chance that the chain so far is whole and ends in r dead crumbs.
    let mut runs = [0.0; 256];
    runs[0] = 1.0;
    for _ in 0..crumbs {
        let mut carried = runs.iter().sum::<f64>() * (1.0 - failure);
        for run in runs.iter_mut().take(usize::from(degree) + 1) {
            carried = core::mem::replace(run, carried) * failure;
        }
    }
    Ok(runs.iter().sum())
}

/// α of equations 1 and 2, with S(k) the share of placements of k dead crumbs without a run of `degree` + 1.
///
/// The sum starts at one dead crumb, so it is [`survival`] less the chance that none dies.
pub fn alpha(crumbs: u8, degree: u8, failure: f64) -> Result<f64, NotAProbability> {
    Ok((survival(crumbs, degree, failure)? - survival(crumbs, 0, failure)?)
        / (f64::from(degree) + 1.0))
}

/// The degree with the highest [`alpha`]; the lowest of equals.
pub fn best_degree(crumbs: u8, failure: f64) -> Result<u8, NotAProbability> {
    let mut best = (0, 0.0);
    for degree in 0..=crumbs {
        let alpha = alpha(crumbs, degree, failure)?;
        if alpha > best.1 {
            best = (degree, alpha);
        }
    }
    Ok(best.0)
}
