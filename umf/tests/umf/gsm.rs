use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::convert::Infallible;

use umf::gsm::{Modem, ModemError, Sms, SmsLink};
use umf::tracker::{Config, MemoryStorage, Tracker};

use super::*;

/// "hellohello" from +447700900123, and the same sender's "#@" in UCS-2.
const HELLO: &str = "00040C914477000910320000426010210000000AE8329BFD4697D9EC37";
const UCS2: &str = "00040C914477000910320008426010210000000400230040";

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

fn unhex(text: &str) -> Vec<u8> {
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
        .collect()
}

#[derive(Default)]
struct Hardware {
    command: String,
    output: VecDeque<u8>,
    inbox: BTreeMap<u16, &'static str>,
    submitted: Vec<String>,
    /// The modem's own memory, if it has one, and whether that is selected.
    own: Option<BTreeMap<u16, &'static str>>,
    in_own: bool,
    /// Answers to the commands that start so.
    answers: Vec<(&'static str, &'static str)>,
    refusals: u32,
    dead: bool,
}

impl Hardware {
    fn take(&mut self, byte: u8) {
        if byte != b'\r' && byte != 0x1a {
            return self.command.push(byte.into());
        }
        let command = std::mem::take(&mut self.command);
        if let Some((_, answer)) = self.answers.iter().find(|(start, _)| command.starts_with(start))
        {
            return self.output.extend(format!("\r\n{answer}\r\n").bytes());
        }
        if let (Some(own), true) = (&mut self.own, command.starts_with("AT+CPMS"))
            && std::mem::replace(&mut self.in_own, command.contains("ME")) != self.in_own
        {
            std::mem::swap(own, &mut self.inbox);
        }
        let answer = match command.split_once('=').unwrap_or((&command, "")) {
            _ if self.dead => return,
            _ if byte == 0x1a && self.refusals > 0 => {
                self.refusals -= 1;
                return self.output.extend(b"\r\n+CMS ERROR: 38\r\n");
            }
            _ if byte == 0x1a => {
                self.submitted.push(command);
                "+CMGS: 1".to_owned()
            }
            ("AT+CMGS", _) => return self.output.extend(b"\r\n> "),
            ("AT+CSQ", _) => "RING\r\n+CSQ: 15,99".to_owned(),
            ("AT+CREG?", _) => "+CREG: 0,5".to_owned(),
            ("AT+CMGL", _) => self
                .inbox
                .iter()
                .map(|(at, pdu)| format!("+CMGL: {at},1,,24\r\n{pdu}\r\n"))
                .collect(),
            ("AT+CMGD", at) => {
                self.inbox.remove(&at.parse().unwrap()).map(|_| String::new()).unwrap()
            }
            _ => command,
        };
        self.output.extend(format!("\r\n{answer}\r\n\r\nOK\r\n").bytes());
    }
}

struct Port<'a>(&'a RefCell<Hardware>);

impl embedded_io::ErrorType for Port<'_> {
    type Error = Infallible;
}

impl embedded_io::ReadReady for Port<'_> {
    fn read_ready(&mut self) -> Result<bool, Infallible> {
        Ok(!self.0.borrow().output.is_empty())
    }
}

impl embedded_io::Read for Port<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Infallible> {
        buffer[0] = self.0.borrow_mut().output.pop_front().unwrap();
        Ok(1)
    }
}

impl embedded_io::Write for Port<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Infallible> {
        self.0.borrow_mut().take(bytes[0]);
        Ok(1)
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

#[test]
fn pdus_have_known_bytes_and_the_at_sign_is_zero() {
    let submit = |text: &[u8]| {
        let mut out = [0; umf::gsm::MAX_PDU_LEN];
        Sms::encode_submit(&"+447700900123".parse().unwrap(), text, &mut out)
            .map(|len| hex(&out[..len]))
    };
    assert_eq!(submit(b"hellohello").unwrap(), "0001000C9144770009103200000AE8329BFD4697D9EC37");
    assert!(submit(&[b'@'; 160]).unwrap().ends_with(&format!("A0{}", "00".repeat(140))));
    assert!(submit(&[b'@'; 161]).is_err() && submit(b"{").is_err());
    let hello = Sms::decode_deliver(&unhex(HELLO)).unwrap();
    assert_eq!(hello.text(), b"hellohello");
    assert_eq!(hello.sender().unwrap().to_string(), "+447700900123");
    assert_eq!(Sms::decode_deliver(&unhex(UCS2)).unwrap().text(), b"#@");
    assert!((0..HELLO.len() / 2).all(|len| Sms::decode_deliver(&unhex(HELLO)[..len]).is_err()));
}

#[test]
fn a_text_stays_on_the_sim_until_it_is_released() {
    let inbox = [(0, "FFFF"), (7, HELLO), (120, UCS2)].into();
    let hardware = RefCell::new(Hardware { inbox, ..Default::default() });
    let mut modem = Modem::new(Port(&hardware));
    for (text, left) in [(Some(&b"hellohello"[..]), 2), (Some(b"#@"), 1), (None, 0)] {
        (0..20).for_each(|_| modem.poll(0).unwrap());
        assert_eq!((modem.received().map(Sms::text), hardware.borrow().inbox.len()), (text, left));
        modem.delete_received();
    }
    assert_eq!((modem.is_registered(), modem.rssi_dbm()), (true, Some(-83)));
    hardware.borrow_mut().dead = true;
    assert_eq!((modem.poll(5000), modem.poll(25_000)), (Ok(()), Err(ModemError::Timeout)));
    assert!(!modem.is_registered());
}

#[test]
fn a_text_that_the_network_refuses_is_sent_again() {
    let hardware = RefCell::new(Hardware { refusals: 1, ..Default::default() });
    let mut link = SmsLink::new(Modem::new(Port(&hardware)), "07700900123".parse().unwrap());
    let mut tracker = Tracker::new(device(), Config::default(), MemoryStorage::new(9)).unwrap();
    tracker.handle_fix(0, fix(0)).unwrap();
    let errors =
        (0..3000).filter(|tick| tracker.service(tick * 100, Bearer::Sms, &mut link).is_err());
    assert_eq!(errors.count(), 1);
    assert_eq!((hardware.borrow().submitted.len(), tracker.stats().queued), (1, 1));
}

fn run(modem: &mut Modem<Port>, seconds: std::ops::Range<u64>) -> Vec<String> {
    let take = |tick| {
        modem.poll(tick * 100).unwrap();
        let pdu = modem.received_pdu().map(|pdu| String::from_utf8(pdu.to_vec()).unwrap());
        modem.delete_received();
        pdu
    };
    (seconds.start * 10..seconds.end * 10).filter_map(take).collect()
}

#[test]
fn every_entry_of_both_memories_is_handed_over_and_so_is_a_text_that_was_not_stored() {
    let (inbox, own) = ([(1, "FFFF"), (2, HELLO)].into(), Some([(1, UCS2)].into()));
    let hardware = RefCell::new(Hardware { inbox, own, ..Default::default() });
    let mut modem = Modem::new(Port(&hardware)).keeping_unreadable();
    assert_eq!(run(&mut modem, 0..20), ["FFFF", HELLO, UCS2]);
    assert_eq!(
        (hardware.borrow().inbox.len(), hardware.borrow().own.as_ref().unwrap().len()),
        (0, 0)
    );
    hardware.borrow_mut().output.extend(format!("\r\n+CMT: ,28\r\n{HELLO}\r\n").bytes());
    assert_eq!((run(&mut modem, 20..30), modem.can_receive()), (vec![HELLO.into()], Some(true)));
}

#[test]
fn the_modem_says_whether_it_is_on_a_network_and_can_receive() {
    let searching = ("AT+CREG?", "+CREG: 0,2\r\nOK");
    for (answers, registered, receives) in [
        (vec![("AT+CREG?", "+CREG: 0,9\r\nOK"), ("AT+CEREG?", "ERROR")], true, true),
        (vec![searching, ("AT+CEREG?", "+CEREG: 0,1\r\nOK")], true, true),
        (vec![searching, ("AT+CEREG?", "+CEREG: 1\r\n+CEREG: 0,8\r\nOK")], false, true),
        (vec![("AT+CNMI=2", "+CMS ERROR: 303"), ("AT+CPMS=\"SM", "ERROR")], true, true),
        (vec![("AT+CMGL", "+CMS ERROR: 321")], true, true),
        (vec![("AT+CMGL", "+CMS ERROR: 320")], true, false),
        (vec![("AT+CNMI", "ERROR")], true, false),
    ] {
        let hardware = RefCell::new(Hardware { answers: answers.clone(), ..Default::default() });
        let mut modem = Modem::new(Port(&hardware));
        run(&mut modem, 0..10);
        assert_eq!(
            (modem.is_registered(), modem.can_receive()),
            (registered, Some(receives)),
            "{answers:?}"
        );
    }
}
