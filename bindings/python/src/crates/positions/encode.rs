//! Fixes to messages.

use pyo3::prelude::*;
use umf::{
    Batch, Bearer, Code, Device, Fix, MAX_MESSAGE_LEN, Message, Position, Quality, Report, UtcTime,
};

use crate::glue::errors::{OrRaise, choose, refusal};
use crate::glue::input::{Any, Table};
use crate::glue::waiting::{Fault, stepwise};

/// One line for each fix, numbered from `first_seq`, as `rescuenet umf encode` writes them.
///
/// `time` is UTC, as `datetime64` or milliseconds since 1970. `extended`, which a `key` in
/// hexadecimal implies, adds the quality columns and asks for acknowledgements. `batch` packs as many
/// fixes as fit into each line, which is then one SMS.
#[pyfunction]
#[pyo3(signature = (time, lat, lon, *, node, code, key = None, bearer = "wifi", first_seq = 1, extended = false,
    batch = false, altitude_m = None, accuracy_m = None, hdop = None))]
#[allow(clippy::too_many_arguments)]
pub fn encode(
    time: &Any<'_>,
    lat: &Any<'_>,
    lon: &Any<'_>,
    node: &str,
    code: u16,
    key: Option<&str>,
    bearer: &str,
    first_seq: u32,
    extended: bool,
    batch: bool,
    altitude_m: Option<&Any<'_>>,
    accuracy_m: Option<&Any<'_>>,
    hdop: Option<&Any<'_>>,
) -> PyResult<Vec<String>> {
    let key = key.map(str::parse).transpose().or_raise()?;
    let device = Device::new(node.parse().or_raise()?, Code::new(code).or_raise()?, key);
    let bearer = choose(
        "bearer",
        bearer,
        &[("wifi", Bearer::Wifi), ("gprs", Bearer::Gprs), ("sms", Bearer::Sms)],
    )?;
    let extended = extended || device.key.is_some();
    if altitude_m.or(accuracy_m).or(hdop).is_some() && (batch || !extended) {
        return Err(refusal(
            "only extended messages, and no batch, carry altitude_m, accuracy_m and hdop",
        ));
    } else if first_seq >= umf::SEQ_MODULUS {
        return Err(refusal("first_seq must be below 100,000"));
    }
    let mut table = Table::default();
    let (times, lats, lons) =
        (table.unix_ms("time", time)?, table.numbers("lat", lat)?, table.numbers("lon", lon)?);
    let (altitudes, accuracies) =
        (table.optional("altitude_m", altitude_m)?, table.optional("accuracy_m", accuracy_m)?);
    let hdops = table.optional("hdop", hdop)?;
    let report = |(seq, row): (u32, usize)| {
        let time = UtcTime::from_unix_ms(times[row]).or_raise_at(format_args!("time[{row}]"))?;
        let position =
            Position::from_degrees(lats[row], lons[row]).or_raise_at(format_args!("row {row}"))?;
        if accuracies[row].into_iter().chain(hdops[row]).any(|figure| figure < 0.0) {
            return Err(refusal(format_args!(
                "row {row}: accuracy_m and hdop must not be negative"
            )));
        }
        let mut report = Report::new(seq, Fix { time, position });
        report.offline = batch;
        report.quality = Quality::new(
            altitudes[row].map(|metres| metres.round() as i32),
            accuracies[row].map(|metres| metres.round() as u32),
            hdops[row].map(|hdop| (hdop * 10.0).round() as u32),
        );
        Ok(report)
    };
    let reports = (first_seq..).zip(0..times.len()).map(report).collect::<PyResult<Vec<_>>>()?;
    stepwise(time.py(), &Fault::default(), |keep_going| {
        let (mut lines, mut line, mut row) = (Vec::new(), [0; MAX_MESSAGE_LEN], 0);
        while let Some(first) = reports.get(row).filter(|_| keep_going()) {
            let sent = first.fix.time;
            let written = if batch {
                Batch::encode(&device, &reports[row..], sent, &mut line)
            } else if extended {
                Message::encode_extended(&device, bearer, first, sent, None, &mut line)
                    .map(|len| (1, len))
            } else {
                Message::new(&device, bearer, first, sent).encode(&mut line).map(|len| (1, len))
            };
            let (taken, len) = written.or_raise_at(format_args!("row {row}"))?;
            lines.push(String::from_utf8_lossy(&line[..len]).into_owned());
            row += taken;
        }
        Ok(lines)
    })?
}
