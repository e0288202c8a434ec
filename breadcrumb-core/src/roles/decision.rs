//! When to drop a crumb.

use linkest::{AnyEstimator, Dbm, Estimator, NeighbourTable};

use crate::config::{ConfigError, DropConfig};
use crate::deadline::after;
use crate::stack::nth_strongest;

/// The paper's estimators never notice a dead link, so a silent one is forgotten.
const FORGET_MS: u64 = 3000;
/// Time for every neighbour to answer before the first decision.
const WARM_UP_MS: u64 = 1000;
/// Links that wander less than this, in hundredths of a dB, belong to somebody standing still.
const STILL_BELOW: i32 = 190;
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

/// What answered a probe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Peer {
    /// A crumb of the chain.
    Crumb,
    /// A crumb that cannot reach a base station. It is ignored where a new crumb could close the gap.
    StrandedCrumb,
    /// A base station.
    Base,
}

#[derive(Clone, Debug)]
struct Link {
    estimator: AnyEstimator,
    peer: Peer,
    /// The level over the last few seconds, in hundredths of a dBm.
    settled: i16,
}

/// The drop decision alone, for at most `N` links. It works over any radio stack.
///
/// Send a probe at a steady rate, call [`handle_probe`](Self::handle_probe) for each and
/// [`handle_reply`](Self::handle_reply) for each answer, and drop when
/// [`needs_crumb`](Self::needs_crumb). After a drop, wait until the new crumb has answered.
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
#[repr(C)] // Small fields first, within reach of a Cortex-M0's short offsets.
pub struct DropDecision<const N: usize = 12> {
    config: DropConfig,
    /// How far the links stray from their settled levels, in hundredths of a dB.
    wander: i32,
    first_reply_ms: Option<u64>,
    last_probe_ms: u64,
    company_until_ms: u64,
    links: NeighbourTable<u16, Link, N>,
}

impl<const N: usize> DropDecision<N> {
    /// `N` must exceed the redundancy degree.
    #[inline(always)]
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
        })
    }

    /// Notes that a probe is being sent, and that whoever ignored the last one missed it.
    pub fn handle_probe(&mut self, now_ms: u64) {
        let interval_ms = now_ms.saturating_sub(self.last_probe_ms).min(FORGET_MS);
        self.last_probe_ms = now_ms;
        self.links.retain(|link| link.silence_ms(now_ms) < FORGET_MS);
        let (mut strayed, mut heard) = (0, 0);
        for link in self.links.iter_mut() {
            if link.silence_ms(now_ms) > interval_ms + interval_ms / 2 {
                link.state.estimator.miss(now_ms);
            } else {
                let offset = i32::from(link.level().hundredths() - link.state.settled);
                link.state.settled += ((offset * interval_ms as i32) >> 12) as i16;
                (strayed, heard) = (strayed + offset.unsigned_abs(), heard + 1);
            }
        }
        if let Some(mean) = strayed.checked_div(heard) {
            self.wander += ((mean as i32 - self.wander) * interval_ms.min(1024) as i32) >> 10;
        }
    }

    /// Takes an answer to a probe. Of more than `N` neighbours, the strongest are kept.
    pub fn handle_reply(&mut self, now_ms: u64, from: u16, peer: Peer, rssi_dbm: i8) {
        let (reading, kind) = (Dbm::whole(rssi_dbm), self.config.estimator);
        let new_link =
            || Link { estimator: AnyEstimator::new(kind), peer, settled: reading.hundredths() };
        if let Some(link) = self.links.observe(now_ms, from, reading, new_link) {
            link.state.peer = peer;
            // The estimator counts an impossible reading itself.
            let _ = link.state.estimator.observe(now_ms, reading);
            self.first_reply_ms.get_or_insert(now_ms);
        }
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
        } else if self.last_probe_ms < self.company_until_ms {
            self.config.team_margin_db
        } else {
            0
        };
        self.config.height.threshold().plus_db(-(margin_db.min(127) as i8))
    }

    /// The estimate of the link that `stronger` others exceed: 0 for the best, n for the one that decides.
    pub fn link(&self, now_ms: u64, stronger: u8) -> Option<Dbm> {
        let rejoin = self.threshold().plus_db(REJOIN_MARGIN_DB);
        let (mut levels, mut base, mut can_rejoin) = ([None; N], None, false);
        for (level, link) in levels.iter_mut().zip(self.links.iter()) {
            *level = link.state.estimator.estimate(now_ms);
            can_rejoin |= link.state.peer != Peer::StrandedCrumb && *level >= Some(rejoin);
            if link.state.peer == Peer::Base && self.config.trust_base {
                base = base.max(*level);
            }
        }
        for (level, link) in levels.iter_mut().zip(self.links.iter()) {
            level.take_if(|_| can_rejoin && link.state.peer == Peer::StrandedCrumb);
        }
        nth_strongest(&levels, stronger).max(base)
    }

    /// How poor a place this is for a crumb, for [`coord_uf::Coordinator::set_handicap_db`].
    pub fn handicap_db(&self, now_ms: u64) -> u8 {
        // A crumb inherits the shadow of the very spot, so the last few readings count here.
        let mut recent = [None; N];
        for (level, link) in recent.iter_mut().zip(self.links.iter()) {
            *level = (link.silence_ms(now_ms) < SPOT_MS).then_some(link.level());
        }
        let estimate =
            self.link(now_ms, self.config.redundancy).map(|level| level.plus_db(LUCKY_SPOT_DB));
        let level =
            nth_strongest(&recent, self.config.redundancy).min(estimate).unwrap_or(Dbm::WEAKEST);
        let shortfall_db = self
            .config
            .height
            .threshold()
            .plus_db(GOOD_SPOT_DB)
            .rounded()
            .saturating_sub(level.rounded());
        (shortfall_db.max(0) as u8).saturating_mul(self.config.spot_weight)
    }

    /// Whether a crumb should be dropped here. Never before anything has answered.
    pub fn needs_crumb(&self, now_ms: u64) -> bool {
        let is_below = |stronger, margin_db: u8| {
            self.link(now_ms, stronger)
                .is_none_or(|level| level < self.threshold().plus_db(margin_db.min(127) as i8))
        };
        self.first_reply_ms.is_some_and(|first_ms| now_ms.saturating_sub(first_ms) >= WARM_UP_MS)
            && (is_below(self.config.redundancy, 0) || is_below(0, self.config.best_link_margin_db))
    }
}
