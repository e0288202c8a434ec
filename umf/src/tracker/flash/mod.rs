//! Storage on NOR flash, as two `sequential-storage` queues.

mod ring;

use core::ops::{ControlFlow, Range};
use core::pin::pin;
use core::task::{Context, Poll, Waker};

use embedded_storage::nor_flash::{ErrorType, MultiwriteNorFlash};
use embedded_storage_async::nor_flash as asynchronous;
use sequential_storage::cache::{Cache, Uncached};
use sequential_storage::queue::{QueueConfig, QueueStorage};

use self::ring::{Buffer, Ring};
use super::storage::{Counters, Record, Storage};

/// The counters are appended to a ring of their own, and the last one counts.
const COUNTER_PAGES: u32 = 2;
const MIN_QUEUE_PAGES: u32 = 2;

/// Why [`FlashStorage`] failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum FlashError<E> {
    /// The range is not at least four whole pages of the chip.
    #[error("the range must be at least four whole pages of the flash")]
    Range,
    /// The driver failed.
    #[error("the flash failed: {0:?}")]
    Flash(E),
    /// The range holds something else, or a later version. Erase it to start afresh.
    #[error("the flash does not hold a queue of this version")]
    Unreadable,
}

impl<E> From<sequential_storage::Error<E>> for FlashError<E> {
    fn from(error: sequential_storage::Error<E>) -> Self {
        match error {
            sequential_storage::Error::Storage { value, .. } => Self::Flash(value),
            _ => Self::Unreadable,
        }
    }
}

/// A tracker's queue on NOR flash. A fix takes 32 bytes where a word is 4, or 36 with its quality.
#[derive(Debug)]
pub struct FlashStorage<F> {
    flash: F,
    counters: Range<u32>,
    records: Range<u32>,
    /// No record has a lower index.
    floor: u32,
}

type Queue<'a, F> = QueueStorage<Blocking<'a, F>, Cache<Uncached, Uncached, Uncached>>;

impl<F: MultiwriteNorFlash> FlashStorage<F> {
    /// Uses `range`, which must be erased or hold an earlier queue. Two pages go to the counters.
    pub fn new(flash: F, range: Range<u32>) -> Result<Self, FlashError<F::Error>> {
        let page = F::ERASE_SIZE as u32;
        let fits = range.len() >= ((COUNTER_PAGES + MIN_QUEUE_PAGES) * page) as usize
            && range.end as usize <= flash.capacity();
        if !fits || QueueConfig::<Blocking<F>>::try_new(range.clone()).is_err() {
            return Err(FlashError::Range);
        }
        let split = range.start + COUNTER_PAGES * page;
        Ok(Self { flash, counters: range.start..split, records: split..range.end, floor: 0 })
    }

    fn queue(&mut self, range: Range<u32>) -> Result<Queue<'_, F>, FlashError<F::Error>> {
        let config = QueueConfig::try_new(range).map_err(|_| FlashError::Range)?;
        Ok(QueueStorage::new(Blocking(&mut self.flash), config, Cache::new_uncached()))
    }

    fn append(
        &mut self,
        range: Range<u32>,
        item: &[u8],
        overwrite: bool,
    ) -> Result<bool, FlashError<F::Error>> {
        let mut buffer = Buffer([0; Counters::LEN]);
        buffer.0.iter_mut().zip(item).for_each(|(slot, &byte)| *slot = byte);
        let item = buffer.0.get(..item.len()).unwrap_or_default();
        match block_on(self.queue(range)?.push(item, overwrite)) {
            Ok(()) => Ok(true),
            Err(sequential_storage::Error::FullStorage) => Ok(false),
            Err(error) => Err(error.into()),
        }
    }
}

impl<F: MultiwriteNorFlash> Storage for FlashStorage<F> {
    type Error = FlashError<F::Error>;

    fn load_counters(&mut self) -> Result<Option<Counters>, Self::Error> {
        for range in [self.counters.clone(), self.records.clone()] {
            let ours =
                Ring::new(&mut self.flash, range).finish_erasing().map_err(FlashError::Flash)?;
            ours.then_some(()).ok_or(FlashError::Unreadable)?;
        }
        let mut last = None;
        let mut keep = |item: &[u8]| last.insert(Counters::from_bytes(item)).is_some();
        let mut ring = Ring::new(&mut self.flash, self.counters.clone());
        ring.find(0, &mut keep).map_err(FlashError::Flash)?;
        last.map(|counters| counters.ok_or(FlashError::Unreadable)).transpose()
    }

    fn save_counters(&mut self, counters: &Counters) -> Result<(), Self::Error> {
        self.append(self.counters.clone(), &counters.to_bytes(), true).map(drop)
    }

    fn push(&mut self, record: &Record) -> Result<bool, Self::Error> {
        self.floor = self.floor.min(record.index);
        self.append(self.records.clone(), record.encode(&mut [0; Record::MAX_LEN]), false)
    }

    fn scan(
        &mut self,
        from: u32,
        visit: &mut dyn FnMut(Record) -> ControlFlow<()>,
    ) -> Result<(), Self::Error> {
        let (start, mut readable, mut first) = (from.max(self.floor), true, None);
        let mut visit_item = |item: &[u8]| {
            let record = Record::from_bytes(item);
            readable = record.is_some();
            first = first.or(record.map(|record| record.index));
            record.is_some_and(|record| visit(record).is_continue())
        };
        let mut ring = Ring::new(&mut self.flash, self.records.clone());
        ring.find(start, &mut visit_item).map_err(FlashError::Flash)?;
        self.floor = first.filter(|_| from <= self.floor).unwrap_or(self.floor);
        readable.then_some(()).ok_or(FlashError::Unreadable)
    }

    fn remove(&mut self, index: u32) -> Result<bool, Self::Error> {
        let (mut ring, mut found) = (Ring::new(&mut self.flash, self.records.clone()), None);
        let mut first = |item: &[u8]| {
            found = Record::from_bytes(item).map(|record| record.index);
            false
        };
        match ring.find(index, &mut first).map_err(FlashError::Flash)? {
            Some(slot) if found == Some(index) => ring.remove(slot).map_err(FlashError::Flash)?,
            _ => return Ok(false),
        }
        self.floor = self.floor.saturating_add((index == self.floor).into());
        Ok(true)
    }
}

/// Over a blocking driver, every future is ready when first polled.
fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return output;
        }
    }
}

/// A blocking driver behind the asynchronous traits that `sequential-storage` asks for.
struct Blocking<'a, F>(&'a mut F);

impl<F: ErrorType> ErrorType for Blocking<'_, F> {
    type Error = F::Error;
}

impl<F: MultiwriteNorFlash> asynchronous::ReadNorFlash for Blocking<'_, F> {
    const READ_SIZE: usize = F::READ_SIZE;

    async fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), F::Error> {
        self.0.read(offset, bytes)
    }

    fn capacity(&self) -> usize {
        self.0.capacity()
    }
}

impl<F: MultiwriteNorFlash> asynchronous::NorFlash for Blocking<'_, F> {
    const WRITE_SIZE: usize = F::WRITE_SIZE;
    const ERASE_SIZE: usize = F::ERASE_SIZE;

    async fn erase(&mut self, from: u32, to: u32) -> Result<(), F::Error> {
        self.0.erase(from, to)
    }

    async fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), F::Error> {
        self.0.write(offset, bytes)
    }
}

impl<F: MultiwriteNorFlash> asynchronous::MultiwriteNorFlash for Blocking<'_, F> {}
