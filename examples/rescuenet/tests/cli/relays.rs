//! `rescuenet relays`, run as a user would.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Site, data};

/// Runs `relays COMMAND FILE REST`.
fn relays(command: &str, table: &str, rest: &str) -> Result<String, String> {
    let file = if table.is_empty() { "" } else { "t.csv" };
    Site::new().write("t.csv", table).outcome(&format!("relays {command} {file} {rest}"), "")
}

fn answer(command: &str, table: &str, rest: &str) -> Value {
    serde_json::from_str(&relays(command, table, &format!("{rest} --json")).unwrap()).unwrap()
}

/// Bo hears the engine directly but is not heard, and Cy is in range of Bo alone.
const LINKS: &str = "src,dst,rssi_dbm,delivery\nengine,Bo,-70,1\nengine,r10,-80,0.3\nr10,engine,-84,1\n\
    r10,Bo,-70,1\nBo,r10,-70,1\nBo,Cy,-60,1\nCy,Bo,-60,1\nr9,engine,-60,1\n";

#[test]
fn select_needs_both_directions_and_lets_responders_forward_only_when_asked() {
    let select =
        |rest: &str| answer("select", LINKS, &format!("--base engine --terminals Bo,Cy{rest}"));
    let expected = json!({
        "active": ["r10"], "inactive": ["r9"], "unreachable": ["Cy"],
        "next_hop": { "Bo": "r10", "r10": "engine" },
    });
    assert_eq!(select(""), expected);
    assert_eq!(select(" --terminals-forward")["unreachable"], json!([]));
    assert_eq!(select(" --two-paths")["single_path"], json!(["Bo"]));
    for limit in [" --threshold -83", " --fade-margin 3", " --min-rate 18", " --min-delivery 0.5"] {
        assert_eq!(select(limit)["unreachable"], json!(["Bo", "Cy"]), "{limit}");
    }
    let text = relays("select", LINKS, "--base engine --terminals Bo --threshold -60").unwrap();
    assert_eq!(text, "active (0):\ninactive (3): Cy, r9, r10\nunreachable (1): Bo\n");
}

#[test]
fn bad_input_names_its_cause() {
    for (table, rest, cause) in [
        (LINKS, "--base engine --terminals Al", "t.csv: no node \"Al\""),
        (LINKS, "--base Bo --terminals Bo", "both a base and a responder"),
        (LINKS, "--base engine --terminals Bo --threshold 86", "from -150 to 0"),
        ("src,dst,rssi_dbm\na,b,-60\nb,a,60\n", "--base a --terminals b", "line 3"),
        (
            "src,dst,rssi_dbm\na,b,-60\n",
            "--base a --terminals b --min-delivery 0.5",
            "delivery column",
        ),
        ("node,x_m,y_m\na,0,0\n", "--range 100", "name one with --base"),
        ("node,x_m,y_m,role\na,0,0,chief\n", "--range 100", "role must be"),
    ] {
        let message = relays("select", table, rest).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_printed_layout_can_be_selected_from_and_simulated() {
    let layout = relays("layout", "", "--scenario 1 --branching").unwrap();
    let fewest = answer("select", &layout, "--range 100 --algorithm exact");
    let trial = answer("sim", &layout, "--range 100");
    assert_eq!(trial["central_relays"], fewest["active"].as_array().unwrap().len());
    assert_eq!(trial["cut_off"], 0);
    assert!(trial["healing_s"][0].as_f64().unwrap() <= 60.0);
}

#[test]
fn a_plan_serves_each_topology_with_those_who_are_there() {
    let site = "node,role,x_m,y_m,topology\ne,base,0,0,\nAl,responder,100,0,early\nBo,responder,200,0,late\n";
    let plan = relays("plan", site, "--range 100 --terminals-forward --shadowing 0").unwrap();
    assert_eq!(plan, "x_m,y_m\n100,0\n");
    assert_eq!(
        relays("plan", &site.replace("early", ""), "--range 100 --terminals-forward --shadowing 0")
            .unwrap(),
        "x_m,y_m\n"
    );
    let useless_candidate = format!("{site}roof,candidate,0,50,\n");
    assert_eq!(answer("plan", &useless_candidate, "--range 100")["unreachable"], json!(["Bo"]));
}

#[test]
fn from_positions_the_default_is_reliable_and_says_how_reliable() {
    let layout = relays("layout", "", "--scenario 1").unwrap();
    let [reliable, certain, exact] = ["", "--shadowing 0", "--method exact"]
        .map(|flags| answer("select", &layout, &format!("--range 100 {flags}")));
    let least = |answer: &Value| {
        answer["reliability"]
            .as_object()
            .unwrap()
            .values()
            .filter_map(Value::as_f64)
            .fold(1.0, f64::min)
    };
    assert!(least(&reliable) >= 0.99 && least(&exact) < 0.8, "{reliable} {exact}");
    assert_eq!(
        (certain["active"].as_array().unwrap().len(), &certain["reliability"]),
        (exact["active"].as_array().unwrap().len(), &Value::Null)
    );
    let one_relay =
        "node,role,x_m,y_m\nengine,base,0,0\nhall,coupling,80,0\nlead,responder,160,0\n";
    let [_, warnings] =
        Site::new().write("t", one_relay).streams("relays select t --range 100", true);
    assert!(warnings.contains("under 99.00% at 4 dB of shadowing: \"lead\" 6"), "{warnings}");
}

#[test]
fn a_better_receiver_reaches_further_and_height_counts() {
    let pair = "node,role,x_m,y_m\nengine,base,0,0\nlead,responder,110,0\n";
    assert_eq!(answer("select", pair, "--range 100 --threshold -95")["unreachable"], json!([]));
    assert_eq!(answer("sim", pair, "--range 100 --threshold -95")["cut_off"], 0);
    let tower = "node,role,x_m,y_m,z_m\nengine,base,0,0,0\nstair,coupling,10,0,70\nlead,responder,20,0,140\n";
    assert_eq!(answer("select", tower, "--range 100")["active"], json!(["stair"]));
    assert_eq!(relays("plan", tower, "--range 100").unwrap(), "x_m,y_m,node,z_m\n10,0,stair,70\n");
}

#[test]
fn whoever_is_beyond_repair_is_named() {
    let hose = |far_m| {
        format!(
            "node,role,x_m,y_m\nengine,base,0,0\nhall,coupling,80,0\nlead,responder,{far_m},0\n"
        )
    };
    let broken = answer("sim", &hose(160), "--range 100 --destroy 1");
    assert_eq!(
        [&broken["cut_off"], &broken["beyond_repair"], &broken["healing_s"]],
        [&json!(1), &json!(["lead"]), &json!([null])]
    );
    let unreached = answer("sim", &hose(500), "--range 100 --lifetime");
    assert_eq!(
        [&unreached["beyond_repair"], &unreached["lifetime_h"]],
        [&json!(["lead"]), &json!(0.0)]
    );
}

#[test]
fn a_site_in_degrees_goes_round_a_building_and_is_drawn() {
    let site = Site::new();
    // The responder is 67 m north of the engine, and the corner 33 m north and 36 m east.
    site.write("t", "node,role,latitude,longitude\nengine,base,49,8\n<b>corner,candidate,49.0003,8.0005\nlead,responder,49.0006,8\n");
    let ring = [
        [7.9999, 49.0002],
        [8.0001, 49.0002],
        [8.0001, 49.0004],
        [7.9999, 49.0004],
        [7.9999, 49.0002],
    ];
    let building = |properties| json!({ "type": "Feature", "properties": properties, "geometry": { "type": "Polygon", "coordinates": [ring] } });
    site.write("hall", building(json!({})).to_string())
        .write("tent", building(json!({ "loss_db": "1 dB" })).to_string());
    let select = |walls| {
        site.json(&format!("relays select t --range 100 --shadowing 0 --walls {walls} --json"))["active"].clone()
    };
    assert_eq!([select("hall"), select("tent")], [json!(["<b>corner"]), json!([])]);
    let relay =
        site.json("relays plan t --range 100 --walls hall --out map --json")["relays"][0].clone();
    assert_eq!(
        [&relay["node"], &relay["lat"], &relay["lon"]],
        [&json!("<b>corner"), &json!(49.0003), &json!(8.0005)]
    );
    let drawn: Value = serde_json::from_str(&site.read("map/relays.geojson")).unwrap();
    assert_eq!(drawn["features"][0]["geometry"]["coordinates"], json!([8.0005, 49.0003]));
    let page = site.read("map/relays.html");
    assert!(page.contains("&lt;b&gt;corner") && !page.contains("<b>corner"));
    site.write("metres", "node,role,x_m,y_m\nengine,base,0,0\nlead,responder,0,67\n");
    site.assert_refused("relays select metres --range 100 --walls hall", "give --origin");
    assert_eq!(
        site.json("relays select metres --range 100 --walls hall --origin 49,8 --json")["unreachable"],
        json!(["lead"])
    );
}

#[test]
#[ignore = "reads RESCUENET_DATA"]
fn measured_links_get_the_proven_optimum() {
    let table = fs::read_to_string(data("mesh-links/grenoble.csv")).unwrap();
    for limit in ["--threshold -86", "--threshold -75", "--min-delivery 0.8", "--terminals-forward"]
    {
        let [found, fewest] = ["recommended", "exact"].map(|algorithm| {
            let rest =
                format!("--base 0 --terminals 5,17,23,38,44,49 {limit} --algorithm {algorithm}");
            let answer = answer("select", &table, &rest);
            (answer["active"].as_array().unwrap().len(), answer["unreachable"].clone())
        });
        assert_eq!(found, fewest, "{limit}");
    }
}

#[test]
fn what_an_answer_leaves_out_is_said() {
    let site = Site::new();
    site.write("links", "src,dst,rssi_dbm\nb,r,-129\nr,b,-128\n");
    let select = |flags: &str| {
        site.streams(&format!("relays select links --base b --responders r {flags}"), true)
    };
    let [answer, messages] = select("--threshold -137");
    assert!(answer.contains("unreachable (0)"), "{answer}");
    assert!(messages.contains("no margin") && messages.contains("8.0 dB above"), "{messages}");
    for flags in ["--fade-margin 3", "--shadowing 2"] {
        assert!(!select(&format!("--threshold -137 {flags}"))[1].contains("no margin"));
    }
    site.write("places", "node,role,x_m,y_m\nb,base,0,0\nr,responder,20,0\n");
    for command in ["select", "plan"] {
        let [_, messages] = site.streams(&format!("relays {command} places --range 100"), true);
        assert!(messages.contains("the ground is taken as flat"), "{messages}");
    }
}
