//! From a received frame to what the role must act on.

use linkest::Dbm;

use super::{Control, Stack};
use crate::deadline::after;
use crate::node::count;
use crate::security::Freshness;
use crate::wire::frame::Header;
use crate::wire::packet::{self, Advert, Body, Role};
use crate::wire::record::Records;
use crate::wire::{BROADCAST, DecodeError, MAX_FRAME_LEN, Reader};

/// Below this, an answer is sent three times: it is short, and losing it costs a whole retry.
const WEAK_DBM: i8 = -88;
/// A stranger weaker than this is challenged only if it offers a route or has something for us.
const WORTH_MEETING_DBM: i8 = -90;
const LONGEST_ANSWER_LEN: usize = 39;
const ANSWER_MS: u8 = 3;
const CHALLENGE_INTERVAL_MS: u8 = 15;

/// A packet that is authentic, new and meant for us.
pub(crate) struct Heard<'a> {
    pub from: u16,
    pub is_broadcast: bool,
    pub advert: Advert,
    pub body: Body,
    pub records: Records<'a>,
    pub rssi_dbm: i8,
    /// Whether it brought newer word from a base station.
    pub is_news: bool,
    counter: Option<u32>,
    echo: Option<u32>,
}

impl<const N: usize, const Q: usize, const H: usize> Stack<N, Q, H> {
    /// `None` for a frame that is for somebody else, or whose sender has yet to prove itself.
    pub fn handle_frame<'a>(
        &mut self,
        now_ms: u64,
        frame: &'a mut [u8],
        rssi_dbm: i8,
    ) -> Result<Option<Heard<'a>>, DecodeError> {
        let mut heard = self.open(now_ms, frame, rssi_dbm);
        match &mut heard {
            Ok(Some(heard)) => self.learn(now_ms, heard),
            Ok(None) => {}
            Err(_) => count(&mut self.stats.frames_rejected),
        }
        heard
    }

    fn open<'a>(
        &mut self,
        now_ms: u64,
        frame: &'a mut [u8],
        rssi_dbm: i8,
    ) -> Result<Option<Heard<'a>>, DecodeError> {
        let mut input = Reader(frame);
        let header = Header::decode(&mut input)?;
        if frame.len() > MAX_FRAME_LEN || header.source >= 0xfffe {
            return Err(DecodeError::Malformed);
        } else if header.pan_id != self.pan_id {
            return Err(DecodeError::Foreign);
        } else if header.destination != self.id && header.destination != BROADCAST {
            // We may not hear the answer to it, but we could drown it.
            if frame.len() > LONGEST_ANSWER_LEN {
                self.hold_until_ms =
                    self.hold_until_ms.max(self.jittered(after(now_ms, ANSWER_MS), 3));
            }
            return Ok(None);
        } else if header.source == self.id {
            return Err(DecodeError::Replayed);
        }
        let header_len = frame.len() - input.0.len();
        let (clear, payload) =
            frame.split_at_mut_checked(header_len).ok_or(DecodeError::Malformed)?;
        let (payload, freshness) = match (&mut self.security, header.counter) {
            (None, None) => (payload, Freshness::New),
            (Some(security), Some(_)) => {
                let (payload, tag) =
                    payload.split_last_chunk_mut().ok_or(DecodeError::Malformed)?;
                let freshness =
                    security.open(now_ms, &mut self.peers, &header, clear, payload, tag)?;
                (payload, freshness)
            }
            _ => return Err(DecodeError::Unauthenticated),
        };
        self.read(now_ms, &header, payload, rssi_dbm, freshness)
    }

    // Out of line, like the roles' own work, so that its stack is not added to the cipher's.
    #[inline(never)]
    fn read<'a>(
        &mut self,
        now_ms: u64,
        header: &Header,
        payload: &'a [u8],
        rssi_dbm: i8,
        freshness: Freshness,
    ) -> Result<Option<Heard<'a>>, DecodeError> {
        let mut input = Reader(payload);
        let (advert, echo, body) = packet::decode(&mut input)?;
        let is_broadcast = header.destination == BROADCAST;
        // Later releases may add fields to the end of a packet that carries no records.
        let records = match body {
            Body::Data { .. } | Body::Ack { .. } | Body::Handshake { .. } if is_broadcast => {
                Err(DecodeError::Malformed)
            }
            Body::Data { .. } => Records::checked(input),
            _ => Records::checked(Reader(&[])),
        }?;
        let heard = Heard {
            from: header.source,
            is_broadcast,
            advert,
            body,
            records,
            rssi_dbm,
            is_news: false,
            counter: header.counter,
            echo: echo.filter(|_| !is_broadcast),
        };
        Ok(self.vet(now_ms, header, &heard, freshness).then_some(heard))
    }

    /// Runs the handshake, and says whether the frame is known to be no recording.
    fn vet(
        &mut self,
        now_ms: u64,
        header: &Header,
        heard: &Heard,
        mut freshness: Freshness,
    ) -> bool {
        let Some(security) = &mut self.security else { return true };

        if let (Freshness::Unproven, Some(echo)) = (freshness, heard.echo) {
            freshness = security.admit(now_ms, &mut self.peers, header, echo);
        }
        let is_proven = freshness == Freshness::New;
        let body = Body::Handshake { wants_answer: !is_proven };
        let answer_wanted = heard.body == Body::Handshake { wants_answer: true };
        let is_spare_route = self.role != Role::Wearer && heard.advert.cost < self.routes.cost();
        let worth_meeting =
            heard.rssi_dbm >= WORTH_MEETING_DBM || is_spare_route || !self.is_connected(now_ms);
        if answer_wanted || (!is_proven && !heard.is_broadcast) {
            self.answer(now_ms, heard, body);
        } else if !is_proven && worth_meeting && now_ms >= self.next_challenge_ms {
            self.next_challenge_ms = after(now_ms, CHALLENGE_INTERVAL_MS);
            // The strongest go first: the wearer who dropped a crumb must be the first to hear it.
            let due_ms = self
                .jittered(now_ms, 2 * u16::from(heard.rssi_dbm.saturating_add(40).unsigned_abs()));
            self.push_control(Control {
                due_ms,
                to: heard.from,
                body,
                echo: heard.counter,
                repeats: 0,
            });
        }
        // Unproven, a beacon can only suggest a neighbour to try; acknowledgements decide the rest.
        if !is_proven && heard.advert.role != Role::Wearer && !self.routes.knows(heard.from) {
            self.routes.hear(
                now_ms,
                self.id,
                heard.from,
                &heard.advert,
                heard.rssi_dbm.into(),
                true,
            );
        }
        self.routes.note_counter(heard.from, heard.counter);
        is_proven
    }

    #[inline(never)]
    fn learn(&mut self, now_ms: u64, heard: &mut Heard) {
        let Heard { from, advert, body, rssi_dbm, .. } = *heard;
        if advert.role != Role::Wearer {
            let at_full_power = !matches!(body, Body::Data { .. });
            if !self.routes.hear(now_ms, self.id, from, &advert, rssi_dbm.into(), at_full_power) {
                count(&mut self.stats.overflows);
            }
            heard.is_news = self.role != Role::Base && self.routes.take_news(now_ms, &advert);
        }
        match body {
            Body::Beacon { sequence, .. } => {
                self.routes.rate_beacon(from, heard.is_broadcast.then_some(sequence));
            }
            Body::Ack { token, heard_dbm }
                if (from, token) == (self.flight.to, self.flight.token) =>
            {
                self.handle_ack(now_ms, Dbm::whole(heard_dbm));
            }
            _ => {}
        }
        if advert.role != Role::Wearer && self.role != Role::Base {
            self.routes.choose_parent(now_ms);
        }
    }

    /// Tells the sender of a data packet that its records are now ours to deliver.
    pub fn acknowledge(&mut self, now_ms: u64, heard: &Heard) {
        if let Body::Data { token } = heard.body {
            self.answer(now_ms, heard, Body::Ack { token, heard_dbm: heard.rssi_dbm });
        }
    }

    fn answer(&mut self, now_ms: u64, heard: &Heard, body: Body) {
        let repeats = if heard.rssi_dbm < WEAK_DBM { 2 } else { 0 };
        let echo = heard
            .counter
            .filter(|_| heard.echo.is_some() || matches!(body, Body::Handshake { .. }));
        self.push_control(Control { due_ms: 0, to: heard.from, body, echo, repeats });
        // Our radio just received a whole frame, so any reason to hold back is gone.
        self.hold_until_ms = self.hold_until_ms.min(now_ms);
    }
}
