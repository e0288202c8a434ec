//! From a weak link to a working crumb on the floor.

use coord_uf::Coordinator;

use super::events::Events;
use crate::deadline::after;
use crate::event::Event;
use crate::hal::DropOutcome;
use crate::recent::Recent;

const JOIN_WAIT_MS: u16 = 1200;
/// A dispenser that reports nothing for this long has jammed.
const DISPENSE_WAIT_MS: u16 = 10_000;
/// How long teammates drop for us after a jam. A single one often clears, and the wearer walks on meanwhile.
const FIRST_JAM_PAUSE_MS: u16 = 500;
const JAM_PAUSE_MS: u16 = 5000;
/// So many silent crumbs in a row point at the whole load, such as a wrong key. Pause before wasting more.
const SUSPECT_AFTER: u8 = 3;
const SUSPECT_PAUSE_MS: u16 = 30_000;
/// A crumb at our feet is heard at least this well.
const OWN_CRUMB_DBM: i8 = -75;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Idle,
    /// The application has not yet been asked.
    Wanted,
    Dispensing {
        until_ms: u64,
    },
    AwaitingCrumb {
        until_ms: u64,
    },
}

#[derive(Debug)]
pub(super) struct Deployer<const N: usize> {
    /// `None` until the dispenser has been counted.
    crumbs: Option<u8>,
    pub is_armed: bool,
    low_stock: u8,
    silent_in_a_row: u8,
    has_jammed: bool,
    told_unserved: bool,
    /// Our last crumb, until its height report is in.
    own_crumb: Option<u16>,
    step: Step,
    paused_until_ms: u64,
    /// Crumbs already heard joining, which cannot be the one that we drop next.
    joiners: Recent<u16, 4>,
    pub coordinator: Coordinator<N>,
}

impl<const N: usize> Deployer<N> {
    pub fn new(coordinator: Coordinator<N>, low_stock: u8) -> Self {
        Self {
            coordinator,
            step: Step::Idle,
            crumbs: None,
            is_armed: true,
            low_stock,
            paused_until_ms: 0,
            silent_in_a_row: 0,
            has_jammed: false,
            told_unserved: false,
            joiners: Recent::default(),
            own_crumb: None,
        }
    }

    pub fn crumbs(&self) -> u8 {
        self.crumbs.unwrap_or(0)
    }

    pub fn set_crumbs(&mut self, crumbs: u8, events: &mut Events) {
        let changed = self.crumbs.replace(crumbs) != Some(crumbs);
        if changed && crumbs <= self.low_stock {
            events.push(if crumbs == 0 {
                Event::DispenserEmpty
            } else {
                Event::DispenserLow(crumbs)
            });
        }
    }

    /// Returns whether a drop will be asked for.
    pub fn drop_by_hand(&mut self) -> bool {
        let can_drop = self.step == Step::Idle && self.crumbs() > 0;
        if can_drop {
            (self.step, self.own_crumb) = (Step::Wanted, None);
        }
        can_drop
    }

    pub fn handle_need(&mut self, now_ms: u64, needs_crumb: bool) {
        if !needs_crumb {
            self.coordinator.cancel();
            self.told_unserved = false;
        } else if self.step == Step::Idle {
            self.coordinator.request(now_ms);
        }
    }

    pub fn advance(&mut self, now_ms: u64, events: &mut Events) {
        match self.step {
            Step::Wanted => {}
            Step::Dispensing { until_ms } if now_ms >= until_ms => {
                self.handle_outcome(now_ms, DropOutcome::Jammed, events)
            }
            Step::AwaitingCrumb { until_ms } if now_ms >= until_ms => {
                events.push(Event::CrumbDeadOnArrival);
                self.silent_in_a_row = self.silent_in_a_row.saturating_add(1);
                self.fail(
                    now_ms,
                    if self.silent_in_a_row >= SUSPECT_AFTER { SUSPECT_PAUSE_MS } else { 0 },
                );
            }
            _ => {}
        }
        let may_drop = self.is_armed && now_ms >= self.paused_until_ms;
        self.coordinator.set_crumbs(if may_drop { self.crumbs() } else { 0 });
        self.coordinator.handle_timeout(now_ms);
        while let Some(event) = self.coordinator.poll_event() {
            if event == coord_uf::Event::DropCrumb && !self.is_armed {
                self.coordinator.handle_drop_result(now_ms, false);
            } else if event == coord_uf::Event::DropCrumb && self.step == Step::Idle {
                (self.step, self.own_crumb) = (Step::Wanted, None);
            } else if event == coord_uf::Event::Unserved
                && !core::mem::replace(&mut self.told_unserved, true)
            {
                events.push(Event::NoCrumbAvailable);
            }
        }
    }

    /// Whether the application should be asked for a drop now. True once a drop.
    pub fn take_drop_request(&mut self, now_ms: u64) -> bool {
        let wanted = self.step == Step::Wanted;
        if wanted {
            self.step = Step::Dispensing { until_ms: after(now_ms, DISPENSE_WAIT_MS) };
        }
        wanted
    }

    pub fn handle_outcome(&mut self, now_ms: u64, outcome: DropOutcome, events: &mut Events) {
        if !matches!(self.step, Step::Dispensing { .. }) {
            return;
        }
        let jammed_before =
            core::mem::replace(&mut self.has_jammed, outcome == DropOutcome::Jammed);
        match outcome {
            DropOutcome::Dropped => {
                self.set_crumbs(self.crumbs().saturating_sub(1), events);
                self.step = Step::AwaitingCrumb { until_ms: after(now_ms, JOIN_WAIT_MS) };
                self.finish_if_joined(now_ms, events);
            }
            DropOutcome::Jammed => {
                events.push(Event::DispenserJammed);
                self.fail(now_ms, if jammed_before { JAM_PAUSE_MS } else { FIRST_JAM_PAUSE_MS });
            }
            DropOutcome::Empty => {
                self.set_crumbs(0, events);
                self.fail(now_ms, JAM_PAUSE_MS);
            }
        }
    }

    fn fail(&mut self, now_ms: u64, pause_ms: u16) {
        (self.step, self.paused_until_ms) = (Step::Idle, after(now_ms, pause_ms));
        self.coordinator.handle_drop_result(now_ms, false);
    }

    /// A crumb may come on the air before the dispenser has reported its fall.
    pub fn handle_joining_crumb(
        &mut self,
        now_ms: u64,
        id: u16,
        rssi_dbm: i8,
        events: &mut Events,
    ) {
        if rssi_dbm < OWN_CRUMB_DBM || self.joiners.contains(&id) {
            return;
        }
        self.joiners.write(id);
        if matches!(self.step, Step::Dispensing { .. } | Step::AwaitingCrumb { .. }) {
            self.own_crumb = Some(id);
            self.finish_if_joined(now_ms, events);
        }
    }

    fn finish_if_joined(&mut self, now_ms: u64, events: &mut Events) {
        if let (Step::AwaitingCrumb { .. }, Some(id)) = (self.step, self.own_crumb) {
            (self.step, self.silent_in_a_row) = (Step::Idle, 0);
            events.push(Event::CrumbJoined(id));
            self.coordinator.handle_drop_result(now_ms, true);
        }
    }

    /// Whether a height report from `id` is ours to use. True once a crumb.
    pub fn claim_height_report(&mut self, id: u16) -> bool {
        self.step == Step::Idle && self.own_crumb.take_if(|own| *own == id).is_some()
    }
}
