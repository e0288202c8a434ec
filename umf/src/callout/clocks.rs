//! Devices whose reports lag: their positions are late, or a clock is wrong.

use alloc::vec::Vec;

use super::alarm::{Alarm, Person};
use super::scope::Scope;
use crate::hq::entry::Clock;
use crate::hq::rescuer::Rescuer;
use crate::hq::skew::TOLERANCE_MS;
use crate::time::UtcTime;

/// One for each person who is late, and one for each group of other devices that lag alike.
pub(super) fn clock_alarms<'a>(
    scope: &Scope,
    roster: impl Iterator<Item = &'a Rescuer>,
    now: UtcTime,
    limit_ms: u64,
) -> Vec<Alarm> {
    let mut reporting: Vec<_> = roster.filter(|one| !one.is_silent(now, limit_ms)).collect();
    // Any device can bear out headquarters' clock, whether or not its owner is checked in.
    let is_confirmed = reporting.iter().any(|one| {
        one.clock_offset_ms().is_none()
            && one.age_ms(now).is_some_and(|age_ms| age_ms <= TOLERANCE_MS.unsigned_abs())
    });
    reporting.retain(|one| scope.marker(one, now).is_some());

    let (mut alarms, mut offsets) = (Vec::new(), Vec::new());
    for &rescuer in &reporting {
        let Some(offset_ms) = rescuer.clock_offset_ms() else { continue };
        if is_confirmed && rescuer.delay_ms() > rescuer.silence_limit_ms(limit_ms) {
            alarms.push(Alarm::Late { who: Person::of(rescuer), lag_ms: offset_ms.unsigned_abs() });
        } else {
            offsets.push((offset_ms, rescuer));
        }
    }
    offsets.sort_by_key(|&(offset_ms, _)| offset_ms);
    let groups = offsets.chunk_by(|a, b| b.0 - a.0 <= TOLERANCE_MS);
    alarms.extend(groups.filter_map(|group| offset_alarm(group, reporting.len())));
    alarms
}

fn offset_alarm(group: &[(i64, &Rescuer)], reporting: usize) -> Option<Alarm> {
    let &(offset_ms, median) = group.get(group.len() / 2)?;
    // One device that is weeks behind is playing a recording, which its fixes are flagged as.
    if group.len() == 1 && median.latest?.clock() == Clock::Behind {
        return None;
    }
    let (_, first) = group.iter().min_by_key(|(_, one)| one.member.device.node)?;
    Some(Alarm::ClockOffset {
        first: Person::of(first),
        devices: group.len(),
        reporting,
        offset_ms,
        may_be_delay: group.iter().all(|(_, one)| one.delay_ms() > 0),
    })
}
