//! Driving a tracker over [`Link`]s.

use super::event::Error;
use super::link::Link;
use super::storage::Storage;
use super::{Tracker, WINDOW};
use crate::codec::MAX_MESSAGE_LEN;
use crate::fix::Bearer;

/// What went wrong in [`Tracker::service`]. The tracker has allowed for it: report it and go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ServiceError<S, L> {
    /// The tracker's storage failed.
    #[error(transparent)]
    Tracker(Error<S>),
    /// The link failed.
    #[error("{0}")]
    Link(L),
}

impl<S: Storage> Tracker<S> {
    /// Polls one link, reads its replies, and sends over it if it is the best.
    /// Returns whether any frame moved, in which case it is worth calling again soon.
    pub fn service<L: Link>(
        &mut self,
        now_ms: u64,
        bearer: Bearer,
        link: &mut L,
    ) -> Result<bool, ServiceError<S::Error, L::Error>> {
        self.exchange(now_ms, bearer, link).inspect_err(|error| {
            if matches!(error, ServiceError::Link(_)) {
                self.handle_link_failure(now_ms, bearer);
            }
        })
    }

    fn exchange<L: Link>(
        &mut self,
        now_ms: u64,
        bearer: Bearer,
        link: &mut L,
    ) -> Result<bool, ServiceError<S::Error, L::Error>> {
        use ServiceError::{Link, Tracker};
        let (mut buffer, mut moved) = ([0; MAX_MESSAGE_LEN], false);
        for _ in 0..2 * WINDOW {
            let Some(len) = link.receive(&mut buffer).map_err(Link)? else { break };
            self.handle_frame(now_ms, buffer.get(..len).unwrap_or_default()).map_err(Tracker)?;
            moved = true;
        }
        for _ in 0..=WINDOW {
            if core::mem::take(&mut self.health_mut(bearer).needs_reset) {
                link.reset();
            }
            self.handle_link(now_ms, bearer, link.poll(now_ms).map_err(Link)?);
            if self.route != Some(bearer) {
                break;
            }
            let Some(frame) = self.poll_transmit(now_ms, &mut buffer).map_err(Tracker)? else {
                break;
            };
            link.send(buffer.get(..frame.len).unwrap_or_default()).map_err(Link)?;
            self.health_mut(bearer).status.busy = true;
            self.handle_link(now_ms, bearer, link.poll(now_ms).map_err(Link)?);
            moved = true;
        }
        Ok(moved)
    }
}
