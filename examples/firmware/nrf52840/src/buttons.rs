//! The DK's four buttons, which pull their pins low.

use embassy_nrf::Peri;
use embassy_nrf::gpio::{AnyPin, Input, Pull};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex as Lock;
use embassy_sync::channel::Channel;
use embassy_time::{Duration, Timer, with_timeout};

const BOUNCE: Duration = Duration::from_millis(30);
const HOLD: Duration = Duration::from_secs(1);

/// What was done to the button with this number, from 1.
pub enum Press {
    /// It was let go within a second.
    Tap(u8),
    /// It has been down for a second.
    Hold(u8),
}

/// The presses that have been made.
pub static PRESSES: Channel<Lock, Press, 4> = Channel::new();

/// Serves [`PRESSES`] from now on.
pub fn start(pins: [Peri<'static, AnyPin>; 4]) {
    for (number, pin) in (1..).zip(pins) {
        let task = watch(number, Input::new(pin, Pull::Up));
        crate::URGENT.spawner().spawn(defmt::unwrap!(task.ok()));
    }
}

#[embassy_executor::task(pool_size = 4)]
async fn watch(number: u8, mut button: Input<'static>) {
    loop {
        button.wait_for_low().await;
        Timer::after(BOUNCE).await;
        if button.is_low() {
            let is_held = with_timeout(HOLD, button.wait_for_high()).await.is_err();
            PRESSES.send(if is_held { Press::Hold(number) } else { Press::Tap(number) }).await;
            button.wait_for_high().await;
            Timer::after(BOUNCE).await;
        }
    }
}
