//! A base station, with the serial protocol of `docs/formats/post.md`: frames for a command post,
//! and otherwise a plain line for each event.
//!
//! The buzzer on P1.05 sounds while a mayday is not answered. LED 3 shows an evacuation.
#![no_std]
#![no_main]

use breadcrumb_core::serial::{Alert, BasePort};
use breadcrumb_core::{Absent, AsyncDriver, Base, Clock, Config};
use defmt::{Debug2Format, unwrap, warn};
use embassy_executor::Spawner;
use embassy_futures::select::{Either3, select3};
use embassy_nrf::gpio::{Level, Output, OutputDrive};
use embassy_time::Timer;
use nrf52840::{Board, Uptime, buzzer, serial};

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let chip = nrf52840::init();
    let mut order_led = Output::new(chip.P0_15, Level::High, OutputDrive::Standard);
    buzzer::start(chip.P1_05);
    serial::start(chip.UARTE0, chip.P0_08, chip.P0_06);
    let mut board = Board::start(chip.RADIO, chip.NVMC, chip.RNG).await;
    let mut watchdog = nrf52840::start_watchdog(chip.WDT);
    let mut port: BasePort = BasePort::new(board.address, board.rng.blocking_next_u32());
    let base: Base =
        unwrap!(Base::new(board.address, Config::default(), Some(board.security), &mut board.rng));
    let mut driver = AsyncDriver::new(base, board.radio, Uptime, Absent, board.store);
    loop {
        watchdog.pet();
        let pause = Timer::after(serial::WRITE_INTERVAL);
        let news = select3(serial::INPUT.receive(), driver.next_event(), pause).await;
        let (now_ms, base) = (Uptime.now_ms(), driver.node_mut());
        match news {
            Either3::First(input) => port.handle_input(now_ms, &input, base),
            Either3::Second(Ok(event)) => port.handle_event(now_ms, event),
            Either3::Second(Err(fault)) => warn!("{}", Debug2Format(&fault)),
            Either3::Third(()) => {}
        }
        serial::write_from(|| port.poll_line(now_ms, base));
        let mut maydays = base.wearers().filter_map(|status| status.mayday);
        buzzer::sound(maydays.any(|mayday| !mayday.is_acknowledged).then_some(Alert::Mayday));
        order_led.set_level(base.evacuation(now_ms).is_none_or(|order| !order.in_force).into());
    }
}
