//! The range error: a Markov chain for each pair of nodes, plus white noise.

use std::vec::Vec;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::Generator;
use crate::ranging::Calibration;

const STATES: usize = 11;
const PROPOSAL_PROBABILITY: f32 = 0.1;
const NOISE_SIGMA_M: f32 = 5.0;

fn base_error_m(state: usize) -> f32 {
    -70.0 + 10.0 * state as f32
}

/// The chain's stationary distribution.
fn weights() -> [f32; STATES] {
    let weights: [f32; STATES] =
        core::array::from_fn(|state| (-0.5 * ((base_error_m(state) + 15.0) / 12.0).powi(2)).exp());
    let total: f32 = weights.iter().sum();
    weights.map(|weight| weight / total)
}

/// The mean and σ of the simulated range error, which every filter is given, as in the paper.
pub fn range_error() -> Calibration {
    let expect = |f: &dyn Fn(f32) -> f32| -> f32 {
        weights().iter().enumerate().map(|(state, weight)| weight * f(base_error_m(state))).sum()
    };
    let bias_m = expect(&|error| error);
    let variance = expect(&|error| (error - bias_m).powi(2)) + NOISE_SIGMA_M.powi(2);
    Calibration { bias_m, sigma_m: variance.sqrt() }
}

/// The share of that variance which is the chain's.
pub fn persistent_share() -> f32 {
    1.0 - (NOISE_SIGMA_M / range_error().sigma_m).powi(2)
}

pub struct Channel {
    weights: [f32; STATES],
    /// For each node, the state of its link to each higher-numbered node that it has met, in order.
    states: Vec<Vec<(u16, u8)>>,
}

impl Channel {
    pub fn new(nodes: usize) -> Self {
        Self { weights: weights(), states: std::vec![Vec::new(); nodes] }
    }

    /// The error of one reading between two nodes.
    pub fn error_m(&mut self, a: usize, b: usize, rng: &mut Generator) -> f32 {
        let (links, other) = (&mut self.states[a.min(b)], a.max(b) as u16);
        let index = links.binary_search_by_key(&other, |link| link.0).unwrap_or_else(|index| {
            let mut mark: f32 = rng.random();
            let state = self.weights.iter().position(|weight| {
                mark -= weight;
                mark < 0.0
            });
            links.insert(index, (other, state.unwrap_or(STATES / 2) as u8));
            index
        });
        let state = usize::from(links[index].1);
        if rng.random::<f32>() < PROPOSAL_PROBABILITY {
            let next = if rng.random() { state + 1 } else { state.wrapping_sub(1) };
            // The Metropolis rule. A state past either end has no weight.
            let weight = self.weights.get(next).copied().unwrap_or(0.0);
            if rng.random::<f32>() * self.weights[state] < weight {
                links[index].1 = next as u8;
            }
        }
        base_error_m(state) + NOISE_SIGMA_M * rng.sample::<f32, _>(StandardNormal)
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn one_link_has_the_stated_mean_spread_and_memory() {
        let (mut channel, mut rng) = (Channel::new(2), Generator::seed_from_u64(1));
        let errors: Vec<f64> =
            (0..400_000).map(|_| channel.error_m(0, 1, &mut rng).into()).collect();
        let count = errors.len() as f64;
        let mean = errors.iter().sum::<f64>() / count;
        let lagged = |lag: usize| {
            errors.iter().zip(&errors[lag..]).map(|(a, b)| (a - mean) * (b - mean)).sum::<f64>()
                / count
        };
        assert!((mean + 15.0).abs() < 0.5, "{mean}");
        assert!((lagged(0).sqrt() - 13.0).abs() < 0.3, "{}", lagged(0));
        assert!((lagged(1) / lagged(0) - 0.83).abs() < 0.02, "{}", lagged(1));
        assert!((range_error().sigma_m - 13.0).abs() < 0.01);
    }
}
