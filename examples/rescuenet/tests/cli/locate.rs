//! `rescuenet locate`, run as a user runs it.

use std::fs;
use std::path::Path;

use crate::support::{Site, data};

/// On a map grid, where an `f32` is only good to half a metre.
const ANCHORS: &str = "node,x_m,y_m,z_m\na,500000,5400000,2\nb,500060,5400000,2\n\
                       c,500030,5400070,42\nd,500000,5400040,2\n";
const TRUTH: [f64; 2] = [500_030.0, 5_400_040.0];

fn ranges(seconds: u32) -> Vec<String> {
    let heard = [("a", 50), ("b", 50), ("c", 50), ("d", 30)].iter().cycle();
    let rows = (0..=seconds * 4).zip(heard).map(|(turn, (node, range_m))| {
        format!("{},{node},{range_m}\n", 100.0 + f64::from(turn) / 4.0)
    });
    rows.collect()
}

fn run(readings: &Path, anchors: &Path, flags: &str) -> Result<String, String> {
    let (readings, anchors) = (readings.display(), anchors.display());
    Site::new().outcome(&format!("locate '{readings}' --anchors '{anchors}' {flags}"), "")
}

fn locate(rows: &str, anchors: &str, flags: &str) -> Result<String, String> {
    let site = Site::new();
    site.write("obs.csv", format!("time_s,node,range_m\n{rows}")).write("anchors.csv", anchors);
    run(&site.path("obs.csv"), &site.path("anchors.csv"), flags)
}

fn numbers(csv: &str, columns: &[&str]) -> Vec<Vec<f64>> {
    let header: Vec<_> = csv.lines().next().unwrap().split(',').collect();
    let cell = |line: &str, name| {
        line.split(',')
            .nth(header.iter().position(|h| h == name).unwrap())
            .unwrap()
            .parse()
            .unwrap()
    };
    csv.lines().skip(1).map(|line| columns.iter().map(|name| cell(line, name)).collect()).collect()
}

fn track(csv: &str) -> Vec<Vec<f64>> {
    numbers(csv, &["time_s", "x_m", "y_m", "radius_m"])
}

#[test]
fn every_filter_gives_a_row_a_second_near_the_truth() {
    for (filter, within_m) in [("default", 0.02), ("impl", 1.5), ("upl", 0.2), ("msl", 40.0)] {
        let flags = format!("--filter {filter} --tag-height 2");
        let rows = track(&locate(&ranges(30).concat(), ANCHORS, &flags).unwrap());
        assert!(rows.iter().map(|row| row[0]).eq((101..=130).map(f64::from)));
        assert!(
            (rows[29][1] - TRUTH[0]).hypot(rows[29][2] - TRUTH[1]) < within_m,
            "{filter}: {rows:?}"
        );
    }
}

#[test]
fn rows_rest_on_the_past_alone_in_whatever_order_it_is_listed() {
    let (mut rows, early) = (ranges(10), locate(&ranges(10).concat(), ANCHORS, "").unwrap());
    rows.extend(["110.0001,a,51\n", "111,b,48\n", "140,c,3\n"].map(str::to_owned));
    rows.reverse();
    let whole = locate(&rows.concat(), ANCHORS, "").unwrap();
    assert!(whole.starts_with(&early));
    assert!(track(&whole)[35][3] > 100.0, "the radius grows in the gap");
}

#[test]
fn numbered_nodes_match_with_or_without_a_decimal_point() {
    let clean = locate("0,1,5\n0,2,5\n", "node,x_m,y_m\n1,0,0\n2,8,0\n", "").unwrap();
    assert_eq!(locate("0,1.0,5\n0,2,5\n", "node,x_m,y_m\n1,0,0\n2.0,8,0\n", ""), Ok(clean));
}

#[test]
fn an_origin_adds_degrees() {
    let csv = locate("0,a,0.1\n", "node,x_m,y_m\na,0,1111.318\n", "--origin -45,8").unwrap();
    let place = &numbers(&csv, &["lat", "lon"])[0];
    assert!((place[0] + 44.99).abs() < 2e-5 && (place[1] - 8.0).abs() < 2e-5, "{csv}");
}

#[test]
fn bad_input_names_its_place_and_cause() {
    for (rows, anchors, flags, message) in [
        ("1,a,5\n2,z,5\n", ANCHORS, "", "obs.csv, line 3: node `z` is not in"),
        ("1,a,far\n", ANCHORS, "", "obs.csv, line 2: range_m `far` is not a number"),
        ("1,a,-5\n", ANCHORS, "", "obs.csv: no usable readings"),
        ("1,a,5\n2,a,5\n1.7e9,a,5\n", ANCHORS, "", "line 4: this time makes the recording longer"),
        (
            "1,a,5\n",
            "node,x_m,y_m\na,0,0\na,1,0\n",
            "",
            "anchors.csv, line 3: anchor `a` is listed at two",
        ),
        ("1,a,5\n", "node,x_m,y_m\n", "", "anchors.csv: no anchors"),
        ("1,a,5\n", ANCHORS, "--sigma 0", "--sigma must be"),
        ("1,a,5\n", ANCHORS, "--max-speed NaN", "--max-speed must be"),
        ("1,a,5\n", ANCHORS, "--rssi-at-1m -60 --exponent 0", "exponent must be"),
    ] {
        let error = locate(rows, anchors, flags).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
    assert_eq!(locate("1,a,5\n2,z,5\n", ANCHORS, "--skip-unknown"), locate("1,a,5\n", ANCHORS, ""));
}

/// The mean error and the coverage over all rows of the (readings, truth) files in a data set.
fn score(set: &str, files: &[(&str, &str)], flags: &str) -> (f64, f64) {
    let folder = data(set);
    let file = |name: &str| folder.join(format!("{name}.csv"));
    let (mut total_m, mut covered, mut count) = (0.0, 0.0, 0.0);
    for (readings, truth) in files {
        let truth =
            numbers(&fs::read_to_string(file(truth)).unwrap(), &["time_s", "true_x_m", "true_y_m"]);
        for row in track(&run(&file(readings), &file("anchors"), flags).unwrap()) {
            let gap = |sample: &&Vec<f64>| (sample[0] - row[0]).abs();
            let nearest = truth.iter().min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap();
            let error_m = (nearest[1] - row[1]).hypot(nearest[2] - row[2]);
            (total_m, covered, count) =
                (total_m + error_m, covered + f64::from(error_m <= row[3]), count + 1.0);
        }
    }
    println!("{set} {flags}: {:.2} m, {:.1}%", total_m / count, 100.0 * covered / count);
    (total_m / count, covered / count)
}

#[test]
#[ignore = "reads RESCUENET_DATA"]
fn real_recordings_are_tracked_closely_and_honestly() {
    let walks = [
        "rectangular_with_rotation",
        "straight_01",
        "straight_03",
        "straight_05",
        "zigzagging_without_rotation",
    ];
    let (walks, plaza) = (walks.map(|walk| (walk, walk)), [("ranges", "truth")]);
    for (set, files, flags, within_m) in [
        ("ble-walks", &walks[..], "", 2.4),
        ("ble-walks", &walks, "--rssi-at-1m -61.9 --exponent 1.4 --tag-height 1.8", 2.4),
        ("uwb-plaza", &plaza, "", 0.75),
    ] {
        let (error_m, coverage) = score(set, files, flags);
        assert!(error_m <= within_m && (0.90..=0.99).contains(&coverage));
        for filter in ["impl", "upl"] {
            assert!(score(set, files, &format!("{flags} --filter {filter}")).0 > error_m);
        }
    }
}
