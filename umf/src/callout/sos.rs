//! Calls for help. Each is an alarm, whoever sends it.

use sha2::{Digest, Sha256};

use super::alarm::{Alarm, Person};
use super::journal::Journal;
use crate::hq::entry::Entry;
use crate::hq::marker::Doubt;
use crate::hq::note::Heard;
use crate::hq::place::Place;
use crate::hq::receiver::Rejection;
use crate::hq::rescuer::Rescuer;
use crate::hq::unknown::{Call, Caller, Overflow, UnknownCalls};
use crate::time::UtcTime;

/// A fix that was no older than this when the button was pressed is where that happened.
const FRESH_MS: u64 = 60_000;

/// A phone that has nobody's secret.
#[derive(Clone, Copy, Debug)]
pub(super) struct Phone {
    /// A hash of what it identifies itself by. The journal does not keep it.
    identity: Option<[u8; 32]>,
    pressed: UtcTime,
}

impl Phone {
    pub fn new(identifier: &[u8], pressed: UtcTime) -> Self {
        Self { identity: Some(Sha256::digest(identifier).into()), pressed }
    }
}

impl Caller for Phone {
    const CAPACITY: usize = 64;
    const REPEATS: bool = false;

    fn is_same_device(&self, other: &Self) -> bool {
        self.identity == other.identity
    }

    fn is_same_press(&self, other: &Self) -> bool {
        self.pressed == other.pressed
    }

    fn shares_id(&self, other: &Self) -> bool {
        self.is_same_press(other)
    }
}

/// The unknown phones' calls that the journal shows as raised.
pub(super) fn logged_phones(journal: &Journal) -> UnknownCalls<Phone> {
    UnknownCalls::new(journal.raised.values().filter_map(|(line, since)| {
        let (pressed, number) = line.phone?;
        Some(Call::new(Phone { identity: None, pressed }, number, line.place, *since))
    }))
}

pub(super) fn phone_alarms(
    calls: &UnknownCalls<Phone>,
    now: UtcTime,
) -> impl Iterator<Item = Alarm> {
    let alarm = move |&Call { caller, number, place, first_heard, .. }: &Call<Phone>| {
        let age_ms = now.ms_since(first_heard);
        Alarm::UnknownPhone { pressed: caller.pressed, number, place, age_ms }
    };
    calls.standing(now).map(alarm).chain(calls.overflow(now).map(|all| turned_away(all, true)))
}

pub(super) fn tracker_alarms(
    calls: &UnknownCalls<(Heard, Rejection)>,
    now: UtcTime,
) -> impl Iterator<Item = Alarm> {
    let alarm = move |call: &Call<(Heard, Rejection)>| {
        let Call { caller: (heard, rejection), number, place, first_heard, .. } = *call;
        let age_ms = now.ms_since(first_heard);
        Alarm::UnknownTracker { node: heard.status.node, number, rejection, place, age_ms }
    };
    calls.standing(now).map(alarm).chain(calls.overflow(now).map(|all| turned_away(all, false)))
}

fn turned_away<C>(Overflow { count, since, last }: Overflow<C>, phones: bool) -> Alarm {
    Alarm::CallsTurnedAway { phones, count, since, place: last.place }
}

/// Their SOS, unless the coordinator has ended it.
pub(super) fn rescuer_alarm(
    journal: &Journal,
    rescuer: &Rescuer,
    listed: bool,
    now: UtcTime,
) -> Option<Alarm> {
    let sos = journal.open_sos(rescuer).and(rescuer.sos)?;
    Some(Alarm::Sos {
        who: Person::of(rescuer),
        listed,
        press: (sos.status.boot, sos.status.time),
        place: sent_from(&sos).or_else(|| newest_place(rescuer, now)),
        age_ms: now.ms_since(sos.received) + 1000 * u64::from(sos.status.waited_s),
    })
}

/// The fix that came with an SOS, however vague, if it was fresh. A phone has none fresher.
fn sent_from(sos: &Heard) -> Option<Place> {
    let fix_age_ms = sos.status.time.ms_since(sos.status.report?.fix.time);
    sos.place().filter(|_| fix_age_ms <= FRESH_MS || sos.is_from_phone())
}

/// A vague fix is better than an old one, and a wild one is better than none.
fn newest_place(rescuer: &Rescuer, now: UtcTime) -> Option<Place> {
    let doubted = |(entry, _): (Entry, Doubt)| {
        let clock_error_ms = rescuer.clock_offset_ms().filter(|_| rescuer.delay_ms() == 0);
        let taken = entry.time().saturating_add_ms(clock_error_ms.unwrap_or(0));
        Place::of(&entry.report, taken.min(entry.received))
    };
    let marker = || {
        let (entry, age_ms) = rescuer.latest.zip(rescuer.age_ms(now))?;
        Place::of(&entry.report, now.saturating_add_ms(-(age_ms as i64)))
    };
    match rescuer.doubted {
        Some(vague @ (_, Doubt::Poor)) => doubted(vague),
        other => marker().or_else(|| doubted(other?)),
    }
}
