//! Sessions over TCP, encrypted under the incident key, and a server that finds its peers by UDP.

mod beacons;
mod contact;
mod dialler;
mod noise;
mod seats;
mod server;

use std::boxed::Box;
use std::io;
use std::net::SocketAddr;

pub use server::{Notice, Server};

use crate::identity::{Identity, IncidentKey, NodeId};
use crate::session::{self, Side, Stats};
use crate::storage::Storage;

/// Why a link failed. What had arrived is kept.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// The handshake failed.
    #[error("the peer does not have this incident's key, or is not a node")]
    Stranger,
    /// A record failed its check.
    #[error("the link's data was altered on the way")]
    Tampered,
    /// The peer closed the link while there was more to exchange.
    #[error("the link was cut before the sync finished")]
    Cut,
    /// Nothing came, or nothing could be sent, for too long.
    #[error("the peer stopped answering")]
    TimedOut,
    /// The socket failed.
    #[error(transparent)]
    Io(io::Error),
    /// The session or its store failed.
    #[error(transparent)]
    Session(Box<dyn std::error::Error + Send + Sync>),
}

impl LinkError {
    fn session(error: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::Session(Box::new(error))
    }
}

impl From<io::Error> for LinkError {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            WouldBlock | TimedOut => Self::TimedOut,
            UnexpectedEof | ConnectionReset | ConnectionAborted | BrokenPipe => Self::Cut,
            _ => Self::Io(error),
        }
    }
}

/// How a contact went.
#[derive(Debug)]
#[non_exhaustive]
pub struct Contact {
    /// The other end.
    pub address: SocketAddr,
    /// Who it said it was, if it got that far.
    pub peer: Option<NodeId>,
    /// What was exchanged.
    pub stats: Stats,
    /// `Ok` if it ended with nothing left to exchange. See also [`Stats::is_faultless`].
    pub outcome: Result<(), LinkError>,
}

impl Contact {
    fn failed(address: SocketAddr, error: LinkError) -> Self {
        Self { address, peer: None, stats: Stats::default(), outcome: Err(error) }
    }
}

/// A node as the network sees it.
#[derive(Clone, Debug)]
pub struct Endpoint {
    identity: Identity,
    key: IncidentKey,
    config: session::Config,
}

impl Endpoint {
    /// The node that signs as `identity` in the incident with this key.
    pub fn new(identity: Identity, key: IncidentKey, config: session::Config) -> Self {
        Self { identity, key, config }
    }

    /// Syncs both ways with the server at `address` until neither side has more.
    ///
    /// `progress` is called at least twice a second.
    pub fn sync<S>(
        &self,
        address: SocketAddr,
        storage: &mut S,
        mut progress: impl FnMut(&Stats),
    ) -> Contact
    where
        S: Storage<Error: std::error::Error + Send + Sync + 'static> + Send,
    {
        let link = noise::connect(address)
            .and_then(|stream| noise::Link::open(stream.into(), Side::Initiator, &self.key));
        match link {
            Ok(link) => contact::run(self, &link, address, storage, &mut |session| {
                progress(&session.stats());
                !session.is_settled()
            }),
            Err(error) => Contact::failed(address, error),
        }
    }
}
