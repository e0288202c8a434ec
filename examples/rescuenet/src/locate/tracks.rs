//! Runs a filter for each tag, and writes a row a second for each.

use anyhow::{Context, Result};
use patient_loc::LocalFrame;

use super::anchors::Anchors;
use super::args::Args;
use super::doubts::{Doubts, Recent};
use super::drawing::Drawing;
use super::filters::{self, Heard, Step};
use super::readings::Reading;
use crate::output::Csv;

struct Track {
    filter: Step,
    /// Since the last row.
    heard: Vec<Heard>,
    recent: Recent,
}

pub struct Tracks<'a> {
    args: &'a Args,
    anchors: &'a Anchors,
    has_ranges: bool,
    frame: Option<LocalFrame>,
    start_s: i64,
    /// The last second written, from `start_s`, and the time of the latest reading.
    second: u64,
    latest_ms: u64,
    /// By tag, from its first reading on.
    tracks: Vec<Option<Track>>,
    doubts: Doubts<'a>,
    csv: Csv,
    drawing: Option<Drawing>,
}

impl<'a> Tracks<'a> {
    pub fn new(
        args: &'a Args,
        anchors: &'a Anchors,
        first_s: f64,
        has_ranges: bool,
        has_tags: bool,
    ) -> Result<Self> {
        // Bad settings and a bad folder are refused before the header is written.
        drop(filters::build(args, anchors, has_ranges)?);
        let drawing = args.out.as_deref().map(Drawing::create).transpose()?;
        let mut header = vec!["time_s", "x_m", "y_m", "radius_m"];
        header.extend(
            anchors.origin.iter().flat_map(|_| ["lat", "lon"]).chain(has_tags.then_some("tag")),
        );
        Ok(Self {
            args,
            anchors,
            has_ranges,
            frame: anchors.origin.map(LocalFrame::new).transpose()?,
            start_s: first_s.floor() as i64,
            second: 0,
            latest_ms: 0,
            tracks: Vec::new(),
            doubts: Doubts::new(args, anchors),
            csv: Csv::new(&header)?,
            drawing,
        })
    }

    pub fn seconds_written(&self) -> u64 {
        self.second
    }

    /// Follows a clock that has been set by this much, so that the tracks go on unbroken.
    pub fn shift_clock(&mut self, step_s: i64) {
        self.start_s += step_s;
    }

    /// Takes a reading, having written the rows of the seconds before it.
    pub fn take(&mut self, reading: &Reading, tags: &[String]) -> Result<()> {
        // Rounded up, so that no row sees its future.
        let time_ms =
            (((reading.time_s - self.start_s as f64) * 1e6).round() as u64).div_ceil(1000);
        self.latest_ms = self.latest_ms.max(time_ms);
        while (self.second + 1) * 1000 < time_ms {
            self.write_second(tags)?;
        }
        let tag = usize::from(reading.tag);
        self.tracks.resize_with(self.tracks.len().max(tag + 1), || None);
        let track = match &mut self.tracks[tag] {
            Some(track) => track,
            new => {
                let filter = filters::build(self.args, self.anchors, self.has_ranges)?;
                new.insert(Track { filter, heard: Vec::new(), recent: Recent::default() })
            }
        };
        track.heard.push((
            time_ms,
            self.anchors.all[usize::from(reading.anchor)].1,
            reading.measurement,
        ));
        Ok(())
    }

    fn write_second(&mut self, tags: &[String]) -> Result<()> {
        self.second += 1;
        let time_s = self.start_s + self.second as i64;
        for (index, track) in self.tracks.iter_mut().enumerate() {
            let (Some(track), tag) = (track, tags.get(index)) else { continue };
            let (estimate, diagnosis) = (track.filter)(self.second * 1000, &track.heard);
            if !std::mem::take(&mut track.heard).is_empty() {
                self.doubts.weigh(
                    &mut track.recent,
                    diagnosis.as_ref(),
                    time_s,
                    tag.map(String::as_str),
                );
            }
            let place = self.anchors.place_m(estimate.position_m);
            let mut cells = vec![time_s.to_string()];
            cells.extend([place.x, place.y, estimate.radius_m.into()].map(|m| format!("{m:.3}")));
            if let Some(frame) = &self.frame {
                let place =
                    frame.to_wgs84(place).context("the track is over 1,000 km from --origin")?;
                cells.extend([place.lat_deg, place.lon_deg].map(|degrees| format!("{degrees:.7}")));
            }
            cells.extend(tag.cloned());
            self.csv.row(&cells)?;
            self.drawing.iter_mut().for_each(|drawing| drawing.add(index, estimate));
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.csv.flush()
    }

    pub fn draw(&self, tags: &[String]) -> Result<()> {
        self.drawing.as_ref().map_or(Ok(()), |drawing| drawing.write(self.anchors, tags))
    }

    /// Writes each whole second that the readings have reached, and at least one.
    pub fn finish(mut self, tags: &[String]) -> Result<()> {
        while self.second < (self.latest_ms / 1000).max(1) {
            self.write_second(tags)?;
        }
        self.draw(tags)?;
        self.csv.finish()
    }
}
