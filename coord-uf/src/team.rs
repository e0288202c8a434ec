use heapless::Vec;

use crate::utility::Candidate;

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub candidate: Candidate,
    /// How strongly we hear it.
    pub heard_dbm: i8,
    pub heard_ms: u64,
    /// Whether it led a group when last heard.
    pub leads: bool,
}

/// The teammates heard lately. When it is full, the one silent for longest gives way.
#[derive(Clone, Debug, Default)]
pub(crate) struct Team<const N: usize> {
    members: Vec<Member, N>,
}

impl<const N: usize> Team<N> {
    /// Returns whether a member had to give way.
    pub fn note(&mut self, member: Member) -> bool {
        if let Some(known) = self.get_mut(member.candidate.id) {
            *known = member;
            return false;
        }
        let Err(member) = self.members.push(member) else { return false };
        if let Some(stalest) = self.members.iter_mut().min_by_key(|member| member.heard_ms) {
            *stalest = member;
        }
        true
    }

    pub fn get_mut(&mut self, id: u16) -> Option<&mut Member> {
        self.members.iter_mut().find(|member| member.candidate.id == id)
    }

    pub fn heard_since(&self, since_ms: u64) -> impl Iterator<Item = &Member> {
        self.members.iter().filter(move |member| member.heard_ms >= since_ms)
    }

    /// Equation 6, where our link to ourselves is `own_dbm`.
    pub fn mean_rssi_dbm(&self, since_ms: u64, own_dbm: i8) -> i8 {
        let above_floor = |dbm: i8| (i32::from(dbm) + 128) as u32;
        let links = self.heard_since(since_ms).map(|member| above_floor(member.heard_dbm));
        let (sum, count) =
            links.fold((above_floor(own_dbm), 1), |(sum, count), link| (sum + link, count + 1));
        ((sum + count / 2).checked_div(count).unwrap_or(0) as i32 - 128) as i8
    }
}
