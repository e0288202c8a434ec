mod roster;
mod window;

use heapless::{Deque, Vec};
use rand_core::Rng;

use crate::config::{Config, ConfigError};
use crate::deadline::after;
use crate::event::{Event, Order, Vitals};
use crate::node::{Node, count, delegate_to_stack};
use crate::security::Security;
use crate::stack::{Beacons, Stack};
use crate::wire::DecodeError;
use crate::wire::content::Content;
use crate::wire::packet::Role;
use crate::wire::record::Record;
use roster::Known;

const RECEIPT_INTERVAL_MS: u16 = 1400;
const ORDER_INTERVAL_MS: u16 = 500;

/// Why an order was not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum OrderError {
    /// This base station has never heard that wearer.
    #[error("wearer {0} has not been heard here")]
    UnknownWearer(u16),
    /// Four earlier orders to this wearer are still unconfirmed.
    #[error("wearer {0} has four unconfirmed orders")]
    Backlog(u16),
}

/// The station at an entrance, for at most `W` wearers and `N` neighbours.
///
/// With several entrances, run one at each and give every order to all of them; a wearer is cut off
/// only when all have lost it. A wearer beyond `W` takes the place of the one lost longest ago, and
/// is otherwise counted and not confirmed. Readings are confirmed to their wearer once they are in
/// the event queue, so drain it promptly. See [`Node`] for how to run it.
#[derive(Debug)]
pub struct Base<const W: usize = 32, const N: usize = 16> {
    stack: Stack<N, 32, 32>,
    beacons: Beacons,
    wearers: Vec<Known, W>,
    events: Deque<Event, 48>,
    evacuating: bool,
    last_order_id: u16,
    next_receipts_ms: u64,
}

impl<const W: usize, const N: usize> Base<W, N> {
    /// `id` must be unique in the network. Without `security`, frames are sent in the clear.
    ///
    /// `rng` must not repeat across restarts: wearers tell a new order from a repeat by it.
    pub fn new(
        id: u16,
        config: Config,
        security: Option<Security>,
        rng: &mut impl Rng,
    ) -> Result<Self, ConfigError> {
        config.validate(id)?;
        Ok(Self {
            stack: Stack::new(id, Role::Base, &config, security, rng.next_u32()),
            beacons: Beacons::new(config.probe_interval_ms),
            wearers: Vec::new(),
            events: Deque::new(),
            evacuating: false,
            last_order_id: rng.next_u32() as u16,
            next_receipts_ms: 0,
        })
    }

    /// Repeats an order to one wearer until [`Event::OrderConfirmed`].
    ///
    /// Orders arrive in the order given, except that an evacuation replaces all that still wait.
    pub fn send_order(&mut self, wearer: u16, order: Order) -> Result<(), OrderError> {
        let id = self.new_order_id();
        let known = self
            .wearers
            .iter_mut()
            .find(|known| known.id == wearer)
            .ok_or(OrderError::UnknownWearer(wearer))?;
        if known.queue_order(id, order) { Ok(()) } else { Err(OrderError::Backlog(wearer)) }
    }

    /// Sends an order to every wearer heard so far; an error names one that could not take it.
    ///
    /// An evacuation also goes to wearers who appear or restart later, until [`Order::AllClear`].
    pub fn send_order_to_all(&mut self, order: Order) -> Result<(), OrderError> {
        self.evacuating = order == Order::Evacuate || (self.evacuating && order != Order::AllClear);
        let (id, mut outcome) = (self.new_order_id(), Ok(()));
        for known in &mut self.wearers {
            if !known.queue_order(id, order) {
                outcome = Err(OrderError::Backlog(known.id));
            }
        }
        outcome
    }

    /// When a wearer was last heard here.
    pub fn last_heard_ms(&self, wearer: u16) -> Option<u64> {
        self.wearers.iter().find(|known| known.id == wearer).map(|known| known.heard_ms)
    }

    fn new_order_id(&mut self) -> u16 {
        self.last_order_id = self.last_order_id.wrapping_add(1).max(1);
        self.last_order_id
    }

    fn handle_record(&mut self, now_ms: u64, record: &Record) -> Option<()> {
        let content = Content::decode(&record.content).ok()?;
        let (Content::Vitals { session, .. } | Content::Status { session, .. }) = content else {
            return None;
        };
        let order_id = if self.evacuating { self.new_order_id() } else { 0 };
        let Some(known) =
            find_or_admit(&mut self.wearers, record.wearer).filter(|_| !self.events.is_full())
        else {
            count(&mut self.stack.stats.overflows);
            return None;
        };
        if known.hear(now_ms, session) && self.evacuating {
            known.queue_order(order_id, Order::Evacuate);
        }
        let wearer = record.wearer;
        let event = match content {
            Content::Vitals { sequence, backlog, bytes, .. } => {
                let (age_ms, bytes) = (record.age_ms(), bytes.try_into().ok()?);
                known.receipt_for = self.stack.confirmed_delivery.then_some(session);
                if !known.insert(session, sequence, backlog) {
                    count(&mut self.stack.stats.duplicates);
                    return None;
                }
                Event::Vitals(Vitals {
                    wearer,
                    session,
                    sequence,
                    age_ms,
                    hops: record.hops,
                    bytes,
                })
            }
            Content::Status { crumbs, last_order, .. } => {
                known.crumbs = Some(crumbs);
                let &(_, order) = known.orders.front().filter(|(id, _)| *id == last_order)?;
                known.orders.pop_front();
                Event::OrderConfirmed { wearer, order }
            }
            _ => return None,
        };
        self.events.push_back(event).ok()
    }
}

fn find_or_admit<const W: usize>(wearers: &mut Vec<Known, W>, id: u16) -> Option<&mut Known> {
    if !wearers.iter().any(|known| known.id == id)
        && let Err(newcomer) = wearers.push(Known::new(id))
    {
        *wearers.iter_mut().filter(|known| !known.is_up).min_by_key(|known| known.heard_ms)? =
            newcomer;
    }
    wearers.iter_mut().find(|known| known.id == id)
}

impl<const W: usize, const N: usize> Node for Base<W, N> {
    delegate_to_stack!();

    fn handle_frame_in_place(
        &mut self,
        now_ms: u64,
        frame: &mut [u8],
        rssi_dbm: i8,
    ) -> Result<(), DecodeError> {
        let Some(heard) = self.stack.handle_frame(now_ms, frame, rssi_dbm)? else {
            return Ok(());
        };
        self.beacons.handle(now_ms, &heard, &mut self.stack);
        self.stack.acknowledge(now_ms, &heard);
        for record in heard.records.filter(|record| !record.inward) {
            if self.stack.accept(heard.from, &record) {
                self.handle_record(now_ms, &record);
            }
        }
        Ok(())
    }

    fn handle_timeout(&mut self, now_ms: u64) {
        self.stack.handle_timeout(now_ms);
        self.beacons.handle_timeout(now_ms, &mut self.stack);
        // Receipts leave together, so that they share frames.
        let receipts_due = now_ms >= self.next_receipts_ms;
        if receipts_due {
            self.next_receipts_ms = after(now_ms, RECEIPT_INTERVAL_MS);
        }
        for known in &mut self.wearers {
            known.is_up &= known.lost_at_ms().is_some_and(|lost_ms| now_ms < lost_ms);
            let receipt_for = known.receipt_for.take_if(|_| receipts_due);
            if let Some(window) = receipt_for.and_then(|session| known.window(session)) {
                self.stack.originate(now_ms, known.id, 0, window.receipt());
            }
            if let Some(&(id, order)) =
                known.orders.front().filter(|_| now_ms >= known.next_order_ms)
            {
                known.next_order_ms = after(now_ms, ORDER_INTERVAL_MS);
                self.stack.originate(now_ms, known.id, 0, Content::Order { id, order });
            }
        }
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.wearers.iter_mut().find_map(Known::poll_event).or_else(|| self.events.pop_front())
    }

    fn poll_timeout(&self) -> Option<u64> {
        let orders = self
            .wearers
            .iter()
            .filter(|known| !known.orders.is_empty())
            .map(|known| known.next_order_ms);
        let losses = self.wearers.iter().filter_map(Known::lost_at_ms);
        orders
            .chain(losses)
            .chain(self.stack.poll_timeout())
            .chain([self.beacons.next_ms(), self.next_receipts_ms])
            .min()
    }
}
