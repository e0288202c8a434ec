//! A base station on a serial port.

use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use anyhow::{Result, ensure};
use serial2::SerialPort;

use super::desk::Desk;
use crate::output;

const MAX_BASES: usize = 16;
const RETRY: Duration = Duration::from_millis(500);
/// An order waits no longer than this for the port's thread.
const PATIENCE: Duration = Duration::from_millis(50);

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

/// Serves for ever, and opens the device again whenever it is unplugged.
pub fn serve(desk: &Desk, index: usize, path: &Path, baud: u32) {
    loop {
        let Err(error) = converse(desk, index, path, baud);
        if desk.close(index, &error.to_string()) {
            output::message(format_args!("warning: --base {}: {error}; retrying", path.display()));
        }
        thread::sleep(RETRY);
    }
}

/// Two readers of one port would each get a part of its bytes. Windows refuses the second by itself.
#[cfg(unix)]
fn claim(port: &impl std::os::fd::AsFd) -> io::Result<std::fs::File> {
    let device = std::fs::File::from(port.as_fd().try_clone_to_owned()?);
    match device.try_lock() {
        Err(std::fs::TryLockError::WouldBlock) => {
            Err(io::Error::other("another program is using it"))
        }
        _ => Ok(device),
    }
}

fn converse(desk: &Desk, index: usize, path: &Path, baud: u32) -> io::Result<Infallible> {
    let is_delay = |error: &io::Error| {
        matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted)
    };
    let mut port = SerialPort::open(path, baud)?;
    #[cfg(unix)]
    let _claim = claim(&port)?;
    port.set_read_timeout(PATIENCE)?;
    port.set_write_timeout(PATIENCE)?;
    let (mut chunk, mut length) = ([0; 4096], 0);
    loop {
        for line in desk.exchange(index, &chunk[..length]) {
            // The post repeats whatever a blocked port does not take.
            if let Some(error) = port.write_all(line.as_bytes()).err().filter(|e| !is_delay(e)) {
                return Err(error);
            }
        }
        length = match port.read(&mut chunk) {
            Ok(0) => return Err(io::Error::other("it has been unplugged")),
            Ok(length) => length,
            Err(error) if is_delay(&error) => 0,
            Err(error) => return Err(error),
        };
    }
}
