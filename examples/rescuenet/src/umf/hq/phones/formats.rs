//! What phone apps send: the OsmAnd protocol as a query, a form or JSON, and OwnTracks' JSON.

use anyhow::{Context, Result, bail};
use serde_json::Value;
use umf::{Fix, Position, Quality, Report, UtcTime};

use crate::umf::units;

/// Larger times are in milliseconds: as seconds this is the year 5138, and otherwise 1973.
const LEAST_MS: f64 = 1e11;

/// The fields that an app may put its identifier in.
pub const IDENTIFIERS: [&str; 6] = ["id", "deviceid", "device_id", "u", "d", "tid"];

#[derive(Default)]
pub struct Upload {
    pub reports: Vec<Report>,
    pub battery_percent: Option<u8>,
    /// When the SOS button was pressed, if it was.
    pub sos: Option<UtcTime>,
    /// The fix that came with that.
    pub sos_report: Option<Report>,
    /// It is about where the phone is, and not its settings, though it may have no fix.
    pub is_tracking: bool,
    /// Why a fix could not be read. It must cost neither the others nor an SOS.
    pub fault: Option<anyhow::Error>,
}

/// A request's query, form and JSON as one object. Traccar Client does not label its JSON as such.
pub fn fields(query: &str, body: &[u8]) -> Result<Value> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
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
    let mut upload =
        Upload { sos: is_sos(fields).then_some(now), is_tracking: true, ..Upload::default() };
    match &fields["location"] {
        Value::Array(batch) => {
            for one in batch {
                upload.fault = upload.add_traccar(one, now).err().or(upload.fault);
            }
        }
        one @ Value::Object(_) => upload.fault = upload.add_traccar(one, now).err(),
        _ => upload.fault = upload.add_flat(fields, now).err(),
    }
    // An SOS that no one fix is marked with was sent from the newest.
    if is_sos(fields) && upload.sos_report.is_none() {
        upload.sos_report = upload.reports.iter().copied().max_by_key(|report| report.fix.time);
    }
    Ok(upload)
}

pub fn owntracks(fields: &Value, now: UtcTime) -> Result<Upload> {
    let mut upload = Upload::default();
    let mut names = fields.as_object().into_iter().flat_map(|object| object.keys());
    let is_empty = names.all(|name| IDENTIFIERS.contains(&name.as_str()));
    match fields["_type"].as_str() {
        Some("location" | "transition") => {
            let quality = units::quality(number(&fields["alt"]), number(&fields["acc"]), None);
            upload.add_fix(
                time(&fields["tst"], now)?,
                [&fields["lat"], &fields["lon"]],
                quality,
            )?;
            upload.battery_percent = percent(number(&fields["batt"]));
            upload.is_tracking = true;
        }
        Some("encrypted") => bail!("turn off OwnTracks' encryption key, and use HTTPS instead"),
        None if !is_empty => bail!("it is no JSON object with a _type"),
        // It also posts its status and settings, and sends nothing more until they are taken.
        _ => {}
    }
    Ok(upload)
}

impl Upload {
    /// An SOS is taken even with no usable time or position, and a heartbeat has no position.
    fn add(
        &mut self,
        from: &Value,
        now: UtcTime,
        place: [&Value; 2],
        quality: Quality,
    ) -> Result<()> {
        let time = time(any(from, &["timestamp", "time", "tst"]), now);
        if is_sos(from) {
            let time = *self.sos.insert(time.unwrap_or(now));
            let added = self.add_fix(time, place, quality);
            self.sos_report = added.ok().and(self.reports.last().copied());
            return Ok(());
        }
        let is_blank = |value: &&Value| value.is_null() || value.as_str() == Some("");
        if place.iter().all(is_blank) && is_blank(&&from["location"]) {
            return Ok(());
        }
        self.add_fix(time?, place, quality)
    }

    fn add_fix(&mut self, time: UtcTime, [lat, lon]: [&Value; 2], quality: Quality) -> Result<()> {
        let (lat, lon) = number(lat).zip(number(lon)).context("lat and lon must be numbers")?;
        let mut report = Report::new(0, Fix { time, position: Position::from_degrees(lat, lon)? });
        report.quality = quality;
        self.reports.push(report);
        Ok(())
    }

    fn add_traccar(&mut self, location: &Value, now: UtcTime) -> Result<()> {
        let coords = &location["coords"];
        let quality =
            units::quality(number(&coords["altitude"]), number(&coords["accuracy"]), None);
        self.battery_percent =
            percent(number(&location["battery"]["level"]).map(|level| level * 100.0));
        self.add(location, now, [&coords["latitude"], &coords["longitude"]], quality)
    }

    fn add_flat(&mut self, fields: &Value, now: UtcTime) -> Result<()> {
        let any = |names: &[&str]| any(fields, names);
        self.battery_percent = percent(number(any(&["batt", "battery"])));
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
            Some((lat, lon)) => self.add(fields, now, [&lat.into(), &lon.into()], quality),
            None => self.add(
                fields,
                now,
                [any(&["lat", "latitude"]), any(&["lon", "longitude"])],
                quality,
            ),
        }
    }
}

fn any<'a>(fields: &'a Value, names: &[&str]) -> &'a Value {
    names.iter().map(|name| &fields[name]).find(|value| !value.is_null()).unwrap_or(&Value::Null)
}

fn is_sos(fields: &Value) -> bool {
    let alarms = [&fields["alarm"], &fields["extras"]["alarm"]];
    alarms.into_iter().filter_map(Value::as_str).any(|kind| kind.trim().eq_ignore_ascii_case("sos"))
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
