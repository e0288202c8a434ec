//! A report's life: amended or retracted by its author, and resolved or reopened by anyone.
//!
//! Each step is a signed message of the report's own type, so it travels as urgently as the report.
//! It has a serial number one above all that its writer had seen, and [`Lives`] takes the highest.
//! So nodes that hold the same messages agree, in whatever order they came and whatever their
//! clocks say. Of a resolution and a reopening that did not see each other, the reopening wins.

mod change;
mod urgent;

use alloc::string::String;
use alloc::vec::Vec;

pub use change::{Amendment, Change, ChangeError, Draft};
use hashbrown::HashMap;
pub use urgent::UrgentTypes;

use crate::identity::NodeId;
use crate::message::{Entry, Header, MessageId, Purpose, Reference, Verb};
use crate::storage::Storage;
use crate::transfer::read_content;

/// Whether a report still stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It does.
    #[default]
    Open,
    /// Somebody has dealt with it.
    Resolved,
    /// Its author has taken it back, for good.
    Retracted,
}

impl core::fmt::Display for Status {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.pad(match self {
            Self::Open => "open",
            Self::Resolved => "resolved",
            Self::Retracted => "retracted",
        })
    }
}

/// Who gave a report its present status.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decision {
    /// The node that signed.
    pub node: NodeId,
    /// The name that the person gave, if any.
    pub by: Option<String>,
    /// When, by that node's clock.
    pub created_ms: Option<u64>,
}

/// What has become of one report.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Life {
    /// Whether it still stands.
    pub status: Status,
    /// Who resolved, reopened or retracted it.
    pub decision: Option<Decision>,
    /// What its author now says.
    pub amendment: Option<Amendment>,
    /// The photos that its author attached.
    pub attachments: Vec<MessageId>,
    serial: u32,
}

/// The lives of a store's reports.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lives {
    reports: HashMap<MessageId, Life>,
    /// The report of each attachment.
    owners: HashMap<MessageId, MessageId>,
}

impl Lives {
    /// Reads a store. A step whose report is not held, or that its signer may not take, is ignored.
    pub fn read<S: Storage>(storage: &mut S) -> Result<Self, S::Error> {
        let (mut entries, mut steps) = (Vec::new(), Vec::new());
        storage.scan(0, &mut |entry| {
            entries.extend((entry.purpose != Purpose::Report).then_some(*entry));
        })?;
        for entry in entries {
            let Some(header) = storage.header(entry.id)? else { continue };
            steps.extend(header.metadata().reference().map(|step| (step, header, entry)));
        }
        steps.sort_unstable_by_key(|(step, _, entry)| (step.serial, step.verb, entry.id));
        let mut lives = Self::default();
        for (step, header, entry) in &steps {
            lives.take(storage, *step, header, entry)?;
        }
        Ok(lives)
    }

    fn take<S: Storage>(
        &mut self,
        storage: &mut S,
        Reference { verb, report, serial }: Reference,
        header: &Header,
        entry: &Entry,
    ) -> Result<(), S::Error> {
        let open_to_all = matches!(verb, Verb::Resolve | Verb::Reopen);
        let allowed = |held: Entry| {
            held.purpose == Purpose::Report && (open_to_all || held.author == entry.author)
        };
        if !storage.entry(report)?.is_some_and(allowed) {
            return Ok(());
        }
        let life = self.reports.entry(report).or_default();
        if verb == Verb::Attach {
            life.attachments.push(entry.id);
            self.owners.insert(entry.id, report);
            return Ok(());
        }
        let content = read_content(storage, header, entry, change::MAX_CONTENT_LEN)?;
        let fields = change::Fields::read(&content, entry);
        life.serial = serial;
        // The header alone decides the status, so that content lost on the way cannot.
        life.status = match verb {
            _ if life.status == Status::Retracted => return Ok(()),
            Verb::Resolve => Status::Resolved,
            Verb::Reopen => Status::Open,
            Verb::Retract => Status::Retracted,
            Verb::Amend | Verb::Attach => {
                life.amendment = fields.amendment(header).or(life.amendment.take());
                return Ok(());
            }
        };
        let by = fields.by.map(String::from);
        life.decision = Some(Decision { node: entry.author, by, created_ms: entry.created_ms });
        Ok(())
    }

    /// The life of a report that anything has happened to.
    pub fn of(&self, report: MessageId) -> Option<&Life> {
        self.reports.get(&report)
    }

    /// The status of a report, or of the report that an attachment belongs to.
    pub fn status(&self, id: MessageId) -> Status {
        self.of(self.owner(id).unwrap_or(id)).map_or(Status::Open, |life| life.status)
    }

    /// The report that an attachment belongs to, if that is held.
    pub fn owner(&self, attachment: MessageId) -> Option<MessageId> {
        self.owners.get(&attachment).copied()
    }
}
