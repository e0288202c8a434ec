//! `rescuenet link` and `rescuenet crumbs`, run as a user would.

use std::fs;

use crate::support::{self, Site};

fn rescuenet(arguments: &str, input: &str) -> Result<String, String> {
    Site::new().outcome(arguments, input)
}

fn figure(json: &str, name: &str) -> f64 {
    serde_json::from_str::<serde_json::Value>(json).unwrap()[name].as_f64().unwrap()
}

fn data(file: &str) -> String {
    fs::read_to_string(support::data(file)).unwrap()
}

#[test]
fn replay_sorts_rows_skips_impossible_readings_and_keeps_names_text() {
    let log = "time_s,node,rssi_dbm\n2,=a,-94\n0,=a,42\n1,=a,-70\n";
    let expected =
        "time_s,node,estimate_dbm,weak\n0,'=a,,true\n1,'=a,-70.00,false\n2,'=a,-82.00,true\n";
    assert_eq!(rescuenet("link replay - --estimator mean", log).unwrap(), expected);
}

#[test]
fn replay_counts_gaps_in_sequence_numbers_but_not_their_wrap() {
    let last_estimate = |sequence: u32| {
        let log = format!("time_s,node,rssi_dbm,seq\n0,a,-70,255\n0.2,a,-70,{sequence}\n");
        rescuenet("link replay -", &log)
            .unwrap()
            .lines()
            .last()
            .unwrap()
            .split(',')
            .nth(2)
            .unwrap()
            .parse::<f64>()
            .unwrap()
    };
    assert_eq!((last_estimate(0), last_estimate(256)), (-70.0, -70.0));
    assert!(last_estimate(20) < -73.0);
}

const SCENARIO: &str = r#"
version = 1
walls = [{ from = [20, -5], to = [20, 5], floor = 0 }]
bases = [{ at = [-1, 0] }]

[[responders]]
name = "<script>"
crumbs = 8
walk = [{ at = [0, 0], wait_s = 2 }, { at = [40, 0] }, { at = [44, 0], floor = 1 }]
"#;

#[test]
fn a_version_1_scenario_runs_however_it_was_typed() {
    let site = Site::new();
    let clean = rescuenet(
        &format!("crumbs sim --scenario - --json --out {}", site.path("").display()),
        SCENARIO,
    )
    .unwrap();
    assert!(figure(&clean, "crumbs_used") >= 2.0 && figure(&clean, "delivery_ratio") == 1.0);
    let page = site.read("crumbs.html");
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script>"));
    let typeset =
        SCENARIO.replace('-', "\u{2212}").replace("\"<script>\"", "“x”").replace('\n', "\r\n");
    assert_eq!(
        rescuenet("crumbs sim --scenario - --json", &format!("\u{feff}{typeset}")).unwrap(),
        clean
    );
    let error =
        rescuenet("crumbs sim --scenario -", &SCENARIO.replace("crumbs", "crumps")).unwrap_err();
    assert!(error.contains("standard input, line 8: unknown field `crumps`"), "{error}");
}

#[test]
fn a_printed_scenario_is_the_built_in_one() {
    let printed = rescuenet("crumbs scenario --trace srp", "").unwrap();
    assert_eq!(
        rescuenet("crumbs sim --scenario -", &printed).unwrap(),
        rescuenet("crumbs sim --trace srp", "").unwrap()
    );
}

#[test]
fn a_link_that_works_one_way_is_avoided() {
    let links = "src,dst,rssi_dbm,delivery\nb,w,-50,1\nw,b,-50,0\nb,c,-80,90%\nc,b,-80,90%\nc,w,-80,0.9\nw,c,-80,0.9\n";
    let json = rescuenet("crumbs mesh - --base b --wearers w --json", links).unwrap();
    assert_eq!(figure(&json, "delivery_ratio"), 1.0);
    assert!(figure(&json, "delivery_ratio_2s") > 0.95);
}

#[test]
#[ignore = "needs RESCUENET_DATA"]
fn recorded_walks_replay_with_a_row_a_reading() {
    for walk in [
        "straight_01",
        "straight_03",
        "straight_05",
        "rectangular_with_rotation",
        "zigzagging_without_rotation",
    ] {
        let log = data(&format!("ble-walks/{walk}.csv"));
        let replayed = rescuenet("link replay -", &log).unwrap();
        assert_eq!(replayed.lines().count(), log.lines().count());
        let mut estimates =
            replayed.lines().skip(1).filter_map(|line| line.split(',').nth(2)?.parse::<f64>().ok());
        assert!(estimates.all(|dbm| (-127.0..-40.0).contains(&dbm)), "{walk}");
    }
}

#[test]
#[ignore = "needs RESCUENET_DATA"]
fn vitals_cross_the_measured_mesh() {
    let json = rescuenet(
        "crumbs mesh - --base 0 --wearers 10,20,30,40 --json",
        &data("mesh-links/grenoble.csv"),
    )
    .unwrap();
    assert_eq!(figure(&json, "delivery_ratio"), 1.0);
    assert!(figure(&json, "delivery_ratio_2s") > 0.99, "{json}");
}

#[test]
fn a_sweep_has_a_row_a_run_and_its_defaults_are_those_of_one_run() {
    let flags = "crumbs sim --scenario - --mayday 5=<script> --order 6=evacuate";
    let single = rescuenet(&format!("{flags} --seed 2 --json"), SCENARIO).unwrap();
    assert_eq!(
        [figure(&single, "mayday_ratio_2s"), figure(&single, "evacuation_ratio_2s")],
        [1.0; 2]
    );
    let sweep = rescuenet(&format!("{flags} --seeds 2 --pace 0.7,1.4"), SCENARIO).unwrap();
    let rows: Vec<Vec<_>> = sweep.lines().map(|line| line.split(',').collect()).collect();
    let column = |name| {
        let index = rows[0].iter().position(|heading| *heading == name).unwrap();
        rows[1..].iter().map(|row| row[index].parse().unwrap()).collect::<Vec<f64>>()
    };
    assert_eq!(
        [column("seed"), column("pace_m_per_s")],
        [[1.0, 2.0, 1.0, 2.0], [0.7, 0.7, 1.4, 1.4]]
    );
    assert_eq!(column("frames_sent")[3], figure(&single, "frames_sent"));
    assert!(column("duration_s")[0] > 1.5 * column("duration_s")[3]);
}

#[test]
fn impossible_conditions_are_refused_by_name() {
    for (flags, cause) in [
        ("--pace 1.4,0", "the pace in m/s is 0"),
        ("--jams 20", "a chance is from 0 to 1"),
        ("--fire 5=1,2,3", "four numbers"),
        ("--order 5=leave", "evacuate, all-clear"),
        ("--mayday 5=Z", "there are A, B, C, D"),
        ("--seeds 2 --pcap frames", "for one run"),
        ("--seeds 100000 --fading 1,2", "the limit is 100000"),
    ] {
        let error = rescuenet(&format!("crumbs sim {flags}"), "").unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
#[ignore = "needs RESCUENET_DATA"]
fn sixteen_wearers_cross_the_dense_measured_mesh() {
    let wearers: Vec<_> = (1..=16).map(|index| (3 * index).to_string()).collect();
    let command = format!("crumbs mesh - --base 0 --responders {} --json", wearers.join(","));
    let json = rescuenet(&command, &data("mesh-links/lille.csv")).unwrap();
    assert!(figure(&json, "delivery_ratio_2s") > 0.99, "{json}");
}
