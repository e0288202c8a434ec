//! A doctor who goes from patient to patient, and what they write.

use core::fmt::Write;
use std::vec::Vec;

use rand::RngExt;
use rand::rngs::StdRng;

use crate::dan::{
    Category, Chart, Doctor, DoctorEvent, Field, Finding, Form, Injury, Name, Region, Sex, Sign,
    Treatment, Zone,
};
use crate::sim::Generator;

pub struct Medic {
    pub doctor: Doctor<StdRng>,
    /// The patient last gone to, and whether the visit goes on.
    pub patient: usize,
    pub is_busy: bool,
}

impl Medic {
    /// Reads the chart once bound, and then writes on it.
    pub fn work(&mut self, now_ms: u64, rng: &mut Generator) {
        self.doctor.handle_timeout(now_ms);
        while let Some(event) = self.doctor.poll_event() {
            let form = self.doctor.chart().map(|chart| examine(chart, self.patient, rng));
            self.is_busy = match (event, form) {
                (DoctorEvent::Bound(address), _) => self.doctor.read(now_ms, address).is_ok(),
                (DoctorEvent::Read(address, _), Some(form)) => {
                    self.doctor.amend(now_ms, address, &form).is_ok()
                }
                _ => false,
            };
        }
    }
}

fn numbered(label: &str, number: usize) -> Name {
    let mut text = Name::new();
    // The labels are short.
    let _ = write!(text, "{label} {number}");
    text
}

/// The first visit triages. Later ones move the patient on, and one in four finds them worse.
fn examine(chart: &Chart, index: usize, rng: &mut Generator) -> Form {
    let (record, mut findings) = (chart.record(), Vec::new());
    if record.category == Category::Untriaged {
        let (category, injury, treatment) = match rng.random_range(0..10) {
            0..2 => (Category::Immediate, Injury::Bleeding, Treatment::Tourniquet),
            2..5 => (Category::Delayed, Injury::Fracture, Treatment::Splint),
            _ => (Category::Minor, Injury::Burn, Treatment::Dressing),
        };
        let limb = [Region::LeftArm, Region::RightArm, Region::LeftLeg, Region::RightLeg]
            [rng.random_range(0..4)];
        findings.extend([
            Finding::Category(category),
            Finding::Zone(Zone::Deposition),
            Finding::Name(numbered("Casualty", index + 1)),
            Finding::AgeYears(rng.random_range(18..85)),
            Finding::Sex(if rng.random() { Sex::Female } else { Sex::Male }),
            Finding::Injury(injury, limb),
            Finding::Treatment(treatment, limb),
        ]);
    } else if record.category != Category::Immediate && rng.random_bool(0.25) {
        findings.push(Finding::Category(Category::Immediate));
    } else if record.zone == Zone::Deposition {
        findings.push(Finding::Zone(Zone::Treatment));
    } else if chart.entry(0, Field::Vehicle).is_none() && record.category == Category::Immediate {
        findings.extend([
            Finding::Zone(Zone::Transport),
            Finding::Vehicle(numbered("Ambulance", rng.random_range(1..10))),
            Finding::Destination(numbered("Hospital", rng.random_range(1..4))),
        ]);
    }
    findings.extend([
        Finding::Sign(Sign::Breaths, rng.random_range(12..24)),
        Finding::Sign(Sign::Systolic, rng.random_range(100..150)),
    ]);
    let mut form = Form::new(chart);
    findings.into_iter().for_each(|finding| _ = form.set(finding));
    form
}
