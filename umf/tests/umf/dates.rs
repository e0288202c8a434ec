//! A report's date, its order and its reach, at each limit.

use umf::hq::{Clock, Doubt, Entry, Marker};

use super::*;

const DAY_MS: i64 = 86_400_000;
const ROLLOVER_MS: i64 = 1024 * 7 * DAY_MS;

fn at(ms: i64) -> UtcTime {
    time(0).saturating_add_ms(ms)
}

fn entry(seq: u32, taken_ms: i64, received_ms: i64) -> Entry {
    let report = Report::new(seq, Fix { time: at(taken_ms), ..fix(0) });
    Entry::new(device().node, report, Bearer::Wifi, at(taken_ms), at(received_ms))
}

fn placed(mut entry: Entry, lat_deg: f64, lon_deg: f64) -> Entry {
    entry.report.fix.position = Position::from_degrees(lat_deg, lon_deg).unwrap();
    entry
}

fn takes_marker(first: Entry, second: Entry) -> bool {
    let mut marker = Marker::default();
    marker.handle_entry(first);
    marker.handle_entry(second).newest
}

fn last_doubt(entries: &[Entry]) -> Option<Doubt> {
    let mut marker = Marker::default();
    entries.iter().fold(None, |_, &entry| marker.handle_entry(entry).doubt)
}

#[test]
fn a_date_is_good_from_ten_minutes_ahead_to_thirty_days_behind_and_rolls_over_within_a_week() {
    let latest_rollover_ms = ROLLOVER_MS + 7 * DAY_MS - 600_000;
    for (lag_ms, clock) in [
        (-600_001, Clock::Ahead),
        (-600_000, Clock::Good),
        (30 * DAY_MS, Clock::Good),
        (30 * DAY_MS + 1, Clock::Behind),
        (latest_rollover_ms, Clock::WeekRollover),
        (latest_rollover_ms + 1, Clock::Behind),
    ] {
        assert_eq!(entry(0, -lag_ms, 0).clock(), clock, "{lag_ms}");
    }
    assert_eq!(entry(0, -2 * ROLLOVER_MS - 7, 0).time(), at(-7));

    let mut waited = entry(0, -40 * DAY_MS, 0);
    waited.sent = waited.sent.saturating_add_ms(5000);
    assert_eq!(waited.taken(), at(-5000));
}

#[test]
fn fixes_of_one_instant_are_ordered_by_boot_count_and_then_number_unless_a_phone_sent_one() {
    let counted = |(boot, seq)| {
        let mut entry = entry(seq, 0, 0);
        entry.report.boot = boot;
        entry
    };
    for (first, second, is_later) in [
        ((None, 5), (None, 6), true),
        ((None, 5), (None, 5), false),
        ((None, 6), (None, 5), false),
        ((None, 99_999), (None, 0), true),
        ((None, 1), (None, 50_000), true),
        ((None, 1), (None, 50_001), false),
        ((Some(1), 5), (Some(1), 6), true),
        ((Some(1), 5), (Some(1), 4), false),
        ((Some(1), 9), (Some(2), 0), true),
        ((Some(2), 0), (Some(1), 9), false),
        ((Some(0), 0), (Some(32_767), 0), true),
        ((Some(0), 0), (Some(32_768), 0), false),
    ] {
        assert_eq!(takes_marker(counted(first), counted(second)), is_later, "{first:?} {second:?}");
    }
    let mut phone = entry(6, 0, 0);
    phone.phone = true;
    assert!(!takes_marker(entry(5, 0, 0), phone) && !takes_marker(phone, entry(7, 0, 0)));
}

#[test]
fn a_good_date_follows_a_wild_one_if_it_is_counted_later_or_is_after_that_ones_arrival() {
    for (seq, taken_ms, is_later) in [(5, 1, true), (5, 0, false), (5, -1, false), (11, -1, true)] {
        let mut backlog = entry(seq, taken_ms, 2000);
        backlog.report.offline = true;
        assert_eq!(takes_marker(entry(10, -40 * DAY_MS, 0), backlog), is_later, "{seq} {taken_ms}");
    }
}

#[test]
fn a_device_whose_clock_was_ahead_and_is_put_back_keeps_moving_its_marker() {
    for (phone, first_s, (seq, taken_s, received_s), is_later) in [
        (false, 30, (6, -59, 0), true),
        (false, 30, (6, -60, 0), false),
        (false, 30, (4, -10, 0), false),
        (false, 0, (6, -10, 0), false),
        (false, 30, (6, 20, 0), false),
        (true, 30, (0, -10, 0), true),
        (true, 30, (0, 20, 1), false),
    ] {
        let mut pair = [entry(5, 1000 * first_s, 0), entry(seq, 1000 * taken_s, 1000 * received_s)];
        pair.iter_mut().for_each(|entry| entry.phone = phone);
        assert_eq!(takes_marker(pair[0], pair[1]), is_later, "{phone} {first_s} {seq} {taken_s}");
    }
}

#[test]
fn a_second_takes_a_fix_850_m_east_at_any_latitude_and_across_the_antimeridian() {
    for (lat_deg, lon_deg) in [(0.0, 30.0), (60.0, -3.0), (-75.0, 100.0), (40.0, 179.999_f64)] {
        for (metres, doubt) in [(838.0, None), (862.0, Some(Doubt::Jump))] {
            let east_deg = metres / 111_195.0 / f64::cos(f64::to_radians(lat_deg));
            let moved_deg = (lon_deg + east_deg + 180.0).rem_euclid(360.0) - 180.0;
            let from = placed(entry(1, 0, 0), lat_deg, lon_deg);
            let to = placed(entry(2, 1000, 1000), lat_deg, moved_deg);
            assert_eq!(last_doubt(&[from, to]), doubt, "{lat_deg} {metres}");
        }
    }
}

#[test]
fn a_recording_moves_at_its_own_pace_and_copies_of_one_jump_convince_nobody() {
    let recorded = |seq, ms, lat_deg| placed(entry(seq, ms - 40 * DAY_MS, 0), lat_deg, -3.0);
    assert_eq!(last_doubt(&[recorded(1, 0, 54.0), recorded(2, 1_000_000, 54.5)]), None);
    let jump = |seq| placed(entry(seq, 1000, 1000), 20.0, 20.0);
    assert_eq!(last_doubt(&[entry(1, 0, 0), jump(2), jump(3), jump(4)]), Some(Doubt::Jump));
}

#[test]
fn the_origin_ends_at_600_units_and_a_fix_may_be_a_minute_ahead() {
    for (units, doubt) in [(599, Some(Doubt::Origin)), (600, None)] {
        let mut near = entry(1, 0, 0);
        near.report.fix.position = Position::from_units(units, 0).unwrap();
        assert_eq!(last_doubt(&[near]), doubt);
    }
    for (lead_ms, doubt) in [(60_000, None), (60_001, Some(Doubt::Ahead))] {
        let mut backlog = entry(2, lead_ms, 0);
        backlog.report.offline = true;
        assert_eq!(last_doubt(&[entry(1, 0, 0), backlog]), doubt);
    }
}
