//! Who hears whom, found through a grid so that the cost is linear in the nodes.

use std::vec::Vec;

use nalgebra::Point2;

use super::{Node, Role, Scenario};

/// Cells are half a radio range wide, but a site has at most this many along a side.
const MAX_CELLS: usize = 512;

pub struct Radio {
    /// The nodes that each node hears, with their true distance.
    pub heard: Vec<Vec<(usize, f32)>>,
    cells: Vec<Vec<(usize, Point2<f32>)>>,
    across: usize,
}

impl Radio {
    pub fn new(nodes: usize, scenario: &Scenario) -> Self {
        let across =
            ((2.0 * scenario.side_m / scenario.radio_range_m) as usize).clamp(1, MAX_CELLS);
        let cells = std::vec![Vec::new(); across * across];
        Self { heard: std::vec![Vec::new(); nodes], cells, across }
    }

    /// Anchors only need to listen if their neighbours are wanted as a second hop.
    pub fn listen(&mut self, nodes: &[Node], scenario: &Scenario, anchors_too: bool) {
        let (across, range) = (self.across, scenario.radio_range_m);
        let cell =
            |along: f32| ((along / scenario.side_m * across as f32) as usize).min(across - 1);
        self.cells.iter_mut().for_each(Vec::clear);
        for (index, node) in nodes.iter().enumerate().filter(|(_, node)| node.is_present) {
            let here = node.position_m;
            self.cells[cell(here.y) * across + cell(here.x)].push((index, here));
        }
        for (index, (node, heard)) in nodes.iter().zip(&mut self.heard).enumerate() {
            heard.clear();
            if !node.is_present || node.role != Role::Tag && !anchors_too {
                continue;
            }
            let (x, y) = (node.position_m.x, node.position_m.y);
            for row in cell(y - range)..=cell(y + range) {
                let strip = row * across + cell(x - range)..=row * across + cell(x + range);
                for &(other, there) in self.cells[strip].iter().flatten() {
                    let (dx, dy) = (there.x - x, there.y - y);
                    let squared = dx * dx + dy * dy;
                    if squared <= range * range && other != index {
                        heard.push((other, squared.sqrt()));
                    }
                }
            }
            if heard.len() > scenario.max_neighbours {
                heard.select_nth_unstable_by_key(scenario.max_neighbours, |&(other, distance)| {
                    (nodes[other].role == Role::Tag, distance.to_bits())
                });
                heard.truncate(scenario.max_neighbours);
            }
        }
    }
}
