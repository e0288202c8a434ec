//! Keys, machines and a virtual radio for the network's tests.

use std::convert::Infallible;

use patient_loc::dan::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng, TryCryptoRng, TryRng};

/// Repeatable on every platform, and so not secret.
pub struct TestRng(Xoshiro256PlusPlus);

pub fn rng(seed: u64) -> TestRng {
    TestRng(Xoshiro256PlusPlus::seed_from_u64(seed))
}

impl TryRng for TestRng {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(self.0.next_u32())
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.0.next_u64())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}

impl TryCryptoRng for TestRng {}

pub const ANNA: Address = Address(0x0012_4b00_0000_00a1);
pub const BEN: Address = Address(0x0012_4b00_0000_00b2);

pub fn tag_key(address: Address) -> TagKey {
    TagKey::derive(address, &MonitorKey::from_bytes([2; 16]), &DoctorKey::from_bytes([3; 16]))
}

pub fn tag(address: Address, boot_count: u32) -> Tag<TestRng> {
    let (key, rng) =
        (TagKey::from_bytes(tag_key(address).to_bytes()), rng(address.0 + u64::from(boot_count)));
    Tag::new(address, key, boot_count, Record::default(), Config::default(), rng).unwrap()
}

pub fn doctor(seed: u64) -> Doctor<TestRng> {
    Doctor::new(DoctorKey::from_bytes([3; 16]), Config::default(), rng(seed)).unwrap()
}

pub fn monitor<const N: usize>() -> Monitor<N> {
    Monitor::new(MonitorKey::from_bytes([2; 16]), Config::default()).unwrap()
}

pub fn exchange<const N: usize>(id: u16) -> Exchange<TestRng, N> {
    exchange_of(id, Config::default())
}

pub fn exchange_of<const N: usize>(id: u16, config: Config) -> Exchange<TestRng, N> {
    Exchange::new(id, NetworkKey::from_bytes([1; 16]), config, rng(id.into())).unwrap()
}

pub fn version(wire_version: u8) -> Config {
    let mut config = Config::default();
    config.wire_version = wire_version;
    config
}

pub fn record(name: &str) -> Record {
    let mut record = Record::default();
    (record.category, record.zone) = (Category::Immediate, Zone::Treatment);
    (record.vitals.pulse_per_min, record.vitals.breaths_per_min) = (Some(130), Some(0));
    record.name = name.try_into().unwrap();
    record
}

/// The frame that a `poll_transmit` gives.
pub fn sent(poll: impl FnOnce(&mut [u8; MAX_FRAME_LEN]) -> Option<usize>) -> Option<Vec<u8>> {
    let mut buffer = [0; MAX_FRAME_LEN];
    poll(&mut buffer).map(|len| buffer[..len].to_vec())
}

/// A doctor and some tags who all hear each other.
pub struct Ward {
    pub now_ms: u64,
    pub doctor: Doctor<TestRng>,
    pub tags: Vec<Tag<TestRng>>,
    /// Every frame sent, heard or not.
    pub air: Vec<Vec<u8>>,
    pub loss_percent: u32,
    pub rng: TestRng,
}

impl Ward {
    pub fn new(seed: u64) -> Self {
        let tags = vec![tag(ANNA, 0), tag(BEN, 0)];
        Self {
            now_ms: 0,
            doctor: doctor(seed),
            tags,
            air: Vec::new(),
            loss_percent: 0,
            rng: rng(!seed),
        }
    }

    pub fn deliver(&mut self, frame: &[u8]) {
        let _ = self.doctor.handle_frame(self.now_ms, frame);
        self.tags.iter_mut().for_each(|tag| _ = tag.handle_frame(self.now_ms, frame));
    }

    pub fn tick(&mut self) {
        self.now_ms += 50;
        let now_ms = self.now_ms;
        self.doctor.handle_timeout(now_ms);
        let mut frames = Vec::from_iter(sent(|buffer| self.doctor.poll_transmit(now_ms, buffer)));
        frames.extend(
            self.tags.iter_mut().filter_map(|tag| sent(|buffer| tag.poll_transmit(now_ms, buffer))),
        );
        for frame in frames {
            if self.rng.next_u32() % 100 >= self.loss_percent {
                self.deliver(&frame);
            }
            self.air.push(frame);
        }
    }

    pub fn next_event(&mut self) -> DoctorEvent {
        (0..4000)
            .find_map(|_| {
                self.doctor.poll_event().or_else(|| {
                    self.tick();
                    None
                })
            })
            .unwrap()
    }

    pub fn bind(&mut self, patient: Address) {
        assert_eq!(self.doctor.touch(self.now_ms, Scan::One(patient)), Ok(patient));
        assert_eq!(self.next_event(), DoctorEvent::Bound(patient));
    }

    pub fn write(&mut self, patient: Address, record: &Record) {
        self.doctor.write(self.now_ms, patient, record.clone()).unwrap();
        assert_eq!(self.next_event(), DoctorEvent::Written(patient, record.clone()));
    }
}

#[cfg(feature = "std")]
#[test]
fn a_host_makes_a_large_monitor_on_a_small_stack() {
    let small = std::thread::Builder::new().stack_size(256 << 10);
    let count = small.spawn(|| monitor::<1000>().patients().len()).unwrap();
    assert_eq!(count.join().unwrap(), 0);
}
