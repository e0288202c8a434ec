//! The paper's hour on the mountain, simulated with the real tracker and receiver.
//!
//! The paper gives counts and no traces, so the links are modelled to match its Table I. The hour
//! has three spells without WiFi, each with a stretch that has no GSM either. A spell starts
//! unnoticed: for a while the socket takes messages and delivers none. The network drops some texts.

use core::f64::consts::{PI, TAU};
use std::boxed::Box;
use std::vec::Vec;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::codec::{Frame, MAX_MESSAGE_LEN};
use crate::fix::{Bearer, Fix, Position, Report};
use crate::hq::archive::MemoryArchive;
use crate::hq::entry::Entry;
use crate::hq::receiver::Receiver;
use crate::hq::rescuer::Member;
use crate::identity::{Code, Device};
use crate::time::UtcTime;
use crate::tracker::config::Config;
use crate::tracker::event::Transmit;
use crate::tracker::link::LinkStatus;
use crate::tracker::memory::MemoryStorage;
use crate::tracker::{self, Tracker};

/// Table I has 190 reports in about an hour.
const INTERVAL_S: u16 = 19;
/// The spells without WiFi. The paper does not say how many it had.
const OUTAGES: usize = 3;

const WALK_S: u32 = 190 * INTERVAL_S as u32;
/// The walker ends beside the access point, with the tracker on for this long.
const REST_S: u32 = 300;
/// Table I's online reports over WiFi that arrived, those that did not, those by SMS, and the
/// offline ones. They set the mean length of each kind of stretch.
const SHARES: [(Radio, f64); 4] =
    [(Radio::Wifi, 114.0), (Radio::Unnoticed, 7.0), (Radio::Gsm, 42.0), (Radio::Nothing, 27.0)];
/// A third of the offline reports went by SMS, so GSM came back first after a third of the gaps.
const GSM_RETURNS_FIRST: f64 = 9.0 / 27.0;
const SMS_LOSS: f64 = 2.0 / 51.0;
const SMS_DELAY_S: core::ops::Range<u32> = 5..40;
const SMS_SUBMIT_S: u32 = 3;
/// Noon on 30 March 2008, the day of Figure 3.
const START_MS: i64 = 1_206_878_400_000;
/// Buttermere, in degrees.
const ACCESS_POINT: (f64, f64) = (54.5413, -3.2760);
const RADIUS_M: f64 = 500.0;
const METRES_PER_DEGREE: f64 = 111_195.0;

#[derive(Clone, Copy, PartialEq)]
enum Radio {
    Wifi,
    Unnoticed,
    Gsm,
    Nothing,
}

/// A report handed to a link.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sent {
    /// The report.
    pub report: Report,
    /// The link.
    pub bearer: Bearer,
    /// Whether this copy arrived.
    pub arrived: bool,
}

/// What happened in one trial.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The fixes that the tracker took.
    pub taken: Vec<Report>,
    /// Every copy that it sent.
    pub sent: Vec<Sent>,
    /// What headquarters held at the end, in order of arrival.
    pub stored: Vec<Entry>,
    /// The age of headquarters' marker at each second of the walk.
    pub marker_age_s: Vec<u32>,
    /// The tracker's counters at the end.
    pub tracker: tracker::Stats,
}

impl Trial {
    /// The fixes that never reached headquarters.
    pub fn lost(&self) -> impl Iterator<Item = &Report> {
        self.taken.iter().filter(|taken| self.stored.iter().all(|e| e.report.fix != taken.fix))
    }
}

/// Why a trial could not run.
#[derive(Debug, thiserror::Error)]
#[error("the trial cannot run: {0}")]
pub struct TrialError(Box<dyn core::error::Error + Send + Sync>);

/// Runs the hour at the trial's interval. A seed fixes the walk and the coverage for any `config`.
pub fn trial(config: Config, seed: u64) -> Result<Trial, TrialError> {
    run(Config { interval_s: INTERVAL_S, ..config }, seed).map_err(TrialError)
}

fn run(config: Config, seed: u64) -> Result<Trial, Box<dyn core::error::Error + Send + Sync>> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (radio, walk) = (coverage(&mut rng), walk(&mut rng)?);
    let device = Device::new("101".parse()?, Code::new(2387)?, None);
    let mut hq = Receiver::new([Member::new(device.clone(), "")], MemoryArchive::default())?;
    let mut tracker = Tracker::new(device, config, MemoryStorage::new(usize::MAX))?;
    let (mut taken, mut sent, mut marker_age_s) = (Vec::new(), Vec::new(), Vec::new());
    let (mut texts, mut replies) = (Vec::<(u32, Vec<u8>)>::new(), Vec::<u8>::new());
    let (mut modem_free_s, mut buffer) = (0, [0; MAX_MESSAGE_LEN]);
    for second in 0..WALK_S + REST_S {
        let now_ms = u64::from(second) * 1000;
        let time = UtcTime::from_unix_ms(START_MS + now_ms as i64)?;
        let radio = radio.get(second as usize).copied().unwrap_or(Radio::Wifi);
        let status = |connected, busy| LinkStatus { connected, busy, rssi_dbm: None };
        let looks_connected = matches!(radio, Radio::Wifi | Radio::Unnoticed);
        tracker.handle_link(now_ms, Bearer::Wifi, status(looks_connected, false));
        tracker.handle_link(
            now_ms,
            Bearer::Sms,
            status(radio != Radio::Nothing, second < modem_free_s),
        );
        for reply in core::mem::take(&mut replies).split(|&byte| byte == b'\n') {
            if radio == Radio::Wifi && !reply.is_empty() {
                tracker.handle_frame(now_ms, reply)?;
            }
        }
        if let Some(&position) = walk.get(second as usize) {
            taken.extend(tracker.handle_fix(now_ms, Fix { time, position })?);
        }
        while let Some(Transmit { bearer, len }) = tracker.poll_transmit(now_ms, &mut buffer)? {
            let frame = buffer.get(..len).unwrap_or_default();
            let by_sms = bearer == Bearer::Sms;
            let arrived = if by_sms { !rng.random_bool(SMS_LOSS) } else { radio == Radio::Wifi };
            let copy = |report| Sent { report, bearer, arrived };
            match Frame::decode(frame)? {
                Frame::Message(message) => sent.push(copy(message.report())),
                Frame::Batch(batch) => sent.extend(batch.reports().map(copy)),
                Frame::Reply(_) | Frame::Status(_) => {}
            }
            if by_sms {
                modem_free_s = second + SMS_SUBMIT_S;
                tracker.handle_link(now_ms, Bearer::Sms, status(true, true));
                texts.extend(
                    arrived.then(|| (second + rng.random_range(SMS_DELAY_S), frame.to_vec())),
                );
            } else if arrived {
                replies.extend(hq.handle_frames(time, [frame]).into_iter().flat_map(|o| o.reply));
            }
        }
        let due = texts.iter().filter(|(at, _)| *at == second);
        hq.handle_frames(time, due.map(|(_, text)| &text[..]));
        while tracker.poll_event().is_some() {}
        if second < WALK_S {
            let age_ms = hq.rescuers().find_map(|rescuer| rescuer.age_ms(time));
            marker_age_s.push((age_ms.unwrap_or(now_ms) / 1000) as u32);
        }
    }
    let stored = hq.archive().entries().to_vec();
    Ok(Trial { taken, sent, stored, marker_age_s, tracker: tracker.stats() })
}

/// The radio's state at each second of the walk.
fn coverage(rng: &mut Xoshiro256PlusPlus) -> Vec<Radio> {
    let mut stretches = Vec::new();
    for _ in 0..OUTAGES {
        let [wifi, unnoticed, mut gsm, nothing] =
            SHARES.map(|(radio, share)| (radio, share * rng.random_range(0.5..1.5)));
        let after = if rng.random_bool(GSM_RETURNS_FIRST) { gsm.1 / 2.0 } else { 0.0 };
        gsm.1 -= after;
        stretches.extend([wifi, unnoticed, gsm, nothing, (Radio::Gsm, after)]);
    }
    // The walk starts and ends at the access point.
    if let Some(first) = stretches.first_mut() {
        first.1 /= 2.0;
        let last = *first;
        stretches.push(last);
    }
    let scale = f64::from(WALK_S) / stretches.iter().map(|stretch| stretch.1).sum::<f64>();
    let seconds = |(radio, share): (Radio, f64)| std::vec![radio; (share * scale).round() as usize];
    stretches.into_iter().flat_map(seconds).collect()
}

/// A position for each second: one loop out from the access point for each outage.
fn walk(rng: &mut Xoshiro256PlusPlus) -> Result<Vec<Position>, crate::value::ValueError> {
    let (heading, wobble): (f64, f64) = (rng.random_range(0.0..TAU), rng.random_range(0.0..TAU));
    let position = |second| {
        let part = f64::from(second) / f64::from(WALK_S);
        let reach_m = RADIUS_M * (part * PI * OUTAGES as f64).sin().abs();
        let bearing = heading + part * TAU * 0.75 + 0.05 * (part * 90.0 + wobble).sin();
        let (north, east) = (reach_m * bearing.cos(), reach_m * bearing.sin());
        let (lat, lon) = ACCESS_POINT;
        let lon = lon + east / METRES_PER_DEGREE / lat.to_radians().cos();
        Position::from_degrees(lat + north / METRES_PER_DEGREE, lon)
    };
    (0..WALK_S).map(position).collect()
}
