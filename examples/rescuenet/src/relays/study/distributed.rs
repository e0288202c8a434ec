//! The distributed version, on a steady channel and under fading.

use anyhow::Result;
use relay_iaa::layout::Radio;
use relay_iaa::sim::{Options, Scenario, Service};

use crate::parallel;
use crate::relays::trial::{self, Ground, Trial};
use crate::study::{Effort, Row, mean};

const STANDBY_S: f64 = 5.0;

/// Runs `work` on so many of a scenario's layouts, at 100 m.
fn on_layouts<R: Send>(
    case: &str,
    scenario: usize,
    layouts: u64,
    work: impl Fn(Ground, u64) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let run = |seed| {
        work(
            Ground::Positions(&Scenario::PUBLISHED[scenario - 1].layout(seed)?, Radio::new(100.0)?),
            seed,
        )
    };
    parallel::map(case, 0..layouts, run).into_iter().collect()
}

/// The rows that both channels have.
fn healing_and_lifetime(case: &str, trials: &[&Trial], lifetimes_h: &[f64]) -> Vec<Row> {
    let limit_s = trial::HEALING_LIMIT_MS as f64 / 1e3;
    let times_s =
        || trials.iter().flat_map(|trial| &trial.healing_s).map(|time| time.unwrap_or(limit_s));
    let quick = 100.0 * mean(times_s().map(|time_s| f64::from(time_s <= STANDBY_S)));
    let mut rows = vec![
        Row::new(format!("{case}: healed within 5 s"), None, quick, "% of failures"),
        Row::new(format!("{case}: slowest healing"), None, times_s().fold(0.0, f64::max), "s"),
    ];
    rows.extend(
        lifetimes_h
            .iter()
            .copied()
            .reduce(f64::min)
            .map(|hours| Row::new(format!("{case}: shortest lifetime"), None, hours, "h")),
    );
    rows
}

pub fn on_a_steady_channel(rows: &mut Vec<Row>, effort: Effort) -> Result<()> {
    let options = Options::default();
    let sizes = effort.pick([(4, 1), (2, 0), (1, 0), (1, 0)], [(100, 3), (30, 1), (10, 0), (5, 0)]);
    for (scenario, (layouts, lifetimes)) in (1..).zip(sizes) {
        let case = format!("scenario {scenario}, distributed");
        let runs = on_layouts(&case, scenario, layouts, |ground, seed| {
            Ok((
                ground.central_relays(&options)? as f64,
                trial::run(&mut ground.settled(&options, seed)?, &options, 2, seed),
            ))
        })?;
        let hours = on_layouts(&case, scenario, lifetimes, |ground, seed| {
            trial::lifetime_h(ground, &options, seed)
        })?;
        let counts =
            || runs.iter().map(|(central, trial)| (*central, trial.distributed_relays as f64));
        let total =
            mean(counts().map(|(_, ours)| ours)) / mean(counts().map(|(central, _)| central));
        let worst = counts().map(|(central, ours)| ours / central.max(1.0)).fold(0.0, f64::max);
        let cut_off: usize = runs.iter().map(|(_, trial)| trial.cut_off.len()).sum();
        rows.extend([
            Row::new(format!("{case}: relays against central"), None, total, "times"),
            Row::new(format!("{case}: the same, worst layout"), None, worst, "times"),
            Row::new(format!("{case}: cut off once settled"), None, cut_off as f64, "responders"),
        ]);
        rows.extend(healing_and_lifetime(
            &case,
            &runs.iter().map(|(_, trial)| trial).collect::<Vec<_>>(),
            &hours,
        ));
    }
    rows.push(Row::new(
        "lifetime of always-on relays",
        Some(5.0),
        trial::always_on_h(&options),
        "h",
    ));
    Ok(())
}

pub fn under_fading(rows: &mut Vec<Row>, effort: Effort) -> Result<()> {
    // Layouts, minutes of each, and layouts whose batteries are run down.
    let small = effort.pick((1, 10, 0), (8, 30, 2));
    for (name, scenario, options, (layouts, minutes, lifetimes)) in [
        ("standing", 2, Options::fading(), small),
        ("walking", 2, Options::walking(), small),
        ("standing", 4, Options::fading(), effort.pick((1, 2, 0), (3, 20, 0))),
    ] {
        let case = format!("scenario {scenario}, {name} under fading");
        let runs = on_layouts(&case, scenario, layouts, |ground, seed| {
            let mut simulation = ground.settled(&options, seed)?;
            Ok((
                simulation.observe(minutes * 60_000),
                trial::run(&mut simulation, &options, 4, seed),
            ))
        })?;
        let hours = on_layouts(&case, scenario, lifetimes, |ground, seed| {
            trial::lifetime_h(ground, &options, seed)
        })?;
        let each =
            |figure: fn(&Service) -> f64| runs.iter().map(move |(service, _)| figure(service));
        let most = |figure| each(figure).fold(0.0, f64::max);
        let possible_s: f64 = each(|service| service.possible_s).sum();
        let hourly = |figure| each(figure).sum::<f64>() * 3600.0 / possible_s;
        for (metric, value, unit) in [
            (
                "has a route",
                100.0 * each(|service| service.routed_s).sum::<f64>() / possible_s,
                "% of the time",
            ),
            ("outages of 10 s", hourly(|service| service.long_outages.into()), "a responder-hour"),
            ("longest false Connected", most(|service| service.longest_false_connected_s), "s"),
            (
                "longest false Disconnected",
                most(|service| service.longest_false_disconnected_s),
                "s",
            ),
            (
                "false Disconnected over 5 s",
                hourly(|service| service.long_false_disconnected.into()),
                "a responder-hour",
            ),
            (
                "beacons in the busiest second",
                100.0 * most(|service| service.busiest_share),
                "% of the channel",
            ),
            ("routing", mean(each(|service| service.mean_active)), "relays"),
        ] {
            rows.push(Row::new(format!("{case}: {metric}"), None, value, unit));
        }
        rows.extend(healing_and_lifetime(
            &case,
            &runs.iter().map(|(_, trial)| trial).collect::<Vec<_>>(),
            &hours,
        ));
    }
    Ok(())
}
