//! When a tracker sends its heartbeats, and what it makes of each reply.

use umf::tracker::{Config, Event, FileStorage, LinkStatus, MemoryStorage, Storage, Tracker};
use umf::{GpsState, Refusal, Status};

use super::tracker::drain;
use super::*;

const UP: LinkStatus = LinkStatus::up(None);

fn start(config: Config, links: &[Bearer]) -> Tracker<MemoryStorage> {
    let mut tracker = Tracker::new(keyless(), config, MemoryStorage::new(9)).unwrap();
    links.iter().for_each(|&bearer| tracker.handle_link(0, bearer, UP));
    tracker
}

/// The link and second of each status in the first eleven minutes, if every frame gets through.
fn statuses(config: Config, links: &[Bearer], gps: GpsState) -> Vec<(Bearer, u64)> {
    let (mut tracker, mut sent) = (start(config, links), Vec::new());
    tracker.handle_condition(0, gps, None);
    for second in 0..660 {
        let mut out = [0; umf::MAX_MESSAGE_LEN];
        let frame = tracker.poll_transmit(1000 * second, &mut out).unwrap();
        sent.extend(frame.map(|frame| (frame.bearer, second)));
    }
    sent
}

fn answer(tracker: &mut Tracker<impl Storage>, now_ms: u64, frame: &str) {
    assert!(tracker.handle_frame(now_ms, frame.as_bytes()).is_ok());
}

#[test]
fn heartbeats_go_on_the_best_link_each_minute_and_by_sms_with_a_fix_every_ten() {
    let each_minute = |bearer| (0..11).map(|minute| (bearer, 60 * minute)).collect::<Vec<_>>();
    let (wifi, sms, default) = (Bearer::Wifi, Bearer::Sms, Config::default);
    assert_eq!(statuses(default(), &[wifi, sms], GpsState::Searching), each_minute(wifi));
    assert_eq!(statuses(default(), &[sms], GpsState::Searching), each_minute(sms));
    assert_eq!(statuses(default(), &[sms], GpsState::Fix), [(sms, 600)]);

    let mut none = default();
    none.heartbeat_s = 0;
    for config in [none, Config::published()] {
        assert_eq!(statuses(config, &[wifi], GpsState::Searching), []);
    }
}

#[test]
fn each_copy_of_an_sos_says_how_long_it_has_waited() {
    let mut tracker = start(Config::default(), &[]);
    tracker.raise_sos(2000).unwrap();
    tracker.handle_link(47_000, Bearer::Wifi, UP);
    assert_eq!(Status::decode(&drain(&mut tracker, 47_000)[0].1).unwrap().waited_s, 45);
}

#[test]
fn a_reply_to_another_node_is_ignored_and_a_refusal_is_told() {
    let folder = tempfile::tempdir().unwrap();
    let storage = FileStorage::open(folder.path()).unwrap();
    let mut tracker = Tracker::new(keyless(), Config::default(), storage).unwrap();
    for reply in ["SET#102#30#1717243200000#v=1", "HRD#102#1#1717243200000#v=1"] {
        answer(&mut tracker, 0, &format!("#{reply}"));
    }
    answer(&mut tracker, 0, "#AGN#102#00019#1717243200000#v=1;n=40");
    answer(&mut tracker, 0, "#ERR#disk full or failing#v=1");
    let events: Vec<_> = std::iter::from_fn(|| tracker.poll_event()).collect();
    assert_eq!(
        (tracker.stats().frames_ignored, events),
        (3, vec![Event::Refused(Refusal::Storage)])
    );
}

#[test]
fn only_a_heartbeats_answer_with_no_fix_waiting_shows_that_a_failed_link_works() {
    for (sos, is_waiting, works) in [(0, false, true), (1, false, false), (0, true, false)] {
        let mut tracker = start(Config::default(), &[Bearer::Wifi]);
        tracker.handle_fix(0, fix(0)).unwrap();
        drain(&mut tracker, 0);
        tracker.handle_link_failure(0, Bearer::Wifi);
        tracker.handle_link(9000, Bearer::Wifi, UP);
        if is_waiting {
            drain(&mut tracker, 9000);
        }
        answer(&mut tracker, 9000, &format!("#HRD#101#{sos}#1717243200000#v=1"));
        let report = tracker.handle_fix(10_000, fix(10)).unwrap().unwrap();
        assert_eq!(report.coverage.unwrap().contains(Bearer::Wifi), works);
    }
}
