//! IRP's linear program as written, with a variable for the flow on each link.

use alloc::vec;
use alloc::vec::Vec;

use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::PlanError;
use super::field::Field;

/// Adds to each candidate the flow that leaves it in an optimal solution for one topology.
pub(super) fn add_weights(
    field: &Field,
    topology: usize,
    placed: &[bool],
    weights: &mut [f64],
) -> Result<(), PlanError> {
    let topology = &field.topologies[topology];
    if topology.reachable.is_empty() {
        return Ok(());
    }
    let is_source = |node: usize| topology.reachable.binary_search(&node).is_ok();
    let accepts =
        |node: usize| node < field.bases.end || (field.responders_forward && is_source(node));
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    // By node: the flow out, less the flow in.
    let mut balances = vec![Vec::new(); field.links.len()];
    let mut priced = Vec::new();
    for from in (0..field.bases.start).chain(topology.reachable.iter().copied()) {
        for to in field.links[from].iter().map(|&to| to as usize).filter(|&to| accepts(to)) {
            let is_empty = placed.get(from) == Some(&false);
            let flow = problem.add_var(f64::from(is_empty), (0.0, f64::INFINITY));
            balances[from].push((flow, 1.0));
            balances[to].push((flow, -1.0));
            priced.extend(is_empty.then_some((from, flow)));
        }
    }
    for (node, balance) in balances.iter().enumerate().filter(|(_, balance)| !balance.is_empty()) {
        if field.bases.contains(&node) {
            let capacity = topology.capacity.min(topology.reachable.len());
            problem.add_constraint(balance, ComparisonOp::Ge, -(capacity as f64));
        } else {
            problem.add_constraint(balance, ComparisonOp::Eq, f64::from(is_source(node)));
        }
    }
    let solution = problem.solve().ok().and_then(|outcome| outcome.into_solution().ok());
    let solution = solution.ok_or(PlanError::Solver)?;
    priced.into_iter().for_each(|(place, flow)| weights[place] += solution.var_value(flow));
    Ok(())
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::layout::{Point, Radio};
    use crate::plan::{Config, Site, flow};

    #[test]
    fn both_solvers_reach_the_same_objective() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for case in 0..40 {
            let mut points = |count: usize| -> Vec<Point> {
                let mut metres = || rng.random_range(0.0..450.0);
                (0..count).map(|_| Point::new(metres(), metres())).collect()
            };
            let mut site = Site::new(Radio::new(100.0).unwrap());
            (site.bases, site.topologies, site.candidates) =
                (points(3), vec![points(9)], points(70));
            let config = Config { responders_forward: case % 2 == 0, ..Config::published() };
            let field =
                Field::new(&site, &site.layout(&site.candidates, &[]).unwrap(), 70, &config)
                    .unwrap();
            let placed: Vec<bool> = (0..70).map(|place| place % 9 == case % 9).collect();
            let (mut by_simplex, mut by_flow) = (vec![0.0; 70], vec![0.0; 70]);
            add_weights(&field, 0, &placed, &mut by_simplex).unwrap();
            flow::add_weights(&field, 0, &placed, &mut by_flow);
            let objective = |weights: &[f64]| -> f64 {
                weights
                    .iter()
                    .zip(&placed)
                    .filter(|(_, placed)| !**placed)
                    .map(|(weight, _)| weight)
                    .sum()
            };
            assert!((objective(&by_simplex) - objective(&by_flow)).abs() < 1e-6, "case {case}");
        }
    }
}
