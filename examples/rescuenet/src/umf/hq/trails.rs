//! Tracks in memory, thinned for each view so that the page's work does not grow with the search.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};

use anyhow::Result;
use serde_json::{Value, json};
use umf::callout::Callout;
use umf::hq::{Database, Entry, Marker};
use umf::{Bearer, NodeId, Position, UtcTime};

/// The most points of all trails together, and of the selected one.
const POINTS_FOR_ALL: usize = 8000;
const POINTS_FOR_SELECTED: usize = 2000;
const STRETCH_POINTS: usize = 64;
/// Nobody knows the way between fixes this far apart, so no line claims to.
const MAX_GAP_MS: i64 = 900_000;

/// South, west, north and east, in a position's units.
#[derive(Clone, Copy)]
pub struct Bounds(pub [i32; 4]);

impl Bounds {
    fn at(position: Position) -> Self {
        let (lat, lon) = position.into();
        Self([lat, lon, lat, lon])
    }

    fn with(self, Self([south, west, north, east]): Self) -> Self {
        let [s, w, n, e] = self.0;
        Self([s.min(south), w.min(west), n.max(north), e.max(east)])
    }

    /// A view may lie across the antimeridian, with its west beyond its east.
    fn shows(self, Self([south, west, north, east]): Self) -> bool {
        let [s, w, n, e] = self.0;
        let across = if w <= e { west <= e && w <= east } else { west <= e || w <= east };
        across && south <= n && s <= north
    }
}

#[derive(Clone, Copy)]
struct Point {
    id: i64,
    time: UtcTime,
    taken: UtcTime,
    position: Position,
    /// Twice the number of the best link that was up (3 for none), plus 1 if it came late.
    style: u8,
}

/// Neighbouring points with no gap among them.
struct Stretch {
    points: Range<usize>,
    bounds: Bounds,
    follows_gap: bool,
}

#[derive(Default)]
struct Trail {
    marker: Marker,
    /// In order of time.
    points: Vec<Point>,
    /// They cover the start of `points`, and are made up before use.
    stretches: Vec<Stretch>,
}

pub struct View<'a> {
    /// Those whose trails are wanted.
    pub nodes: &'a [NodeId],
    pub selected: Option<NodeId>,
    pub bounds: Option<Bounds>,
    pub since: UtcTime,
    pub callout: Option<&'a Callout>,
    /// With no callout open, reports up to this number are of an earlier one.
    pub after_id: i64,
}

pub struct Trails {
    pub database: Database,
    pub history_ms: i64,
    last_id: i64,
    trails: BTreeMap<NodeId, Trail>,
}

/// The paper's devices report no coverage, but their offline flag implies it.
pub fn best_link(entry: &Entry) -> Option<Bearer> {
    entry
        .report
        .coverage
        .map_or((!entry.report.offline).then_some(entry.bearer), |links| links.best())
}

impl Trails {
    pub fn new(database: Database, history_ms: i64) -> Self {
        Self { database, history_ms, last_id: 0, trails: BTreeMap::new() }
    }

    /// A callout is drawn whole, however long it has lasted.
    fn oldest(&self, callout: Option<&Callout>) -> UtcTime {
        let oldest = UtcTime::now().saturating_add_ms(-self.history_ms);
        callout.map_or(oldest, |callout| oldest.min(callout.earliest()))
    }

    /// Reads the reports that have come since the last call.
    pub fn catch_up(&mut self, callout: Option<&Callout>) -> Result<()> {
        let oldest = self.oldest(callout);
        Ok(self.database.after(self.last_id, &mut |id, entry| {
            self.last_id = id;
            let trail = self.trails.entry(entry.node).or_default();
            let verdict = trail.marker.handle_entry(entry);
            if verdict.doubt.is_none() && entry.received >= oldest {
                let style = 2 * best_link(&entry).map_or(3, |link| link as u8)
                    + u8::from(entry.report.offline);
                let position = entry.report.fix.position;
                trail.insert(Point {
                    id,
                    time: entry.time(),
                    taken: verdict.taken,
                    position,
                    style,
                });
            }
            ControlFlow::Continue(())
        })?)
    }

    pub fn forget_old(&mut self, callout: Option<&Callout>) {
        let oldest = self.oldest(callout);
        for trail in
            self.trails.values_mut().filter(|t| t.points.first().is_some_and(|p| p.taken < oldest))
        {
            trail.points.retain(|point| point.taken >= oldest);
            trail.stretches.clear();
        }
    }

    /// Each trail as runs of `lat, lon, style`, with the bounds of them all.
    pub fn draw(&mut self, view: &View) -> Value {
        self.trails.values_mut().for_each(Trail::summarise);
        let mut extent = None;
        let visible = |node: &NodeId| {
            let trail = self.trails.get(node)?;
            Some((*node, trail, trail.visible_runs(*node, view, &mut extent)))
        };
        let visible: Vec<_> = view.nodes.iter().filter_map(visible).collect();
        let count = |runs: &[Range<usize>]| runs.iter().map(Range::len).sum::<usize>();
        let thinning = visible
            .iter()
            .map(|(_, _, runs)| count(runs))
            .sum::<usize>()
            .div_ceil(POINTS_FOR_ALL)
            .max(1);
        let thinned = |(node, trail, runs): &(NodeId, &Trail, Vec<Range<usize>>)| {
            let own = count(runs).div_ceil(POINTS_FOR_SELECTED).clamp(1, thinning);
            let stride = if view.selected == Some(*node) { own } else { thinning };
            let numbers = |run: &Range<usize>| {
                // The same points stay as the run's start moves on, so that a screen has them already.
                let inner = ((run.start + 1).next_multiple_of(stride)..run.end - 1).step_by(stride);
                let kept = (run.start..run.end - 1)
                    .take(1)
                    .chain(inner)
                    .chain([run.end - 1])
                    .map(|at| trail.points[at]);
                kept.flat_map(|p| [p.position.lat_units(), p.position.lon_units(), p.style.into()])
                    .collect::<Value>()
            };
            json!([node.as_str(), runs.iter().map(numbers).collect::<Value>()])
        };
        let trails: Value =
            visible.iter().filter(|(_, _, runs)| !runs.is_empty()).map(thinned).collect();
        json!({ "trails": trails, "thinning": thinning, "extent": extent.map(|bounds: Bounds| bounds.0) })
    }
}

impl Trail {
    fn insert(&mut self, point: Point) {
        let in_order = self.points.last().is_none_or(|last| last.time <= point.time);
        let at = if in_order {
            self.points.len()
        } else {
            self.points.partition_point(|p| p.time <= point.time)
        };
        self.points.insert(at, point);
        self.stretches.truncate(self.stretches.partition_point(|stretch| stretch.points.end < at));
    }

    fn summarise(&mut self) {
        for at in self.stretches.last().map_or(0, |stretch| stretch.points.end)..self.points.len() {
            let (point, before) = (self.points[at], self.points[at.saturating_sub(1)]);
            let follows_gap = point.time.unix_ms() - before.time.unix_ms() > MAX_GAP_MS;
            let bounds = Bounds::at(point.position);
            match self.stretches.last_mut() {
                Some(last) if !follows_gap && last.points.len() < STRETCH_POINTS => {
                    (last.points.end, last.bounds) = (at + 1, last.bounds.with(bounds));
                }
                _ => self.stretches.push(Stretch { points: at..at + 1, bounds, follows_gap }),
            }
        }
    }

    /// The runs of points that a view shows. `extent` grows to hold those out of sight too.
    fn visible_runs(
        &self,
        node: NodeId,
        view: &View,
        extent: &mut Option<Bounds>,
    ) -> Vec<Range<usize>> {
        let wanted = |&at: &usize| {
            let Point { id, taken, .. } = self.points[at];
            taken >= view.since
                && view
                    .callout
                    .map_or(id > view.after_id, |callout| callout.covers(node, id, taken))
        };
        let mut runs = Vec::<Range<usize>>::new();
        for stretch in &self.stretches {
            let Range { start, end } = stretch.points;
            let (points, bounds) = match (wanted(&start), wanted(&(end - 1))) {
                (true, true) => (start..end, stretch.bounds),
                (false, false) => continue,
                _ => {
                    let points = (start..end).find(wanted).unwrap_or(start)
                        ..(start..end).rfind(wanted).unwrap_or(start) + 1;
                    let places =
                        self.points[points.clone()].iter().map(|point| Bounds::at(point.position));
                    (points, places.reduce(Bounds::with).unwrap_or(stretch.bounds))
                }
            };
            *extent = Some(extent.map_or(bounds, |extent| extent.with(bounds)));
            match runs.last_mut() {
                _ if view.bounds.is_some_and(|view| !view.shows(bounds)) => {}
                Some(run) if run.end == points.start && !stretch.follows_gap => {
                    run.end = points.end
                }
                _ => runs.push(points),
            }
        }
        runs
    }
}
