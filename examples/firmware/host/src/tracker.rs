//! A GPS receiver, and a headquarters that acknowledges what it can authenticate.

use std::collections::{BTreeSet, VecDeque};

use rand::RngExt;
use umf::{DeviceKey, Frame, MAX_MESSAGE_LEN, Message, Reply, Status};
use workloads::tracker::report;

use crate::Port;

/// Noon on 15 January 2027.
const START_UNIX_MS: i64 = 1_800_014_400_000;
const FIXES: u64 = 160;
const INTERVAL_S: u64 = 10;
const SOS_STEP: u64 = 90;

pub fn with_fixes(port: &mut Port) {
    headquarters(port, |port, now_s| {
        port.put(&(START_UNIX_MS + 1000 * now_s as i64).to_le_bytes());
        // Nearly still, which fills a text with the most fixes.
        let [north, west] = [(); 2].map(|()| port.rng.random_range(0..16i32));
        port.put(&(54 * 600_000 + north).to_le_bytes());
        port.put(&(-2 * 600_000 - west).to_le_bytes());
    });
}

pub fn with_nmea(port: &mut Port) {
    headquarters(port, |port, now_s| {
        let (minute, second) = (now_s / 60, now_s % 60);
        let (north, west) = walk(port, now_s);
        let time = format!("12{minute:02}{second:02}.00");
        let place = format!("5400.{north:04},N,00200.{west:04},W");
        for body in [
            format!("GPGGA,{time},{place},1,08,0.9,645.4,M,46.9,M,,"),
            format!("GPRMC,{time},A,{place},0.5,0.0,150127,,,A"),
        ] {
            let checksum = body.bytes().fold(0, |sum, byte| sum ^ byte);
            port.put_frame(format!("${body}*{checksum:02X}\r\n").as_bytes());
        }
    });
}

/// Units of 0.0001′ from the start, with a few metres of noise.
fn walk(port: &mut Port, now_s: u64) -> (i32, i32) {
    let mut along = |speed| speed * now_s as i32 + port.rng.random_range(0..20);
    (along(4), along(5))
}

/// GPRS, then no coverage, then SMS alone with an SOS, then GPRS again. No fix may be lost.
fn headquarters(port: &mut Port, put_fix: fn(&mut Port, u64)) {
    let secret: [u8; 32] = port.rng.random();
    port.put(&secret);
    let key = DeviceKey::from_bytes(secret);
    let (mut received, mut replies) = (BTreeSet::new(), VecDeque::<Vec<u8>>::new());
    let (mut batches, mut sos_calls, mut longest_queue) = (0, 0, 0);
    for step in 0..FIXES {
        port.step(1000 * INTERVAL_S * step);
        put_fix(port, INTERVAL_S * step);
        port.put(&[80, (step == SOS_STEP).into()]);
        for is_up in [!(20..100).contains(&step), step >= 70] {
            port.put(&[is_up.into()]);
            loop {
                match port.take_u8() {
                    report::RECEIVE => port.put_frame(&replies.pop_front().unwrap_or_default()),
                    report::FRAME => {
                        let frame = port.take_frame();
                        assert!(Frame::verify(&frame, &key));
                        let reply = match Frame::decode(&frame).unwrap() {
                            Frame::Message(Message { node, seq, fix, .. }) => {
                                received.insert(fix.time.unix_ms());
                                Reply::Ack { node, seq, time: fix.time }
                            }
                            Frame::Status(Status { node, sos, time, .. }) => {
                                sos_calls += u32::from(sos);
                                Reply::Heard { node, sos, time }
                            }
                            _ => {
                                batches += 1;
                                continue;
                            }
                        };
                        let mut out = [0; MAX_MESSAGE_LEN];
                        let len = reply.encode(Some(&key), &mut out).unwrap();
                        replies.push_back(out[..len].to_vec());
                    }
                    _ => break,
                }
            }
            longest_queue = longest_queue.max(port.take_i32());
        }
    }
    port.end_steps();
    let taken = (0..FIXES).map(|step| START_UNIX_MS + (1000 * INTERVAL_S * step) as i64);
    assert_eq!(received, taken.collect());
    assert_eq!(sos_calls, 1);
    assert!(batches > 0 && longest_queue >= 50, "{batches} batches, {longest_queue} queued");
}
