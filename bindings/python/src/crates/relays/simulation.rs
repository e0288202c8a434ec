//! The paper's scenarios, and the distributed version's simulator.

use std::sync::Mutex;

use pyo3::prelude::*;
use relay_iaa::sim::{self, Options};

use super::ground::{Layout, Network, Radio};
use super::planning::Site;
use super::selection::known;
use crate::glue::columns::Dict;
use crate::glue::errors::OrRaise;
use crate::glue::input::Any;
use crate::glue::settings::{from_preset, settings, shown};
use crate::glue::values::plain;
use crate::glue::waiting::{Fault, aside, lock, stepwise, watched};

const STEP_MS: u64 = 1000;

settings!(Options);

fn configured(preset: &str, settings: Option<&Dict<'_>>) -> PyResult<Options> {
    let mut published = Options::default();
    published.config = relay_iaa::Config::published();
    let presets = [
        ("steady", Options::default()),
        ("fading", Options::fading()),
        ("walking", Options::walking()),
        ("published", published),
    ];
    from_preset(&presets, preset, settings)
}

/// A `Simulation`'s settings, with these changes: the recommended nodes on a "steady", "fading" or
/// "walking" channel, or the "published" nodes on the steady one.
#[pyfunction]
#[pyo3(signature = (preset = "steady", **settings))]
pub fn options<'py>(
    py: Python<'py>,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Any<'py>> {
    shown(py, &configured(preset, settings)?)
}

/// A square with bases in two opposite corners, and responders spread uniformly over it.
#[pyclass(frozen, module = "rescuenet.relay_iaa")]
pub struct Scenario(sim::Scenario);

#[pymethods]
impl Scenario {
    /// The paper's Table II.
    #[classattr]
    const PUBLISHED: (Self, Self, Self, Self) = {
        let [first, second, third, fourth] = sim::Scenario::PUBLISHED;
        (Self(first), Self(second), Self(third), Self(fourth))
    };

    #[new]
    fn new(side_m: f64, responders: u16) -> PyResult<Self> {
        let scenario = (side_m > 0.0).then(|| sim::Scenario::new(side_m, responders));
        scenario.map(Self).ok_or("side_m must be above 0").or_raise()
    }

    /// The length of a side.
    #[getter]
    fn side_m(&self) -> f64 {
        self.0.side_m
    }

    /// How many responders there are.
    #[getter]
    fn responders(&self) -> u16 {
        self.0.responders
    }

    /// Each responder with a straight hose from the nearer base, as in the paper.
    fn layout(&self, seed: u64) -> PyResult<Layout> {
        self.0.layout(seed).map(Layout).or_raise()
    }

    /// As `layout`, but hoses branch off each other and bend, as along streets.
    fn branching_layout(&self, py: Python<'_>, seed: u64) -> PyResult<Layout> {
        let scenario = self.0;
        aside(py, move || scenario.branching_layout(seed))?.map(Layout).or_raise()
    }

    /// A planner's task, whose first topology has the responders of `layout`.
    fn site(&self, radio: &Radio, topologies: u8, seed: u64) -> PyResult<Site> {
        self.0.site(radio.0, topologies, seed).map(Site).or_raise()
    }
}

/// Real nodes with beacons, drifting clocks and batteries. `options()` lists the settings.
#[pyclass(frozen, module = "rescuenet.relay_iaa")]
pub struct Simulation(Mutex<Running>);

struct Running {
    simulation: sim::Simulation,
    roles: Vec<relay_iaa::Role>,
}

impl Simulation {
    fn start(
        simulation: Result<sim::Simulation, sim::SimError>,
        roles: &[relay_iaa::Role],
    ) -> PyResult<Self> {
        let running = Running { simulation: simulation.or_raise()?, roles: roles.to_vec() };
        Ok(Self(Mutex::new(running)))
    }

    fn watched<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut sim::Simulation) -> T + Send,
    ) -> PyResult<T> {
        let simulation = &mut lock(&self.0)?.simulation;
        watched(py, &simulation.stop_flag(), || work(simulation))
    }
}

#[pymethods]
impl Simulation {
    #[new]
    #[pyo3(signature = (network, seed = 1, *, preset = "steady", **settings))]
    fn new(
        network: &Network,
        seed: u64,
        preset: &str,
        settings: Option<&Dict<'_>>,
    ) -> PyResult<Self> {
        Self::start(
            sim::Simulation::new(&network.0, &configured(preset, settings)?, seed),
            network.0.roles(),
        )
    }

    /// From positions, with all the links that luck could make work. Only these responders can walk.
    #[staticmethod]
    #[pyo3(signature = (layout, radio, seed = 1, *, preset = "steady", **settings))]
    fn on_layout(
        layout: PyRef<'_, Layout>,
        radio: &Radio,
        seed: u64,
        preset: &str,
        settings: Option<&Dict<'_>>,
    ) -> PyResult<Self> {
        let options = configured(preset, settings)?;
        Self::start(
            sim::Simulation::on_layout(&layout.0, &radio.0, &options, seed),
            layout.0.roles(),
        )
    }

    /// Changes the links, as when responders move. New nodes are switched on now.
    fn set_network(&self, network: &Network) -> PyResult<()> {
        let mut running = lock(&self.0)?;
        running.simulation.set_network(&network.0).or_raise()?;
        running.roles = network.0.roles().to_vec();
        Ok(())
    }

    /// The time since the start.
    fn now_ms(&self) -> PyResult<u64> {
        Ok(lock(&self.0)?.simulation.now_ms())
    }

    /// Silences a node for good.
    fn destroy(&self, node: usize) -> PyResult<()> {
        let running = &mut *lock(&self.0)?;
        running.simulation.destroy(known(&running.roles, node)?);
        Ok(())
    }

    /// Lets time pass.
    fn run_for(&self, py: Python<'_>, duration_ms: u64) -> PyResult<()> {
        let simulation = &mut lock(&self.0)?.simulation;
        stepwise(py, &Fault::default(), |keep_going| {
            for done_ms in (0..duration_ms).step_by(STEP_MS as usize).take_while(|_| keep_going()) {
                simulation.run_for(STEP_MS.min(duration_ms - done_ms));
            }
        })
    }

    /// Lets time pass, and returns how well the responders were served.
    fn observe<'py>(&self, py: Python<'py>, duration_ms: u64) -> PyResult<Any<'py>> {
        plain(py, &self.watched(py, |simulation| simulation.observe(duration_ms))?)
    }

    /// The milliseconds until nobody is cut off who need not be, or None after `limit_ms`.
    fn run_until_healed(&self, py: Python<'_>, limit_ms: u64) -> PyResult<Option<u64>> {
        self.watched(py, |simulation| simulation.run_until_healed(limit_ms))
    }

    /// The milliseconds until a connected responder is cut off, or None after `limit_ms`.
    fn run_until_cut_off(&self, py: Python<'_>, limit_ms: u64) -> PyResult<Option<u64>> {
        self.watched(py, |simulation| simulation.run_until_cut_off(limit_ms))
    }

    /// The milliseconds until flat batteries cost a responder its route, or None after `limit_ms`.
    fn run_until_worn_out(&self, py: Python<'_>, limit_ms: u64) -> PyResult<Option<u64>> {
        self.watched(py, |simulation| simulation.run_until_worn_out(limit_ms))
    }

    /// The couplings that are routing.
    fn active(&self) -> PyResult<Vec<usize>> {
        Ok(lock(&self.0)?.simulation.active())
    }

    /// The living couplings on some responder's way.
    fn in_use(&self) -> PyResult<Vec<usize>> {
        Ok(lock(&self.0)?.simulation.in_use())
    }

    /// The responders whose traffic would not reach a base.
    fn cut_off(&self) -> PyResult<Vec<usize>> {
        Ok(lock(&self.0)?.simulation.cut_off())
    }

    /// The responders that would be cut off even with every living coupling awake.
    fn beyond_repair(&self) -> PyResult<Vec<usize>> {
        Ok(lock(&self.0)?.simulation.beyond_repair())
    }
}
