//! A base station on a serial port.

use std::convert::Infallible;
use std::io;
use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::desk::Desk;
use crate::host::serial::{Device, Port};
use crate::output;

const MAX_BASES: usize = 16;

/// Refuses what can never be a base station. A device that is not plugged in yet is waited for.
pub fn check(paths: &[PathBuf]) -> Result<()> {
    ensure!(paths.len() <= MAX_BASES, "--base: more than the limit of {MAX_BASES}");
    let real = |path: &PathBuf| path.canonicalize().unwrap_or_else(|_| path.clone());
    for (index, path) in paths.iter().enumerate() {
        let name = path.display();
        let is_repeated = paths[..index].iter().any(|other| real(other) == real(path));
        ensure!(!is_repeated, "--base {name} is given twice");
        ensure!(!path.is_file() && !path.is_dir(), "--base {name} is not a serial device");
    }
    Ok(())
}

/// Serves for ever.
pub fn serve(desk: &Desk, index: usize, device: &Device) {
    let failed = |error: io::Error| {
        if desk.close(index, &error.to_string()) {
            output::message(format_args!("warning: --base {}; retrying", device.describe(&error)));
        }
        ControlFlow::Continue(())
    };
    device.keep_open(device.open(), |port| converse(desk, index, &port), failed);
}

fn converse(desk: &Desk, index: usize, port: &Port) -> io::Result<Infallible> {
    let mut buffer = [0; 4096];
    let mut heard = &[][..];
    loop {
        for line in desk.exchange(index, heard) {
            port.offer(line.as_bytes())?;
        }
        heard = port.read(&mut buffer)?;
    }
}
