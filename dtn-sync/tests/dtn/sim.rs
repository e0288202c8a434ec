use dtn_sync::session::Config;
use dtn_sync::sim::*;
use dtn_sync::{Label, Location, con};

#[test]
fn on_the_campus_importance_cuts_delay_and_the_default_delivers_most() {
    // The paper compares delay in its first two scenarios only.
    for (campus, factor) in [(Campus::Direct, 2.0), (Campus::Relayed, 2.0), (Campus::Shelters, 1.0)]
    {
        let (scenario, _) =
            campus.scenario(LinkLayer::CrimpCon(con::Config::published()), 1).unwrap();
        let [default, published, epidemic] =
            [Config::default(), Config::published(), Config::epidemic()]
                .map(|config| scenario.run(&config).unwrap());
        assert!(
            published.mean_delay_min.unwrap() < epidemic.mean_delay_min.unwrap() / factor,
            "{campus:?}"
        );
        assert!(default.delivered > published.delivered, "{campus:?}");
        assert_eq!(
            [&default, &published, &epidemic].map(|outcome| outcome.failed_contacts),
            [0; 3]
        );
        assert_eq!(scenario.run(&Config::default()).unwrap(), default, "a seed gives one result");
    }
}

#[test]
fn crimpcon_holds_longer_contacts_than_wifi_opp() {
    let [ours, baseline] = [LinkLayer::CrimpCon(con::Config::default()), LinkLayer::WifiOpp]
        .map(|layer| Campus::Direct.scenario(layer, 1).unwrap().1);
    assert!(ours.mean_contact_s > baseline.mean_contact_s && baseline.box_share > 0.0);
}

#[test]
fn a_link_carries_what_its_bandwidth_allows() {
    let trace: Trace = "0 CONN a b up\n100 CONN a b down".parse().unwrap();
    let report =
        Report::new(0, Location::new(0.0, 0.0).unwrap(), Label::new("food").unwrap(), 50_000);
    let arrival = |bandwidth| {
        Scenario::from_trace(&trace, vec![report.clone()], bandwidth, 1)
            .run(&Config::default())
            .unwrap()
            .arrivals_s[0]
    };
    // TCP shaped to 1200 B/s carried 20 kB in 26 s. At that pace this takes 78 s.
    assert!(matches!(arrival(1000.0), Some(74..=86)), "{:?}", arrival(1000.0));
    assert_eq!(arrival(500.0), None);
}

#[test]
fn traces_read_the_same_however_they_were_saved() {
    let clean: Trace =
        "0 CONN 1 2 up\n20 CONN 1 2 down\n30 CONN 2 3 up\n50 CONN 2 3 down".parse().unwrap();
    assert_eq!((clean.nodes(), clean.contacts()), (3, 2));
    for messy in [
        "# note\n\n50\tCONN\t3\t2\tdown\n0.0 conn 1 2 UP wifi\n5 C M1 1 2 100\n30 CONN 2 3 up\n20 CONN 2 1 down",
        "Contacts\ntime;event;a;b;state\n0;CONN;1;2;up\n;;;;\n20,0;CONN;1;2;down\n30,CONN,2,3,up\n40,CONN,2,3,down\n40,CONN,2,3,up\n50,CONN,2,3,down",
    ] {
        assert_eq!(messy.parse(), Ok(clean.clone()));
    }
    assert!(matches!(
        "0 CONN 1 2 up\nNaN CONN 1 2 down".parse::<Trace>(),
        Err(TraceError::Line { line: 2, .. })
    ));
    assert!(matches!("#REF! CONN 1 2 up".parse::<Trace>(), Err(TraceError::Line { line: 1, .. })));
    assert_eq!("0 CONN 1 2 up".parse::<Trace>(), Err(TraceError::Empty));
    assert_eq!(
        "0 CONN 1 2 up\n4000000000 CONN 1 2 down".parse::<Trace>(),
        Err(TraceError::TooLarge)
    );
}
