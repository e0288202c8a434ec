//! A tag's side of a doctor's binding.

use rand_core::CryptoRng;

use super::access::{Order, Outcome, Receipt, SESSION_MARK, Task};
use super::chart::Chart;
use super::config::Config;
use super::error::DecodeError;
use super::finding::Author;
use super::form::{Fields, Form, Refusal};
use super::frame::Body;
use super::message::{Reply, Request};
use super::record::{Basis, Record};
use super::slot::{self, NAME, SIGNS};

#[derive(Debug)]
struct Binding {
    challenge: u64,
    session: u64,
    /// The last request carried out, and how it went if it was a write.
    seq: u32,
    saved: Result<Fields, Refusal>,
    /// What a doctor of version 1 was last shown.
    shown: Option<Basis>,
    expires_ms: u64,
}

/// Serves one doctor at a time: the latest to bind.
#[derive(Debug, Default)]
pub struct Desk {
    binding: Option<Binding>,
    /// The wire version and the message.
    pub reply: Option<(u8, Body)>,
    pub was_bound: bool,
    pub was_written: bool,
    /// Whether the name came from a record made from nothing, so that another such may correct it.
    is_name_loose: bool,
}

impl Desk {
    pub fn expires_ms(&self) -> u64 {
        self.binding.as_ref().map_or(u64::MAX, |binding| binding.expires_ms)
    }

    pub fn expire(&mut self, now_ms: u64) {
        self.binding.take_if(|binding| now_ms >= binding.expires_ms);
    }

    /// The binding that a request belongs to, and whether the request is new. A repeat is answered
    /// again, but not carried out again.
    fn admit(
        &mut self,
        session: u64,
        seq: u32,
        expires_ms: u64,
    ) -> Result<(&mut Binding, bool), DecodeError> {
        let binding = self.binding.as_mut().filter(|b| b.session == session && seq >= b.seq);
        let binding = binding.ok_or(DecodeError::Stale)?;
        let is_new = seq > binding.seq;
        if is_new {
            (binding.seq, binding.expires_ms, binding.saved) = (seq, expires_ms, Ok(Fields(0)));
        }
        Ok((binding, is_new))
    }

    /// Takes a message of version 1.
    pub fn serve(
        &mut self,
        request: Request,
        chart: &mut Chart,
        (short_address, expires_ms): (u16, u64),
        config: &Config,
        rng: &mut impl CryptoRng,
    ) -> Result<(), DecodeError> {
        let reply = match request {
            Request::Lookup { challenge } => Reply::Found { challenge, short_address },
            Request::Bind { challenge } => {
                self.binding.take_if(|binding| binding.challenge != challenge);
                // A replayed bind gets a new session, in which no recorded write is valid.
                let binding = self.binding.get_or_insert_with(|| {
                    self.was_bound = true;
                    let random = rng.next_u64();
                    let session = if config.wire_version == 1 {
                        random
                    } else {
                        SESSION_MARK << 40 | random >> 24
                    };
                    Binding {
                        challenge,
                        session,
                        seq: 0,
                        saved: Ok(Fields(0)),
                        shown: None,
                        expires_ms,
                    }
                });
                Reply::Bound { challenge, session: binding.session }
            }
            Request::Access { session, seq, record } => {
                let (binding, is_new) = self.admit(session, seq, expires_ms)?;
                let record = record
                    .filter(|_| is_new)
                    .map(|record| Record { basis: binding.shown.clone(), ..record });
                if let Some(record) = &record {
                    binding.saved = save_whole(record, chart);
                }
                // Version 1 cannot say no. Silence makes its doctor read the tag again.
                if binding.saved != Ok(Fields(0)) {
                    return Err(DecodeError::Stale);
                }
                let held = chart.record();
                if record.is_none() || binding.shown.is_some() {
                    binding.shown.clone_from(&held.basis);
                }
                self.was_written |= record.is_some();
                Reply::Done { session, seq, record: held }
            }
        };
        self.reply = Some((1, reply.write()));
        Ok(())
    }

    /// Takes a message of version 2.
    pub fn obey(
        &mut self,
        order: Order,
        chart: &mut Chart,
        expires_ms: u64,
    ) -> Result<(), DecodeError> {
        let (Order { session, seq, task }, may_rename) = (order, self.is_name_loose);
        let (binding, is_new) = self.admit(session, seq.into(), expires_ms)?;
        let outcome = match task {
            Task::Read(from) => Outcome::page(chart, from),
            Task::Save(..) if !is_new => Outcome::Saved(binding.saved),
            Task::Save(form, author) => {
                let (revision, name) = (chart.revision, chart.stamp(NAME));
                let saved = form.merge(chart, author, may_rename);
                binding.saved = saved;
                self.was_written |= chart.revision != revision;
                if chart.stamp(NAME) != name {
                    self.is_name_loose = form.opened.is_none();
                }
                Outcome::Saved(saved)
            }
        };
        self.reply = Some((2, Receipt { session: session as u32, seq, outcome }.write()));
        Ok(())
    }
}

/// Saves all of a record of version 1, or none of it. Only a sensor's signs may stand against it:
/// a form is expected to be behind on those.
fn save_whole(record: &Record, chart: &mut Chart) -> Result<Fields, Refusal> {
    let (form, mut merged) = (Form::of(record)?, chart.clone());
    let mut clashes = form.merge(&mut merged, Author::Unknown, false)?;
    for slot in SIGNS..SIGNS + 4 {
        if form.opened.is_none()
            && chart.stamp(slot).is_some_and(|stamp| stamp.author == Author::Sensor)
        {
            clashes.0 &= !slot::bit(slot);
        }
    }
    if clashes.0 == 0 {
        *chart = merged;
    }
    Ok(clashes)
}
