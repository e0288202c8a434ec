//! The incident's three keys, and the one made from them for each tag.

use core::fmt;

use hkdf::Hkdf;
use sha2::Sha256;
use zeroize::Zeroize;

use super::record::Address;

/// An AES-128 key that is zeroed when dropped.
#[derive(Clone)]
pub struct Secret(pub [u8; 16]);

impl Secret {
    /// HKDF-SHA-256 with no salt, and the purpose then the address as its info.
    fn derive(&self, purpose: &[u8], address: Address) -> Self {
        let mut key = Self([0; 16]);
        let info = [purpose, &address.0.to_le_bytes()];
        // It only fails for an output of over 8,160 bytes.
        let _ = Hkdf::<Sha256>::new(None, &self.0).expand_multi_info(&info, &mut key.0);
        key
    }
}

impl Drop for Secret {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<redacted>")
    }
}

macro_rules! incident_key {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $name(pub(super) Secret);

        impl $name {
            /// Takes 16 bytes from a cryptographic generator, used for no other key.
            pub fn from_bytes(bytes: [u8; 16]) -> Self {
                Self(Secret(bytes))
            }
        }
    };
}

incident_key! {
    /// Seals the neighbour exchange. Every node holds it; it opens no patient's record.
    NetworkKey
}
incident_key! {
    /// Opens every tag's reports, and cannot write to a tag. Only the monitor station holds it.
    MonitorKey
}
incident_key! {
    /// Reads and writes every tag. Only doctors hold it.
    DoctorKey
}

impl MonitorKey {
    pub(super) fn for_tag(&self, address: Address) -> Secret {
        self.0.derive(b"patient-loc 1 report", address)
    }
}

impl DoctorKey {
    pub(super) fn for_tag(&self, address: Address) -> Secret {
        self.0.derive(b"patient-loc 1 access", address)
    }
}

/// One tag's own key. A stolen tag gives away nothing about any other patient.
#[derive(Clone, Debug)]
pub struct TagKey {
    pub(super) report: Secret,
    pub(super) access: Secret,
}

impl TagKey {
    /// Makes the key to load into the tag at `address`. Do this away from the tag.
    pub fn derive(address: Address, monitor: &MonitorKey, doctor: &DoctorKey) -> Self {
        Self { report: monitor.for_tag(address), access: doctor.for_tag(address) }
    }

    /// Reads what [`to_bytes`](Self::to_bytes) gave.
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        let half = |start: usize| Secret(core::array::from_fn(|index| bytes[start + index]));
        Self { report: half(0), access: half(16) }
    }

    /// The secret bytes, for provisioning.
    pub fn to_bytes(&self) -> [u8; 32] {
        let halves = [&self.report.0, &self.access.0];
        core::array::from_fn(|index| halves[index / 16][index % 16])
    }
}
