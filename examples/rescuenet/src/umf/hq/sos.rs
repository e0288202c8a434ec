//! Calls for help. Each is an alarm, whoever sends it.

use std::time::{Duration, Instant};

use umf::hq::{Heard, Rescuer};
use umf::{Position, UtcTime};

use super::faults::Fault;
use super::headquarters::{Headquarters, Picture};
use super::journal::Journal;
use crate::web::lock;

const STRANGER_LASTS: Duration = Duration::from_secs(3600);
/// Anyone can send one, so they make a new alarm no more often than this.
const STRANGERS_APART: Duration = Duration::from_secs(60);

/// An SOS from a phone whose identifier is nobody's secret.
pub struct Stranger {
    pressed: UtcTime,
    raised: Instant,
    place: Option<Position>,
}

/// Names one SOS through its repeats and through restarts.
pub fn sos_id(heard: &Heard) -> String {
    format!("sos/{}/{}/{}", heard.status.node, heard.status.boot, heard.status.time.unix_ms())
}

/// Their SOS, unless the coordinator has ended it.
pub fn open_sos(journal: &Journal, rescuer: &Rescuer) -> Option<String> {
    rescuer.sos.as_ref().map(sos_id).filter(|id| !journal.ended_sos.contains(id))
}

pub fn degrees(place: Position) -> String {
    format!("{:.5}, {:.5}", place.lat_deg(), place.lon_deg())
}

fn whereabouts(place: Option<Position>) -> String {
    place.map_or("with no position".to_owned(), |place| format!("at {}", degrees(place)))
}

impl Headquarters {
    pub fn hear_stranger(&self, pressed: UtcTime, place: Option<Position>) {
        let mut desk = lock(&self.desk);
        let stands = |known: &&mut Stranger| {
            let age = known.raised.elapsed();
            age < STRANGERS_APART || (known.pressed == pressed && age < STRANGER_LASTS)
        };
        match desk.stranger.as_mut().filter(stands) {
            Some(known) => known.place = place.or(known.place),
            None => desk.stranger = Some(Stranger { pressed, raised: Instant::now(), place }),
        }
    }

    pub fn calls_for_help(&self, picture: &Picture) -> Vec<Fault> {
        let journal = lock(&self.journal);
        let call = |rescuer: &Rescuer, listed: bool| {
            let (id, sos) = open_sos(&journal, rescuer).zip(rescuer.sos)?;
            let mut text = format!("SOS: {}", rescuer.member.name);
            if !listed {
                let place = whereabouts(rescuer.latest.map(|entry| entry.report.fix.position));
                text += &format!(", {place}, WHO IS OFF THE ROSTER. List them again to end it");
            }
            let age_ms = picture.since_ms(sos.received) + 1000 * u64::from(sos.status.waited_s);
            Some(Fault::urgent(id, text, Some(age_ms)))
        };
        let mut calls: Vec<_> = picture.rescuers.iter().filter_map(|r| call(r, true)).collect();
        let receiver = self.server.receiver();
        calls.extend(receiver.unlisted().filter_map(|rescuer| call(rescuer, false)));
        for (Heard { status, .. }, rejection) in receiver.refused_calls(picture.now) {
            let place = whereabouts(status.report.map(|report| report.fix.position));
            let text = format!("UNVERIFIED SOS {place}: {rejection}");
            calls.push(Fault::urgent(format!("sos/refused/{}", status.node), text, None));
        }
        drop(receiver);
        let desk = lock(&self.desk);
        if let Some(call) = desk.stranger.as_ref().filter(|c| c.raised.elapsed() < STRANGER_LASTS) {
            let place = whereabouts(call.place);
            let text = format!("UNVERIFIED SOS {place}: the phone's identifier is nobody's secret");
            calls.push(Fault::urgent(format!("sos/phone-{}", call.pressed.unix_ms()), text, None));
        }
        calls
    }
}
