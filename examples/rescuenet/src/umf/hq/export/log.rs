//! The timed log, without its secrets.

use std::io::Write;

use anyhow::Result;
use serde_json::json;
use umf::Position;
use umf::callout::Event;

use super::Export;
use crate::output::Csv;
use crate::umf::hq::journal::read_event;
use crate::umf::hq::marks::shape::corners;
use crate::umf::hq::words::{describe_loss, describe_mark, span};

const HEADER: [&str; 7] = ["time", "callout", "event", "node", "text", "lat", "lon"];

impl Export {
    /// What was done between callouts goes with the next one, as its marks do.
    pub(super) fn log(&self, out: impl Write) -> Result<()> {
        let (mut csv, mut number) = (Csv::to(out, &HEADER)?, 1);
        for line in self.journal.database().log()? {
            let event = read_event(&line)?;
            if self.number.is_none_or(|chosen| chosen == number) {
                let kind = json!(event)["event"].as_str().unwrap_or_default().to_owned();
                let (node, text, place) = describe(&event);
                let [lat, lon] = [Position::lat_deg, Position::lon_deg].map(|degrees| {
                    place.map(|place| format!("{:.7}", degrees(place))).unwrap_or_default()
                });
                csv.row(&[
                    line.time.to_string(),
                    number.to_string(),
                    kind,
                    node.to_owned(),
                    text,
                    lat,
                    lon,
                ])?;
            }
            number += usize::from(matches!(event, Event::Closed));
        }
        csv.finish()
    }
}

/// An event's node, words and place.
fn describe(event: &Event) -> (&str, String, Option<Position>) {
    match event {
        Event::Opened { name } | Event::Unmarked { name, .. } | Event::LinkEnded { name, .. } => {
            ("", name.clone(), None)
        }
        Event::CheckedIn { node, name }
        | Event::CheckedOut { node, name }
        | Event::PhoneSetUp { node, name, .. }
        | Event::SosEnded { node, name, .. } => (node, name.clone(), None),
        Event::FixesLost(loss) => (&loss.node, describe_loss(loss), None),
        Event::Marked { mark } => ("", describe_mark(mark), corners(mark).next()),
        Event::Ordered { node, name, interval_s } => {
            (node, format!("{name}: report every {interval_s} s"), None)
        }
        Event::LinkMade { name, expires, .. } => ("", format!("{name}, until {expires}"), None),
        Event::Located { name, location, .. } => {
            ("", format!("{name}, within {} m", location.accuracy_m), Some(location.position))
        }
        Event::Noted { text } => ("", text.clone(), None),
        Event::AlarmRaised(line) | Event::AlarmAcknowledged(line) | Event::AlarmEnded(line) => {
            let node = line.node.as_deref().unwrap_or_default();
            (node, line.text.clone(), line.place.map(|place| place.position))
        }
        Event::ClockStepped { step_ms, .. } => (
            "",
            format!(
                "{} {}",
                span(step_ms.unsigned_abs()),
                if *step_ms < 0 { "back" } else { "ahead" }
            ),
            None,
        ),
        _ => ("", String::new(), None),
    }
}
