//! A researcher's filter on a simulated tag.

use patient_loc::published::Neighbour;
use patient_loc::sim::{Filter, Round};
use patient_loc::{Estimate, Point2};
use pyo3::prelude::*;

use crate::glue::columns::{Dict, columns};
use crate::glue::errors::refusal;
use crate::glue::input::Any;
use crate::glue::waiting::Fault;

pub struct Plugged {
    /// `None` if making it failed, which `fault` then holds.
    made: Option<(Py<PyAny>, bool)>,
    fault: Fault,
}

impl Plugged {
    pub fn new(factory: &Any<'_>, fault: &Fault) -> Self {
        let made = fault.call(|_| {
            let object = factory.call0()?;
            let wish = object.getattr_opt("wants_second_hop")?;
            Ok((object.unbind(), wish.map_or(Ok(false), |wish| wish.is_truthy())?))
        });
        Self { made, fault: fault.clone() }
    }

    fn ask(&self, object: &Any<'_>, round: &Round) -> PyResult<(Estimate, f32)> {
        let py = object.py();
        let first_hop = places(py, round.first_hop)?;
        first_hop
            .update(columns!(py, round.first_hop, |node| { range_m: node.range_m }).as_mapping())?;
        let anchors = columns!(py, round.anchors, |node| { id: node.id, sigma_m: node.sigma_m, is_tag: node.is_tag });
        first_hop.update(anchors.as_mapping())?;
        let answer = if self.wants_second_hop() {
            object
                .call_method1("locate", (round.now_ms, first_hop, places(py, round.second_hop)?))?
        } else {
            object.call_method1("locate", (round.now_ms, first_hop))?
        };
        let figures: Vec<f32> = answer.extract().unwrap_or_default();
        match figures[..] {
            [x_m, y_m, radius_m @ closeness] | [x_m, y_m, radius_m, closeness]
                if [x_m, y_m, radius_m].iter().all(|figure| figure.is_finite())
                    && radius_m >= 0.0
                    && closeness >= 0.0 =>
            {
                // To the paper's filters a closeness of 0 is an anchor's.
                Ok((
                    Estimate::new(Point2::new(x_m, y_m), radius_m),
                    closeness.max(f32::MIN_POSITIVE),
                ))
            }
            _ => Err(refusal(format_args!(
                "locate() gave {answer:?}, not finite (x_m, y_m, radius_m[, closeness]) with the last two from 0"
            ))),
        }
    }
}

fn places<'py>(py: Python<'py>, nodes: &[Neighbour]) -> PyResult<Dict<'py>> {
    Ok(
        columns!(py, nodes, |node| { x_m: node.position_m.x, y_m: node.position_m.y, closeness: node.closeness }),
    )
}

impl Filter for Plugged {
    fn locate(&mut self, round: &Round) -> (Estimate, f32) {
        let object = self.made.as_ref().map(|(object, _)| object);
        let answer =
            object.and_then(|object| self.fault.call(|py| self.ask(object.bind(py), round)));
        // After a fault the run ends with its exception, and nobody sees this.
        answer.unwrap_or((Estimate::new(Point2::origin(), 0.0), f32::INFINITY))
    }

    fn wants_second_hop(&self) -> bool {
        matches!(self.made, Some((_, true)))
    }
}
