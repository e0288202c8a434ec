//! Parents through which no traffic passed, and whose beacons are kept from the node.

use std::collections::HashMap;

/// The fault may have been elsewhere, so a suspect is not passed over for ever.
const SUSPECTED_MS: u64 = 1_800_000;
/// A suspect is better than no way at all.
const GRACE_MS: u64 = 5000;

pub struct Suspects {
    /// How long the node gets to find another way.
    search_ms: u64,
    since_ms: HashMap<u16, u64>,
    /// When traffic last passed, which was then by another way.
    passing_ms: Option<u64>,
}

impl Suspects {
    pub fn new(search_ms: u64) -> Self {
        Self { search_ms, since_ms: HashMap::new(), passing_ms: None }
    }

    pub fn add(&mut self, parent: u16, now_ms: u64) {
        self.since_ms.insert(parent, now_ms);
    }

    pub fn traffic_passes(&mut self, parent: u16, now_ms: u64) {
        self.since_ms.remove(&parent);
        self.passing_ms = Some(now_ms);
    }

    /// Its beacons still say that it is the best way, so the node would go back to it if it heard them.
    pub fn is_avoided(&self, id: u16, now_ms: u64) -> bool {
        let has_other_way = self.passing_ms.is_some_and(|then_ms| now_ms - then_ms < GRACE_MS);
        let for_ms = if has_other_way { self.search_ms.max(SUSPECTED_MS) } else { self.search_ms };
        self.since_ms.get(&id).is_some_and(|since_ms| now_ms - since_ms < for_ms)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suspect_is_avoided_while_another_way_is_sought_or_works() {
        let mut suspects = Suspects::new(90_000);
        suspects.add(2, 0);
        assert!(suspects.is_avoided(2, 89_999) && !suspects.is_avoided(1, 89_999));
        assert!(!suspects.is_avoided(2, 90_000), "no other way was found");
        suspects.traffic_passes(1, 100_000);
        assert!(suspects.is_avoided(2, 104_999));
        assert!(!suspects.is_avoided(2, 105_000), "the other way has failed");
        suspects.traffic_passes(1, 1_799_999);
        assert!(suspects.is_avoided(2, 1_799_999) && !suspects.is_avoided(2, 1_800_000));
    }

    #[test]
    fn traffic_through_a_suspect_clears_it() {
        let mut suspects = Suspects::new(90_000);
        suspects.add(2, 0);
        suspects.traffic_passes(2, 100_000);
        assert!(!suspects.is_avoided(2, 100_000));
    }
}
