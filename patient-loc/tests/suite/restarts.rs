//! The monitor's table when a tag restarts from an older copy or is used again, or a clock is set.

use patient_loc::dan::*;

use crate::chart::{Bed, text};
use crate::network::*;

pub fn resume(bed: &mut Bed, boot_count: u32, chart: &Chart) {
    bed.tag =
        Tag::resume(ANNA, tag_key(ANNA), boot_count, chart.clone(), Config::default(), rng(3))
            .unwrap();
}

pub fn write(bed: &mut Bed, edit: impl FnOnce(&mut Record)) {
    let mut doctor = doctor(bed.now_ms);
    let mut record = bed.read(&mut doctor);
    edit(&mut record);
    assert!(matches!(bed.save(&mut doctor, &record), DoctorEvent::Written(..)));
}

fn names(rows: &[Patient]) -> Vec<&str> {
    rows.iter().map(|row| row.record.name.as_str()).collect()
}

#[test]
fn a_restart_does_not_bring_back_the_pulse_from_before_an_arrest() {
    for keeps_chart in [false, true] {
        let mut bed = Bed::new("Anna");
        bed.pulse(80);
        let stored = bed.tag.chart().clone();
        for boot_count in 1..3 {
            bed.pulse(70);
            bed.pulse(0);
            match keeps_chart {
                true => resume(&mut bed, boot_count, &stored),
                false => bed.restart(boot_count, stored.record()),
            }
            bed.wait(5);
            let row = bed.row();
            assert_eq!(
                (row.record.vitals.pulse_per_min, row.danger(Sign::Pulse), row.is_tag_behind),
                (Some(0), Danger::Extreme, false)
            );
            bed.pulse(80);
            assert_eq!(bed.row().record.vitals.pulse_per_min, Some(80));
        }
    }
}

#[test]
fn an_old_tags_stored_pulse_is_not_taken_for_a_fresh_one() {
    let mut bed = Bed::with("Anna", version(1));
    bed.pulse(80);
    let stored = bed.tag.record().clone();
    bed.pulse(0);
    bed.tag = Tag::new(ANNA, tag_key(ANNA), 1, stored, version(1), rng(2)).unwrap();
    assert_eq!(bed.wait(1), [MonitorEvent::VitalsOld(ANNA)]);
}

#[test]
fn a_restored_backup_undoes_nothing_and_is_told() {
    let mut bed = Bed::new("Anna");
    let backup = bed.tag.chart().clone();
    write(&mut bed, |record| record.category = Category::Immediate);
    resume(&mut bed, 1, &backup);
    (0..10).for_each(|_| _ = bed.wait(5));
    assert_eq!((bed.row().record.category, bed.row().is_tag_behind), (Category::Immediate, true));
    write(&mut bed, |record| record.category = Category::Minor);
    assert_eq!((bed.row().record.category, bed.row().is_tag_behind), (Category::Minor, false));
}

#[test]
fn a_sign_that_is_dangerous_when_first_measured_is_a_deterioration() {
    let mut bed = Bed::new("Anna");
    assert_eq!(bed.pulse(135), [MonitorEvent::Deteriorated(ANNA)]);
    let mut vitals = Vitals::default();
    vitals.spo2_percent = Some(60);
    bed.tag.set_vitals(vitals);
    assert_eq!(bed.wait(1), [MonitorEvent::Deteriorated(ANNA)]);
}

#[test]
fn the_next_wearer_is_not_hidden_among_the_discharged() {
    for (wire, discharged) in [(1, vec!["Anna"]), (2, vec![])] {
        let mut bed = Bed::with("Anna", version(wire));
        bed.monitor.discharge(ANNA);
        write(&mut bed, |record| record.name = text("Ben"));
        bed.wait(5);
        assert_eq!(
            (names(bed.monitor.patients()), names(bed.monitor.discharged())),
            (vec!["Ben"], discharged)
        );
        assert!(bed.monitor.discharged().iter().all(|anna| anna.id != bed.row().id));
    }
    let mut bed = Bed::new("");
    bed.monitor = monitor();
    for boot_count in 1..3 {
        bed.restart(boot_count, Record::default());
        bed.wait(5);
        assert!(bed.monitor.discharge(ANNA).is_some());
    }
}

#[test]
fn an_old_tag_that_is_written_over_passes_on_no_signs() {
    let mut bed = Bed::with("Anna", version(1));
    bed.pulse(80);
    write(&mut bed, |record| (record.name, record.vitals) = (text("Ben"), Vitals::default()));
    assert_eq!(
        (names(bed.monitor.patients()), bed.row().record.vitals),
        (vec!["Ben"], Vitals::default())
    );
    write(&mut bed, |record| (record.name, record.category) = (text(""), Category::Untriaged));
    bed.wait(5);
    assert_eq!(names(bed.monitor.patients()), ["Ben", ""]);
}

#[test]
fn the_tags_ages_correct_a_monitor_whose_clock_was_set() {
    let mut bed = Bed::new("Anna");
    write(&mut bed, |record| record.category = Category::Immediate);
    let (tag_ms, monitor_ms) = (bed.now_ms + 60_000, bed.now_ms + 3_660_000);
    while let Some(frame) = sent(|buffer| bed.tag.poll_transmit(tag_ms, buffer)) {
        bed.monitor.handle_frame(monitor_ms, &frame).unwrap();
    }
    bed.now_ms = monitor_ms;
    assert_eq!(bed.entry(Field::Category).age_s, 60);
}

#[test]
fn a_tag_that_resumes_on_a_new_clock_keeps_each_findings_age() {
    let mut bed = Bed::new("Anna");
    bed.pulse(80);
    bed.wait(100);
    let stored = Chart::from_bytes(&bed.tag.chart().to_bytes()).unwrap();
    resume(&mut bed, 1, &stored);
    bed.tag.handle_timeout(0);
    let pulse = bed.tag.chart().entry(0, Field::Sign(Sign::Pulse)).unwrap();
    assert_eq!((pulse.age_s, pulse.is_age_exact), (100, false));
}
