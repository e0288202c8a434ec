//! The `umf` and `hq` commands as a user runs them, over real sockets on loopback.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::thread::{sleep, spawn};
use std::time::Duration;

use crate::support::{Process, Site, data, wait_until};

const KEY: &str = "000102030405060708090a0b0c0d0e0f";
const FIGURE_3: &str = "#WIFI#101#2387#00019#12:30:15:567 30/03/08#12:30:16:787 30/03/08#54@00.3375\"N#002@47.0954\"W#online";

struct Hq {
    trackers: String,
    _process: Process,
}

fn with_roster() -> Site {
    let site = Site::new();
    site.write("roster", format!("node,name,code,key\n7,Ann,0042,{KEY}\n101,=1+1<b>,2387,\n"));
    site
}

fn serve(site: &Site) -> Hq {
    let process =
        site.start("hq serve --data data --roster roster --listen 127.0.0.1:0 --http 127.0.0.1:0");
    Hq { trackers: process.message_after("Trackers: "), _process: process }
}

fn stored(site: &Site) -> usize {
    site.run("hq export --data data").lines().count() - 1
}

/// A relay that cuts each connection in mid-message, and on every third loses all replies.
fn bad_link(target: Arc<Mutex<String>>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    spawn(move || {
        for (count, tracker) in listener.incoming().map(Result::unwrap).enumerate() {
            let Ok(hq) = TcpStream::connect(&*target.lock().unwrap()) else { continue };
            let (mut from, mut to) = (hq.try_clone().unwrap(), tracker.try_clone().unwrap());
            if count % 3 != 1 {
                spawn(move || std::io::copy(&mut from, &mut to));
            }
            spawn(move || {
                let _ = std::io::copy(&mut (&tracker).take(6001), &mut &hq);
                let _ = [tracker, hq].map(|end| end.shutdown(std::net::Shutdown::Both));
            });
        }
    });
    address
}

fn replay_through_faults(log: &Path) {
    let site = with_roster();
    fs::copy(log, site.path("log")).unwrap();
    site.write("umf", site.run("umf encode log --node 7 --code 42"));
    let without_link = |csv: String| {
        let mut rows: Vec<_> =
            csv.lines().map(|row| row.rsplitn(3, ',').last().unwrap().to_owned()).collect();
        rows.sort();
        rows
    };
    let expected = without_link(site.run("umf decode umf"));
    let mut hq = serve(&site);
    let target = Arc::new(Mutex::new(hq.trackers.clone()));
    let link = bad_link(target.clone());
    let track = format!(
        "umf track log --node 7 --code 42 --key {KEY} --to {link} --speed 60 --ack-timeout 1"
    );
    for round in 1..=4 {
        let tracker = site.start(&track);
        wait_until(|| stored(&site) >= expected.len() * round / 6);
        if round % 2 == 0 {
            // The relay must not dial the port that headquarters leaves.
            let mut target = target.lock().unwrap();
            drop(hq);
            hq = serve(&site);
            target.clone_from(&hq.trackers);
            drop(target);
            sleep(Duration::from_millis(300));
        }
        drop(tracker);
    }
    assert!(site.run(&format!("{track} --drain-timeout 120")).contains(" 0 still queued"));
    assert_eq!(without_link(site.run("hq export --data data")), expected);
}

#[test]
fn every_fix_is_stored_once_through_cuts_and_kills() {
    let sentence = |n: u32| {
        let body =
            format!("GPRMC,12{:02}{:02},A,5400.{n:04},N,00247.0954,W,,,300308,,", n / 60, n % 60);
        format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
    };
    let site = with_roster();
    site.write("log", (0..180).map(sentence).collect::<String>());
    replay_through_faults(&site.path("log"));
}

#[test]
#[ignore = "reads RESCUENET_DATA"]
fn every_fix_of_a_real_log_is_stored_once_through_cuts_and_kills() {
    replay_through_faults(&data("gps-logs/telit-he910.log"));
}

#[test]
fn an_sos_with_no_tracker_running_says_so_and_goes_when_one_starts() {
    let site = with_roster();
    let hq = serve(&site);
    let track = format!("umf track - --node 101 --code 2387 --to {}", hq.trackers);
    drop(umf::tracker::FileStorage::open(&site.path("umf-tracker-101")).unwrap());
    site.write("umf-tracker-101/sos-answered", "");
    site.assert_refused("umf sos --node 101", "NO TRACKER IS RUNNING");
    site.start(&track).message_after("Headquarters has the SOS");
    let _deaf = umf::tracker::FileStorage::open(&site.path("deaf")).unwrap();
    site.assert_refused("umf sos --state deaf --wait 2", "HEADQUARTERS HAS NOT ANSWERED");
}

#[test]
fn an_sos_is_said_to_be_repeated_only_if_the_tracker_has_taken_it_up() {
    let site = with_roster();
    let _too_old = umf::tracker::FileStorage::open(&site.path("old")).unwrap();
    site.assert_refused("umf sos --state old --wait 1", "IT IS NOT BEING SENT");
    let mute = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let to = mute.local_addr().unwrap();
    let tracker = site.start(&format!("umf track - --node 101 --code 2387 --to {to} --sos"));
    tracker.message_after("Sending over WIFI");
    site.assert_refused("umf sos --node 101 --wait 3", "The SOS is repeated");
}

#[test]
fn decode_keeps_good_messages_and_names_bad_lines() {
    let site = with_roster();
    let row = "101,19,2008-03-30T12:30:15.567Z,54.0056250,-2.7849233,WIFI,online\n";
    let csv = format!("node,seq,time,lat,lon,link,mode\n{row}{row}");
    site.write(
        "messy",
        format!("\u{feff}Day 1\r\n\r\n {}{FIGURE_3} \r\n", FIGURE_3.replace('@', "°")),
    );
    assert_eq!(site.run("umf decode messy"), csv);
    site.write("bad", format!("{FIGURE_3}\n{}\n{FIGURE_3}", FIGURE_3.replace("54@", "94@")));
    let [stdout, stderr] = site.streams("umf decode bad", false);
    assert_eq!(stdout, csv);
    assert!(stderr.contains("bad, line 2: the latitude is"), "{stderr}");
}

#[test]
fn a_bad_roster_is_refused_by_line() {
    let site = with_roster();
    for (rows, message) in [
        ("1,A,1,\n1,B,2,", "roster, line 3: node 1 is listed twice"),
        ("1,A,12345,", "roster, line 2: a security code"),
        ("1,A,1,abc", "roster, line 2: a key is"),
        ("a#b,A,1,", "roster, line 2: a node ID"),
    ] {
        site.write("roster", format!("node,name,code,key\n{rows}\n"));
        let [_, stderr] = site.streams("hq serve --data data --roster roster", false);
        assert!(stderr.contains(message), "{stderr}");
    }
}

#[test]
fn names_stay_text_in_every_export() {
    let site = with_roster();
    let hq = serve(&site);
    TcpStream::connect(&hq.trackers).unwrap().write_all(FIGURE_3.as_bytes()).unwrap();
    wait_until(|| stored(&site) == 1);
    let export = |options| site.run(&format!("hq export --data data --roster roster {options}"));
    assert!(export("--details").contains(",online,'=1+1<b>,"));
    assert!(export("--format gpx").contains("<name>=1+1&lt;b&gt;</name>"));
    let geojson: serde_json::Value = serde_json::from_str(&export("--format geojson")).unwrap();
    assert_eq!(geojson["features"][0]["properties"]["name"], "=1+1<b>");
    assert_eq!(geojson["features"][0]["geometry"]["coordinates"][0], -2.7849233);
}
