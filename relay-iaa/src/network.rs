//! Nodes and the directed links between them.

use alloc::vec::Vec;

use crate::beacon::Role;

/// LoRa works to about -140 dBm, and no radio to less than this.
pub(crate) const WEAKEST_DBM: f64 = -150.0;

/// How well one node hears another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Link {
    /// The mean signal strength.
    pub rssi_dbm: f64,
    /// The share of frames that arrive, where it was measured.
    pub delivery: Option<f64>,
}

impl Link {
    /// A link from its measurements.
    pub const fn new(rssi_dbm: f64, delivery: Option<f64>) -> Self {
        Self { rssi_dbm, delivery }
    }
}

/// Why a link was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// One end is not a node of the network.
    #[error("there is no node {0}")]
    UnknownNode(usize),
    /// No radio measures this strength.
    #[error("rssi_dbm must be from -150 to 0")]
    Rssi,
    /// The delivery ratio is not a share.
    #[error("delivery must be from 0 to 1")]
    Delivery,
}

/// Who hears whom. Nodes are numbered from 0 in the order they are added.
///
/// Build one from measurements, or from positions with
/// [`Layout::network`](crate::layout::Layout::network).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Network {
    pub(crate) roles: Vec<Role>,
    /// By sender, sorted by receiver.
    pub(crate) links: Vec<Vec<(usize, Link)>>,
}

impl Network {
    /// A network without nodes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a node and returns its number.
    pub fn add_node(&mut self, role: Role) -> usize {
        self.roles.push(role);
        self.links.push(Vec::new());
        self.roles.len() - 1
    }

    /// Records how `to` hears `from`, in place of any earlier record. The other direction is a link
    /// of its own. A link from a node to itself is ignored. A strength of 0 is no reading, so
    /// the link was not heard.
    pub fn set_link(&mut self, from: usize, to: usize, link: Link) -> Result<(), LinkError> {
        if from.max(to) >= self.roles.len() {
            return Err(LinkError::UnknownNode(from.max(to)));
        } else if !(WEAKEST_DBM..=0.0).contains(&link.rssi_dbm) {
            return Err(LinkError::Rssi);
        } else if link.delivery.is_some_and(|share| !(0.0..=1.0).contains(&share)) {
            return Err(LinkError::Delivery);
        }
        let links = &mut self.links[from];
        match links.binary_search_by_key(&to, |&(to, _)| to) {
            Ok(at) if link.rssi_dbm == 0.0 => _ = links.remove(at),
            Ok(at) => links[at].1 = link,
            Err(at) if from != to && link.rssi_dbm != 0.0 => links.insert(at, (to, link)),
            Err(_) => {}
        }
        Ok(())
    }

    /// Every node's role, by number.
    pub fn roles(&self) -> &[Role] {
        &self.roles
    }

    /// The numbers of the nodes with this role.
    pub fn nodes(&self, role: Role) -> impl Iterator<Item = usize> {
        (0..self.roles.len()).filter(move |&node| self.roles[node] == role)
    }

    /// How `to` hears `from`, if at all.
    pub fn link(&self, from: usize, to: usize) -> Option<Link> {
        let links = self.links.get(from)?;
        links.binary_search_by_key(&to, |&(to, _)| to).ok().map(|at| links[at].1)
    }

    /// The weaker signal and the lower delivery of a link, if it has both directions.
    pub(crate) fn worse_direction(&self, a: usize, b: usize) -> Option<Link> {
        let (there, back) = (self.link(a, b)?, self.link(b, a)?);
        let delivery = there.delivery.into_iter().chain(back.delivery).reduce(f64::min);
        Some(Link::new(there.rssi_dbm.min(back.rssi_dbm), delivery))
    }

    /// For each node, in rising order, those with which its link passes in both directions.
    pub(crate) fn mutual_links(&self, passes: impl Fn(&Link) -> bool) -> Vec<Vec<u32>> {
        let mut mutual: Vec<Vec<u32>> =
            self.links.iter().map(|links| Vec::with_capacity(links.len())).collect();
        // Senders come in rising order, so each receiver's list is walked only once.
        let mut cursors = alloc::vec![0; self.links.len()];
        for (from, links) in self.links.iter().enumerate() {
            for &(to, _) in links.iter().filter(|(to, link)| *to > from && passes(link)) {
                let (back, cursor) = (&self.links[to], &mut cursors[to]);
                while back.get(*cursor).is_some_and(|&(node, _)| node < from) {
                    *cursor += 1;
                }
                if back.get(*cursor).is_some_and(|(node, link)| *node == from && passes(link)) {
                    mutual[from].push(to as u32);
                    mutual[to].push(from as u32);
                }
            }
        }
        mutual
    }
}
