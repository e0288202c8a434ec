//! Taking in a beacon.

use super::neighbours::Neighbour;
use super::schedule::CLOCK_TOLERANCE_MS;
use super::{Node, count};
use crate::beacon::{Beacon, DecodeError, Mark, NO_OFFER, Role, flag};

impl<const N: usize> Node<N> {
    /// Takes a frame that the radio received at `rssi_dbm`. An error is only for the log.
    pub fn handle_frame(
        &mut self,
        now_ms: u64,
        frame: &[u8],
        rssi_dbm: i8,
    ) -> Result<(), DecodeError> {
        self.now_ms = self.now_ms.max(now_ms);
        let result = Beacon::decode(frame, self.key.as_ref())
            .and_then(|beacon| self.receive(&beacon, rssi_dbm));
        if result.is_err() {
            count(&mut self.stats.frames_rejected);
        }
        self.handle_timeout(now_ms);
        result
    }

    fn receive(&mut self, beacon: &Beacon, rssi_dbm: i8) -> Result<(), DecodeError> {
        if beacon.clock_ms + CLOCK_TOLERANCE_MS < self.clock_ms() {
            self.announce();
            return Err(DecodeError::Replayed);
        }
        let known = self.neighbours.get(beacon.sender);
        // A beacon within the tolerance can only be a repeat of one that is about as recent.
        let is_repeat = known.is_some_and(|known| {
            u64::from(known.clock_ms.wrapping_sub(beacon.clock_ms as u32)) <= CLOCK_TOLERANCE_MS
        });
        if is_repeat || beacon.sender == self.id {
            return Err(DecodeError::Replayed);
        }
        let sequence = beacon.flags >> flag::SEQUENCE_SHIFT;
        let newcomer = || Neighbour::new(beacon.sender, sequence, self.neighbours.0.is_full());
        let mut neighbour = known.cloned().unwrap_or_else(newcomer);
        self.follow_clock(beacon.clock_ms);
        if self.now_ms >= self.next_period_ms {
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

        neighbour.observe(self.now_ms as u32, rssi_dbm, sequence, self.config.link_timeout_ms());
        let is_audible = neighbour.level() >= i32::from(self.config.min_rssi_dbm) * 100;
        let is_mutual = is_audible && beacon.heard.contains(self.id, Mark::Audible, self.period);
        let forwards = beacon.role != Role::Responder;
        let is_solid = neighbour.is_solid();
        let offer = if is_electing && is_mutual && forwards {
            self.price(beacon, is_solid)
        } else {
            NO_OFFER
        };
        if is_mutual {
            neighbour.confirm();
        }
        neighbour.clock_ms = beacon.clock_ms as u32;
        neighbour.offer = offer;
        neighbour.is_connected = forwards && beacon.is_connected();
        neighbour.is_child = beacon.parent == self.id || (is_audible && beacon.claim == self.id);
        self.remember(neighbour);

        if is_audible {
            let is_new = self.heard.insert(beacon.sender, Mark::Audible, self.period);
            self.responders_heard =
                self.responders_heard.saturating_add((is_new && !forwards).into());
            let is_newly_solid =
                is_solid && self.heard.insert(beacon.sender, Mark::Solid, self.period);
            if (is_new || is_newly_solid) && self.election.is_some() {
                self.announce();
            }
            if is_electing {
                self.hear_in_election(beacon, offer);
            }
        }
        if is_mutual && self.election.is_none() {
            self.consider_parent(beacon.sender);
        }
        Ok(())
    }

    fn remember(&mut self, neighbour: Neighbour) {
        let is_child = neighbour.is_child;
        let mut children_changed = is_child;
        if let Some(entry) = self.neighbours.get_mut(neighbour.id) {
            children_changed |= entry.is_child;
            *entry = neighbour;
        } else {
            let (had_room, is_stored) =
                self.neighbours.admit(neighbour, [self.parent, self.claim()]);
            if !had_room {
                count(&mut self.stats.overflows);
            }
            if is_child && !is_stored {
                self.unlisted_child_until_ms = self.after(self.child_timeout_ms());
            }
        }
        if children_changed {
            self.update_need();
        }
    }
}
