//! Version 2 of the exchange: every node announces itself unasked, the less often the more there are.

use super::beacon::Beacon;
use super::error::DecodeError;
use super::frame::Body;
use super::wire::Reader;

/// Up to this many tags in earshot, and this many anchors, each speaks in every round.
const FEW_TAGS: u32 = 40;
const FEW_ANCHORS: u32 = 24;
const TICK_MS: u64 = 100;

pub struct Announcement {
    /// The network's clock, in ticks.
    pub clock: u32,
    /// The sender speaks in one round of so many. 0 in its first, before it knows the clock.
    pub stride: u8,
    pub beacon: Beacon,
}

impl Announcement {
    pub fn write(&self) -> Body {
        let mut body = Body::default();
        body.put(&self.clock.to_le_bytes());
        body.put(&[self.stride]);
        self.beacon.write(&mut body);
        body
    }

    pub fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        Ok(Self { clock: reader.u32()?, stride: reader.u8()?, beacon: Beacon::read(reader)? })
    }
}

/// The clock that all nodes share: the farthest on that any has reached. A recorded announcement
/// falls behind it.
#[derive(Debug, Default)]
pub struct NetworkClock(Option<(u64, u32)>);

impl NetworkClock {
    pub fn read(&mut self, now_ms: u64) -> u32 {
        let (set_ms, ticks) = *self.0.get_or_insert((now_ms, 0));
        ticks.saturating_add(
            (now_ms.saturating_sub(set_ms) / TICK_MS).try_into().unwrap_or(u32::MAX),
        )
    }

    /// Catches up with a neighbour's clock, and returns how far behind that was.
    pub fn follow(&mut self, now_ms: u64, ticks: u32) -> u64 {
        let own = self.read(now_ms);
        if ticks > own {
            self.0 = Some((now_ms, ticks));
        }
        u64::from(own.saturating_sub(ticks)) * TICK_MS
    }
}

/// How many anchors and tags are in earshot. Each announcement stands for its stride in nodes.
#[derive(Debug, Default)]
pub struct Census {
    counted: [u32; 2],
    /// In eighths.
    mean: [u32; 2],
}

impl Census {
    pub fn count(&mut self, announcement: &Announcement) {
        let counted = &mut self.counted[usize::from(announcement.beacon.is_tag())];
        *counted = counted.saturating_add(announcement.stride.into()).min(10_000);
    }

    /// The count is quick to rise and slow to fall, which errs towards a quiet channel.
    pub fn end_round(&mut self) {
        for (mean, counted) in self.mean.iter_mut().zip(core::mem::take(&mut self.counted)) {
            let counted = counted.saturating_mul(8);
            *mean = if counted > *mean {
                mean.midpoint(counted)
            } else {
                *mean - (*mean - counted) / 4
            };
        }
    }

    /// Anchors keep their share of the channel. Tags give theirs up to the reports of a crowd.
    pub fn stride(&self, is_tag: bool) -> u8 {
        let [anchors, tags] = self.mean.map(|mean| mean / 8);
        let stride = if is_tag {
            tags.saturating_mul(tags).div_ceil(FEW_TAGS * FEW_TAGS)
        } else {
            anchors.div_ceil(FEW_ANCHORS)
        };
        stride.clamp(1, 255) as u8
    }
}
