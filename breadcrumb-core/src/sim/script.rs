//! The orders and maydays that the options call for, and how long each took to arrive.

use std::vec::Vec;

use super::log::{LoggedEvent, Reading};
use super::options::Options;
use crate::event::{Event, Order};

#[derive(Clone, Copy)]
pub(super) enum Cue {
    Order(Order),
    /// Of the responder with this index.
    Mayday(usize),
}

pub(super) struct Script {
    /// The last comes first.
    waiting: Vec<(f64, Cue)>,
    is_evacuating: bool,
    evacuations_s: Vec<f64>,
    /// Each mayday's time and wearer.
    maydays: Vec<(f64, u16)>,
}

impl Script {
    pub fn new(options: &Options) -> Self {
        let evacuation = options.evacuate_at_s.map(|at_s| (at_s, Order::Evacuate));
        let orders = evacuation.iter().chain(&options.orders);
        let mut waiting: Vec<_> = (orders.map(|&(at_s, order)| (at_s, Cue::Order(order))))
            .chain(options.maydays.iter().map(|&(at_s, index)| (at_s, Cue::Mayday(index))))
            .collect();
        waiting.sort_by(|a, b| a.0.total_cmp(&b.0));
        waiting.reverse();
        Self { waiting, is_evacuating: false, evacuations_s: Vec::new(), maydays: Vec::new() }
    }

    pub fn take_due(&mut self, now_s: f64) -> Option<Cue> {
        let (_, cue) = self.waiting.pop_if(|(at_s, _)| *at_s <= now_s)?;
        match cue {
            Cue::Order(Order::Evacuate) if !self.is_evacuating => {
                self.is_evacuating = true;
                self.evacuations_s.push(now_s);
            }
            Cue::Order(Order::AllClear) => self.is_evacuating = false,
            _ => {}
        }
        Some(cue)
    }

    pub fn note_mayday(&mut self, now_s: f64, wearer: u16) {
        self.maydays.push((now_s, wearer));
    }

    pub fn has_mayday_of(&self, wearer: u16) -> bool {
        self.maydays.iter().any(|mayday| mayday.1 == wearer)
    }

    /// Each mayday's way to a base station.
    pub fn mayday_delays(&self, log: &[LoggedEvent]) -> Vec<Reading> {
        let delay = |&(time_s, from): &(f64, u16)| {
            arrival(
                log,
                time_s,
                |logged| matches!(logged.event, Event::Mayday { wearer, .. } if wearer == from),
            )
        };
        self.maydays.iter().map(delay).collect()
    }

    /// Each evacuation's way to each of `wearers`.
    pub fn evacuation_delays(&self, log: &[LoggedEvent], wearers: &[u16]) -> Vec<Reading> {
        let delays = self.evacuations_s.iter().flat_map(|&time_s| {
            wearers.iter().map(move |&wearer| {
                arrival(log, time_s, |logged| {
                    logged.node == wearer && logged.event == Event::Order(Order::Evacuate)
                })
            })
        });
        delays.collect()
    }
}

fn arrival(log: &[LoggedEvent], time_s: f64, is_it: impl Fn(&LoggedEvent) -> bool) -> Reading {
    let mut later = log.iter().skip(log.partition_point(|logged| logged.time_s < time_s));
    let arrived = later.find(|logged| is_it(logged));
    Reading { time_s, delay_s: arrived.map(|logged| logged.time_s - time_s) }
}
