//! Where a tracker's fixes come from: a recorded log, a live receiver, or gpsd.

use std::fs::File;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use umf::gps::Reader;
use umf::serial::SerialPort;
use umf::{Fix, Quality, UtcTime};

use super::gpsd;
use super::input::{Input, Sender};
use crate::host::serial::{Device, Opened};
use crate::input::display_name;
use crate::output;
use crate::umf::nmea_log::{self, Date};

/// A replay does not sit out the hours for which a receiver was off.
const MAX_PAUSE_MS: i64 = 10_000;

pub enum Source {
    Log(Vec<(Fix, Quality)>),
    /// Standard input or a pipe, which ends.
    Stream(Box<dyn Read + Send>),
    /// A serial device, which is opened again whenever it fails.
    Device(Device, Opened<SerialPort>),
    Gpsd(String),
}

impl Source {
    pub fn open(path: &Path, baud: u32, date: &Date) -> Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::Stream(Box::new(io::stdin())));
        }
        if path.is_file() || path.is_dir() {
            return nmea_log::read(path, date).map(Self::Log);
        }
        let device = Device { path: path.to_owned(), baud };
        let first = device.open();
        let is_device = match &first {
            Ok(_) => true,
            Err(error) if error.kind() == io::ErrorKind::ResourceBusy => true,
            // A device may be plugged in later, but a log whose name was mistyped will never come.
            Err(_) => !path.exists() && names_a_device(path),
        };
        if is_device {
            return Ok(Self::Device(device, first));
        }
        // A named pipe is no terminal.
        Ok(Self::Stream(Box::new(File::open(path).with_context(|| display_name(path))?)))
    }

    /// Starts the flow of fixes. A log resumes after the fix of `resume_after`, if it has one.
    pub fn start(self, speed: f64, resume_after: Option<UtcTime>, date: Date) -> Receiver<Input> {
        let (sender, inputs) = mpsc::sync_channel(64);
        thread::spawn(move || match self {
            Self::Log(log) => replay(&log, speed, resume_after, &sender),
            Self::Stream(stream) => follow_stream(stream, &date, &sender),
            Self::Device(device, first) => follow_device(&device, first, &date, &sender),
            Self::Gpsd(address) => gpsd::follow(&address, &sender),
        });
        inputs
    }
}

fn names_a_device(path: &Path) -> bool {
    let port_number = path.to_str().and_then(|name| name.strip_prefix("COM"));
    path.starts_with("/dev")
        || path.is_symlink()
        || port_number.is_some_and(|number| number.parse::<u8>().is_ok())
}

fn replay(
    log: &[(Fix, Quality)],
    speed: f64,
    resume_after: Option<UtcTime>,
    sender: &Sender,
) -> Option<()> {
    let done =
        log.iter().position(|(fix, _)| Some(fix.time) == resume_after).map_or(0, |at| at + 1);
    if done > 0 {
        output::message(format_args!(
            "An earlier run took the first {done} of {} fixes; a new --state would start afresh.",
            log.len()
        ));
    }
    let (start, mut elapsed_ms, mut last) = (Instant::now(), 0, None);
    for &(fix, quality) in &log[done..] {
        let time_ms = fix.time.unix_ms();
        elapsed_ms += (time_ms - last.replace(time_ms).unwrap_or(time_ms)).clamp(0, MAX_PAUSE_MS);
        let due = Duration::try_from_secs_f64(elapsed_ms as f64 / 1000.0 / speed);
        thread::sleep(due.unwrap_or_default().saturating_sub(start.elapsed()));
        sender.send(Input::Fix(fix, quality)).ok()?;
    }
    Some(())
}

fn follow_stream(stream: impl Read, date: &Date, sender: &Sender) -> Option<()> {
    let mut reader = Reader::new();
    let ending = read_to_end(stream, &mut reader, date, sender)?.err().or_else(|| {
        (reader.stats().sentences == 0).then(|| io::Error::other("it sent no NMEA 0183 sentence"))
    });
    sender.send(Input::Failed(ending?)).ok()
}

fn follow_device(
    device: &Device,
    first: Opened<SerialPort>,
    date: &Date,
    sender: &Sender,
) -> Option<()> {
    let mut reader = Reader::new();
    let read = |port| match read_to_end(port, &mut reader, date, sender) {
        Some(Err(error)) => Err(error),
        _ => Err(io::ErrorKind::UnexpectedEof.into()),
    };
    device.keep_open(first, read, |error| {
        match sender.send(Input::Absent(device.describe(&error))) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    });
    None
}

/// `None` if the tracker has gone.
fn read_to_end(
    mut device: impl Read,
    reader: &mut Reader,
    date: &Date,
    sender: &Sender,
) -> Option<io::Result<()>> {
    let mut chunk = [0; 512];
    let ending = loop {
        let mut bytes = match device.read(&mut chunk) {
            Ok(0) => break Ok(()),
            Ok(len) => &chunk[..len],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => break Err(error),
        };
        if date.noon().is_none() || reader.stats().assumed == 0 {
            reader.assume_time(date.noon().unwrap_or_else(UtcTime::now));
        }
        while let Some(fix) = reader.next_fix(&mut bytes) {
            sender.send(Input::Fix(fix, reader.quality())).ok()?;
        }
        sender.send(Input::Seen(reader.stats())).ok()?;
    };
    if let Some(fix) = reader.finish() {
        sender.send(Input::Fix(fix, reader.quality())).ok()?;
    }
    Some(ending)
}
