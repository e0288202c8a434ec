//! A table that is still being written, read a row at a time.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::bytes::display_name;
use super::table::Table;
use super::text::{Text, decode};

/// A pipe that is still open after this long, having brought less than this, is live.
const PATIENCE: Duration = Duration::from_secs(2);
const TRICKLE_BYTES: usize = 256 << 10;
const MAX_LINE_BYTES: usize = 64 << 10;
const MAX_LINES_ABOVE: usize = 100;

/// What a stream has brought.
pub enum Arrival {
    /// A table of one line, or why that line cannot be read.
    Row(Result<Box<Table>>),
    /// Nothing, for as long as the caller would wait.
    Silence,
    End,
}

pub struct Stream {
    name: String,
    chunks: Receiver<io::Result<Vec<u8>>>,
    unread: Vec<u8>,
    /// Where the next line begins in `unread`, and its number.
    start: usize,
    line: usize,
    header: Option<String>,
    has_rows: bool,
}

impl Stream {
    /// Whether a path is a pipe or device, or `-`, rather than a file.
    pub fn is_possible(path: &Path) -> bool {
        path == Path::new("-")
            || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
    }

    pub fn open(path: &Path) -> Result<Self> {
        let name = display_name(path);
        let mut source: Box<dyn Read + Send> = if path == Path::new("-") {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path).context(name.clone())?)
        };
        let (sender, chunks) = sync_channel(16);
        thread::spawn(move || {
            let mut buffer = vec![0; 64 << 10];
            loop {
                let chunk = match source.read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|len| buffer[..len].to_vec()),
                };
                let is_last = chunk.is_err();
                if sender.send(chunk).is_err() || is_last {
                    return;
                }
            }
        });
        Ok(Self {
            name,
            chunks,
            unread: Vec::new(),
            start: 0,
            line: 1,
            header: None,
            has_rows: false,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Waits a moment to see whether text trickles in, rather than coming as a whole file.
    pub fn is_live(&mut self) -> Result<bool> {
        let mut deadline = None;
        while self.unread.len() < TRICKLE_BYTES {
            let wait = deadline
                .map_or(Duration::MAX, |at: Instant| at.saturating_duration_since(Instant::now()));
            match self.chunks.recv_timeout(wait) {
                Ok(chunk) => self.unread.extend(chunk.context(self.name.clone())?),
                Err(RecvTimeoutError::Timeout) => return Ok(!self.unread.contains(&0)),
                Err(RecvTimeoutError::Disconnected) => break,
            }
            deadline.get_or_insert(Instant::now() + PATIENCE);
        }
        Ok(false)
    }

    /// Reads to the end, as [`Table::read`] does.
    pub fn into_table(mut self, required: &[&'static str]) -> Result<Table> {
        for chunk in &self.chunks {
            self.unread.extend(chunk.context(self.name.clone())?);
            super::bytes::check_size(self.unread.len()).context(self.name.clone())?;
        }
        self.unread.shrink_to_fit();
        let bytes = super::bytes::unpack(self.unread).context(self.name.clone())?;
        Table::from_bytes(self.name, bytes, required)
    }

    /// The next line under the header, which has all of `required`.
    pub fn next(&mut self, required: &[&'static str], patience: Duration) -> Result<Arrival> {
        loop {
            let Some(length) = self.unread[self.start..].iter().position(|&byte| byte == b'\n')
            else {
                self.unread.drain(..std::mem::take(&mut self.start));
                ensure!(
                    self.unread.len() <= MAX_LINE_BYTES,
                    "{}, line {}: longer than 64 KiB",
                    self.name,
                    self.line
                );
                match self.chunks.recv_timeout(patience) {
                    Ok(chunk) => self.unread.extend(chunk.context(self.name.clone())?),
                    Err(RecvTimeoutError::Timeout) => return Ok(Arrival::Silence),
                    Err(RecvTimeoutError::Disconnected) if self.unread.is_empty() => {
                        return Ok(Arrival::End);
                    }
                    Err(RecvTimeoutError::Disconnected) => self.unread.push(b'\n'),
                }
                continue;
            };
            let (line, bytes) = (self.line, &self.unread[self.start..][..=length]);
            (self.line, self.start) = (line + 1, self.start + length + 1);
            let (name, text) = (self.name.clone(), decode(bytes));
            let Some(header) = &self.header else {
                let content = text.with_context(|| format!("{name}, line {line}"))?;
                match Table::parse(Text { name, content: content.clone() }, required) {
                    Ok(_) => self.header = Some(content),
                    Err(error) if line > MAX_LINES_ABOVE => return Err(error),
                    Err(_) => {}
                }
                continue;
            };
            let table = text.with_context(|| format!("{name}, line {line}")).and_then(|text| {
                let text = Text { name, content: format!("{header}{text}") };
                Table::parse_from(text, required, Some((line, self.has_rows)))
            });
            if !table.as_ref().is_ok_and(|table| table.row_count() == 0) {
                self.has_rows |= table.is_ok();
                return Ok(Arrival::Row(table.map(Box::new)));
            }
        }
    }
}
