//! What a node remembers of those it hears, and of how much their signals fade.

use heapless::Vec;

use crate::beacon::NO_OFFER;

/// Levels are in hundredths of a dB.
pub(super) const DB: i32 = 100;
/// A link is solid once this many more of its beacons have arrived than were lost.
const SOLID_SCORE: i8 = 4;
/// How many readings a level is the mean of. A responder's links change as it walks.
const STILL_READINGS: u8 = 16;
const WALKING_READINGS: u8 = 4;
const FADING_READINGS: u8 = 64;
/// The margin that a new link needs, in tenths of the fading.
const RELAY_MARGIN_TENTHS: i32 = 10;
const RESPONDER_MARGIN_TENTHS: i32 = 16;

/// The mean of the first `most` values, and from then on a moving one.
#[derive(Clone, Copy, Debug, Default)]
struct Mean {
    value: i16,
    count: u8,
}

impl Mean {
    fn add(&mut self, value: i32, most: u8) {
        self.count = self.count.saturating_add(1).min(most);
        let step = (value - i32::from(self.value)).checked_div(self.count.into()).unwrap_or(0);
        self.value = self.value.saturating_add(step as i16);
    }
}

/// Times are the low 32 bits of the local clock; entries are dropped long before those wrap.
#[derive(Clone, Debug)]
pub(super) struct Neighbour {
    level: Mean,
    last_dbm: i8,
    pub heard_ms: u32,
    sequence: u8,
    /// Beacons heard less beacons missed, within limits.
    score: i8,
    /// The network time in its newest beacon.
    pub clock_ms: u32,
    /// Its own cost to a base in this election, and ours through it.
    pub cost: u32,
    pub offer: u32,
    pub id: u16,
    /// It depends on us, or asks to.
    pub is_child: bool,
    /// It forwards and has a way to a base.
    pub is_connected: bool,
    /// It left our claim unanswered in this election.
    pub is_deaf: bool,
}

/// One beacon's arrival.
pub(super) struct Reading {
    pub now_ms: u32,
    pub rssi_dbm: i8,
    pub sequence: u8,
    /// How long the radio has been on. What was sent before that was not lost.
    pub listened_ms: u64,
    /// If either end is a responder: after this much silence, the old level says nothing.
    pub walking_memory_ms: Option<u32>,
}

impl Neighbour {
    /// One that may find no room in the table, and so never earn a score, starts as `trusted`.
    pub fn new(id: u16, trusted: bool) -> Self {
        Self {
            level: Mean::default(),
            last_dbm: 0,
            heard_ms: 0,
            sequence: 0,
            score: if trusted { SOLID_SCORE } else { 0 },
            clock_ms: 0,
            cost: NO_OFFER,
            offer: NO_OFFER,
            id,
            is_child: false,
            is_connected: false,
            is_deaf: false,
        }
    }

    pub fn level(&self) -> i32 {
        self.level.value.into()
    }

    pub fn is_solid(&self) -> bool {
        self.score >= SOLID_SCORE
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Neighbours<const N: usize> {
    pub entries: Vec<Neighbour, N>,
    /// The mean step from one reading of a link to its next.
    fading: Mean,
}

impl<const N: usize> Neighbours<N> {
    pub fn get(&self, id: u16) -> Option<&Neighbour> {
        self.entries.iter().find(|neighbour| neighbour.id == id)
    }

    pub fn get_mut(&mut self, id: u16) -> Option<&mut Neighbour> {
        self.entries.iter_mut().find(|neighbour| neighbour.id == id)
    }

    pub fn fading(&self) -> i32 {
        self.fading.value.into()
    }

    /// How far above the threshold a new link should be. One that is little known needs more, since
    /// a weak link is heard only at its luckiest.
    pub fn fade_margin(&self, link: &Neighbour, for_responder: bool) -> i32 {
        let tenths = if for_responder { RESPONDER_MARGIN_TENTHS } else { RELAY_MARGIN_TENTHS };
        self.fading() * tenths / 10
            + self.fading().checked_div(link.level.count.into()).unwrap_or(0)
    }

    /// Updates a neighbour that is out of the table for the moment.
    pub fn observe(&mut self, link: &mut Neighbour, reading: &Reading) {
        let silence_ms = reading.now_ms.wrapping_sub(link.heard_ms);
        if reading.walking_memory_ms.is_some_and(|memory_ms| silence_ms > memory_ms) {
            link.level = Mean::default();
        }
        let mut missed = 0;
        if link.level.count > 0 && u64::from(silence_ms) <= reading.listened_ms {
            missed = reading.sequence.wrapping_sub(link.sequence).wrapping_sub(1).min(7) as i8;
            let step = (i32::from(reading.rssi_dbm) - i32::from(link.last_dbm)).abs();
            self.fading.add(step * DB, FADING_READINGS);
        }
        link.score = (link.score + 1 - missed).clamp(-SOLID_SCORE, 2 * SOLID_SCORE);
        let most =
            if reading.walking_memory_ms.is_some() { WALKING_READINGS } else { STILL_READINGS };
        link.level.add(i32::from(reading.rssi_dbm) * DB, most);
        (link.heard_ms, link.sequence, link.last_dbm) =
            (reading.now_ms, reading.sequence, reading.rssi_dbm);
    }

    /// Stores a newcomer, in a full table in place of the least useful entry that is not in `keep`.
    /// Returns whether there was room for everybody, and whether the newcomer is in.
    pub fn admit(&mut self, newcomer: Neighbour, keep: [u16; 3]) -> (bool, bool) {
        let Err(newcomer) = self.entries.push(newcomer) else { return (true, true) };
        let uselessness = |entry: &Neighbour| (entry.offer, !entry.is_connected);
        let wanted = newcomer.is_child || keep.contains(&newcomer.id);
        let victim = (self.entries.iter_mut())
            .filter(|entry| !entry.is_child && !keep.contains(&entry.id))
            .max_by_key(|entry| uselessness(entry))
            .filter(|entry| wanted || uselessness(entry) > uselessness(&newcomer));
        (false, victim.map(|victim| *victim = newcomer).is_some())
    }
}
