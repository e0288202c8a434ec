//! A TCP stream of Noise records.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::vec;
use std::vec::Vec;

use snow::StatelessTransportState;
use socket2::{Domain, Socket, Type};

use super::LinkError;
use crate::codec::{Reader, WIRE_VERSION};
use crate::identity::IncidentKey;
use crate::session::Side;

/// Both ends prove that they have the incident key, and fresh keys keep past links secret.
const PATTERN: &str = "Noise_NNpsk0_25519_AESGCM_SHA256";
const HANDSHAKE_LEN: usize = 48;
const TAG_LEN: usize = 16;
/// Long enough for a round trip of 10 s, even if a packet is lost.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
/// For a peer that speaks and does not listen. One that is silent is dropped much sooner.
const WRITE_TIMEOUT: Duration = Duration::from_secs(600);
/// It bounds what a killed process had taken from the network and not stored.
const BUFFER_LEN: usize = 192 << 10;

pub(super) fn socket(address: SocketAddr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_recv_buffer_size(BUFFER_LEN)?;
    socket.set_send_buffer_size(BUFFER_LEN)?;
    Ok(socket)
}

pub(super) fn connect(address: SocketAddr) -> Result<TcpStream, LinkError> {
    let socket = socket(address)?;
    socket.connect_timeout(&address.into(), CONNECT_TIMEOUT)?;
    Ok(socket.into())
}

pub(super) struct Link {
    pub side: Side,
    stream: Arc<TcpStream>,
    keys: StatelessTransportState,
}

impl Link {
    /// The most that is written at once.
    pub const PACED_BATCH_LEN: usize = BUFFER_LEN / 2;
    /// What may wait unsent for a peer that does not tell the link's rate.
    pub const UNSENT_LEN: usize = 16 << 10;

    pub fn open(stream: Arc<TcpStream>, side: Side, key: &IncidentKey) -> Result<Self, LinkError> {
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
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
                (&*stream).write_all(&buffer[..=HANDSHAKE_LEN])?;
            } else {
                read_promptly(&stream, &mut buffer[..=HANDSHAKE_LEN])?;
                if buffer[0] != WIRE_VERSION
                    || handshake.read_message(&buffer[1..=HANDSHAKE_LEN], &mut []).is_err()
                {
                    return Err(LinkError::Stranger);
                }
            }
        }
        #[cfg(any(target_os = "linux", target_os = "android"))]
        socket2::SockRef::from(&*stream).set_tcp_notsent_lowat(Self::UNSENT_LEN as u32)?;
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
        Outgoing { link: self, nonce: 0, records: Vec::new() }
    }

    pub fn incoming(&self) -> Incoming<'_> {
        Incoming {
            link: self,
            nonce: 0,
            records: vec![0; BUFFER_LEN],
            filled: 0,
            opened: vec![0; BUFFER_LEN],
            silence: None,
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
    records: Vec<u8>,
}

impl Outgoing<'_> {
    pub fn push(&mut self, record: &[u8]) -> Result<(), LinkError> {
        let (start, len) = (self.records.len() + 2, record.len() + TAG_LEN);
        self.records.extend((len as u16).to_be_bytes());
        self.records.resize(start + len, 0);
        let sealed = self.link.keys.write_message(self.nonce, record, &mut self.records[start..]);
        self.nonce += 1;
        sealed.map(drop).map_err(LinkError::session)
    }

    pub fn len(&self) -> usize {
        self.records.len()
    }

    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    pub fn flush(&mut self) -> Result<(), LinkError> {
        (&*self.link.stream).write_all(&self.records)?;
        self.records.clear();
        Ok(())
    }
}

pub(super) struct Incoming<'a> {
    link: &'a Link,
    nonce: u64,
    records: Vec<u8>,
    filled: usize,
    /// Each record after its length.
    opened: Vec<u8>,
    silence: Option<Duration>,
}

impl Incoming<'_> {
    /// Waits for more bytes for at most `silence`, and returns the records that they complete.
    pub fn receive(&mut self, silence: Duration) -> Result<impl Iterator<Item = &[u8]>, LinkError> {
        if self.silence.replace(silence) != Some(silence) {
            self.link.stream.set_read_timeout(Some(silence))?;
        }
        match (&*self.link.stream).read(&mut self.records[self.filled..]) {
            Ok(0) => return Err(LinkError::Cut),
            Ok(len) => self.filled += len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
        let (mut unread, mut end) = (Reader(&self.records[..self.filled]), 0);
        while let Some(record) = length_prefixed(&mut unread) {
            let (prefix, room) = self.opened[end..].split_at_mut(2);
            let opened = self.link.keys.read_message(self.nonce, record, room);
            let len = opened.map_err(|_| LinkError::Tampered)?;
            prefix.copy_from_slice(&(len as u16).to_be_bytes());
            (end, self.nonce) = (end + 2 + len, self.nonce + 1);
        }
        let rest = self.filled - unread.0.len()..self.filled;
        self.filled = rest.len();
        self.records.copy_within(rest, 0);
        let mut opened = Reader(&self.opened[..end]);
        Ok(core::iter::from_fn(move || length_prefixed(&mut opened)))
    }
}

/// Takes nothing unless all of it is there.
fn length_prefixed<'a>(reader: &mut Reader<'a>) -> Option<&'a [u8]> {
    let mut ahead = *reader;
    let bytes = ahead.uint(2).and_then(|len| ahead.bytes(len as usize)).ok()?;
    *reader = ahead;
    Some(bytes)
}
