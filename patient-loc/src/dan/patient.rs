//! A row of the monitor's table, and how reports change it.

use super::chart::Chart;
use super::config::Config;
use super::error::DecodeError;
use super::finding::Author;
use super::record::{Address, Category, PatientId, Record, Zone};
use super::report::{Bulletin, fingerprint};
use super::sign::{Danger, Sign};
use super::slot::{self, CATEGORY, SIGNS, Value};
use super::stamp::{LAST_REVISION, Stamp, clock_s};
use super::wire::{Reader, Writer};
use crate::geometry::{Estimate, length};

const STORED_VERSION: u8 = 2;
/// A tag that reports a radius this large has lost its way, whether or not it has restarted.
const LOST_RADIUS_M: f32 = 500.0;

/// A row of the monitor's table.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Patient {
    /// The tag.
    pub address: Address,
    /// The part of the chart that version 1 knows.
    pub record: Record,
    /// The last known position, if any.
    pub estimate: Option<Estimate>,
    /// When that position arrived.
    pub located_ms: Option<u64>,
    /// When it last reported.
    pub heard_ms: u64,
    /// Whether it has been silent too long. The row stays, with what was last known.
    pub is_stale: bool,
    /// Who it is. This never changes.
    pub id: PatientId,
    /// When the category or a vital sign last became worse.
    pub worsened_ms: Option<u64>,
    /// Whether a vital sign is older than [`Config::vitals_old_ms`], or of unknown age.
    pub has_old_vitals: bool,
    /// Whether a tag of version 1 is reporting an impossible vital sign, which is left out.
    pub has_impossible_vitals: bool,
    /// Whether every finding on the tag has arrived. The rest follow within a few minutes.
    pub is_complete: bool,
    /// Whether the tag has gone to another patient, so that no more will be heard of this one.
    pub is_tag_reissued: bool,
    /// When the patient was discharged.
    pub discharged_ms: Option<u64>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) private: Private,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Private {
    pub chart: Chart,
    pub serial: u64,
    /// The tag's boot count when it was last located.
    located_boot: u32,
    dangers: [Danger; 4],
    pub stale_at_ms: u64,
    pub old_at_ms: Option<u64>,
    pub told: Option<Told>,
}

/// What the application has been told.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Told {
    pub place: (Category, Zone),
    pub worsened_ms: Option<u64>,
    pub is_stale: bool,
    pub has_old_vitals: bool,
    pub is_tag_reissued: bool,
}

impl Patient {
    /// The most that [`to_bytes`](Self::to_bytes) writes.
    pub const MAX_STORED_LEN: usize = 80 + Chart::MAX_STORED_LEN;

    pub(super) fn new(address: Address, chart: Chart) -> Self {
        Self {
            address,
            record: chart.record(),
            estimate: None,
            located_ms: None,
            heard_ms: 0,
            is_stale: false,
            id: chart.patient,
            worsened_ms: None,
            has_old_vitals: false,
            has_impossible_vitals: false,
            is_complete: false,
            is_tag_reissued: false,
            discharged_ms: None,
            private: Private {
                chart,
                serial: 0,
                located_boot: 0,
                dangers: Default::default(),
                stale_at_ms: 0,
                old_at_ms: None,
                told: None,
            },
        }
    }

    /// All that the monitor has heard, timed by its clock.
    pub fn chart(&self) -> &Chart {
        &self.private.chart
    }

    /// How a sign stands. It falls back only once the value is clear of the limit.
    pub fn danger(&self, sign: Sign) -> Danger {
        self.private.dangers.get(sign as usize).copied().unwrap_or_default()
    }

    /// Whether a report is about this patient. A tag that restarts with a bare record has lost the
    /// identity, and then the name must match, or with no name the category.
    pub(super) fn is_subject_of(&self, bulletin: &Bulletin) -> bool {
        let name = fingerprint(&self.record.name);
        let is_alike = bulletin.carried == Some(name)
            && (name != 0 || bulletin.category == self.record.category);
        bulletin.patient == self.private.chart.patient || is_alike && !self.is_tag_reissued
    }

    /// Takes a report of version 2, or the header made up for `whole`, a record of version 1.
    /// Returns whether the patient has become worse.
    pub(super) fn take(
        &mut self,
        now_ms: u64,
        bulletin: &Bulletin,
        whole: Option<&Record>,
        config: &Config,
    ) -> bool {
        let (chart, was_in_touch) =
            (&mut self.private.chart, self.private.serial > 0 && now_ms < self.private.stale_at_ms);
        let was_measured = self.record.vitals.fields();
        chart.now_s = clock_s(now_ms);
        if core::mem::replace(&mut chart.patient, bulletin.patient) != bulletin.patient {
            chart.forget_revisions();
        }
        bulletin.entries.iter(chart.now_s).for_each(|(stamp, value)| file(chart, stamp, value));
        // What comes with no stamp is new if it differs from what came just before.
        let unstamped = Stamp {
            revision: LAST_REVISION,
            at_s: chart.now_s,
            is_exact: was_in_touch,
            author: Author::Unknown,
        };
        let category = Value::number(CATEGORY, bulletin.category as u16);
        self.has_impossible_vitals = false;
        for value in whole.iter().flat_map(|record| record.values()).chain([category]) {
            let held = chart.get(value.slot).map_or(Value::number(value.slot, 0), |held| held.1);
            let is_new = held != value
                || slot::sign(value.slot).is_some() && chart.stamp(value.slot).is_none();
            self.has_impossible_vitals |= !value.is_possible();
            if is_new && value.is_possible() && value.number != slot::STRUCK {
                chart.put(unstamped, value);
            }
        }
        self.is_complete = whole.is_some() || chart.digest() == bulletin.digest;

        let before = core::mem::replace(&mut self.record, chart.record()).category;
        let mut is_worse =
            before != Category::Untriaged && gravity(self.record.category) > gravity(before);
        let signs = Sign::ALL.iter().zip(self.record.vitals.fields()).zip(was_measured);
        for (((sign, value), earlier), danger) in signs.zip(&mut self.private.dangers) {
            let now = value.map_or(Danger::None, |value| sign.danger_after(*danger, value));
            is_worse |= core::mem::replace(danger, now) < now && earlier.is_some();
        }
        if is_worse {
            self.worsened_ms = Some(now_ms);
        }
        self.locate(now_ms, bulletin);
        (self.heard_ms, self.private.serial, self.is_tag_reissued) =
            (now_ms, bulletin.serial, false);
        self.set_deadlines(config);
        self.check(now_ms);
        is_worse
    }

    /// A tag that has heard no anchor says only "somewhere on the site". That is no reason to
    /// give up a known place within it.
    fn locate(&mut self, now_ms: u64, bulletin: &Bulletin) {
        let (Some(new), boot) = (bulletin.estimate, (bulletin.serial >> 32) as u32) else { return };
        let may_be_lost = boot != self.private.located_boot || new.radius_m > LOST_RADIUS_M;
        let says_less = |old: Estimate| {
            new.radius_m > 5.0 * old.radius_m
                && length(new.position_m - old.position_m) <= new.radius_m
        };
        if !(may_be_lost && self.estimate.is_some_and(says_less)) {
            (self.estimate, self.located_ms, self.private.located_boot) =
                (Some(new), Some(now_ms), boot);
        }
    }

    pub(super) fn set_deadlines(&mut self, config: &Config) {
        let chart = &self.private.chart;
        let stamps =
            (SIGNS..SIGNS + 4).filter_map(|slot| chart.number(slot).and(chart.stamp(slot)));
        let old_at_ms = stamps.map(|stamp| {
            let age_ms =
                if stamp.is_exact { u64::from(stamp.age_s(chart.now_s)) * 1000 } else { u64::MAX };
            self.heard_ms.saturating_add(config.vitals_old_ms.into()).saturating_sub(age_ms)
        });
        self.private.old_at_ms = old_at_ms.min().filter(|_| self.record.category != Category::Dead);
        self.private.stale_at_ms = self.heard_ms.saturating_add(config.stale_after_ms.into());
    }

    pub(super) fn check(&mut self, now_ms: u64) {
        self.is_stale = now_ms >= self.private.stale_at_ms;
        self.has_old_vitals = self.private.old_at_ms.is_some_and(|old_at_ms| now_ms >= old_at_ms);
    }

    /// The versioned form for the station's disk, with a checksum. It is not encrypted. Its times
    /// are the monitor's, so that clock must go on through a restart, as Unix time does.
    pub fn to_bytes(&self) -> heapless::Vec<u8, { Self::MAX_STORED_LEN }> {
        let (mut writer, private) = (Writer::default(), &self.private);
        writer.put(&[STORED_VERSION]);
        self.id.write(&mut writer);
        let times = [self.located_ms, self.worsened_ms, self.discharged_ms]
            .map(|time| time.unwrap_or(u64::MAX));
        [self.address.0, private.serial, self.heard_ms]
            .iter()
            .chain(&times)
            .for_each(|word| writer.put(&word.to_le_bytes()));
        writer.put(&private.located_boot.to_le_bytes());
        writer.put(&private.dangers.map(|danger| danger as u8));
        writer.put(
            &[
                self.has_impossible_vitals,
                self.is_complete,
                self.is_tag_reissued,
                self.estimate.is_some(),
            ]
            .map(u8::from),
        );
        self.estimate.iter().for_each(|estimate| writer.estimate(estimate));
        private.chart.store(&mut writer);
        writer.checksum();
        writer.bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote, for [`Monitor::restore`](super::Monitor::restore).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, DecodeError> {
        let reader = &mut Reader::checked(bytes, STORED_VERSION)?;
        let id = PatientId::read(reader)?;
        let mut row = Self::new(Address(reader.u64()?), Chart::new(id));
        (row.private.serial, row.heard_ms) = (reader.u64()?, reader.u64()?);
        for time in [&mut row.located_ms, &mut row.worsened_ms, &mut row.discharged_ms] {
            *time = Some(reader.u64()?).filter(|&time| time != u64::MAX);
        }
        row.private.located_boot = reader.u32()?;
        for danger in &mut row.private.dangers {
            let known = [Danger::None, Danger::Critical, Danger::Extreme]
                .get(usize::from(reader.u8()?))
                .copied();
            *danger = known.ok_or(DecodeError::Malformed)?;
        }
        (row.has_impossible_vitals, row.is_complete, row.is_tag_reissued) =
            (reader.flag()?, reader.flag()?, reader.flag()?);
        row.estimate = reader.flag()?.then(|| reader.estimate()).transpose()?;
        row.private.chart = Chart::load(reader)?;
        row.record = row.private.chart.record();
        Ok(row)
    }
}

/// Files a finding from the tag. One that is already known keeps the better of its two times, so
/// that a restart of the tag makes nothing look newer.
fn file(chart: &mut Chart, mut stamp: Stamp, value: Value) {
    if let Some((known, _)) = chart.get(value.slot).filter(|(_, held)| *held == value) {
        // Ages are whole seconds on each of two clocks.
        let is_same_time = (stamp.at_s.wrapping_sub(known.at_s) as i32).unsigned_abs() <= 2;
        // A sensor that finds the same value again keeps its revision.
        let is_same = known.revision == stamp.revision
            && known.is_exact
            && (is_same_time || stamp.author != Author::Sensor);
        if is_same
            || !stamp.is_exact
                && (known.revision == stamp.revision || known.revision == LAST_REVISION)
        {
            stamp = Stamp { revision: stamp.revision, ..known };
        }
    }
    if stamp.revision < LAST_REVISION {
        chart.revision = chart.revision.max(stamp.revision);
    }
    chart.put(stamp, value);
}

fn gravity(category: Category) -> u8 {
    match category {
        Category::Untriaged | Category::Minor => 0,
        Category::Delayed => 1,
        Category::Immediate => 2,
        Category::Expectant => 3,
        Category::Dead => 4,
    }
}
