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
