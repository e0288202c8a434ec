//! The people on the roster, and what is known of each.

use alloc::string::String;
use alloc::vec::Vec;

use super::entry::Entry;
use crate::codec::reply::Reply;
use crate::fix::Bearer;
use crate::identity::Device;
use crate::time::UtcTime;

/// A line of the roster.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    /// The tracker that they carry.
    pub device: Device,
    /// Their name.
    pub name: String,
    /// Their search party; empty for none.
    pub party: String,
    /// Their skills, such as `medic`.
    pub skills: Vec<String>,
}

impl Member {
    /// A member with no party and no skills.
    pub fn new(device: Device, name: impl Into<String>) -> Self {
        Self { device, name: name.into(), party: String::new(), skills: Vec::new() }
    }
}

/// A member, and what headquarters has heard from them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rescuer {
    /// Who.
    pub member: Member,
    /// Their newest fix: the marker on the map.
    pub latest: Option<Entry>,
    /// The new report that came last, which may be an old fix.
    pub last_received: Option<Entry>,
    /// The interval at which their tracker says it reports.
    pub interval_s: Option<u16>,
    /// An interval that was ordered and that the tracker has not confirmed.
    pub ordered_interval_s: Option<u16>,
    /// Reports stored that were flagged offline.
    pub offline: u64,
    /// Reports that came again since headquarters started.
    pub duplicates: u64,
    /// Frames in their name with a wrong code or MAC since headquarters started.
    pub denied: u64,
    stored: [u64; 3],
    pub(super) last_order: UtcTime,
}

impl Rescuer {
    pub(super) fn new(member: Member) -> Self {
        Self {
            member,
            latest: None,
            last_received: None,
            interval_s: None,
            ordered_interval_s: None,
            offline: 0,
            duplicates: 0,
            denied: 0,
            stored: [0; 3],
            last_order: UtcTime::MIN,
        }
    }

    /// How many of their stored reports came over `bearer`.
    pub fn stored(&self, bearer: Bearer) -> u64 {
        self.stored[bearer as usize]
    }

    /// The age of their newest fix.
    pub fn age_ms(&self, now: UtcTime) -> Option<u64> {
        self.latest.map(|entry| (now.unix_ms() - entry.taken().unix_ms()).max(0).unsigned_abs())
    }

    /// Whether their newest fix is older than both `limit_ms` and two of their intervals.
    pub fn is_silent(&self, now: UtcTime, limit_ms: u64) -> bool {
        let limit_ms = limit_ms.max(2000 * u64::from(self.interval_s.unwrap_or(0)));
        self.age_ms(now).is_some_and(|age_ms| age_ms > limit_ms)
    }

    /// The order that their tracker has yet to confirm.
    pub fn pending_order(&self) -> Option<Reply> {
        let (node, issued) = (self.member.device.node, self.last_order);
        self.ordered_interval_s.map(|interval_s| Reply::SetInterval { node, issued, interval_s })
    }

    pub(super) fn record(&mut self, entry: Entry) {
        self.stored[entry.bearer as usize] += 1;
        self.offline += u64::from(entry.report.offline);
        self.last_received = Some(entry);
        if self.latest.is_none_or(|latest| entry.is_newer_than(&latest)) {
            self.latest = Some(entry);
        }
    }
}
