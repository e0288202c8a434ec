//! Which of a wearer's readings have arrived.

const LEN: u16 = 128;
/// No copy is this late: the wearer's numbers went round while it was at another base station.
const LATEST_COPY: u16 = 1024;

#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub session: u16,
    /// Everything before it has arrived, or is no longer held by the wearer.
    next: u16,
    /// Bit `i` is set if `next + i` has arrived.
    arrived: u128,
}

impl Window {
    pub fn new(session: u16, sequence: u16, backlog: u8) -> Self {
        Self { session, next: oldest_held(sequence, backlog), arrived: 0 }
    }

    /// Notes a reading, and says whether it is new.
    pub fn insert(&mut self, sequence: u16, backlog: u8) -> bool {
        let oldest = oldest_held(sequence, backlog);
        if self.next.wrapping_sub(oldest) > LATEST_COPY {
            self.advance(oldest.wrapping_sub(self.next));
        }
        let bit = 1u128.checked_shl(sequence.wrapping_sub(self.next).into()).unwrap_or(0);
        let is_new = bit & !self.arrived != 0;
        self.arrived |= bit;
        self.advance(self.arrived.trailing_ones() as u16);
        is_new
    }

    fn advance(&mut self, steps: u16) {
        self.next = self.next.wrapping_add(steps);
        self.arrived = self.arrived.checked_shr(steps.into()).unwrap_or(0);
    }

    /// The first reading that is missing, and a bit for it and each of the next 15 that has arrived.
    pub fn receipt(&self) -> (u16, u16) {
        (self.next, self.arrived as u16)
    }
}

fn oldest_held(sequence: u16, backlog: u8) -> u16 {
    sequence.wrapping_sub(u16::from(backlog).min(LEN - 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_reading_is_new_once_across_wrap_and_disorder() {
        let mut window = Window::new(1, 65_534, 0);
        let arrivals = [
            (65_534, 0),
            (1, 3),
            (1, 3),
            (65_535, 1),
            (65_534, 0),
            (0, 0),
            (40_000, 2),
            (39_999, 1),
        ];
        assert_eq!(
            arrivals.map(|(n, backlog)| window.insert(n, backlog)),
            [true, true, false, true, false, true, true, true]
        );
        assert_eq!(window.receipt(), (39_998, 0b110));
    }
}
