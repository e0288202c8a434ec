//! The crumbs, from their own reports and their neighbours'.

use std::collections::BTreeMap;
use std::mem;
use std::prelude::rust_2024::*;

use super::entry::{Happening, Log};
use super::health::Condition;
use crate::event::report::{CrumbReport, CrumbState};

/// One report may be lost, so a crumb is missed after two and a half of its intervals.
const PATIENCE_MS_PER_S: u64 = 2500;
/// Every neighbour notices a failure within this time, so one that hears the crumb later shows a mere fade.
const NOTICE_MS: u64 = 4000;
/// A battery's reading rises a little when it rests or warms, which must not end its alarm.
const BATTERY_DEAD_BAND_PERCENT: u8 = 5;

/// A crumb on the floor.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct Relay {
    /// Its address.
    pub id: u16,
    /// How it is doing.
    pub condition: Condition,
    /// When it last reported. The fields below are from then.
    pub reported_ms: Option<u64>,
    /// Its battery, if it measures that.
    pub battery_percent: Option<u8>,
    /// Whether that has reached its [limit](super::Limits), and has not come well back from it.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub is_battery_low: bool,
    /// The crumb or base station that it forwards to.
    pub parent: Option<u16>,
    /// The crumbs and base stations that it hears best, with their levels in dBm.
    pub neighbours: Vec<(u16, i8)>,
    pub(super) is_dismissed: bool,
    has_spare: bool,
    is_recovered: bool,
    next_in_s: u8,
    /// When it was last reported lost, and by whom.
    lost: Option<(u64, u16)>,
}

#[derive(Debug, Default)]
pub(super) struct Chain {
    pub relays: BTreeMap<u16, Relay>,
    listening_since_ms: Option<u64>,
}

impl Chain {
    fn entry(&mut self, id: u16) -> &mut Relay {
        self.relays.entry(id).or_insert_with(|| Relay { id, ..Relay::default() })
    }

    pub fn hear(&mut self, at_ms: u64, report: &CrumbReport) {
        if let Some(lost) = report.lost {
            let relay = self.entry(lost);
            relay.lost = relay.lost.max(Some((at_ms, report.crumb)));
        }
        for &(id, _) in report.neighbours().iter().filter(|(id, _)| report.parent != Some(*id)) {
            if let Some(relay) = self.relays.get_mut(&id) {
                relay.lost.take_if(|&mut (lost_ms, _)| lost_ms.saturating_add(NOTICE_MS) < at_ms);
            }
        }
        let relay = self.entry(report.crumb);
        if relay.reported_ms <= Some(at_ms) {
            *relay = Relay {
                reported_ms: Some(at_ms),
                battery_percent: report.battery_percent,
                parent: report.parent.or(relay.parent),
                neighbours: report.neighbours().to_vec(),
                is_dismissed: false,
                has_spare: report.has_spare,
                is_recovered: report.state != CrumbState::Live,
                next_in_s: report.next_in_s,
                ..*relay
            };
        }
    }

    pub fn dismiss(&mut self, id: u16) -> bool {
        self.relays.get_mut(&id).is_some_and(|relay| {
            !matches!(relay.condition, Condition::Sound | Condition::NoSpare)
                && !mem::replace(&mut relay.is_dismissed, true)
        })
    }

    pub fn update(
        &mut self,
        now_ms: u64,
        is_listening: bool,
        is_base: impl Fn(u16) -> bool,
        log: &mut Log,
    ) {
        self.listening_since_ms = self.listening_since_ms.or(Some(now_ms)).filter(|_| is_listening);
        // A crumb also reports the loss of a base station, which its port tells of better.
        self.relays.retain(|&id, _| !is_base(id));
        let is_in_doubt = |relay| !is_listening || self.is_behind_break(relay);
        let conditions = self.relays.values().map(|relay| {
            match relay.condition_at(now_ms, self.listening_since_ms) {
                Condition::Sound | Condition::NoSpare if is_in_doubt(relay) => Condition::Unknown,
                condition => condition,
            }
        });
        let conditions: Vec<_> = conditions.collect();
        for (relay, condition) in self.relays.values_mut().zip(conditions) {
            if mem::replace(&mut relay.condition, condition) != condition && !relay.is_dismissed {
                log.add(now_ms, Some(relay.id), Happening::Relay(condition));
            }
        }
    }

    /// Whether a crumb on its way out was lost after its last report.
    fn is_behind_break(&self, relay: &Relay) -> bool {
        let parent = |relay: &&Relay| self.relays.get(&relay.parent?);
        // Reports of different ages can name each other as parents.
        let mut way_out = std::iter::successors(parent(&relay), parent).take(self.relays.len());
        way_out.any(|other| {
            let lost_ms = other.lost.map(|(at_ms, _)| at_ms);
            matches!(other.condition, Condition::Lost { .. }) && lost_ms > relay.reported_ms
        })
    }
}

impl Relay {
    pub(super) fn check_battery(&mut self, low_percent: u8) {
        let dead_band = if self.is_battery_low { BATTERY_DEAD_BAND_PERCENT } else { 0 };
        let limit = low_percent.saturating_add(dead_band);
        self.is_battery_low = self.battery_percent.is_some_and(|percent| percent <= limit);
    }

    fn condition_at(&self, now_ms: u64, listening_since_ms: Option<u64>) -> Condition {
        let patience_ms = u64::from(self.next_in_s.max(1)) * PATIENCE_MS_PER_S;
        let is_recent = |at_ms: Option<u64>| {
            at_ms.is_some_and(|at_ms| now_ms < at_ms.saturating_add(patience_ms))
        };
        match self.lost {
            _ if self.is_recovered => Condition::Recovered,
            Some((at_ms, by)) if Some(at_ms) >= self.reported_ms => Condition::Lost { by },
            _ if is_recent(self.reported_ms) && self.has_spare => Condition::Sound,
            _ if is_recent(self.reported_ms) => Condition::NoSpare,
            _ if self.condition == Condition::Silent => Condition::Silent,
            _ if listening_since_ms.is_none() || is_recent(listening_since_ms) => {
                Condition::Unknown
            }
            _ => Condition::Silent,
        }
    }
}
