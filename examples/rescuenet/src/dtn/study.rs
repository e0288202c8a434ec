//! `reproduce dtn`: the paper's Table 5, its third scenario, and CRIMPCon beside WiFi-Opp.

use anyhow::Result;
use dtn_sync::sim::{Campus, Connectivity, LinkLayer, Outcome};
use dtn_sync::{con, session};

use super::simulate::{CAMPUSES, Method, campus_scenario};
use crate::parallel;
use crate::report::{Chart, Section};
use crate::study::{Effort, Row, Study, mean};

struct Measure {
    name: &'static str,
    unit: &'static str,
    read: fn(&Outcome) -> Option<f64>,
    /// Table 5, for scenarios 1 and 2: proposed, epidemic, and the change in per cent.
    paper: Option<[[f64; 3]; 2]>,
}

const MEASURES: [Measure; 5] = [
    Measure {
        name: "delay",
        unit: "min",
        read: |outcome| outcome.mean_delay_min,
        paper: Some([[239.7, 1281.0, -81.3], [321.1, 1317.6, -75.6]]),
    },
    Measure {
        name: "spatial fairness",
        unit: "Jain index",
        read: |outcome| outcome.spatial_fairness,
        paper: Some([[0.71, 0.61, 17.7], [0.76, 0.37, 106.1]]),
    },
    Measure {
        name: "type fairness",
        unit: "Jain index",
        read: |outcome| outcome.type_fairness,
        paper: Some([[0.76, 0.63, 20.6], [0.80, 0.73, 10.52]]),
    },
    Measure {
        name: "delivered",
        unit: "messages",
        read: |outcome| Some(outcome.delivered as f64),
        paper: None,
    },
    Measure { name: "wait", unit: "min", read: |outcome| Some(outcome.mean_wait_min), paper: None },
];

/// In Table 4 importance runs from 0.055 to 3.5 over 30 hours, which needs a unit above 7 hours.
const SLOW_AGE_UNIT_H: u64 = 8;

const NOTES: [&str; 4] = [
    "The paper's figures are from field trials whose routes, link rate and file sizes its text does not give. \
     Ours are fixed choices, so compare the changes against epidemic forwarding, not the levels.",
    "Delay is over delivered messages, and most of it is their age at the start (up to 30 h). The published \
     ranking sends the newest only. The default also delivers the old short reports, so its delay is longer \
     while the wait, which counts every message, is shorter.",
    "With hours as its unit the published importance is ruled by age and gains little fairness. The range of the \
     paper's Table 4 implies a unit above 7 h; the slow-ageing rows use 8 h, and gain in type fairness. \
     Spatial fairness gains with neither: it depends on whose phones reach the box.",
    "For measured contacts and reports, run `rescuenet dtn sim --contacts F --reports F`.",
];

pub fn reproduce(effort: Effort) -> Result<Study> {
    let seeds = effort.pick(2, 10);
    let jobs = CAMPUSES.into_iter().flat_map(|campus| (1..=seeds).map(move |seed| (campus, seed)));
    let runs = parallel::map("Campus trials", jobs, |(campus, seed)| {
        let scenario = campus_scenario(campus, seed)?;
        let mut slow_ageing = session::Config::published();
        slow_ageing.importance.age_unit_ms = SLOW_AGE_UNIT_H * 3_600_000;
        let outcomes = Method::ALL.into_iter().map(|method| method.run(&scenario));
        outcomes.chain([Ok(scenario.run(&slow_ageing)?)]).collect::<Result<Vec<_>>>()
    });
    let runs = runs.into_iter().collect::<Result<Vec<_>>>()?;
    let average = |scenario: usize, variant: usize, measure: &Measure| {
        let trials = runs.iter().skip(scenario * seeds as usize).take(seeds as usize);
        mean(trials.filter_map(|outcomes| (measure.read)(&outcomes[variant])))
    };
    let mut rows = Vec::new();
    for (scenario, measure) in
        (0..3).flat_map(|scenario| MEASURES.iter().map(move |measure| (scenario, measure)))
    {
        let [default, published, epidemic] =
            Method::ALL.map(|method| average(scenario, method as usize, measure));
        let paper = measure.paper.and_then(|figures| figures.get(scenario).copied());
        let mut row = |what: &str, column: Option<usize>, measured: f64, unit| {
            let metric = format!("scenario {}: {}, {what}", scenario + 1, measure.name);
            rows.push(Row::new(
                metric,
                paper.zip(column).map(|(figures, column)| figures[column]),
                measured,
                unit,
            ));
        };
        row("epidemic", Some(1), epidemic, measure.unit);
        row("published method", Some(0), published, measure.unit);
        row("default", None, default, measure.unit);
        if paper.is_some() {
            row("published against epidemic", Some(2), 100.0 * (published / epidemic - 1.0), "%");
            let slow = average(scenario, Method::ALL.len(), measure);
            row(
                "published with slow ageing against epidemic",
                Some(2),
                100.0 * (slow / epidemic - 1.0),
                "%",
            );
            row("default against epidemic", None, 100.0 * (default / epidemic - 1.0), "%");
        }
    }
    rows.extend(link_layers(seeds)?);
    let lead = format!(
        "Paul and others, CRIMP: Here Crisis Mapping Goes Offline. Means of {seeds} seeds."
    );
    let mut section = Section::new("dtn", "Offline crisis mapping", &lead);
    for measure in &MEASURES[..4] {
        let chart =
            Chart::new("", measure.unit).categories(["Scenario 1", "Scenario 2", "Scenario 3"]);
        let chart = Method::ALL.into_iter().fold(chart, |chart, method| {
            chart.bars(
                method.name(),
                (0..3).map(|scenario| average(scenario, method as usize, measure)),
            )
        });
        section.chart(&format!("At the box: {}", measure.name), &chart)?;
    }
    Ok(Study { rows, notes: NOTES.map(str::to_owned).to_vec(), section })
}

/// The paper's Figure 7 has no numbers in its text, so these rows have no published side.
fn link_layers(seeds: u64) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (name, layer) in [
        ("WiFi-Opp", LinkLayer::WifiOpp),
        ("CRIMPCon as published", LinkLayer::CrimpCon(con::Config::published())),
        ("CRIMPCon default", LinkLayer::CrimpCon(con::Config::default())),
    ] {
        let runs = parallel::map(name, 1..=seeds, |seed| -> Result<_> {
            let (scenario, connectivity) = Campus::Direct.scenario(layer, seed)?;
            let relayed = Campus::Relayed.scenario(layer, seed)?.0;
            Ok((
                connectivity,
                [
                    Method::Default.run(&scenario)?.delivered,
                    Method::Default.run(&relayed)?.delivered,
                ],
            ))
        });
        let runs = runs.into_iter().collect::<Result<Vec<_>>>()?;
        let mut row = |what: &str, read: fn(&(Connectivity, [usize; 2])) -> f64, unit| {
            rows.push(Row::new(format!("{name}: {what}"), None, mean(runs.iter().map(read)), unit));
        };
        row("contact length", |(links, _)| links.mean_contact_s, "s");
        row("time linked to the box", |(links, _)| 100.0 * links.box_share, "%");
        row("time as a hotspot", |(links, _)| 100.0 * links.hotspot_share, "%");
        row("default sync delivers, scenario 1", |(_, counts)| counts[0] as f64, "messages");
        row("default sync delivers, scenario 2", |(_, counts)| counts[1] as f64, "messages");
    }
    Ok(rows)
}
