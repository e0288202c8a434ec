//! Wi-Fi among moving devices: turns their tracks into contacts.

use core::convert::Infallible;
use std::collections::BTreeMap;
use std::vec;
use std::vec::Vec;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::Contact;
use crate::con::{self, AccessPoint, ConfigError, Connector, Mode, Wifi};
use crate::identity::Role;

/// A link holds down to here, which is 83 m, at a twentieth of the full rate.
const SENSITIVITY_DBM: f64 = -88.0;
const FULL_RATE_DBM: f64 = -65.0;
const JOIN_S: u32 = 2;
/// WiFi-Opp scans as often as CRIMPCon does by default.
const OPP_SCAN_S: u32 = 5;
/// Each of its spells of scanning, joining or serving lasts this long.
const OPP_SPELL_S: core::ops::Range<u32> = 10..40;

/// Metres east and north.
pub(super) type Point = [f64; 2];

pub(super) struct Device {
    pub role: Role,
    /// Where it is in each second, or `None` while it is off.
    pub track: Vec<Option<Point>>,
}

/// How devices choose between being stations and hotspots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkLayer {
    /// The real [`Connector`].
    CrimpCon(con::Config),
    /// The paper's baseline, after Trifunovic and others. A phone joins any access point that it
    /// hears, moves to another after a random spell, and is a hotspot for a spell when it hears none.
    WifiOpp,
}

/// How well the phones were connected.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Connectivity {
    /// The mean length of a contact.
    pub mean_contact_s: f64,
    /// The share of their time that phones had a link to a box.
    pub box_share: f64,
    /// The share of their time that phones were hotspots, which is what drains a battery.
    pub hotspot_share: f64,
    /// The mean share of the full rate that the signal allowed while linked.
    pub mean_quality: f64,
}

pub(super) fn distance_m(a: Point, b: Point) -> f64 {
    libm::hypot(a[0] - b[0], a[1] - b[1])
}

struct Air<'a> {
    devices: &'a [Device],
    now_s: u32,
    /// Each device's mode, and since when.
    modes: Vec<(Mode, u32)>,
}

impl Air<'_> {
    fn rssi_dbm(&self, a: usize, b: usize) -> Option<f64> {
        let place = |device: usize| self.devices[device].track[self.now_s as usize];
        let rssi_dbm = -40.0 - 25.0 * libm::log10(distance_m(place(a)?, place(b)?).max(1.0));
        (a != b && rssi_dbm >= SENSITIVITY_DBM).then_some(rssi_dbm)
    }

    /// The access points that a device hears, with their channels.
    fn heard(&self, device: usize) -> impl Iterator<Item = (AccessPoint, u8)> {
        self.modes.iter().enumerate().filter_map(move |(other, (mode, _))| {
            let Mode::Hotspot(channel) = *mode else { return None };
            let is_box = self.devices[other].role == Role::Box;
            Some((
                AccessPoint::new([other as u8; 6], is_box, self.rssi_dbm(device, other)? as i8),
                channel,
            ))
        })
    }

    /// The access point that a station has a link to, and its signal.
    fn uplink(&self, station: usize) -> Option<(usize, f64)> {
        let (Mode::Station(joined), since_s) = self.modes[station] else { return None };
        let host = usize::from(joined.bssid[0]);
        let serving =
            matches!(self.modes[host], (Mode::Hotspot(_), host_since_s) if host_since_s <= since_s);
        self.rssi_dbm(station, host)
            .filter(|_| serving && self.now_s >= since_s + JOIN_S)
            .map(|rssi_dbm| (host, rssi_dbm))
    }

    fn links(&self, device: usize) -> usize {
        let uplinks =
            (0..self.devices.len()).filter_map(|station| Some([station, self.uplink(station)?.0]));
        uplinks.filter(|pair| pair.contains(&device)).count()
    }

    /// One scan of WiFi-Opp.
    fn step_wifi_opp(
        &mut self,
        device: usize,
        spell_ends_s: &mut u32,
        rng: &mut Xoshiro256PlusPlus,
    ) {
        let (role, mode, over) =
            (self.devices[device].role, self.modes[device].0, self.now_s >= *spell_ends_s);
        let current = self.uplink(device).map(|(host, _)| host as u8);
        let others: Vec<_> = self
            .heard(device)
            .map(|(found, _)| found)
            .filter(|found| Some(found.bssid[0]) != current)
            .collect();
        let next = match (mode, others.choose(rng)) {
            (Mode::Idle, _) if role == Role::Box => Mode::Hotspot(1),
            (Mode::Hotspot(_), _) if over && role != Role::Box && self.links(device) == 0 => {
                Mode::Idle
            }
            (Mode::Hotspot(_), _) => return,
            (_, Some(&found)) if over || current.is_none() => Mode::Station(found),
            (Mode::Station(_), None) if current.is_none() => Mode::Idle,
            (Mode::Idle, None) if over && role == Role::Phone => Mode::Hotspot(1),
            _ => return,
        };
        (self.modes[device], *spell_ends_s) =
            ((next, self.now_s), self.now_s + rng.random_range(OPP_SPELL_S));
    }
}

struct Interface<'a, 'b> {
    air: &'a mut Air<'b>,
    device: usize,
}

impl Wifi for Interface<'_, '_> {
    type Error = Infallible;

    fn scan(&mut self, visit: &mut dyn FnMut(AccessPoint)) -> Result<(), Infallible> {
        self.air.heard(self.device).for_each(|(found, _)| visit(found));
        Ok(())
    }

    fn channel_load(&mut self, channel: u8) -> Result<u16, Infallible> {
        Ok(self.air.heard(self.device).filter(|(_, used)| *used == channel).count() as u16)
    }

    fn set_mode(&mut self, mode: Mode) -> Result<(), Infallible> {
        self.air.modes[self.device] = (mode, self.air.now_s);
        Ok(())
    }

    fn links(&mut self) -> Result<u16, Infallible> {
        Ok(self.air.links(self.device) as u16)
    }

    fn battery_percent(&mut self) -> Result<u8, Infallible> {
        Ok(100)
    }
}

pub(super) fn connect(
    devices: &[Device],
    link_layer: LinkLayer,
    rng: &mut Xoshiro256PlusPlus,
) -> Result<(Vec<Contact>, Connectivity), ConfigError> {
    let mut air = Air { devices, now_s: 0, modes: vec![(Mode::Idle, 0); devices.len()] };
    let mut connectors = Vec::new();
    if let LinkLayer::CrimpCon(config) = link_layer {
        for device in devices {
            connectors.push(Connector::new(
                device.role,
                config,
                Xoshiro256PlusPlus::from_rng(rng),
            )?);
        }
    }
    // Devices are switched on at different moments, so their scans do not fall together.
    let offsets_s: Vec<u32> = devices.iter().map(|_| rng.random_range(0..OPP_SCAN_S)).collect();
    let mut spells_s: Vec<u32> = devices.iter().map(|_| rng.random_range(OPP_SPELL_S)).collect();
    let (mut contacts, mut open) = (Vec::<Contact>::new(), BTreeMap::<[usize; 2], usize>::new());
    let (mut phone_s, mut box_s, mut hotspot_s) = (0.0, 0.0, 0.0);
    for now_s in 0..devices.first().map_or(0, |device| device.track.len() as u32) {
        air.now_s = now_s;
        for device in (0..devices.len()).filter(|&device| now_s >= offsets_s[device]) {
            let now_ms = u64::from(now_s) * 1000;
            if let Some(connector) = connectors.get_mut(device) {
                while connector.poll_timeout().is_some_and(|due_ms| due_ms <= now_ms) {
                    let Ok(()) =
                        connector.handle_timeout(now_ms, &mut Interface { air: &mut air, device });
                }
            } else if now_s % OPP_SCAN_S == offsets_s[device] {
                air.step_wifi_opp(device, &mut spells_s[device], rng);
            }
        }
        open.retain(|_, index| contacts[*index].end_s == now_s);
        for (device, uplink) in (0..devices.len()).map(|device| (device, air.uplink(device))) {
            if let Some((host, rssi_dbm)) = uplink {
                let nodes = [device, host];
                let index = *open.entry(nodes).or_insert_with(|| {
                    contacts.push(Contact { nodes, start_s: now_s, end_s: now_s, quality: 0.0 });
                    contacts.len() - 1
                });
                contacts[index].end_s += 1;
                contacts[index].quality += ((rssi_dbm - SENSITIVITY_DBM)
                    / (FULL_RATE_DBM - SENSITIVITY_DBM))
                    .clamp(0.05, 1.0);
            }
            if devices[device].role == Role::Phone {
                phone_s += 1.0;
                box_s += f64::from(uplink.is_some_and(|(host, _)| devices[host].role == Role::Box));
                hotspot_s += f64::from(matches!(air.modes[device].0, Mode::Hotspot(_)));
            }
        }
    }
    let length_s = |contact: &Contact| f64::from(contact.end_s - contact.start_s);
    let linked_s = contacts.iter().map(length_s).sum::<f64>().max(1.0);
    let connectivity = Connectivity {
        mean_contact_s: linked_s / contacts.len().max(1) as f64,
        box_share: box_s / phone_s,
        hotspot_share: hotspot_s / phone_s,
        mean_quality: contacts.iter().map(|contact| contact.quality).sum::<f64>() / linked_s,
    };
    contacts.iter_mut().for_each(|contact| contact.quality /= length_s(contact));
    Ok((contacts, connectivity))
}
