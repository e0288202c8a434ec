//! Fixes from gpsd, in its JSON protocol (`gpsd_json(5)`).

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::thread::sleep;

use serde::Deserialize;
use serde::de::IgnoredAny;
use umf::gps::Stats;
use umf::{Fix, Position, UtcTime};

use super::input::{Input, REOPEN_AFTER, Sender};
use crate::umf::units;

const WATCH: &[u8] = b"?WATCH={\"enable\":true,\"json\":true};\n";
const MAX_LINE_BYTES: u64 = 1 << 16;
const MODE_2D: u8 = 2;
/// Dead reckoning and simulation.
const UNMEASURED: [u8; 2] = [5, 8];

#[derive(Deserialize)]
#[serde(tag = "class", rename_all = "UPPERCASE")]
enum Report {
    Tpv(Tpv),
    Sky {
        hdop: Option<f64>,
    },
    Devices {
        devices: Vec<IgnoredAny>,
    },
    #[serde(other)]
    Other,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Tpv {
    mode: u8,
    status: u8,
    time: Option<String>,
    lat: Option<f64>,
    lon: Option<f64>,
    #[serde(rename = "altMSL")]
    above_sea_m: Option<f64>,
    /// The same, before gpsd 3.20.
    alt: Option<f64>,
    eph: Option<f64>,
}

#[derive(Default)]
struct Session {
    stats: Stats,
    hdop: Option<f64>,
    last_time: Option<UtcTime>,
}

/// Connects again whenever gpsd goes away. `None` once the tracker has gone.
pub fn follow(address: &str, sender: &Sender) -> Option<()> {
    let mut session = Session::default();
    loop {
        let cause = match session.watch(address, sender) {
            Ok(()) => "it closed the connection".to_owned(),
            Err(error) => error.to_string(),
        };
        sender.send(Input::Absent(format!("gpsd at {address}: {cause}"))).ok()?;
        sleep(REOPEN_AFTER);
    }
}

impl Session {
    fn watch(&mut self, address: &str, sender: &Sender) -> io::Result<()> {
        let mut stream = BufReader::new(TcpStream::connect(address)?);
        stream.get_mut().write_all(WATCH)?;
        let mut line = Vec::new();
        while stream.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line)? > 0 {
            let input = self.read(&line).unwrap_or(Input::Seen(self.stats));
            sender.send(input).map_err(|_| io::ErrorKind::BrokenPipe)?;
            line.clear();
        }
        Ok(())
    }

    fn read(&mut self, line: &[u8]) -> Option<Input> {
        match serde_json::from_slice(line) {
            Ok(Report::Tpv(tpv)) => return self.take(&tpv),
            Ok(Report::Sky { hdop }) => self.hdop = hdop.or(self.hdop),
            Ok(Report::Devices { devices }) if devices.is_empty() => {
                return Some(Input::Absent("gpsd has no receiver".to_owned()));
            }
            Ok(_) => {}
            Err(_) => self.stats.bytes = self.stats.bytes.wrapping_add(line.len() as u32),
        }
        None
    }

    fn take(&mut self, tpv: &Tpv) -> Option<Input> {
        let place = tpv
            .lat
            .zip(tpv.lon)
            .filter(|_| tpv.mode >= MODE_2D && !UNMEASURED.contains(&tpv.status));
        let Some(position) = place.and_then(|(lat, lon)| Position::from_degrees(lat, lon).ok())
        else {
            (self.stats.void, self.hdop) = (self.stats.void.wrapping_add(1), None);
            return None;
        };
        let Some(time) = tpv.time.as_deref().and_then(units::iso_time) else {
            self.stats.undated = self.stats.undated.wrapping_add(1);
            return None;
        };
        // gpsd may report one instant again as more of its sentences come.
        let quality = units::quality(tpv.above_sea_m.or(tpv.alt), tpv.eph, self.hdop);
        (self.last_time.replace(time) != Some(time))
            .then_some(Input::Fix(Fix { time, position }, quality))
    }
}
