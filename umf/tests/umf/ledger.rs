//! Restored backups, wiped trackers and clones.

use std::cell::Cell;
use std::ops::ControlFlow;

use rand::RngExt;
use umf::GpsState;
use umf::hq::{Entry, Ledger, MemoryArchive, Rescuer};
use umf::tracker::{
    Config, Counters, FileStorage, LinkStatus, MemoryStorage, Record, Storage, Tracker,
};

use super::tracker::{drain, exchange};
use super::*;

const UP: LinkStatus = LinkStatus::up(None);

type Hq = Receiver<MemoryArchive>;

fn restore(backup: &MemoryArchive) -> Hq {
    headquarters(device(), backup.clone()).taking_statuses()
}

fn ann(hq: &Hq) -> &Rescuer {
    hq.rescuer(device().node).unwrap()
}

/// Each gap's first number and count, and whether it is lost.
fn gaps(ledger: &Ledger, second: i64) -> Vec<(u32, u32, bool)> {
    ledger.gaps(time(second)).iter().map(|gap| (gap.first_seq, gap.count, gap.lost)).collect()
}

/// With no heartbeats it is like a tracker of version 1.
fn start<S: Storage<Error: std::fmt::Debug>>(storage: S, heartbeats: bool) -> Tracker<S> {
    let mut tracker = Tracker::new(device(), Config::default(), storage).unwrap();
    heartbeats.then(|| tracker.handle_condition(0, GpsState::Fix, None));
    tracker
}

/// Connects afresh, and takes and delivers the fixes with these numbers, 10 s apart.
fn walk(tracker: &mut Tracker<impl Storage>, hq: &mut Hq, numbers: std::ops::RangeInclusive<i64>) {
    for status in [LinkStatus::default(), UP] {
        tracker.handle_link(*numbers.start() as u64 * 10_000, Bearer::Wifi, status);
    }
    for second in numbers.map(|number| 10 * number) {
        assert!(tracker.handle_fix(second as u64 * 1000, fix(second)).is_ok());
        exchange(tracker, hq, second).unwrap();
    }
}

#[test]
fn a_restored_headquarters_regains_what_the_tracker_has_kept() {
    let folder = tempfile::tempdir().unwrap();
    let (mut hq, open) = (restore(&MemoryArchive::default()), || FileStorage::open(folder.path()));
    let mut tracker = start(open().unwrap(), true);
    walk(&mut tracker, &mut hq, 1..=10);
    let backup = hq.archive().clone();
    walk(&mut tracker, &mut hq, 11..=60);
    drop(tracker);
    let fixes = |hq: &Hq| {
        let mut all: Vec<_> = hq.archive().entries().iter().map(|e| e.report.fix).collect();
        all.sort();
        all
    };
    let (mut restored, mut tracker) = (restore(&backup), start(open().unwrap(), true));
    walk(&mut tracker, &mut restored, 61..=61);
    assert_eq!(fixes(&restored), [fixes(&hq), vec![fix(610)]].concat());
    let (ledger, asked) = (ann(&restored).ledger(), ann(&restored).ledger().requested().unwrap());
    assert_eq!((asked.first_seq, asked.count, asked.after), (11, 50, Some(time(100))));
    assert_eq!((gaps(ledger, 610), ann(&restored).latest.unwrap().report.seq), (vec![], 61));
    assert!(!tracker.is_sending());

    // A backup from before its first report: this run's fixes come again, and no earlier ones.
    let mut empty = restore(&MemoryArchive::default());
    walk(&mut tracker, &mut empty, 62..=62);
    assert_eq!(fixes(&empty), [fix(610), fix(620)]);
}

#[test]
fn what_cannot_be_regained_is_named_with_or_without_heartbeats_and_after_a_restart() {
    for heartbeats in [true, false] {
        let mut hq = restore(&MemoryArchive::default());
        let mut tracker = start(MemoryStorage::new(99), heartbeats);
        walk(&mut tracker, &mut hq, 1..=10);
        let mut restored = restore(hq.archive());
        walk(&mut tracker, &mut hq, 11..=30);
        walk(&mut tracker, &mut restored, 31..=31);
        assert_eq!(gaps(ann(&restored).ledger(), 999), [(11, 20, heartbeats)]);
        walk(&mut tracker, &mut restored, 32..=33);
        for hq in [&restored, &restore(restored.archive())] {
            assert_eq!(gaps(ann(hq).ledger(), 335), [(11, 20, true)]);
        }
    }
}

#[test]
fn an_answered_sos_is_raised_again_only_where_it_is_lost() {
    let mut hq = restore(&MemoryArchive::default());
    let mut tracker = start(MemoryStorage::new(99), true);
    walk(&mut tracker, &mut hq, 1..=2);
    let mut restored = restore(hq.archive());
    tracker.raise_sos(20_000).unwrap();
    exchange(&mut tracker, &mut hq, 20).unwrap();
    let sos = ann(&hq).sos.unwrap();
    walk(&mut tracker, &mut hq, 3..=9);
    assert_eq!((ann(&hq).sos, tracker.is_sos_pending()), (Some(sos), false));
    walk(&mut tracker, &mut restored, 10..=10);
    for hq in [&restored, &restore(restored.archive())] {
        let again = ann(hq).sos.unwrap().status;
        assert_eq!(
            (again.boot, again.time, again.waited_s),
            (sos.status.boot, sos.status.time, 80)
        );
    }
}

#[test]
fn cuts_late_texts_and_reboots_lose_nothing_and_make_no_twin() {
    for seed in 0..24 {
        let (mut rng, mut storage) = (rng(seed), MemoryStorage::new(9999));
        let (mut hq, mut texts, mut awaited) = (restore(&MemoryArchive::default()), Vec::new(), 0);
        for boot in 0..4 {
            let (mut tracker, mut wifi) = (start(&mut storage, seed % 2 == 0), false);
            tracker.handle_link(0, Bearer::Sms, UP);
            for second in boot * 900..(boot + 1) * 900 {
                let now_ms = second as u64 * 1000;
                wifi ^= rng.random_bool(if wifi { 0.05 } else { 0.01 });
                tracker.handle_link(
                    now_ms,
                    Bearer::Wifi,
                    if wifi { UP } else { LinkStatus::default() },
                );
                tracker.handle_fix(now_ms, fix(second)).unwrap();
                let mut arrivals: Vec<_> =
                    texts.extract_if(.., |_| rng.random_bool(0.01)).collect();
                for (bearer, frame) in drain(&mut tracker, now_ms) {
                    wifi &= rng.random_bool(0.9);
                    match bearer {
                        Bearer::Sms => texts.extend(rng.random_bool(0.7).then_some(frame)),
                        _ => arrivals.extend(wifi.then_some(frame)),
                    }
                }
                for outcome in hq.handle_frames(time(second), arrivals.iter().map(|f| &f[..])) {
                    for line in outcome.reply.split(|&byte| byte == b'\n').filter(|_| wifi) {
                        tracker.handle_frame(now_ms, line).unwrap();
                    }
                }
                if !wifi {
                    tracker.handle_link(now_ms, Bearer::Wifi, LinkStatus::default());
                }
                let gaps = gaps(ann(&hq).ledger(), second);
                assert!(gaps.iter().all(|gap| !gap.2), "seed {seed}, {second} s: {gaps:?}");
                assert_eq!(ann(&hq).second_place(), None, "seed {seed}, {second} s");
                awaited += gaps.len();
            }
        }
        assert!(awaited > 0);
    }
}

/// A ledger of live fixes, each given as its boot count, its number and its second.
fn ledger(fixes: impl IntoIterator<Item = (Option<u16>, u32, i64)>) -> Ledger {
    let mut ledger = Ledger::default();
    for (boot, seq, second) in fixes {
        let mut report = Report::new(seq, fix(second));
        report.boot = boot;
        let at = report.fix.time;
        ledger.handle_entry(Entry::new(device().node, report, Bearer::Wifi, at, at));
    }
    ledger
}

#[test]
fn only_a_break_in_one_trackers_numbers_is_a_loss() {
    let run =
        |boot, seq: u32, second: i64| (0..5).map(move |n| (boot, seq + n, second + i64::from(n)));
    for (first, second, expected) in [
        (run(Some(1), 99_990, 0), run(Some(1), 100_005, 99), vec![(99_995, 10, true)]),
        (run(Some(1), 1, 0), run(Some(2), 9, 99), vec![(6, 3, true)]),
        (run(Some(1), 99_995, 0), run(Some(2), 0, 99), vec![]),
        // Wiped, twice; swapped for a spare, twice; and one of the paper's devices.
        (run(Some(1), 500, 0), run(Some(1), 1, 99), vec![]),
        (run(Some(1), 60_000, 0), run(Some(1), 1, 99), vec![]),
        (run(Some(7), 1, 0), run(Some(3), 50, 99), vec![]),
        (run(Some(3), 1, 0), run(Some(7), 9000, 99), vec![]),
        (run(None, 1, 0), run(None, 9, 99), vec![]),
    ] {
        assert_eq!(gaps(&ledger(first.chain(second)), 999), expected);
    }
    let wiped = run(Some(1), 1, 0).chain(run(Some(1), 6, 5)).chain(run(Some(1), 1, 99));
    assert_eq!(gaps(&ledger(wiped.chain(run(Some(1), 8, 199))), 999), [(6, 2, true)]);
    let wild_dates = [(1, 0), (2, 9_999_999), (3, 2), (4, -9_999_999), (5, 4), (6, 5), (7, 6)];
    assert_eq!(gaps(&ledger(wild_dates.map(|(seq, s)| (Some(1), seq, s))), 99_999_999), []);
}

#[test]
fn clones_that_walk_together_are_named_and_a_wiped_tracker_is_not() {
    let second_place = |reports: Vec<(u32, i64, i32)>| {
        let mut hq = restore(&MemoryArchive::default());
        for (seq, second, aside) in reports {
            let Fix { time, position } = fix(second);
            let position = Position::from_units(position.lat_units() + aside, position.lon_units());
            let mut report = Report::new(seq, Fix { time, position: position.unwrap() });
            report.boot = Some(2);
            hq.handle_frames(time, [&extended(&device(), Bearer::Wifi, &report)[..]]);
        }
        assert!(ann(&hq).second_place().is_none_or(|other| Some(other) != ann(&hq).latest));
        ann(&hq).second_place().is_some()
    };
    for (lead, lag_s) in [(0, 0), (0, 3), (40, 3), (99_960, 0), (30_000, 7)] {
        let pair = |n: u32| {
            [(50 + n, 10 * i64::from(n), 0), (50 + lead + n, 10 * i64::from(n) + lag_s, 99)]
        };
        assert!(second_place((0..6).flat_map(pair).collect()), "{lead}, {lag_s}");
    }
    assert!(!second_place((0..40).map(|n| (1 + n % 5, 10 * i64::from(n), 0)).collect()));
}

/// Storage that takes no write while the flag is set.
struct Fillable<'a>(MemoryStorage, &'a Cell<bool>);

impl Fillable<'_> {
    fn writable(&mut self) -> Result<&mut MemoryStorage, ()> {
        if self.1.get() { Err(()) } else { Ok(&mut self.0) }
    }
}

impl Storage for Fillable<'_> {
    type Error = ();

    fn load_counters(&mut self) -> Result<Option<Counters>, ()> {
        self.0.load_counters().map_err(drop)
    }

    fn save_counters(&mut self, counters: &Counters) -> Result<(), ()> {
        self.writable()?.save_counters(counters).map_err(drop)
    }

    fn push(&mut self, record: &Record) -> Result<bool, ()> {
        self.writable()?.push(record).map_err(drop)
    }

    fn scan(
        &mut self,
        from: u32,
        visit: &mut dyn FnMut(Record) -> ControlFlow<()>,
    ) -> Result<(), ()> {
        self.0.scan(from, visit).map_err(drop)
    }

    fn remove(&mut self, index: u32) -> Result<bool, ()> {
        self.writable()?.remove(index).map_err(drop)
    }
}

#[test]
fn a_fix_that_a_full_disk_has_cost_is_lost_and_not_still_to_come() {
    let (is_full, mut hq) = (Cell::new(false), restore(&MemoryArchive::default()));
    let mut tracker = start(Fillable(MemoryStorage::new(99), &is_full), true);
    tracker.handle_link(0, Bearer::Wifi, UP);
    for second in (10..200).step_by(10) {
        let (now_ms, mut frame) = (second as u64 * 1000, [0; umf::MAX_MESSAGE_LEN]);
        assert_eq!(tracker.handle_fix(now_ms, fix(second)).is_err(), is_full.get());
        // The second fix is stored and cannot be removed. The fourth overtakes the third.
        is_full.set(second >= 20);
        while let Some(sent) =
            (second != 30).then(|| tracker.poll_transmit(now_ms, &mut frame).unwrap()).flatten()
        {
            let reply = hq.handle_frames(time(second), [&frame[..sent.len]]).remove(0).reply;
            for line in reply.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
                let _ = tracker.handle_frame(now_ms, line);
            }
        }
    }
    assert_eq!(gaps(ann(&hq).ledger(), 200), [(3, 1, true)]);
}
