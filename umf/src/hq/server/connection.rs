//! One tracker's connection.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;
use std::vec::Vec;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::{Notify, oneshot};
use tokio::time::{Instant, timeout};

use super::{Front, Job, lock};
use crate::codec::MAX_MESSAGE_LEN;
use crate::codec::reply::{Refusal, Reply};
use crate::codec::splitter::Splitter;
use crate::hq::receiver::Outcome;

/// After this much quiet, a message with no line end is taken to be whole.
const PAUSE: Duration = Duration::from_millis(250);
const WRITE_TIMEOUT: Duration = Duration::from_secs(10);
const LINGER: Duration = Duration::from_secs(1);
const CHUNK_LEN: usize = 2048;

const NOT_HTTP: &[u8] =
    b"HTTP/1.1 400 Bad Request\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n\
    This port is for UMF trackers. Phones and browsers use the map's port.\n";

fn is_http(start: &[u8]) -> bool {
    start.starts_with(b"GET /") || start.starts_with(b"POST /")
}

fn refusal_line(refusal: Refusal) -> Vec<u8> {
    let mut text = [0; MAX_MESSAGE_LEN];
    let len = Reply::Refused(refusal).encode(None, &mut text).unwrap_or(0);
    text.iter().take(len).chain(b"\n").copied().collect()
}

pub(super) fn refuse_at_once(stream: TcpStream, refusal: Refusal) {
    let _ = stream.into_std().and_then(|mut stream| stream.write(&refusal_line(refusal)));
}

struct Connection {
    front: Front,
    id: u64,
    stream: TcpStream,
    /// It has brought a valid report.
    known: bool,
    /// It is like the paper's client, which never reads. If we wrote to it, its close would reset
    /// the connection and throw away reports still on their way.
    deaf: bool,
    last_report: Instant,
    junk_bytes: usize,
}

pub(super) async fn run(front: Front, id: u64, evict: Arc<Notify>, stream: TcpStream) {
    let _ = stream.set_nodelay(true);
    let last_report = Instant::now();
    let mut connection =
        Connection { front, id, stream, known: false, deaf: false, last_report, junk_bytes: 0 };
    let refusal = connection.read_reports(&evict).await;
    let Connection { front, mut stream, .. } = connection;
    match refusal {
        Some(Refusal::Busy) => refuse_at_once(stream, Refusal::Busy),
        // Closing with input unread would reset the connection before the reason arrives.
        Some(refusal) => {
            let explain = async {
                stream.write_all(&refusal_line(refusal)).await?;
                stream.shutdown().await?;
                let mut rest = stream.take(front.limits.max_junk_bytes as u64);
                tokio::io::copy(&mut rest, &mut tokio::io::sink()).await
            };
            let _ = timeout(LINGER, explain).await;
        }
        None => {}
    }
    let mut connections = lock(&front.connections);
    connections.strangers.remove(&id);
    connections.stats.connections -= 1;
    connections.stats.refused += u64::from(refusal.is_some());
}

impl Connection {
    /// Runs until the peer closes, or returns why we do.
    async fn read_reports(&mut self, evict: &Notify) -> Option<Refusal> {
        let (mut splitter, mut chunk) = (Splitter::new(), [0; CHUNK_LEN]);
        let (limits, mut mid_line, mut discarded) = (self.front.limits, false, 0);
        loop {
            let limit_ms =
                if self.known { limits.idle_timeout_ms } else { limits.first_report_timeout_ms };
            let left = Duration::from_millis(limit_ms).saturating_sub(self.last_report.elapsed());
            let wait = if mid_line { left.min(PAUSE) } else { left };
            let read = tokio::select! {
                biased;
                () = evict.notified(), if !self.known => return Some(Refusal::Busy),
                read = timeout(wait, self.stream.read(&mut chunk)) => read.map(|len| len.unwrap_or(0)),
            };
            let mut frames = Vec::new();
            mid_line = false;
            match read {
                Ok(0) => frames.extend(splitter.finish().map(<[u8]>::to_vec)),
                Err(_) if left.is_zero() => frames.extend(splitter.finish().map(<[u8]>::to_vec)),
                Err(_) => frames.extend(splitter.pause().map(<[u8]>::to_vec)),
                Ok(_) if self.junk_bytes == 0 && !self.known && is_http(&chunk) => {
                    let _ = timeout(WRITE_TIMEOUT, self.stream.write_all(NOT_HTTP)).await;
                    return Some(Refusal::Malformed);
                }
                Ok(len) => {
                    let mut input = chunk.get(..len).unwrap_or_default();
                    mid_line = input.last() != Some(&b'\n');
                    self.junk_bytes += len;
                    while let Some(frame) = splitter.next_frame(&mut input) {
                        frames.push(frame.to_vec());
                    }
                }
            }
            if splitter.discarded_bytes() > discarded {
                let more = splitter.discarded_bytes() - discarded;
                lock(&self.front.connections).stats.discarded_bytes += more;
                discarded += more;
            }
            let before = self.last_report;
            if let Err(refusal) = self.store(frames).await {
                return Some(refusal);
            } else if read == Ok(0) {
                return None;
            } else if self.junk_bytes > limits.max_junk_bytes {
                return Some(Refusal::TooLong);
            } else if left.is_zero() && self.last_report == before {
                return Some(Refusal::Idle);
            }
        }
    }

    async fn store(&mut self, frames: Vec<Vec<u8>>) -> Result<(), Refusal> {
        if frames.is_empty() {
            return Ok(());
        }
        let (done, outcomes) = oneshot::channel();
        self.front.jobs.send(Job { frames, done }).map_err(|_| Refusal::Storage)?;
        let (mut lines, mut refusal) = (Vec::new(), None);
        for Outcome { result, reply } in outcomes.await.map_err(|_| Refusal::Storage)? {
            match result.map_err(|rejection| rejection.refusal()) {
                Ok(_) => self.note_report(reply.is_empty()),
                Err(Refusal::Storage) => return Err(Refusal::Storage),
                Err(other) => refusal = Some(other),
            }
            lines.extend(reply);
        }
        lines.extend(refusal.filter(|_| !self.deaf).into_iter().flat_map(refusal_line));
        // After a failed write there may still be reports to read.
        timeout(WRITE_TIMEOUT, self.stream.write_all(&lines)).await.map(drop).or(Err(Refusal::Idle))
    }

    fn note_report(&mut self, deaf: bool) {
        if !self.known {
            lock(&self.front.connections).strangers.remove(&self.id);
        }
        (self.known, self.deaf, self.last_report, self.junk_bytes) =
            (true, deaf, Instant::now(), 0);
    }
}
