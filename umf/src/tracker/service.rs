//! Driving a tracker over [`Link`]s.

use super::Tracker;
use super::event::Error;
use super::link::Link;
use super::storage::Storage;
use crate::codec::MAX_MESSAGE_LEN;
use crate::fix::Bearer;

/// The frames that one call reads and writes, which bounds its time. A text of fixes counts for all.
const FRAMES_PER_CALL: usize = 4;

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
    /// Polls one link, reads its replies, and sends over it if it is the best or an SOS is due.
    /// It moves a few frames at most, and returns whether any moved: if so, call again soon.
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
        let (mut buffer, mut moved) = ([0; MAX_MESSAGE_LEN], 0);
        while moved < FRAMES_PER_CALL {
            let Some(len) = link.receive(&mut buffer).map_err(Link)? else { break };
            self.handle_frame(now_ms, buffer.get(..len).unwrap_or_default()).map_err(Tracker)?;
            moved += 1;
        }
        // No flood of replies may stop it sending.
        for _ in moved.min(FRAMES_PER_CALL - 1)..FRAMES_PER_CALL {
            if core::mem::take(&mut self.health_mut(bearer).needs_reset) {
                link.reset();
            }
            self.handle_link(now_ms, bearer, link.poll(now_ms).map_err(Link)?);
            let with_fixes = bearer != Bearer::Sms || moved == 0;
            let Some(len) = self.next_frame(bearer, with_fixes, &mut buffer).map_err(Tracker)?
            else {
                break;
            };
            link.send(buffer.get(..len).unwrap_or_default()).map_err(Link)?;
            self.health_mut(bearer).status.busy = true;
            self.handle_link(now_ms, bearer, link.poll(now_ms).map_err(Link)?);
            moved += 1;
        }
        Ok(moved > 0)
    }
}
