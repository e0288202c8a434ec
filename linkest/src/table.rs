use heapless::Vec;

use crate::dbm::Dbm;

/// Fading alone must not make two neighbours take turns at the last place.
const EVICTION_MARGIN_DB: i8 = 4;
/// A silent neighbour's claim to its place weakens by about 2 dB a second.
const SILENCE_PER_DB_MS: u64 = 512;

/// An entry of a [`NeighbourTable`].
#[derive(Clone, Debug)]
pub struct Neighbour<K, V> {
    id: K,
    last_heard_ms: u64,
    level: Dbm,
    /// Whatever the table's owner keeps for this neighbour, such as an estimator.
    pub state: V,
}

impl<K: Copy, V> Neighbour<K, V> {
    /// The neighbour's address.
    pub fn id(&self) -> K {
        self.id
    }

    /// How long ago it was last heard.
    pub fn silence_ms(&self, now_ms: u64) -> u64 {
        now_ms.saturating_sub(self.last_heard_ms)
    }

    /// Its signal strength, averaged over the last few frames.
    pub fn level(&self) -> Dbm {
        self.level
    }

    fn claim(&self, now_ms: u64) -> Dbm {
        let decay_db = self.silence_ms(now_ms) / SILENCE_PER_DB_MS;
        self.level.plus_db(-(decay_db.min(127) as i8))
    }
}

/// State for at most `N` neighbours.
///
/// When it is full, a newcomer replaces the weakest entry if it is at least 4 dB stronger, where
/// an entry weakens by 2 dB for each second of silence. Otherwise the newcomer is refused.
/// Both are counted.
#[derive(Clone, Debug)]
#[repr(C)] // As released, and so part of the API.
pub struct NeighbourTable<K, V, const N: usize> {
    evicted: u32,
    refused: u32,
    entries: Vec<Neighbour<K, V>, N>,
}

impl<K: Copy + PartialEq, V, const N: usize> NeighbourTable<K, V, N> {
    /// An empty table.
    pub const fn new() -> Self {
        Self { entries: Vec::new(), evicted: 0, refused: 0 }
    }

    /// Notes a frame from `id` and returns its entry, made with `new_state` if it had none.
    ///
    /// Returns `None` if the table has no place for it, or for a newcomer with an impossible reading.
    pub fn observe(
        &mut self,
        now_ms: u64,
        id: K,
        reading: Dbm,
        new_state: impl FnOnce() -> V,
    ) -> Option<&mut Neighbour<K, V>> {
        let index = match self.entries.iter().position(|entry| entry.id == id) {
            Some(index) => index,
            None if reading.is_possible() && self.make_room(now_ms, reading) => {
                let entry =
                    Neighbour { id, last_heard_ms: now_ms, level: reading, state: new_state() };
                self.entries.push(entry).ok()?;
                self.entries.len() - 1
            }
            None => {
                self.refused = self.refused.saturating_add(1);
                return None;
            }
        };
        let entry = self.entries.get_mut(index)?;
        entry.last_heard_ms = entry.last_heard_ms.max(now_ms);
        if reading.is_possible() {
            let sum = 3 * entry.level.wide() + reading.wide();
            entry.level = Dbm::nearest_possible((sum + 2).div_euclid(4));
        }
        Some(entry)
    }

    fn make_room(&mut self, now_ms: u64, reading: Dbm) -> bool {
        if !self.entries.is_full() {
            return true;
        }
        let (mut weakest, mut weakest_claim) = (0, Dbm::from_hundredths(i16::MAX));
        for (index, entry) in self.entries.iter().enumerate() {
            let claim = entry.claim(now_ms);
            if claim < weakest_claim {
                (weakest, weakest_claim) = (index, claim);
            }
        }
        let gives_way = weakest_claim.plus_db(EVICTION_MARGIN_DB) <= reading;
        if gives_way {
            self.remove(weakest);
            self.evicted = self.evicted.saturating_add(1);
        }
        gives_way
    }

    /// As `swap_remove`, which would link 1.3 KB of `memmove` on a Cortex-M0.
    fn remove(&mut self, index: usize) {
        if let Some([gap, .., last]) = self.entries.get_mut(index..) {
            core::mem::swap(gap, last);
        }
        self.entries.pop();
    }

    /// The entry for `id`.
    pub fn get(&self, id: K) -> Option<&Neighbour<K, V>> {
        self.entries.iter().find(|entry| entry.id == id)
    }

    /// The entry for `id`.
    pub fn get_mut(&mut self, id: K) -> Option<&mut Neighbour<K, V>> {
        self.entries.iter_mut().find(|entry| entry.id == id)
    }

    /// Every entry, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Neighbour<K, V>> + Clone {
        self.entries.iter()
    }

    /// Every entry, in no particular order.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Neighbour<K, V>> {
        self.entries.iter_mut()
    }

    /// Forgets the neighbours that `keep` turns down, such as those silent for too long.
    pub fn retain(&mut self, mut keep: impl FnMut(&Neighbour<K, V>) -> bool) {
        while let Some(index) = self.entries.iter().position(|entry| !keep(entry)) {
            self.remove(index);
        }
    }

    /// How many entries gave way to a stronger newcomer.
    pub fn evicted(&self) -> u32 {
        self.evicted
    }

    /// How many frames from newcomers found no place.
    pub fn refused(&self) -> u32 {
        self.refused
    }
}

impl<K: Copy + PartialEq, V, const N: usize> Default for NeighbourTable<K, V, N> {
    fn default() -> Self {
        Self::new()
    }
}
