//! An answer of `select` or `plan`, as a page and as GeoJSON.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use patient_loc::LocalFrame;
use relay_iaa::layout::{Layout, Point};
use relay_iaa::select::{Config, Selection};
use relay_iaa::{Network, Role};
use serde_json::{Value, json};

use super::map::{self, ALARM, ASLEEP, AWAKE, BASE, CONNECTED};
use super::places::{role_name, to_degrees};
use super::target::percent;
use super::walls::bounds;
use crate::output::{self, rounded};
use crate::report::{Page, Section, escape, legend};

const WIDTH: f64 = 900.0;
const MAX_HEIGHT: f64 = 720.0;
const MARGIN: f64 = 60.0;
const WEAKEST_SHOWN: usize = 5;
const MAX_LABELLED_RELAYS: usize = 25;
const WEAK: &str = "#e69f00";
const WALL: &str = "#7a4b16";

pub struct Picture<'a> {
    pub names: &'a [String],
    pub network: &'a Network,
    /// `None` for a table of links.
    pub layout: Option<&'a Layout>,
    pub frame: Option<LocalFrame>,
    pub config: &'a Config,
    pub selection: &'a Selection,
    /// By responder's name. It is empty where there is no shadowing.
    pub probabilities: &'a BTreeMap<&'a str, f64>,
}

struct Hop {
    ends: [usize; 2],
    rssi_dbm: f64,
    chance: f64,
}

impl Picture<'_> {
    pub fn write(&self, page: Page, folder: &Path) -> Result<()> {
        let (hops, path) = (self.hops_weakest_first()?, folder.join("relays.geojson"));
        fs::write(&path, format!("{:#}\n", self.geojson(&hops)?))
            .with_context(|| format!("cannot write {}", path.display()))?;
        if self.layout.is_some() && self.frame.is_none() {
            output::message(
                "note: the GeoJSON is in the table's metres; for a map in degrees, give --origin",
            );
        }
        let page = page.write("Relays", &[self.section(&hops)])?;
        output::message(format_args!("Wrote {} and {}", page.display(), path.display()));
        Ok(())
    }

    fn hops_weakest_first(&self) -> Result<Vec<Hop>> {
        let mut hops = Vec::new();
        for (from, to) in
            self.selection.next_hop.iter().enumerate().filter_map(|(from, &to)| Some((from, to?)))
        {
            let both =
                [self.network.link(from, to), self.network.link(to, from)].into_iter().flatten();
            let rssi_dbm = both.fold(0.0, |weakest, link| link.rssi_dbm.min(weakest));
            hops.push(Hop { ends: [from, to], rssi_dbm, chance: self.config.chance(rssi_dbm)? });
        }
        hops.sort_by(|a, b| a.rssi_dbm.total_cmp(&b.rssi_dbm));
        Ok(hops)
    }

    fn is_awake(&self, node: usize) -> bool {
        self.selection.inactive.binary_search(&node).is_err()
    }

    fn probability(&self, node: usize) -> Option<f64> {
        let is_responder = self.network.roles()[node] == Role::Responder;
        self.probabilities.get(self.names[node].as_str()).copied().filter(|_| is_responder)
    }

    fn is_at_risk(&self, node: usize) -> bool {
        let is_short = self
            .probability(node)
            .zip(self.config.reliability)
            .is_some_and(|(has, target)| has < target.probability());
        is_short || self.selection.unreachable.contains(&node)
    }

    fn geojson(&self, hops: &[Hop]) -> Result<Value> {
        let position = |node: usize| -> Result<Option<[f64; 2]>> {
            let Some(point) = self.layout.map(|layout| layout.points()[node]) else {
                return Ok(None);
            };
            let degrees = self.frame.map(|frame| to_degrees(&frame, point)).transpose()?;
            Ok(Some(degrees.map_or([point.x_m, point.y_m], |[lat, lon]| [lon, lat])))
        };
        let feature = |geometry: Option<Value>, properties| json!({ "type": "Feature", "geometry": geometry, "properties": properties });
        let mut features = Vec::new();
        for (node, &role) in self.network.roles().iter().enumerate() {
            let properties = json!({
                "name": self.names[node], "role": role_name(role), "active": self.is_awake(node),
                "connected": role == Role::Base || self.selection.next_hop[node].is_some(), "reliability": self.probability(node),
            });
            features.push(feature(
                position(node)?.map(|at| json!({ "type": "Point", "coordinates": at })),
                properties,
            ));
        }
        for &Hop { ends: [from, to], rssi_dbm, chance } in hops {
            let line = position(from)?
                .zip(position(to)?)
                .map(|ends| json!({ "type": "LineString", "coordinates": ends }));
            features.push(feature(line, json!({ "from": self.names[from], "to": self.names[to], "rssi_dbm": rssi_dbm, "chance": chance })));
        }
        Ok(json!({ "type": "FeatureCollection", "features": features }))
    }

    fn section(&self, hops: &[Hop]) -> Section {
        let mut lead = match self.config.reliability {
            Some(target) => format!(
                "Each link may differ from its mean signal by a deviation of up to {} dB, and {:.0}% of that variance is shared by a node's links. The target for each responder is {}. \
                 Lines show the likeliest ways; the other relays are there for when those fail.",
                target.shadowing_db(),
                100.0 * target.shared(),
                percent(target.probability())
            ),
            None => {
                "Mean signals are taken as certain, so a link at the threshold counts as working."
                    .to_owned()
            }
        };
        if self.layout.is_some() {
            lead += " The ground is taken as flat.";
        }
        let mut section = Section::new("relays", "The relays and their links", &lead);
        section.headline(self.selection.active.len().to_string(), "relays");
        if let Some(least) = self.probabilities.values().copied().reduce(f64::min) {
            section.headline(percent(least), "for the responder least likely to be connected");
        }
        section.headline(
            self.selection.unreachable.len().to_string(),
            "responders have no way on mean signals",
        );
        section.wide(&self.map(hops));
        let weakest = (1..).zip(hops.iter().take(WEAKEST_SHOWN)).map(|(rank, hop): (u8, _)| {
            let [from, to] = hop.ends.map(|node| &self.names[node]);
            let chance = self.config.reliability.map_or("-".to_owned(), |_| percent(hop.chance));
            vec![format!("{rank}. {from} to {to}"), format!("{:.1}", hop.rssi_dbm), chance]
        });
        section.table(
            &["Weakest links in use", "Mean signal, dBm", "Chance that it works"],
            &weakest.collect::<Vec<_>>(),
        );
        let mut responders: Vec<_> = self.probabilities.iter().collect();
        responders.sort_by(|a, b| a.1.total_cmp(b.1));
        if !responders.is_empty() {
            let rows: Vec<_> = responders
                .iter()
                .map(|&(name, &has)| vec![(*name).to_owned(), percent(has)])
                .collect();
            section.table(&["Responder", "Probability of being connected"], &rows);
        }
        section
    }

    /// With no positions, nodes stand in columns by their hops from a base, and sleeping ones are left out.
    fn points(&self) -> Vec<Option<Point>> {
        if let Some(layout) = self.layout {
            return layout.points().iter().copied().map(Some).collect();
        }
        let mut columns = BTreeMap::<i32, Vec<usize>>::new();
        for (node, &role) in
            self.network.roles().iter().enumerate().filter(|&(node, _)| self.is_awake(node))
        {
            let hops = std::iter::successors(self.selection.next_hop[node], |&next| {
                self.selection.next_hop[next]
            })
            .count();
            columns
                .entry(if hops == 0 && role != Role::Base { i32::MAX } else { hops as i32 })
                .or_default()
                .push(node);
        }
        let mut points = vec![None; self.names.len()];
        for (column, nodes) in (0..).zip(columns.values_mut()) {
            nodes.sort_by_key(|&node| {
                self.selection.next_hop[node]
                    .and_then(|next| points[next])
                    .map(|at: Point| (at.y_m * 2.0) as i64)
            });
            for (row, &node) in (0..).zip(&*nodes) {
                points[node] = Some(Point::new(
                    2.0 * f64::from(column),
                    2.0 * f64::from(row) - nodes.len() as f64,
                ));
            }
        }
        points
    }

    fn map(&self, hops: &[Hop]) -> String {
        let points = self.points();
        let [low, high] = bounds(points.iter().flatten().copied());
        let (across_m, up_m) = ((high[0] - low[0]).max(1.0), (high[1] - low[1]).max(1.0));
        let scale = ((WIDTH - 2.0 * MARGIN) / across_m).min((MAX_HEIGHT - 2.0 * MARGIN) / up_m);
        let (left, height) =
            ((WIDTH - across_m * scale) / 2.0, (up_m * scale + 2.0 * MARGIN).round());
        let at = |point: Point| {
            (
                (left + (point.x_m - low[0]) * scale).round(),
                (height - MARGIN - (point.y_m - low[1]) * scale).round(),
            )
        };
        let text = |(x, y): (f64, f64), words: &str| {
            format!(
                r#"<text x="{x}" y="{y}" text-anchor="middle" font-size="14" stroke="white" stroke-width="3" paint-order="stroke">{}</text>"#,
                escape(words)
            )
        };
        // Walls and sleeping couplings, links, whatever is awake, and words.
        let mut layers: [String; 4] = Default::default();
        for wall in self.layout.iter().flat_map(|layout| layout.walls()) {
            layers[0] += &map::line(at(wall.ends()[0]), at(wall.ends()[1]), WALL, 3);
        }
        for (rank, hop) in (1..).zip(hops) {
            let [Some(from), Some(to)] = hop.ends.map(|node| points[node].map(at)) else {
                continue;
            };
            layers[1] += &if rank <= WEAKEST_SHOWN {
                map::line(from, to, WEAK, 6)
            } else {
                map::line(from, to, AWAKE, 2)
            };
            layers[3].extend((rank <= WEAKEST_SHOWN).then(|| {
                text(((from.0 + to.0) / 2.0, (from.1 + to.1) / 2.0 - 8.0), &format!("({rank})"))
            }));
        }
        let (mut labels, mut taken) = (Vec::new(), Vec::<(f64, f64, f64)>::new());
        for (node, &role) in self.network.roles().iter().enumerate() {
            let Some((x, y)) = points[node].map(at) else { continue };
            let (layer, shape) = match role {
                Role::Base => (2, map::base((x, y))),
                Role::Responder => (2, map::responder((x, y), self.is_at_risk(node))),
                _ if self.is_awake(node) => (2, map::dot((x, y), 6, AWAKE)),
                _ => (0, map::dot((x, y), 2, ASLEEP)),
            };
            // Writing to a string cannot fail.
            let _ =
                write!(layers[layer], "<g><title>{}</title>{shape}</g>", escape(&self.names[node]));
            let is_few = layer == 2 && self.selection.active.len() <= MAX_LABELLED_RELAYS;
            if role != Role::Coupling || is_few {
                labels.push((role == Role::Coupling, node, x, y));
            }
        }
        // Bases and responders choose first. A name with no room still shows under the pointer.
        labels.sort_by_key(|&(is_relay, ..)| is_relay);
        for (is_relay, node, x, y) in labels {
            let name: String = self.names[node].chars().take(16).collect();
            let half = 4.5 * name.chars().count() as f64;
            let is_free = |y: &f64| {
                taken
                    .iter()
                    .all(|other| (other.0 - x).abs() > other.2 + half || (other.1 - y).abs() > 15.0)
            };
            let sides = if is_relay { [y + 22.0, y - 12.0] } else { [y - 18.0, y + 26.0] };
            if let Some(y) = sides.into_iter().find(is_free) {
                taken.push((x, y, half));
                layers[3] += &text((x, y), &name);
            }
        }
        if self.layout.is_some() {
            let metres = 10f64.powf((200.0 / scale).log10().floor());
            layers[3] +=
                &map::line((20.0, height - 10.0), (20.0 + metres * scale, height - 10.0), BASE, 3);
            layers[3] += &text((48.0, height - 16.0), &format!("{} m", rounded(metres)));
        }
        let key = [
            ("■ Base", BASE),
            ("Relay", AWAKE),
            ("Not used", ASLEEP),
            ("▲ Responder", CONNECTED),
            ("▲ At risk or cut off", ALARM),
            ("Weakest links", WEAK),
        ];
        let walls =
            self.layout.is_some_and(|layout| !layout.walls().is_empty()).then_some(("Wall", WALL));
        format!(
            r#"<svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="Map of the relays" style="max-width:{WIDTH}px;background:#f8f9fb">{}</svg>{}"#,
            layers.concat(),
            legend(key.into_iter().chain(walls))
        )
    }
}
