//! What a simulation measured.

use std::collections::BTreeMap;
use std::prelude::rust_2024::*;
use std::vec;

use serde::Serialize;

use super::device::Device;
use super::log::{LoggedEvent, Reading};
use super::network::Network;
use super::{Place, Scenario};
use crate::event::Event;
use crate::hal::Dispenser;
use crate::node::Stats;

/// A crumb on the floor.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DroppedCrumb {
    /// Its address.
    pub id: u16,
    /// The index of the responder who dropped it.
    pub responder: usize,
    /// When it fell.
    pub time_s: f64,
    /// Where it fell.
    pub place: Place,
    /// When it was destroyed; `time_s` if it never started.
    pub dead_at_s: Option<f64>,
}

/// A responder's state, twice a second.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sample {
    /// When it was taken.
    pub time_s: f64,
    /// Where the responder was.
    pub place: Place,
    /// The estimate of the best link.
    pub best_link_dbm: Option<f64>,
    /// The estimate of the (n + 1)th best link.
    pub deciding_link_dbm: Option<f64>,
    /// The level below which that link calls for a crumb.
    pub threshold_dbm: f64,
}

/// A run's figures.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Crumbs dropped.
    pub crumbs_used: usize,
    /// The share of readings that reached a base station.
    pub delivery_ratio: f64,
    /// The share of readings that reached one within 2 s.
    pub delivery_ratio_2s: f64,
    /// The mean distance from a crumb to the nearest crumb or base station that was there before it.
    pub mean_spacing_m: Option<f64>,
    /// The median delay of the readings that arrived.
    pub median_delay_s: Option<f64>,
    /// Readings taken.
    pub vitals_sent: usize,
    /// Each responder's stock at the end.
    pub crumbs_left: Vec<u8>,
    /// The largest stock at the end over the smallest; `None` if a dispenser is empty.
    pub fairness_ratio: Option<f64>,
    /// Coordination frames as a share of the frames that wearers sent and the answers to their probes.
    pub coordination_overhead: f64,
    /// Frames that all nodes put on the air.
    pub frames_sent: u64,
    /// Simulated time.
    pub duration_s: f64,
    /// How often a wearer was lost to every base station at once.
    pub wearers_lost: usize,
    /// The most hops that a reading took.
    pub most_hops: u8,
    /// The share of maydays that reached a base station within 2 s, if there were any.
    pub mayday_ratio_2s: Option<f64>,
    /// The share of wearers that an evacuation reached within 2 s, if there was one.
    pub evacuation_ratio_2s: Option<f64>,
}

/// Everything that a run recorded.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The figures.
    pub summary: Summary,
    /// The crumbs, in the order they fell.
    pub crumbs: Vec<DroppedCrumb>,
    /// Each responder's readings.
    pub readings: Vec<Vec<Reading>>,
    /// Each responder's walk and links.
    pub samples: Vec<Vec<Sample>>,
    /// Every node's events but the readings' arrivals, in order of time.
    pub events: Vec<LoggedEvent>,
    /// Every frame, as a pcap file, if [`Options::capture`](super::Options::capture) was set.
    pub pcap: Option<Vec<u8>>,
}

impl Outcome {
    pub(super) fn new(
        network: Network,
        crumbs: Vec<DroppedCrumb>,
        samples: Vec<Vec<Sample>>,
        scenario: Option<&Scenario>,
    ) -> Self {
        let duration_s = network.now_s();
        let (mut readings, mut crumbs_left, mut wearer_stats, mut frames_sent) =
            (vec![], vec![], vec![], 0);
        let mut wearers = vec![];
        for (id, mut station) in (1..).zip(network.stations) {
            let stats = station.device.stats();
            frames_sent += u64::from(stats.frames_sent);
            if let Device::Wearer(driver) = &mut station.device {
                wearers.push(id);
                readings.push(station.readings);
                crumbs_left.push(driver.dispenser_mut().remaining());
                wearer_stats.push(stats);
            }
        }
        let all = || readings.iter().flatten();
        let mut delays_s: Vec<f64> = all().filter_map(|reading| reading.delay_s).collect();
        delays_s.sort_by(f64::total_cmp);
        let share = |count: usize| count as f64 / all().count().max(1) as f64;
        let total = |field: fn(&Stats) -> u32| {
            wearer_stats.iter().map(|stats| f64::from(field(stats))).sum::<f64>()
        };
        let summary = Summary {
            crumbs_used: crumbs.len(),
            delivery_ratio: share(delays_s.len()),
            delivery_ratio_2s: share(all().filter(|reading| reading.is_timely()).count()),
            mean_spacing_m: scenario.and_then(|scenario| mean_spacing_m(scenario, &crumbs)),
            median_delay_s: delays_s.get(delays_s.len() / 2).copied(),
            vitals_sent: all().count(),
            fairness_ratio: coord_uf::metrics::fairness_ratio(&crumbs_left).map(f64::from),
            crumbs_left,
            coordination_overhead: total(|stats| stats.coordination_frames_sent)
                / total(|stats| stats.frames_sent + stats.probe_replies).max(1.0),
            frames_sent,
            duration_s,
            wearers_lost: wearers_lost(&network.log),
            most_hops: network.most_hops,
            mayday_ratio_2s: timely_share(&network.script.mayday_delays(&network.log)),
            evacuation_ratio_2s: timely_share(
                &network.script.evacuation_delays(&network.log, &wearers),
            ),
        };
        Self { summary, crumbs, readings, samples, events: network.log, pcap: network.capture }
    }
}

fn timely_share(alarms: &[Reading]) -> Option<f64> {
    let timely = alarms.iter().filter(|alarm| alarm.is_timely()).count();
    (!alarms.is_empty()).then(|| timely as f64 / alarms.len() as f64)
}

/// A wearer who walks from one base station to another is lost to the first, but not to the commander.
fn wearers_lost(log: &[LoggedEvent]) -> usize {
    let mut bases_hearing = BTreeMap::<u16, usize>::new();
    let is_last_loss = |logged: &&LoggedEvent| match logged.event {
        Event::WearerUp(wearer) => {
            *bases_hearing.entry(wearer).or_default() += 1;
            false
        }
        Event::WearerLost(wearer) => bases_hearing.get_mut(&wearer).is_some_and(|bases| {
            *bases = bases.saturating_sub(1);
            *bases == 0
        }),
        _ => false,
    };
    log.iter().filter(is_last_loss).count()
}

fn mean_spacing_m(scenario: &Scenario, crumbs: &[DroppedCrumb]) -> Option<f64> {
    let spacings = crumbs.iter().enumerate().map(|(index, crumb)| {
        let earlier =
            scenario.bases.iter().chain(crumbs[..index].iter().map(|earlier| &earlier.place));
        earlier
            .map(|place| place.distance_m(&crumb.place, scenario.floor_height_m))
            .fold(f64::MAX, f64::min)
    });
    (!crumbs.is_empty()).then(|| spacings.sum::<f64>() / crumbs.len() as f64)
}
