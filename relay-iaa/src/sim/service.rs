//! How well the responders are served over a stretch of time.

use super::simulation::Simulation;
use super::trials::STEP_MS;
use crate::beacon::Role;

const STEP_S: f64 = STEP_MS as f64 / 1000.0;
const LONG_OUTAGE_S: f64 = 10.0;
const LONG_ERROR_S: f64 = 5.0;

/// What [`Simulation::observe`] saw. A responder has a route if working links lead to it from a base
/// over routing nodes. Only the time counts in which it would have one with every coupling awake.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Service {
    /// That time, summed over the responders.
    pub possible_s: f64,
    /// The part of it with a route.
    pub routed_s: f64,
    /// Times without a route for 10 s or more.
    pub long_outages: u32,
    /// Times for which a responder said for over 5 s that it was connected, and had no route.
    pub long_false_connected: u32,
    /// Times for which it said for over 5 s that it was not, and had one.
    pub long_false_disconnected: u32,
    /// The longest of the first kind, whether over 5 s or not.
    pub longest_false_connected_s: f64,
    /// The longest of the second.
    pub longest_false_disconnected_s: f64,
    /// The beacons' share of the channel at 6 Mbit/s, at the busiest node in its busiest second.
    pub busiest_share: f64,
    /// The mean number of couplings that were routing.
    pub mean_active: f64,
}

impl Simulation {
    /// Lets time pass, and looks every 250 ms.
    pub fn observe(&mut self, duration_ms: u64) -> Service {
        let (mut service, steps) = (Service::default(), duration_ms / STEP_MS);
        // By node, how long it has been without a route, falsely connected and falsely disconnected.
        let mut spells_s = alloc::vec![[0.0; 3]; self.devices.len()];
        self.air.busiest_us = 0;
        for _ in 0..steps {
            if self.is_stopped() {
                break;
            }
            self.run_for(STEP_MS);
            let routed = self.reached(|device| device.is_routing);
            let all_are_routed = self.responders().all(|responder| routed[responder]);
            let possible = if all_are_routed {
                routed.clone()
            } else {
                self.reached(|device| device.is_alive)
            };
            let active = self.nodes(Role::Coupling).filter(|&node| self.devices[node].is_routing);
            service.mean_active += active.count() as f64 / steps as f64;
            for responder in self.responders() {
                let (has_route, says_so) =
                    (routed[responder], self.devices[responder].node.is_connected());
                let faults = [
                    possible[responder] && !has_route,
                    says_so && !has_route,
                    has_route && !says_so,
                ];
                for (spell_s, goes_on) in spells_s[responder].iter_mut().zip(faults) {
                    *spell_s = if goes_on { *spell_s + STEP_S } else { 0.0 };
                }
                let [outage_s, connected_s, disconnected_s] = spells_s[responder];
                service.possible_s += f64::from(possible[responder]) * STEP_S;
                service.routed_s += f64::from(has_route) * STEP_S;
                service.long_outages += u32::from(outage_s == LONG_OUTAGE_S);
                service.long_false_connected += u32::from(connected_s == LONG_ERROR_S + STEP_S);
                service.long_false_disconnected +=
                    u32::from(disconnected_s == LONG_ERROR_S + STEP_S);
                service.longest_false_connected_s =
                    service.longest_false_connected_s.max(connected_s);
                service.longest_false_disconnected_s =
                    service.longest_false_disconnected_s.max(disconnected_s);
            }
        }
        Service { busiest_share: f64::from(self.air.busiest_us) / 1e6, ..service }
    }

    /// Runs until a battery is flat and a responder has for 10 s lacked a route that it would have
    /// with every coupling alive and awake. Returns how long that took, or gives up after `limit_ms`.
    pub fn run_until_worn_out(&mut self, limit_ms: u64) -> Option<u64> {
        const STEP_MS: u64 = 1000;
        let mut outages_s = alloc::vec![0.0; self.devices.len()];
        for step in 1..=limit_ms / STEP_MS {
            if self.is_stopped() {
                break;
            }
            self.run_for(STEP_MS);
            if self.devices.iter().all(|device| device.is_alive) {
                continue;
            }
            let routed = self.reached(|device| device.is_routing);
            let mut with_fresh_batteries = None;
            for responder in self.responders() {
                let is_out = !routed[responder]
                    && with_fresh_batteries.get_or_insert_with(|| self.reached(|_| true))
                        [responder];
                outages_s[responder] = if is_out { outages_s[responder] + 1.0 } else { 0.0 };
                if outages_s[responder] >= LONG_OUTAGE_S {
                    return Some(step * STEP_MS);
                }
            }
        }
        None
    }
}
