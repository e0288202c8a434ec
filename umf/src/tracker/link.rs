//! Links, and what the tracker believes about each.

use crate::codec::MAX_MESSAGE_LEN;

/// A weak link must beat its threshold by this much to count as strong again.
const HYSTERESIS_DB: i8 = 4;

/// What a link says of itself. The default is down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct LinkStatus {
    /// The TCP connection is open, or the modem is on a network.
    pub connected: bool,
    /// It cannot take another frame just now.
    pub busy: bool,
    /// Its signal strength, if known.
    pub rssi_dbm: Option<i8>,
}

impl LinkStatus {
    /// Connected and ready for a frame.
    pub const fn up(rssi_dbm: Option<i8>) -> Self {
        Self { connected: true, busy: false, rssi_dbm }
    }
}

/// One way to headquarters, for [`Tracker::service`](super::Tracker::service).
///
/// No method may wait for the far end. After an error, the tracker takes it that what was sent
/// lately is lost, and the link recovers by itself.
pub trait Link {
    /// Why the link failed.
    type Error;

    /// Does the link's own work, such as connecting, and says how it stands.
    fn poll(&mut self, now_ms: u64) -> Result<LinkStatus, Self::Error>;

    /// Takes one frame. A stream link adds a line end.
    fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error>;

    /// Gives the length of the next frame from headquarters, if one has come.
    fn receive(&mut self, out: &mut [u8; MAX_MESSAGE_LEN]) -> Result<Option<usize>, Self::Error>;

    /// The link looks connected but nothing gets through: connect afresh.
    fn reset(&mut self);
}

impl<L: Link + ?Sized> Link for &mut L {
    type Error = L::Error;

    fn poll(&mut self, now_ms: u64) -> Result<LinkStatus, Self::Error> {
        L::poll(self, now_ms)
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        L::send(self, frame)
    }

    fn receive(&mut self, out: &mut [u8; MAX_MESSAGE_LEN]) -> Result<Option<usize>, Self::Error> {
        L::receive(self, out)
    }

    fn reset(&mut self) {
        L::reset(self);
    }
}

/// A link's signal, its connection and what has got through it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Health {
    pub status: LinkStatus,
    pub weak: bool,
    /// Failures since anything last got through.
    pub failures: u8,
    pub rest_until_ms: u64,
    pub needs_reset: bool,
}

impl Health {
    pub fn update(&mut self, status: LinkStatus, min_rssi_dbm: i8) {
        let needed = min_rssi_dbm.saturating_add(if self.weak { HYSTERESIS_DB } else { 0 });
        self.weak = status.rssi_dbm.is_some_and(|rssi| rssi < needed);
        self.status = status;
    }

    /// Rests the link, twice as long for each failure in a row.
    pub fn fail(&mut self, now_ms: u64, first_rest_ms: u32, max_rest_ms: u32) {
        let rest_ms = (u64::from(first_rest_ms) << self.failures.min(16)).min(max_rest_ms.into());
        self.rest_until_ms = now_ms.saturating_add(rest_ms);
        self.failures = self.failures.saturating_add(1);
    }

    pub fn is_usable(&self, now_ms: u64) -> bool {
        self.status.connected && now_ms >= self.rest_until_ms
    }
}
