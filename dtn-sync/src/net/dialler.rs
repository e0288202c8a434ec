//! Whom a server should call: its fixed peers, and those whose beacons it hears.

use std::net::SocketAddr;
use std::thread;
use std::time::{Duration, Instant};
use std::vec::Vec;

use super::beacons::Beacons;
use crate::discovery::{Beacon, PeerList};
use crate::identity::{IncidentKey, NodeId};

const MAX_PEERS: usize = 256;
const BEACON_INTERVAL: Duration = Duration::from_secs(1);
/// Of two nodes that hear each other the lesser id dials. The other waits this long in case it
/// is not heard.
const DIAL_PATIENCE_MS: u64 = 3000;

pub(super) struct Dialler<'a> {
    own: NodeId,
    port: u16,
    key: &'a IncidentKey,
    beacons: Option<&'a Beacons>,
    heard: PeerList<MAX_PEERS>,
    /// Where another node has just been heard with this one's id.
    twin: Option<SocketAddr>,
    started: Instant,
}

impl<'a> Dialler<'a> {
    pub fn new(own: NodeId, port: u16, key: &'a IncidentKey, beacons: Option<&'a Beacons>) -> Self {
        let heard = PeerList::new(own, key.clone());
        Self { own, port, key, beacons, heard, twin: None, started: Instant::now() }
    }

    fn now_ms(&self) -> u64 {
        self.started.elapsed().as_millis() as u64
    }

    /// The peers in range that this node is to call, in order of priority.
    pub fn due(&mut self) -> Vec<(SocketAddr, Option<NodeId>)> {
        let (now_ms, own) = (self.now_ms(), self.own);
        self.heard.handle_timeout(now_ms);
        let peers = self.heard.peers().iter();
        let due = peers
            .filter(|peer| own < peer.node || now_ms - peer.first_heard_ms >= DIAL_PATIENCE_MS);
        let twin = self.twin.take().map(|address| (address, Some(own)));
        due.map(|peer| (peer.address, Some(peer.node))).chain(twin).collect()
    }

    /// Sends a beacon, and listens until the next is due.
    pub fn listen(&mut self) {
        let Some(beacons) = self.beacons else { return thread::sleep(BEACON_INTERVAL) };
        beacons.send(&Beacon::new(self.key, self.own, self.port));
        let (sent, mut buffer) = (Instant::now(), [0; 2 * Beacon::LEN]);
        while sent.elapsed() < BEACON_INTERVAL {
            let Some((datagram, source)) = beacons.receive(&mut buffer) else { continue };
            self.heard.handle_frame(self.now_ms(), datagram, source);
            if let Ok(beacon) = Beacon::decode(datagram)
                && beacon.node() == self.own
                && !(beacon.port() == self.port && beacons.sends_from(source))
                && beacon.verify(self.key)
            {
                self.twin = Some(SocketAddr::new(source, beacon.port()));
            }
        }
    }
}
