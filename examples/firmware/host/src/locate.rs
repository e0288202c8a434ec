//! Anchors scattered around a tag that walks at 1 m/s.

use rand::RngExt;

use crate::Port;

type Point = [f32; 2];

fn scatter(port: &mut Port, count: usize, reach_m: f32) -> Vec<Point> {
    let mut coordinate = || 200.0 + port.rng.random_range(-reach_m..reach_m);
    (0..count).map(|_| [coordinate(), coordinate()]).collect()
}

fn tag_at(now_ms: u64) -> Point {
    [190.0 + now_ms as f32 / 1000.0, 200.0]
}

fn distance_m(a: Point, b: Point) -> f32 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn put_all(port: &mut Port, values: &[f32]) {
    values.iter().for_each(|value| port.put(&value.to_le_bytes()));
}

fn take_error_m(port: &mut Port, now_ms: u64) -> f32 {
    let [x, y, _radius] = [(); 3].map(|()| f32::from_le_bytes(port.take()));
    distance_m([x, y], tag_at(now_ms))
}

/// Every neighbour is an anchor in range, so none is skipped. Ranges have the paper's bias.
fn for_published(port: &mut Port, neighbours: usize) {
    let mut error_m = f32::MAX;
    for now_ms in (0..40_000).step_by(1000) {
        port.step(now_ms);
        for anchor in scatter(port, neighbours, 120.0) {
            let noise_m = port.rng.random_range(-10.0..10.0);
            let range_m = (distance_m(anchor, tag_at(now_ms)) - 15.0 + noise_m).max(0.0);
            put_all(port, &[anchor[0], anchor[1], 0.0, range_m]);
        }
        error_m = take_error_m(port, now_ms);
    }
    port.end_steps();
    assert!(error_m < 30.0, "{error_m} m off");
}

pub fn for_impl(port: &mut Port) {
    port.put_entropy(4);
    for_published(port, 20);
}

pub fn for_upl(port: &mut Port) {
    for_published(port, 50);
}

/// Sites with few and many anchors, with ranges and signal strengths, and with tags among them.
pub fn for_tracker(port: &mut Port) {
    let sites = [
        (4, 0, false),
        (14, 0, false),
        (20, 16, false),
        (3, 0, true),
        (20, 16, true),
        (6, 0, true),
        (12, 0, true),
        (13, 7, true),
    ];
    for (anchors, tags, is_rssi) in sites {
        port.step(0);
        let (places, mut error_m) = (scatter(port, anchors + tags, 40.0), f32::MAX);
        for (now_ms, id) in (0..20_000).step_by(50).zip((0..places.len()).cycle()) {
            let (range_m, noise) =
                (distance_m(places[id], tag_at(now_ms)), port.rng.random::<f32>());
            let rssi_dbm = -59.0 - 20.0 * range_m.log10() + 8.0 * (noise - 0.5);
            port.step(now_ms);
            port.put(&[id as u8, (id >= anchors).into(), is_rssi.into()]);
            put_all(port, &places[id]);
            put_all(port, &[if is_rssi { rssi_dbm } else { range_m + noise - 0.5 }]);
            error_m = take_error_m(port, now_ms);
        }
        port.end_steps();
        assert!(error_m < if is_rssi { 15.0 } else { 2.0 }, "{anchors} anchors: {error_m} m off");
    }
    port.end_steps();
}
