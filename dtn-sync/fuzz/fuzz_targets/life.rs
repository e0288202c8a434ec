//! Updates, lists of urgent types and shapes with any name and content, read into a map.

#![no_main]

use dtn_sync::map::CrisisMap;
use dtn_sync::*;

const UNIX_MS: u64 = 1_800_000_000_000;

libfuzzer_sys::fuzz_target!(|messages: Vec<(u8, &str, &[u8])>| {
    let nodes = [1, 2].map(|seed| Identity::new(Role::Phone, NodeKey::from_bytes([seed; 32])));
    let place = Location::new(0.0, 0.0).unwrap();
    let about = Metadata::new(Label::new("trapped").unwrap(), place, Some(UNIX_MS));
    let mut store = MemoryStore::new(u64::MAX, UNIX_MS);
    let report = store.add(&nodes[0], about.clone(), b"two").unwrap();
    let mut author_spoke = false;
    for (choice, tail, content) in messages.into_iter().take(8) {
        let (mut about, signer) = (about.clone(), usize::from(choice >> 7));
        match ["attach", "amend", "resolve", "reopen", "retract"].get(usize::from(choice % 8)) {
            Some(verb) => about.set_name(&format!("{verb}/{report}/{tail}")),
            None if choice % 8 == 5 => about.set_name(&format!("urgent/{tail}")),
            None => about.body = Body::Shape,
        }
        author_spoke |= signer == 0;
        store.add(&nodes[signer], about, content).unwrap();
    }
    let Ok(map) = CrisisMap::read(&mut store, |bytes| String::from_utf8(bytes.into()).ok());
    let mut all = map.reports().iter().chain(map.resolved());
    let is_unaltered =
        all.any(|held| held.entry.id == report && held.text.as_deref() == Some("two"));
    assert!(author_spoke || is_unaltered, "only its author can amend or retract a report");
    assert!(map.to_geojson().ends_with("]}") && map.to_html(&mut store).is_ok());
});
