//! The steps of a report's life as messages. Their content is text that any release can show.

use alloc::format;
use alloc::string::String;

use super::{Lives, Status};
use crate::geo::Location;
use crate::identity::NodeId;
use crate::importance::Policy;
use crate::message::{Entry, Header, Label, MessageId, Metadata, Purpose, Verb};

const MAX_NAME_LEN: usize = 128;
const MAX_TEXT_LEN: usize = 4096;
pub(super) const MAX_CONTENT_LEN: usize = MAX_TEXT_LEN + 512;

/// What an author now says of a report. A field that is `None` stays as it was.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Amendment {
    /// Its type.
    pub kind: Option<Label>,
    /// Its place.
    pub location: Option<Location>,
    /// Its text, of up to 4096 bytes.
    pub text: Option<String>,
}

/// A step in a report's life.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// The author corrects it.
    Amend(Amendment),
    /// Anyone says that it is dealt with, under this name.
    Resolve(Option<String>),
    /// Anyone undoes a resolution, under this name.
    Reopen(Option<String>),
    /// The author takes it back, for good.
    Retract,
}

/// Why a step cannot be taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ChangeError {
    /// The message is not held, or is not a report.
    #[error("there is no such report in this store")]
    NoReport,
    /// Another node wrote the report.
    #[error("only its author, {0}, can amend or retract this report; anyone can resolve it")]
    NotAuthor(NodeId),
    /// The report has been retracted.
    #[error("the report has been retracted")]
    Retracted,
    /// A name or type is too long, or has a line break.
    #[error("a name or type must be one line of at most {MAX_NAME_LEN} bytes")]
    Name,
    /// The text is too long.
    #[error("an amendment's text can be at most {MAX_TEXT_LEN} bytes long")]
    Text,
    /// Too many types are to be urgent.
    #[error("the urgent types can be at most 32, and 1000 bytes in all")]
    TooManyTypes,
}

/// A message to sign and store.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Draft {
    /// Its metadata.
    pub metadata: Metadata,
    /// Its content.
    pub content: String,
}

impl Change {
    fn verb(&self) -> Verb {
        match self {
            Self::Amend(_) => Verb::Amend,
            Self::Resolve(_) => Verb::Resolve,
            Self::Reopen(_) => Verb::Reopen,
            Self::Retract => Verb::Retract,
        }
    }
}

pub(super) fn one_line(text: &str) -> Result<&str, ChangeError> {
    let fits = text.len() <= MAX_NAME_LEN && !text.contains(char::is_control);
    fits.then_some(text).ok_or(ChangeError::Name)
}

impl Metadata {
    /// Makes this the metadata of a report's photo, numbered from 0. Its author must sign it.
    pub fn attach_to(&mut self, report: MessageId, number: u32) {
        self.set_name(&format!("{}/{report}/{number}", Verb::Attach.word()));
    }
}

impl Lives {
    /// The message with which `signer` takes a step at `unix_ms`.
    pub fn draft(
        &self,
        report: &Header,
        change: &Change,
        signer: NodeId,
        policy: &Policy,
        unix_ms: u64,
    ) -> Result<Draft, ChangeError> {
        let (id, about, entry) = (report.id(), report.metadata(), Entry::new(report, None));
        let life = self.of(id).cloned().unwrap_or_default();
        if entry.purpose != Purpose::Report || entry.is_base_tile {
            return Err(ChangeError::NoReport);
        } else if life.status == Status::Retracted {
            return Err(ChangeError::Retracted);
        } else if matches!(change, Change::Amend(_) | Change::Retract) && signer != entry.author {
            return Err(ChangeError::NotAuthor(entry.author));
        }
        let before = life.amendment.unwrap_or_default();
        let new = if let Change::Amend(new) = change { new.clone() } else { Amendment::default() };
        let kinds = [Some(&about.kind), before.kind.as_ref(), new.kind.as_ref()];
        let weight = |kind: &&Label| policy.config().weights.get(kind.code());
        let heaviest = kinds.into_iter().flatten().max_by(|a, b| weight(a).total_cmp(&weight(b)));
        let location = new.location.or(before.location).unwrap_or(about.location);
        let mut metadata =
            Metadata::new(heaviest.unwrap_or(&about.kind).clone(), location, Some(unix_ms));
        // Counted from now, so it outlives the report.
        metadata.ttl_s = about.ttl_s;
        let verb = change.verb().word();
        metadata.set_name(&format!("{verb}/{id}/{}", life.serial.saturating_add(1)));
        let mut content = format!("Update: {verb} report {id}\n");
        match change {
            Change::Resolve(Some(name)) | Change::Reopen(Some(name)) => {
                content += &format!("by: {}\n", one_line(name)?);
            }
            // Each amendment is whole, so the latest is all that a node needs.
            Change::Amend(_) => {
                if let Some(kind) = new.kind.or(before.kind) {
                    content += &format!("type: {}\n", one_line(kind.as_str())?);
                }
                match new.text.or(before.text) {
                    Some(text) if text.len() > MAX_TEXT_LEN => return Err(ChangeError::Text),
                    Some(text) => content += &format!("\n{text}"),
                    None => {}
                }
            }
            _ => {}
        }
        Ok(Draft { metadata, content })
    }
}

/// Lines of `name: value`, and perhaps an empty line and a text.
#[derive(Default)]
pub(super) struct Fields<'a> {
    whole: bool,
    pub by: Option<&'a str>,
    kind: Option<&'a str>,
    text: Option<&'a str>,
}

impl<'a> Fields<'a> {
    pub fn read(content: &'a [u8], entry: &Entry) -> Self {
        let whole = content.len() == entry.size_bytes as usize;
        let Some(content) = str::from_utf8(content).ok().filter(|_| whole) else {
            return Self::default();
        };
        let (head, text) = content.split_once("\n\n").unzip();
        let field = |name| head.unwrap_or(content).lines().find_map(|line| line.strip_prefix(name));
        Self { whole, by: field("by: "), kind: field("type: "), text }
    }

    pub fn amendment(&self, header: &Header) -> Option<Amendment> {
        self.whole.then(|| Amendment {
            kind: self.kind.and_then(|kind| Label::new(kind).ok()),
            location: Some(header.metadata().location),
            text: self.text.map(String::from),
        })
    }
}
