//! A contact of version 2 in which the input drops, alters and injects records.

#![no_main]

use dtn_sync::session::{Channel, Config, Session, Side};
use dtn_sync::*;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use std::sync::LazyLock;

const UNIX_MS: u64 = 1_800_000_000_000;

fn identity(node: usize) -> Identity {
    Identity::new(Role::Phone, NodeKey::from_bytes([node as u8; 32]))
}

/// More urgent messages than a greeting names. Each one's content is its length's low byte.
static STORES: LazyLock<[MemoryStore; 2]> = LazyLock::new(|| {
    [0, 1].map(|node| {
        let (mut store, place) =
            (MemoryStore::new(60_000, UNIX_MS), Location::new(0.0, 0.0).unwrap());
        for number in 0..24 {
            let kind = Label::new(if number % 6 == 0 { "food" } else { "sos" }).unwrap();
            let (about, len) = (Metadata::new(kind, place, Some(UNIX_MS)), number * 111);
            store.add(&identity(node), about, &vec![len as u8; len]).unwrap();
        }
        store
    })
});

libfuzzer_sys::fuzz_target!(|steps: Vec<(u8, u8, &[u8])>| {
    let (mut stores, mut rng) = (STORES.clone(), Xoshiro256PlusPlus::seed_from_u64(1));
    let mut channels = [(0, Side::Initiator), (1, Side::Responder)].map(|(node, side)| {
        Channel::new(Session::new(identity(node), side, Config::default(), &mut rng).unwrap())
    });
    let (mut buffer, mut now_ms) = ([0; Channel::MAX_RECORD_LEN], 0);
    'contact: for (action, count, bytes) in steps.into_iter().take(64) {
        now_ms += u64::from(count) * 100;
        for turn in 0..=usize::from(count % 16) {
            let from = (turn + usize::from(action)) % 2;
            let len = channels[from].poll_transmit(now_ms, &mut buffer, &mut stores[from]).unwrap();
            let framed = [&(bytes.len() as u16).to_be_bytes(), bytes].concat();
            let record = match (action / 2 % 4, turn, len) {
                (1, 0, _) => &framed[..],
                (2, 0, _) | (_, _, None) => continue,
                (3, 0, Some(len)) => {
                    buffer[..len].iter_mut().zip(bytes).for_each(|(byte, flip)| *byte ^= flip);
                    &buffer[..len]
                }
                (_, _, Some(len)) => &buffer[..len],
            };
            if channels[1 - from].handle_record(now_ms, record, &mut stores[1 - from]).is_err() {
                break 'contact;
            }
        }
    }
    for (channel, store) in channels.iter_mut().zip(&mut stores) {
        let (Ok(()), mut entries) = (channel.close(store), Vec::new());
        let Ok(_) = store.scan(0, &mut |entry| entries.push(*entry));
        for entry in entries {
            let expected = vec![entry.size_bytes as u8; entry.bytes_held() as usize];
            assert_eq!(store.content(entry.id), Some(expected));
        }
    }
});
