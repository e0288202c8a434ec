//! A simulation that its caller steps and takes part in.

use std::collections::VecDeque;

use super::device::Device;
use super::log::LoggedEvent;
use super::options::Options;
use super::scenario::{Scenario, ScenarioError};
use super::world::World;
use crate::roles::base::Base;
use crate::roles::wearer::Wearer;

/// A scenario without end: responders stand where their walks stop, and go on sending.
///
/// Addresses are those of [`run`](super::run). Drain [`poll_event`](Self::poll_event) after each step.
pub struct Simulation {
    world: World,
    responders: usize,
    events: VecDeque<LoggedEvent>,
}

impl Simulation {
    /// A scenario at its start.
    pub fn new(scenario: &Scenario, options: &Options, seed: u64) -> Result<Self, ScenarioError> {
        let mut world = World::new(scenario, options, seed)?;
        world.network.go_live();
        Ok(Self { world, responders: scenario.responders.len(), events: VecDeque::new() })
    }

    /// How far it has run.
    pub fn time_s(&self) -> f64 {
        self.world.network.now_s()
    }

    /// Runs on to `time_s`, in steps of 0.1 s.
    pub fn run_until(&mut self, time_s: f64) {
        // A crumb takes the settings that the wearers took, so a step cannot fail.
        while self.time_s() + 1e-9 < time_s && self.world.step().is_ok() {}
    }

    /// Lends the base station with this index, and the time on its clock.
    pub fn with_base<T>(
        &mut self,
        index: usize,
        act: impl FnOnce(&mut Base, u64) -> T,
    ) -> Option<T> {
        self.world.network.with_device(self.responders.checked_add(index)?, |device, now_ms| {
            let Device::Base(driver) = device else { return None };
            Some(act(driver.node_mut(), now_ms))
        })
    }

    /// Lends the wearer of the responder with this index, and the time on its clock.
    pub fn with_wearer<T>(
        &mut self,
        index: usize,
        act: impl FnOnce(&mut Wearer, u64) -> T,
    ) -> Option<T> {
        self.world.network.with_device(index, |device, now_ms| {
            let Device::Wearer(driver) = device else { return None };
            Some(act(driver.node_mut(), now_ms))
        })
    }

    /// Sets what a responder's readings hold from now on. Returns `false` if there is no such
    /// responder, or the bytes are too many.
    pub fn set_vitals(&mut self, responder: usize, bytes: &[u8]) -> bool {
        let station = self.world.network.stations.iter_mut().take(self.responders).nth(responder);
        station.zip(bytes.try_into().ok()).map(|(station, bytes)| station.vitals = bytes).is_some()
    }

    /// Destroys the crumb with this address. Returns `false` if no such crumb is alive.
    pub fn destroy_crumb(&mut self, id: u16) -> bool {
        self.world.destroy_where(|crumb| crumb.id == id) > 0
    }

    /// The next event of any node, readings included.
    pub fn poll_event(&mut self) -> Option<LoggedEvent> {
        self.events.extend(self.world.network.log.drain(..));
        self.events.pop_front()
    }
}
