//! One thing that is wrong, and the words that alarms share.

use umf::Position;

use crate::web::Alarm;

pub struct Fault {
    pub id: String,
    pub text: String,
    pub urgent: bool,
    pub age_ms: Option<u64>,
}

impl Fault {
    pub fn urgent(id: impl Into<String>, text: String, age_ms: Option<u64>) -> Self {
        Self { id: id.into(), text, urgent: true, age_ms }
    }

    pub fn warning(id: impl Into<String>, text: String) -> Self {
        Self { id: id.into(), text, urgent: false, age_ms: None }
    }

    pub fn into_alarm(self) -> Alarm {
        let alarm = if self.urgent {
            Alarm::urgent(self.id, self.text)
        } else {
            Alarm::warning(self.id, self.text)
        };
        self.age_ms.into_iter().fold(alarm, Alarm::aged)
    }
}

pub fn span(ms: u64) -> String {
    match ms / 1000 {
        seconds @ ..90 => format!("{seconds} s"),
        seconds @ ..5400 => format!("{} min", (seconds + 30) / 60),
        seconds @ ..172_800 => format!("{:.1} h", seconds as f64 / 3600.0),
        seconds => format!("{} days", seconds / 86_400),
    }
}

pub fn degrees(place: Position) -> String {
    format!("{:.5}, {:.5}", place.lat_deg(), place.lon_deg())
}

pub fn whereabouts(place: Option<Position>) -> String {
    place.map_or("with no position".to_owned(), |place| format!("at {}", degrees(place)))
}
