//! The neighbours that have proved that their frames are no recording.

use heapless::Vec;

/// An answer to a challenge older than this many of our frames was held back by somebody.
const CHALLENGE_LIFE: u32 = 1024;

#[derive(Debug)]
struct Peer {
    id: u16,
    /// When it last sent something to us alone. It wraps.
    used_s: u16,
    newest_counter: u32,
    /// Our own counter when we last believed it. It has echoed none of ours from there on.
    own_counter: u32,
}

/// At most `P` of them. A newcomer replaces the one that has had no business with us for longest,
/// which costs that one a new proof and nobody else anything.
#[derive(Debug)]
pub(crate) struct Peers<const P: usize> {
    peers: Vec<Peer, P, u8>,
    /// An earlier echo may be in a recording of a peer that we forgot.
    oldest_challenge: u32,
}

/// What an authentic frame says of its sender.
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    pub from: u16,
    pub counter: u32,
    pub is_broadcast: bool,
    pub echo: Option<u32>,
}

impl<const P: usize> Peers<P> {
    /// `first_counter` is the first that this run uses.
    pub fn new(first_counter: u32) -> Self {
        Self { peers: Vec::new(), oldest_challenge: first_counter }
    }

    pub fn knows(&self, id: u16) -> bool {
        self.peers.iter().any(|peer| peer.id == id)
    }

    pub fn is_full(&self) -> bool {
        self.peers.is_full()
    }

    /// Whether a frame is known to be new; `None` if it is known to be a recording.
    pub fn judge(&mut self, now_ms: u64, claim: Claim, own_counter: u32) -> Option<bool> {
        let used_s = (now_ms / 1024) as u16;
        if let Some(peer) = self.peers.iter_mut().find(|peer| peer.id == claim.from) {
            peer.newest_counter = Some(claim.counter).filter(|&new| new > peer.newest_counter)?;
            peer.own_counter = own_counter;
            if !claim.is_broadcast {
                peer.used_s = used_s;
            }
            return Some(true);
        }
        let oldest = self.oldest_challenge.max(own_counter.saturating_sub(CHALLENGE_LIFE));
        if !claim.echo.is_some_and(|echo| (oldest..own_counter).contains(&echo)) {
            return Some(false);
        }
        let newcomer = Peer { id: claim.from, used_s, newest_counter: claim.counter, own_counter };
        if let Err(newcomer) = self.peers.push(newcomer)
            && let Some(idlest) =
                self.peers.iter_mut().max_by_key(|peer| used_s.wrapping_sub(peer.used_s))
        {
            self.oldest_challenge = self.oldest_challenge.max(idlest.own_counter);
            *idlest = newcomer;
        }
        Some(true)
    }
}
