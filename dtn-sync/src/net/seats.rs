//! Which peers a server keeps when there are too many.

use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::vec::Vec;

use crate::identity::NodeId;

const MAX_CONTACTS: usize = 128;
const MIN_CONTACTS: usize = 16;
/// Each contact keeps a record of every message, and this many records take about 600 MB.
const MAX_RECORDS: usize = 2_000_000;
/// Further seats, for peers with something urgent and for those that have yet to show what they have.
const STANDING_ROOM: usize = 16;
const TIME_TO_SHOW: Duration = Duration::from_secs(5);
const MAX_HANDSHAKES: usize = 128;

/// A link's entry in the server's list, from before its handshake until it ends.
#[derive(Debug)]
pub(super) struct Seat {
    number: u64,
    address: SocketAddr,
    /// Who was dialled, until the peer says who it is.
    peer: Option<NodeId>,
    stream: Option<Arc<TcpStream>>,
    greeted: Option<Instant>,
    need: Need,
}

/// What a contact has left to do. The least needy gives way first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    Nothing,
    Ordinary,
    Unknown,
    Urgent,
}

#[derive(Debug, Default)]
pub(super) struct Seats {
    seats: Vec<Seat>,
    next_number: u64,
}

impl Seats {
    /// Seats a link that has yet to shake hands, and returns its number.
    pub fn add(&mut self, address: SocketAddr, peer: Option<NodeId>) -> u64 {
        let mut waiting = self.seats.iter().filter(|seat| seat.greeted.is_none());
        // The oldest goes, so that idle connections cannot keep a real peer out.
        if let Some(oldest) = waiting.next().filter(|_| waiting.count() + 1 >= MAX_HANDSHAKES) {
            self.cut(oldest.number);
        }
        self.next_number += 1;
        let (number, need) = (self.next_number, Need::Unknown);
        self.seats.push(Seat { number, address, peer, stream: None, greeted: None, need });
        number
    }

    /// `false` if the seat has already been given away.
    pub fn attach(&mut self, number: u64, stream: &Arc<TcpStream>) -> bool {
        self.seat(number).map(|seat| seat.stream = Some(stream.clone())).is_some()
    }

    fn seat(&mut self, number: u64) -> Option<&mut Seat> {
        self.seats.iter_mut().find(|seat| seat.number == number)
    }

    pub fn has(&self, address: SocketAddr, peer: Option<NodeId>) -> bool {
        self.seats.iter().any(|seat| seat.address == address || peer.is_some() && seat.peer == peer)
    }

    /// Records a contact's state, unseats a peer if there are too many, and returns whether the
    /// server is full.
    pub fn update(&mut self, number: u64, peer: NodeId, need: Need, messages: usize) -> bool {
        if let Some(seat) = self.seat(number) {
            let is_new = seat.greeted.get_or_insert_with(Instant::now).elapsed() < TIME_TO_SHOW;
            seat.need = if is_new && need == Need::Ordinary { Need::Unknown } else { need };
            seat.peer = Some(peer);
        }
        let limit = (MAX_RECORDS / messages.max(1)).clamp(MIN_CONTACTS, MAX_CONTACTS);
        let greeted = || self.seats.iter().filter(|seat| seat.greeted.is_some());
        let count = greeted().count();
        let least = greeted().filter(|_| count > limit).min_by_key(|seat| {
            // Idle links take turns, the oldest leaving first. Busy ones are not interrupted by their equals.
            let seniority = if seat.need == Need::Nothing { seat.number } else { !seat.number };
            (seat.need, seat.peer.map(NodeId::role), seniority)
        });
        let standing = count <= limit + STANDING_ROOM;
        if let Some(seat) = least.filter(|seat| seat.need < Need::Unknown || !standing) {
            self.cut(seat.number);
        }
        count >= limit
    }

    pub fn cut(&mut self, number: u64) {
        self.seats.extract_if(.., |seat| seat.number == number).for_each(Seat::cut);
    }

    pub fn cut_all(&mut self) {
        self.seats.drain(..).for_each(Seat::cut);
    }
}

impl Seat {
    fn cut(self) {
        // It fails only if the link is already down.
        let _ = self.stream.map(|stream| stream.shutdown(Shutdown::Both));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_server_keeps_an_urgent_newcomer_and_lets_an_idle_or_late_peer_go() {
        let (mut seats, peer) = (Seats::default(), "P0000000001".parse().unwrap());
        let mut arrive = |need| {
            let number = seats.add(([127, 0, 0, 1], 1).into(), None);
            seats.seat(number).unwrap().greeted = Instant::now().checked_sub(TIME_TO_SHOW);
            seats.update(number, peer, need, 0);
            (1..=number).filter(|&number| seats.seat(number).is_none()).collect::<Vec<_>>()
        };
        assert_eq!(arrive(Need::Nothing), [0; 0]);
        (2..=128).for_each(|_| assert_eq!(arrive(Need::Ordinary), [0; 0]));
        assert_eq!(arrive(Need::Ordinary), [1]);
        assert_eq!(arrive(Need::Ordinary), [1, 130]);
        assert_eq!(arrive(Need::Urgent), [1, 129, 130]);
    }
}
