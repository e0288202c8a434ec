//! How many relays each method keeps, and how likely they connect a responder under shadowing.

use anyhow::Result;
use relay_iaa::layout::Radio;
use relay_iaa::select::{Config, Reliability, probabilities, select};
use relay_iaa::sim::Scenario;

use crate::parallel;
use crate::report::Chart;
use crate::study::{Effort, Row, Study, mean};

#[derive(Clone, Copy)]
enum Method {
    Certain,
    /// For this probability, with this part of the shadowing shared.
    Reliable(f64, f64),
    /// The paper's rule, as if the radios reached this far.
    EveryNth(f64),
}

const METHODS: [(&str, Method); 7] = [
    ("selection on mean signals", Method::Certain),
    ("selection for 87%", Method::Reliable(0.87, 0.5)),
    ("selection for 99%", Method::Reliable(0.99, 0.5)),
    ("selection for 99%, as if links were independent", Method::Reliable(0.99, 0.0)),
    ("every fifth coupling (the paper's rule)", Method::EveryNth(100.0)),
    ("every third coupling", Method::EveryNth(60.0)),
    ("every second coupling", Method::EveryNth(40.0)),
];

/// By method: the relays, and the responders' mean and least probabilities.
fn solve(seed: u64) -> Result<Vec<[f64; 3]>> {
    let (layout, mut judge) = (Scenario::PUBLISHED[3].layout(seed)?, Config::default());
    judge.reliability = Some(Reliability::default());
    let network = layout.network(&Radio::new(100.0)?.down_to_dbm(judge.floor_dbm()))?;
    let run = |&(_, method): &(&str, Method)| {
        let mut config = Config::default();
        if let Method::Reliable(probability, shared) = method {
            let target = Reliability::new(probability, Reliability::default().shadowing_db())?;
            config.reliability = Some(target.with_shared(shared)?);
        }
        let active = match method {
            Method::EveryNth(spacing_m) => layout.simplified_iaa(&Radio::new(spacing_m)?),
            _ => select(&network, &config)?.active,
        };
        let each = probabilities(&network, &judge, &active)?;
        Ok([
            active.len() as f64,
            100.0 * mean(each.iter().copied()),
            100.0 * each.iter().copied().fold(1.0, f64::min),
        ])
    };
    METHODS.iter().map(run).collect()
}

pub fn compare(study: &mut Study, effort: Effort) -> Result<()> {
    const CASE: &str = "scenario 4, 100 m, 4 dB of shadowing";
    let runs = parallel::map(CASE, 0..effort.pick(2, 40), solve)
        .into_iter()
        .collect::<Result<Vec<_>>>()?;
    let mut lines = [Vec::new(), Vec::new()];
    for (index, (name, method)) in METHODS.into_iter().enumerate() {
        let figures = |figure: usize| runs.iter().map(move |run| run[index][figure]);
        let (relays, connected) = (mean(figures(0)), mean(figures(1)));
        study.rows.extend([
            Row::new(format!("{CASE}: {name}"), None, relays, "relays"),
            Row::new(format!("{CASE}: {name}, responders connected"), None, connected, "%"),
            Row::new(
                format!("{CASE}: {name}, least likely responder"),
                None,
                figures(2).fold(100.0, f64::min),
                "%",
            ),
        ]);
        lines[usize::from(matches!(method, Method::EveryNth(_)))].push((relays, connected));
    }
    let [mut ours, theirs] = lines;
    ours.sort_by(|a: &(f64, f64), b| a.0.total_cmp(&b.0));
    let chart = Chart::new("Relays", "Responders connected, %")
        .line("Selection", ours)
        .line("Every nth coupling", theirs);
    study.section.chart("Scenario 4 under 4 dB of shadowing", &chart)
}
