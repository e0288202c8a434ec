//! Any bytes, and any content behind a good checksum, into all three ends of a serial port:
//! no panic, and every frame that is read can be written and read again.
#![no_main]

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use breadcrumb_core::post::Post;
use breadcrumb_core::serial::{BasePort, Decoder, Input, Message, VERSION, WearerPort};
use breadcrumb_core::{Base, Config, Wearer};
use libfuzzer_sys::arbitrary::{self, Arbitrary};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};

#[derive(Arbitrary, Debug)]
enum Step {
    Bytes(Vec<u8>),
    Frame(u8, Vec<u8>),
    Wait(u16),
    Order(bool),
    Restart,
}

fn frame(kind: u8, body: &[u8]) -> Vec<u8> {
    let mut bytes = [&[VERSION, kind % 8], body].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    format!("\n:{}\n", BASE64_STANDARD_NO_PAD.encode(bytes)).into()
}

fn decode(decoder: &mut Decoder, bytes: &[u8]) -> Vec<Input> {
    bytes.iter().filter_map(|&byte| decoder.handle_byte(byte)).collect()
}

libfuzzer_sys::fuzz_target!(|steps: Vec<Step>| {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    let mut base: Base = Base::new(1, Config::default(), None, rng).unwrap();
    let mut wearer: Wearer = Wearer::new(2, Config::default(), None, rng).unwrap();
    let (mut base_port, mut wearer_port) = (BasePort::<4>::new(1, 0), WearerPort::new(0));
    let (mut post, mut decoder, mut now_ms) = (Post::new(1), Decoder::new(), 0);
    for step in steps {
        let mut bytes = Vec::new();
        match step {
            Step::Bytes(any) => bytes = any,
            Step::Frame(kind, body) => bytes = frame(kind, &body),
            Step::Wait(ms) => now_ms += u64::from(ms),
            Step::Order(in_force) => post.order(now_ms, in_force),
            Step::Restart => post = Post::restore(1, post.memory(now_ms)),
        }
        post.handle_bytes(now_ms, 0, &bytes);
        post.handle_timeout(now_ms);
        while let Some(line) = post.poll_line(now_ms, 0) {
            bytes.extend(line.bytes());
        }
        for input in decode(&mut decoder, &bytes) {
            base_port.handle_input(now_ms, &input, &mut base);
            wearer_port.handle_input(now_ms, &input, &mut wearer);
            let Input::Frame(message) = &input else { continue };
            if let Message::Event { event: Some(event), .. } = message {
                base_port.handle_event(now_ms, event.clone());
            }
            assert_eq!(decode(&mut Decoder::new(), message.to_line().as_bytes()), [input]);
        }
        while let Some(line) = base_port.poll_line(now_ms, &base) {
            assert!(line.ends_with("\r\n"));
            post.handle_bytes(now_ms, 0, line.as_bytes());
        }
    }
});
