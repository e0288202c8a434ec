//! What a node remembers of the records that passed through it.

use heapless::Vec;

use crate::recent::Recent;
use crate::wire::record::Record;

#[derive(Debug)]
struct Seen {
    subject: u16,
    serial: u16,
    inward: bool,
    /// A copy with more hops than this has been here and was handed back.
    hops: u8,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sighting {
    First,
    Copy,
    /// It has come further since, and may be the only copy left.
    Returned,
}

/// Of `H` records and `H` wearers.
#[derive(Debug, Default)]
pub(super) struct History<const H: usize> {
    seen: Recent<Seen, H>,
    /// Wearers and the neighbour that each was last heard through, the longest silent first.
    ways_back: Vec<(u16, u16), H, u8>,
}

impl<const H: usize> History<H> {
    /// A record may return only once. Copies that came by a longer way look the same, and in a long
    /// chain they would multiply.
    pub fn note(&mut self, record: &Record) -> Sighting {
        let Record { subject, serial, inward, hops, .. } = *record;
        let is_same = |seen: &&mut Seen| {
            (seen.subject, seen.serial, seen.inward) == (subject, serial, inward)
        };
        let Some(seen) = self.seen.iter_mut().find(is_same) else {
            self.seen.write(Seen { subject, serial, inward, hops: hops.saturating_add(1) });
            return Sighting::First;
        };
        if inward || hops <= seen.hops {
            return Sighting::Copy;
        }
        seen.hops = u8::MAX;
        Sighting::Returned
    }

    /// How many wearers have sent through this node.
    pub fn wearers(&self) -> usize {
        self.ways_back.len()
    }

    pub fn note_way_back(&mut self, wearer: u16, neighbour: u16) {
        let stalest = self.ways_back.is_full().then_some(0);
        let replaced = self.ways_back.iter().position(|way| way.0 == wearer).or(stalest);
        match replaced.and_then(|index| self.ways_back.get_mut(index..)) {
            Some(ways) => {
                let mut carried = (wearer, neighbour);
                ways.iter_mut().rev().for_each(|way| core::mem::swap(way, &mut carried));
            }
            None => _ = self.ways_back.push((wearer, neighbour)),
        }
    }

    /// Inward, a record goes the way that its wearer was last heard; outward, to our parent.
    pub fn next_hop(&self, record: &Record, parent: Option<u16>) -> Option<u16> {
        if !record.inward {
            return parent;
        }
        self.ways_back.iter().find(|way| way.0 == record.subject).map(|way| way.1)
    }
}
