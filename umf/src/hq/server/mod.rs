//! The TCP server. Connections hand their frames to one thread, which commits them in groups.

mod connection;

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;
use std::vec::Vec;

use tokio::net::TcpListener;
use tokio::sync::{Notify, oneshot};

use super::archive::Archive;
use super::receiver::{Outcome, Receiver};
use crate::codec::reply::Refusal;
use crate::time::UtcTime;

const MAX_FRAMES_PER_COMMIT: usize = 4096;

/// What one connection, or all of them, may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Past this, the oldest connection that has brought no valid report is closed; if there is
    /// none, the new one is refused. The process needs as many file descriptors.
    pub max_connections: usize,
    /// How long a new connection has to bring a valid report.
    pub first_report_timeout_ms: u64,
    /// How long it then has for each next one.
    pub idle_timeout_ms: u64,
    /// The most bytes between valid reports.
    pub max_junk_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_connections: 4000,
            first_report_timeout_ms: 30_000,
            idle_timeout_ms: 900_000,
            max_junk_bytes: 1 << 20,
        }
    }
}

/// What a [`Server`] holds and has turned away.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ServerStats {
    /// Connections open now.
    pub connections: usize,
    /// Connections closed for passing a limit.
    pub refused: u64,
    /// Times that the system could not accept a connection, as when file descriptors run out.
    pub accept_failures: u64,
    /// Bytes that were part of no frame.
    pub discarded_bytes: u64,
}

struct Job {
    frames: Vec<Vec<u8>>,
    done: oneshot::Sender<Vec<Outcome>>,
}

#[derive(Debug, Default)]
struct Connections {
    stats: ServerStats,
    next_id: u64,
    /// Those with no valid report yet, oldest first, and the signal that closes each.
    strangers: BTreeMap<u64, Arc<Notify>>,
}

impl Connections {
    fn evict_stranger(&mut self) -> bool {
        self.strangers.pop_first().map(|(_, evict)| evict.notify_one()).is_some()
    }
}

/// A [`Receiver`] behind TCP listeners. Clones share everything.
#[derive(Debug)]
pub struct Server<A: Archive> {
    receiver: Arc<Mutex<Receiver<A>>>,
    front: Front,
}

/// All that a connection needs.
#[derive(Clone, Debug)]
struct Front {
    limits: Limits,
    /// Each connection has at most one job here, which bounds it.
    jobs: mpsc::Sender<Job>,
    connections: Arc<Mutex<Connections>>,
}

impl<A: Archive> Clone for Server<A> {
    fn clone(&self) -> Self {
        Self { receiver: self.receiver.clone(), front: self.front.clone() }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<A: Archive<Error: Send> + Send + 'static> Server<A> {
    /// Starts the committing thread, which ends when the server and its connections are gone.
    pub fn new(receiver: Receiver<A>, limits: Limits) -> io::Result<Self> {
        let receiver = Arc::new(Mutex::new(receiver));
        let (jobs, queue) = mpsc::channel();
        let shared = receiver.clone();
        std::thread::Builder::new().spawn(move || commit_jobs(&shared, &queue))?;
        Ok(Self { receiver, front: Front { limits, jobs, connections: Arc::default() } })
    }

    /// The receiver, for a map or a modem. This waits for a commit, and commits wait for it.
    pub fn receiver(&self) -> MutexGuard<'_, Receiver<A>> {
        lock(&self.receiver)
    }

    /// The counters.
    pub fn stats(&self) -> ServerStats {
        lock(&self.front.connections).stats
    }

    /// Accepts trackers on a listener until the future is dropped. Run one for each address.
    pub async fn serve(self, listener: TcpListener) {
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                {
                    let mut connections = lock(&self.front.connections);
                    connections.stats.accept_failures += 1;
                    connections.evict_stranger();
                }
                tokio::time::sleep(Duration::from_millis(10)).await;
                continue;
            };
            let mut connections = lock(&self.front.connections);
            let full = connections.stats.connections >= self.front.limits.max_connections;
            if full && !connections.evict_stranger() {
                connections.stats.refused += 1;
                connection::refuse_at_once(stream, Refusal::Busy);
                continue;
            }
            let (id, evict) = (connections.next_id, Arc::new(Notify::new()));
            connections.next_id += 1;
            connections.stats.connections += 1;
            connections.strangers.insert(id, evict.clone());
            tokio::spawn(connection::run(self.front.clone(), id, evict, stream));
        }
    }
}

fn commit_jobs<A: Archive>(receiver: &Mutex<Receiver<A>>, queue: &mpsc::Receiver<Job>) {
    while let Ok(first) = queue.recv() {
        let (mut count, mut jobs) = (first.frames.len(), std::vec![first]);
        while count < MAX_FRAMES_PER_COMMIT {
            let Ok(job) = queue.try_recv() else { break };
            count += job.frames.len();
            jobs.push(job);
        }
        let frames = jobs.iter().flat_map(|job| &job.frames).map(Vec::as_slice);
        let mut outcomes = lock(receiver).handle_frames(UtcTime::now(), frames).into_iter();
        for Job { frames, done } in jobs {
            // A tracker that has gone sends its reports again.
            let _ = done.send(outcomes.by_ref().take(frames.len()).collect());
        }
    }
}
