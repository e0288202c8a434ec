use super::{Failure, LONGEST_CALL_MS};
use crate::deadline::after;
use crate::hal::{Dispenser, DropOutcome, DropProgress};

/// A wearer takes a longer drop for a jam.
const LONGEST_DROP_MS: u16 = 10_000;

/// Empties a loaded dispenser, and returns how many crumbs it says that it dropped.
/// Count those on the floor: no program can.
///
/// No call may wait. Each drop must end in time, once, and take one from the stock, whether it is
/// polled only when it asks, or all the time and started again and again. An empty dispenser
/// must say so. `now_ms` reads a monotonic clock.
pub fn check_dispenser<D: Dispenser>(
    dispenser: &mut D,
    now_ms: impl FnMut() -> u64,
) -> Result<u8, Failure<D::Error>> {
    let load = dispenser.remaining();
    if load < 2 {
        return Err(Failure::Unloaded);
    }
    let mut check = Check { dispenser, now_ms };
    check.expect_idle()?;
    for stock in (0..=load).rev() {
        let outcome = check.drop_one(stock % 2 == 1)?;
        if outcome != if stock == 0 { DropOutcome::Empty } else { DropOutcome::Dropped } {
            return Err(Failure::Outcome(outcome));
        }
        check.expect_idle()?;
        if check.dispenser.remaining() != stock.saturating_sub(1) {
            return Err(Failure::Stock);
        }
    }
    Ok(load)
}

struct Check<'a, D, C> {
    dispenser: &'a mut D,
    now_ms: C,
}

impl<D: Dispenser, C: FnMut() -> u64> Check<'_, D, C> {
    fn call<T>(
        &mut self,
        method: fn(&mut D, u64) -> Result<T, D::Error>,
    ) -> Result<T, Failure<D::Error>> {
        let began_ms = (self.now_ms)();
        let answer = method(self.dispenser, began_ms).map_err(Failure::Hardware)?;
        let took_ms = (self.now_ms)().saturating_sub(began_ms);
        if took_ms > LONGEST_CALL_MS { Err(Failure::Waits(took_ms)) } else { Ok(answer) }
    }

    fn expect_idle(&mut self) -> Result<(), Failure<D::Error>> {
        if self.call(D::poll)? == DropProgress::Idle { Ok(()) } else { Err(Failure::Sequence) }
    }

    fn drop_one(&mut self, is_impatient: bool) -> Result<DropOutcome, Failure<D::Error>> {
        let give_up_ms = after((self.now_ms)(), LONGEST_DROP_MS);
        self.call(D::start)?;
        loop {
            match self.call(D::poll)? {
                DropProgress::Finished(outcome) => return Ok(outcome),
                DropProgress::Idle => return Err(Failure::Sequence),
                DropProgress::Busy { poll_at_ms }
                    if poll_at_ms.max((self.now_ms)()) > give_up_ms =>
                {
                    return Err(Failure::Endless);
                }
                DropProgress::Busy { .. } if is_impatient => self.call(D::start)?,
                DropProgress::Busy { poll_at_ms } => while (self.now_ms)() < poll_at_ms {},
            }
        }
    }
}
