//! Messages that speak of other messages.
//!
//! They are ordinary signed messages, so every release carries them. What marks them is a name
//! with slashes in it, which no file has.

use super::header::MessageId;
use super::metadata::Metadata;

/// What a message is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Purpose {
    /// It stands by itself: a report, or a tile of the base map.
    Report,
    /// It amends, resolves, reopens or retracts a report.
    Update,
    /// It is a report's photo.
    Attachment,
    /// It says which types are urgent in the incident.
    UrgentTypes,
}

/// What a message does to the report that it names. At the same serial number the later one wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verb {
    Attach,
    Amend,
    Resolve,
    Reopen,
    Retract,
}

impl Verb {
    const ALL: [Self; 5] = [Self::Attach, Self::Amend, Self::Resolve, Self::Reopen, Self::Retract];

    pub fn word(self) -> &'static str {
        match self {
            Self::Attach => "attach",
            Self::Amend => "amend",
            Self::Resolve => "resolve",
            Self::Reopen => "reopen",
            Self::Retract => "retract",
        }
    }
}

/// The name `VERB/REPORT/SERIAL`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reference {
    pub verb: Verb,
    pub report: MessageId,
    pub serial: u32,
}

/// Starts the name of a list of urgent types, and is followed by its serial number.
pub(crate) const URGENT_TYPES: &str = "urgent/";

impl Metadata {
    pub(crate) fn reference(&self) -> Option<Reference> {
        let named = |verb: Verb| Some((verb, self.name().strip_prefix(verb.word())?));
        let (verb, rest) = Verb::ALL.into_iter().find_map(named)?;
        let (report, serial) = rest.strip_prefix('/')?.split_at_checked(32)?;
        let serial = serial.strip_prefix('/')?.parse().ok()?;
        Some(Reference { verb, report: report.parse().ok()?, serial })
    }

    pub(crate) fn urgent_types_serial(&self) -> Option<u32> {
        self.name().strip_prefix(URGENT_TYPES)?.parse().ok()
    }

    pub(super) fn purpose(&self) -> Purpose {
        match self.reference() {
            Some(Reference { verb: Verb::Attach, .. }) => Purpose::Attachment,
            Some(_) => Purpose::Update,
            None if self.urgent_types_serial().is_some() => Purpose::UrgentTypes,
            None => Purpose::Report,
        }
    }
}
