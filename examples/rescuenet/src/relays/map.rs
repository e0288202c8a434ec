//! A simulation's state, drawn on its hoses.

use relay_iaa::Role;
use relay_iaa::layout::Layout;
use relay_iaa::sim::Simulation;

use crate::report::legend;

const WIDTH: f64 = 480.0;
const MARGIN: f64 = 20.0;
pub const ASLEEP: &str = "#b4bcc6";
pub const AWAKE: &str = "#0072b2";
pub const CONNECTED: &str = "#009e73";
pub const ALARM: &str = "#d55e00";
pub const BASE: &str = "#222222";

type At = (f64, f64);

pub fn line((x1, y1): At, (x2, y2): At, colour: &str, width: u8) -> String {
    format!(r#"<path d="M{x1} {y1}L{x2} {y2}" stroke="{colour}" stroke-width="{width}"/>"#)
}

pub fn dot((x, y): At, radius: u8, colour: &str) -> String {
    format!(r#"<circle cx="{x}" cy="{y}" r="{radius}" fill="{colour}"/>"#)
}

pub fn base((x, y): At) -> String {
    format!(r#"<path d="M{x} {y}m-11-11h22v22h-22z" fill="{BASE}"/>"#)
}

pub fn responder((x, y): At, is_in_danger: bool) -> String {
    let colour = if is_in_danger { ALARM } else { CONNECTED };
    format!(r#"<path d="M{x} {y}m0-14l13 23h-26z" fill="{colour}" stroke="white"/>"#)
}

/// An SVG of the square of `side_m`, with its legend.
pub fn draw(layout: &Layout, side_m: f64, simulation: &Simulation) -> String {
    let scale = (WIDTH - 2.0 * MARGIN) / side_m;
    let at = |node: usize| {
        let point = layout.points()[node];
        ((MARGIN + point.x_m * scale).round(), (WIDTH - MARGIN - point.y_m * scale).round())
    };
    let line =
        |from: usize, to: usize, colour: &str, width: u8| line(at(from), at(to), colour, width);
    let cut_off = simulation.cut_off();
    // Hoses, radio links, hibernating couplings, and on top whatever matters.
    let mut layers: [String; 4] = Default::default();
    for (node, &role) in layout.roles().iter().enumerate() {
        let ((x, y), state) = (at(node), simulation.node(node));
        layers[0].extend(layout.upstream(node).map(|previous| line(previous, node, "#dde2e8", 3)));
        let parent = state.and_then(|state| state.parent()).map(usize::from);
        let parent = parent.filter(|&parent| simulation.node(parent).is_some());
        layers[1].extend(parent.map(|parent| line(node, parent, AWAKE, 2)));
        match (role, state) {
            (_, None) => {
                layers[3] += &format!(
                    r#"<path d="M{x} {y}m-10-10l20 20m0-20l-20 20" stroke="{ALARM}" stroke-width="5"/>"#
                );
            }
            (Role::Base, _) => layers[3] += &base((x, y)),
            (Role::Responder, _) => layers[3] += &responder((x, y), cut_off.contains(&node)),
            (_, Some(state)) if state.is_active() => layers[3] += &dot((x, y), 7, AWAKE),
            _ => layers[2] += &dot((x, y), 3, ASLEEP),
        }
    }
    let key = legend([
        ("Fire engine", BASE),
        ("Relay awake", AWAKE),
        ("Asleep", ASLEEP),
        ("▲ Firefighter", CONNECTED),
        ("▲ Cut off, ✕ destroyed", ALARM),
    ]);
    format!(
        r##"<svg viewBox="0 0 {WIDTH} {WIDTH}" role="img" aria-label="Map of hoses and relays" style="max-width:420px;background:#f8f9fb">{}</svg>{key}"##,
        layers.concat()
    )
}
