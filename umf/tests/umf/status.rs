//! Heartbeats, the SOS, and a fix's quality from end to end.

use umf::hq::{Database, MemoryArchive};
use umf::tracker::{Config, Event, LinkStatus, MemoryStorage, Storage, Tracker};
use umf::{Frame, GpsState, Quality, Splitter, Status};

use super::tracker::{drain, exchange};
use super::*;

const UP: LinkStatus = LinkStatus::up(None);

fn start<S: Storage<Error: std::fmt::Debug>>(storage: S, links: &[Bearer]) -> Tracker<S> {
    let mut tracker = Tracker::new(device(), Config::default(), storage).unwrap();
    links.iter().for_each(|&bearer| tracker.handle_link(0, bearer, UP));
    tracker
}

fn sos_links(frames: &[(Bearer, Vec<u8>)]) -> Vec<Bearer> {
    let is_sos = |frame: &&(_, Vec<u8>)| Status::decode(&frame.1).is_ok_and(|status| status.sos);
    frames.iter().take_while(is_sos).map(|frame| frame.0).collect()
}

#[test]
fn the_longest_status_and_message_fit_one_text_and_come_back_whole() {
    for node in ["sixteen letters.", "ST1", "HRD"] {
        let device = Device::new(node.parse().unwrap(), Code::new(9999).unwrap(), Some(key()));
        let position = Position::from_degrees(90.0, 180.0).unwrap();
        let mut report = Report::new(99_999, Fix { time: UtcTime::MAX, position });
        (report.boot, report.quality) =
            (Some(u16::MAX), Quality::new(Some(-420), Some(8000), Some(499)));
        let mut status = Status::new(&device, Bearer::Sms, u16::MAX, UtcTime::MAX);
        (status.waited_s, status.gps, status.battery_percent) =
            (u16::MAX, Some(GpsState::Absent), Some(100));
        (status.interval_s, status.report) = (Some(u16::MAX), Some(report));
        let first = written(|out| status.encode(Some(&key()), out).unwrap());
        (report.offline, report.coverage) = (true, Some(Default::default()));
        let second = written(|out| {
            Message::encode_extended(&device, Bearer::Wifi, &report, time(0), Some(u16::MAX), out)
                .unwrap()
        });
        let (mut splitter, stream) = (Splitter::new(), [&first[..], &second, b"\n"].concat());
        let mut rest = &stream[..];
        assert_eq!(
            Frame::decode(splitter.next_frame(&mut rest).unwrap()),
            Ok(Frame::Status(status))
        );
        assert_eq!(
            Message::decode(splitter.next_frame(&mut rest).unwrap()).unwrap().report(),
            report
        );
    }
}

#[test]
fn an_sos_goes_first_on_every_link_through_restarts_until_it_is_acknowledged() {
    let (mut storage, all) = (MemoryStorage::new(99), [Bearer::Wifi, Bearer::Gprs, Bearer::Sms]);
    let mut tracker = start(&mut storage, &[]);
    (0..20).for_each(|n| _ = tracker.handle_fix(0, fix(n * 10)).unwrap());
    tracker.raise_sos(0).unwrap();
    all.iter().for_each(|&bearer| tracker.handle_link(0, bearer, UP));
    let frames = drain(&mut tracker, 0);
    assert_eq!(sos_links(&frames), all);
    assert_eq!(Status::decode(&frames[2].1).unwrap().report.unwrap().fix, fix(190));
    assert_eq!(sos_links(&drain(&mut tracker, 10_000)), all[..2]);
    assert_eq!(sos_links(&drain(&mut tracker, 60_000)), all);

    let mut tracker = start(&mut storage, &all);
    let mut hq = headquarters(device(), MemoryArchive::default());
    exchange(&mut tracker, &mut hq, 200).unwrap();
    assert!(tracker.is_sos_pending(), "a headquarters that shows no SOS must not end one");
    let mut hq = hq.taking_statuses();
    exchange(&mut tracker, &mut hq, 210).unwrap();
    assert!(
        std::iter::from_fn(|| tracker.poll_event()).any(|event| event == Event::SosAcknowledged)
    );
    assert!(hq.rescuer(device().node).unwrap().sos.is_some());
    assert!(!start(&mut storage, &all).is_sos_pending());
}

#[test]
fn an_sos_is_outside_the_budget_and_a_heartbeats_answer_does_not_end_it() {
    let mut config = Config::default();
    config.sms_per_hour = 1;
    let mut tracker = Tracker::new(keyless(), config, MemoryStorage::new(9)).unwrap();
    tracker.handle_link(0, Bearer::Sms, UP);
    tracker.handle_fix(0, fix(0)).unwrap();
    assert_eq!(drain(&mut tracker, 0).len(), 1);
    tracker.raise_sos(0).unwrap();
    assert_eq!(sos_links(&drain(&mut tracker, 0)), [Bearer::Sms]);
    for (answer, pending) in
        [("0#1717243200000", true), ("1#1717243200001", true), ("1#1717243200000", false)]
    {
        tracker.handle_frame(0, format!("#HRD#101#{answer}#v=1").as_bytes()).unwrap();
        assert_eq!(tracker.is_sos_pending(), pending);
    }
}

#[test]
fn a_tracker_with_no_fix_is_heard_takes_orders_and_is_remembered() {
    let folder = tempfile::tempdir().unwrap();
    let open = || {
        headquarters(device(), Database::open(&folder.path().join("t")).unwrap()).taking_statuses()
    };
    open().order_interval(time(0), device().node, 600);
    let mut tracker = start(MemoryStorage::new(9), &[Bearer::Wifi]);
    tracker.handle_condition(0, GpsState::Garbled, Some(17));
    let mut last = Vec::new();
    for second in [0, 60] {
        last = drain(&mut tracker, second * 1000).remove(0).1;
        let reply = open().handle_frames(time(second as i64), [&last[..]]).remove(0).reply;
        let lines = reply.split_inclusive(|&byte| byte == b'\n');
        lines.for_each(|line| tracker.handle_frame(second * 1000, line.trim_ascii()).unwrap());
        assert_eq!(tracker.poll_timeout(), Some((second + 60) * 1000));
    }
    let mut hq = open();
    hq.handle_frames(time(500), [&last[..]]);
    let rescuer = hq.rescuer(device().node).unwrap();
    let status = rescuer.status.unwrap().status;
    assert_eq!((status.gps, status.battery_percent), (Some(GpsState::Garbled), Some(17)));
    assert_eq!((rescuer.interval_s, rescuer.ordered_interval_s), (Some(600), None));
    assert_eq!(rescuer.last_heard, Some(time(60)), "a replay is no sign of life");

    // Now that headquarters is known to answer, no answer means a dead connection.
    drain(&mut tracker, 120_000);
    tracker.handle_timeout(130_000);
    assert!(
        std::iter::from_fn(|| tracker.poll_event()).any(|e| e == Event::LinkStalled(Bearer::Wifi))
    );
}

#[test]
fn a_headquarters_that_ignores_heartbeats_keeps_its_link() {
    let mut tracker = start(MemoryStorage::new(9), &[Bearer::Wifi]);
    tracker.handle_condition(0, GpsState::Searching, None);
    let sent: usize = (0..180).map(|second| drain(&mut tracker, second * 1000).len()).sum();
    assert_eq!((sent, tracker.stats().link_failures), (3, 0));
}

#[test]
fn no_poor_fix_is_texted_unmarked_and_ip_adds_the_quality_that_a_batch_lacked() {
    let folder = tempfile::tempdir().unwrap();
    let mut hq = headquarters(device(), Database::open(&folder.path().join("t")).unwrap());
    let qualities = [9, 400, 12, 300].map(|hdop| Quality::new(Some(900), None, Some(hdop)));
    let open = || umf::tracker::FileStorage::open(&folder.path().join("queue")).unwrap();
    let mut tracker = start(open(), &[]);
    (0..)
        .zip(qualities)
        .for_each(|(n, q)| _ = tracker.handle_rated_fix(0, fix(n * 10), q).unwrap());
    let mut deliver = |tracker: &mut Tracker<_>| {
        hq.handle_frames(time(40), drain(tracker, 0).iter().map(|frame| &frame.1[..]));
        assert_eq!(hq.rescuer(device().node).unwrap().latest.unwrap().report.seq, 3);
        hq.archive().tracks().unwrap().iter().map(|entry| entry.report.quality).collect::<Vec<_>>()
    };
    tracker.handle_link(0, Bearer::Sms, UP);
    assert_eq!(deliver(&mut tracker), [Quality::UNKNOWN, Quality::UNKNOWN, qualities[3]]);
    drop(tracker);
    assert_eq!(deliver(&mut start(open(), &[Bearer::Wifi])), qualities);
}

#[test]
fn a_refused_sos_is_kept_unanswered_for_an_hour_and_a_flood_displaces_none() {
    let mut receiver = headquarters(device(), MemoryArchive::default()).taking_statuses();
    for number in (100..200).rev() {
        let stranger = Device::new(number.to_string().parse().unwrap(), device().code, None);
        let mut status = Status::new(&stranger, Bearer::Wifi, 0, time(0));
        status.sos = number != 199;
        let frame = written(|out| status.encode(None, out).unwrap());
        assert_eq!(receiver.handle_frames(time(0), [&frame[..]])[0].reply, b"");
    }
    let callers = |second| -> Vec<u32> {
        let calls = receiver.refused_calls(time(second));
        calls.map(|(heard, _)| heard.status.node.as_str().parse().unwrap()).collect()
    };
    assert_eq!((callers(3599), callers(3600)), ((183..199).collect(), vec![]));
}

#[test]
fn two_copies_of_one_trackers_storage_do_not_make_the_same_sos() {
    let [first, second] = [5000, 9000].map(|start_ms| {
        let mut storage = MemoryStorage::new(99);
        start(&mut storage, &[]).handle_fix(0, fix(0)).unwrap();
        let mut tracker = start(&mut storage, &[]);
        tracker.raise_sos(start_ms).unwrap();
        tracker.handle_link(start_ms, Bearer::Wifi, UP);
        Status::decode(&drain(&mut tracker, start_ms)[0].1).unwrap()
    });
    assert!(first.sos && second.sos && first.boot == second.boot);
    assert_eq!(second.time.unix_ms() - first.time.unix_ms(), 4000);
}
