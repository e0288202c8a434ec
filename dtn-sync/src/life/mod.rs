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
    /// Whether it is resolved, but has an amendment that its resolver had not seen. A person
    /// should look at that: it may tell of more people in need.
    pub is_amended_unseen: bool,
    serial: u32,
    /// The serial number of the last amendment, and the time of the one that stands.
    amended: Option<(u32, Option<u64>)>,
    /// Whether two amendments share a serial number, as those of a store and its backup do.
    is_forked: bool,
    /// Rises with each amendment whose content has come. Where a serial number shows that earlier
    /// ones are still on their way, it counts those too, so that they are no news when they come.
    amendments: u32,
    reopenings: u32,
}

impl Life {
    /// Zero at first, and higher after each amendment or reopening: whoever has seen the report at
    /// a lower revision should look again.
    pub fn revision(&self) -> u32 {
        self.amendments.saturating_add(self.reopenings)
    }

    /// Steps must come in order of serial number.
    fn take(&mut self, step: Reference, header: &Header, entry: &Entry, content: &[u8]) {
        let fields = change::Fields::read(content, entry);
        let ties_with_amendment = self.amended.is_some_and(|(serial, _)| serial == step.serial);
        self.serial = step.serial;
        // The header alone decides the status, so that content lost on the way cannot.
        self.status = match step.verb {
            _ if self.status == Status::Retracted => return,
            Verb::Resolve => Status::Resolved,
            Verb::Reopen => {
                self.reopenings = self.reopenings.saturating_add(1);
                Status::Open
            }
            Verb::Retract => Status::Retracted,
            Verb::Amend | Verb::Attach => {
                self.is_forked |= ties_with_amendment;
                let mut created_ms = self.amended.and_then(|(_, created_ms)| created_ms);
                let amendment = fields.amendment(header);
                if amendment.is_some() {
                    self.amendments = self.amendments.saturating_add(1).max(step.serial);
                }
                // After a fork the longer chain need not be the later one.
                if !self.is_forked || entry.created_ms >= created_ms {
                    self.amendment = amendment.or(self.amendment.take());
                    created_ms = entry.created_ms;
                }
                self.amended = Some((step.serial, created_ms));
                self.is_amended_unseen = self.status == Status::Resolved;
                return;
            }
        };
        self.is_amended_unseen = self.status == Status::Resolved && ties_with_amendment;
        let by = fields.by.map(String::from);
        self.decision = Some(Decision { node: entry.author, by, created_ms: entry.created_ms });
    }
}

/// The lives of a store's reports.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lives {
    reports: HashMap<MessageId, Life>,
    /// The report of each attachment.
    owners: HashMap<MessageId, MessageId>,
    /// The type as which each report's last amendment travels, whether or not the report is held.
    amendment_kinds: HashMap<(MessageId, NodeId), u32>,
}

impl Lives {
    /// Reads a store. A step that its signer may not take is ignored. A photo whose report is not
    /// held stands for it, and has its status.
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
        let (mut lives, mut stand_ins) = (Self::default(), HashMap::<_, Vec<Entry>>::new());
        for (step, _, photo) in steps.iter().filter(|(step, ..)| step.verb == Verb::Attach) {
            match storage.entry(step.report)? {
                None => stand_ins.entry(step.report).or_default().push(*photo),
                Some(held) if held.purpose == Purpose::Report && held.author == photo.author => {
                    lives.reports.entry(held.id).or_default().attachments.push(photo.id);
                    lives.owners.insert(photo.id, held.id);
                }
                Some(_) => {}
            }
        }
        for (step, header, entry) in steps.iter().filter(|(step, ..)| step.verb != Verb::Attach) {
            if step.verb == Verb::Amend {
                lives.amendment_kinds.insert((step.report, entry.author), entry.kind);
            }
            let report = storage.entry(step.report)?.filter(|held| held.purpose == Purpose::Report);
            let open_to_all = matches!(step.verb, Verb::Resolve | Verb::Reopen);
            let subjects = report.iter().chain(stand_ins.get(&step.report).into_iter().flatten());
            for subject in subjects.filter(|held| open_to_all || held.author == entry.author) {
                let content = read_content(storage, header, entry, change::MAX_CONTENT_LEN)?;
                lives.reports.entry(subject.id).or_default().take(*step, header, entry, &content);
            }
        }
        Ok(lives)
    }

    /// A report with the type as which its last amendment travels.
    #[cfg(feature = "sqlite")]
    pub(crate) fn as_amended(&self, entry: &Entry) -> Entry {
        let kind = self.amendment_kinds.get(&(entry.id, entry.author));
        Entry { kind: kind.copied().unwrap_or(entry.kind), ..*entry }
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
