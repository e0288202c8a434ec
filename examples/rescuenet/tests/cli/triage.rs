//! `rescuenet triage`, run as a user runs it. `.ci/checks/triage` has the radio, the page and FHIR.

use serde_json::{Value, json};

use crate::support::{Site, wait_until};

const MONITOR: &str = "triage monitor --data drill --simulate --tags 3 --http 127.0.0.1:0";

#[test]
fn keys_are_made_once_and_each_tag_gets_its_own() {
    let site = Site::new();
    let csv = site.run("triage keys --data day --tag 00:12:4b:00:00:00:00:a1,b2");
    let rows: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        (rows[1][0], rows[1][1].len(), rows[1][2]),
        ("00124b00000000a1", 64, site.read("day/network.key").trim())
    );
    assert_ne!(rows[1][1], rows[2][1]);
    assert_eq!(site.run("triage keys --data day --tag 124b00000000a1 --tag b2"), csv);
    assert_ne!(site.run("triage keys --data next --tag 124b00000000a1,b2"), csv);
    site.write("day/monitor.key", "short")
        .assert_refused("triage keys --data day --tag 1", "a key is 32 hex digits");
}

#[test]
fn bad_settings_name_their_cause() {
    let site = Site::new();
    site.assert_refused("triage monitor --data day", "--radio");
    site.assert_refused(
        "triage monitor --data day --radio absent --http 127.0.0.1:0",
        "--radio absent",
    );
    site.assert_refused("triage export --data day", "no such file");
    site.write("day/patients.sqlite", "not a database")
        .assert_refused("triage export --data day", "not a database");
    site.assert_refused(
        "triage monitor --data day --simulate --http 127.0.0.1:0",
        "monitor.key is missing",
    );
}

#[test]
fn the_table_and_a_discharge_survive_a_kill() {
    let site = Site::new();
    let station = site.start(MONITOR);
    let (page, mut before) = (station.page(), Value::Null);
    wait_until(|| {
        before = page.get("/api/state");
        before["patients"][0]["name"] == "Casualty 1" && before["patients"][2]["x_m"].is_number()
    });
    site.assert_refused(MONITOR, "another `triage monitor`");
    let id = before["patients"][0]["id"].as_str().unwrap();
    assert_eq!(page.post("/api/discharge", &json!({ "id": id })).status, 204);
    assert_eq!(page.post("/api/discharge", &json!({ "id": "123" })).status, 404);
    drop(station);

    let csv = site.run("triage export --data drill");
    assert!(
        csv.lines().count() == 4 && csv.contains(&format!("{id},0000000000000001,Casualty 1,")),
        "{csv}"
    );
    let first = &site.json("triage export --data drill --format geojson")["features"][2];
    assert!(
        (first["geometry"]["coordinates"][1].as_f64().unwrap() - 49.01).abs() < 0.001,
        "{first}"
    );

    let station = site.start(MONITOR);
    let page = station.page();
    wait_until(|| page.get("/api/state")["reports"]["accepted"].as_u64() > Some(8));
    let after = page.get("/api/state");
    assert_eq!(
        [&after["discharged"][0]["id"], &after["patients"][1]["id"]],
        [&before["patients"][0]["id"], &before["patients"][2]["id"]]
    );
    assert_eq!(after["patients"].as_array().unwrap().len(), 2);
    let history = page.get(&format!("/api/history?id={id}")).to_string();
    assert!(
        history.matches("Casualty 1").count() == 1 && history.contains("discharged"),
        "{history}"
    );
}
