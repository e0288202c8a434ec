//! Urgent first on slow, late and cut lines. All times are on a virtual clock.

use dtn_sync::*;
use rand::{Rng, RngExt};

use crate::line::*;
use crate::support::*;

fn is_whole(node: &mut Node, id: MessageId) -> bool {
    node.progress(id) == Progress::Complete
}

fn held_bytes(node: &mut Node, id: MessageId) -> u64 {
    node.store.entry(id).unwrap().map_or(0, |entry| entry.bytes_held().into())
}

#[test]
fn an_sos_overtakes_photos_that_flow_both_ways_and_they_still_fill_the_line() {
    for (bytes_per_s, delay_ms, limit_ms) in [(8000, 0, 1500), (1200, 0, 5000), (8000, 300, 3000)] {
        let [mut a, mut b, mut far] = [1, 2, 3].map(Node::new);
        let photo = a.add(about("damage"), &noise(3_000_000, 1));
        b.add(about("damage"), &noise(3_000_000, 2));
        let mut line = Line::new(&a, &b, bytes_per_s, delay_ms);
        for round in 0..6u8 {
            line.run(&mut a, &mut b, 19_130, |_, _| false);
            // One that has come from afar must be offered first.
            let call = if round % 2 == 0 { &mut a } else { &mut far }.add(about("sos"), &[round]);
            meet_briefly(&mut far, &mut a, 1500 * usize::from(round % 2));
            let took_ms = line.run(&mut a, &mut b, 60_000, |_, b| is_whole(b, call));
            assert!(took_ms <= limit_ms, "{took_ms} ms at {bytes_per_s} B/s in round {round}");
        }
        let share = held_bytes(&mut b, photo) * 100_000 / (bytes_per_s * line.now_ms);
        assert!(share >= 70, "{share}% of {bytes_per_s} B/s");
    }
}

#[test]
fn the_window_follows_a_line_that_slows_down() {
    let [mut a, mut b] = [1, 2].map(Node::new);
    a.add(about("damage"), &noise(3_000_000, 1));
    let mut line = Line::new(&a, &b, 100_000, 10);
    line.run(&mut a, &mut b, 10_000, |_, _| false);
    line.bytes_per_s = 8000;
    line.run(&mut a, &mut b, 12_000, |_, _| false);
    let call = a.add(about("sos"), b"help");
    assert!(line.run(&mut a, &mut b, 60_000, |_, b| is_whole(b, call)) <= 1500);
}

#[test]
fn a_waiting_sos_takes_a_round_trip_and_a_half_however_much_else_is_held() {
    for (shared, waits_at_initiator) in [(0, true), (0, false), (200, true), (200, false)] {
        let [mut a, mut b, mut far] = [1, 2, 3].map(Node::new);
        (0..shared).for_each(|seed| _ = a.add(about("trapped"), &noise(20, seed)));
        meet(&mut a, &mut b);
        let old = with(about("sos"), |metadata| metadata.created_ms = Some(NOW_MS - 9 * HOUR_MS));
        let call = far.add(old, b"help");
        meet(&mut far, if waits_at_initiator { &mut a } else { &mut b });
        for seed in 0..100 {
            a.add(about("food"), &noise(2000, seed));
            b.add(about("food"), &noise(2000, seed));
        }
        let mut line = Line::new(&a, &b, 100_000, 5000);
        let took_ms =
            line.run(&mut a, &mut b, 90_000, |a, b| is_whole(a, call) && is_whole(b, call));
        assert!(took_ms < 15_500, "{took_ms} ms with {shared} shared");
        line.settle(&mut a, &mut b);
        assert!(a.holdings() == b.holdings() && line.channels[0].silence_ms() > 30_000);
    }
}

#[test]
fn every_contact_of_six_seconds_at_300_bytes_a_second_makes_progress() {
    // The link's handshake takes the rest.
    const CUT_MS: u64 = 5600;
    let [mut phone, mut shelter] = [1, 2].map(Node::new);
    let texts: Vec<_> = (0..30).map(|seed| phone.add(about("sos"), &noise(110, seed))).collect();
    let mut whole = 0;
    while whole < texts.len() {
        sync_briefly(&mut phone, &mut shelter, 300, CUT_MS);
        let now_whole = texts.iter().filter(|&&id| is_whole(&mut shelter, id)).count();
        assert!(std::mem::replace(&mut whole, now_whole) < now_whole);
    }
    // One chunk of it takes nearly a minute.
    let photo = phone.add(about("damage"), &noise(1_000_000, 1));
    for _ in 0..70 {
        sync_briefly(&mut phone, &mut shelter, 300, CUT_MS);
    }
    assert!(held_bytes(&mut shelter, photo) >= 16_384);
    sync(&mut phone, &mut shelter);
    assert_eq!(shelter.store.content(photo), Some(noise(1_000_000, 1)));
}

#[test]
fn a_wrong_scrap_from_an_earlier_contact_is_dropped_and_blames_nobody() {
    let [mut phone, mut shelter] = [1, 2].map(Node::new);
    let photo = phone.add(about("damage"), &noise(1_000_000, 1));
    sync_briefly(&mut phone, &mut shelter, 1000, 3000);
    shelter.store.keep_scrap(photo, 0, &[7; 900]).unwrap();
    let [_, received] = sync(&mut phone, &mut shelter);
    assert_eq!((received.refused_forged, received.partial), (0, 1));
    assert!(sync(&mut phone, &mut shelter)[1].is_faultless());
    assert_eq!(shelter.store.content(photo), Some(noise(1_000_000, 1)));
}

#[test]
fn any_history_of_cut_lines_converges() {
    for seed in 0..10 {
        let (mut random, mut contents) = (rng(seed), Vec::new());
        let mut nodes = [1, 2, 3].map(Node::new);
        for number in 0..45 {
            let [from, to] = [(); 2].map(|()| random.random_range(0..3u32) as usize);
            let content = noise([0, 40, 1024, 9000, 70_000][number % 5], random.next_u64());
            let mut metadata = about(["sos", "food"][number % 2]);
            metadata.set_name(&number.to_string());
            if number % 3 == 0 {
                metadata.destination = Destination::Node(nodes[to].identity.id());
            }
            contents.push((nodes[from].add(metadata, &content), to, content));
            if let Ok([a, b]) = nodes.get_disjoint_mut([from, to]) {
                sync_briefly(a, b, 4000, random.random_range(0..3000));
            }
        }
        for pair in [[0, 1], [1, 2]].repeat(3) {
            let [a, b] = nodes.get_disjoint_mut(pair).unwrap();
            let [stats, _] = sync(a, b);
            assert_eq!(a.holdings(), b.holdings(), "seed {seed}");
            assert_eq!(stats.refused_forged + stats.peer_declined, 0, "seed {seed}");
        }
        for (id, to, content) in contents {
            assert_eq!(nodes[to].store.content(id), Some(content), "seed {seed}");
        }
    }
}

#[test]
fn a_hundred_calls_over_a_late_line_are_not_reconciled_after_they_have_crossed() {
    for (at_initiator, limit_ms) in [(true, 21_000), (false, 29_000)] {
        let [mut a, mut b] = [1, 2].map(Node::new);
        let author = if at_initiator { &mut a } else { &mut b };
        (0..100).for_each(|seed| _ = author.add(about("sos"), &noise(110, seed)));
        let mut line = Line::new(&a, &b, 1_000_000, 2000);
        line.settle(&mut a, &mut b);
        assert!(line.now_ms < limit_ms, "{} ms", line.now_ms);
        assert_eq!((a.holdings().len(), a.holdings()), (100, b.holdings()));
    }
}
