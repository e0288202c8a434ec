//! Nothing clinical is lost or falsified: two doctors, a sensor, restarts and a reissued tag.

use patient_loc::dan::*;
use patient_loc::{Estimate, Point2, Tracker};

use crate::network::*;

/// One tag, and a monitor that hears all it says.
pub struct Bed {
    pub now_ms: u64,
    pub tag: Tag<TestRng>,
    pub monitor: Monitor<4>,
}

impl Bed {
    pub fn new(name: &str) -> Self {
        Self::with(name, Config::default())
    }

    pub fn with(name: &str, config: Config) -> Self {
        let mut record = Record::default();
        (record.category, record.name) = (Category::Delayed, text(name));
        let tag = Tag::new(ANNA, tag_key(ANNA), 0, record, config, rng(1)).unwrap();
        let mut bed = Self { now_ms: 0, tag, monitor: monitor() };
        bed.wait(0);
        bed
    }

    pub fn restart(&mut self, boot_count: u32, record: Record) {
        self.tag =
            Tag::new(ANNA, tag_key(ANNA), boot_count, record, Config::default(), rng(2)).unwrap();
    }

    /// Returns the monitor's events.
    pub fn wait(&mut self, seconds: u64) -> Vec<MonitorEvent> {
        self.now_ms += seconds * 1000;
        while let Some(frame) = sent(|buffer| self.tag.poll_transmit(self.now_ms, buffer)) {
            self.monitor.handle_frame(self.now_ms, &frame).unwrap();
        }
        self.monitor.handle_timeout(self.now_ms);
        std::iter::from_fn(|| self.monitor.poll_event()).collect()
    }

    pub fn talk(&mut self, doctor: &mut Doctor<TestRng>) -> DoctorEvent {
        loop {
            doctor.handle_timeout(self.now_ms);
            if let Some(event) = doctor.poll_event() {
                return event;
            }
            match sent(|buffer| doctor.poll_transmit(self.now_ms, buffer)) {
                Some(frame) => _ = self.tag.handle_frame(self.now_ms, &frame),
                None => self.now_ms += 50,
            }
            while let Some(frame) = sent(|buffer| self.tag.poll_transmit(self.now_ms, buffer)) {
                doctor.handle_frame(self.now_ms, &frame).unwrap();
                self.monitor.handle_frame(self.now_ms, &frame).unwrap();
            }
        }
    }

    pub fn touch(&mut self, doctor: &mut Doctor<TestRng>) {
        self.now_ms += 1000;
        doctor.touch(self.now_ms, Scan::One(ANNA)).unwrap();
        assert_eq!(self.talk(doctor), DoctorEvent::Bound(ANNA));
    }

    pub fn read(&mut self, doctor: &mut Doctor<TestRng>) -> Record {
        self.touch(doctor);
        doctor.read(self.now_ms, ANNA).unwrap();
        let DoctorEvent::Read(_, record) = self.talk(doctor) else { panic!() };
        record
    }

    pub fn save(&mut self, doctor: &mut Doctor<TestRng>, record: &Record) -> DoctorEvent {
        self.touch(doctor);
        doctor.write(self.now_ms, ANNA, record.clone()).unwrap();
        self.talk(doctor)
    }

    fn open(&mut self, doctor: &mut Doctor<TestRng>, findings: &[Finding]) -> Form {
        self.read(doctor);
        let mut form = Form::new(doctor.chart().unwrap());
        findings.iter().for_each(|finding| form.set(finding.clone()).unwrap());
        form
    }

    fn amend(&mut self, doctor: &mut Doctor<TestRng>, form: &Form) -> DoctorEvent {
        self.touch(doctor);
        doctor.amend(self.now_ms, ANNA, form).unwrap();
        self.talk(doctor)
    }

    pub fn pulse(&mut self, per_min: u16) -> Vec<MonitorEvent> {
        let mut vitals = Vitals::default();
        vitals.pulse_per_min = Some(per_min);
        self.tag.set_vitals(vitals);
        self.wait(5)
    }

    pub fn row(&self) -> &Patient {
        self.monitor.patient(ANNA).unwrap()
    }

    pub fn entry(&self, field: Field) -> Entry {
        self.row().chart().entry(self.now_ms, field).unwrap()
    }
}

pub fn text(text: &str) -> Name {
    text.try_into().unwrap()
}

fn numbered(number: u16) -> Doctor<TestRng> {
    let mut doctor = doctor(number.into());
    doctor.set_author(number);
    doctor
}

fn findings(chart: &Chart) -> Vec<Finding> {
    chart.entries(0).map(|entry| entry.finding).collect()
}

const TOURNIQUET: Finding = Finding::Treatment(Treatment::Tourniquet, Region::LeftLeg);
const PULSE: Field = Field::Sign(Sign::Pulse);

#[test]
fn an_older_form_saves_its_edits_and_undoes_nothing() {
    let (mut bed, mut a, mut b) = (Bed::new(""), numbered(1), numbered(2));
    bed.pulse(80);
    let (mut older, mut newer) = (bed.read(&mut a), bed.read(&mut b));
    (newer.category, newer.vitals.systolic_mmhg) = (Category::Immediate, Some(70));
    bed.save(&mut b, &newer);
    bed.pulse(0);
    older.name = text("Anna");
    assert!(matches!(bed.save(&mut a, &older), DoctorEvent::Written(..)));
    let Record { category, vitals, name, .. } = &bed.row().record;
    assert_eq!(
        (*category, vitals.pulse_per_min, vitals.systolic_mmhg, &**name),
        (Category::Immediate, Some(0), Some(70), "Anna")
    );
    let authors = [Field::Category, PULSE, Field::Name].map(|field| bed.entry(field).author);
    assert_eq!(authors, [Author::Doctor(2), Author::Sensor, Author::Doctor(1)]);
    assert_eq!([Field::Category, Field::Name].map(|field| bed.entry(field).age_s), [6, 0]);

    (older.category, older.vitals.pulse_per_min) = (Category::Minor, Some(85));
    let DoctorEvent::Clash(_, mut held, fields) = bed.save(&mut a, &older) else { panic!() };
    assert_eq!(
        (Vec::from_iter(fields.iter()), &held),
        (vec![Field::Category, PULSE], &bed.row().record)
    );
    held.category = Category::Minor;
    assert_eq!(bed.save(&mut a, &held), DoctorEvent::Written(ANNA, held));
}

#[test]
fn a_form_that_has_lost_its_origin_brings_back_nothing() {
    let (mut bed, mut a) = (Bed::new("Anna"), doctor(1));
    let mut newer = bed.read(&mut a);
    let mut older = Record::from_bytes(&newer.to_bytes()).unwrap();
    newer.category = Category::Immediate;
    bed.save(&mut a, &newer);
    assert!(matches!(bed.save(&mut a, &older), DoctorEvent::Clash(_, held, _) if held == newer));
    older.name = text("Ben");
    assert_eq!(bed.save(&mut a, &older), DoctorEvent::Refused(ANNA, Refusal::OtherPatient));
}

#[test]
fn a_whole_handover_reaches_the_monitor_and_another_doctor() {
    let (mut bed, mut a, mut b) = (Bed::new(""), numbered(65_535), numbered(2));
    let long = || text(&"é".repeat(16));
    let mut written = vec![
        Finding::Category(Category::Immediate),
        Finding::AgeYears(54),
        Finding::Sex(Sex::Female),
        Finding::Name(long()),
        Finding::Vehicle(long()),
        Finding::Destination(long()),
        Finding::Note(long()),
        Finding::Injury(Injury::Contamination, Region::RightLeg),
    ];
    let mut form = bed.open(&mut a, &written);
    form.set_earlier(TOURNIQUET, 600).unwrap();
    written.push(TOURNIQUET);
    // The second time is a doctor who missed the answer to the first.
    for _ in 0..2 {
        assert!(matches!(bed.amend(&mut a, &form), DoctorEvent::Written(..)));
    }
    bed.read(&mut b);
    for chart in [bed.tag.chart(), bed.row().chart(), b.chart().unwrap()] {
        assert_eq!((findings(chart), chart.patient()), (written.clone(), bed.row().id));
        assert_eq!(chart.entry(bed.now_ms, Field::Log(1)).unwrap().age_s, 602);
    }

    // A monitor that missed all that catches up by itself, and says when it has.
    bed.monitor = monitor();
    bed.wait(5);
    assert!(!bed.row().is_complete);
    (0..30).for_each(|_| _ = bed.wait(5));
    assert_eq!((findings(bed.row().chart()), bed.row().is_complete), (written, true));

    let mut form = bed.open(&mut b, &[]);
    form.strike(Field::Log(1)).unwrap();
    bed.amend(&mut b, &form);
    assert!(!findings(bed.row().chart()).contains(&TOURNIQUET));
}

#[test]
fn a_full_chart_says_so_and_is_stored_whole() {
    let (mut bed, mut a) = (Bed::new(""), numbered(65_535));
    let log =
        |kind| Region::ALL.iter().map(|&region| Finding::Injury(kind, region)).collect::<Vec<_>>();
    let long = [Finding::Name, Finding::Vehicle, Finding::Destination, Finding::Note]
        .map(|field| field(text(&"x".repeat(32))));
    let form = bed.open(&mut a, &[log(Injury::Burn), long.to_vec()].concat());
    assert!(matches!(bed.amend(&mut a, &form), DoctorEvent::Written(..)));
    let form = bed.open(&mut a, &log(Injury::Blunt));
    assert_eq!(bed.amend(&mut a, &form), DoctorEvent::Refused(ANNA, Refusal::Full));
    let stored = bed.tag.chart().to_bytes();
    assert_eq!(findings(&Chart::from_bytes(&stored).unwrap()).len(), 5 + Chart::LOG_LINES);
    assert_eq!(&Chart::from_bytes(&stored).unwrap(), bed.tag.chart());
    for bit in 0..stored.len() * 8 {
        let mut damaged = stored.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(
            Chart::from_bytes(&damaged).is_err() && Chart::from_bytes(&stored[..bit / 8]).is_err()
        );
    }
}

#[test]
fn deterioration_is_sent_at_once_and_raised_once() {
    let mut bed = Bed::new("");
    assert_eq!(bed.pulse(120), []);
    let mut vitals = Vitals::default();
    vitals.pulse_per_min = Some(131);
    bed.tag.set_vitals(vitals);
    assert_eq!(bed.wait(0), [MonitorEvent::Deteriorated(ANNA)]);
    assert_eq!([129, 132, 130, 135].map(|pulse| bed.pulse(pulse)).concat(), []);
    assert_eq!(bed.pulse(0), [MonitorEvent::Deteriorated(ANNA)]);
    assert_eq!(bed.row().danger(Sign::Pulse), Danger::Extreme);
}

#[test]
fn vitals_age_and_no_restart_makes_them_new() {
    for keeps_chart in [false, true] {
        let mut bed = Bed::new("Anna");
        bed.pulse(80);
        bed.wait(800);
        bed.pulse(80);
        assert_eq!([bed.wait(890), bed.wait(10)], [vec![], vec![MonitorEvent::VitalsOld(ANNA)]]);
        let (id, chart) = (bed.row().id, Chart::from_bytes(&bed.tag.chart().to_bytes()).unwrap());
        bed.restart(1, Record::from_bytes(&bed.tag.record().to_bytes()).unwrap());
        if keeps_chart {
            bed.tag =
                Tag::resume(ANNA, tag_key(ANNA), 1, chart, Config::default(), rng(3)).unwrap();
        }
        assert_eq!([bed.wait(6295), bed.wait(5)].concat(), []);
        let entry = bed.entry(PULSE);
        assert_eq!((entry.age_s, entry.is_age_exact, entry.author), (7200, true, Author::Sensor));
        assert!(bed.row().has_old_vitals && bed.row().is_complete && bed.row().id == id);

        let known = std::mem::replace(&mut bed.monitor, monitor());
        assert!(
            bed.wait(5).contains(&MonitorEvent::VitalsOld(ANNA)) && !bed.entry(PULSE).is_age_exact
        );
        bed.monitor = known;
        bed.pulse(80);
        assert!(!bed.row().has_old_vitals);
    }
}

#[test]
fn a_restart_keeps_the_last_known_place() {
    let (mut bed, place) = (Bed::new(""), Estimate::new(Point2::new(180.0, 140.0), 3.0));
    bed.tag.set_estimate(0, place);
    bed.wait(5);
    bed.restart(1, bed.tag.record().clone());
    bed.tag.set_estimate(5000, Tracker::new(patient_loc::Config::default()).unwrap().estimate(0));
    bed.wait(5);
    assert_eq!((bed.row().estimate, bed.row().located_ms), (Some(place), Some(5000)));
    let elsewhere = Estimate::new(Point2::new(100.0, 140.0), 30.0);
    bed.tag.set_estimate(10_000, elsewhere);
    bed.wait(5);
    assert_eq!(bed.row().estimate, Some(elsewhere));
}

#[test]
fn a_reissued_tag_is_a_new_patient_and_takes_no_old_form() {
    for restarts in [false, true] {
        let (mut bed, mut a) = (Bed::new("Anna"), doctor(1));
        let (mut form, anna) = (bed.read(&mut a), bed.row().id);
        if restarts {
            bed.restart(1, record("Ben"))
        } else {
            bed.tag.reissue()
        }
        assert_eq!(
            bed.wait(1)[..2],
            [MonitorEvent::TagReissued(anna), MonitorEvent::Admitted(ANNA)]
        );
        let ben = bed.tag.record().clone();
        form.zone = Zone::Transport;
        assert_eq!(bed.save(&mut a, &form), DoctorEvent::Refused(ANNA, Refusal::OtherPatient));
        assert_eq!((bed.tag.record(), &bed.row().record), (&ben, &ben));
        assert_eq!(bed.monitor.patients()[0].record.name, "Anna");
    }
}

#[test]
fn a_discharged_patient_returns_only_if_worse_even_after_the_monitors_restart() {
    let mut bed = Bed::new("Anna");
    bed.tag.set_estimate(0, Estimate::new(Point2::new(1.0, 2.0), 3.0));
    bed.pulse(80);
    let stored = bed.monitor.discharge(ANNA).unwrap().to_bytes();
    assert_eq!(Patient::from_bytes(&stored).unwrap().to_bytes(), stored);
    bed.monitor = monitor();
    assert!(bed.monitor.restore(Patient::from_bytes(&stored).unwrap()));
    assert_eq!((bed.pulse(90), bed.monitor.patients().len()), (vec![], 0));
    assert_eq!(bed.pulse(0), [MonitorEvent::Admitted(ANNA), MonitorEvent::Deteriorated(ANNA)]);
    assert_eq!(bed.row().record.name, "Anna");
}

#[test]
fn impossible_values_are_refused_and_told() {
    let (mut bed, mut a) = (Bed::new(""), doctor(1));
    let mut form = bed.read(&mut a);
    form.vitals.spo2_percent = Some(970);
    assert_eq!(
        bed.save(&mut a, &form),
        DoctorEvent::Refused(ANNA, Refusal::Impossible(Field::Sign(Sign::Spo2)))
    );
    assert_eq!(
        bed.open(&mut a, &[]).set(Finding::AgeYears(200)),
        Err(Refusal::Impossible(Field::AgeYears))
    );
    bed.pulse(80);
    bed.pulse(u16::MAX);
    assert_eq!(
        std::iter::from_fn(|| bed.tag.poll_event()).last(),
        Some(TagEvent::Impossible(Sign::Pulse))
    );
    assert_eq!(
        (bed.row().record.vitals.pulse_per_min, bed.row().record.vitals.spo2_percent),
        (Some(80), None)
    );
}
