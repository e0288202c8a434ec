//! Reads the plain lines of a base station that has no frames.

use crate::event::{Event, Order, Vitals};
use crate::serial::text::NOT_UNDERSTOOD;

pub(super) enum Said {
    Event(Event),
    /// It has taken an evacuation, or with `false` an all-clear.
    Sent(bool),
    /// Its answer to a poll, which shows that it is there.
    NotUnderstood,
}

pub(super) fn parse(line: &[u8]) -> Option<Said> {
    let line = str::from_utf8(line).ok()?;
    if line == NOT_UNDERSTOOD {
        return Some(Said::NotUnderstood);
    }
    let is_gap = |letter| " (){}:,".contains(letter);
    let words: std::vec::Vec<_> = line.split(is_gap).filter(|word| !word.is_empty()).collect();
    Some(Said::Event(match *words.as_slice() {
        ["sent", word] => return Some(Said::Sent(order(word)? == Order::Evacuate)),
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
