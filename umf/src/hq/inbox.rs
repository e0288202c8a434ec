//! Texts from a modem. Each is stored whole before it is read, so that none is lost.

use std::string::String;
use std::vec::Vec;

use super::receiver::{Outcome, Receiver, Rejection};
use super::sqlite::notes::time;
use super::sqlite::{Database, DatabaseError, failed};
use crate::gsm::pdu::{PhoneNumber, Sms};
use crate::time::UtcTime;

/// Senders reuse a reference after 256 long texts, so parts further apart than this are strangers.
const PARTS_WITHIN_MS: u64 = 86_400_000;

/// A text, joined from its parts, that has given no report yet.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Text {
    /// Who sent it, if that is a number.
    pub sender: Option<PhoneNumber>,
    /// When its first part came.
    pub received: UtcTime,
    /// As much as has come, in ASCII. It is empty if the PDU is no readable text.
    pub content: String,
    /// How many of its parts have yet to come.
    pub parts_missing: u8,
    pieces: Vec<Piece>,
}

#[derive(Clone, Debug)]
struct Piece {
    pdu: String,
    sms: Option<Sms>,
}

impl Piece {
    /// The reference, the number of parts and this one's place.
    fn part(&self) -> Option<(u16, u8, u8)> {
        self.sms.as_ref()?.part
    }
}

impl Text {
    fn is_continued_by(&self, piece: &Piece, received: UtcTime) -> bool {
        let Some((reference, count, place)) = piece.part() else { return false };
        let is_sibling = |(r, c, p)| (r, c) == (reference, count) && p != place;
        self.sender.as_ref() == piece.sms.as_ref().and_then(Sms::sender)
            && self.received.unix_ms().abs_diff(received.unix_ms()) < PARTS_WITHIN_MS
            && self.pieces.iter().all(|piece| piece.part().is_some_and(is_sibling))
    }

    fn add(&mut self, piece: Piece) {
        let count = piece.part().map_or(1, |(_, count, _)| count);
        self.pieces.push(piece);
        self.pieces.sort_by_key(Piece::part);
        self.parts_missing = count.saturating_sub(self.pieces.len() as u8);
        let texts = self.pieces.iter().filter_map(|piece| piece.sms.as_ref()).flat_map(Sms::text);
        self.content = texts.map(|&byte| char::from(byte)).collect();
    }
}

impl Receiver<Database> {
    /// Stores a PDU, in hexadecimal as a modem lists it, and reads the text if that completes one.
    /// Once this has returned `Ok`, the modem may delete it.
    pub fn handle_pdu(
        &mut self,
        now: UtcTime,
        pdu: &[u8],
    ) -> Result<Option<(Text, Outcome)>, DatabaseError> {
        let pdu = String::from_utf8_lossy(pdu);
        let insert = "INSERT INTO texts VALUES (?, ?, 0) ON CONFLICT DO NOTHING";
        self.archive().0.execute(insert, (&pdu, now.unix_ms())).map_err(failed)?;
        let completed =
            |text: &Text| text.parts_missing == 0 && text.pieces.iter().any(|p| p.pdu == pdu);
        let text = self.kept_texts()?.into_iter().find(completed);
        text.map(|text| self.read_text(text, now)).transpose()
    }

    /// Reads the kept texts again, as is worth doing when the roster has changed.
    pub fn retry_texts(&mut self) -> Result<Vec<(Text, Outcome)>, DatabaseError> {
        let mut texts = self.kept_texts()?;
        texts.retain(|text| {
            text.parts_missing == 0 && self.check(text.content.trim().as_bytes()).is_ok()
        });
        texts
            .into_iter()
            .map(|text| (text.received, text))
            .map(|(at, text)| self.read_text(text, at))
            .collect()
    }

    /// The texts that have given no report, oldest first.
    pub fn kept_texts(&self) -> Result<Vec<Text>, DatabaseError> {
        let mut texts = Vec::<Text>::new();
        let query = "SELECT pdu, received_ms FROM texts WHERE NOT delivered ORDER BY rowid";
        self.archive().each_row(query, &mut |row| {
            let (pdu, received): (String, _) = (row.get(0).ok()?, time(row, 1)?);
            let piece = Piece { sms: Sms::decode_hex(pdu.as_bytes()), pdu };
            let known = texts.iter().rposition(|text| text.is_continued_by(&piece, received));
            if known.is_none() {
                let sender = piece.sms.as_ref().and_then(Sms::sender).cloned();
                let (content, parts_missing, pieces) = Default::default();
                texts.push(Text { sender, received, content, parts_missing, pieces });
            }
            let place = known.unwrap_or(texts.len() - 1);
            texts.get_mut(place).map(|text| text.add(piece))
        })?;
        Ok(texts)
    }

    fn read_text(&mut self, text: Text, now: UtcTime) -> Result<(Text, Outcome), DatabaseError> {
        let outcome = self.handle_frames(now, [text.content.trim().as_bytes()]).pop();
        let outcome = outcome.filter(|outcome| outcome.result != Err(Rejection::Storage));
        let outcome =
            outcome.ok_or(DatabaseError::Sqlite("its reports cannot be stored".into()))?;
        for piece in text.pieces.iter().filter(|_| outcome.result.is_ok()) {
            let update = "UPDATE texts SET delivered = 1 WHERE pdu = ?";
            self.archive().0.execute(update, [&piece.pdu]).map_err(failed)?;
        }
        Ok((text, outcome))
    }
}
