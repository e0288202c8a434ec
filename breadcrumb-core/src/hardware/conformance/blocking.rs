//! A blocking radio behind the async traits, so that one check serves both.

use core::cell::{Cell, RefCell};
use core::future::poll_fn;
use core::pin::pin;
use core::task::{Context, Poll, Waker};

use super::{Failure, LONGEST_CALL_MS, check_async_radio};
use crate::config::Config;
use crate::hal::{Radio, Received, Sent};
use crate::hardware::async_driver::{AsyncRadio, Clock};
use crate::wire::MAX_FRAME_LEN;

type Now<'a> = &'a dyn Fn() -> u64;

struct Polled<'a, R> {
    radio: &'a mut R,
    now_ms: Now<'a>,
    /// The longest that `receive` has taken.
    took_ms: &'a Cell<u64>,
}

impl<R: Radio> AsyncRadio for Polled<'_, R> {
    type Error = R::Error;

    async fn transmit(&mut self, frame: &[u8], power_dbm: i8) -> Result<Sent, Self::Error> {
        self.radio.transmit(frame, power_dbm)
    }

    async fn receive(&mut self, frame: &mut [u8; MAX_FRAME_LEN]) -> Result<Received, Self::Error> {
        poll_fn(|_| {
            let began_ms = (self.now_ms)();
            let received = self.radio.receive(frame).transpose();
            self.took_ms.set(self.took_ms.get().max((self.now_ms)().saturating_sub(began_ms)));
            received.map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

struct Spinning<'a>(Now<'a>);

impl Clock for Spinning<'_> {
    fn now_ms(&mut self) -> u64 {
        self.0()
    }

    async fn sleep_until(&mut self, deadline_ms: u64) {
        poll_fn(|_| if self.0() < deadline_ms { Poll::Pending } else { Poll::Ready(()) }).await;
    }
}

pub(super) fn check<R: Radio>(
    radio: &mut R,
    config: &Config,
    now_ms: impl FnMut() -> u64,
) -> Result<(), Failure<R::Error>> {
    let now_ms = RefCell::new(now_ms);
    let now_ms = &|| now_ms.borrow_mut()();
    let took_ms = &Cell::new(0);
    let (mut radio, mut clock) = (Polled { radio, now_ms, took_ms }, Spinning(now_ms));
    let mut check = pin!(check_async_radio(&mut radio, config, &mut clock));
    loop {
        let progress = check.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        if took_ms.get() > LONGEST_CALL_MS {
            return Err(Failure::Waits(took_ms.get()));
        } else if let Poll::Ready(outcome) = progress {
            return outcome;
        }
    }
}
