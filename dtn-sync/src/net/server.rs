//! A node that stays up: it takes contacts, and makes them with the peers that it knows of.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};
use std::vec::Vec;

use super::beacons::Beacons;
use super::noise::{self, Link};
use super::{Contact, Endpoint, LinkError, contact};
use crate::discovery::{Beacon, PeerList};
use crate::identity::NodeId;
use crate::session::{Side, Stats};
use crate::storage::Storage;

const MAX_CONTACTS: usize = 16;
const MAX_HANDSHAKES: usize = 64;
const MAX_PEERS: usize = 128;
const BEACON_INTERVAL: Duration = Duration::from_secs(1);
/// Of two nodes that hear each other the lesser id dials. The other waits this long in case it
/// is not heard.
const DIAL_PATIENCE_MS: u64 = 3000;

/// An idle link is dialled anew after this long. A new contact has a new salt, and tries again
/// what was refused for lack of room.
const RENEW_AFTER: Duration = Duration::from_secs(300);

/// Something that a [`Server`] reports.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice {
    /// A contact began with this peer.
    Connected(NodeId, SocketAddr),
    /// Something was exchanged with this peer and nothing is left. The figures are the contact's so far.
    InStep(NodeId, Stats),
    /// A contact ended, or a stranger was turned away.
    Ended(Contact),
}

/// A link's entry in the server's list, from before its handshake until it ends.
#[derive(Debug)]
struct Seat {
    number: u64,
    address: SocketAddr,
    /// Who was dialled, until the peer says who it is.
    peer: Option<NodeId>,
    stream: Option<TcpStream>,
    greeted: bool,
    settled: bool,
}

/// Serves up to 16 peers at once, and keeps each link open for new messages.
///
/// A further peer displaces one that has nothing left to exchange, or else the latest of the lowest
/// role. Discovery is off until [`Server::discover`] is called.
#[derive(Debug)]
pub struct Server {
    endpoint: Endpoint,
    listener: TcpListener,
    address: SocketAddr,
    beacons: Option<Beacons>,
    fixed_peers: Vec<SocketAddr>,
    seats: Mutex<Vec<Seat>>,
    next_seat: AtomicU64,
    stopping: AtomicBool,
}

/// What [`Server::run`] was given.
struct Hooks<'a, S: Storage> {
    open: &'a (dyn Fn() -> Result<S, S::Error> + Sync),
    notify: &'a (dyn Fn(Notice) + Sync),
}

impl Server {
    /// Listens at `address`.
    pub fn bind(endpoint: Endpoint, address: SocketAddr) -> io::Result<Self> {
        let socket = noise::socket(address)?;
        socket.set_reuse_address(cfg!(unix))?;
        socket.bind(&address.into())?;
        socket.listen(128)?;
        let listener = TcpListener::from(socket);
        Ok(Self {
            endpoint,
            address: listener.local_addr()?,
            listener,
            beacons: None,
            fixed_peers: Vec::new(),
            seats: Mutex::default(),
            next_seat: AtomicU64::new(0),
            stopping: AtomicBool::new(false),
        })
    }

    /// Where it listens.
    pub fn local_addr(&self) -> SocketAddr {
        self.address
    }

    /// Broadcasts a beacon each second to this UDP port on the IPv4 networks that it listens on,
    /// and syncs with the nodes whose beacons it hears.
    pub fn discover(&mut self, port: u16) -> io::Result<()> {
        Beacons::open(self.address.ip(), port).map(|beacons| self.beacons = Some(beacons))
    }

    /// Also syncs with the server at `address` whenever it can be reached.
    pub fn add_peer(&mut self, address: SocketAddr) {
        self.fixed_peers.push(address);
    }

    /// Serves until [`Server::stop`]. Each contact gets its own connection to the store from `open`.
    pub fn run<S>(
        &self,
        open: impl Fn() -> Result<S, S::Error> + Sync,
        notify: impl Fn(Notice) + Sync,
    ) where
        S: Storage<Error: std::error::Error + Send + Sync + 'static> + Send,
    {
        let hooks = &Hooks { open: &open, notify: &notify };
        thread::scope(|scope| {
            scope.spawn(|| self.seek_peers(scope, hooks));
            while !self.is_stopping() {
                match self.listener.accept() {
                    Ok((stream, address)) => self.start(scope, hooks, address, None, Some(stream)),
                    // Out of file descriptors, most likely, until a contact ends.
                    Err(_) => thread::sleep(Duration::from_millis(100)),
                }
            }
        });
    }

    /// Makes [`Server::run`] cut its links and return.
    pub fn stop(&self) {
        self.stopping.store(true, Ordering::SeqCst);
        self.seats().iter().for_each(Seat::cut);
        let ip = match self.address {
            address if !address.ip().is_unspecified() => address.ip(),
            SocketAddr::V4(_) => Ipv4Addr::LOCALHOST.into(),
            SocketAddr::V6(_) => Ipv6Addr::LOCALHOST.into(),
        };
        // Only a connection wakes `accept` on every system.
        let _ = noise::connect((ip, self.address.port()).into());
    }

    fn is_stopping(&self) -> bool {
        self.stopping.load(Ordering::SeqCst)
    }

    fn seats(&self) -> MutexGuard<'_, Vec<Seat>> {
        self.seats.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn seek_peers<'s, S>(&'s self, scope: &'s Scope<'s, '_>, hooks: &'s Hooks<'s, S>)
    where
        S: Storage<Error: std::error::Error + Send + Sync + 'static> + Send,
    {
        let (own, key, started) = (self.endpoint.identity.id(), &self.endpoint.key, Instant::now());
        let now_ms = || started.elapsed().as_millis() as u64;
        let mut heard = PeerList::<MAX_PEERS>::new(own, key.clone());
        while !self.is_stopping() && (self.beacons.is_some() || !self.fixed_peers.is_empty()) {
            heard.handle_timeout(now_ms());
            let due = heard.peers().iter().filter(|peer| {
                own < peer.node || now_ms() - peer.first_heard_ms >= DIAL_PATIENCE_MS
            });
            let fixed = self.fixed_peers.iter().map(|&address| (address, None));
            for (address, peer) in fixed.chain(due.map(|peer| (peer.address, Some(peer.node)))) {
                if !self
                    .seats()
                    .iter()
                    .any(|seat| seat.address == address || (peer.is_some() && seat.peer == peer))
                {
                    self.start(scope, hooks, address, peer, None);
                }
            }
            let Some(beacons) = &self.beacons else {
                thread::sleep(BEACON_INTERVAL);
                continue;
            };
            beacons.send(&Beacon::new(key, own, self.address.port()));
            let (sent, mut buffer) = (Instant::now(), [0; 2 * Beacon::LEN]);
            while sent.elapsed() < BEACON_INTERVAL {
                if let Some((datagram, source)) = beacons.receive(&mut buffer) {
                    heard.handle_frame(now_ms(), datagram, source);
                }
            }
        }
    }

    /// Starts a contact over an accepted stream, or else by dialling.
    fn start<'s, S>(
        &'s self,
        scope: &'s Scope<'s, '_>,
        hooks: &'s Hooks<'s, S>,
        address: SocketAddr,
        peer: Option<NodeId>,
        accepted: Option<TcpStream>,
    ) where
        S: Storage<Error: std::error::Error + Send + Sync + 'static> + Send,
    {
        let (number, mut seats) = (self.next_seat.fetch_add(1, Ordering::Relaxed), self.seats());
        let waiting: Vec<_> = (0..seats.len()).filter(|&index| !seats[index].greeted).collect();
        if waiting.len() >= MAX_HANDSHAKES {
            // The oldest goes, so that idle connections cannot keep a real peer out.
            seats.remove(waiting[0]).cut();
        }
        seats.push(Seat { number, address, peer, stream: None, greeted: false, settled: false });
        let serve = move || {
            let contact = match accepted {
                Some(stream) => Some(self.serve(hooks, number, address, stream, Side::Responder)),
                // A peer out of range is no news.
                None => noise::connect(address)
                    .ok()
                    .map(|stream| self.serve(hooks, number, address, stream, Side::Initiator)),
            };
            self.seats().retain(|seat| seat.number != number);
            contact
                .filter(|_| !self.is_stopping())
                .into_iter()
                .for_each(|contact| (hooks.notify)(Notice::Ended(contact)));
        };
        if thread::Builder::new().spawn_scoped(scope, serve).is_err() {
            seats.pop();
        }
    }

    fn serve<S>(
        &self,
        hooks: &Hooks<'_, S>,
        number: u64,
        address: SocketAddr,
        stream: TcpStream,
        side: Side,
    ) -> Contact
    where
        S: Storage<Error: std::error::Error + Send + Sync + 'static> + Send,
    {
        let seated = self.update(number, |seat| seat.stream = stream.try_clone().ok());
        if !seated || self.is_stopping() {
            return Contact::failed(address, LinkError::Cut);
        }
        let opened = Link::open(stream, side, &self.endpoint.key)
            .and_then(|link| Ok((link, (hooks.open)().map_err(LinkError::session)?)));
        let (link, mut storage) = match opened {
            Ok(opened) => opened,
            Err(error) => return Contact::failed(address, error),
        };
        let (mut greeted, mut reported_bytes, opened_at) = (false, 0, Instant::now());
        contact::run(&self.endpoint, &link, address, &mut storage, &mut |session| {
            let Some(peer) = session.peer() else { return true };
            let (settled, stats) = (session.is_settled(), session.stats());
            self.update(number, |seat| {
                (seat.peer, seat.greeted, seat.settled) = (Some(peer), true, settled)
            });
            if !core::mem::replace(&mut greeted, true) {
                (hooks.notify)(Notice::Connected(peer, address));
                self.enforce_limit();
            }
            let bytes = stats.transfer_bytes_sent + stats.transfer_bytes_received;
            if settled && core::mem::replace(&mut reported_bytes, bytes) != bytes {
                (hooks.notify)(Notice::InStep(peer, stats));
            }
            !(settled && side == Side::Initiator && opened_at.elapsed() >= RENEW_AFTER)
        })
    }

    fn update(&self, number: u64, change: impl FnOnce(&mut Seat)) -> bool {
        self.seats().iter_mut().find(|seat| seat.number == number).map(change).is_some()
    }

    fn enforce_limit(&self) {
        let mut seats = self.seats();
        let greeted = || seats.iter().enumerate().filter(|(_, seat)| seat.greeted);
        let least = greeted().min_by_key(|(_, seat)| {
            // Idle links take turns, the oldest leaving first. Busy ones are not interrupted by their equals.
            let seniority = if seat.settled { seat.number } else { u64::MAX - seat.number };
            (!seat.settled, seat.peer.map(NodeId::role), seniority)
        });
        if let Some((index, _)) = least.filter(|_| greeted().count() > MAX_CONTACTS) {
            seats.remove(index).cut();
        }
    }
}

impl Seat {
    fn cut(&self) {
        // It fails only if the link is already down.
        let _ = self.stream.as_ref().map(|stream| stream.shutdown(Shutdown::Both));
    }
}
