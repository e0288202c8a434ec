//! Prints, as CSV, the APRS positions in a file of bytes from a KISS TNC, or in a sample frame.

use std::error::Error;

use rescue_radio::kiss::{Heard, Host, Modem};
use rescue_radio::{Budget, BudgetConfig, aprs, ax25};

const SAMPLE: &[u8] =
    b"\xC0\x00\x66\x66\x64\xAA\xAC\xA8\xE0\x9C\x60\x86\x82\x98\x98\x6F\x03\xF0`(_fn\"Oj/\xC0";

fn row(bytes: &[u8]) -> Result<String, Box<dyn Error>> {
    let frame = ax25::Frame::decode(bytes)?;
    let report = aprs::decode(&frame)?;
    let place = report.position.map_or(",,,".into(), |position| {
        let latitude = f64::from(position.latitude_e7) / 1e7;
        let longitude = f64::from(position.longitude_e7) / 1e7;
        let altitude_m = position.altitude_m.map(|metres| metres.to_string()).unwrap_or_default();
        format!("{latitude},{longitude},{},{altitude_m}", position.radius_m())
    });
    Ok(format!("{},{},{place}", frame.source, report.emergency))
}

fn main() -> Result<(), Box<dyn Error>> {
    let bytes = std::env::args_os().nth(1).map_or(Ok(SAMPLE.to_vec()), std::fs::read)?;
    let modem = Modem::Tnc { bit_rate: 1200, key_up_ms: 400 };
    let mut host: Host = Host::new(modem, Budget::new(BudgetConfig::default(), 0)?)?;
    println!("source,emergency,latitude,longitude,radius_m,altitude_m");
    let mut input = &bytes[..];
    while let Some(heard) = host.handle_bytes(0, &mut input) {
        if let Heard::Frame(frame) = heard {
            match row(frame) {
                Ok(row) => println!("{row}"),
                Err(error) => eprintln!("skipped a frame: {error}"),
            }
        }
    }
    Ok(())
}
