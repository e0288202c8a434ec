//! What each system's study gives to `rescuenet reproduce`.

use serde::Serialize;

use crate::output;
use crate::report::Section;

/// How many seeds a study runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Quick,
    Full,
}

impl Effort {
    pub fn pick<T>(self, quick: T, full: T) -> T {
        if self == Self::Quick { quick } else { full }
    }
}

pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// One measured figure, with the paper's where it gives one.
#[derive(Serialize)]
pub struct Row {
    metric: String,
    published: Option<f64>,
    measured: f64,
    unit: &'static str,
}

impl Row {
    pub fn new(
        metric: impl Into<String>,
        published: Option<f64>,
        measured: f64,
        unit: &'static str,
    ) -> Self {
        Self { metric: metric.into(), published, measured, unit }
    }

    pub fn cells(&self) -> Vec<String> {
        let published = self.published.map_or("-".to_owned(), output::rounded);
        vec![self.metric.clone(), published, output::rounded(self.measured), self.unit.to_owned()]
    }
}

/// What a study found.
pub struct Study {
    pub rows: Vec<Row>,
    /// Why a figure differs from the paper's.
    pub notes: Vec<String>,
    /// The title and plots; the rows and notes are added to it.
    pub section: Section,
}
