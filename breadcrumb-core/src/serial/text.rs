//! A base station's plain lines.

use core::fmt::{self, Write};

use super::line::Line;
use crate::event::{Event, Order};
use crate::roles::base::{Base, OrderError};

/// Programs written for version 1 of the protocol know it by heart.
pub(super) const NOT_UNDERSTOOD: &str = "error: send evacuate or clear";

/// Every line written here is well within a [`Line`].
pub(super) fn line(words: impl fmt::Display) -> Line {
    let mut line = Line::new();
    let _ = write!(line, "{words}\r\n");
    line
}

pub(super) fn describe(event: &Event) -> Line {
    match event {
        Event::Vitals(vitals) => line(format_args!(
            "vitals {} {} {} {} {} {}",
            vitals.wearer,
            vitals.session,
            vitals.sequence,
            vitals.age_ms,
            vitals.hops,
            Hex(vitals.bytes())
        )),
        Event::CrumbReport(report) => line(format_args!(
            "crumb {} {:?} battery {:?} parent {:?} spare {} lost {:?}",
            report.crumb,
            report.state,
            report.battery_percent,
            report.parent,
            report.has_spare,
            report.lost
        )),
        _ => line(format_args!("{event:?}")),
    }
}

struct Hex<'a>(&'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// Carries out a typed command, and gives the reply.
pub(super) fn obey<const W: usize, const N: usize>(text: &[u8], base: &mut Base<W, N>) -> Line {
    let text = str::from_utf8(text).unwrap_or_default().trim_ascii();
    let (word, argument) = text.split_once(' ').unwrap_or((text, ""));
    let reply = match argument.trim_ascii().parse() {
        Ok(wearer) if word.eq_ignore_ascii_case("answer") => {
            base.acknowledge_mayday(wearer).map(|()| line(format_args!("answered {wearer}")))
        }
        _ if text.eq_ignore_ascii_case("evacuate") => send(Order::Evacuate, base),
        _ if text.eq_ignore_ascii_case("clear") => send(Order::AllClear, base),
        _ => Ok(line(NOT_UNDERSTOOD)),
    };
    reply.unwrap_or_else(|error| line(format_args!("error: {error}")))
}

fn send<const W: usize, const N: usize>(
    order: Order,
    base: &mut Base<W, N>,
) -> Result<Line, OrderError> {
    base.send_order_to_all(order).map(|()| line(format_args!("sent {order:?}")))
}
