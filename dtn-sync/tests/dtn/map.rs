use dtn_sync::map::{CrisisMap, Shape, ShapeError};
use dtn_sync::*;
use serde_json::{Value, json};

use crate::support::*;

fn map(node: &mut Node) -> CrisisMap {
    CrisisMap::read(&mut node.store, |bytes| String::from_utf8(bytes.to_vec()).ok()).unwrap()
}

fn features(geojson: &str) -> Vec<Value> {
    serde_json::from_str::<Value>(geojson).unwrap()["features"].as_array().unwrap().clone()
}

#[test]
fn reports_gather_by_tile_type_and_zoom() {
    let mut node = Node::new(1);
    for (kind, lon) in [("food", 10.0001), ("Food", 10.0002), ("food", 10.3), ("road", 10.0001)] {
        node.add(with(about(kind), |m| m.location = Location::new(1.0, lon).unwrap()), &[0, 1, 2]);
    }
    let map = map(&mut node);
    let sizes = |zoom| {
        let mut sizes: Vec<_> = map.cells(zoom).iter().map(|cell| cell.reports.len()).collect();
        sizes.sort();
        sizes
    };
    assert_eq!((sizes(16), sizes(4)), (vec![1, 1, 2], vec![1, 3]));
    let cell = features(&map.to_geojson_by_tile(1))
        .into_iter()
        .find(|cell| cell["properties"]["count"] == 3)
        .unwrap();
    assert_eq!(
        (&cell["properties"]["tile"], &cell["properties"]["attachments"]),
        (&json!("1/1/0"), &json!(3))
    );
    assert_eq!(cell["geometry"]["coordinates"][0][2], json!([180.0, 0.0]));
}

#[test]
fn a_partial_message_shows_with_its_first_words() {
    let [mut phone, mut shelter] = [1, 2].map(Node::new);
    phone.add(about("medical"), "€".repeat(9000).as_bytes());
    meet_briefly(&mut phone, &mut shelter, 1200);
    let feature = &features(&map(&mut shelter).to_geojson())[0];
    assert_eq!(feature["geometry"], json!({ "type": "Point", "coordinates": [-72.34, 18.54] }));
    let properties = &feature["properties"];
    assert_eq!(
        (&properties["complete"], &properties["text"]),
        (&json!(false), &json!("€".repeat(341)))
    );
}

#[test]
fn a_shape_is_drawn_as_its_geometry_and_a_bad_one_is_refused() {
    let line = json!({ "type": "LineString", "coordinates": [[1.0, 2.0], [3.0, 4.5]] });
    let file = json!({ "type": "FeatureCollection", "features": [{ "type": "Feature", "geometry": line, "properties": { "a": 1 } }] });
    let mut node = Node::new(1);
    node.add(
        with(about("flood"), |metadata| metadata.body = Body::Shape),
        file.to_string().as_bytes(),
    );
    assert_eq!(features(&map(&mut node).to_geojson())[0]["geometry"], line);
    for bad in [
        r#"{"type":"Point","coordinates":[500000,4000000]}"#,
        r#"{"type":"Polygon","coordinates":[[1,2]]}"#,
        "[]",
    ] {
        assert!(matches!(bad.parse::<Shape>(), Err(ShapeError::Structure(_))), "{bad}");
    }
    assert!(matches!("[".repeat(100_000).parse::<Shape>(), Err(ShapeError::Syntax(_))));
}

#[test]
fn base_tiles_travel_last_and_go_under_the_page_where_text_stays_text() {
    let [mut shelter, mut phone] = [1, 2].map(Node::new);
    let tile = Tile::new(15, 9799, 14_666).unwrap();
    let base = with(about("base map"), |m| {
        (m.body, m.location) = (Body::BaseTile { zoom: 15 }, tile.centre())
    });
    let picture = shelter.add(base, b"\x89PNG");
    let hostile = "</script><script>alert(1)</script><!--";
    let report = shelter
        .add(with(about(hostile), |metadata| metadata.set_name(hostile)), hostile.as_bytes());
    let mut link = Link::new(&shelter, &phone, 1);
    link.run(&mut shelter, &mut phone, usize::MAX);
    assert_eq!(link.headers, [report, picture]);
    let map = map(&mut phone);
    let page = map.to_html(&mut phone.store).unwrap();
    assert_eq!((map.reports().len(), page.matches("</script>").count()), (1, 2));
    assert!(page.contains(r#""15/9799/14666":"data:image/png;base64,iVBORw==""#));
    assert!(!page.contains("<!--") && !page.contains("http://") && !page.contains("https://"));
}

#[test]
fn shapes_keep_their_properties_and_leave_as_rfc_7946_has_them() {
    let ring = |points: Value| json!({ "type": "Polygon", "coordinates": [points] });
    let open = ring(json!([[0, 0], [0, 1], [1, 1]]));
    let dot = json!({ "type": "LineString", "coordinates": [[1, 2, 30]] });
    assert!([&open, &dot].iter().all(|bad| bad.to_string().parse::<Shape>().is_err()));
    let properties = json!({ "name": "Clinic", "type": "tent", "beds": 4 });
    let parts = [open, dot].map(
        |geometry| json!({ "type": "Feature", "geometry": geometry, "properties": properties }),
    );
    // An earlier release has signed it, so it is mended rather than lost.
    let (mut node, file) =
        (Node::new(1), json!({ "type": "FeatureCollection", "features": parts }));
    let id = node.add(with(about("aid"), |m| m.body = Body::Shape), file.to_string().as_bytes());
    let features = features(&map(&mut node).to_geojson());
    assert_eq!(
        features[0]["geometry"],
        ring(json!([[0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]]))
    );
    assert_eq!(features[1]["geometry"]["coordinates"], json!([[1.0, 2.0, 30.0], [1.0, 2.0, 30.0]]));
    let kept =
        ["id", "name", "type", "shape_type", "beds"].map(|key| &features[1]["properties"][key]);
    assert_eq!(json!(kept), json!([id.to_string(), "Clinic", "aid", "tent", 4]));
}
