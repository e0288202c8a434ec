//! Devices on the air, in order of time. Node `i` has the address `i + 1`.

use core::cmp::Reverse;
use std::collections::BinaryHeap;
use std::vec;
use std::vec::Vec;

use rand::RngExt;

use super::air::Air;
use super::device::{Device, Frame, Kind};
use super::{LoggedEvent, Options, Reading, ScenarioError, generator, pcap};
use crate::event::{Event, Order};
use crate::wire::frame::airtime_us;

/// IEEE 802.15.4's time from listening to sending, in which two nodes can both find the channel clear.
const TURNAROUND_US: u64 = 192;
const VITALS_INTERVAL_US: u64 = 500_000;
/// Time for the last readings to arrive.
pub(super) const RUN_ON_US: u64 = 5_000_000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    FrameEnds,
    FrameBegins,
    TakeVitals,
    Wake,
}

pub(super) struct Station {
    pub device: Device,
    pub is_alive: bool,
    /// A wearer's readings, by sequence number.
    pub readings: Vec<Reading>,
    /// Clocks do not tick together.
    clock_offset_us: u64,
    wake_us: u64,
    sending: (Frame, i8),
}

pub(super) struct Network<'a> {
    pub air: Air,
    pub stations: Vec<Station>,
    pub log: Vec<LoggedEvent>,
    pub capture: Option<Vec<u8>>,
    pub now_us: u64,
    options: &'a Options,
    seed: u64,
    vitals_until_us: u64,
    evacuate_at_s: Option<f64>,
    agenda: BinaryHeap<Reverse<(u64, Step, usize)>>,
    events: Vec<Event>,
    heard: Vec<(usize, i8)>,
    /// Saves searching the dispensers after every step.
    crumb_fell: bool,
}

impl<'a> Network<'a> {
    pub fn new(options: &'a Options, seed: u64, vitals_until_us: u64) -> Self {
        Self {
            air: Air::new(generator(seed, 2)),
            stations: vec![],
            log: vec![],
            capture: options.capture.then(pcap::header),
            now_us: 0,
            options,
            seed,
            vitals_until_us,
            evacuate_at_s: options.evacuate_at_s,
            agenda: BinaryHeap::new(),
            events: vec![],
            heard: vec![],
            crumb_fell: false,
        }
    }

    pub fn now_s(&self) -> f64 {
        self.now_us as f64 / 1e6
    }

    pub fn now_ms(&self, node: usize) -> u64 {
        (self.now_us + self.stations[node].clock_offset_us) / 1000
    }

    /// Switches a device on and returns its index.
    pub fn add(&mut self, kind: Kind) -> Result<usize, ScenarioError> {
        let node = self.stations.len();
        let mut rng = generator(self.seed, 1 << 40 | node as u64);
        let (clock_offset_us, wake_us) =
            (rng.random_range(1000..2000), self.now_us + rng.random_range(1..5000));
        if let Kind::Wearer { .. } = kind {
            self.agenda.push(Reverse((
                self.now_us + rng.random_range(0..VITALS_INTERVAL_US),
                Step::TakeVitals,
                node,
            )));
        }
        let device = Device::new(kind, node as u16 + 1, self.options, rng)?;
        let sending = (Frame::new(), 0);
        self.stations.push(Station {
            device,
            is_alive: true,
            readings: vec![],
            clock_offset_us,
            wake_us,
            sending,
        });
        self.air.add_node();
        self.agenda.push(Reverse((wake_us, Step::Wake, node)));
        Ok(node)
    }

    pub fn destroy(&mut self, node: usize) {
        self.stations[node].is_alive = false;
        self.air.set_listening(node, false);
    }

    /// Runs until `until_us`, or until a crumb falls: then it returns the wearer who dropped it.
    pub fn run(&mut self, until_us: u64) -> Option<usize> {
        let now_s = self.now_s();
        if self.evacuate_at_s.take_if(|at_s| now_s >= *at_s).is_some() {
            self.evacuate();
        }
        while let Some(&Reverse((time_us, step, node))) =
            self.agenda.peek().filter(|next| next.0.0 <= until_us)
        {
            self.agenda.pop();
            self.now_us = time_us;
            match step {
                Step::Wake if self.stations[node].wake_us == time_us => self.serve(node),
                Step::Wake => {}
                Step::TakeVitals => self.take_vitals(node),
                Step::FrameBegins => self.begin_frame(node),
                Step::FrameEnds => self.end_frame(node),
            }
            if let Some(dropper) = self.take_dropper() {
                return Some(dropper);
            }
        }
        self.now_us = until_us;
        None
    }

    /// Two crumbs may fall in one step.
    fn take_dropper(&mut self) -> Option<usize> {
        if !self.crumb_fell {
            return None;
        }
        let has_dropped = |station: &mut Station| match &mut station.device {
            Device::Wearer(driver) => core::mem::take(&mut driver.dispenser_mut().has_dropped),
            _ => false,
        };
        let dropper = self.stations.iter_mut().position(has_dropped);
        self.crumb_fell = dropper.is_some();
        dropper
    }

    fn evacuate(&mut self) {
        for node in 0..self.stations.len() {
            if let Device::Base(driver) = &mut self.stations[node].device {
                // An evacuation always finds room.
                let _ = driver.node_mut().send_order_to_all(Order::Evacuate);
                self.serve(node);
            }
        }
    }

    fn take_vitals(&mut self, node: usize) {
        let (now_ms, time_s) = (self.now_ms(node), self.now_s());
        let station = &mut self.stations[node];
        if let Device::Wearer(driver) = &mut station.device
            && self.now_us < self.vitals_until_us
            // Pulse, breathing, oxygen, temperature and air supply fit in six bytes.
            && driver.node_mut().send_vitals(now_ms, &[0; 6]).is_ok()
        {
            station.readings.push(Reading { time_s, delay_s: None });
            self.agenda.push(Reverse((self.now_us + VITALS_INTERVAL_US, Step::TakeVitals, node)));
            self.serve(node);
        }
    }

    fn begin_frame(&mut self, node: usize) {
        let (frame, power_dbm) = &self.stations[node].sending;
        self.air.begin(node, *power_dbm);
        self.agenda.push(Reverse((
            self.now_us + u64::from(airtime_us(frame.len())),
            Step::FrameEnds,
            node,
        )));
        if let Some(capture) = &mut self.capture {
            pcap::append(capture, self.now_us, frame);
        }
    }

    fn end_frame(&mut self, sender: usize) {
        let mut heard = core::mem::take(&mut self.heard);
        self.air.end(sender, &mut heard);
        self.air.set_listening(sender, self.stations[sender].is_alive);
        for (node, rssi_dbm) in heard.drain(..) {
            self.stations[node].device.radio().received =
                Some((self.stations[sender].sending.0.clone(), rssi_dbm));
            self.serve(node);
        }
        self.heard = heard;
    }

    fn serve(&mut self, node: usize) {
        let (now_ms, time_s) = (self.now_ms(node), self.now_s());
        let station = &mut self.stations[node];
        if !station.is_alive {
            return;
        }
        station.device.radio().is_busy = self.air.is_busy(node);
        if let Some(due_ms) = station.device.poll(now_ms, &mut self.events) {
            let wake_us =
                (due_ms * 1000).saturating_sub(station.clock_offset_us).max(self.now_us + 100);
            if core::mem::replace(&mut station.wake_us, wake_us) != wake_us {
                self.agenda.push(Reverse((wake_us, Step::Wake, node)));
            }
        }
        if let Some(sending) = station.device.radio().sending.take() {
            station.sending = sending;
            self.air.set_listening(node, false);
            self.agenda.push(Reverse((self.now_us + TURNAROUND_US, Step::FrameBegins, node)));
        }
        if let Device::Wearer(driver) = &mut station.device
            && driver.dispenser_mut().has_dropped
        {
            self.crumb_fell = true;
        }
        for event in self.events.drain(..) {
            let Event::Vitals(vitals) = event else {
                self.log.push(LoggedEvent { time_s, node: node as u16 + 1, event });
                continue;
            };
            let reading = &mut self.stations[usize::from(vitals.wearer) - 1].readings
                [usize::from(vitals.sequence)];
            reading.delay_s.get_or_insert(time_s - reading.time_s);
        }
    }
}
