//! A whole record, taken field by field.

use super::record::{Basis, Category, Record, Vitals, Zone};
use super::slot::{self, CATEGORY, NAME, SIGNS, STRUCK, Value, ZONE};

impl Record {
    /// Each field, the name first.
    pub(super) fn values(&self) -> [Value; 7] {
        let [pulse, breaths, spo2, systolic] =
            self.vitals.fields().map(|sign| sign.map_or(STRUCK, |value| value.min(STRUCK - 1)));
        [
            Value::text(NAME, self.name.clone()),
            Value::number(CATEGORY, self.category as u16),
            Value::number(ZONE, self.zone as u16),
            Value::number(SIGNS, pulse),
            Value::number(SIGNS + 1, breaths),
            Value::number(SIGNS + 2, spo2),
            Value::number(SIGNS + 3, systolic),
        ]
    }

    fn as_read(&self) -> Self {
        self.basis.as_ref().map(Basis::record).unwrap_or_default()
    }

    /// The fields that differ from when it was read, or if it never was, from an empty record.
    pub(super) fn changes(&self) -> impl Iterator<Item = Value> + use<> {
        let pairs = self.values().into_iter().zip(self.as_read().values());
        pairs.filter_map(|(now, before)| (now != before).then_some(now))
    }

    /// Its changes laid over `current`, and the slots in which both have changed, where `current`
    /// stands. `None` if the name has been replaced, which on a tag of version 1 is the only
    /// sign of another patient.
    pub(super) fn rebased(&self, current: Self) -> Option<(Self, u32)> {
        let (before, mut clashes) = (self.as_read(), 0);
        if !before.name.is_empty() && current.name != before.name && current.name != self.name {
            return None;
        }
        let mut merged = current.values();
        for ((theirs, ours), before) in merged.iter_mut().zip(self.values()).zip(before.values()) {
            if *theirs == before {
                *theirs = ours;
            } else if ours != before && ours != *theirs {
                clashes |= slot::bit(ours.slot);
            }
        }
        let [name, category, zone, signs @ ..] = merged;
        let merged = Self {
            category: *Category::ALL.get(usize::from(category.number))?,
            zone: *Zone::ALL.get(usize::from(zone.number))?,
            vitals: Vitals::of(
                signs.map(|sign| Some(sign.number).filter(|&number| number != STRUCK)),
            ),
            name: name.text,
            basis: None,
        };
        Some((merged, clashes))
    }
}
