//! What the post makes of crumbs' reports.

use std::prelude::rust_2024::*;

use super::rig::{Rig, report};
use crate::event::Event;
use crate::event::report::{CrumbReport, CrumbState};
use crate::post::{Condition, Happening, Relay};

const LOST: Condition = Condition::Lost { by: 30 };

fn relay(rig: &Rig, id: u16) -> &Relay {
    rig.post.relays().find(|relay| relay.id == id).unwrap()
}

fn lose(rig: &mut Rig, id: u16) {
    rig.report(CrumbReport { lost: Some(id), ..report(30, 100) });
}

#[test]
fn the_latest_report_holds_and_each_change_is_logged_once() {
    let mut rig = Rig::calm();
    rig.run(5000);
    rig.report(CrumbReport { has_spare: false, parent: None, ..report(20, 21) });
    rig.happen(0, 1000, Event::CrumbReport(report(20, 22)));
    rig.wait(0);
    let crumb = relay(&rig, 20);
    assert_eq!((crumb.parent, &crumb.neighbours[..]), (Some(100), &[(21, -70)][..]));
    let low = CrumbReport { battery_percent: Some(5), ..report(20, 100) };
    rig.report(CrumbReport { state: CrumbState::Recovered, ..low });
    assert_eq!(rig.log(), [Condition::NoSpare, Condition::Recovered].map(Happening::Relay));
    assert_eq!(rig.alarms(), []);
}

#[test]
fn crumbs_behind_a_break_are_in_doubt_until_they_report() {
    let mut rig = Rig::calm();
    let conditions = |rig: &Rig| [20, 21, 22].map(|id| relay(rig, id).condition);
    rig.report(report(21, 20));
    rig.report(report(22, 21));
    rig.run(1000);
    lose(&mut rig, 20);
    assert_eq!(conditions(&rig), [LOST, Condition::Unknown, Condition::Unknown]);
    rig.report(report(22, 21));
    assert_eq!(conditions(&rig), [LOST, Condition::Unknown, Condition::Sound]);
    rig.run(1000);
    rig.report(report(20, 100));
    assert_eq!(conditions(&rig), [Condition::Sound; 3]);
}

#[test]
fn a_break_was_a_fade_if_a_neighbour_still_hears_the_crumb_later() {
    let mut rig = Rig::calm();
    rig.run(1000);
    lose(&mut rig, 20);
    // A crumb names its parent even when that is dead.
    for (pause_ms, parent, condition) in
        [(4000, 100, LOST), (1, 20, LOST), (0, 100, Condition::Sound)]
    {
        rig.run(pause_ms);
        rig.report(CrumbReport { parent: Some(parent), ..report(21, 20) });
        assert_eq!(relay(&rig, 20).condition, condition);
    }
}

#[test]
fn a_crumb_is_silent_only_once_the_post_has_listened_for_it_and_then_until_it_reports() {
    let mut rig = Rig::calm();
    let condition = |rig: &Rig| relay(rig, 20).condition;
    for pause_ms in [3000, 600_000] {
        rig.wait(pause_ms);
        assert_eq!(condition(&rig), Condition::Unknown);
    }
    rig.run(0);
    rig.run(499_999);
    assert_eq!(condition(&rig), Condition::Unknown);
    rig.run(1);
    assert_eq!(condition(&rig), Condition::Silent);
    rig.restart();
    rig.wait(0);
    assert_eq!(condition(&rig), Condition::Silent);
}

#[test]
fn a_base_station_is_no_crumb_and_a_dismissed_crumb_returns_with_its_report() {
    let mut rig = Rig::calm();
    let shown = |rig: &Rig| rig.post.relays().map(|relay| relay.id).collect::<Vec<_>>();
    lose(&mut rig, 101);
    assert!(!rig.post.dismiss(rig.now_ms, 20));
    rig.run(500_000);
    assert!(rig.post.dismiss(rig.now_ms, 20) && !rig.post.dismiss(rig.now_ms, 20));
    rig.log();
    lose(&mut rig, 20);
    assert_eq!(
        (shown(&rig), rig.log()),
        ([30].into(), [Happening::Relay(Condition::Sound)].into())
    );
    rig.run(1);
    rig.report(report(20, 100));
    assert_eq!(shown(&rig), [20, 30]);
}
