//! A TCP connection as a tracker's link.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::string::String;
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::vec::Vec;

use super::link::{Link, LinkStatus};
use crate::codec::MAX_MESSAGE_LEN;
use crate::codec::splitter::Splitter;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const RECONNECT_AFTER_MS: u64 = 1000;

/// Connects to the first of a name's addresses that answers.
pub(crate) fn connect(address: &str) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::new(ErrorKind::NotFound, "the name has no address"));
    for address in address.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_TIMEOUT));
    }
    outcome
}

/// Keeps a connection to headquarters open, over IPv4 or IPv6. It knows no signal strength.
#[derive(Debug)]
pub struct TcpLink {
    address: String,
    state: State,
    next_attempt_ms: u64,
}

#[derive(Debug)]
enum State {
    Closed,
    Connecting(JoinHandle<io::Result<TcpStream>>),
    Open(std::boxed::Box<Connection>),
}

#[derive(Debug)]
struct Connection {
    stream: TcpStream,
    splitter: Splitter,
    unsent: Vec<u8>,
    unread: Vec<u8>,
}

/// Treats "not now" as no bytes moved, and no bytes moved as the end of the connection.
fn moved(outcome: io::Result<usize>) -> io::Result<usize> {
    match outcome {
        Ok(0) => Err(io::Error::new(ErrorKind::UnexpectedEof, "the connection was closed")),
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(0)
        }
        other => other,
    }
}

impl Connection {
    fn flush(&mut self) -> io::Result<()> {
        if !self.unsent.is_empty() {
            let len = moved(self.stream.write(&self.unsent))?;
            self.unsent.drain(..len);
        }
        Ok(())
    }

    fn next_frame(&mut self, out: &mut [u8]) -> io::Result<Option<usize>> {
        if self.unread.is_empty() {
            let mut chunk = [0; 2048];
            let len = moved(self.stream.read(&mut chunk))?;
            self.unread.extend(chunk.iter().take(len));
        }
        let mut rest = &self.unread[..];
        let frame = self.splitter.next_frame(&mut rest);
        let len =
            frame.map(|frame| out.iter_mut().zip(frame).map(|(to, &from)| *to = from).count());
        self.unread.drain(..self.unread.len() - rest.len());
        Ok(len)
    }
}

impl TcpLink {
    /// A link to `host:port`. It connects when first polled.
    pub fn new(address: impl Into<String>) -> Self {
        Self { address: address.into(), state: State::Closed, next_attempt_ms: 0 }
    }

    fn with_connection<T>(
        &mut self,
        work: impl FnOnce(&mut Connection) -> io::Result<T>,
    ) -> io::Result<T> {
        let State::Open(connection) = &mut self.state else {
            return Err(ErrorKind::NotConnected.into());
        };
        work(connection).inspect_err(|_| self.state = State::Closed)
    }
}

impl Link for TcpLink {
    type Error = io::Error;

    fn poll(&mut self, now_ms: u64) -> io::Result<LinkStatus> {
        self.state = match core::mem::replace(&mut self.state, State::Closed) {
            State::Closed if now_ms >= self.next_attempt_ms => {
                self.next_attempt_ms = now_ms.saturating_add(RECONNECT_AFTER_MS);
                let address = self.address.clone();
                State::Connecting(thread::Builder::new().spawn(move || connect(&address))?)
            }
            State::Connecting(attempt) if attempt.is_finished() => {
                let stream = attempt.join().map_err(|_| ErrorKind::Other)??;
                stream.set_nonblocking(true)?;
                stream.set_nodelay(true)?;
                let (splitter, unsent, unread) = Default::default();
                State::Open(Connection { stream, splitter, unsent, unread }.into())
            }
            state => state,
        };
        if !matches!(self.state, State::Open(_)) {
            return Ok(LinkStatus::default());
        }
        self.with_connection(|connection| {
            connection.flush()?;
            Ok(LinkStatus { busy: !connection.unsent.is_empty(), ..LinkStatus::up(None) })
        })
    }

    fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        self.with_connection(|connection| {
            connection.unsent.extend(frame.iter().chain(b"\n"));
            connection.flush()
        })
    }

    fn receive(&mut self, out: &mut [u8; MAX_MESSAGE_LEN]) -> io::Result<Option<usize>> {
        match self.state {
            State::Open(_) => self.with_connection(|connection| connection.next_frame(out)),
            _ => Ok(None),
        }
    }

    fn reset(&mut self) {
        self.state = State::Closed;
    }
}
