//! Messages and NMEA logs to columns.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};
use umf::gps::Reader;
use umf::{Bearer, DecodeError, Frame, NodeId, Report, Splitter, UtcTime};

use crate::glue::columns::{Dict, columns};
use crate::glue::errors::{OrRaise, refusal, warn_of};
use crate::glue::input::{Any, Table};
use crate::glue::waiting::{Fault, stepwise};

/// A status may have no report, and still be an SOS.
struct Row {
    node: NodeId,
    bearer: Bearer,
    report: Option<Report>,
    sos: bool,
}

pub fn reports<'py>(py: Python<'py>, reports: &[Option<Report>]) -> PyResult<Dict<'py>> {
    Ok(columns!(py, reports, |report| {
        seq: report.map_or(-1, |report| i64::from(report.seq)),
        time: report.map(|report| report.fix.time),
        lat: report.map(|report| report.fix.position.lat_deg()),
        lon: report.map(|report| report.fix.position.lon_deg()),
        offline: report.is_some_and(|report| report.offline),
        altitude_m: report.and_then(|report| report.quality.altitude_m()).map(f64::from),
        accuracy_m: report.and_then(|report| report.quality.accuracy_m()).map(f64::from),
        hdop: report.and_then(|report| report.quality.hdop_tenths()).map(|tenths| f64::from(tenths) / 10.0),
    }))
}

/// From text, bytes, or lines of either.
fn bytes(text: &Any<'_>) -> PyResult<Vec<u8>> {
    let piece = |piece: &Any<'_>| match piece.cast::<PyBytes>() {
        Ok(bytes) => Ok(bytes.as_bytes().to_vec()),
        Err(_) => piece.extract::<String>().map(String::into_bytes),
    };
    let mut whole = if text.is_instance_of::<PyString>() || text.is_instance_of::<PyBytes>() {
        piece(text)?
    } else {
        let mut whole = Vec::new();
        for line in text.try_iter()? {
            whole.extend(piece(&line?)?.trim_ascii_end());
            whole.push(b'\n');
        }
        whole
    };
    if whole.starts_with("\u{feff}".as_bytes()) {
        whole.drain(..3);
    }
    Ok(whole)
}

/// Reads UMF text, with or without line ends. This does not authenticate it: see `verify`.
///
/// Returns a row for each fix or status: `node`, `bearer`, `sos`, `seq`, `time`, `lat`, `lon`,
/// `offline`, `altitude_m`, `accuracy_m` and `hdop`. A status without a fix has a `seq` of -1.
/// A bad line raises, or with `strict=False` is counted in a warning.
#[pyfunction]
#[pyo3(signature = (text, *, strict = true))]
pub fn decode<'py>(text: &Any<'py>, strict: bool) -> PyResult<Dict<'py>> {
    let (py, text, mut rows) = (text.py(), bytes(text)?, Vec::new());
    let faults: Vec<_> = stepwise(py, &Fault::default(), |keep_going| {
        let lines = (1..).zip(text.split(|&byte| byte == b'\n')).take_while(|_| keep_going());
        lines
            .filter_map(|(number, line)| Some((number, decode_line(line.trim_ascii(), &mut rows)?)))
            .collect()
    })?;
    if let Some((number, cause)) = faults.first() {
        if strict {
            return Err(refusal(format_args!("line {number}: {cause}")));
        }
        warn_of(py, faults.len(), &format!("bad lines; the first is line {number}: {cause}"))?;
    }
    let table = columns!(py, rows, |row| { node: row.node.to_string(), bearer: bearer_name(row.bearer), sos: row.sos });
    table.update(
        reports(py, &rows.iter().map(|row| row.report).collect::<Vec<_>>())?.as_mapping(),
    )?;
    Ok(table)
}

pub fn bearer_name(bearer: Bearer) -> String {
    bearer.as_str().to_lowercase()
}

/// Returns what was wrong with the line.
fn decode_line(line: &[u8], rows: &mut Vec<Row>) -> Option<String> {
    let (mut splitter, mut rest, mut fault) = (Splitter::new(), line, None);
    while let Some(frame) = splitter.next_frame(&mut rest) {
        fault = fault.or(decode_frame(frame, rows).err());
    }
    fault = fault.or(splitter.finish().and_then(|frame| decode_frame(frame, rows).err()));
    let stray = splitter.discarded_bytes();
    fault
        .map(|cause| cause.to_string())
        .or_else(|| (stray > 0).then(|| format!("{stray} bytes are part of no message")))
}

fn decode_frame(frame: &[u8], rows: &mut Vec<Row>) -> Result<(), DecodeError> {
    let fix = |node, bearer, report| Row { node, bearer, report: Some(report), sos: false };
    match Frame::decode(frame)? {
        Frame::Message(message) => rows.push(fix(message.node, message.bearer, message.report())),
        Frame::Batch(batch) => {
            rows.extend(batch.reports().map(|report| fix(batch.node, Bearer::Sms, report)))
        }
        Frame::Status(status) => {
            rows.push(Row {
                node: status.node,
                bearer: status.bearer,
                report: status.report,
                sos: status.sos,
            });
        }
        _ => {}
    }
    Ok(())
}

/// Whether one frame ends in a MAC made with `key`, which is in hexadecimal.
#[pyfunction]
pub fn verify(frame: &Any<'_>, key: &str) -> PyResult<bool> {
    Ok(Frame::verify(bytes(frame)?.trim_ascii(), &key.parse().or_raise()?))
}

/// The fixes in a GPS receiver's NMEA 0183 output: `time`, `lat`, `lon`, `altitude_m` and `hdop`.
/// For a receiver that sends no date, `assume_time` gives the time to within 12 hours.
#[pyfunction]
#[pyo3(signature = (log, assume_time = None))]
pub fn read_nmea<'py>(log: &Any<'py>, assume_time: Option<&Any<'py>>) -> PyResult<Dict<'py>> {
    let (py, log, mut reader, mut fixes) = (log.py(), bytes(log)?, Reader::new(), Vec::new());
    if let Some(about) = assume_time {
        for unix_ms in Table::default().unix_ms("assume_time", about)? {
            reader.assume_time(UtcTime::from_unix_ms(unix_ms).or_raise_at("assume_time")?);
        }
    }
    stepwise(py, &Fault::default(), |keep_going| {
        let mut rest = &log[..];
        while let Some(fix) =
            reader.next_fix(&mut rest).or_else(|| reader.finish()).filter(|_| keep_going())
        {
            fixes.push((fix, reader.quality()));
        }
    })?;
    let stats = reader.stats();
    if stats.sentences == 0 && !log.trim_ascii().is_empty() {
        return Err(refusal(
            "log has no NMEA 0183 sentence; give the file's content, not its name",
        ));
    }
    warn_of(py, stats.damaged as usize, "damaged sentences were not used")?;
    warn_of(
        py,
        stats.undated as usize,
        "positions had no date and were not used; give assume_time",
    )?;
    Ok(columns!(py, fixes, |fix| {
        time: Some(fix.0.time),
        lat: fix.0.position.lat_deg(),
        lon: fix.0.position.lon_deg(),
        altitude_m: fix.1.altitude_m().map(f64::from),
        hdop: fix.1.hdop_tenths().map(|tenths| f64::from(tenths) / 10.0),
    }))
}
