//! When to drop a crumb.

mod caution;
mod link;

use linkest::{Dbm, Estimator, EstimatorKind, Neighbour, NeighbourTable};

use crate::config::{ConfigError, DropConfig};
use crate::deadline::after;
use crate::stack::nth_strongest;
use caution::Caution;
use link::Link;
pub use link::Peer;

/// The paper's estimators never notice a dead link, so a silent one is forgotten.
const FORGET_MS: u64 = 3000;
/// Time for every neighbour to answer before the first decision.
const WARM_UP_MS: u64 = 1000;
/// Links that wander less than this, in hundredths of a dB, belong to somebody standing still.
const STILL_BELOW: i32 = 190;
const SLOWING_BELOW: i32 = 250;
/// A spot this far above the threshold is good enough; a better one is only further back.
const GOOD_SPOT_DB: i8 = 8;
/// How much better than its estimate a link can be at one lucky spot.
const LUCKY_SPOT_DB: i8 = 6;
/// A spot is judged by the links heard this lately.
const SPOT_MS: u64 = 700;
/// A teammate heard this well is within a few metres, and counts as company for a while.
const TEAMMATE_DBM: i8 = -60;
const COMPANY_MS: u16 = 2000;
/// A link this far under the threshold is too poor for a crumb dropped here to join through.
const REJOIN_MARGIN_DB: i8 = -4;
/// A base station that falls silent from this level was switched off, and no crumb would help.
const SWITCHED_OFF_FROM: Dbm = Dbm::whole(-72);
/// How slowly a link's settled level and the wander follow.
const SETTLING_MS: i32 = 4096;
const WANDER_MS: u64 = 1024;

/// The drop decision alone, for at most `N` links. It works over any radio stack.
///
/// Send a probe at a steady rate, call [`handle_probe`](Self::handle_probe) for each and
/// [`handle_reply`](Self::handle_reply) for each answer, and drop when
/// [`needs_crumb`](Self::needs_crumb). After a drop, wait until the new crumb has answered.
/// If an answer says how well the probe was heard, pass the weaker of the two levels.
///
/// ```
/// use breadcrumb_core::{DropConfig, DropDecision, Peer};
///
/// let mut decision = DropDecision::<8>::new(DropConfig::default())?;
/// let mut dropped_at_m = None;
/// for probe in 0..200 {
///     let (now_ms, distance_m) = (probe * 200, 1.0 + probe as f32 * 0.28);
///     decision.handle_probe(now_ms);
///     decision.handle_reply(now_ms + 10, 1, Peer::Base, (-40.0 - 30.0 * distance_m.log10()) as i8);
///     if decision.needs_crumb(now_ms + 10) {
///         dropped_at_m = Some(distance_m);
///         break;
///     }
/// }
/// assert!(dropped_at_m.is_some_and(|metres| (10.0..30.0).contains(&metres)));
/// # Ok::<(), breadcrumb_core::ConfigError>(())
/// ```
#[derive(Clone, Debug)]
#[repr(C)] // As released, and so part of the API.
pub struct DropDecision<const N: usize = 12> {
    config: DropConfig,
    /// How far the links stray from their settled levels, in hundredths of a dB.
    wander: i32,
    pub(crate) caution: Caution,
    first_reply_ms: Option<u64>,
    last_probe_ms: u64,
    company_until_ms: u64,
    links: NeighbourTable<u16, Link, N>,
}

impl<const N: usize> DropDecision<N> {
    /// `N` must exceed the redundancy degree.
    #[inline(always)] // Built in place, as a wearer is.
    pub fn new(config: DropConfig) -> Result<Self, ConfigError> {
        if usize::from(config.redundancy) >= N {
            return Err(ConfigError::Redundancy);
        }
        Ok(Self {
            config,
            links: NeighbourTable::new(),
            first_reply_ms: None,
            last_probe_ms: 0,
            company_until_ms: 0,
            wander: 2 * STILL_BELOW,
            caution: Caution::new(),
        })
    }

    /// Notes that a probe is being sent, and that whoever ignored the last one missed it.
    pub fn handle_probe(&mut self, now_ms: u64) {
        let interval_ms = now_ms.saturating_sub(self.last_probe_ms).min(FORGET_MS);
        self.last_probe_ms = now_ms;
        self.links.retain(|link| {
            link.silence_ms(now_ms) < FORGET_MS.max(3 * u64::from(link.state.interval_ms))
        });
        let (mut strayed, mut heard) = (0, 0);
        for link in self.links.iter_mut() {
            let (silence_ms, level) = (link.silence_ms(now_ms), link.level());
            let link = &mut link.state;
            let pace_ms = interval_ms.max(link.interval_ms.into());
            if silence_ms <= interval_ms + interval_ms / 2 {
                let offset = i32::from(level.hundredths() - link.settled);
                link.settled += (offset * interval_ms as i32 / SETTLING_MS) as i16;
                (strayed, heard) = (strayed + offset.unsigned_abs(), heard + 1);
            } else if silence_ms > pace_ms / 2 + pace_ms * (u64::from(link.missed) + 1) {
                link.missed = link.missed.saturating_add(1);
                link.estimator.miss(now_ms);
            }
        }
        if let Some(mean) = strayed.checked_div(heard) {
            let share = interval_ms.min(WANDER_MS) as i32;
            self.wander += (mean as i32 - self.wander) * share / WANDER_MS as i32;
        }
        if self.wander >= STILL_BELOW {
            let heard = self.links.iter().filter(|link| link.silence_ms(now_ms) < SPOT_MS);
            self.caution.note_links(
                heard.map(|link| [Dbm::from_hundredths(link.state.settled), link.level()]),
            );
        }
        if self.is_recommended() {
            self.find_carried(interval_ms as u16);
            if self.links.iter().all(|link| link.state.is_carried()) {
                self.first_reply_ms = None;
            }
        }
    }

    fn caution_db(&self) -> i8 {
        if self.is_recommended() { self.caution.margin_db(self.last_probe_ms) } else { 0 }
    }

    /// The paper's estimators get the paper's rule and nothing more.
    fn is_recommended(&self) -> bool {
        self.config.estimator == EstimatorKind::Trend
    }

    /// A live crumb on our own belt answers every probe, and is no link.
    fn find_carried(&mut self, elapsed_ms: u16) {
        let apart = self.links.iter().filter(|link| !link.state.is_touching(link.level()));
        let others = apart.map(Neighbour::level).max();
        for link in self.links.iter_mut() {
            let level = link.level();
            link.state.note_company(elapsed_ms, level, others);
        }
    }

    /// Takes an answer to a probe. Of more than `N` neighbours, the strongest are kept.
    pub fn handle_reply(&mut self, now_ms: u64, from: u16, peer: Peer, rssi_dbm: i8) {
        let (reading, kind) = (Dbm::whole(rssi_dbm), self.config.estimator);
        let new_link = || Link::new(kind, peer, reading);
        if let Some(link) = self.links.observe(now_ms, from, reading, new_link) {
            link.state.count_unanswered();
            (link.state.peer, link.state.missed) = (peer, 0);
            // The estimator counts an impossible reading itself.
            let _ = link.state.estimator.observe(now_ms, reading);
            self.first_reply_ms.get_or_insert(now_ms);
        }
    }

    /// Takes what a beacon says of its sender, after [`handle_reply`](Self::handle_reply).
    pub(crate) fn handle_beacon(&mut self, from: u16, interval_ms: u16, is_fragile: bool) {
        // Alone, a wearer is already past the place where a crumb would help.
        let is_mendable = is_fragile
            && self.is_recommended()
            && self.has_company()
            && self.caution.mends_spares(self.last_probe_ms);
        if let Some(Neighbour { state: link, .. }) = self.links.get_mut(from) {
            link.interval_ms = interval_ms;
            link.fragile_beacons =
                if is_mendable { link.fragile_beacons.saturating_add(1) } else { 0 };
        }
    }

    /// Whether the wearer stands still, or has not taken a step for some seconds.
    pub(crate) fn is_slowing(&self) -> bool {
        self.wander < SLOWING_BELOW
    }

    fn has_company(&self) -> bool {
        self.last_probe_ms < self.company_until_ms
    }

    /// Takes the levels of a data frame there and of its answer here, or `None` if no answer came.
    pub(crate) fn handle_answer(&mut self, from: u16, levels_dbm: Option<[i8; 2]>) {
        let is_recommended = self.is_recommended();
        if let Some(link) = self.links.get_mut(from).filter(|_| is_recommended) {
            link.state.note_answer(levels_dbm);
        }
    }

    /// The crumb or base station that is heard best.
    pub(crate) fn nearest(&self, now_ms: u64) -> Option<u16> {
        let heard = self.links.iter().filter(|link| !link.state.is_carried());
        heard.max_by_key(|link| link.state.estimate(now_ms)).map(Neighbour::id)
    }

    /// Notes any frame from another responder.
    pub fn handle_teammate(&mut self, now_ms: u64, rssi_dbm: i8) {
        if rssi_dbm > TEAMMATE_DBM {
            self.company_until_ms = after(now_ms, COMPANY_MS);
        }
    }

    /// Takes the level at which the crumb just dropped hears its (n + 1)th best neighbour.
    pub fn handle_height_report(&mut self, rssi_dbm: i8) {
        // The solver counts an impossible report itself.
        let _ = self.config.height.report(rssi_dbm.into());
    }

    /// The level at the belt below which a link is weak.
    pub fn threshold(&self) -> Dbm {
        let margin_db = if self.wander < STILL_BELOW {
            self.config.still_margin_db
        } else if self.has_company() {
            self.config.team_margin_db
        } else {
            0
        };
        self.config.height.threshold().plus_db(self.caution_db() - (margin_db.min(127) as i8))
    }

    /// The estimate of the link that `stronger` others exceed: 0 for the best, n for the one that decides.
    pub fn link(&self, now_ms: u64, stronger: u8) -> Option<Dbm> {
        let rejoin = self.threshold().plus_db(REJOIN_MARGIN_DB);
        // Crumbs are alike, so what one hears of us tells of the others.
        let crumbs = self.links.iter().filter(|link| link.state.peer != Peer::Base);
        let crumbs_shortfall = crumbs.filter_map(|link| link.state.shortfall()).min().unwrap_or(0);
        let (mut levels, mut base, mut can_rejoin) = ([None; N], None, false);
        for (level, link) in levels.iter_mut().zip(self.links.iter()) {
            *level = self.level(now_ms, link, crumbs_shortfall);
            can_rejoin |= link.state.peer != Peer::StrandedCrumb && *level >= Some(rejoin);
            if link.state.peer == Peer::Base && self.config.trust_base {
                base = base.max(*level);
            }
        }
        for (level, link) in levels.iter_mut().zip(self.links.iter()) {
            level.take_if(|_| can_rejoin && link.state.peer == Peer::StrandedCrumb);
        }
        // A crumb with no spare does not count where a new one could give it one.
        let mut sound = levels;
        for (level, link) in sound.iter_mut().zip(self.links.iter()) {
            level.take_if(|_| link.state.is_fragile());
        }
        if nth_strongest(&sound, 1)
            >= Some(self.config.height.threshold().plus_db(REJOIN_MARGIN_DB))
        {
            levels = sound;
        }
        nth_strongest(&levels, stronger).max(base)
    }

    fn level(
        &self,
        now_ms: u64,
        link: &Neighbour<u16, Link>,
        crumbs_shortfall: i16,
    ) -> Option<Dbm> {
        let is_base = link.state.peer == Peer::Base;
        let is_switched_off = self.is_recommended()
            && is_base
            && link.state.missed > 1
            && link.level() >= SWITCHED_OFF_FROM;
        let heard = if is_switched_off { link.level() } else { link.state.estimate(now_ms)? };
        Some(link.state.weaker_way(heard, if is_base { 0 } else { crumbs_shortfall }))
    }

    /// How poor a place this is for a crumb, for [`coord_uf::Coordinator::set_handicap_db`].
    pub fn handicap_db(&self, now_ms: u64) -> u8 {
        // A crumb inherits the shadow of the very spot, so the last few readings count here.
        let mut recent = [None; N];
        for (level, link) in recent.iter_mut().zip(self.links.iter()) {
            let is_recent = link.silence_ms(now_ms) < SPOT_MS.max(link.state.interval_ms.into());
            *level = (is_recent && !link.state.is_carried() && !link.state.is_fragile())
                .then_some(link.level());
        }
        let estimate =
            self.link(now_ms, self.config.redundancy).map(|level| level.plus_db(LUCKY_SPOT_DB));
        let level =
            nth_strongest(&recent, self.config.redundancy).min(estimate).unwrap_or(Dbm::WEAKEST);
        let shortfall_db = self
            .config
            .height
            .threshold()
            .plus_db(GOOD_SPOT_DB + self.caution_db())
            .rounded()
            .saturating_sub(level.rounded());
        (shortfall_db.max(0) as u8).saturating_mul(self.config.spot_weight)
    }

    /// Whether a crumb should be dropped here. Never before anything has answered, nor with the
    /// recommended estimator once nothing does, as it would find nothing to join.
    pub fn needs_crumb(&self, now_ms: u64) -> bool {
        let is_below = |stronger, margin_db: u8| {
            self.link(now_ms, stronger)
                .is_none_or(|level| level < self.threshold().plus_db(margin_db.min(127) as i8))
        };
        self.first_reply_ms.is_some_and(|first_ms| now_ms.saturating_sub(first_ms) >= WARM_UP_MS)
            && (is_below(self.config.redundancy, 0) || is_below(0, self.config.best_link_margin_db))
    }
}
