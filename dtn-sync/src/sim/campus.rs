//! The paper's three campus trials (section 8.1).
//!
//! The text gives the devices, the number, volume and ages of the messages, and the mule's stops.
//! Distances, routes, file sizes, the shares of the types and the bandwidth are our choices.

use std::vec;
use std::vec::Vec;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::wifi::{self, Connectivity, Device, LinkLayer, Point};
use super::{Report, Scenario};
use crate::con::ConfigError;
use crate::geo::Location;
use crate::identity::Role;
use crate::message::Label;

const BANDWIDTH_BYTES_PER_S: f64 = 2e6;
const WALKING_M_PER_S: f64 = 1.3;
const DRIVING_M_PER_S: f64 = 6.0;
const STOP_S: usize = 300;
const OLDEST_REPORT_S: i64 = 30 * 3600;
/// The corner of four zoom-16 tiles at the authors' campus in Durgapur.
const ORIGIN_DEG: (f64, f64) = (23.548_880_9, 87.291_870_1);
const METRES_PER_DEGREE: f64 = 111_195.0;
/// A to D, one in each of those tiles, with their numbers of messages from Table 4.
const PLACES: [(Point, usize); 4] =
    [([-200.0, 150.0], 261), ([200.0, 150.0], 89), ([200.0, -150.0], 218), ([-200.0, -150.0], 305)];
/// ISB1, ISB2 and the central repository.
const SHELTERS: [(Point, usize); 3] =
    [([-450.0, 280.0], 305), ([450.0, 280.0], 261), ([280.0, -280.0], 218)];
/// The paper's four types, with how many in twenty are of each.
const KINDS: [(&str, u32); 4] = [("damage", 10), ("food", 5), ("shelter", 3), ("medical", 2)];

/// One of the paper's trials. Each has nine phones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Campus {
    /// Scenario 1: for half an hour, everyone walks between their place and the one box.
    Direct,
    /// Scenario 2: only those from A and B visit the box. Those from C and D walk to B and A.
    Relayed,
    /// Scenario 3: three shelters with a box each, and a mule that drives round them twice.
    Shelters,
}

impl Campus {
    /// Moves the devices, lets `link_layer` connect them, and returns the contacts as a scenario.
    pub fn scenario(
        self,
        link_layer: LinkLayer,
        seed: u64,
    ) -> Result<(Scenario, Connectivity), ConfigError> {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let places: &[_] = if self == Self::Shelters { &SHELTERS } else { &PLACES };
        let home_of = |phone: usize| match self {
            Self::Shelters => phone % 3,
            _ if phone < 4 => phone,
            _ => rng.random_range(0..4u32) as usize,
        };
        let homes: Vec<_> = (0..9).map(home_of).collect();
        let mule = (self == Self::Shelters).then(mule_track);
        let duration_s = mule.as_ref().map_or(1800, Vec::len);
        let phone = |&home: &usize| Device {
            role: Role::Phone,
            track: self.phone_track(home, duration_s, rng),
        };
        let mut devices: Vec<_> = homes.iter().map(phone).collect();
        let boxes = if self == Self::Shelters {
            SHELTERS.map(|(at, _)| at).to_vec()
        } else {
            vec![[0.0; 2]]
        };
        devices.extend(
            boxes
                .into_iter()
                .map(|at| Device { role: Role::Box, track: vec![Some(at); duration_s] }),
        );
        let sink = devices.len() - 1;
        devices.extend(mule.map(|track| Device { role: Role::Mule, track }));
        let mut reports = Vec::new();
        for (place, &(centre, count)) in places.iter().enumerate() {
            let authors: Vec<_> = (0..9).filter(|&phone| homes[phone] == place).collect();
            reports.extend(preload(centre, count, &authors, rng));
        }
        reports.sort_by_key(|report| report.created_s);
        let (contacts, connectivity) = wifi::connect(&devices, link_layer, rng)?;
        let roles = devices.iter().map(|device| device.role).collect();
        let (bandwidth_bytes_per_s, duration_s) = (BANDWIDTH_BYTES_PER_S, duration_s as u32);
        Ok((
            Scenario { bandwidth_bytes_per_s, seed, roles, sink, contacts, reports, duration_s },
            connectivity,
        ))
    }

    fn phone_track(
        self,
        home: usize,
        duration_s: usize,
        rng: &mut Xoshiro256PlusPlus,
    ) -> Vec<Option<Point>> {
        let start = if self == Self::Shelters { SHELTERS[home].0 } else { PLACES[home].0 };
        let mut track = vec![Some(near(start, 20.0, rng))];
        while track.len() < duration_s {
            let stops = match (self, home) {
                (Self::Shelters, _) if rng.random_bool(0.05) => {
                    vec![near(SHELTERS[rng.random_range(0..3u32) as usize].0, 20.0, rng)]
                }
                (Self::Shelters, _) => vec![near(start, 70.0, rng)],
                (Self::Relayed, 2 | 3) => {
                    vec![near(PLACES[3 - home].0, 20.0, rng), near(start, 20.0, rng)]
                }
                _ => vec![near([0.0; 2], 20.0, rng), near(start, 20.0, rng)],
            };
            for stop in stops {
                travel(&mut track, rng.random_range(30..180u32) as usize, stop, WALKING_M_PER_S);
            }
        }
        track.truncate(duration_s);
        track
    }
}

/// It is switched on at ISB1 after ten minutes, and off after its second stop at the repository.
fn mule_track() -> Vec<Option<Point>> {
    let mut track = vec![None; 600];
    track.push(Some(SHELTERS[0].0));
    for shelter in [1, 2, 0, 1, 2, 2] {
        travel(&mut track, STOP_S, SHELTERS[shelter].0, DRIVING_M_PER_S);
    }
    track
}

/// Waits, then goes straight to `to`.
fn travel(track: &mut Vec<Option<Point>>, wait_s: usize, to: Point, speed_m_per_s: f64) {
    let from = track.last().copied().flatten().unwrap_or(to);
    track.extend(core::iter::repeat_n(Some(from), wait_s));
    let steps = (wifi::distance_m(from, to) / speed_m_per_s).ceil() as u32;
    let at =
        |step: u32| {
            Some([0, 1].map(|axis| {
                from[axis] + (to[axis] - from[axis]) * f64::from(step) / f64::from(steps)
            }))
        };
    track.extend((1..=steps).map(at));
}

fn near(centre: Point, spread_m: f64, rng: &mut Xoshiro256PlusPlus) -> Point {
    centre.map(|coordinate| coordinate + rng.random_range(-spread_m..spread_m))
}

/// 40% texts, 45% photos, and videos that bring the place's volume to the paper's 1.5 to 2 GB.
fn preload(
    centre: Point,
    count: usize,
    authors: &[usize],
    rng: &mut Xoshiro256PlusPlus,
) -> Vec<Report> {
    let videos = count * 15 / 100;
    let small = |number| {
        if number < count * 40 / 100 {
            rng.random_range(1e3..4e3)
        } else {
            rng.random_range(2e6..5e6)
        }
    };
    let mut sizes: Vec<f64> = (0..count - videos).map(small).collect();
    let shares: Vec<f64> = (0..videos).map(|_| rng.random_range(0.5..1.5)).collect();
    let per_share =
        (rng.random_range(1.5e9..2e9) - sizes.iter().sum::<f64>()) / shares.iter().sum::<f64>();
    sizes.extend(shares.iter().map(|share| share * per_share));
    let report = |size_bytes: f64| {
        let bearing = rng.random_range(0.0..core::f64::consts::TAU);
        let distance_deg = rng.random_range(0.0..140.0) / METRES_PER_DEGREE;
        let north_deg = centre[1] / METRES_PER_DEGREE + distance_deg * libm::cos(bearing);
        let east_deg = (centre[0] / METRES_PER_DEGREE + distance_deg * libm::sin(bearing))
            / libm::cos(ORIGIN_DEG.0.to_radians());
        let mut kinds =
            KINDS.into_iter().flat_map(|(name, share)| core::iter::repeat_n(name, share as usize));
        Some(Report {
            created_s: -rng.random_range(0..OLDEST_REPORT_S),
            location: Location::new(ORIGIN_DEG.0 + north_deg, ORIGIN_DEG.1 + east_deg).ok()?,
            kind: Label::new(kinds.nth(rng.random_range(0..20u32) as usize)?).ok()?,
            size_bytes: size_bytes as u32,
            author: authors[rng.random_range(0..authors.len() as u32) as usize],
        })
    };
    sizes.into_iter().filter_map(report).collect()
}
