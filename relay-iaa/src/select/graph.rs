//! A network as a Steiner tree problem.

use alloc::vec;
use alloc::vec::Vec;

use crate::beacon::Role;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// May be chosen, at a cost of 1.
    Relay,
    /// Must be connected, and forwards: the root, or a responder that does.
    Hub,
    /// Must be connected, and does not forward.
    Leaf,
}

/// Nodes keep their numbers. One more, the root, stands for all the bases. The bases themselves,
/// and whatever cannot reach one, are left without links.
pub(super) struct Graph {
    pub kinds: Vec<Kind>,
    pub root: u32,
    /// The responders that can be connected.
    pub terminals: Vec<u32>,
    /// How many bases each node has a link to, up to 2.
    pub base_links: Vec<u8>,
    starts: Vec<usize>,
    targets: Vec<u32>,
}

impl Graph {
    pub fn new(roles: &[Role], links: &[Vec<u32>], responders_forward: bool) -> Self {
        let root = roles.len() as u32;
        let mut kinds = vec![Kind::Relay; roles.len()];
        let mut base_links = vec![0; roles.len() + 1];
        let mut is_reached = vec![false; roles.len()];
        let mut stack: Vec<_> =
            (0..roles.len()).filter(|&node| roles[node] == Role::Base).collect();
        while let Some(from) = stack.pop() {
            for to in
                links[from].iter().map(|&to| to as usize).filter(|&to| roles[to] != Role::Base)
            {
                if roles[from] == Role::Base {
                    base_links[to] = (base_links[to] + 1).min(2);
                }
                if roles[to] == Role::Responder {
                    kinds[to] = if responders_forward { Kind::Hub } else { Kind::Leaf };
                }
                if !core::mem::replace(&mut is_reached[to], true) && kinds[to] != Kind::Leaf {
                    stack.push(to);
                }
            }
        }
        let (mut starts, mut targets) = (vec![0], Vec::new());
        for from in 0..roles.len() {
            if is_reached[from] {
                let is_leaf = |node: usize| kinds[node] == Kind::Leaf;
                let useful = |to: usize| is_reached[to] && !(is_leaf(from) && is_leaf(to));
                targets.extend(links[from].iter().filter(|&&to| useful(to as usize)));
                targets.extend((base_links[from] > 0).then_some(root));
            }
            starts.push(targets.len());
        }
        targets.extend((0..root).filter(|&node| base_links[node as usize] > 0));
        starts.push(targets.len());
        let terminals = (0..root).filter(|&node| kinds[node as usize] != Kind::Relay).collect();
        kinds.push(Kind::Hub);
        Self { kinds, root, terminals, base_links, starts, targets }
    }

    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    #[inline]
    pub fn kind(&self, node: u32) -> Kind {
        self.kinds[node as usize]
    }

    #[inline]
    pub fn neighbours(&self, node: u32) -> &[u32] {
        &self.targets[self.starts[node as usize]..self.starts[node as usize + 1]]
    }
}

/// A value for each node of a graph.
#[derive(Clone)]
pub(super) struct PerNode<T>(Vec<T>);

impl<T: Clone> PerNode<T> {
    pub fn new(graph: &Graph, value: T) -> Self {
        Self(vec![value; graph.len()])
    }
}

impl<T> core::ops::Index<u32> for PerNode<T> {
    type Output = T;

    #[inline]
    fn index(&self, node: u32) -> &T {
        &self.0[node as usize]
    }
}

impl<T> core::ops::IndexMut<u32> for PerNode<T> {
    #[inline]
    fn index_mut(&mut self, node: u32) -> &mut T {
        &mut self.0[node as usize]
    }
}
