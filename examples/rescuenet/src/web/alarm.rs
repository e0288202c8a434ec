//! An alarm in words, as a page hands it to the shell.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

/// What is at stake, gravest first. Each class has its own look and sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Class {
    CallForHelp,
    LifeInDanger,
    /// Contact or data.
    Lost,
    Equipment,
    Notice,
}

/// How bad an alarm is. An acknowledgement covers the gravity that was seen, and any less.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gravity {
    pub class: Class,
    /// Higher is worse.
    pub level: u32,
}

impl Gravity {
    pub fn covers(self, other: Self) -> bool {
        (self.class, Reverse(self.level)) <= (other.class, Reverse(other.level))
    }
}

/// Something that is wrong now, with one subject and one cause.
#[derive(Clone, Debug, Serialize)]
pub struct Alarm {
    /// Stays the same while the text changes, and across a restart.
    pub(super) id: String,
    pub(super) kind: &'static str,
    pub(super) text: String,
    #[serde(flatten)]
    pub(super) gravity: Gravity,
    pub(super) age_ms: Option<u64>,
    subject: Option<String>,
    name: Option<String>,
    place: Option<Place>,
    #[serde(skip)]
    pub(super) former_id: Option<String>,
}

#[derive(Clone, Copy, Debug, Serialize)]
struct Place {
    lat: f64,
    lon: f64,
}

impl Alarm {
    /// `kind` is the cause in a few words. Alarms of one kind fold into a row such as "6 cut off",
    /// and another kind under the same id sounds again.
    pub fn new(
        class: Class,
        kind: &'static str,
        id: impl Into<String>,
        text: impl Into<String>,
    ) -> Self {
        Self {
            id: id.into(),
            kind,
            text: text.into(),
            gravity: Gravity { class, level: 0 },
            age_ms: None,
            subject: None,
            name: None,
            place: None,
            former_id: None,
        }
    }

    /// A higher level sounds again.
    pub fn level(mut self, level: impl Into<u32>) -> Self {
        self.gravity.level = level.into();
        self
    }

    /// How long its cause has lasted.
    pub fn aged(self, age_ms: u64) -> Self {
        Self { age_ms: Some(age_ms), ..self }
    }

    /// The page's own id for the subject, which a tap shows, and its name in a folded row.
    pub fn about(self, subject: impl ToString, name: impl Into<String>) -> Self {
        Self { subject: Some(subject.to_string()), name: Some(name.into()), ..self }
    }

    pub fn at(self, lat_deg: f64, lon_deg: f64) -> Self {
        Self { place: Some(Place { lat: lat_deg, lon: lon_deg }), ..self }
    }

    /// The one id that a release gave to this alarm and its like. The first of them still bears it.
    pub fn formerly(self, id: impl Into<String>) -> Self {
        Self { former_id: Some(id.into()), ..self }
    }

    /// Whether it sounds until it is acknowledged.
    pub(super) fn is_urgent(&self) -> bool {
        self.gravity.class <= Class::Lost
    }
}
