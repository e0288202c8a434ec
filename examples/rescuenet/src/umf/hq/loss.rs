//! Fixes that have left a tracker's queue and are not here, as after a backup was restored.
//!
//! Each loss is logged when it is found. Its alarm lasts until it is acknowledged, even if the
//! fixes have come again, because whatever else was lost with them will not.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use umf::hq::{Gap, Rescuer};
use umf::{SEQ_MODULUS, UtcTime};

use super::alarm::Fault;

/// How the ID of the alarm starts.
pub const ALARM: &str = "lost/";
const MAX_NAMED: usize = 5;

#[derive(Clone, Serialize, Deserialize)]
pub struct Loss {
    pub node: String,
    name: String,
    first_seq: u32,
    count: u32,
    after: Option<UtcTime>,
    before: Option<UtcTime>,
}

impl Loss {
    pub fn new(node: &str, name: &str, gap: &Gap) -> Self {
        let Gap { first_seq, count, after, before, .. } = *gap;
        Self { node: node.to_owned(), name: name.to_owned(), first_seq, count, after, before }
    }

    /// A gap shrinks as its fixes come again.
    fn contains(&self, gap: &Gap) -> bool {
        let skipped = (gap.first_seq + SEQ_MODULUS - self.first_seq % SEQ_MODULUS) % SEQ_MODULUS;
        skipped.saturating_add(gap.count) <= self.count
            && self.before.is_none_or(|before| gap.after <= Some(before))
    }

    pub fn describe(&self) -> String {
        let last_seq = self.first_seq.saturating_add(self.count.saturating_sub(1)) % SEQ_MODULUS;
        let bound = |word, time: Option<UtcTime>| time.map(|time| format!(", {word} {time}"));
        let mut text = format!(
            "{}: {}, no. {} to {last_seq}",
            self.name,
            fixes(self.count.into()),
            self.first_seq
        );
        text.extend(
            [bound("after", self.after), bound("before", self.before)].into_iter().flatten(),
        );
        text
    }
}

pub fn fixes(count: u64) -> String {
    if count == 1 { "1 fix".to_owned() } else { format!("{count} fixes") }
}

pub fn count<'a>(gaps: impl IntoIterator<Item = &'a Gap>, lost: bool) -> u64 {
    gaps.into_iter().filter(|gap| gap.lost == lost).map(|gap| u64::from(gap.count)).sum()
}

/// The losses in the log.
#[derive(Default)]
pub struct Losses {
    /// By node, each with its number from 0.
    logged: BTreeMap<String, Vec<(usize, Loss)>>,
    total: usize,
    /// How many of them have been acknowledged.
    seen: usize,
}

impl Losses {
    pub fn add(&mut self, loss: Loss) {
        self.logged.entry(loss.node.clone()).or_default().push((self.total, loss));
        self.total += 1;
    }

    pub fn acknowledge(&mut self) {
        self.seen = self.total;
    }

    /// Those of a rescuer's that are not logged yet.
    pub fn news(&self, rescuer: &Rescuer, now: UtcTime) -> Vec<Loss> {
        let (ledger, member, mut news) = (rescuer.ledger(), &rescuer.member, Vec::new());
        let node = member.device.node.as_str();
        for gap in ledger.requested().into_iter().chain(ledger.gaps(now)).filter(|gap| gap.lost) {
            let logged = self.logged.get(node).into_iter().flatten().map(|(_, loss)| loss);
            if !logged.chain(&news).any(|loss| loss.contains(&gap)) {
                news.push(Loss::new(node, &member.name, &gap));
            }
        }
        news
    }

    /// One alarm for all that nobody has acknowledged.
    pub fn fault(&self, rescuers: &[Rescuer], now: UtcTime) -> Option<Fault> {
        let (mut people, mut starts) = (Vec::new(), Vec::new());
        for (node, logged) in self.logged.iter().filter(|_| self.seen < self.total) {
            let unseen = || logged.iter().filter(|(n, _)| *n >= self.seen).map(|(_, loss)| loss);
            let Some(Loss { name, .. }) = unseen().next() else { continue };
            let lost: u64 = unseen().map(|loss| u64::from(loss.count)).sum();
            let rescuer = rescuers.iter().find(|one| one.member.device.node.as_str() == node);
            let missing = rescuer.map_or(lost, |rescuer| {
                let gaps = rescuer.ledger().gaps(now);
                count(gaps.iter().filter(|gap| unseen().any(|loss| loss.contains(gap))), true)
            });
            let outcome = match missing {
                0 => "all regained".to_owned(),
                _ => format!("{missing} still missing"),
            };
            people.push((missing == 0, format!("{} of {name} ({outcome})", fixes(lost))));
            starts.extend(unseen().map(|loss| loss.after));
        }
        let since =
            starts.into_iter().min()?.map_or(String::new(), |time| format!(" after {time}"));
        people.sort_by_key(|(regained, _)| *regained);
        let named: Vec<_> = people.iter().take(MAX_NAMED).map(|(_, text)| text.as_str()).collect();
        let mut text = format!("DATA LOST{since}: {}", named.join(", "));
        if people.len() > MAX_NAMED {
            text += &format!(", and fixes of {} more", people.len() - MAX_NAMED);
        }
        text += ". If this data folder was restored or copied, check the callout, check-ins, marks, orders and any SOS";
        Some(Fault::urgent(format!("{ALARM}{}", self.seen), text, None))
    }
}
