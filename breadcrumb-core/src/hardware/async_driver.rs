//! The driver for an async executor.

use core::future::poll_fn;
use core::marker::PhantomData;
use core::pin::pin;
use core::task::Poll;

use crate::event::Event;
use crate::hal::{Absent, CounterStore, Dispenser, Radio, Received, Sent};
use crate::hardware::driver::{Driver, DriverError};
use crate::node::{Node, Transmit};
use crate::wire::MAX_FRAME_LEN;

/// A [`Radio`] that is awaited. It too listens whenever it is not sending, awaited or not.
#[allow(async_fn_in_trait, reason = "firmware executors do not need `Send` futures")]
pub trait AsyncRadio {
    /// A hardware fault.
    type Error;

    /// Sends `frame` if the channel is clear, at the supported power nearest to `power_dbm`.
    /// If the future is dropped, the frame is sent whole or not at all.
    async fn transmit(&mut self, frame: &[u8], power_dbm: i8) -> Result<Sent, Self::Error>;

    /// Waits for the oldest frame received with a good checksum.
    /// The future is dropped at every timer, and that must lose no frame.
    async fn receive(&mut self, frame: &mut [u8; MAX_FRAME_LEN]) -> Result<Received, Self::Error>;
}

/// Monotonic milliseconds.
#[allow(async_fn_in_trait, reason = "firmware executors do not need `Send` futures")]
pub trait Clock {
    /// The time.
    fn now_ms(&mut self) -> u64;

    /// Waits until [`now_ms`](Self::now_ms) is at least `deadline_ms`, which may be past.
    async fn sleep_until(&mut self, deadline_ms: u64);
}

impl<T: AsyncRadio + ?Sized> AsyncRadio for &mut T {
    type Error = T::Error;

    async fn transmit(&mut self, frame: &[u8], power_dbm: i8) -> Result<Sent, T::Error> {
        T::transmit(self, frame, power_dbm).await
    }

    async fn receive(&mut self, frame: &mut [u8; MAX_FRAME_LEN]) -> Result<Received, T::Error> {
        T::receive(self, frame).await
    }
}

impl<T: Clock + ?Sized> Clock for &mut T {
    fn now_ms(&mut self) -> u64 {
        T::now_ms(self)
    }

    async fn sleep_until(&mut self, deadline_ms: u64) {
        T::sleep_until(self, deadline_ms).await;
    }
}

/// The next frame, or `None` at the deadline.
pub(crate) async fn receive_until<R: AsyncRadio>(
    radio: &mut R,
    clock: &mut impl Clock,
    deadline_ms: u64,
    frame: &mut [u8; MAX_FRAME_LEN],
) -> Result<Option<Received>, R::Error> {
    let mut received = pin!(radio.receive(frame));
    let mut slept = pin!(clock.sleep_until(deadline_ms));
    poll_fn(|context| match received.as_mut().poll(context) {
        Poll::Ready(received) => Poll::Ready(received.map(Some)),
        Poll::Pending => slept.as_mut().poll(context).map(|()| Ok(None)),
    })
    .await
}

/// The blocking driver's radio. A poll takes the frame that came in, then may leave one to go out.
struct Mailbox<E> {
    frame: [u8; MAX_FRAME_LEN],
    incoming: Option<Received>,
    outgoing: Option<Transmit>,
    error: PhantomData<E>,
}

impl<E> Radio for Mailbox<E> {
    type Error = E;

    fn transmit(&mut self, frame: &[u8], power_dbm: i8) -> Result<Sent, E> {
        let len = crate::wire::Writer::new(&mut self.frame).bytes(frame).len();
        self.outgoing = Some(Transmit { len, power_dbm });
        Ok(Sent::OnAir)
    }

    fn receive(&mut self, frame: &mut [u8; MAX_FRAME_LEN]) -> Result<Option<Received>, E> {
        Ok(self.incoming.take().inspect(|_| *frame = self.frame))
    }
}

type Fault<R, D, S> =
    DriverError<<R as AsyncRadio>::Error, <D as Dispenser>::Error, <S as CounterStore>::Error>;

/// A [`Driver`] over an [`AsyncRadio`] and a [`Clock`], for any executor.
///
/// The node runs only while [`next_event`](Self::next_event) is awaited, so return to it promptly.
pub struct AsyncDriver<N, R: AsyncRadio, C, D: Dispenser = Absent, S: CounterStore = Absent> {
    driver: Driver<N, Mailbox<R::Error>, D, S>,
    radio: R,
    clock: C,
    /// Kept here while a frame goes out, in case the future is dropped.
    news: Option<Result<Event, Fault<R, D, S>>>,
}

impl<N: Node, R: AsyncRadio, C: Clock, D: Dispenser, S: CounterStore> AsyncDriver<N, R, C, D, S> {
    /// As [`Driver::new`], with the clock that the node runs on.
    pub fn new(node: N, radio: R, clock: C, dispenser: D, store: S) -> Self {
        let frame = [0; MAX_FRAME_LEN];
        let mailbox = Mailbox { frame, incoming: None, outgoing: None, error: PhantomData };
        Self { driver: Driver::new(node, mailbox, dispenser, store), radio, clock, news: None }
    }

    /// Runs the node until it has an event or the hardware fails. After a fault, call it again.
    ///
    /// Dropping the future loses no event, so it may be raced against the application's own inputs.
    pub async fn next_event(&mut self) -> Result<Event, Fault<R, D, S>> {
        loop {
            if let Some(news) = self.news.take() {
                return news;
            }
            self.news = self.driver.poll(self.clock.now_ms()).transpose();
            self.transmit().await.map_err(DriverError::Radio)?;
            if self.news.is_none() {
                self.receive(self.driver.poll_timeout().unwrap_or(u64::MAX)).await?;
            } else if matches!(self.news, Some(Err(_))) {
                // A lasting fault in another part must not make the node deaf.
                self.receive(0).await?;
            }
        }
    }

    async fn receive(&mut self, deadline_ms: u64) -> Result<(), Fault<R, D, S>> {
        let mailbox = self.driver.radio_mut();
        mailbox.incoming =
            receive_until(&mut self.radio, &mut self.clock, deadline_ms, &mut mailbox.frame)
                .await
                .map_err(DriverError::Radio)?;
        Ok(())
    }

    async fn transmit(&mut self) -> Result<(), R::Error> {
        let mailbox = self.driver.radio_mut();
        let Some(Transmit { len, power_dbm }) = mailbox.outgoing.take() else { return Ok(()) };
        let frame = mailbox.frame.get(..len).unwrap_or_default();
        let sent = self.radio.transmit(frame, power_dbm).await;
        if !matches!(sent, Ok(Sent::OnAir)) {
            self.driver.node_mut().handle_channel_busy(self.clock.now_ms());
        }
        sent.map(|_| ())
    }

    /// The state machine.
    pub fn node(&self) -> &N {
        self.driver.node()
    }

    /// The state machine, to send vitals or orders.
    pub fn node_mut(&mut self) -> &mut N {
        self.driver.node_mut()
    }

    /// The radio.
    pub fn radio_mut(&mut self) -> &mut R {
        &mut self.radio
    }

    /// The dispenser, to refill it.
    pub fn dispenser_mut(&mut self) -> &mut D {
        self.driver.dispenser_mut()
    }
}
