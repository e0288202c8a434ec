//! What is wrong now, with a patient or with the station.

use patient_loc::dan::{Category, Danger, Field, Finding, Patient, Sign};

use super::station::{MAX_PATIENTS, Station};
use super::view;
use crate::host::clock::wall_ms;
use crate::web::Alarm;

/// How long a deterioration stays up, unless a sign is still dangerous.
const WORSE_MS: u64 = 10 * 60_000;
/// How long trouble with frames stays up after the last such frame.
const TROUBLE_MS: u64 = 30_000;
const RADIO_SILENT_MS: u64 = 10_000;
const CLOCK_BEHIND_MS: u64 = 60_000;
/// How long a tag may report without a place.
const UNPLACED_MS: u64 = 60_000;
/// A sensor averages, so its signs lag a death by up to this.
const SENSOR_LAG_S: u32 = 60;

pub fn all(station: &mut Station) -> Vec<Alarm> {
    let now_ms = station.now_ms();
    let quiet_ms = now_ms - station.radio_ms.unwrap_or(station.started_ms);
    let deafness = (station.troubles.radio.clone())
        .or_else(|| (quiet_ms > RADIO_SILENT_MS).then(|| "it sends nothing".to_owned()));
    // A tag is not to blame until the station has been listening for it.
    let was_listening =
        deafness.is_none() && now_ms - station.started_ms >= station.config.stale_after_ms.into();
    let mut alarms = of_station(station, now_ms);
    alarms.extend(deafness.map(|cause| {
        Alarm::urgent("radio", format!("No patient can be heard. The radio: {cause}"))
            .aged(quiet_ms)
    }));
    for patient in station.monitor.patients() {
        alarms.extend(of_patient(patient, now_ms, was_listening));
    }
    alarms
}

fn of_station(station: &Station, now_ms: u64) -> Vec<Alarm> {
    let (troubles, is_recent) = (&station.troubles, |then_ms: u64| now_ms - then_ms < TROUBLE_MS);
    let recent = |then_ms: Option<u64>, id: &str, text: &str| {
        then_ms.is_some_and(is_recent).then(|| Alarm::warning(id, text))
    };
    let alarms = [
        troubles.disk.as_ref().map(|cause| Alarm::urgent("disk", format!("Nothing is being stored: {cause}"))),
        troubles.turned_away.filter(|&(then_ms, _)| is_recent(then_ms)).map(|(_, tag)| {
            Alarm::urgent("full", format!("Tag {tag} is not in the table, which is full at {MAX_PATIENTS}. Discharge those who have left."))
        }),
        (!troubles.damaged.is_empty()).then(|| {
            let ids = troubles.damaged.join(", ");
            Alarm::urgent("damaged", format!("These stored patients are damaged, and return only if their tags are heard: {ids}"))
        }),
        recent(troubles.wrong_key_ms, "key", "Reports are refused: a tag has another incident's key, or they are damaged"),
        recent(troubles.replay_ms, "replay", "Old or repeated reports are refused: a tag may be a copy, or have lost its boot count"),
        recent(troubles.noise_ms, "noise", "The radio sends bytes that are no frames: check --baud"),
        troubles.version.filter(|&(then_ms, _)| is_recent(then_ms)).map(|(_, version)| {
            Alarm::warning("version", format!("Frames of the unknown version {version} are refused: update the station, or check --baud"))
        }),
        (now_ms > wall_ms() + CLOCK_BEHIND_MS).then(|| {
            Alarm::warning("clock", "This machine's clock has gone back. Check it: times of day follow it, and the history keeps those already written.")
        }),
    ];
    alarms.into_iter().flatten().collect()
}

fn of_patient(patient: &Patient, now_ms: u64, was_listening: bool) -> impl Iterator<Item = Alarm> {
    let (id, title, category) = (patient.id, view::title(patient), patient.record.category);
    let dangers: Vec<_> = view::entries(patient)
        .filter_map(|entry| match entry.finding {
            Finding::Sign(sign, value)
                if patient.danger(sign) > Danger::None && category != Category::Dead =>
            {
                Some(sign_in_words(sign, value))
            }
            _ => None,
        })
        .collect();
    let worse_ms = patient
        .worsened_ms
        .map(|then_ms| now_ms.saturating_sub(then_ms))
        .filter(|&age_ms| age_ms < WORSE_MS);
    // Each deterioration is a new alarm, so that it sounds whatever has been acknowledged.
    let condition = (worse_ms.is_some() || !dangers.is_empty()).then(|| {
        let state = [vec![category.name().to_owned()], dangers].concat().join(", ");
        let verb = if worse_ms.is_some() { "is worse" } else { "is in danger" };
        let alarm = Alarm::urgent(
            format!("condition {id} {}", patient.worsened_ms.unwrap_or(0)),
            format!("{title} {verb}: {state}"),
        );
        worse_ms.into_iter().fold(alarm, Alarm::aged)
    });
    let is_worn = !patient.is_tag_reissued;
    let silence = (patient.is_stale && is_worn && was_listening).then(|| {
        let kind = if matches!(category, Category::Minor | Category::Dead) {
            Alarm::warning
        } else {
            Alarm::urgent
        };
        kind(format!("silent {id}"), format!("{title} is not heard"))
            .aged(now_ms.saturating_sub(patient.heard_ms))
    });
    let warning = |holds: bool, kind: &str, text: &str| {
        holds.then(|| Alarm::warning(format!("{kind} {id}"), format!("{title}: {text}")))
    };
    let is_unplaced = patient
        .located_ms
        .is_some_and(|then_ms| patient.heard_ms.saturating_sub(then_ms) > UNPLACED_MS);
    [
        condition,
        sign_of_life(patient).map(|sign| {
            Alarm::urgent(format!("alive {id}"), format!("{title} is marked dead, but has {sign}"))
        }),
        warning(
            is_unplaced && is_worn,
            "unplaced",
            "the tag has lost its place; the map shows the last one known",
        ),
        warning(
            patient.is_tag_behind && is_worn,
            "behind",
            "the tag holds an older chart than this one; write the newer findings on it again",
        ),
        silence,
        warning(
            patient.has_old_vitals && is_worn,
            "old",
            "vital signs are old; measure them again",
        ),
        warning(
            patient.has_impossible_vitals,
            "impossible",
            "the tag reports an impossible vital sign",
        ),
        warning(
            !is_worn,
            "reissued",
            "the tag has gone to another patient; find or discharge this one",
        ),
    ]
    .into_iter()
    .flatten()
}

/// A pulse or breathing that was found after the patient was marked dead.
fn sign_of_life(patient: &Patient) -> Option<String> {
    let category = patient.chart().entry(patient.heard_ms, Field::Category);
    let dead_s = category.filter(|entry| entry.finding == Finding::Category(Category::Dead))?.age_s;
    view::entries(patient).find_map(|entry| match entry.finding {
        Finding::Sign(sign @ (Sign::Pulse | Sign::Breaths), value @ 1..)
            if entry.is_age_exact && entry.age_s + SENSOR_LAG_S < dead_s =>
        {
            Some(sign_in_words(sign, value))
        }
        _ => None,
    })
}

fn sign_in_words(sign: Sign, value: u16) -> String {
    match sign {
        Sign::Pulse => format!("pulse {value}"),
        Sign::Breaths => format!("{value} breaths a minute"),
        Sign::Spo2 => format!("SpO₂ {value}%"),
        Sign::Systolic => format!("systolic {value} mmHg"),
        _ => format!("{} {value}", sign.name()),
    }
}
