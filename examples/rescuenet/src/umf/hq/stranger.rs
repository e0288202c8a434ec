//! An SOS from a phone whose identifier is nobody's secret.

use std::time::{Duration, Instant};

use umf::{Position, UtcTime};

use super::alarm::{Fault, whereabouts};

const LASTS: Duration = Duration::from_secs(3600);
/// Anyone can send one, so they make a new alarm no more often than this.
const APART: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Stranger(Option<Call>);

struct Call {
    pressed: UtcTime,
    raised: Instant,
    place: Option<Position>,
}

impl Stranger {
    pub fn hear(&mut self, pressed: UtcTime, place: Option<Position>) {
        let stands = |known: &&mut Call| {
            let age = known.raised.elapsed();
            age < APART || (known.pressed == pressed && age < LASTS)
        };
        match self.0.as_mut().filter(stands) {
            Some(known) => known.place = place.or(known.place),
            None => self.0 = Some(Call { pressed, raised: Instant::now(), place }),
        }
    }

    pub fn fault(&self) -> Option<Fault> {
        let call = self.0.as_ref().filter(|call| call.raised.elapsed() < LASTS)?;
        let place = whereabouts(call.place);
        let text = format!("UNVERIFIED SOS {place}: the phone's identifier is nobody's secret");
        Some(Fault::urgent(format!("sos/phone-{}", call.pressed.unix_ms()), text, None))
    }
}
