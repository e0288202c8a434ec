//! Who and what a callout covers.

use std::collections::BTreeMap;
use std::sync::Arc;

use umf::hq::{Entry, Gap, Rescuer};
use umf::{NodeId, UtcTime};

/// People set out before anyone opens the callout, and their fixes may come late.
const LEAD_MS: i64 = 3_600_000;

/// A time, and the number of the last report then, which holds even if the clock is wrong.
#[derive(Clone, Copy)]
pub struct Moment {
    pub time: UtcTime,
    pub last_id: i64,
}

#[derive(Clone)]
pub struct Callout {
    /// From 1.
    pub number: usize,
    pub name: String,
    pub opened: Moment,
    pub closed: Option<Moment>,
    pub people: BTreeMap<NodeId, Attendance>,
    /// No fix taken before this belongs to it.
    earliest: UtcTime,
}

#[derive(Clone)]
pub struct Attendance {
    pub name: String,
    /// When they were last checked in.
    pub since: UtcTime,
    /// The last report before each spell, and its end. The first starts with the callout.
    spells: Vec<(i64, Option<Moment>)>,
}

impl Attendance {
    pub fn is_in(&self) -> bool {
        self.spells.last().is_some_and(|(_, end)| end.is_none())
    }
}

impl Callout {
    pub fn new(number: usize, name: String, opened: Moment) -> Self {
        let earliest = opened.time.saturating_add_ms(-LEAD_MS);
        Self { number, name, opened, closed: None, people: BTreeMap::new(), earliest }
    }

    pub fn check_in(&mut self, node: NodeId, name: String, at: Moment) {
        let first = Attendance { name, since: at.time, spells: vec![(self.opened.last_id, None)] };
        let attendance = self.people.entry(node).or_insert(first);
        if !attendance.is_in() {
            attendance.since = at.time;
            attendance.spells.push((at.last_id, None));
        }
    }

    pub fn check_out(&mut self, node: NodeId, at: Moment) {
        if let Some((_, end)) = self.people.get_mut(&node).and_then(|a| a.spells.last_mut()) {
            end.get_or_insert(at);
        }
    }

    pub fn close(&mut self, at: Moment) {
        let nodes: Vec<_> = self.people.keys().copied().collect();
        nodes.into_iter().for_each(|node| self.check_out(node, at));
        self.closed = Some(at);
    }

    /// Headquarters' clock has been put right.
    pub fn shift(&mut self, step_ms: i64) {
        self.opened.time = self.opened.time.saturating_add_ms(step_ms);
        self.earliest = self.earliest.min(self.opened.time.saturating_add_ms(-LEAD_MS));
        for attendance in self.people.values_mut() {
            attendance.since = attendance.since.saturating_add_ms(step_ms);
        }
    }

    pub fn checked_in(&self) -> impl Iterator<Item = (NodeId, &Attendance)> {
        self.people.iter().filter(|(_, a)| a.is_in()).map(|(&node, attendance)| (node, attendance))
    }

    pub fn earliest(&self) -> UtcTime {
        self.earliest
    }

    /// Whether some of a node's missing fixes may be of this callout.
    pub fn may_cover(&self, node: NodeId, gap: &Gap) -> bool {
        self.people.contains_key(&node)
            && gap.before.is_none_or(|before| before >= self.earliest)
            && self.closed.is_none_or(|end| gap.after < Some(end.time))
    }

    /// Whether the report numbered `id` is of this callout. A backlog may come after its end.
    pub fn covers(&self, node: NodeId, id: i64, taken: UtcTime) -> bool {
        let within = |&(after_id, end): &(i64, Option<Moment>)| {
            id > after_id && end.is_none_or(|end| id <= end.last_id || taken < end.time)
        };
        taken >= self.earliest
            && self.people.get(&node).is_some_and(|a| a.spells.iter().any(within))
    }
}

/// Whom the map, the alarms and "nearest" are about.
#[derive(Clone, Default)]
pub struct Scope {
    pub callout: Option<Arc<Callout>>,
    /// The end of the last callout. Those not heard since have gone home.
    pub stood_down: Option<UtcTime>,
}

impl Scope {
    pub fn attendance(&self, node: NodeId) -> Option<&Attendance> {
        self.callout.as_ref()?.people.get(&node).filter(|attendance| attendance.is_in())
    }

    pub fn includes(&self, node: NodeId) -> bool {
        self.callout.is_none() || self.attendance(node).is_some()
    }

    /// Whether something that came at this time is news, and not of an earlier callout.
    pub fn is_current(&self, time: UtcTime) -> bool {
        self.stood_down.is_none_or(|end| time > end)
            && self.callout.as_ref().is_none_or(|callout| time >= callout.earliest)
    }

    /// Their marker, if it is on the map.
    pub fn marker(&self, rescuer: &Rescuer, now: UtcTime) -> Option<Entry> {
        let (entry, age_ms) = rescuer.latest.zip(rescuer.age_ms(now))?;
        // What may only be a wrong clock takes nobody off the map.
        let taken = now.saturating_add_ms(-((age_ms - rescuer.delay_ms()) as i64));
        let recent = self.callout.as_ref().is_none_or(|callout| taken >= callout.earliest);
        let after_last = self
            .stood_down
            .is_none_or(|end| rescuer.last_heard.min(Some(entry.received)) > Some(end));
        (self.includes(entry.node) && recent && after_last).then_some(entry)
    }
}
