//! Beacons, and the list of peers in order of priority (section 6 of the paper).

use core::cmp::Reverse;
use core::net::{IpAddr, SocketAddr};

use crate::codec::{DecodeError, Reader, Sink, WIRE_VERSION, Writer};
use crate::identity::{IncidentKey, NodeId};

const MAGIC: [u8; 3] = *b"DTN";

/// The paper's device information packet. The sender's address is the datagram's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Beacon {
    node: NodeId,
    port: u16,
    tag: [u8; 32],
}

impl Beacon {
    /// The length of an encoded beacon.
    pub const LEN: usize = 45;

    /// Says that `node` takes contacts on this TCP port.
    pub fn new(key: &IncidentKey, node: NodeId, port: u16) -> Self {
        let untagged = Self { node, port, tag: [0; 32] };
        Self { tag: untagged.expected_tag(key).into(), ..untagged }
    }

    /// The sender.
    pub fn node(&self) -> NodeId {
        self.node
    }

    /// The sender's TCP port.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// Whether its maker had the key.
    pub fn verify(&self, key: &IncidentKey) -> bool {
        // The comparison of a `blake3::Hash` takes constant time.
        self.expected_tag(key) == self.tag
    }

    /// The datagram.
    pub fn to_bytes(&self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        let mut writer = Writer::new(&mut bytes);
        self.write_untagged(&mut writer);
        writer.bytes(&self.tag);
        bytes
    }

    /// Reads a beacon without checking it: call [`Beacon::verify`].
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader(bytes);
        if reader.array()? != MAGIC {
            return Err(DecodeError::Invalid("beacon"));
        }
        reader.version()?;
        let (node, port) = (NodeId::read(&mut reader)?, reader.uint(2)? as u16);
        let beacon = Self { node, port, tag: reader.array()? };
        reader.finish().map(|()| beacon)
    }

    fn write_untagged(&self, sink: &mut impl Sink) {
        sink.bytes(&MAGIC);
        sink.byte(WIRE_VERSION);
        self.node.write(sink);
        sink.uint(self.port.into(), 2);
    }

    fn expected_tag(&self, key: &IncidentKey) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new_keyed(&key.derive("dtn-sync 1 beacon"));
        self.write_untagged(&mut hasher);
        hasher.finalize()
    }
}

/// A node whose beacons are heard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Peer {
    /// Its id.
    pub node: NodeId,
    /// Where it takes contacts.
    pub address: SocketAddr,
    /// When it came into range.
    pub first_heard_ms: u64,
    /// When it was last heard.
    pub last_heard_ms: u64,
}

/// What a [`PeerList`] has turned away.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// Datagrams that were not beacons of this incident.
    pub strangers: u64,
    /// Beacons that found the list full, so that they or a lesser peer were dropped.
    pub overflowed: u64,
}

/// At most `N` peers in range: mules, then boxes, then phones, each in order of arrival.
#[derive(Debug)]
pub struct PeerList<const N: usize> {
    own: NodeId,
    key: IncidentKey,
    peers: heapless::Vec<Peer, N>,
    stats: Stats,
}

impl<const N: usize> PeerList<N> {
    /// A peer that is silent for this long has left.
    pub const SILENCE_MS: u64 = 5000;

    /// An empty list for the node `own`.
    pub fn new(own: NodeId, key: IncidentKey) -> Self {
        Self { own, key, peers: heapless::Vec::new(), stats: Stats::default() }
    }

    /// Takes a datagram.
    pub fn handle_frame(&mut self, now_ms: u64, datagram: &[u8], source: IpAddr) {
        self.handle_timeout(now_ms);
        let Some(Beacon { node, port, .. }) =
            Beacon::decode(datagram).ok().filter(|b| b.verify(&self.key))
        else {
            self.stats.strangers += 1;
            return;
        };
        let address = SocketAddr::new(source, port);
        if let Some(peer) = self.peers.iter_mut().find(|peer| peer.node == node) {
            (peer.address, peer.last_heard_ms) = (address, now_ms);
        } else if node != self.own {
            if self.peers.is_full() {
                self.stats.overflowed += 1;
                if self.peers.last().is_some_and(|last| last.node.role() < node.role()) {
                    self.peers.pop();
                }
            }
            let peer = Peer { node, address, first_heard_ms: now_ms, last_heard_ms: now_ms };
            if self.peers.push(peer).is_ok() {
                self.peers
                    .sort_unstable_by_key(|peer| (Reverse(peer.node.role()), peer.first_heard_ms));
            }
        }
    }

    /// Forgets the peers that have fallen silent.
    pub fn handle_timeout(&mut self, now_ms: u64) {
        self.peers.retain(|peer| now_ms.saturating_sub(peer.last_heard_ms) < Self::SILENCE_MS);
    }

    /// When [`PeerList::handle_timeout`] is next due.
    pub fn poll_timeout(&self) -> Option<u64> {
        self.peers.iter().map(|peer| peer.last_heard_ms.saturating_add(Self::SILENCE_MS)).min()
    }

    /// The peers, in the order that they should be served.
    pub fn peers(&self) -> &[Peer] {
        &self.peers
    }

    /// What has been turned away.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}
