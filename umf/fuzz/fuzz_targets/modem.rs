//! The PDU decoder, and the AT dialogue with a modem that says anything.
#![no_main]

use std::cell::Cell;
use std::convert::Infallible;

use umf::gsm::{Modem, Sms};

struct Port<'a>(&'a Cell<&'a [u8]>);

impl embedded_io::ErrorType for Port<'_> {
    type Error = Infallible;
}

impl embedded_io::ReadReady for Port<'_> {
    fn read_ready(&mut self) -> Result<bool, Infallible> {
        Ok(!self.0.get().is_empty())
    }
}

impl embedded_io::Read for Port<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Infallible> {
        let mut unread = self.0.get();
        unread.read(buffer).inspect(|_| self.0.set(unread))
    }
}

impl embedded_io::Write for Port<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Infallible> {
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = Sms::decode_deliver(bytes);
    let unread = Cell::new(&[][..]);
    let mut modem = Modem::new(Port(&unread));
    if bytes.len() % 2 == 0 {
        modem = modem.keeping_unreadable();
    }
    for (second, answer) in (0..).zip(bytes.split(|&byte| byte == 0)) {
        unread.set(answer);
        let _ = modem.poll(second * 1000);
        if second % 5 == 4 {
            let _ = modem.send(&"123".parse().unwrap(), answer);
            modem.delete_received();
        }
    }
});
