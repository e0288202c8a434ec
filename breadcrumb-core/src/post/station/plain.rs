//! A base station that writes only plain lines.

use super::{News, Station, View, is_same, is_young};
use crate::event::evacuation::Ruling;
use crate::event::report::{Mayday, MaydayCause, WearerStatus};
use crate::event::{Event, Order, Vitals};
use crate::post::health::Contact;
use crate::serial::line::Line;

/// A plain order is repeated this often until it is taken, and then while a wearer lacks it.
const PLAIN_RETRY_MS: u64 = 2000;
const PLAIN_REPEAT_MS: u64 = 10_000;

pub(super) enum Said {
    Event(Event),
    /// It has taken an evacuation, or with `false` an all-clear.
    Sent(bool),
    /// Only that it is there, as in its answer to a poll.
    Nothing,
}

/// The first words of lines that the post has no use for.
const UNUSED: [&str; 9] = [
    "error",
    "started",
    "lost",
    "crumb",
    "answered",
    "OrderAcknowledged",
    "EvacuationChanged",
    "WearerRefused",
    "OtherVersion",
];

pub(super) fn parse(line: &[u8]) -> Option<Said> {
    let line = str::from_utf8(line).ok()?;
    let is_gap = |letter| " (){}:,".contains(letter);
    let words: std::vec::Vec<_> = line.split(is_gap).filter(|word| !word.is_empty()).collect();
    Some(Said::Event(match *words.as_slice() {
        ["sent", word] => return Some(Said::Sent(order(word)? == Order::Evacuate)),
        [first, ..] if UNUSED.contains(&first) => return Some(Said::Nothing),
        ["Mayday", "wearer", wearer, "cause", cause] => {
            let cause = if cause == "ManDown" { MaydayCause::ManDown } else { MaydayCause::Button };
            Event::Mayday { wearer: wearer.parse().ok()?, cause }
        }
        ["WearerUp", wearer] => Event::WearerUp(wearer.parse().ok()?),
        ["WearerLost", wearer] => Event::WearerLost(wearer.parse().ok()?),
        ["WearerStock", "wearer", wearer, "crumbs", crumbs] => {
            Event::WearerStock { wearer: wearer.parse().ok()?, crumbs: crumbs.parse().ok()? }
        }
        ["OrderConfirmed", "wearer", wearer, "order", word] => {
            Event::OrderConfirmed { wearer: wearer.parse().ok()?, order: order(word)? }
        }
        ["vitals", wearer, session, sequence, age_ms, hops, ref hex @ ..] if hex.len() <= 1 => {
            let hex = hex.first().copied().unwrap_or_default();
            let mut bytes = heapless::Vec::new();
            for at in (0..hex.len()).step_by(2) {
                bytes.push(u8::from_str_radix(hex.get(at..at + 2)?, 16).ok()?).ok()?;
            }
            Event::Vitals(Vitals {
                wearer: wearer.parse().ok()?,
                session: session.parse().ok()?,
                sequence: sequence.parse().ok()?,
                age_ms: age_ms.parse().ok()?,
                hops: hops.parse().ok()?,
                bytes,
            })
        }
        _ => return None,
    }))
}

fn order(word: &str) -> Option<Order> {
    match word {
        "Evacuate" => Some(Order::Evacuate),
        "AllClear" => Some(Order::AllClear),
        _ => None,
    }
}

impl Station {
    pub(super) fn handle_plain(
        &mut self,
        now_ms: u64,
        said: Said,
        order: Option<Ruling>,
    ) -> Option<News> {
        self.hear(now_ms, Contact::Plain);
        let if_ours = |in_force| order.filter(|order| order.in_force == in_force);
        let event = match said {
            Said::Event(event) => event,
            Said::Sent(in_force) => {
                self.order = if_ours(in_force);
                return None;
            }
            Said::Nothing => return None,
        };
        let (Event::Vitals(Vitals { wearer, .. })
        | Event::WearerUp(wearer)
        | Event::WearerLost(wearer)
        | Event::Mayday { wearer, .. }
        | Event::WearerStock { wearer, .. }
        | Event::OrderConfirmed { wearer, .. }) = event
        else {
            return None;
        };
        let view = self.touch(now_ms, wearer);
        view.status.is_up = event != Event::WearerLost(wearer);
        match event {
            Event::Mayday { cause, .. } => {
                // The line has no id, so it gets one that no radio gives.
                let id = now_ms as u32 | 1 << 31;
                let mayday = Some(Mayday { cause, id, is_acknowledged: false });
                return Some(News::Wearer(WearerStatus { mayday, ..view.status }));
            }
            Event::WearerStock { crumbs, .. } => view.status.crumbs = Some(crumbs),
            Event::OrderConfirmed { order, .. } => {
                view.status.is_evacuating = order == Order::Evacuate;
                (view.order, view.status.is_up_to_date) = (if_ours(order == Order::Evacuate), true);
            }
            Event::Vitals(ref vitals) => {
                // A wearer of that version forgets its orders when it restarts.
                if view.session.replace(vitals.session).is_some_and(|old| old != vitals.session) {
                    (view.order, view.status.is_evacuating) = (None, false);
                }
                return Some(News::Event(now_ms, event));
            }
            _ => {}
        }
        Some(News::Wearer(view.status))
    }

    pub(super) fn poll_plain_order(&mut self, now_ms: u64, order: Ruling) -> Option<Line> {
        let is_lacking = |view: &View| view.status.is_up && !is_same(view.order, Some(order));
        let interval_ms = match is_same(self.order, Some(order)) {
            _ if !order.in_force && !is_young(now_ms, &order) => return None,
            false => PLAIN_RETRY_MS,
            true if self.views.values().any(is_lacking) => PLAIN_REPEAT_MS,
            true => return None,
        };
        if self.plain_order_ms.is_some_and(|at_ms| now_ms.saturating_sub(at_ms) < interval_ms) {
            return None;
        }
        self.plain_order_ms = Some(now_ms);
        Line::try_from(if order.in_force { "evacuate\r\n" } else { "clear\r\n" }).ok()
    }
}
