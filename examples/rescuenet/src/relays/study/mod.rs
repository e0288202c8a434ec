//! `rescuenet reproduce relays`: the paper's Figure 6, the same under shadowing, and the distributed version.

mod distributed;
mod shadowing;

use anyhow::Result;
use relay_iaa::layout::Radio;
use relay_iaa::sim::Scenario;
use relay_iaa::{plan, select};

use crate::parallel;
use crate::report::{Chart, Section};
use crate::study::{Effort, Row, Study};

const TOPOLOGIES: u8 = 3;
/// Scenarios up to this many responders are also solved exactly.
const EXACT_RESPONDERS: u16 = 9;

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Select(select::Algorithm),
    Simplified,
    Plan(plan::Algorithm),
}

const METHODS: [(&str, Method); 10] = [
    ("default", Method::Select(select::Algorithm::Recommended)),
    ("simplified IAA", Method::Simplified),
    ("Algorithm 1", Method::Select(select::Algorithm::Published)),
    ("optimum", Method::Select(select::Algorithm::Exact)),
    ("default planner", Method::Plan(plan::Algorithm::Recommended)),
    ("Steinerized tree", Method::Plan(plan::Algorithm::Steinerized)),
    ("TSA", Method::Plan(plan::Algorithm::Tsa)),
    ("TIA", Method::Plan(plan::Algorithm::Tia)),
    ("IRP", Method::Plan(plan::Algorithm::Irp)),
    ("WPA", Method::Plan(plan::Algorithm::Wpa)),
];

/// The figures in the paper's text. It gives one for all its optimizers, shown here beside WPA.
fn published(method: Method, range_m: u16, scenario: usize) -> Option<f64> {
    match (method, range_m) {
        (Method::Simplified, 100) => Some([7.0, 24.0, 61.0, 122.0][scenario]),
        (Method::Simplified, _) => [None, None, Some(27.0), Some(54.0)][scenario],
        (Method::Plan(plan::Algorithm::Wpa), 100) => Some([7.0, 17.0, 29.0, 45.0][scenario]),
        (Method::Plan(plan::Algorithm::Wpa), _) => [None, None, Some(18.0), Some(27.0)][scenario],
        _ => None,
    }
}

/// By method: the relays, and whether anybody is cut off.
fn solve(scenario: Scenario, radio: Radio, seed: u64) -> Result<Vec<Option<(usize, bool)>>> {
    let (layout, site) = (scenario.layout(seed)?, scenario.site(radio, TOPOLOGIES, seed)?);
    let network = layout.network(&radio)?;
    let run = |method: Method| {
        let mut config = select::Config::default();
        let selection = match method {
            Method::Select(select::Algorithm::Exact) if scenario.responders > EXACT_RESPONDERS => {
                return Ok(None);
            }
            Method::Select(algorithm) => {
                config.algorithm = algorithm;
                select::select(&network, &config)?
            }
            Method::Simplified => {
                select::evaluate(&network, &config, &layout.simplified_iaa(&radio))?
            }
            Method::Plan(algorithm) => {
                let is_balanced = matches!(algorithm, plan::Algorithm::Irp | plan::Algorithm::Wpa);
                let mut config =
                    if is_balanced { plan::Config::published() } else { plan::Config::default() };
                config.algorithm = algorithm;
                let plan = plan::plan(&site, &config)?;
                return Ok(Some((
                    plan.relays.len(),
                    plan.served_by.iter().flatten().any(Option::is_none),
                )));
            }
        };
        Ok(Some((selection.active.len(), !selection.unreachable.is_empty())))
    };
    METHODS.iter().map(|&(_, method)| run(method)).collect()
}

fn figure_6(study: &mut Study, range_m: u16, layouts: u64) -> Result<()> {
    let radio = Radio::new(range_m.into())?;
    let mut means = [[f64::NAN; 4]; METHODS.len()];
    for (index, scenario) in Scenario::PUBLISHED.into_iter().enumerate() {
        let case = format!("scenario {}, {range_m} m", index + 1);
        let runs = parallel::map(&case, 0..layouts, |seed| solve(scenario, radio, seed));
        let runs = runs.into_iter().collect::<Result<Vec<_>>>()?;
        for (column, (name, method)) in METHODS.into_iter().enumerate() {
            let Some(results) = runs.iter().map(|run| run[column]).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            let mean = results.iter().map(|result| result.0).sum::<usize>() as f64 / layouts as f64;
            let cut_off =
                100.0 * results.iter().filter(|result| result.1).count() as f64 / layouts as f64;
            means[column][index] = mean;
            study.rows.push(Row::new(
                format!("{case}: {name}"),
                published(method, range_m, index),
                mean,
                "relays",
            ));
            if column == 0 || cut_off > 0.0 {
                study.rows.push(Row::new(
                    format!("{case}: {name}, somebody cut off"),
                    None,
                    cut_off,
                    "% of layouts",
                ));
            }
        }
    }
    for (title, columns) in [("couplings awake", 0..4), ("relays placed freely", 4..METHODS.len())]
    {
        let mut chart = Chart::new("Scenario", "Relays").categories(["1", "2", "3", "4"]);
        for column in columns {
            let (name, method) = METHODS[column];
            let cuts_off = method == Method::Select(select::Algorithm::Published);
            let caveat = if cuts_off { " (cuts responders off)" } else { "" };
            chart = chart.bars(&format!("{name}{caveat}"), means[column]);
        }
        study.section.chart(&format!("Figure 6, range {range_m} m: {title}"), &chart)?;
    }
    Ok(())
}

pub fn reproduce(effort: Effort) -> Result<Study> {
    let layouts = effort.pick(10, 500);
    let lead = format!(
        "Wolff and Wietfeld, Process-Oriented Deployment of Ad-hoc Networks in Emergency Scenarios: \
         the mean of {layouts} layouts of each scenario."
    );
    let notes = [
        "Algorithm 1 uses few relays only because it switches whole hoses off: see who it cuts off.",
        "The planners connect three topologies at once, on a grid of half the range. The paper gives \
         neither its topologies nor its grid, and one figure for all its optimizers, shown beside WPA.",
        "IRP and WPA also share the responders evenly between the bases, which costs relays.",
        "Figure 6 takes mean signals as certain. The rows on shadowing show what that is worth.",
        "On the steady channel the distributed version loses 20% of its beacons. It draws 20 mA while it hibernates.",
    ];
    let mut study = Study {
        rows: Vec::new(),
        notes: notes.map(str::to_owned).to_vec(),
        section: Section::new("relays", "Relays in hose couplings", &lead),
    };
    figure_6(&mut study, 100, layouts)?;
    figure_6(&mut study, 200, layouts)?;
    shadowing::compare(&mut study, effort)?;
    distributed::on_a_steady_channel(&mut study.rows, effort)?;
    distributed::under_fading(&mut study.rows, effort)?;
    Ok(study)
}
