//! The post's copy of the incident's last order.

use crate::event::evacuation::{Evacuation, Ruling};

/// The commander's order. A repeat keeps its number, and is dated anew to outrank any order between.
pub(super) fn given(now_ms: u64, in_force: bool, before: Option<Ruling>) -> Ruling {
    let number =
        before.map_or(1, |before| before.number.wrapping_add((before.in_force != in_force).into()));
    Ruling::heard(now_ms, Evacuation::new(in_force, number, Some(0)))
}

pub(super) fn is_numbered_above(one: &Ruling, other: &Ruling) -> bool {
    one.number.wrapping_sub(other.number) as i16 > 0
}

/// The later order wins, as among the radios. But a computer's clock can jump and make its own order
/// look old, so only an all-clear that was given in knowledge of an evacuation ends it.
pub(super) fn merged(now_ms: u64, ours: Option<Ruling>, theirs: Ruling) -> Ruling {
    let Some(mut ours) = ours else { return theirs };
    let has_higher_number = is_numbered_above(&theirs, &ours);
    if ours.in_force == theirs.in_force {
        let number = if has_higher_number { theirs.number } else { ours.number };
        let is_theirs_later = !ours.is(&theirs) && theirs.supersedes(now_ms, &ours);
        if is_theirs_later || ours.age_ms(now_ms).is_none() {
            ours = theirs;
        }
        ours.number = number;
        return ours;
    }
    if ours.in_force && !has_higher_number && theirs.supersedes(now_ms, &ours) {
        return given(now_ms, true, Some(ours));
    }
    let mut held = Some(ours);
    theirs.merge_into(now_ms, &mut held);
    held.unwrap_or(ours)
}
