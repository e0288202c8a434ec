//! What the commander must be told.

use breadcrumb_core::post::{Condition, Contact, Responder, Station};
use breadcrumb_core::{Evacuation, MaydayCause, VitalSigns};

use super::desk::{Desk, Picture};
use super::limits::LOW_BATTERY_PERCENT;
use crate::web::Alarm;

/// How long an order may take to reach base stations and devices, and people to answer it.
const DELIVERY_MS: u32 = 5000;
const ANSWER_MS: u32 = 30_000;
/// How long news that needs no action stays up.
const NOTICE_MS: u64 = 60_000;

/// The wearer and the mayday that an alarm's id names.
pub fn mayday_of(alarm: &str) -> Option<(u16, u32)> {
    let (wearer, id) = alarm.strip_prefix("mayday/")?.split_once('/')?;
    wearer.parse().ok().zip(id.parse().ok())
}

pub fn all(desk: &Desk, picture: &Picture) -> Vec<Alarm> {
    let mut list = List { desk, picture, alarms: Vec::new() };
    let post = &picture.post;
    post.responders().for_each(|responder| list.mayday(responder));
    post.evacuation(picture.now_ms).into_iter().for_each(|order| list.order(order));
    for (port, station) in post.stations().iter().enumerate() {
        list.contact(port, station);
        list.station(port, station);
    }
    for responder in post.responders() {
        list.responder(responder);
        list.signs(responder);
    }
    list.chain();
    list.disk();
    list.alarms
}

fn sign_name(sign: &VitalSigns) -> &'static str {
    match sign {
        VitalSigns { pulse_bpm: Some(_), .. } => "pulse",
        VitalSigns { air_bar: Some(_), .. } => "air",
        VitalSigns { temperature_c: Some(_), .. } => "temperature",
        _ => "motion",
    }
}

struct List<'a> {
    desk: &'a Desk,
    picture: &'a Picture,
    alarms: Vec<Alarm>,
}

impl List<'_> {
    fn add(&mut self, alarm: Alarm, since_ms: Option<u64>) {
        self.alarms.push(match since_ms {
            Some(since_ms) => alarm.aged(self.picture.now_ms.saturating_sub(since_ms)),
            None => alarm,
        });
    }

    fn place(&self, node: u16) -> String {
        let is_base = self.picture.post.stations().iter().any(|base| base.address == Some(node));
        format!("{} {node}", if is_base { "base" } else { "crumb" })
    }

    fn near(&self, responder: &Responder) -> String {
        responder.near.map_or(String::new(), |node| format!(", near {}", self.place(node)))
    }

    fn mayday(&mut self, responder: &Responder) {
        let Some(call) = responder.mayday else { return };
        let cause = if call.cause == MaydayCause::ManDown { " (man down)" } else { "" };
        let (name, near) = (self.desk.roster.name(responder.id), self.near(responder));
        let id = format!("mayday/{}/{}", responder.id, call.id);
        let text = format!("MAYDAY{cause}: {name}{near}");
        self.add(Alarm::urgent(id, text), Some(call.heard_ms));
    }

    fn order(&mut self, order: Evacuation) {
        let (post, age_ms) = (&self.picture.post, order.age_ms.unwrap_or(u32::MAX));
        let (word, alarm): (_, fn(String, String) -> Alarm) = match order.in_force {
            true => ("EVACUATION", Alarm::urgent),
            false => ("All-clear", Alarm::warning),
        };
        let mut add = |kind: &str, wait_ms: u32, names: Vec<String>| {
            if age_ms >= wait_ms && !names.is_empty() {
                let id = format!("order/{}/{kind}", order.number);
                self.alarms.push(alarm(id, format!("{word} {kind} {}", names.join(", "))));
            }
        };
        let names = |is_missing: fn(&&Responder) -> bool| {
            post.responders().filter(is_missing).map(|one| self.desk.roster.name(one.id)).collect()
        };
        let bases = post.stations().iter().zip(&self.desk.devices);
        let bases = bases.filter(|(base, _)| !base.has_order).map(|(_, device)| device.clone());
        add("not taken by", DELIVERY_MS, bases.collect());
        add("not received by", DELIVERY_MS, names(|one| !one.order_received));
        if order.in_force {
            let silent = names(|one| one.order_received && !one.order_acknowledged);
            add("not answered by", ANSWER_MS, silent);
        }
    }

    fn contact(&mut self, port: usize, station: &Station) {
        let device = &self.desk.devices[port];
        let alarm = match station.contact {
            Contact::Framed => return,
            Contact::Plain => Alarm::warning(
                format!("base/{device}/plain"),
                format!(
                    "{device} writes only plain lines, so maydays, answers in person and crumbs \
                     may be missed: update its firmware, or check that it can hear this computer"
                ),
            ),
            Contact::OtherVersion(version) => Alarm::urgent(
                format!("base/{device}/version"),
                format!("{device} speaks serial version {version}, which this post cannot read"),
            ),
            _ => {
                let cause = match &self.picture.faults[port] {
                    Some(fault) => fault,
                    None if station.lines_damaged > 0 => "no sound answer; check the baud rate",
                    None => "it does not answer",
                };
                let text = format!("NO CONTACT WITH THE BASE on {device}: {cause}");
                return self.add(Alarm::urgent(format!("base/{device}"), text), station.heard_ms);
            }
        };
        self.alarms.push(alarm);
    }

    fn station(&mut self, port: usize, station: &Station) {
        let (device, now_ms) = (&self.desk.devices[port], self.picture.now_ms);
        let id = |what: &str| format!("base/{device}/{what}");
        let is_recent = |at_ms: u64| now_ms.saturating_sub(at_ms) < NOTICE_MS;
        if let Some(at_ms) = station.restarted_ms.filter(|&at_ms| is_recent(at_ms)) {
            let text = format!("The base on {device} has restarted");
            self.add(Alarm::warning(id("restart"), text), Some(at_ms));
        }
        if station.events_lost > 0 {
            let text = format!("The log lacks {} events from {device}", station.events_lost);
            self.alarms.push(Alarm::warning(id("lost"), text));
        }
        if let Some((_, node, version)) = station.stranger.filter(|heard| is_recent(heard.0)) {
            let text = format!("Radio {node} has protocol version {version} and CANNOT BE REACHED");
            self.alarms.push(Alarm::urgent(id("stranger"), text));
        }
        let address = |base: &Station| base.address.filter(|_| base.contact == Contact::Framed);
        let earlier = &self.picture.post.stations()[..port];
        if let Some(twin) = address(station)
            && earlier.iter().any(|other| address(other) == Some(twin))
        {
            let text =
                format!("Two bases have the address {twin}: give the one on {device} another");
            self.alarms.push(Alarm::urgent(id("twin"), text));
        }
    }

    fn responder(&mut self, responder: &Responder) {
        let name = self.desk.roster.name(responder.id);
        let id = |what: &str| format!("wearer/{}/{what}", responder.id);
        let stations = self.picture.post.stations();
        if responder.is_turned_away {
            let text = format!("THE BASE IS FULL: {name} is not being watched");
            self.alarms.push(Alarm::urgent(id("full"), text));
        } else if responder.is_one_way {
            let text = format!("{name} is heard but CANNOT HEAR YOU{}", self.near(responder));
            self.add(Alarm::urgent(id("one-way"), text), responder.connected_ms);
        } else if !responder.is_connected
            && stations.iter().any(|station| station.contact != Contact::Silent)
        {
            let text = format!("{name} is CUT OFF{}", self.near(responder));
            self.add(Alarm::urgent(id("cut"), text), responder.connected_ms);
        }
        if responder.is_connected && responder.crumbs == Some(0) {
            self.alarms.push(Alarm::warning(id("empty"), format!("{name} has no crumbs left")));
        }
        if responder.is_address_shared {
            let text = format!("TWO WEARERS have the address of {name}: either may be missed");
            self.alarms.push(Alarm::urgent(id("twin"), text));
        }
    }

    fn signs(&mut self, responder: &Responder) {
        let (name, limits) = (self.desk.roster.name(responder.id), self.desk.limits);
        let id = |what: &str| format!("wearer/{}/{what}", responder.id);
        let now_ms = self.picture.now_ms;
        let is_old = |taken_ms: u64| limits.is_old(now_ms.saturating_sub(taken_ms));
        for (taken_ms, sign) in responder.last_signs() {
            for (field, words) in limits.exceeded(&sign) {
                let alarm = Alarm::urgent(id(field), format!("{name} {words}"));
                self.add(alarm, is_old(taken_ms).then_some(taken_ms));
            }
        }
        let is_heard = responder.is_connected || responder.is_one_way;
        let Some(reading) = responder.reading.as_ref().filter(|_| is_heard) else { return };
        if is_old(reading.taken_ms) {
            let text = format!("No new vital signs from {name}");
            return self.add(Alarm::warning(id("old"), text), Some(reading.taken_ms));
        }
        let lapsed = responder.last_signs().filter(|&(taken_ms, _)| is_old(taken_ms));
        let lapsed: Vec<_> = lapsed.map(|(_, sign)| sign_name(&sign)).collect();
        if !lapsed.is_empty() {
            let text = format!("No longer measured for {name}: {}", lapsed.join(", "));
            self.alarms.push(Alarm::warning(id("sensor"), text));
        }
    }

    fn chain(&mut self) {
        let mut silent = Vec::new();
        for relay in self.picture.post.relays() {
            let crumb = relay.id;
            match (relay.condition, relay.battery_percent) {
                (Condition::Lost { by }, _) => {
                    let text =
                        format!("BREAK: crumb {crumb} is no longer heard by {}", self.place(by));
                    self.alarms.push(Alarm::warning(format!("crumb/{crumb}/lost"), text));
                }
                (Condition::Silent, _) => silent.push(crumb.to_string()),
                (Condition::Recovered, _) => {}
                (_, Some(percent @ ..=LOW_BATTERY_PERCENT)) => {
                    let text = format!("Crumb {crumb} has {percent}% of its battery left");
                    self.alarms.push(Alarm::warning(format!("crumb/{crumb}/battery"), text));
                }
                _ => {}
            }
        }
        if !silent.is_empty() {
            let text = format!("Crumbs that have stopped reporting: {}", silent.join(", "));
            self.alarms.push(Alarm::warning("crumbs/silent", text));
        }
    }

    fn disk(&mut self) {
        let picture = self.picture;
        if let Some(fault) = &picture.disk_fault {
            let text = format!("THE LOG CANNOT BE WRITTEN: {fault}");
            self.alarms.push(Alarm::urgent("log/fault", text));
        }
        if picture.rows_lost > 0 {
            let text =
                format!("The log lacks {} rows that could not be written", picture.rows_lost);
            self.alarms.push(Alarm::warning("log/lost", text));
        }
        if picture.was_memory_damaged {
            let text =
                "THE STORED PICTURE WAS DAMAGED: anybody who is cut off may be missing from it";
            self.alarms.push(Alarm::urgent("log/memory", text));
        }
    }
}
