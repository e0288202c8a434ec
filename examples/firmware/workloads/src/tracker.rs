//! `rescue-umf`'s tracker with a key and its queue in flash, over GPRS and SMS.

use core::convert::Infallible;
use core::hint::black_box;

use umf::tracker::{Config, FlashStorage, Link, LinkStatus, Tracker};
use umf::{
    Bearer, Code, Device, DeviceKey, Fix, GpsState, MAX_MESSAGE_LEN, Position, Quality, UtcTime,
    gps,
};

use crate::bench::{
    self, Flash, in_static, measure, next_step_ms, send, send_frame, send_u32, take,
};

/// The first byte of each thing that the tracker asks or reports.
pub mod report {
    /// The step is over. The length of the queue follows.
    pub const DONE: u8 = 0;
    /// A frame follows.
    pub const FRAME: u8 = 1;
    /// It asks for headquarters' next reply, which is empty if there is none.
    pub const RECEIVE: u8 = 2;
}

struct BenchLink {
    is_up: bool,
}

impl Link for BenchLink {
    type Error = Infallible;

    fn poll(&mut self, _now_ms: u64) -> Result<LinkStatus, Infallible> {
        Ok(if self.is_up { LinkStatus::up(None) } else { LinkStatus::default() })
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Infallible> {
        send(&[report::FRAME]);
        send_frame(frame);
        Ok(())
    }

    fn receive(&mut self, out: &mut [u8; MAX_MESSAGE_LEN]) -> Result<Option<usize>, Infallible> {
        send(&[report::RECEIVE]);
        Ok(bench::take_frame(out).map(<[u8]>::len).filter(|&len| len > 0))
    }

    fn reset(&mut self) {}
}

/// With fixes as numbers, as a GPS receiver's binary protocol gives them.
pub fn from_fixes() -> Option<()> {
    track(|| {
        let time = UtcTime::from_unix_ms(i64::from_le_bytes(take())).ok()?;
        let (lat, lon) = (i32::from_le_bytes(take()), i32::from_le_bytes(take()));
        Some((Fix { time, position: Position::from_units(lat, lon).ok()? }, Quality::UNKNOWN))
    })
}

/// With fixes read from NMEA sentences.
pub fn from_nmea() -> Option<()> {
    let mut reader = gps::Reader::new();
    track(|| {
        let mut fix = None;
        for _ in ["GGA", "RMC"] {
            let mut buffer = [0; 82];
            let mut sentence = bench::take_frame(&mut buffer)?;
            fix = measure("sentence", || reader.next_fix(&mut sentence));
        }
        Some((fix?, reader.quality()))
    })
}

#[inline(never)]
fn new_tracker() -> Option<&'static mut Tracker<FlashStorage<Flash>>> {
    let key = Some(DeviceKey::from_bytes(take()));
    let device = Device::new(black_box("101").parse().ok()?, Code::new(2387).ok()?, key);
    // SAFETY: a program runs one workload.
    let storage = FlashStorage::new(unsafe { Flash::take() }, 0..Flash::LEN as u32).ok()?;
    let tracker = Tracker::new(black_box(device), black_box(Config::default()), storage).ok()?;
    Some(in_static!(Tracker<FlashStorage<Flash>>, tracker))
}

fn track(mut take_fix: impl FnMut() -> Option<(Fix, Quality)>) -> Option<()> {
    let tracker = new_tracker()?;
    while let Some(now_ms) = next_step_ms() {
        let (fix, quality) = take_fix()?;
        measure("fix", || tracker.handle_rated_fix(now_ms, fix, quality).ok())?;
        let [battery_percent, sos_pressed] = take();
        tracker.handle_condition(now_ms, GpsState::Fix, Some(battery_percent));
        if sos_pressed != 0 {
            tracker.raise_sos(now_ms).ok()?;
        }
        for bearer in black_box([Bearer::Gprs, Bearer::Sms]) {
            let mut link = BenchLink { is_up: bench::take_u8() != 0 };
            measure("service", || tracker.service(now_ms, bearer, &mut link).ok())?;
            while black_box(tracker.poll_event()).is_some() {}
            send(&[report::DONE]);
            send_u32(tracker.stats().queued);
        }
    }
    Some(())
}
