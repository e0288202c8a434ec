//! The airtime budget: no rolling hour holds more than the duty cycle, across restarts too, and
//! routine traffic never touches the reserve for SOS.

use crate::airtime::ConfigError;

const HOUR_MS: u64 = 3_600_000;
const SLOT_MS: u64 = 60_000;
/// An hour, the minute now running, and two more for a frame that waited in a modem unseen.
const SLOTS: usize = 63;
const RECORD_VERSION: u8 = 1;
const RECORD_HEADER_LEN: usize = 3;
const CRC_LEN: usize = 4;

/// How urgent a frame is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Priority {
    /// It waits its turn, and stops at the reserve.
    Routine,
    /// A call for help, or the answer to one. It goes first, and may spend the reserve.
    Sos,
}

/// The limits of a [`Budget`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct BudgetConfig {
    /// The share of any hour that the transmitter may be on. The default, 100, is Europe's 10% at
    /// 869.4 to 869.65 MHz; most of that band's neighbours allow 1% or less.
    pub duty_cycle_per_mille: u16,
    /// The share of that time that only [`Priority::Sos`] may spend. The default is 20.
    pub sos_reserve_percent: u8,
}

impl Default for BudgetConfig {
    fn default() -> Self {
        Self { duty_cycle_per_mille: 100, sos_reserve_percent: 20 }
    }
}

/// Why a stored budget cannot be used. [`Budget::after_loss`] then gives one that can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum RestoreError {
    /// Its length or its checksum is wrong.
    #[error("the stored airtime budget is damaged")]
    Damaged,
    /// A later release wrote it.
    #[error("the stored airtime budget has version {0}, which this release cannot read")]
    Version(u8),
    /// The settings are out of range.
    #[error(transparent)]
    Config(#[from] ConfigError),
}

/// The airtime that one transmitter has spent, minute by minute.
///
/// Time is monotonic milliseconds. A clock that goes back frees nothing.
#[derive(Clone, Debug)]
pub struct Budget {
    config: BudgetConfig,
    /// Airtime by age: the first slot is the minute that `now_ms` lies in.
    spent_ms: [u32; SLOTS],
    now_ms: u64,
    /// How far `now_ms` is into its minute.
    phase_ms: u64,
    /// What the radio last said that it had sent beyond our frames, and when that report lapses.
    other_use_ms: u64,
    other_use_until_ms: u64,
}

impl Budget {
    /// The length of [`Budget::record`].
    pub const RECORD_LEN: usize = RECORD_HEADER_LEN + 4 * SLOTS + CRC_LEN;

    /// A budget for a transmitter that has been silent for an hour.
    pub fn new(config: BudgetConfig, now_ms: u64) -> Result<Self, ConfigError> {
        if !(1..=1000).contains(&config.duty_cycle_per_mille) {
            return Err(ConfigError::DutyCycle);
        }
        if !(1..=100).contains(&config.sos_reserve_percent) {
            return Err(ConfigError::Reserve);
        }
        Ok(Self {
            config,
            spent_ms: [0; SLOTS],
            now_ms,
            phase_ms: 0,
            other_use_ms: 0,
            other_use_until_ms: 0,
        })
    }

    /// Goes on from a [`Budget::record`] that was made at least `age_ms` ago. Pass 0 unless a clock
    /// that you trust says more.
    pub fn restore(
        config: BudgetConfig,
        record: &[u8],
        age_ms: u64,
        now_ms: u64,
    ) -> Result<Self, RestoreError> {
        let (body, crc) = record.split_last_chunk::<CRC_LEN>().ok_or(RestoreError::Damaged)?;
        let (&[version, phase @ ..], slots) =
            body.split_first_chunk::<RECORD_HEADER_LEN>().ok_or(RestoreError::Damaged)?;
        if crc32(body) != u32::from_le_bytes(*crc) {
            return Err(RestoreError::Damaged);
        }
        if version != RECORD_VERSION {
            return Err(RestoreError::Version(version));
        }
        let phase_ms = u64::from(u16::from_le_bytes(phase));
        if record.len() != Self::RECORD_LEN || phase_ms >= SLOT_MS {
            return Err(RestoreError::Damaged);
        }
        let mut budget = Self::new(config, 0)?;
        budget.phase_ms = phase_ms;
        for (spent_ms, bytes) in budget.spent_ms.iter_mut().zip(slots.as_chunks().0) {
            *spent_ms = u32::from_le_bytes(*bytes);
        }
        budget.advance(age_ms);
        budget.now_ms = now_ms;
        Ok(budget)
    }

    /// A budget for a transmitter whose record is lost. It takes the routine share as just spent, so
    /// only an SOS goes in the next hour.
    pub fn after_loss(config: BudgetConfig, now_ms: u64) -> Result<Self, ConfigError> {
        let mut budget = Self::new(config, now_ms)?;
        budget.spent_ms[0] = u32::try_from(budget.limit_ms(Priority::Routine)).unwrap_or(u32::MAX);
        Ok(budget)
    }

    /// What [`Budget::restore`] needs. Store it after spending and before transmitting.
    pub fn record(&self) -> [u8; Self::RECORD_LEN] {
        let mut record = [0; Self::RECORD_LEN];
        let (body, crc) = record.split_at_mut(Self::RECORD_LEN - CRC_LEN);
        let (header, slots) = body.split_at_mut(RECORD_HEADER_LEN);
        let [low, high, ..] = self.phase_ms.to_le_bytes();
        header.copy_from_slice(&[RECORD_VERSION, low, high]);
        for (bytes, spent_ms) in slots.as_chunks_mut().0.iter_mut().zip(self.spent_ms) {
            *bytes = spent_ms.to_le_bytes();
        }
        crc.copy_from_slice(&crc32(body).to_le_bytes());
        record
    }

    /// Charges a frame if it fits. Transmit only if this returns `true`.
    #[must_use]
    pub fn try_spend(&mut self, now_ms: u64, airtime_ms: u32, priority: Priority) -> bool {
        self.advance(now_ms);
        if u64::from(airtime_ms) > self.remaining_ms(now_ms, priority) {
            return false;
        }
        self.spent_ms[0] = self.spent_ms[0].saturating_add(airtime_ms);
        true
    }

    /// The airtime that frames of this priority may still spend.
    pub fn remaining_ms(&self, now_ms: u64, priority: Priority) -> u64 {
        let other_ms = if now_ms < self.other_use_until_ms { self.other_use_ms } else { 0 };
        self.limit_ms(priority).saturating_sub(self.used_ms(now_ms).saturating_add(other_ms))
    }

    /// When a frame will fit, if nothing else is spent. `None` means never: it is longer than the
    /// hour's whole allowance.
    pub fn available_at_ms(&self, now_ms: u64, airtime_ms: u32, priority: Priority) -> Option<u64> {
        let slot_ends = (1..=SLOTS as u64)
            .map(|slot| self.now_ms.saturating_add(slot * SLOT_MS - self.phase_ms))
            .filter(|&end_ms| end_ms > now_ms);
        core::iter::once(now_ms)
            .chain(slot_ends)
            .find(|&at_ms| u64::from(airtime_ms) <= self.remaining_ms(at_ms, priority))
    }

    /// Takes the radio's own count of its last hour, which includes what it relays for others.
    pub(crate) fn observe_total(&mut self, now_ms: u64, total_ms: u64) {
        self.advance(now_ms);
        self.other_use_ms = total_ms.saturating_sub(self.used_ms(now_ms));
        self.other_use_until_ms = now_ms.saturating_add(HOUR_MS);
    }

    /// Moves a charge to now, because its frame may have waited in the radio until now.
    pub(crate) fn postpone(&mut self, now_ms: u64, charged_at_ms: u64, airtime_ms: u32) {
        self.advance(now_ms);
        let age_ms = self.now_ms.saturating_sub(charged_at_ms);
        let slot = age_ms.saturating_sub(self.phase_ms).div_ceil(SLOT_MS);
        if let Some(spent_ms) = usize::try_from(slot).ok().and_then(|at| self.spent_ms.get_mut(at))
        {
            *spent_ms = spent_ms.saturating_sub(airtime_ms);
        }
        self.spent_ms[0] = self.spent_ms[0].saturating_add(airtime_ms);
    }

    fn limit_ms(&self, priority: Priority) -> u64 {
        let legal_ms = HOUR_MS * u64::from(self.config.duty_cycle_per_mille) / 1000;
        let reserve_ms = legal_ms * u64::from(self.config.sos_reserve_percent) / 100;
        match priority {
            Priority::Sos => legal_ms,
            Priority::Routine => legal_ms - reserve_ms,
        }
    }

    fn used_ms(&self, now_ms: u64) -> u64 {
        self.spent_ms.iter().take(SLOTS - self.slots_passed(now_ms)).copied().map(u64::from).sum()
    }

    fn slots_passed(&self, now_ms: u64) -> usize {
        let since_slot_ms = now_ms.saturating_sub(self.now_ms).saturating_add(self.phase_ms);
        (since_slot_ms / SLOT_MS).min(SLOTS as u64) as usize
    }

    fn advance(&mut self, now_ms: u64) {
        let passed = self.slots_passed(now_ms);
        self.spent_ms.rotate_right(passed);
        self.spent_ms[..passed].fill(0);
        self.phase_ms = (now_ms.saturating_sub(self.now_ms) % SLOT_MS + self.phase_ms) % SLOT_MS;
        self.now_ms = self.now_ms.max(now_ms);
    }
}

/// CRC-32, as in zlib.
fn crc32(bytes: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0xEDB8_8320;
    let mut crc = u32::MAX;
    for &byte in bytes {
        crc ^= u32::from(byte);
        for _ in 0..8 {
            crc = if crc & 1 == 1 { (crc >> 1) ^ POLYNOMIAL } else { crc >> 1 };
        }
    }
    !crc
}
