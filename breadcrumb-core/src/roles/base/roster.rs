//! What a base station knows of one wearer.

use heapless::Deque;

use super::window::Window;
use crate::deadline::after;
use crate::event::{Event, Order};
use crate::wire::packet::CHAIN_TIMEOUT_MS;

#[derive(Debug)]
pub(super) struct Known {
    pub id: u16,
    pub heard_ms: u64,
    pub is_up: bool,
    pub crumbs: Option<u8>,
    /// The run whose readings have come in since the last receipt.
    pub receipt_for: Option<u16>,
    /// Unconfirmed orders with their ids. They go one at a time, so they arrive in order.
    pub orders: Deque<(u16, Order), 4>,
    pub next_order_ms: u64,
    /// The wearer's two latest runs: readings from before a restart may still be on their way.
    sessions: [Option<u16>; 2],
    windows: [Option<Window>; 2],
    told: Told,
}

/// What the application last heard. Events come from the difference, so no queue can lose them.
#[derive(Debug, Default)]
struct Told {
    is_up: bool,
    crumbs: Option<u8>,
}

impl Known {
    pub fn new(id: u16) -> Self {
        Self {
            id,
            heard_ms: 0,
            is_up: false,
            crumbs: None,
            receipt_for: None,
            orders: Deque::new(),
            next_order_ms: 0,
            sessions: [None; 2],
            windows: [None; 2],
            told: Told::default(),
        }
    }

    pub fn lost_at_ms(&self) -> Option<u64> {
        self.is_up.then(|| after(self.heard_ms, CHAIN_TIMEOUT_MS))
    }

    /// Notes a message, and says whether it is the first of a new run.
    pub fn hear(&mut self, now_ms: u64, session: u16) -> bool {
        (self.heard_ms, self.is_up) = (now_ms, true);
        let is_new = !self.sessions.contains(&Some(session));
        if is_new {
            self.sessions = [Some(session), self.sessions[0]];
            self.windows = [None, self.windows[0]];
        }
        is_new
    }

    /// Notes a reading of a session that was heard, and says whether it is new.
    pub fn insert(&mut self, session: u16, sequence: u16, backlog: u8) -> bool {
        let [current, previous] = &mut self.windows;
        let window = if self.sessions[0] == Some(session) { current } else { previous };
        window
            .get_or_insert_with(|| Window::new(session, sequence, backlog))
            .insert(sequence, backlog)
    }

    pub fn window(&self, session: u16) -> Option<&Window> {
        self.windows.iter().flatten().find(|window| window.session == session)
    }

    /// Returns whether there was room. An evacuation always finds it: it replaces whatever waits.
    pub fn queue_order(&mut self, id: u16, order: Order) -> bool {
        if order == Order::Evacuate {
            self.orders.clear();
            self.next_order_ms = 0;
        }
        self.orders.push_back((id, order)).is_ok()
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        if core::mem::replace(&mut self.told.is_up, self.is_up) != self.is_up {
            return Some(if self.is_up {
                Event::WearerUp(self.id)
            } else {
                Event::WearerLost(self.id)
            });
        }
        let crumbs = self
            .crumbs
            .filter(|_| core::mem::replace(&mut self.told.crumbs, self.crumbs) != self.crumbs)?;
        Some(Event::WearerStock { wearer: self.id, crumbs })
    }
}
