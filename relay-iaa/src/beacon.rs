//! The one frame of the distributed protocol.

use core::fmt;

use siphasher::sip::SipHasher24;
use subtle::ConstantTimeEq;
use zeroize::Zeroize;

/// The version in the first byte of every beacon.
pub const WIRE_VERSION: u8 = 2;
/// The length of an authenticated beacon. One without a tag is 8 bytes shorter.
pub const MAX_FRAME_LEN: usize = BODY_LEN + TAG_LEN;

const HEARD_LEN: usize = 32;
const BODY_LEN: usize = 40 + HEARD_LEN;
const VERSION_1_BODY_LEN: usize = 19 + HEARD_LEN;
/// How many askers one beacon answers.
pub(crate) const ANSWERS: usize = 4;
const TAG_LEN: usize = 8;
/// A heartbeat travels as its age, and this is none.
const NO_HEARTBEAT: u64 = u32::MAX as u64;
/// The cost of a node that knows no way to a base.
pub(crate) const NO_OFFER: u32 = u32::MAX;

/// The secret that all of a network's nodes share. Draw it from a cryptographic generator.
#[derive(Clone)]
pub struct BeaconKey([u8; 16]);

impl BeaconKey {
    /// A SipHash-2-4 key.
    pub const fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    pub(crate) fn tag(&self, body: &[u8]) -> u64 {
        SipHasher24::new_with_key(&self.0).hash(body)
    }
}

impl Drop for BeaconKey {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl fmt::Debug for BeaconKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("BeaconKey(..)")
    }
}

/// What a node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Role {
    /// A base station: always on, and where every route ends.
    Base,
    /// A relay in a hose coupling, which hibernates unless it is needed.
    Coupling,
    /// A responder's radio: always on, and never forwards.
    Responder,
}

/// Why a frame was not used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DecodeError {
    /// It is not as long as a beacon.
    #[error("the frame is not as long as a beacon of its version")]
    Length,
    /// It is from another version of the protocol.
    #[error("beacon of version {0}, which this node cannot work with")]
    Version(u8),
    /// Its role is not defined.
    #[error("beacon from a node of unknown role")]
    Role,
    /// Its tag is wrong or missing, or it has one and there is no key to check it with.
    #[error("the beacon was not made with this network's key")]
    Unauthenticated,
    /// It is a repeat or a recording, or its sender has just started and is yet to learn the time.
    #[error("the beacon is old")]
    Replayed,
}

/// The bits of a beacon's flags, above the role.
pub(crate) mod flag {
    /// The sender is routing and has a way to a base.
    pub const CONNECTED: u16 = 1 << 2;
    /// The sender is in this period's election.
    pub const ELECTING: u16 = 1 << 3;
    /// The sender's whole way to a base was confirmed in this election.
    pub const SETTLED: u16 = 1 << 4;
    /// The sender wants an answer from its parent and from the node that it wishes for.
    pub const ASKING: u16 = 1 << 5;
    /// The sender wants an answer from anybody who could be its parent.
    pub const SEEKING: u16 = 1 << 6;
    /// The sender wants hibernating couplings to wake and offer themselves.
    pub const CALLING: u16 = 1 << 7;
    /// The sender is not routing, and has woken for somebody's call.
    pub const STANDING_BY: u16 = 1 << 8;
    /// The sender stands by, and has found a way to a base.
    pub const OFFERING: u16 = 1 << 9;
}

/// A Bloom filter of node ids. It holds any number, so that a crowd beyond the table is answered too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Heard([u8; HEARD_LEN]);

/// What an entry of [`Heard`] says about a node.
#[derive(Clone, Copy)]
pub(crate) enum Mark {
    Audible,
    Accepted,
    /// Most of its beacons arrive. This takes one bit and not two, as a false match does little harm.
    Solid,
}

impl Heard {
    /// The period's number is mixed in, so that a false match does not last.
    fn bits(id: u16, mark: Mark, period: u32) -> [(usize, u8); 2] {
        let mut mixed = (period << 18 | (mark as u32) << 16 | u32::from(id)).wrapping_add(1);
        for _ in 0..2 {
            mixed = (mixed ^ mixed >> 15).wrapping_mul(0x9e37_79b1);
        }
        let bit = |byte: u32| ((byte >> 3) as usize % HEARD_LEN, 1 << (byte & 7));
        [bit(mixed >> 24), bit(mixed >> if matches!(mark, Mark::Solid) { 24 } else { 16 })]
    }

    /// Returns whether that changed the filter.
    pub fn insert(&mut self, id: u16, mark: Mark, period: u32) -> bool {
        let mut changed = false;
        for (at, bit) in Self::bits(id, mark, period) {
            if let Some(byte) = self.0.get_mut(at) {
                changed |= *byte & bit == 0;
                *byte |= bit;
            }
        }
        changed
    }

    pub fn contains(&self, id: u16, mark: Mark, period: u32) -> bool {
        let is_set = |&(at, bit): &(usize, u8)| self.0.get(at).is_some_and(|byte| byte & bit != 0);
        Self::bits(id, mark, period).iter().all(is_set)
    }
}

/// A decoded beacon, for tools that watch a network. A [`Node`](crate::Node) decodes its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Beacon {
    pub(crate) version: u8,
    pub(crate) role: Role,
    pub(crate) flags: u16,
    pub(crate) sender: u16,
    pub(crate) clock_ms: u64,
    /// Who carries the sender's traffic now. The sender's own id stands for nobody.
    pub(crate) parent: u16,
    /// Who the sender asks to carry it from this election on, likewise.
    pub(crate) claim: u16,
    pub(crate) cost: u32,
    pub(crate) hops: u8,
    pub(crate) heard: Heard,
    /// Counts the sender's beacons.
    pub(crate) sequence: u8,
    /// Who the sender asks to carry it without an election, or nobody.
    pub(crate) wish: u16,
    /// The newest time at a base that has come down the sender's way.
    pub(crate) heartbeat_ms: u64,
    /// Only those who hear a seeker or caller this well are of use to it.
    pub(crate) wanted_dbm: i8,
    /// What a standby's way to a base costs.
    pub(crate) offer: u16,
    /// What answers to the sender are to carry. It is drawn at each start, so that a node with
    /// another's id does not take that one's answers for its own.
    pub(crate) ticket: u16,
    /// The tickets of those whom the sender has just heard asking, or 0.
    pub(crate) answers: [u16; ANSWERS],
}

/// Past the end it gives zeros, but lengths are checked first.
struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn bytes<const LEN: usize>(&mut self) -> [u8; LEN] {
        let Some((bytes, rest)) = self.0.split_first_chunk() else { return [0; LEN] };
        self.0 = rest;
        *bytes
    }

    fn u8(&mut self) -> u8 {
        u8::from_le_bytes(self.bytes())
    }

    fn u16(&mut self) -> u16 {
        u16::from_le_bytes(self.bytes())
    }

    fn u48(&mut self) -> u64 {
        u64::from(u32::from_le_bytes(self.bytes())) | u64::from(self.u16()) << 32
    }
}

impl Beacon {
    /// Reads a frame of this or an earlier version and, given a key, checks its tag. It cannot panic.
    pub fn decode(frame: &[u8], key: Option<&BeaconKey>) -> Result<Self, DecodeError> {
        let body_len = match frame.first() {
            Some(1) => VERSION_1_BODY_LEN,
            Some(&WIRE_VERSION) | None => BODY_LEN,
            Some(&version) => return Err(DecodeError::Version(version)),
        };
        let (body, tag) = frame.split_at_checked(body_len).ok_or(DecodeError::Length)?;
        let authentic = match <[u8; TAG_LEN]>::try_from(tag) {
            Ok(tag) => key.is_some_and(|key| key.tag(body).ct_eq(&u64::from_le_bytes(tag)).into()),
            Err(_) if tag.is_empty() => key.is_none(),
            Err(_) => return Err(DecodeError::Length),
        };
        if !authentic {
            return Err(DecodeError::Unauthenticated);
        }
        let mut reader = Reader(body);
        let (version, low_flags, sender) = (reader.u8(), reader.u8(), reader.u16());
        // Version 1 ends after `heard`, and counts its beacons in the top bits of its flags.
        let mut beacon = Self {
            version,
            role: match low_flags & 3 {
                0 => Role::Base,
                1 => Role::Coupling,
                2 => Role::Responder,
                _ => return Err(DecodeError::Role),
            },
            flags: u16::from(low_flags & if version == 1 { 0x1c } else { 0xfc }),
            sender,
            clock_ms: reader.u48(),
            parent: reader.u16(),
            claim: reader.u16(),
            cost: u32::from_le_bytes(reader.bytes()),
            hops: reader.u8(),
            heard: Heard(reader.bytes()),
            sequence: reader.u8(),
            wish: reader.u16(),
            heartbeat_ms: u64::from(u32::from_le_bytes(reader.bytes())),
            wanted_dbm: reader.u8() as i8,
            offer: reader.u16(),
            ticket: reader.u16(),
            answers: [reader.u16(), reader.u16(), reader.u16(), reader.u16()],
        };
        beacon.flags |= u16::from(reader.u8()) << 8;
        beacon.heartbeat_ms = match beacon.heartbeat_ms {
            NO_HEARTBEAT => 0,
            age_ms => beacon.clock_ms.saturating_sub(age_ms),
        };
        Ok(beacon)
    }

    /// The sender's id.
    pub fn sender(&self) -> u16 {
        self.sender
    }

    /// What the sender is.
    pub fn role(&self) -> Role {
        self.role
    }

    /// The neighbour that the sender depends on, if any.
    pub fn parent(&self) -> Option<u16> {
        Some(self.parent).filter(|&parent| parent != self.sender)
    }

    /// Whether the sender is routing and has a way to a base.
    pub fn is_connected(&self) -> bool {
        self.has(flag::CONNECTED)
    }

    pub(crate) fn has(&self, flag: u16) -> bool {
        self.flags & flag != 0
    }

    pub(crate) fn encode(&self, key: Option<&BeaconKey>, frame: &mut [u8; MAX_FRAME_LEN]) -> usize {
        let [low_flags, high_flags] = (self.flags | self.role as u16).to_le_bytes();
        let [clock @ .., _, _] = self.clock_ms.to_le_bytes();
        let heartbeat_age_ms =
            self.clock_ms.saturating_sub(self.heartbeat_ms).min(NO_HEARTBEAT) as u32;
        let answers = self.answers.map(u16::to_le_bytes);
        let fields: [&[u8]; 16] = [
            &[WIRE_VERSION, low_flags],
            &self.sender.to_le_bytes(),
            &clock,
            &self.parent.to_le_bytes(),
            &self.claim.to_le_bytes(),
            &self.cost.to_le_bytes(),
            &[self.hops],
            &self.heard.0,
            &[self.sequence],
            &self.wish.to_le_bytes(),
            &heartbeat_age_ms.to_le_bytes(),
            &[self.wanted_dbm as u8],
            &self.offer.to_le_bytes(),
            &self.ticket.to_le_bytes(),
            answers.as_flattened(),
            &[high_flags],
        ];
        let (body, tag) = frame.split_at_mut(BODY_LEN);
        body.iter_mut().zip(fields.into_iter().flatten()).for_each(|(slot, &byte)| *slot = byte);
        let Some(key) = key else { return BODY_LEN };
        tag.iter_mut().zip(key.tag(body).to_le_bytes()).for_each(|(slot, byte)| *slot = byte);
        MAX_FRAME_LEN
    }
}
