//! `rescuenet locate`, run as a user runs it.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::Stdio;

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

#[test]
fn each_tag_has_its_own_track_in_degrees_and_is_drawn() {
    let site = Site::new();
    // 111.2 m north, and 73.2 m east, for each thousandth of a degree.
    site.write(
        "anchors.csv",
        "node,lat,lon\na,49,8.4\nb,49,8.4005\nc,49.0003,8.4005\nd,49.0003,8.4\n",
    );
    let posts = [("a", 0.0, 0.0), ("b", 36.59, 0.0), ("c", 36.59, 33.36), ("d", 0.0, 33.36)];
    let mut rows = "time_s,tag,node,range_m\n".to_owned();
    for (second, (node, x, y)) in (0..=20).flat_map(|second| posts.map(|post| (second, post))) {
        for (tag, east, north) in [("<p1>", 10.0f64, 8.0), ("p2", 30.0, 20.0)] {
            rows += &format!("{second},{tag},{node},{}\n", (east - x).hypot(north - y));
        }
    }
    let csv = site.write("obs.csv", rows).run("locate obs.csv --anchors anchors.csv --out plan");
    assert!(csv.starts_with("time_s,x_m,y_m,radius_m,lat,lon,tag\n") && csv.ends_with(",p2\n"));
    let rows = numbers(&csv, &["x_m", "y_m", "lat"]);
    for (row, (x, y)) in rows[38..].iter().zip([(10.0, 8.0), (30.0, 20.0)]) {
        assert!(
            (row[0] - x).hypot(row[1] - y) < 0.1 && (row[2] - 49.0 - y / 111_210.0).abs() < 2e-6,
            "{row:?}"
        );
    }
    let plan = site.read("plan/tracks.svg");
    assert!(
        rows.len() == 40 && plan.matches("<polyline").count() == 2 && plan.contains("&lt;p1&gt;")
    );
}

#[test]
fn a_misfit_is_named_and_the_radius_holds() {
    let site = Site::new();
    site.write("anchors.csv", "node,x_m,y_m\nA,0,0\nB,40,0\nC,40,30\nD,0,30\n");
    let run = |ranges: [f64; 4], flags: &str| {
        let row = |turn: usize| {
            format!(
                "{},{},{}\n",
                turn as f64 / 4.0,
                ["A", "B", "C", "D"][turn % 4],
                ranges[turn % 4]
            )
        };
        site.write(
            "obs.csv",
            format!("time_s,node,range_m\n{}", (0..160).map(row).collect::<String>()),
        );
        let [csv, warnings] =
            site.streams(&format!("locate obs.csv --anchors anchors.csv {flags}"), true);
        let last = track(&csv).pop().unwrap();
        ((last[1] - 10.0).hypot(last[2] - 8.0), last[3], warnings)
    };
    let exact = [12.81f64, 31.05, 37.2, 24.17];
    for (ranges, suspect) in [
        (exact.map(|range| range * 3.281), "feet"),
        ([31.05, 12.81, 37.2, 24.17], "`A` and `B` are swapped"),
        ([12.81, 36.9, 37.2, 24.17], "`B` has moved"),
        (exact.map(|range| range.hypot(9.0)), "another floor"),
    ] {
        let (error_m, radius_m, warnings) = run(ranges, "");
        assert!(
            error_m <= radius_m && warnings.contains(suspect),
            "{error_m} {radius_m} {warnings}"
        );
    }
    let (error_m, _, warnings) = run(exact.map(|range| range - 15.0), "--bias -15");
    assert!(error_m < 0.1 && warnings.is_empty(), "{error_m} {warnings}");
}

#[test]
fn a_live_stream_follows_a_clock_that_is_set() {
    for step_s in [-3600, 1_790_000_000] {
        let times = (5000..5005).chain(5005 + step_s..5020 + step_s);
        let rows: String = times.map(|time_s: i64| format!("{time_s},a,5\n")).collect();
        let site = Site::new();
        site.write("anchors.csv", ANCHORS).write("set.csv", format!("time_s,node,range_m\n{rows}"));
        let output = site.command("locate set.csv --anchors anchors.csv --live").output().unwrap();
        let [rows, told] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        assert!(rows.lines().last().unwrap().starts_with(&format!("{},", 5019 + step_s)), "{rows}");
        assert!(rows.lines().count() < 30 && told.contains("seems to have been set"), "{told}");
    }
}

#[test]
fn a_live_stream_gives_each_row_before_its_end_and_outlives_a_bad_line() {
    let whole = locate(&ranges(10).concat(), ANCHORS, "").unwrap();
    let (site, rows) = (Site::new(), ranges(10));
    let mut command =
        site.write("anchors.csv", ANCHORS).command("locate - --anchors anchors.csv --live");
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut stdin, mut lines) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    write!(stdin, "time_s,node,range_m\n{}", rows[..14].concat()).unwrap();
    let mut found: Vec<_> = lines.by_ref().take(4).map(Result::unwrap).collect();
    write!(stdin, "103.3,a,far\n9000,a,50\n{}", rows[14..].concat()).unwrap();
    drop(stdin);
    found.extend(lines.map(Result::unwrap));
    assert_eq!(found, whole.lines().collect::<Vec<_>>());
    let output = child.wait_with_output().unwrap();
    let told = String::from_utf8(output.stderr).unwrap();
    assert!(
        !output.status.success()
            && told.contains("line 16: range_m `far`")
            && told.contains("line 17: time leaps"),
        "{told}"
    );
}

/// The readings, anchors and truth of each run in a set of outside data.
fn runs(set: &str) -> Vec<[std::path::PathBuf; 3]> {
    let (folder, file) = (data(set), |name: &str| data(set).join(format!("{name}.csv")));
    let entries = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    match set {
        "uwb-plaza" => vec![["ranges", "anchors", "truth"].map(file)],
        "ble-walks" => entries
            .filter(|path| *path != file("anchors"))
            .map(|walk| [walk.clone(), file("anchors"), walk])
            .collect(),
        _ => entries
            .map(|run| ["readings.csv", "anchors.csv", "truth.csv"].map(|name| run.join(name)))
            .collect(),
    }
}

/// The mean error, the coverage and the median radius, over the rows that the truth spans.
fn score(set: &str, flags: &str) -> [f64; 3] {
    let mut rows = Vec::new();
    for [readings, anchors, truth] in runs(set) {
        let truth = fs::read_to_string(truth).unwrap().replace("true_", "");
        let mut truth = numbers(&truth, &["time_s", "x_m", "y_m"]);
        truth.sort_by(|a, b| a[0].total_cmp(&b[0]));
        for row in track(&run(&readings, &anchors, flags).unwrap()) {
            let next = truth.partition_point(|sample| sample[0] < row[0]);
            let place = match (&truth[..], truth.get(next.wrapping_sub(1)), truth.get(next)) {
                ([still], ..) => [still[1], still[2]],
                (_, Some(a), Some(b)) => [1, 2]
                    .map(|axis| a[axis] + (b[axis] - a[axis]) * (row[0] - a[0]) / (b[0] - a[0])),
                _ => continue,
            };
            rows.push([(place[0] - row[1]).hypot(place[1] - row[2]), row[3]]);
        }
    }
    rows.sort_by(|a, b| a[1].total_cmp(&b[1]));
    let mean = |of: fn(&[f64; 2]) -> f64| rows.iter().map(of).sum::<f64>() / rows.len() as f64;
    let [error_m, coverage] = [mean(|row| row[0]), mean(|row| f64::from(row[0] <= row[1]))];
    let radius_m = rows[rows.len() / 2][1];
    println!(
        "{set} {flags}: {error_m:.2} m, {:.2}% within a median radius of {radius_m:.2} m",
        100.0 * coverage
    );
    [error_m, coverage, radius_m]
}

#[test]
#[ignore = "reads RESCUENET_DATA"]
fn real_recordings_are_tracked_closely_and_honestly() {
    let fitted = "--rssi-at-1m -61.9 --exponent 1.4 --tag-height 1.8";
    for (set, flags, within_m) in [
        ("ble-walks", "", 1.9),
        ("ble-walks", fitted, score("ble-walks", "")[0]),
        ("wifi-office", "", 1.7),
        ("uwb-outdoor", "", 0.85),
        ("uwb-plaza", "", 0.75),
        ("still-triangle", "", 1.1),
        ("still-basement", "", 2.7),
    ] {
        let [error_m, coverage, radius_m] = score(set, flags);
        assert!(error_m <= within_m && coverage >= 0.9 && radius_m <= 4.0 * error_m, "{set}");
        for method in ["impl", "upl"] {
            assert!(score(set, &format!("{flags} --method {method}"))[0] > error_m);
        }
    }
}
