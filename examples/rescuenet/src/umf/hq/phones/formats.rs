//! What phone apps send: the OsmAnd protocol as a query, a form or JSON, and OwnTracks' JSON.

use anyhow::{Context, Result, bail};
use serde_json::Value;
use umf::{Fix, Position, Quality, Report, UtcTime};

use crate::umf::units;

/// Larger times are in milliseconds: as seconds this is the year 5138, and otherwise 1973.
const LEAST_MS: f64 = 1e11;

#[derive(Default)]
pub struct Upload {
    pub reports: Vec<Report>,
    pub battery_percent: Option<u8>,
    /// When the SOS button was pressed, if it was.
    pub sos: Option<UtcTime>,
}

/// A request's query, form and JSON as one object. Traccar Client does not label its JSON as such.
pub fn fields(query: &str, body: &[u8]) -> Result<Value> {
    let is_json = body.trim_ascii_start().starts_with(b"{");
    let mut fields = if is_json { serde_json::from_slice(body)? } else { serde_json::Map::new() };
    let form = if is_json { &[] } else { body.trim_ascii() };
    for (name, value) in
        form_urlencoded::parse(query.as_bytes()).chain(form_urlencoded::parse(form))
    {
        fields.entry(name).or_insert(value.into());
    }
    Ok(fields.into())
}

pub fn osmand(fields: &Value, now: UtcTime) -> Result<Upload> {
    let mut upload = Upload::default();
    match &fields["location"] {
        Value::Array(batch) => batch.iter().try_for_each(|one| upload.add_traccar(one, now))?,
        one @ Value::Object(_) => upload.add_traccar(one, now)?,
        _ => upload.add_flat(fields, now)?,
    }
    Ok(upload)
}

pub fn owntracks(fields: &Value, now: UtcTime) -> Result<Upload> {
    let mut upload = Upload::default();
    match fields["_type"].as_str() {
        Some("location" | "transition") => {
            let quality = units::quality(number(&fields["alt"]), number(&fields["acc"]), None);
            upload.add(time(&fields["tst"], now)?, &fields["lat"], &fields["lon"], quality)?;
            upload.battery_percent = percent(number(&fields["batt"]));
        }
        Some("encrypted") => bail!("turn off OwnTracks' encryption key, and use HTTPS instead"),
        None if !fields["lat"].is_null() => bail!("it has no _type"),
        // It also posts its status and settings, and sends nothing more until they are taken.
        _ => {}
    }
    Ok(upload)
}

impl Upload {
    fn add(&mut self, time: UtcTime, lat: &Value, lon: &Value, quality: Quality) -> Result<()> {
        let (lat, lon) = number(lat).zip(number(lon)).context("lat and lon must be numbers")?;
        let mut report = Report::new(0, Fix { time, position: Position::from_degrees(lat, lon)? });
        report.quality = quality;
        self.reports.push(report);
        Ok(())
    }

    fn add_traccar(&mut self, location: &Value, now: UtcTime) -> Result<()> {
        let (time, coords) = (time(&location["timestamp"], now)?, &location["coords"]);
        let quality =
            units::quality(number(&coords["altitude"]), number(&coords["accuracy"]), None);
        self.battery_percent =
            percent(number(&location["battery"]["level"]).map(|level| level * 100.0));
        if location["extras"]["alarm"] == "sos" || location["alarm"] == "sos" {
            self.sos = Some(time);
        }
        self.add(time, &coords["latitude"], &coords["longitude"], quality)
    }

    fn add_flat(&mut self, fields: &Value, now: UtcTime) -> Result<()> {
        let any = |names: &[&str]| {
            names.iter().map(|name| &fields[name]).find(|v| !v.is_null()).unwrap_or(&Value::Null)
        };
        let time = time(any(&["timestamp", "time"]), now)?;
        self.battery_percent = percent(number(any(&["batt", "battery"])));
        self.sos = (fields["alarm"] == "sos").then_some(time);
        // What OsmAnd calls `hdop` is its accuracy in metres. Apps that send both mean the HDOP.
        let (mut accuracy_m, mut hdop) =
            (number(any(&["accuracy", "acc"])), number(&fields["hdop"]));
        if accuracy_m.is_none() {
            accuracy_m = hdop.take();
        }
        if matches!(fields["valid"].as_str(), Some("false" | "0")) || fields["valid"] == false {
            accuracy_m = Some(f64::MAX);
        }
        let quality = units::quality(number(any(&["altitude", "alt"])), accuracy_m, hdop);
        match fields["location"].as_str().and_then(|pair| pair.split_once(',')) {
            Some((lat, lon)) => self.add(time, &lat.into(), &lon.into(), quality),
            // An SOS is taken even with no usable position.
            None => self
                .add(time, any(&["lat", "latitude"]), any(&["lon", "longitude"]), quality)
                .or_else(|error| self.sos.map(drop).ok_or(error)),
        }
    }
}

fn number(value: &Value) -> Option<f64> {
    value
        .as_f64()
        .or_else(|| value.as_str()?.trim().parse().ok())
        .filter(|number| number.is_finite())
}

/// An unknown charge comes as −1.
fn percent(value: Option<f64>) -> Option<u8> {
    value.filter(|value| (0.0..=100.0).contains(value)).map(|value| value.round() as u8)
}

fn time(value: &Value, now: UtcTime) -> Result<UtcTime> {
    let read = match (number(value), value.as_str()) {
        (Some(since_1970), _) => {
            let ms = if since_1970 < LEAST_MS { since_1970 * 1000.0 } else { since_1970 };
            UtcTime::from_unix_ms(ms.round() as i64).ok()
        }
        // A query turns the plus of an offset into a space.
        (None, Some(text)) => units::iso_time(text).or_else(|| {
            let (time, offset) = text.rsplit_once(' ')?;
            units::iso_time(&format!("{time}+{offset}"))
        }),
        (None, None) => value.is_null().then_some(now),
    };
    read.context(
        "the timestamp must be seconds or milliseconds since 1970, or ISO 8601, from 1980 to 2079",
    )
}
