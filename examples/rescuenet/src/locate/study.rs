//! `rescuenet reproduce locate`: the paper's experiments, with the tracker beside them.

use anyhow::Result;
use patient_loc::sim::{self, Method, Scenario, Summary};

use crate::parallel;
use crate::report::{Chart, Section};
use crate::study::{Effort, Row, Study, mean};

const METHODS: [(Method, &str); 4] = [
    (Method::Tracker, "default"),
    (Method::Impl, "IMPL"),
    (Method::Upl, "UPL"),
    (Method::Msl, "MSL"),
];
/// A tenth of the radio range.
const WIDE_MARGIN_M: f32 = 20.0;

/// MSL would otherwise flatten the others.
const CHART_TOP_M: f64 = 25.0;

struct Sweep {
    caption: &'static str,
    axis: &'static str,
    values: &'static [usize],
    set: fn(&mut Scenario, usize),
}

const SWEEPS: [Sweep; 4] = [
    Sweep {
        caption: "Figure 10: radio range",
        axis: "Radio range (m)",
        values: &[100, 125, 150, 200, 250, 300],
        set: |scenario, range_m| scenario.radio_range_m = range_m as f32,
    },
    Sweep {
        caption: "Figure 11: blind nodes",
        axis: "Tags",
        values: &[10, 30, 70, 120, 170],
        set: |scenario, tags| scenario.tags = tags,
    },
    Sweep {
        caption: "Figure 12: anchors, a third of them static",
        axis: "Anchors",
        values: &[6, 12, 21, 30, 45, 60],
        set: |scenario, anchors| {
            (scenario.static_anchors, scenario.mobile_anchors) =
                (anchors / 3, anchors - anchors / 3);
        },
    },
    Sweep {
        caption: "Figure 13: samples (the default and UPL have none)",
        axis: "Samples",
        values: &[5, 10, 20, 30, 50, 100, 200],
        set: |scenario, samples| scenario.samples = samples,
    },
];

/// The runs of one scenario and method, a seed each.
struct Runs(Vec<Summary>);

impl Runs {
    fn new(label: &str, scenario: &Scenario, method: Method, seeds: u64) -> Result<Self> {
        let runs = parallel::map(label, 1..=seeds, |seed| sim::run(scenario, method, seed));
        Ok(Self(runs.into_iter().collect::<Result<_, _>>()?))
    }

    fn error_m(&self) -> f64 {
        mean(self.0.iter().map(|run| run.mean_error_m))
    }

    /// The error averaged over `window` steps at a time.
    fn error_over_time(&self, window: usize) -> impl Iterator<Item = (f64, f64)> {
        let steps = self.0.first().map_or(0, |run| run.error_by_step_m.len());
        (0..steps).step_by(window).map(move |start| {
            let errors =
                self.0.iter().flat_map(|run| run.error_by_step_m.iter().skip(start).take(window));
            (start as f64 + 1.0, mean(errors.flatten().copied()))
        })
    }
}

fn on_chart((x, error_m): (f64, f64)) -> (f64, f64) {
    (x, if error_m <= CHART_TOP_M { error_m } else { f64::NAN })
}

pub fn reproduce(effort: Effort) -> Result<Study> {
    let lead = "Chandra-Sekaran et al.'s filters and our default tracker, on the same simulated readings. Errors over 25 m are off the plots.";
    let mut section = Section::new("locate", "Patient localization", lead);
    let (seeds, mut rows) = (effort.pick(1, 6), Vec::new());
    for (name, figure, scenario, published) in [
        ("static", 8, Scenario::stationary(), [None, Some(5.22), Some(9.10), Some(14.41)]),
        ("waypoint", 9, Scenario::waypoint(), [None, Some(5.6), Some(5.6), Some(11.3)]),
        ("mass casualty", 14, Scenario::mass_casualty(), [None, Some(6.78), Some(7.87), None]),
    ] {
        let mut chart = Chart::new("Time (s)", "Mean error (m)").y_range(0.0..CHART_TOP_M);
        let mut results = Vec::new();
        for ((method, label), published) in METHODS.into_iter().zip(published) {
            let runs = Runs::new(name, &scenario, method, seeds)?;
            rows.push(Row::new(
                format!("{name}: {label} mean error"),
                published,
                runs.error_m(),
                "m",
            ));
            chart = chart
                .line(label, runs.error_over_time(scenario.steps as usize / 100).map(on_chart));
            results.push(runs);
        }
        let mut wide = scenario;
        wide.margin_m = WIDE_MARGIN_M;
        let wide_m = Runs::new(name, &wide, Method::Impl, seeds)?.error_m();
        let gain = 100.0 * (1.0 - results[0].error_m() / results[1].error_m());
        let coverage = 100.0 * mean(results[0].0.iter().map(|run| run.coverage));
        rows.extend([
            Row::new(format!("{name}: IMPL with a 20 m margin, mean error"), None, wide_m, "m"),
            Row::new(format!("{name}: default's error below IMPL's"), None, gain, "%"),
            Row::new(format!("{name}: truth within the default's 95% radius"), None, coverage, "%"),
        ]);
        section.chart(&format!("Figure {figure}: {name}, over time"), &chart)?;
    }
    for sweep in &SWEEPS {
        section.chart(sweep.caption, &sweep.chart(effort)?)?;
    }
    let notes = [
        "The paper omits its Markov chain, so the range error is our own, and the figures are not expected to match closely.",
        "It also omits the margin in IMPL's prediction. Ours is 2 m; one row a scenario shows how a wider one costs IMPL accuracy.",
    ];
    Ok(Study { rows, notes: notes.map(str::to_owned).to_vec(), section })
}

impl Sweep {
    fn chart(&self, effort: Effort) -> Result<Chart> {
        let mut chart = Chart::new(self.axis, "Mean error (m)").y_range(0.0..CHART_TOP_M);
        for (method, label) in METHODS {
            let points = self.values.iter().map(|&value| {
                let mut scenario = Scenario::waypoint();
                scenario.steps = effort.pick(30, 150);
                (self.set)(&mut scenario, value);
                let runs = Runs::new(self.caption, &scenario, method, effort.pick(1, 2))?;
                Ok(on_chart((value as f64, runs.error_m())))
            });
            chart = chart.line(label, points.collect::<Result<Vec<_>>>()?);
        }
        Ok(chart)
    }
}
