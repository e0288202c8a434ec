//! Taking in a beacon.

use super::neighbours::{Neighbour, Reading};
use super::schedule::CLOCK_TOLERANCE_MS;
use super::{Node, count};
use crate::beacon::{Beacon, DecodeError, Mark, NO_OFFER, Role, WIRE_VERSION, flag};

impl<const N: usize> Node<N> {
    /// Takes a frame that the radio received at `rssi_dbm`. An error is only for the log.
    pub fn handle_frame(
        &mut self,
        now_ms: u64,
        frame: &[u8],
        rssi_dbm: i8,
    ) -> Result<(), DecodeError> {
        self.now_ms = self.now_ms.max(now_ms);
        self.pace.count_heard(self.now_ms);
        let result = Beacon::decode(frame, self.key.as_ref())
            .and_then(|beacon| self.receive(&beacon, rssi_dbm));
        if result.is_err() {
            count(&mut self.stats.frames_rejected);
        }
        self.handle_timeout(now_ms);
        result
    }

    /// Refuses a beacon of another version, a recording and a repeat.
    fn screen(&mut self, beacon: &Beacon) -> Result<(), DecodeError> {
        if beacon.version != WIRE_VERSION {
            self.status.heard_older_version = true;
            return Err(DecodeError::Version(beacon.version));
        } else if beacon.clock_ms + CLOCK_TOLERANCE_MS < self.clock_ms() {
            self.announce();
            return Err(DecodeError::Replayed);
        }
        // A beacon within the tolerance can only be a repeat of one that is about as recent.
        let is_repeat = self.neighbours.get(beacon.sender).is_some_and(|known| {
            u64::from(known.clock_ms.wrapping_sub(beacon.clock_ms as u32)) <= CLOCK_TOLERANCE_MS
        });
        if is_repeat || beacon.sender == self.id {
            return Err(DecodeError::Replayed);
        }
        Ok(())
    }

    fn receive(&mut self, beacon: &Beacon, rssi_dbm: i8) -> Result<(), DecodeError> {
        self.screen(beacon)?;
        let known = self.neighbours.get(beacon.sender);
        let newcomer = || Neighbour::new(beacon.sender, self.neighbours.entries.is_full());
        let mut neighbour = known.cloned().unwrap_or_else(newcomer);
        self.follow_clock(beacon.clock_ms);
        if !self.is_before(&self.next_period_ms) {
            self.begin_period();
        }
        let phase_ms = self.phase_ms();
        if self.clock_ms().saturating_sub(beacon.clock_ms) > phase_ms.into() {
            // It was sent in the last period, whose filter and election are gone.
            return Ok(());
        }
        let is_electing = beacon.has(flag::ELECTING) && phase_ms < self.config.election_ms();
        if is_electing && self.election.is_none() {
            self.join_election();
        }

        let forwards = beacon.role != Role::Responder;
        let may_walk = !forwards || self.role == Role::Responder;
        let reading = Reading {
            now_ms: self.now_ms as u32,
            // A reading of 0 dBm or more is none, and shows only that the beacon came.
            rssi_dbm: if rssi_dbm >= 0 { self.config.min_rssi_dbm } else { rssi_dbm },
            sequence: beacon.sequence,
            listened_ms: self.now_ms.saturating_sub(self.listening_since_ms),
            walking_memory_ms: may_walk.then(|| self.config.patience_ms() / 2),
        };
        self.neighbours.observe(&mut neighbour, &reading);
        let is_audible = neighbour.level() >= self.threshold();
        let is_mutual = is_audible && beacon.heard.contains(self.id, Mark::Audible, self.period);
        (neighbour.cost, neighbour.offer) = match is_electing && is_mutual && forwards {
            true => (beacon.cost, self.price(beacon, &neighbour)),
            false => (NO_OFFER, NO_OFFER),
        };
        neighbour.clock_ms = beacon.clock_ms as u32;
        neighbour.is_connected = forwards && beacon.is_connected();
        neighbour.is_child = beacon.parent == self.id
            || (is_audible && [beacon.claim, beacon.wish].contains(&self.id));
        self.remember(neighbour.clone());
        if is_audible {
            self.hear(beacon, &neighbour, is_electing);
        }
        Ok(())
    }

    /// Takes in a beacon that is strong enough to count.
    fn hear(&mut self, beacon: &Beacon, link: &Neighbour, is_electing: bool) {
        let forwards = beacon.role != Role::Responder;
        let is_new = self.heard.insert(beacon.sender, Mark::Audible, self.period);
        self.responders_heard = self.responders_heard.saturating_add((is_new && !forwards).into());
        let is_newly_solid =
            link.is_solid() && self.heard.insert(beacon.sender, Mark::Solid, self.period);
        if (is_new || is_newly_solid) && self.election.is_some() {
            self.announce();
        }
        if is_electing {
            self.hear_in_election(beacon, link.offer);
        }
        if forwards && self.role != Role::Base {
            self.hear_uplink(beacon, link);
        }
        self.hear_as_standby(beacon, link);
        self.answer(beacon, link);
    }
}
