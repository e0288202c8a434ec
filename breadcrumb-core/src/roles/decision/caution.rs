//! How far to raise the threshold where the usual margins are too thin.
//!
//! Behind thick walls a link is lost within a few steps, so a crumb that is asked for at the usual
//! level lands out of its spare's reach. The sign is steepness: how far links of middling strength
//! lie below their level of the last few seconds, on average while walking.

use linkest::Dbm;

use crate::deadline::after;

/// Nearer links fall fast in any building, and weaker ones are heard only when lucky.
const MIDDLING: core::ops::Range<Dbm> = Dbm::whole(-85)..Dbm::whole(-65);
/// Steepness is in thousandths of a dB. It starts as that of an ordinary building, with the weight
/// of the first number of probes, and comes to average over the second.
const ORDINARY: i32 = 6000;
const PROBES: [u8; 2] = [15, 150];
/// Below this, a spare that is seldom heard still carries a small team.
const ENCLOSED: i32 = 8400;
/// From here on, each step of steepness adds a dB.
const THICK: i32 = 9200;
const STEP: i32 = 150;
const MOST_DB: i32 = 8;
/// A crowd's readings need links that seldom ask for a retry, and it carries crumbs to spare.
const CROWD_DB: i32 = 6;
/// A teammate's word holds this long.
const TEAM_MS: u16 = 3000;
const TOLD_UNIT: i32 = 100;

#[derive(Clone, Debug)]
pub(crate) struct Caution {
    pub is_crowded: bool,
    steepness: i32,
    probes: u8,
    /// The steepest that a teammate told of. Whoever leads sees fewer links fall, and needs it most.
    team: u8,
    team_until_ms: u64,
}

impl Caution {
    pub const fn new() -> Self {
        Self {
            is_crowded: false,
            steepness: ORDINARY,
            probes: PROBES[0],
            team: 0,
            team_until_ms: 0,
        }
    }

    /// Takes each link's settled and present level, at a probe while walking.
    pub(super) fn note_links(&mut self, links: impl Iterator<Item = [Dbm; 2]>) {
        let (mut fallen, mut count) = (0u32, 0);
        for [settled, level] in links.filter(|[settled, _]| MIDDLING.contains(settled)) {
            fallen += 10 * (settled.hundredths() - level.hundredths()).max(0) as u32;
            count += 1;
        }
        if let Some(mean) = fallen.checked_div(count) {
            self.probes = (self.probes + 1).clamp(1, PROBES[1]);
            self.steepness += (mean as i32 - self.steepness) / i32::from(self.probes);
        }
    }

    /// What to tell teammates.
    pub fn told(&self) -> u8 {
        (self.steepness / TOLD_UNIT).min(u8::MAX.into()) as u8
    }

    pub fn note_teammate(&mut self, now_ms: u64, told: u8) {
        if told >= self.team || now_ms > self.team_until_ms {
            (self.team, self.team_until_ms) = (told, after(now_ms, TEAM_MS));
        }
    }

    fn steepest(&self, now_ms: u64) -> i32 {
        let team = if now_ms < self.team_until_ms { i32::from(self.team) * TOLD_UNIT } else { 0 };
        self.steepness.max(team)
    }

    pub(super) fn margin_db(&self, now_ms: u64) -> i8 {
        let least_db = if self.is_crowded { CROWD_DB } else { 0 };
        ((self.steepest(now_ms) - THICK) / STEP).max(least_db).min(MOST_DB) as i8
    }

    /// Whether a crumb that has no spare is worth another.
    pub(super) fn mends_spares(&self, now_ms: u64) -> bool {
        self.is_crowded || self.steepest(now_ms) >= ENCLOSED
    }
}
