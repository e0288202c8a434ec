//! The hose relay section of the demo.

use anyhow::{Context, Result};
use relay_iaa::Role;
use relay_iaa::layout::{Layout, Point, Radio};
use relay_iaa::sim::{Options, Scenario, Simulation};

use super::map;
use super::trial::{self, Ground};
use crate::report::{Chart, Section};

const SCENARIO: Scenario = Scenario::new(500.0, 6);
const SEED: u64 = 1;
const BEFORE_S: i32 = 10;
const AFTER_S: i32 = 50;
/// Batteries take long to simulate, so they are tried on the hardest small case.
const LONE_HOSE_M: f64 = 330.0;

pub fn demo() -> Result<Section> {
    let (layout, options) = (SCENARIO.layout(SEED)?, Options::default());
    let radio = Radio::new(100.0)?;
    let network = layout.network(&radio)?;
    let mut section = Section::new(
        "relays",
        "Relays in hose couplings",
        "Six firefighters lay hoses from two engines. Every coupling holds a relay, and they agree \
         among themselves which stay awake, here on a channel with no fading. Then the fire destroys the busiest one.",
    );
    let mut simulation = Ground::Links(&network).settled(&options, SEED)?;
    let awake = simulation.active();
    let route = |from: usize| {
        std::iter::successors(Some(from), |&node| simulation.node(node)?.parent().map(usize::from))
    };
    let users = |relay: usize| {
        network.nodes(Role::Responder).filter(|&from| route(from).any(|node| node == relay)).count()
    };
    let busiest =
        awake.iter().copied().max_by_key(|&relay| users(relay)).context("no relay is awake")?;

    let draw = |simulation: &Simulation| map::draw(&layout, SCENARIO.side_m, simulation);
    section.figure("1. A few relays carry everything; the rest sleep", &draw(&simulation));
    let (mut connected, mut healed_s) = (Vec::new(), 0);
    for second in -BEFORE_S..=AFTER_S {
        if second == 0 {
            simulation.destroy(busiest);
            let caption = format!(
                "2. One is destroyed, which cuts off {} firefighters",
                simulation.cut_off().len()
            );
            section.figure(&caption, &draw(&simulation));
        }
        let cut_off = simulation.cut_off().len();
        if cut_off > 0 {
            healed_s = second + 1;
        }
        connected.push((second.into(), f64::from(SCENARIO.responders) - cut_off as f64));

        simulation.run_for(1000);
    }
    section.figure("3. Sleeping relays have woken to close the gap", &draw(&simulation));
    let chart = Chart::new("Seconds since the failure", "Firefighters");
    let chart =
        chart.y_range(0.0..f64::from(SCENARIO.responders) + 0.5).line("Connected", connected);
    section.chart("The repair, second by second", &chart)?;

    let couplings = network.nodes(Role::Coupling).count();
    section.headline(format!("{} of {couplings}", awake.len()), "relays are awake");
    let healed =
        if healed_s > AFTER_S { format!("over {AFTER_S} s") } else { format!("{healed_s} s") };
    section.headline(healed, "until everybody was connected again");
    let (mut hose, nozzle) = (Layout::new(), Point::new(LONE_HOSE_M, 0.0));
    let engine = hose.add_node(Role::Base, Point::default())?;
    hose.lay_hose(engine, &[nozzle])?;
    hose.add_node(Role::Responder, nozzle)?;
    let meaning = format!(
        "on batteries along a lone hose, against {:.0} h if all stay awake",
        trial::always_on_h(&options)
    );
    section.headline(
        format!("{:.1} h", trial::lifetime_h(Ground::Positions(&hose, radio), &options, SEED)?),
        &meaning,
    );
    Ok(section)
}
