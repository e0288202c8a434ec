//! Fixes that have left a tracker's queue and are not here, as after a backup was restored.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use super::alarm::{Alarm, Person, loss_id};
use crate::fix::SEQ_MODULUS;
use crate::hq::ledger::Gap;
use crate::hq::rescuer::Rescuer;
use crate::identity::NodeId;
use crate::time::UtcTime;

/// A lost [`Gap`], as the journal keeps it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Loss {
    /// Whose tracker.
    pub node: String,
    /// Their name.
    pub name: String,
    /// The sequence number of the first fix.
    pub first_seq: u32,
    /// How many.
    pub count: u32,
    /// When the fix before them was taken, if that is here.
    pub after: Option<UtcTime>,
    /// When the next one that is here was taken, if any is.
    pub before: Option<UtcTime>,
}

impl Loss {
    /// From someone's gap.
    pub fn new(node: NodeId, name: &str, gap: &Gap) -> Self {
        let Gap { first_seq, count, after, before, .. } = *gap;
        Self { node: node.to_string(), name: name.into(), first_seq, count, after, before }
    }

    /// A gap shrinks as its fixes come again.
    fn contains(&self, gap: &Gap) -> bool {
        let skipped = (gap.first_seq + SEQ_MODULUS - self.first_seq % SEQ_MODULUS) % SEQ_MODULUS;
        skipped.saturating_add(gap.count) <= self.count
            && self.before.is_none_or(|before| gap.after <= Some(before))
    }
}

/// One person's losses, oldest first.
#[derive(Clone, Default)]
struct Record {
    acknowledged: Vec<Loss>,
    /// Each with its number among everyone's, from 0.
    waiting: Vec<(usize, Loss)>,
}

impl Record {
    fn first_waiting(&self) -> Option<usize> {
        self.waiting.first().map(|&(number, _)| number)
    }
}

/// The losses in the journal.
#[derive(Clone, Default)]
pub(super) struct Losses {
    by_node: BTreeMap<String, Record>,
    total: usize,
}

impl Losses {
    pub fn add(&mut self, loss: Loss) {
        self.by_node.entry(loss.node.clone()).or_default().waiting.push((self.total, loss));
        self.total += 1;
    }

    /// The ID of one alarm for everybody's losses, as version 2 of the journal has it.
    pub fn joint_id(&self) -> Option<String> {
        let first = self.by_node.values().filter_map(Record::first_waiting).min()?;
        Some(format!("lost/{first}"))
    }

    /// Takes the acknowledgement of any alarm.
    pub fn acknowledge(&mut self, id: &str) {
        let is_for_all = self.joint_id().is_some_and(|joint| joint == id);
        for (node, record) in &mut self.by_node {
            if is_for_all || record.first_waiting().is_some_and(|first| loss_id(node, first) == id)
            {
                record.acknowledged.extend(record.waiting.drain(..).map(|(_, loss)| loss));
            }
        }
    }

    /// Those of a rescuer's that are not in the journal yet.
    pub fn news(&self, rescuer: &Rescuer, now: UtcTime) -> Vec<Loss> {
        let (ledger, member) = (rescuer.ledger(), &rescuer.member);
        let record = self.by_node.get(member.device.node.as_str());
        let mut news = Vec::new();
        for gap in ledger.requested().into_iter().chain(ledger.gaps(now)).filter(|gap| gap.lost) {
            let logged = record.into_iter().flat_map(|record| {
                record.acknowledged.iter().chain(record.waiting.iter().map(|(_, loss)| loss))
            });
            if !logged.chain(&news).any(|loss| loss.contains(&gap)) {
                news.push(Loss::new(member.device.node, &member.name, &gap));
            }
        }
        news
    }

    /// One for each person with a loss that nobody has acknowledged.
    pub fn alarms<'a>(
        &self,
        rescuer: impl Fn(NodeId) -> Option<&'a Rescuer>,
        now: UtcTime,
    ) -> impl Iterator<Item = Alarm> {
        self.by_node.values().filter_map(move |record| {
            let (first_loss, first) = record.waiting.first()?;
            let who = Person { node: first.node.parse().ok()?, name: first.name.clone() };
            let waiting = || record.waiting.iter().map(|(_, loss)| loss);
            let fixes = waiting().map(|loss| u64::from(loss.count)).sum();
            let missing = rescuer(who.node).map_or(fixes, |rescuer| {
                let mut gaps = rescuer.ledger().gaps(now);
                gaps.retain(|gap| gap.lost && waiting().any(|loss| loss.contains(gap)));
                gaps.iter().map(|gap| u64::from(gap.count)).sum()
            });
            Some(Alarm::FixesLost {
                who,
                first_loss: *first_loss,
                losses: record.waiting.len(),
                fixes,
                missing,
                after: waiting().map(|loss| loss.after).min()?,
            })
        })
    }
}
