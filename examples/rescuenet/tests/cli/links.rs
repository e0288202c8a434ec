//! The verdicts of `rescuenet link replay`.

use std::collections::BTreeMap;
use std::fs;

use crate::support::{self, Site};

#[test]
fn a_node_that_falls_silent_is_reported_weak() {
    let log =
        "time_s,node,rssi_dbm\n0,dies,-60\n0,naps,-60\n0.2,dies,-60\n0.2,naps,-60\n20,naps,-60\n";
    let [rows, message] = Site::new().write("log", log).streams("link replay log", true);
    let rows: Vec<_> = rows.lines().skip(5).collect();
    assert_eq!(rows, ["3.434,dies,-81.81,true", "20,naps,-60.00,false"]);
    assert!(message.contains("dies from 3.434 s to the end; naps from 3.434 to 20 s"), "{message}");
}

/// The method is in docs/results/links.md.
#[test]
#[ignore = "reads RESCUENET_DATA"]
fn recorded_failures_are_foreseen_with_few_false_alarms() {
    let log = fs::read_to_string(support::data("wrist-links/links.csv")).unwrap();
    let replayed = Site::new().outcome("link replay - --threshold -86", &log).unwrap();
    let by_node = |table: &str, holds: fn(&str) -> bool| {
        let mut nodes = BTreeMap::<String, Vec<bool>>::new();
        for row in table.lines().skip(1) {
            nodes.entry(row.split(',').nth(1).unwrap().to_owned()).or_default().push(holds(row));
        }
        nodes.into_values()
    };
    let count = |flags: &[bool]| flags.iter().filter(|&&flag| flag).count();
    let (mut foreseen, mut known, mut healthy_weak, mut false_alarms) = (vec![], vec![], vec![], 0);
    let verdicts = by_node(&replayed, |row| row.ends_with("true"));
    for (heard, weak) in by_node(&log, |row| !row.ends_with(',')).zip(verdicts) {
        let mut last_failure = 0;
        for at in 30..heard.len() - 15 {
            if heard[at - 1] && count(&heard[at - 20..at]) >= 6 && count(&heard[at..at + 15]) <= 1 {
                if at - last_failure > 15 {
                    foreseen.push(weak[at - 1]);
                    known.push(weak[at - 1..at + 10].contains(&true));
                }
                last_failure = at;
            }
            if at + 50 < heard.len() && count(&heard[at..at + 50]) >= 30 {
                healthy_weak.push(weak[at]);
                false_alarms += u32::from(weak[at] && !weak[at - 1]);
            }
        }
    }
    let share = |flags: &[bool]| count(flags) as f64 / flags.len() as f64;
    let per_minute = f64::from(false_alarms) / (healthy_weak.len() as f64 * 0.205 / 60.0);
    let figures = [share(&foreseen), share(&known), per_minute, share(&healthy_weak)];
    println!("{figures:?}");
    assert!(figures[0] >= 0.9 && figures[1] >= 0.99 && figures[2] <= 0.6 && figures[3] <= 0.2);
}
