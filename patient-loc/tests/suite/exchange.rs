use std::ops::Range;

use patient_loc::dan::*;
use patient_loc::{Estimate, Point2};

use crate::network::*;

fn beacon(id: u16) -> Beacon {
    let estimate = Estimate::new(Point2::new(id.into(), 2.0), 4.896);
    if id < 5 { Beacon::anchor(estimate, 1.5) } else { Beacon::tag(estimate, 0.0, 0.25) }
}

#[test]
fn each_round_a_tag_hears_nearly_every_neighbour_once() {
    let mut nodes: Vec<_> = (0..40).map(exchange::<64>).collect();
    (0..).zip(&mut nodes).for_each(|(id, node)| node.set_beacon(Some(beacon(id))));
    let (mut rounds, mut heard) = (Vec::new(), Vec::new());
    for now_ms in 0..20_000 {
        // Nodes are switched on one after another.
        let on = (now_ms as usize / 25 + 1).min(nodes.len());
        for sender in 0..on {
            if nodes[sender].poll_timeout().is_none_or(|due| due > now_ms) {
                continue;
            }
            let frame = sent(|buffer| nodes[sender].poll_transmit(now_ms, buffer)).unwrap();
            nodes[..on].iter_mut().for_each(|node| node.handle_frame(now_ms, &frame, -70).unwrap());
            while let Some(event) = nodes[7].poll_event() {
                if let ExchangeEvent::Heard { id, beacon: said, rssi_dbm } = event {
                    assert_eq!(
                        (said, rssi_dbm, said.to_anchor(id).is_tag),
                        (beacon(id), -70, id >= 5)
                    );
                    heard.push(id);
                } else {
                    rounds.push(std::mem::take(&mut heard).len());
                }
            }
        }
    }
    assert!(rounds.len() >= 18 && rounds.iter().all(|&count| count <= 39), "{rounds:?}");
    assert!(rounds[1..].iter().sum::<usize>() >= 36 * (rounds.len() - 1), "{rounds:?}");
    assert!(nodes[0].stats().sent < 20 * 6, "one answer covers many requests");
}

#[test]
fn an_answer_of_version_1_counts_once_and_only_in_its_round() {
    let mut tag = exchange_of::<1>(9, version(1));
    let ask = sent(|buffer| tag.poll_transmit(0, buffer)).unwrap();
    let answers = [1, 2].map(|id| {
        let mut anchor = exchange_of::<1>(id, version(1));
        anchor.set_beacon(Some(beacon(id)));
        anchor.handle_frame(0, &ask, -70).unwrap();
        sent(|buffer| anchor.poll_transmit(500, buffer)).unwrap()
    });
    tag.handle_frame(500, &answers[0], -70).unwrap();
    assert_eq!(tag.handle_frame(500, &answers[0], -30), Err(DecodeError::Stale));
    tag.handle_frame(500, &answers[1], -70).unwrap();
    assert_eq!(tag.stats().turned_away, 1);
    sent(|buffer| tag.poll_transmit(2000, buffer)).unwrap();
    tag.handle_frame(2000, &answers[0], -30).unwrap();
    let heard = ExchangeEvent::Heard { id: 1, beacon: beacon(1), rssi_dbm: -70 };
    assert_eq!(
        [(); 3].map(|()| tag.poll_event()),
        [Some(heard), Some(ExchangeEvent::RoundEnded), None]
    );
}

fn node(id: u16, wire_version: u8, is_anchor: bool) -> Exchange<TestRng, 1> {
    let (mut node, place) =
        (exchange_of(id, version(wire_version)), Estimate::new(Point2::origin(), 1.0));
    node.set_beacon(Some(if is_anchor {
        Beacon::anchor(place, 0.0)
    } else {
        Beacon::tag(place, 0.0, 1.0)
    }));
    node
}

/// The frames of one wire version that a node sends in these seconds.
fn frames(node: &mut Exchange<TestRng, 1>, seconds: Range<u64>, wire_version: u8) -> Vec<Vec<u8>> {
    let times = (seconds.start * 1000..seconds.end * 1000).step_by(100);
    let all = times.filter_map(|now_ms| sent(|buffer| node.poll_transmit(now_ms, buffer)));
    all.filter(|frame| frame[0] == wire_version).collect()
}

fn accepts(mut node: Exchange<TestRng, 1>, frame: &[u8]) -> bool {
    node.handle_frame(0, frame, -70).unwrap();
    assert_eq!(node.stats().turned_away, 0);
    node.stats().accepted == 1
}

#[test]
fn an_announcement_counts_only_from_another_node_and_for_one_round() {
    let announcements = frames(&mut node(1, 2, true), 0..4, 2);
    let (first, later) = (&announcements[0], &announcements[2]);
    assert!(!accepts(node(2, 2, false), first), "it was sent before the clock was known");
    let hearers = [node(2, 2, false), node(1, 2, false), node(2, 1, false)];
    assert_eq!(hearers.map(|hearer| accepts(hearer, later)), [true, false, false]);

    let mut tag = node(2, 2, false);
    let outcomes = [50, 149, 1149, 1150].map(|now_ms| tag.handle_frame(now_ms, later, -70));
    assert_eq!(outcomes, [Ok(()), Ok(()), Ok(()), Err(DecodeError::Stale)]);
}

#[test]
fn an_anchor_takes_a_tags_place_in_a_full_round() {
    for is_anchor in [false, true] {
        let mut tag = node(9, 2, false);
        for mut neighbour in [node(1, 2, false), node(2, 2, is_anchor)] {
            while tag.poll_event().is_some() {}
            tag.handle_frame(0, frames(&mut neighbour, 0..4, 2).last().unwrap(), -70).unwrap();
        }
        assert_eq!(tag.poll_event().is_some(), is_anchor);
    }
}

#[test]
fn an_ask_is_answered_only_by_those_whom_the_asker_would_not_hear_otherwise() {
    for (asker, expected) in [
        (1, [true, true, true, false, false, false]),
        (2, [true, true, false, false, false, false]),
    ] {
        let ask = &frames(&mut node(9, asker, false), 0..60, 1)[0];
        let hearers = [
            node(1, 1, true),
            node(1, 1, false),
            node(1, 2, true),
            node(1, 2, false),
            exchange_of(1, version(1)),
            node(9, 1, false),
        ];
        assert_eq!(hearers.map(|hearer| accepts(hearer, ask)), expected);
    }
}

#[test]
fn an_answer_from_an_old_anchor_keeps_a_new_tag_asking() {
    let [after_tag, after_anchor] = [false, true].map(|is_anchor| {
        let (mut tag, mut old, mut asks) = (node(9, 2, false), node(1, 1, is_anchor), 0);
        for now_ms in (0..60_000).step_by(100) {
            if let Some(frame) = sent(|buffer| tag.poll_transmit(now_ms, buffer)) {
                asks += u32::from(frame[0] == 1);
                _ = old.handle_frame(now_ms, &frame, -70);
            }
            if let Some(frame) = sent(|buffer| old.poll_transmit(now_ms, buffer)) {
                _ = tag.handle_frame(now_ms, &frame, -70);
            }
        }
        asks
    });
    assert!(after_anchor > 2 * after_tag, "{after_anchor} and {after_tag}");
}
