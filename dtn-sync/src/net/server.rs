//! A node that stays up: it takes contacts, and makes them with the peers that it knows of.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};
use std::vec::Vec;

use super::beacons::Beacons;
use super::dialler::Dialler;
use super::noise::{self, Link};
use super::seats::{Need, Seats};
use super::{Contact, Endpoint, LinkError, contact};
use crate::identity::NodeId;
use crate::session::{Side, Stats};
use crate::storage::Storage;

/// A peer that let this node go for being crowded is left alone this long, unless there is news.
const REST: Duration = Duration::from_secs(30);
/// An idle link is dialled anew after this long. A new contact has a new salt, and tries again
/// what was refused for lack of room.
const RENEW_AFTER: Duration = Duration::from_secs(300);

/// Something that a [`Server`] reports.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice {
    /// A contact began with this peer.
    Connected(NodeId, SocketAddr),
    /// Something was exchanged with this peer, and nothing is left, refused or missing. The figures
    /// are the contact's so far.
    InStep(NodeId, Stats),
    /// A contact ended, or a stranger was turned away.
    Ended(Contact),
    /// No more can be exchanged with this peer, but something was refused or is missing.
    OutOfStep(NodeId, Stats),
    /// The peer at this address has this node's id, so one store is a copy of the other.
    Twin(SocketAddr),
}

/// Serves up to 128 peers at once, and keeps each link open for new messages.
///
/// A further peer displaces one that has nothing left to exchange, or else the latest of the lowest
/// role, but never one with an urgent report. A store of more than 15,000 messages has fewer seats,
/// down to 16. Discovery is off until [`Server::discover`] is called.
#[derive(Debug)]
pub struct Server {
    endpoint: Endpoint,
    listener: TcpListener,
    address: SocketAddr,
    beacons: Option<Beacons>,
    fixed_peers: Vec<SocketAddr>,
    seats: Mutex<Seats>,
    /// The crowded peers that have let this node go, and when.
    resting: Mutex<Vec<(SocketAddr, NodeId, Instant)>>,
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
        socket.listen(512)?;
        let listener = TcpListener::from(socket);
        Ok(Self {
            endpoint,
            address: listener.local_addr()?,
            listener,
            beacons: None,
            fixed_peers: Vec::new(),
            seats: Mutex::default(),
            resting: Mutex::default(),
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
        self.seats().cut_all();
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

    fn seats(&self) -> MutexGuard<'_, Seats> {
        self.seats.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn resting(&self) -> MutexGuard<'_, Vec<(SocketAddr, NodeId, Instant)>> {
        self.resting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn seek_peers<'s, S>(&'s self, scope: &'s Scope<'s, '_>, hooks: &'s Hooks<'s, S>)
    where
        S: Storage<Error: std::error::Error + Send + Sync + 'static> + Send,
    {
        let Endpoint { identity, key, .. } = &self.endpoint;
        let mut dialler =
            Dialler::new(identity.id(), self.address.port(), key, self.beacons.as_ref());
        let mut watched = None;
        while !self.is_stopping() && (self.beacons.is_some() || !self.fixed_peers.is_empty()) {
            self.resting().retain(|(_, _, since)| since.elapsed() < REST);
            if self.resting().is_empty() || has_news(hooks, &mut watched).unwrap_or(true) {
                self.resting().clear();
                watched = None;
            }
            let fixed = self.fixed_peers.iter().map(|&address| (address, None));
            for (address, peer) in fixed.chain(dialler.due()) {
                let rests =
                    self.resting().iter().any(|rest| rest.0 == address || Some(rest.1) == peer);
                if !rests && !self.seats().has(address, peer) {
                    self.start(scope, hooks, address, peer, None);
                }
            }
            dialler.listen();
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
        let number = self.seats().add(address, peer);
        let serve = move || {
            let contact = match accepted {
                Some(stream) => Some(self.serve(hooks, number, address, stream, Side::Responder)),
                // A peer out of range is no news.
                None => noise::connect(address)
                    .ok()
                    .map(|stream| self.serve(hooks, number, address, stream, Side::Initiator)),
            };
            self.seats().cut(number);
            contact
                .filter(|_| !self.is_stopping())
                .into_iter()
                .for_each(|contact| (hooks.notify)(Notice::Ended(contact)));
        };
        if thread::Builder::new().spawn_scoped(scope, serve).is_err() {
            self.seats().cut(number);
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
        let stream = Arc::new(stream);
        let seated = self.seats().attach(number, &stream);
        if !seated || self.is_stopping() {
            return Contact::failed(address, LinkError::Cut);
        }
        let opened = Link::open(stream, side, &self.endpoint.key)
            .and_then(|link| Ok((link, (hooks.open)().map_err(LinkError::session)?)));
        let (link, mut storage) = match opened {
            Ok(opened) => opened,
            Err(error) => return Contact::failed(address, error),
        };
        let (mut greeted, mut reported, mut crowded) = (false, (0, true), false);
        let opened_at = Instant::now();
        let contact = contact::run(&self.endpoint, &link, address, &mut storage, &mut |session| {
            let Some(peer) = session.peer() else { return true };
            let (settled, stats) = (session.is_settled(), session.stats());
            if !core::mem::replace(&mut greeted, true) {
                (hooks.notify)(Notice::Connected(peer, address));
                if peer == self.endpoint.identity.id() {
                    (hooks.notify)(Notice::Twin(address));
                }
            }
            let need = match (settled, session.has_urgent_work()) {
                (true, _) => Need::Nothing,
                (false, false) => Need::Ordinary,
                (false, true) => Need::Urgent,
            };
            session.status.crowded =
                self.seats().update(number, peer, need, session.message_count());
            crowded = session.status.peer_crowded && need != Need::Urgent;
            let state =
                (stats.transfer_bytes_sent + stats.transfer_bytes_received, stats.is_faultless());
            if settled && core::mem::replace(&mut reported, state) != state {
                let notice = if stats.is_faultless() { Notice::InStep } else { Notice::OutOfStep };
                (hooks.notify)(notice(peer, stats));
            }
            let is_old = opened_at.elapsed() >= RENEW_AFTER;
            // Only a new contact can ask for what this one has said that it holds.
            !(settled && side == Side::Initiator && (is_old || session.status.outdated))
        });
        let rest = contact.peer.filter(|_| crowded).map(|peer| (address, peer, Instant::now()));
        self.resting().extend(rest.filter(|_| self.beacons.is_some() || side == Side::Initiator));
        contact
    }
}

/// Whether the store has changed since the last call. The first call starts to watch it.
fn has_news<S: Storage>(
    hooks: &Hooks<'_, S>,
    watched: &mut Option<(S, u64)>,
) -> Result<bool, S::Error> {
    let (mut storage, since) = match watched.take() {
        Some((storage, revision)) => (storage, Some(revision)),
        None => ((hooks.open)()?, None),
    };
    let mut changed = false;
    let revision = storage.scan(since.unwrap_or(0), &mut |_| changed = since.is_some())?;
    *watched = Some((storage, revision));
    Ok(changed)
}
