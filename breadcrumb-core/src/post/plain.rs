//! Reads the plain lines of a base station that has no frames.

use crate::event::report::MaydayCause;
use crate::event::{Event, Order, Vitals};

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
