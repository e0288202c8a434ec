//! A TCP stream of Noise records, each holding whole frames.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::time::{Duration, Instant};
use std::vec;
use std::vec::Vec;

use snow::StatelessTransportState;
use socket2::{Domain, SockRef, Socket, Type};

use super::LinkError;
use crate::codec::{Reader, Sink, WIRE_VERSION};
use crate::identity::IncidentKey;
use crate::session::Side;

/// Both ends prove that they have the incident key, and fresh keys keep past links secret.
const PATTERN: &str = "Noise_NNpsk0_25519_AESGCM_SHA256";
const HANDSHAKE_LEN: usize = 48;
const TAG_LEN: usize = 16;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(5);
const SILENCE_TIMEOUT: Duration = Duration::from_secs(15);
/// Small buffers let an urgent message overtake, and bound what a killed process had taken from
/// the network and not stored.
const BUFFER_LEN: usize = 192 << 10;
/// A cut link loses the record in flight, so short frames share one only up to this length.
const RECORD_TARGET_LEN: usize = 2048;

pub(super) fn socket(address: SocketAddr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_recv_buffer_size(BUFFER_LEN)?;
    socket.set_send_buffer_size(BUFFER_LEN)?;
    Ok(socket)
}

pub(super) fn connect(address: SocketAddr) -> Result<TcpStream, LinkError> {
    let socket = socket(address)?;
    socket.connect_timeout(&address.into(), HANDSHAKE_TIMEOUT)?;
    Ok(socket.into())
}

pub(super) struct Link {
    pub side: Side,
    stream: TcpStream,
    keys: StatelessTransportState,
}

impl Link {
    pub fn open(mut stream: TcpStream, side: Side, key: &IncidentKey) -> Result<Self, LinkError> {
        SockRef::from(&stream).set_tcp_nodelay(true)?;
        stream.set_write_timeout(Some(SILENCE_TIMEOUT))?;
        let secret = key.derive("dtn-sync 1 link");
        let mut handshake = (|| {
            let builder =
                snow::Builder::new(PATTERN.parse()?).psk(0, &secret)?.prologue(&[WIRE_VERSION])?;
            if side == Side::Initiator {
                builder.build_initiator()
            } else {
                builder.build_responder()
            }
        })()
        .map_err(LinkError::session)?;
        while !handshake.is_handshake_finished() {
            // The spare bytes are room that the library asks for and does not use.
            let mut buffer = [WIRE_VERSION; 1 + HANDSHAKE_LEN + TAG_LEN];
            if handshake.is_my_turn() {
                handshake.write_message(&[], &mut buffer[1..]).map_err(LinkError::session)?;
                stream.write_all(&buffer[..=HANDSHAKE_LEN])?;
            } else {
                read_promptly(&stream, &mut buffer[..=HANDSHAKE_LEN])?;
                if buffer[0] != WIRE_VERSION
                    || handshake.read_message(&buffer[1..=HANDSHAKE_LEN], &mut []).is_err()
                {
                    return Err(LinkError::Stranger);
                }
            }
        }
        stream.set_read_timeout(Some(SILENCE_TIMEOUT))?;
        Ok(Self {
            side,
            stream,
            keys: handshake.into_stateless_transport_mode().map_err(LinkError::session)?,
        })
    }

    pub fn shut_down(&self, how: Shutdown) {
        // It fails only if the link is already down.
        let _ = self.stream.shutdown(how);
    }

    pub fn outgoing(&self) -> Outgoing<'_> {
        Outgoing {
            link: self,
            nonce: 0,
            frames: Vec::new(),
            record_ends: Vec::new(),
            records: Vec::new(),
        }
    }

    pub fn incoming(&self) -> Incoming<'_> {
        Incoming {
            link: self,
            nonce: 0,
            records: vec![0; BUFFER_LEN],
            filled: 0,
            frames: vec![0; BUFFER_LEN],
        }
    }
}

/// One deadline for the whole message, so that a trickle of bytes cannot hold a thread.
fn read_promptly(mut stream: &TcpStream, mut buffer: &mut [u8]) -> Result<(), LinkError> {
    let started = Instant::now();
    while !buffer.is_empty() {
        let left = HANDSHAKE_TIMEOUT.checked_sub(started.elapsed()).filter(|left| !left.is_zero());
        stream.set_read_timeout(Some(left.ok_or(LinkError::TimedOut)?))?;
        match stream.read(buffer) {
            Ok(0) => return Err(LinkError::Stranger),
            Ok(len) => buffer = &mut buffer[len..],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

pub(super) struct Outgoing<'a> {
    link: &'a Link,
    nonce: u64,
    frames: Vec<u8>,
    record_ends: Vec<usize>,
    records: Vec<u8>,
}

impl Outgoing<'_> {
    pub fn push(&mut self, frame: &[u8]) {
        let start = self.record_ends.last().copied().unwrap_or(0);
        if self.frames.len() - start >= RECORD_TARGET_LEN {
            self.record_ends.push(self.frames.len());
        }
        self.frames.uint(frame.len() as u64, 2);
        self.frames.bytes(frame);
    }

    pub fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.frames.len() >= BUFFER_LEN / 2
    }

    pub fn flush(&mut self) -> Result<(), LinkError> {
        if self.is_empty() {
            return Ok(());
        }
        self.record_ends.push(self.frames.len());
        self.records.resize(self.frames.len() + self.record_ends.len() * (2 + TAG_LEN), 0);
        let (mut start, mut room) = (0, &mut self.records[..]);
        for end in self.record_ends.drain(..) {
            let (prefix, rest) = room.split_at_mut(2);
            let sealed = self.link.keys.write_message(self.nonce, &self.frames[start..end], rest);
            let len = sealed.map_err(LinkError::session)?;
            prefix.copy_from_slice(&(len as u16).to_be_bytes());
            (start, room, self.nonce) = (end, &mut rest[len..], self.nonce + 1);
        }
        self.frames.clear();
        Ok((&self.link.stream).write_all(&self.records)?)
    }
}

pub(super) struct Incoming<'a> {
    link: &'a Link,
    nonce: u64,
    records: Vec<u8>,
    filled: usize,
    frames: Vec<u8>,
}

impl Incoming<'_> {
    /// Waits for more bytes, and returns the frames of the records that they complete.
    pub fn receive(&mut self) -> Result<impl Iterator<Item = &[u8]>, LinkError> {
        match (&self.link.stream).read(&mut self.records[self.filled..]) {
            Ok(0) => return Err(LinkError::Cut),
            Ok(len) => self.filled += len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
        let (mut unread, mut len) = (Reader(&self.records[..self.filled]), 0);
        while let Some(record) = length_prefixed(&mut unread) {
            let opened = self.link.keys.read_message(self.nonce, record, &mut self.frames[len..]);
            len += opened.map_err(|_| LinkError::Tampered)?;
            self.nonce += 1;
        }
        let rest = self.filled - unread.0.len()..self.filled;
        self.filled = rest.len();
        self.records.copy_within(rest, 0);
        let mut frames = Reader(&self.frames[..len]);
        Ok(core::iter::from_fn(move || length_prefixed(&mut frames)))
    }
}

/// Takes nothing unless all of it is there.
fn length_prefixed<'a>(reader: &mut Reader<'a>) -> Option<&'a [u8]> {
    let mut ahead = *reader;
    let bytes = ahead.uint(2).and_then(|len| ahead.bytes(len as usize)).ok()?;
    *reader = ahead;
    Some(bytes)
}
