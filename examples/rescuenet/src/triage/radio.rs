//! A radio on a serial port.

use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::mpsc::Sender;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use patient_loc::dan::serial::{Decoder, HEARTBEAT};
use serial2::SerialPort;

use super::station::News;

const RETRY: Duration = Duration::from_secs(1);

pub struct Radio {
    path: PathBuf,
    baud: u32,
    port: SerialPort,
}

impl Radio {
    pub fn open(path: PathBuf, baud: u32) -> Result<Self> {
        let port =
            SerialPort::open(&path, baud).with_context(|| format!("--radio {}", path.display()))?;
        Ok(Self { path, baud, port })
    }

    /// Reads for ever, and opens the device again whenever it is unplugged.
    pub fn listen(self, news: &Sender<News>) {
        let mut port = Ok(self.port);
        loop {
            let error = port.map_or_else(|error| error, |port| read(&port, news));
            if news.send(News::Lost(format!("{}: {error}", self.path.display()))).is_err() {
                return;
            }
            thread::sleep(RETRY);
            port = SerialPort::open(&self.path, self.baud);
        }
    }
}

fn read(port: &SerialPort, news: &Sender<News>) -> io::Error {
    let (mut decoder, mut chunk) = (Decoder::default(), [0; 4096]);
    loop {
        let length = match port.read(&mut chunk) {
            Ok(0) => return io::Error::other("it has been unplugged"),
            Ok(length) => length,
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {
                continue;
            }
            Err(error) => return error,
        };
        for &byte in &chunk[..length] {
            let heard = match decoder.handle_byte(byte) {
                None => continue,
                Some(Ok(HEARTBEAT)) => News::Heartbeat,
                Some(Ok(frame)) => News::Frame(frame.to_vec()),
                Some(Err(_)) => News::Noise,
            };
            if news.send(heard).is_err() {
                return ErrorKind::BrokenPipe.into();
            }
        }
    }
}
