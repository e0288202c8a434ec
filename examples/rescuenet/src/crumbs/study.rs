//! `rescuenet reproduce crumbs`: the paper's section 5, and the recommended settings on the same seeds.

use anyhow::Result;
use breadcrumb_core::sim::{self, Options, Outcome, Scenario, Trace};
use breadcrumb_core::{Config, redundancy};
use coord_uf::{Algorithm, metrics};

use crate::parallel;
use crate::report::{Chart, Section};
use crate::study::{Effort, Row, Study, mean};

const TRACES: [(&str, Trace); 3] = [("BM", Trace::Bm), ("SRP", Trace::Srp), ("PEEL", Trace::Peel)];

/// An algorithm and the paper's figures for it: spacing and overhead by trace, and the highest fairness ratio.
struct Published {
    name: &'static str,
    algorithm: Algorithm,
    spacing_m: [f64; 3],
    overhead: [f64; 3],
    fairness: f64,
}

const GREEDY_OVERHEAD: [f64; 3] = [20.95, 22.0, 19.38];
const ALGORITHMS: [Published; 3] = [
    Published {
        name: "Greedy",
        algorithm: Algorithm::Greedy,
        spacing_m: [5.10, 4.08, 9.82],
        overhead: GREEDY_OVERHEAD,
        fairness: 1.75,
    },
    Published {
        name: "Delay",
        algorithm: Algorithm::Delay,
        spacing_m: [6.79, 7.22, 10.77],
        overhead: GREEDY_OVERHEAD,
        fairness: 1.75,
    },
    Published {
        name: "UF",
        algorithm: Algorithm::Uf,
        spacing_m: [7.76, 7.64, 11.09],
        overhead: [7.49, 7.56, 5.08],
        fairness: 5.0,
    },
];

/// One setting over seeds 1 to n.
struct Runs(Vec<Outcome>);

impl Runs {
    fn new(label: &str, scenario: &Scenario, options: &Options, seeds: u64) -> Result<Self> {
        Ok(Self(
            parallel::map(label, 1..=seeds, |seed| sim::run(scenario, options, seed))
                .into_iter()
                .collect::<Result<_, _>>()?,
        ))
    }

    /// The mean over the runs that have the figure.
    fn mean<F: Into<Option<f64>>>(&self, figure: impl Fn(&Outcome) -> F) -> f64 {
        mean(self.0.iter().filter_map(|run| figure(run).into()))
    }

    fn crumbs(&self) -> f64 {
        self.mean(|run| run.summary.crumbs_used as f64)
    }

    fn delivery(&self) -> f64 {
        100.0 * self.mean(|run| run.summary.delivery_ratio)
    }

    fn timely(&self) -> f64 {
        100.0 * self.mean(|run| run.summary.delivery_ratio_2s)
    }

    fn spacing_m(&self) -> f64 {
        self.mean(|run| run.summary.mean_spacing_m)
    }
}

fn published(config: Config, destroy: usize) -> Options {
    let mut options = Options::published();
    (options.config, options.destroy) = (config, destroy);
    options
}

pub fn reproduce(effort: Effort) -> Result<Study> {
    let lead = "Liu et al., An Automatic, Robust, and Efficient Multi-User Breadcrumb System for Emergency Response Applications.";
    let mut study = Study {
        rows: Vec::new(),
        notes: NOTES.map(str::to_owned).to_vec(),
        section: Section::new("crumbs", "Breadcrumb relays", lead),
    };
    let seeds = effort.pick(2, 30);
    redundancy_degree(&mut study)?;
    single_user(&mut study, seeds)?;
    coordination(&mut study, seeds)?;
    recommended(&mut study, effort)?;
    Ok(study)
}

fn redundancy_degree(study: &mut Study) -> Result<()> {
    let mut chart = Chart::new("Chance that a crumb dies", "α");
    for degree in 1..=3 {
        let points = (10..=50)
            .map(|percent| f64::from(percent) / 100.0)
            .map(|p| Ok((p, redundancy::alpha(10, degree, p)?)));
        chart = chart.line(&format!("n = {degree}"), points.collect::<Result<Vec<_>>>()?);
        study.rows.push(Row::new(
            format!("alpha, L = 10, p = 0.1, n = {degree}"),
            None,
            redundancy::alpha(10, degree, 0.1)?,
            "ratio",
        ));
    }
    study.section.chart("Figure 2: the worth of each redundancy degree", &chart)
}

fn single_user(study: &mut Study, seeds: u64) -> Result<()> {
    let solo = Scenario::trace(Trace::Solo);
    for (name, config, crumbs, delivery) in [
        ("paper's system", Config::published_adaptive(), 14.0, 90.0),
        ("NIST baseline", Config::nist(), 11.4, 50.0),
    ] {
        let whole = Runs::new(name, &solo, &published(config, 0), seeds)?;
        let damaged = Runs::new(name, &solo, &published(config, 1), seeds)?;
        study.rows.push(Row::new(
            format!("crumbs used, {name}"),
            Some(crumbs),
            whole.crumbs(),
            "crumbs",
        ));
        study.rows.push(Row::new(
            format!("delivery with one crumb dead, {name}"),
            Some(delivery),
            damaged.mean(late_delivery),
            "%",
        ));
        study.rows.push(Row::new(
            format!("the same with none dead, {name}"),
            None,
            whole.mean(late_delivery),
            "%",
        ));
        let mut confirmed = config;
        confirmed.confirmed_delivery = true;
        let retried = Runs::new(name, &solo, &published(confirmed, 1), seeds)?;
        study.rows.push(Row::new(
            format!("one dead, but with confirmed delivery, {name}"),
            None,
            retried.mean(late_delivery),
            "%",
        ));
    }
    let outdoor = Runs::new(
        "outdoors",
        &Scenario::trace(Trace::Outdoor),
        &published(Config::published_adaptive(), 0),
        seeds,
    )?;
    study.rows.push(Row::new("spacing outdoors", Some(8.7), outdoor.spacing_m(), "m"));
    Ok(())
}

/// Delivery in the second half of the walk, which is when a crumb is dead.
fn late_delivery(run: &Outcome) -> f64 {
    let late: Vec<_> =
        run.readings.iter().flat_map(|readings| &readings[readings.len() / 2..]).collect();
    100.0 * late.iter().filter(|reading| reading.delay_s.is_some()).count() as f64
        / late.len() as f64
}

fn coordination(study: &mut Study, seeds: u64) -> Result<()> {
    let by_trace = |label| Chart::new("Trace", label).categories(TRACES.map(|(name, _)| name));
    let (mut spacing_chart, mut overhead_chart, mut greedy_m) =
        (by_trace("Spacing (m)"), by_trace("Overhead (%)"), Vec::new());
    for paper in &ALGORITHMS {
        let (mut config, name) = (Config::published(), paper.name);
        config.coordination.algorithm = paper.algorithm;
        let (mut spacings_m, mut overheads) = (Vec::new(), Vec::new());
        for (index, (trace_name, trace)) in TRACES.into_iter().enumerate() {
            let runs = Runs::new(
                &format!("{name} on {trace_name}"),
                &Scenario::trace(trace),
                &published(config, 0),
                seeds,
            )?;
            let (spacing_m, overhead) =
                (runs.spacing_m(), 100.0 * runs.mean(|run| run.summary.coordination_overhead));
            let mut row = |metric, paper, measured, unit| {
                study.rows.push(Row::new(
                    format!("{name} {metric}, {trace_name}"),
                    paper,
                    measured,
                    unit,
                ))
            };
            row("spacing", Some(paper.spacing_m[index]), spacing_m, "m");
            row("overhead", Some(paper.overhead[index]), overhead, "%");
            let is_uf = paper.algorithm == Algorithm::Uf;
            if is_uf {
                let gain = |uf_m: f64, greedy_m: f64| 100.0 * (uf_m / greedy_m - 1.0);
                row(
                    "spacing over Greedy",
                    Some(gain(paper.spacing_m[index], ALGORITHMS[0].spacing_m[index])),
                    gain(spacing_m, greedy_m[index]),
                    "%",
                );
                let dry = runs.mean(|run| {
                    f64::from(
                        run.events
                            .iter()
                            .any(|logged| logged.event == breadcrumb_core::Event::NoCrumbAvailable),
                    )
                });
                row("runs that lack a crumb", None, 100.0 * dry, "%");
            }
            if trace == Trace::Bm {
                row("delivery", is_uf.then_some(96.3), runs.delivery(), "%");
                row(
                    "highest fairness ratio",
                    Some(paper.fairness),
                    runs.mean(highest_fairness_ratio),
                    "ratio",
                );
            }
            spacings_m.push(spacing_m);
            overheads.push(overhead);
        }
        if paper.algorithm == Algorithm::Greedy {
            greedy_m.clone_from(&spacings_m);
        }
        (spacing_chart, overhead_chart) =
            (spacing_chart.bars(name, spacings_m), overhead_chart.bars(name, overheads));
    }
    let corrected =
        100.0 * f64::from(metrics::greedy_overhead(4, ALGORITHMS[0].spacing_m[0] as f32));
    study.rows.push(Row::new(
        "Greedy overhead from the paper's own terms, BM",
        Some(GREEDY_OVERHEAD[0]),
        corrected,
        "%",
    ));
    study.section.chart("Figure 11: distance between crumbs", &spacing_chart)?;
    study.section.chart("Figure 13: frames spent on coordination", &overhead_chart)
}

fn highest_fairness_ratio(run: &Outcome) -> f64 {
    let mut stocks = run.summary.crumbs_left.clone();
    let ratios = run.crumbs.iter().rev().filter_map(|crumb| {
        let ratio = metrics::fairness_ratio(&stocks);
        stocks[crumb.responder] += 1;
        ratio
    });
    ratios.fold(1.0, f32::max).into()
}

fn recommended(study: &mut Study, effort: Effort) -> Result<()> {
    let mut ours = Options::default();
    ours.destroy = 1;
    let mut chart =
        Chart::new("Trace", "Late or lost (%)").categories(TRACES.map(|(name, _)| name));
    for (name, options) in
        [("recommended", &ours), ("published", &published(Config::published(), 1))]
    {
        let mut missed = Vec::new();
        for (trace_name, trace) in TRACES {
            let runs = Runs::new(
                &format!("{name} on {trace_name}"),
                &Scenario::trace(trace),
                options,
                effort.pick(2, 100),
            )?;
            let worst = runs
                .0
                .iter()
                .map(|run| 100.0 * run.summary.delivery_ratio_2s)
                .fold(100.0, f64::min);
            for (metric, measured, unit) in [
                ("within 2 s", runs.timely(), "%"),
                ("within 2 s, worst seed", worst, "%"),
                ("crumbs", runs.crumbs(), "crumbs"),
            ] {
                study.rows.push(Row::new(
                    format!("one destroyed, {name}, {trace_name}: {metric}"),
                    None,
                    measured,
                    unit,
                ));
            }
            missed.push(100.0 - runs.timely());
        }
        chart = chart.bars(name, missed);
    }
    for (trace_name, trace) in TRACES {
        let runs = Runs::new(
            &format!("16 on {trace_name}"),
            &Scenario::trace_with(trace, 16),
            &ours,
            effort.pick(1, 100),
        )?;
        study.rows.push(Row::new(
            format!("one destroyed, 16 responders, {trace_name}: within 2 s"),
            None,
            runs.timely(),
            "%",
        ));
    }
    study.section.chart("Vital signs not there within 2 s, with one crumb destroyed", &chart)
}

const NOTES: [&str; 4] = [
    "The paper gives no floor plan or channel, so its figures compare with ours in order, not in size.",
    "One dead crumb costs the paper's system less than the NIST baseline, as published. But ours is \
     far below 90% even with none dead: EXP lags about 8 m, and a lone wearer's crumbs fall in pairs, so \
     every hop between pairs is a weak one, often round a corner, where four tries are too few.",
    "UF gains less over Greedy than in the paper because our teams walk 2 m apart: even Greedy's worst \
     choice is within 6 m of the need.",
    "Overhead is counted from frames, where a probe has several answers and not the paper's one. The \
     paper's Greedy formula has 0.2nD where its own terms give 0.05nD, which makes most of its gap to UF.",
];
