//! Calls for help. Each is an alarm, whoever sends it.

use umf::hq::{Heard, Rescuer};

use super::alarm::{Fault, whereabouts};
use super::headquarters::{Headquarters, Picture};
use super::journal::Journal;
use crate::web::lock;

/// Names one SOS through its repeats and through restarts.
pub fn sos_id(heard: &Heard) -> String {
    format!("sos/{}/{}/{}", heard.status.node, heard.status.boot, heard.status.time.unix_ms())
}

/// Their SOS, unless the coordinator has ended it.
pub fn open_sos(journal: &Journal, rescuer: &Rescuer) -> Option<String> {
    rescuer.sos.as_ref().map(sos_id).filter(|id| !journal.ended_sos.contains(id))
}

impl Headquarters {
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
        calls.extend(lock(&self.desk).stranger.fault());
        calls
    }
}
