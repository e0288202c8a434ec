//! `rescuenet dtn` between real processes on loopback.

use std::fs;
use std::io::Read;
use std::net::{TcpListener, TcpStream};

use crate::support::{Process, Site, data};

struct Server {
    _process: Process,
    address: String,
}

fn dtn(site: &Site, line: &str) -> String {
    site.run(&format!("dtn {line}")).trim().to_owned()
}

fn content_bytes(site: &Site, store: &str) -> u64 {
    let files = fs::read_dir(site.path(store).join("content")).unwrap();
    files.map(|file| file.unwrap().metadata().unwrap().len()).sum()
}

fn serve(site: &Site, store: &str) -> Server {
    let process = site.start(&format!("dtn serve --store {store} --listen 127.0.0.1:0"));
    Server {
        address: format!("127.0.0.1:{}", process.message_after("127.0.0.1:")),
        _process: process,
    }
}

const PLACE: &str = "--lat 18.54 --lon -72.34";

#[test]
fn a_report_crosses_two_boxes_and_its_receipt_comes_back() {
    let site = Site::new();
    let nodes = [("phone", "phone"), ("near", "box"), ("mule", "mule"), ("far", "box")];
    let ids = nodes.map(|(store, role)| {
        dtn(&site, &format!("init --store {store} --key-file key --role {role}"))
    });
    let (near, far) = (serve(&site, "near"), serve(&site, "far"));
    site.write("report.txt", "Two injured");
    let id =
        dtn(&site, &format!("add report.txt --store phone --type medical {PLACE} --to {}", ids[3]));
    let added_while_serving =
        dtn(&site, &format!("add report.txt --store far --type food {PLACE}"));
    for (store, server) in
        [("phone", &near), ("mule", &near), ("mule", &far), ("mule", &near), ("phone", &near)]
    {
        dtn(&site, &format!("sync {} --store {store}", server.address));
    }
    assert_eq!(dtn(&site, &format!("get {id} --store far")), "Two injured");
    assert_eq!(
        dtn(&site, &format!("get {} --store phone", &added_while_serving[..8])),
        "Two injured"
    );
    assert_eq!(site.json("dtn list --store phone --type Medical --json")[0]["state"], "delivered");
    assert_eq!(site.json("dtn list --store far --inbox --json").as_array().unwrap().len(), 1);
    assert_eq!(site.json("dtn map --store near")["features"].as_array().unwrap().len(), 2);
    dtn(&site, "init --store stranger --key-file other-key");
    site.assert_refused(&format!("dtn sync {} --store stranger", near.address), "incident's key");
}

#[test]
fn killing_a_receiver_loses_under_a_megabyte() {
    let site = Site::new();
    let video: Vec<u8> = (0..3_000_000u32).flat_map(u32::to_le_bytes).collect();
    site.write("video", &video);
    for store in ["phone", "box"] {
        dtn(&site, &format!("init --store {store} --key-file key"));
    }
    let id = dtn(&site, &format!("add video --store phone --type damage {PLACE}"));
    let mut held = 0;
    for relayed in [3_000_000, 4_100_000] {
        let (server, relay) = (serve(&site, "box"), TcpListener::bind("127.0.0.1:0").unwrap());
        let mut sender =
            site.start(&format!("dtn sync {} --store phone", relay.local_addr().unwrap()));
        let (near, far) = (relay.accept().unwrap().0, TcpStream::connect(&server.address).unwrap());
        std::thread::scope(|scope| {
            scope.spawn(|| std::io::copy(&mut &far, &mut &near));
            std::io::copy(&mut (&near).take(relayed), &mut &far).unwrap();
            // The relay's own buffer is not the receiver's loss, so let it drain. The file is
            // watched, as opening the store would record the progress.
            for _ in
                (0..2000).take_while(|_| content_bytes(&site, "box") < held + relayed - 100_000)
            {
                std::thread::sleep(std::time::Duration::from_millis(10));
            }
            drop(server);
        });
        drop(near);
        assert!(!sender.child.wait().unwrap().success());
        let now_held = site.json("dtn list --store box --json")[0]["held_bytes"].as_u64().unwrap();
        assert!(now_held > held + relayed - 1_000_000);
        held = now_held;
    }
    site.assert_refused(&format!("dtn get {id} --store box"), "partial");
    assert!(
        site.output(&format!("dtn get {id} --store box --partial"), "").stdout
            == video[..held as usize]
    );
    let server = serve(&site, "box");
    let sent = site.json(&format!("dtn sync {} --store phone --json", server.address))["stats"]["transfer_bytes_sent"].as_u64();
    drop(server);
    assert!(sent < Some(12_050_000 - held));
    assert!(site.output(&format!("dtn get {id} --store box"), "").stdout == video);
}

#[test]
fn bad_input_is_refused_with_its_cause_and_changes_nothing() {
    let site = Site::new();
    let node = dtn(&site, "init --store s --key-file key --quota 2k");
    site.write("short", "x");
    site.write("long", [0; 3000]);
    site.write("area.geojson", "{\n\"type\": oops}");
    site.write("trace", "0 CONN a b up\nsoon CONN a b down\n");
    for (line, cause) in [
        ("list --store nowhere", "dtn init"),
        ("init --store s --key-file other", "already a store"),
        ("init --store t --key-file short", "64 hexadecimal"),
        ("add short --store s --type t --lat 91 --lon 0", "latitude"),
        ("add short --store s --type t --lat 0 --lon NaN", "longitude"),
        ("add short --store s --type t --lat 0 --lon 0 --to bob", "node id"),
        ("add absent --store s --type t --lat 0 --lon 0", "absent"),
        ("add long --store s --type t --lat 0 --lon 0", "quota"),
        ("add area.geojson --store s --type t --lat 0 --lon 0", "line 2"),
        ("config --store s --weight flood=0", "weight"),
        ("get 0123 --store s", "no message"),
        ("get ../key --store s", "not a message id"),
        ("sim --contacts trace --reports short", "trace: line 2"),
    ] {
        site.assert_refused(&format!("dtn {line}"), cause);
    }
    assert_eq!(dtn(&site, "init --store s --key-file key"), node);
    assert_eq!(site.json("dtn status --store s --json")["store"]["messages"], 0);
}

#[test]
fn files_as_people_save_them_work_and_their_text_stays_text() {
    let site = Site::new();
    let utf16 = |text: &str| {
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()
    };
    site.write("key", "ab".repeat(32));
    site.write("windows-key", utf16(&format!("{}\r\n", "AB".repeat(32))));
    assert_eq!(
        dtn(&site, "init --store s --key-file key --groups medics"),
        dtn(&site, "init --store s --key-file windows-key")
    );
    let add = "dtn add - --store s --type =1+1 --lat 18,5 --lon \u{2212}72,25 --group Medics";
    site.outcome(add, utf16("Blessé")).unwrap();
    assert!(dtn(&site, "list --store s --inbox --csv").contains(",'=1+1,18.5,-72.25,"));
    assert_eq!(site.json("dtn map --store s")["features"][0]["properties"]["text"], "Blessé");
    site.write("tiles/3/2/1.png", b"\x89PNG");
    for _ in 0..2 {
        assert_eq!(dtn(&site, "add-tiles tiles --store s"), "1 tiles");
    }
    assert_eq!(site.json("dtn list --store s --all --json").as_array().unwrap().len(), 2);
    assert!(dtn(&site, "map --store s --format html").contains("\"3/2/1\":\"data:image/png"));
}

#[test]
#[ignore = "reads RESCUENET_DATA"]
fn on_measured_contacts_the_default_beats_the_published_method() {
    let runs = Site::new().json(&format!(
        "dtn sim --json --bandwidth 125 --method default,published --contacts '{}' --reports '{}'",
        data("contacts/sfhh.one.tsv").display(),
        data("crisis-reports/haiti-2010.csv").display()
    ));
    let both = |measure: &str| [0, 1].map(|run| runs[run][measure].as_f64().unwrap());
    for measure in ["delivered", "spatial_fairness", "type_fairness"] {
        assert!(both(measure)[0] > both(measure)[1], "{measure}: {:?}", both(measure));
    }
    assert!(both("mean_delay_min")[0] <= both("mean_delay_min")[1], "{:?}", both("mean_delay_min"));
}
