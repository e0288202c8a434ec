const WINDOW: u8 = 32;
/// A longer jump forward is more likely a restart than that many losses.
const LONGEST_LOSS: u16 = 256;

/// What a sequence number turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Arrival {
    /// The newest frame so far.
    Next {
        /// How many frames were skipped just before it.
        missed: u16,
    },
    /// A skipped frame that came after all.
    Late,
    /// A frame that was already counted.
    Duplicate,
    /// The neighbour began to count again, and so does the ratio.
    Restart,
}

/// The share of a neighbour's last 32 frames that arrived, from their `BITS`-bit sequence numbers.
///
/// A restart is a step back of 32 or more, a step forward of more than 256, or three old numbers
/// in rising order of which none fills a gap or is the newest.
#[derive(Clone, Debug, Default)]
#[repr(Rust, packed(2))] // As released, and so part of the API.
pub struct DeliveryRatio<const BITS: u32 = 16> {
    /// Bit `i` is set if `newest − i` arrived.
    arrived: u32,
    newest: u16,
    span: u8,
    /// How far behind the last duplicate was, and how many have come in rising order.
    repeat_behind: u8,
    repeats: u8,
}

impl<const BITS: u32> DeliveryRatio<BITS> {
    const MASK: u16 = {
        assert!(BITS >= 8 && BITS <= 16, "sequence numbers have 8 to 16 bits");
        u16::MAX >> (16 - BITS)
    };

    /// A neighbour that has not been heard yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Counts a received frame.
    pub fn observe(&mut self, sequence: u16) -> Arrival {
        let ahead = sequence.wrapping_sub(self.newest) & Self::MASK;
        let behind = self.newest.wrapping_sub(sequence) & Self::MASK;
        let arrival = if self.span == 0 {
            self.begin(sequence);
            return Arrival::Next { missed: 0 };
        } else if behind < WINDOW.into() {
            self.observe_old(behind as u8)
        } else if ahead <= LONGEST_LOSS.min(Self::MASK / 2) {
            self.arrived = self.arrived.checked_shl(ahead.into()).unwrap_or(0) | 1;
            self.span = (u16::from(self.span) + ahead).min(WINDOW.into()) as u8;
            (self.newest, self.repeats) = (sequence, 0);
            Arrival::Next { missed: ahead - 1 }
        } else {
            Arrival::Restart
        };
        if arrival == Arrival::Restart {
            self.begin(sequence);
        }
        arrival
    }

    fn begin(&mut self, sequence: u16) {
        *self = Self { arrived: 1, newest: sequence, span: 1, ..Self::default() };
    }

    fn observe_old(&mut self, behind: u8) -> Arrival {
        if self.arrived & (1 << behind) == 0 {
            self.arrived |= 1 << behind;
            self.span = self.span.max(behind + 1);
            return Arrival::Late;
        }
        self.repeats = if (1..self.repeat_behind).contains(&behind) { self.repeats + 1 } else { 1 };
        self.repeat_behind = behind;
        if self.repeats < 3 { Arrival::Duplicate } else { Arrival::Restart }
    }

    /// Frames received in a thousand, or `None` before the first.
    pub fn per_mille(&self) -> Option<u16> {
        (self.arrived.count_ones() * 1000).checked_div(self.span.into()).map(|ratio| ratio as u16)
    }
}
