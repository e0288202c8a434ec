//! Version 1 of each format, byte for byte. Later releases must still read these files.

use std::fs;

use umf::hq::{Database, Entry};
use umf::tracker::{Config, FileStorage, FlashStorage, LinkStatus, Storage, Tracker};
use umf::{Batch, Frame, Refusal, Reply};

use super::power_loss::{FLASH_LEN, Flash};
use super::*;

fn fixture(name: &str) -> Vec<u8> {
    fs::read(format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn frames() {
    let (node, reports) =
        (device().node, [0, 10, 25].map(|s| batch::offline(19 + s / 10, fix(s.into()))));
    let replies = [
        (Reply::Ack { node, seq: 19, time: time(0) }, Some(key())),
        (Reply::SetInterval { node, issued: time(0), interval_s: 30 }, Some(key())),
        (Reply::Refused(Refusal::Storage), None),
    ];
    let mut lines = vec![
        extended(&device(), Bearer::Gprs, &reports[0]),
        written(|out| Batch::encode(&device(), &reports, time(60), out).unwrap().1),
    ];
    lines.extend(
        replies.iter().map(|(reply, key)| written(|out| reply.encode(key.as_ref(), out).unwrap())),
    );
    assert_eq!(lines.join(&b'\n'), fixture("frames-v1.txt").trim_ascii());
    assert_eq!(Message::decode(&lines[0]).unwrap().report(), reports[0]);
    assert!(Batch::decode(&lines[1]).unwrap().reports().eq(reports));
    for (line, (reply, _)) in lines[2..].iter().zip(replies) {
        assert_eq!(Frame::decode(line), Ok(Frame::Reply(reply)));
    }
}

/// Queues two fixes, of which the second is acknowledged.
fn fill(storage: impl Storage<Error: std::fmt::Debug>) {
    let mut tracker = Tracker::new(keyless(), Config::default(), storage).unwrap();
    tracker.set_interval(Some(7)).unwrap();
    tracker.handle_link(0, Bearer::Wifi, LinkStatus::up(None));
    [0, 10].into_iter().for_each(|second| _ = tracker.handle_fix(0, fix(second)).unwrap());
    tracker::drain(&mut tracker, 0);
    tracker.handle_frame(0, b"#ACK#101#00002#1717243210000#v=1").unwrap();
}

fn check(storage: impl Storage<Error: std::fmt::Debug>) {
    let mut tracker = Tracker::new(keyless(), Config::default(), storage).unwrap();
    assert_eq!((tracker.interval_s(), tracker.stats().queued), (7, 1));
    let next = tracker.handle_fix(0, fix(20)).unwrap().unwrap();
    assert_eq!((next.seq, next.boot), (3, Some(2)));
    tracker.handle_link(0, Bearer::Wifi, LinkStatus::up(None));
    let queued = Message::decode(&tracker::drain(&mut tracker, 0)[1].1).unwrap().report();
    assert_eq!((queued.seq, queued.boot, queued.fix), (1, Some(1), fix(0)));
}

#[test]
fn queue_file() {
    let folder = tempfile::tempdir().unwrap();
    fill(FileStorage::open(folder.path()).unwrap());
    assert_eq!(fs::read(folder.path().join("queue")).unwrap(), fixture("queue-v1.bin"));
    check(FileStorage::open(folder.path()).unwrap());
    fs::write(folder.path().join("queue"), "UMF-QUEUE-2\n").unwrap();
    assert!(FileStorage::open(folder.path()).is_err());
}

#[test]
fn flash_image() {
    let mut flash = Flash::new(i64::MAX);
    fill(FlashStorage::new(&mut flash, 0..FLASH_LEN).unwrap());
    assert_eq!(flash.bytes, fixture("flash-v1.bin"));
    check(FlashStorage::new(&mut flash, 0..FLASH_LEN).unwrap());
}

#[test]
fn track_database() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tracks");
    let entry =
        Entry::new(device().node, batch::offline(19, fix(0)), Bearer::Sms, time(5), time(9));
    let mut bytes = fixture("tracks-v1.sqlite");
    fs::write(&path, &bytes).unwrap();
    assert_eq!(Database::open(&path).unwrap().store(&[entry]).unwrap(), [false]);
    assert_eq!(Database::open_read_only(&path).unwrap().tracks().unwrap(), [entry]);
    // The last byte of `user_version`.
    bytes[63] = 2;
    let later = folder.path().join("later");
    fs::write(&later, bytes).unwrap();
    assert!(Database::open(&later).unwrap_err().to_string().contains("later release"));
}

#[test]
fn frames_and_stored_items_added_in_version_2() {
    let quality = umf::Quality::new(Some(978), Some(12), Some(9));
    let mut storage = umf::tracker::MemoryStorage::new(9);
    let mut tracker = Tracker::new(device(), Config::default(), &mut storage).unwrap();
    tracker.handle_rated_fix(0, fix(0), quality).unwrap();
    tracker.handle_condition(0, umf::GpsState::Fix, Some(87));
    tracker.handle_link(0, Bearer::Wifi, LinkStatus::up(None));
    let mut frames = tracker::drain(&mut tracker, 0);
    tracker.raise_sos(5000).unwrap();
    frames.extend(tracker::drain(&mut tracker, 5000));
    let mut lines: Vec<_> = frames.into_iter().map(|(_, frame)| frame).collect();
    let heard = Reply::Heard { node: device().node, sos: true, time: time(5) };
    lines.push(written(|out| heard.encode(Some(&key()), out).unwrap()));
    let again = Reply::Again { node: device().node, seq: 19, count: 40, after: time(0) };
    lines.push(written(|out| again.encode(Some(&key()), out).unwrap()));
    assert_eq!(Frame::decode(&lines[4]), Ok(Frame::Reply(again)));
    tracker.handle_frame(6000, &lines[3]).unwrap();
    tracker.handle_condition(7000, umf::GpsState::Searching, Some(87));
    lines.extend(tracker::drain(&mut tracker, 7000).into_iter().map(|(_, frame)| frame));
    tracker.raise_sos(7000).unwrap();
    let hex =
        |bytes: &[u8]| bytes.iter().flat_map(|byte| format!("{byte:02x}").into_bytes()).collect();
    lines.push(hex(&storage.load_counters().unwrap().unwrap().to_bytes()));
    let mut keep = |record: umf::tracker::Record| {
        lines.push(hex(record.encode(&mut [0; umf::tracker::Record::MAX_LEN])));
        std::ops::ControlFlow::Continue(())
    };
    storage.scan(0, &mut keep).unwrap();
    let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
    assert_eq!(text(&lines.join(&b'\n')), text(fixture("added-in-v2.txt").trim_ascii()));
}

#[test]
fn a_version_1_database_is_read_without_being_changed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tracks");
    fs::write(&path, fixture("tracks-v1.sqlite")).unwrap();
    let database = Database::open_read_only(&path).unwrap();
    assert_eq!((database.tracks().unwrap().len(), database.log().unwrap()), (1, vec![]));
    assert_eq!(fs::read(&path).unwrap(), fixture("tracks-v1.sqlite"));
}
