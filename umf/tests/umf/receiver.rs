use umf::hq::{Clock, Database, Entry, MemoryArchive, Rejection};
use umf::{Batch, UtcTime};

use super::*;

const WEEKS_1024_S: i64 = 1024 * 7 * 86_400;

fn marker<A: Archive>(hq: &Receiver<A>) -> Entry {
    hq.rescuer(device().node).unwrap().latest.unwrap()
}

fn deliver<A: Archive>(hq: &mut Receiver<A>, now: UtcTime, bearer: Bearer, seq: u32, second: i64) {
    let line = extended(&device(), bearer, &Report::new(seq, fix(second)));
    assert!(hq.handle_frames(now, [&line[..]])[0].result.is_ok());
}

#[test]
fn a_device_with_a_key_cannot_be_impersonated() {
    let (mut hq, node) = (headquarters(device(), MemoryArchive::default()), device().node);
    let report = Report::new(1, fix(0));
    let other_key = Device::new(node, device().code, Some(DeviceKey::from_bytes([7; 32])));
    let other_code = Device::new(node, Code::new(1).unwrap(), Some(key()));
    let stranger = Device::new("102".parse().unwrap(), device().code, Some(key()));
    for (frame, rejection) in [
        (FIGURE_3.into(), Rejection::WrongMac(node)),
        (extended(&keyless(), Bearer::Wifi, &report), Rejection::WrongMac(node)),
        (extended(&other_key, Bearer::Wifi, &report), Rejection::WrongMac(node)),
        (
            written(|out| Batch::encode(&keyless(), &[report], time(0), out).unwrap().1),
            Rejection::WrongMac(node),
        ),
        (extended(&other_code, Bearer::Wifi, &report), Rejection::WrongCode(node)),
        (extended(&stranger, Bearer::Wifi, &report), Rejection::UnknownNode(stranger.node)),
    ] {
        let outcome = hq.handle_frames(time(0), [&frame[..]]).remove(0);
        assert_eq!((outcome.result, outcome.reply), (Err(rejection), vec![]));
    }
    assert_eq!(hq.archive().entries(), []);
}

#[test]
fn wraps_reboots_duplicates_and_late_texts_leave_one_ordered_track() {
    let folder = tempfile::tempdir().unwrap();
    let open = || Database::open(&folder.path().join("tracks")).unwrap();
    let mut hq = headquarters(device(), open());
    for (bearer, seq, second, marker_second) in [
        (Bearer::Wifi, 99_998, 0, 0),
        (Bearer::Wifi, 0, 20, 20),
        (Bearer::Sms, 99_999, 10, 20),
        (Bearer::Wifi, 1, 30, 30),
        (Bearer::Sms, 0, 20, 30),
        // It has restarted and counts from 0 again.
        (Bearer::Gprs, 0, 50, 50),
        (Bearer::Sms, 2, 40, 50),
    ] {
        deliver(&mut hq, time(60), bearer, seq, second);
        assert_eq!(marker(&hq).report.fix, fix(marker_second));
    }
    let track = hq.archive().tracks().unwrap();
    assert_eq!(
        track.iter().map(|e| e.report.seq).collect::<Vec<_>>(),
        [99_998, 99_999, 0, 1, 2, 0]
    );
    assert_eq!(marker(&headquarters(device(), open())), marker(&hq));
}

#[test]
fn a_date_1024_weeks_old_is_flagged_and_still_live() {
    let mut hq = headquarters(device(), MemoryArchive::default());
    deliver(&mut hq, time(1), Bearer::Wifi, 1, 0);
    let old = Report::new(2, Fix { time: time(10 - WEEKS_1024_S), ..fix(10) });
    hq.handle_frames(time(12), [&extended(&device(), Bearer::Wifi, &old)[..]]);
    assert_eq!((marker(&hq).clock(), marker(&hq).time()), (Clock::WeekRollover, time(10)));
    let rescuer = hq.rescuer(device().node).unwrap();
    assert_eq!(rescuer.age_ms(time(15)), Some(5000));
    assert_eq!([310, 311].map(|second| rescuer.is_silent(time(second), 300_000)), [false, true]);
}

#[test]
fn one_wild_date_neither_pins_the_marker_nor_hides_silence() {
    for (wild, clock, taken) in [(90_000_000, Clock::Good, 0), (-90_000_000, Clock::Behind, 10)] {
        let mut hq = headquarters(device(), MemoryArchive::default());
        deliver(&mut hq, time(0), Bearer::Wifi, 1, 0);
        deliver(&mut hq, time(10), Bearer::Wifi, 2, wild);
        assert_eq!((marker(&hq).clock(), marker(&hq).taken()), (clock, time(taken)));
        deliver(&mut hq, time(20), Bearer::Wifi, 3, 20);
        assert_eq!(marker(&hq).report.seq, 3);
    }
}

#[test]
fn a_full_disk_gives_no_acknowledgement_and_recovers() {
    let folder = tempfile::tempdir().unwrap();
    let mut hq = headquarters(device(), Database::open(&folder.path().join("tracks")).unwrap());
    hq.archive().limit_size(40_000).unwrap();
    let lines: Vec<_> =
        (0..900).map(|n| extended(&device(), Bearer::Wifi, &Report::new(n, fix(0)))).collect();
    let outcomes = hq.handle_frames(time(0), lines.iter().map(Vec::as_slice));
    assert!(outcomes.iter().all(|o| o.result == Err(Rejection::Storage) && o.reply.is_empty()));
    assert!(hq.archive_error().unwrap().to_string().contains("disk is full"));
    hq.archive().limit_size(1 << 30).unwrap();
    hq.handle_frames(time(0), lines.iter().map(Vec::as_slice));
    assert_eq!((hq.archive().last_id().unwrap(), hq.archive_error().is_none()), (900, true));
}

#[test]
fn the_nearest_rescuer_has_the_skill() {
    let team = [("a", "Dog", 0), ("b", "Medic", 4000), ("c", "medic", 2000)].map(
        |(node, skill, second)| {
            let mut member =
                Member::new(Device::new(node.parse().unwrap(), device().code, None), node);
            member.skills = vec![skill.into()];
            (extended(&member.device, Bearer::Wifi, &Report::new(1, fix(second))), member)
        },
    );
    let mut hq = Receiver::new(team.clone().map(|pair| pair.1), MemoryArchive::default()).unwrap();
    hq.handle_frames(time(4000), team.iter().map(|pair| &pair.0[..]));
    let nearest = hq.nearest(fix(0).position, Some("MEDIC"));
    let found: Vec<_> =
        nearest.iter().map(|(r, metres)| (&*r.member.name, metres.round())).collect();
    // One minute north, and 0.6 minutes west at 54 degrees.
    assert_eq!(found, [("c", 1965.0), ("b", 3930.0)]);
}

#[test]
fn a_member_who_leaves_the_roster_and_returns_keeps_their_marker() {
    let mut hq = headquarters(device(), MemoryArchive::default());
    deliver(&mut hq, time(0), Bearer::Wifi, 1, 0);
    let ann = Member::new(device(), "Ann");
    assert!(hq.set_roster([ann.clone(), ann.clone()]).is_err() && hq.rescuers().len() == 1);
    hq.set_roster([]).unwrap();
    let line = extended(&device(), Bearer::Wifi, &Report::new(2, fix(10)));
    assert_eq!(
        hq.handle_frames(time(10), [&line[..]])[0].result,
        Err(Rejection::UnknownNode(device().node))
    );
    hq.set_roster([ann]).unwrap();
    assert_eq!(marker(&hq).report.seq, 1);
}
