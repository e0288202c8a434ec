//! The paper's field trial, with and without acknowledgements: its study and its demo section.

use anyhow::{Context, Result};
use umf::sim::{self, Sent, Trial};
use umf::tracker::Config;
use umf::{Bearer, Report};

use crate::parallel;
use crate::report::{Chart, Section, colour, legend};
use crate::study::{Effort, Row, Study};

const TITLE: &str = "Mountain-rescue tracking";
const DEMO_SEED: u64 = 1;

/// Table I: the link, whether offline, reports sent and reports received.
const TABLE_I: [(Bearer, bool, f64, f64); 4] = [
    (Bearer::Wifi, false, 121.0, 114.0),
    (Bearer::Wifi, true, 18.0, 18.0),
    (Bearer::Sms, false, 42.0, 40.0),
    (Bearer::Sms, true, 9.0, 9.0),
];

fn mean(trials: &[Trial], measure: impl Fn(&Trial) -> usize) -> f64 {
    trials.iter().map(measure).sum::<usize>() as f64 / trials.len() as f64
}

pub fn reproduce(effort: Effort) -> Result<Study> {
    let trials = |config: Config| {
        let trial = |seed| sim::trial(config.clone(), seed);
        let all = parallel::map("Mountain trials", 1..=effort.pick(20, 500), trial);
        all.into_iter().collect::<Result<Vec<_>, _>>()
    };
    let mut acknowledging = Config::published();
    acknowledging.acknowledge = true;
    let (paper, acknowledged) = (trials(Config::published())?, trials(acknowledging)?);
    let ours = trials(Config::default())?;
    let mut rows = Vec::new();
    for (bearer, offline, sent, received) in TABLE_I {
        let kind = |copy: &&Sent| copy.bearer == bearer && copy.report.offline == offline;
        let mode = if offline { "offline" } else { "online" };
        let metric = |what| format!("without acknowledgements: {} {mode} {what}", bearer.as_str());
        let copies = mean(&paper, |trial| trial.sent.iter().filter(kind).count());
        let arrived = mean(&paper, |t| t.sent.iter().filter(kind).filter(|c| c.arrived).count());
        rows.push(Row::new(metric("sent"), Some(sent), copies, "reports"));
        rows.push(Row::new(metric("received"), Some(received), arrived, "reports"));
    }
    for (name, trials, in_paper) in [
        ("without acknowledgements", &paper, true),
        ("with acknowledgements", &acknowledged, false),
        ("with those and the SMS budget", &ours, false),
    ] {
        let mut add = |what, published: Option<f64>, measured, unit| {
            let metric = format!("{name}: {what}");
            rows.push(Row::new(metric, published.filter(|_| in_paper), measured, unit));
        };
        add("fixes taken", Some(190.0), mean(trials, |trial| trial.taken.len()), "fixes");
        add("fixes lost", Some(9.0), mean(trials, |trial| trial.lost().count()), "fixes");
        let worst = trials.iter().map(|trial| trial.lost().count()).max().unwrap_or(0);
        add("fixes lost in the worst trial", None, worst as f64, "fixes");
        add("texts sent", Some(51.0), mean(trials, |trial| trial.tracker.sent_sms as usize), "SMS");
        let age_s = mean(trials, |trial| trial.marker_age_s.iter().sum::<u32>() as usize);
        add("mean age of the marker", None, age_s / trials[0].marker_age_s.len() as f64, "s");
    }
    let notes = vec![
        format!(
            "Means of {} simulated hours. The links are modelled on Table I, so agreement without \
             acknowledgements is by construction; the finding is what they change on the same links.",
            paper.len()
        ),
        "With the SMS budget, which is the default, a text goes once a minute and carries the fixes since the last. \
         That saves texts, but the marker is older while only SMS works."
            .to_owned(),
    ];
    let mut section = Section::new("umf", TITLE, "Georgopoulos, Edwards and Dunmore, Table I.");
    draw(&mut section, &paper[0], &ours[0])?;
    Ok(Study { rows, notes, section })
}

pub fn demo() -> Result<Section> {
    let paper = sim::trial(Config::published(), DEMO_SEED)?;
    let ours = sim::trial(Config::default(), DEMO_SEED)?;
    let lead = "A rescuer searches a fell for an hour, in and out of WiFi and phone coverage. \
                The tracker keeps each position until headquarters confirms it.";
    let mut section = Section::new("umf", TITLE, lead);
    let arrived = ours.taken.len() - ours.lost().count();
    section
        .headline(format!("{arrived} of {}", ours.taken.len()), "positions reached headquarters");
    section.headline(paper.lost().count().to_string(), "would be lost without confirmations");
    let texts = format!("text messages paid for, in place of {}", paper.tracker.sent_sms);
    section.headline(ours.tracker.sent_sms.to_string(), &texts);
    let longest_s = ours.marker_age_s.iter().max().context("the trial is empty")?;
    section.headline(format!("{} min", longest_s.div_ceil(60)), "longest wait for a new position");
    draw(&mut section, &paper, &ours)?;
    Ok(section)
}

fn draw(section: &mut Section, paper: &Trial, ours: &Trial) -> Result<()> {
    section.figure("The walk, and how each position got through", &walk_map(paper, ours));
    let missing = |trial: &Trial| -> Vec<(f64, f64)> {
        let start = trial.taken.first().map_or(0, |report| report.fix.time.unix_ms());
        let point = |report: &Report| {
            let now = report.fix.time;
            let taken = trial.taken.iter().filter(|taken| taken.fix.time <= now).count();
            let stored = trial.stored.iter().filter(|entry| entry.received <= now).count();
            ((now.unix_ms() - start) as f64 / 60_000.0, taken.saturating_sub(stored) as f64)
        };
        trial.taken.iter().map(point).collect()
    };
    let chart = Chart::new("minutes", "positions missing")
        .line("with confirmations", missing(ours))
        .line("without (the paper's tracker)", missing(paper));
    section.chart("Positions that headquarters does not have yet", &chart)
}

fn walk_map(paper: &Trial, ours: &Trial) -> String {
    const SIZE: (f64, f64) = (480.0, 300.0);
    let Some(origin) = ours.taken.first().map(|report| report.fix.position) else {
        return String::new();
    };
    let metres = |report: &Report| {
        let (at, per_degree) = (report.fix.position, 111_195.0);
        let east = (at.lon_deg() - origin.lon_deg()) * origin.lat_deg().to_radians().cos();
        [east * per_degree, (origin.lat_deg() - at.lat_deg()) * per_degree]
    };
    let [(left, right), (top, bottom)] = [0, 1].map(|axis| {
        let values = ours.taken.iter().map(|report| metres(report)[axis]);
        values.fold((0.0f64, 0.0f64), |(low, high), value| (low.min(value), high.max(value)))
    });
    let scale = ((SIZE.0 - 30.0) / (right - left)).min((SIZE.1 - 30.0) / (bottom - top));
    let circle = |report: &Report, style: &str| {
        let [east, south] = metres(report);
        let x = SIZE.0 / 2.0 + (east - (left + right) / 2.0) * scale;
        let y = SIZE.1 / 2.0 + (south - (top + bottom) / 2.0) * scale;
        format!(r#"<circle cx="{x:.1}" cy="{y:.1}" {style}/>"#)
    };
    let key = [
        ("at once by WiFi", colour(5)),
        ("by text", colour(2)),
        ("later by WiFi", colour(6)),
        ("ringed: lost without confirmations", colour(1)),
    ];
    let dots = ours.stored.iter().map(|entry| {
        let kind =
            if entry.bearer == Bearer::Sms { 1 } else { 2 * usize::from(entry.report.offline) };
        circle(&entry.report, &format!(r#"r="3" fill="{}""#, key[kind].1))
    });
    let ring = format!(r#"r="7" fill="none" stroke-width="2" stroke="{}""#, key[3].1);
    let marks: String = dots.chain(paper.lost().map(|report| circle(report, &ring))).collect();
    format!(
        r##"<svg viewBox="0 0 480 300" role="img" aria-label="Map of the walk"><rect width="480" height="300" rx="8" fill="#f5f7f2"/>{marks}<path d="M12 288h{:.1}" stroke="#222" stroke-width="2"/><text x="12" y="280" font-size="15">200 m</text></svg>{}"##,
        200.0 * scale,
        legend(key)
    )
}
