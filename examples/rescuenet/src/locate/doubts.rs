//! Tells the user when no place fits a tag's ranges, and what is suspected.

use std::collections::{HashSet, VecDeque};

use patient_loc::{Diagnosis, Suspect};

use super::anchors::Anchors;
use super::args::Args;
use crate::output::{self, excerpt};

/// A doubt is told once it has come up in so many of a tag's last seconds with readings.
const WINDOW: usize = 10;
const QUORUM: usize = 6;
/// Among walls there is no end of them.
const MOST_WARNINGS: usize = 8;

/// What one tag's last diagnoses blamed.
#[derive(Default)]
pub struct Recent(VecDeque<Option<String>>);

pub struct Doubts<'a> {
    args: &'a Args,
    anchors: &'a Anchors,
    told: HashSet<String>,
}

impl<'a> Doubts<'a> {
    pub fn new(args: &'a Args, anchors: &'a Anchors) -> Self {
        Self { args, anchors, told: HashSet::new() }
    }

    pub fn weigh(
        &mut self,
        recent: &mut Recent,
        diagnosis: Option<&Diagnosis>,
        time_s: i64,
        tag: Option<&str>,
    ) {
        let topic = diagnosis.map(|found| {
            found.suspects.first().map_or(String::new(), |suspect| topic(suspect, tag))
        });
        recent.0.truncate(WINDOW - 1);
        recent.0.push_front(topic.clone());
        let (Some(diagnosis), Some(topic)) = (diagnosis, topic) else { return };
        // Suspects that explain the ranges equally well take turns at the top.
        let doubts = recent.0.iter().flatten();
        let is_standing = doubts.clone().count() >= QUORUM
            && 2 * doubts.filter(|&other| *other == topic).count() >= QUORUM;
        if !is_standing || self.told.len() > MOST_WARNINGS || !self.told.insert(topic) {
            return;
        } else if self.told.len() > MOST_WARNINGS {
            return output::message(
                "warning: further misfits are not told; the radius still allows for them",
            );
        }
        let whose = tag.map_or(String::new(), |tag| format!(" of tag `{}`", excerpt(tag)));
        let causes: Vec<_> =
            diagnosis.suspects.iter().map(|suspect| self.describe(suspect)).collect();
        let cause = match &causes[..] {
            [] => "no single mistake explains it: check the anchors' places and the units, or suspect walls".to_owned(),
            _ => format!("suspect that {}", causes.join(", or that ")),
        };
        output::message(format_args!(
            "warning: at {time_s} s no place fits the ranges{whose}; {cause}"
        ));
    }

    fn describe(&self, suspect: &Suspect) -> String {
        let name = |id: u16| excerpt(&self.anchors.all[usize::from(id)].0);
        match *suspect {
            Suspect::Anchor(id) => format!("anchor `{}` has moved or is blocked", name(id)),
            Suspect::Anchors(a, b) => {
                format!("anchors `{}` and `{}` have moved or are blocked", name(a), name(b))
            }
            Suspect::Swapped(a, b) => {
                format!("anchors `{}` and `{}` are swapped", name(a), name(b))
            }
            Suspect::Unit(per_metre) => {
                let (unit, remedy) = match per_metre {
                    ..0.1 => ("kilometres", " (--unit range_m=km)"),
                    ..10.0 => ("feet", " (--unit range_m=ft)"),
                    ..50.0 => ("inches", ""),
                    ..500.0 => ("centimetres", " (--unit range_m=cm)"),
                    _ => ("millimetres", " (--unit range_m=mm)"),
                };
                format!("the ranges are in {unit}{remedy}")
            }
            Suspect::Scale(factor) => format!("the ranges read {factor:.2} times the distance"),
            Suspect::BiasM(metres) => {
                format!("every range has an offset (--bias {:.1})", self.args.bias + metres)
            }
            Suspect::HeightM(metres) => {
                format!(
                    "the tag is on another floor, about {:.0} m from the height given (--tag-height)",
                    metres.abs()
                )
            }
            _ => format!("{suspect:?}"),
        }
    }
}

/// What a suspect is about, whatever its size. A fault of the site is one topic for all tags.
fn topic(suspect: &Suspect, tag: Option<&str>) -> String {
    match suspect {
        Suspect::Scale(_) => format!("scale {tag:?}"),
        Suspect::BiasM(_) => format!("bias {tag:?}"),
        Suspect::HeightM(_) => format!("height {tag:?}"),
        other => format!("{other:?}"),
    }
}
