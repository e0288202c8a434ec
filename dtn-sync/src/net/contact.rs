//! Drives one session over a link, with a thread for each direction.

use std::net::{Shutdown, SocketAddr};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{thread, vec};

use super::noise::{Link, Outgoing};
use super::{Contact, Endpoint, LinkError};
use crate::session::{Channel, Session};
use crate::storage::Storage;

const TICK: Duration = Duration::from_millis(100);
/// How long after a good end the peer's last bytes are waited for.
const LINGER: Duration = Duration::from_secs(2);

/// Looks at the session whenever it may have changed, and says whether to keep the link open.
pub(super) type Watcher<'a> = dyn FnMut(&mut Session) -> bool + 'a;

struct State<'a, S> {
    channel: Channel,
    storage: &'a mut S,
    /// The first reason to stop.
    outcome: Option<Result<(), LinkError>>,
}

struct Driver<'a, S> {
    link: &'a Link,
    started: Instant,
    state: Mutex<State<'a, S>>,
    received: Condvar,
}

pub(super) fn run<S>(
    endpoint: &Endpoint,
    link: &Link,
    address: SocketAddr,
    storage: &mut S,
    watch: &mut Watcher<'_>,
) -> Contact
where
    S: Storage<Error: std::error::Error + Send + Sync + 'static> + Send,
{
    let session = getrandom::u64().map_err(LinkError::session).and_then(|salt| {
        Session::with_salt(endpoint.identity.clone(), link.side, endpoint.config.clone(), salt)
            .map_err(LinkError::session)
    });
    let state = match session {
        Ok(session) => Mutex::new(State { channel: Channel::new(session), storage, outcome: None }),
        Err(error) => return Contact::failed(address, error),
    };
    let driver = Driver { link, started: Instant::now(), state, received: Condvar::new() };
    thread::scope(|scope| {
        let receiver = thread::Builder::new().spawn_scoped(scope, || driver.end(driver.receive()));
        driver.end(receiver.map_err(LinkError::Io).and_then(|_| driver.send(watch)));
    });
    let State { mut channel, storage, outcome } =
        driver.state.into_inner().unwrap_or_else(PoisonError::into_inner);
    let closed = channel.close(storage).map_err(LinkError::session);
    let (peer, stats) = (channel.session().peer(), channel.session().stats());
    Contact { address, peer, stats, outcome: outcome.unwrap_or(Ok(())).and(closed) }
}

impl<'a, S: Storage<Error: std::error::Error + Send + Sync + 'static>> Driver<'a, S> {
    fn lock(&self) -> MutexGuard<'_, State<'a, S>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn now_ms(&self) -> u64 {
        self.started.elapsed().as_millis() as u64
    }

    fn end(&self, outcome: Result<(), LinkError>) {
        // After a good end the other thread reads on, since closing with unread data resets the link.
        let how = if outcome.is_ok() { Shutdown::Write } else { Shutdown::Both };
        let mut state = self.lock();
        let parted = matches!(outcome, Err(LinkError::Cut | LinkError::TimedOut))
            && state.channel.session().is_settled();
        state.outcome.get_or_insert(if parted { Ok(()) } else { outcome });
        self.link.shut_down(how);
        self.received.notify_one();
    }

    fn receive(&self) -> Result<(), LinkError> {
        let mut incoming = self.link.incoming();
        let mut silence_ms = self.lock().channel.silence_ms();
        loop {
            let mut records = incoming.receive(Duration::from_millis(silence_ms))?;
            let State { channel, storage, outcome: None } = &mut *self.lock() else { break };
            let now_ms = self.now_ms();
            let handled =
                records.try_for_each(|record| channel.handle_record(now_ms, record, storage));
            let committed = storage.commit();
            handled.map_err(LinkError::session)?;
            committed.map_err(LinkError::session)?;
            silence_ms = channel.silence_ms();
            self.received.notify_one();
        }
        let ended = Instant::now();
        while ended.elapsed() < LINGER && incoming.receive(LINGER).is_ok() {}
        Ok(())
    }

    fn send(&self, watch: &mut Watcher<'_>) -> Result<(), LinkError> {
        let (mut outgoing, mut buffer) = (self.link.outgoing(), vec![0; Channel::MAX_RECORD_LEN]);
        let mut state = self.lock();
        while state.outcome.is_none() {
            self.fill(&mut state, &mut outgoing, &mut buffer)?;
            if !watch(state.channel.session()) {
                drop(state);
                return outgoing.flush();
            } else if outgoing.is_empty() {
                state = self
                    .received
                    .wait_timeout(state, TICK)
                    .unwrap_or_else(PoisonError::into_inner)
                    .0;
            } else {
                drop(state);
                outgoing.flush()?;
                state = self.lock();
            }
        }
        Ok(())
    }

    fn fill(
        &self,
        State { channel, storage, .. }: &mut State<'_, S>,
        outgoing: &mut Outgoing<'_>,
        buffer: &mut [u8],
    ) -> Result<(), LinkError> {
        let batch_len = if channel.is_paced() { Link::PACED_BATCH_LEN } else { Link::UNSENT_LEN };
        while outgoing.len() < batch_len
            && let Some(len) =
                channel.poll_transmit(self.now_ms(), buffer, storage).map_err(LinkError::session)?
        {
            outgoing.push(&buffer[..len])?;
        }
        while channel.session().poll_event().is_some() {}
        storage.commit().map_err(LinkError::session)
    }
}
