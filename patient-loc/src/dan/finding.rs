//! What can be written on a patient's chart.

use super::record::{Category, Name, Zone};
use super::sign::Sign;

/// An enum whose place in the list is its code on the wire.
macro_rules! coded {
    ($(#[$doc:meta])* $kind:ident { $($variant:ident $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        #[non_exhaustive]
        pub enum $kind {
            $(#[doc = concat!("Named \"", $name, "\".")] $variant,)*
        }

        impl $kind {
            /// All of them, in the order of their codes on the wire.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name in lower case.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

coded! {
    /// A patient's sex.
    Sex { Unknown "unknown", Female "female", Male "male", Other "other", }
}

coded! {
    /// A part of the body.
    Region {
        General "general", Head "head", Neck "neck", Chest "chest", Abdomen "abdomen",
        Pelvis "pelvis", Back "back", LeftArm "left arm", RightArm "right arm",
        LeftLeg "left leg", RightLeg "right leg",
    }
}

coded! {
    /// A kind of injury.
    Injury {
        Other "other injury", Bleeding "bleeding", Fracture "fracture", Burn "burn",
        Penetrating "penetrating wound", Blunt "blunt trauma", Crush "crush injury",
        Amputation "amputation", Blast "blast injury", Inhalation "inhalation injury",
        Hypothermia "hypothermia", Contamination "contamination",
    }
}

coded! {
    /// Something done for a patient, whose time matters.
    Treatment {
        Other "other treatment", Tourniquet "tourniquet", TourniquetReleased "tourniquet released",
        Dressing "dressing", Airway "airway", ChestDecompression "chest decompression",
        Oxygen "oxygen", Fluids "fluids", Analgesia "analgesia",
        TranexamicAcid "tranexamic acid", Splint "splint", Resuscitation "resuscitation",
        Decontamination "decontamination",
    }
}

/// One fact about a patient. A new one replaces the last of its [`Field`], except that injuries
/// and treatments are added to a log.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Finding {
    /// The result of triage.
    Category(Category),
    /// The zone that the patient is assigned to.
    Zone(Zone),
    /// A vital sign, up to its [`Sign::most`].
    Sign(Sign, u16),
    /// Known or guessed, up to 125.
    AgeYears(u8),
    /// The patient's sex.
    Sex(Sex),
    /// Who the patient is.
    Name(Name),
    /// The vehicle that takes the patient away.
    Vehicle(Name),
    /// Where it takes them.
    Destination(Name),
    /// Anything else, such as an allergy or a dose.
    Note(Name),
    /// An injury, and where.
    Injury(Injury, Region),
    /// A treatment, and where.
    Treatment(Treatment, Region),
}

/// A place on the chart. Each has its own time and author, and is merged by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
#[allow(missing_docs, reason = "each holds the `Finding` of its name")]
pub enum Field {
    Category,
    Zone,
    Sign(Sign),
    AgeYears,
    Sex,
    Name,
    Vehicle,
    Destination,
    Note,
    /// A line of the log of injuries and treatments, from 0.
    Log(u8),
}

/// Who made a finding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Author {
    /// A doctor with no number, or a record of version 1, which has no authors.
    #[default]
    Unknown,
    /// The tag's own sensor.
    Sensor,
    /// The doctor with this number.
    Doctor(u16),
}
