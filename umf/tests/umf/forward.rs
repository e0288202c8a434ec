//! Against mocks on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;

use umf::hq::{Database, Destination, Entry, Forwarder, MemoryArchive, TakFeed};

use super::*;

/// A server that handles its `n`th connection with `handle`, and passes on what that returns.
fn mock(handle: fn(usize, &TcpStream) -> Option<String>) -> (String, mpsc::Receiver<String>) {
    let (listener, (sender, received)) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for (n, stream) in listener.incoming().enumerate() {
            handle(n, &stream.unwrap()).into_iter().for_each(|text| sender.send(text).unwrap());
        }
    });
    (address, received)
}

/// Stores a report for each node, and returns a way to start a forwarder afresh.
fn stored(nodes: &[&str], destination: Destination) -> impl Fn() -> Forwarder + use<> {
    let folder = tempfile::tempdir().unwrap();
    let open = move || Database::open(&folder.path().join("tracks")).unwrap();
    for (second, node) in (0..).zip(nodes) {
        let report = Report::new(1, fix(second));
        let entry = Entry::new(node.parse().unwrap(), report, Bearer::Wifi, time(9), time(9));
        open().store(&[entry]).unwrap();
    }
    move || Forwarder::new(open(), destination.clone(), &[Member::new(device(), "Ann <&>")])
}

#[test]
fn traccar_gets_everything_despite_outages_and_an_unknown_device() {
    let (address, received) = mock(|n, mut stream| {
        let head: Vec<_> = BufReader::new(stream)
            .lines()
            .map(Result::unwrap)
            .take_while(|l| !l.is_empty())
            .collect();
        let status = [0, 503, 400].get(n).unwrap_or(&200);
        (n > 0).then(|| write!(stream, "HTTP/1.1 {status} X\r\n\r\n").unwrap());
        (*status == 200).then(|| head[0].clone())
    });
    let restart = stored(&["a&b", "101"], Destination::Traccar(address));
    assert!(restart().forward().is_err() && restart().forward().is_err());
    assert_eq!((restart().waiting().unwrap(), restart().forward().unwrap()), (2, 2));
    assert_eq!((restart().held().unwrap(), restart().forward().unwrap()), (1, 0));
    restart().retry_held().unwrap();
    assert_eq!(restart().held().unwrap(), 0);
    assert_eq!(
        received.iter().take(2).collect::<Vec<_>>(),
        [
            "GET /?id=101&lat=54.0056333&lon=-2.7849283&timestamp=1717243201 HTTP/1.1",
            "GET /?id=a%26b&lat=54.0056250&lon=-2.7849233&timestamp=1717243200 HTTP/1.1",
        ]
    );
}

#[test]
fn traccar_gets_the_marker_before_a_backlog_and_every_report_once() {
    let (address, received) = mock(|_, mut stream| {
        let mut lines = BufReader::new(stream).lines().map(Result::unwrap);
        let request = lines.next();
        lines.find(String::is_empty);
        write!(stream, "HTTP/1.1 200 OK\r\n\r\n").unwrap();
        request
    });
    assert_eq!(stored(&["101"; 30], Destination::Traccar(address))().forward().unwrap(), 30);
    let second = |request: String| request.split("17172432").nth(1).unwrap()[..2].parse().unwrap();
    let seconds: Vec<u8> = received.iter().take(30).map(second).collect();
    assert_eq!(seconds, [29].into_iter().chain(0..29).collect::<Vec<_>>());
}

#[test]
fn tak_gets_an_identity_and_the_marker_on_each_connection_and_nothing_older() {
    let (address, received) = mock(|n, mut stream| {
        let mut text = String::new();
        (n > 0).then(|| stream.read_to_string(&mut text).unwrap()).map(|_| text)
    });
    let mut forwarder = stored(&["101"; 3], Destination::Tak(address))();
    assert!(forwarder.forward().is_err(), "it closed without reading");
    assert_eq!((forwarder.forward().unwrap(), forwarder.forward().unwrap()), (3, 0));
    drop(forwarder);
    let text = received.recv().unwrap();
    let events: Vec<_> = text.split_inclusive("</event>").collect();
    let uids: Vec<_> = events.iter().map(|event| event.split('"').nth(3).unwrap()).collect();
    assert_eq!(uids, ["rescuenet-hq", "umf-101", "rescuenet-hq-ping"]);
    assert!(events[1].contains(r#"time="2024-06-01T12:00:02.000Z""#), "{text}");
    assert!(events[1].contains(r#"callsign="Ann &#60;&#38;&#62; (last known)""#), "{text}");
}

#[test]
fn a_tak_event_is_as_in_version_1_without_its_declaration() {
    let (address, received) = mock(|_, mut stream| {
        let mut text = String::new();
        stream.read_to_string(&mut text).ok().map(|_| text)
    });
    let mut hq = headquarters(device(), MemoryArchive::default());
    hq.handle_frames(time(0), [&extended(&device(), Bearer::Wifi, &Report::new(1, fix(0)))[..]]);
    let mut feed = TakFeed::new(address);
    feed.update(time(0), hq.rescuers(), 300_000).unwrap();
    assert!(!feed.is_answering());
    drop(feed);
    let text = received.recv().unwrap();
    assert_eq!(
        text.split_inclusive("</event>").nth(1),
        include_str!("../fixtures/event.xml").lines().nth(1)
    );
}

#[test]
fn tak_is_told_of_an_sos_with_no_position_and_once_of_its_end() {
    let (address, received) = mock(|_, mut stream| {
        let mut text = String::new();
        stream.read_to_string(&mut text).ok().map(|_| text)
    });
    let (hq, mut feed) = (headquarters(device(), MemoryArchive::default()), TakFeed::new(address));
    for open in [true, false, false] {
        feed.update_alerts(time(0), hq.rescuers().map(|rescuer| (rescuer, open))).unwrap();
    }
    drop(feed);
    let text = received.recv().unwrap();
    let [_, alert, cancel] = text.split_inclusive("</event>").collect::<Vec<_>>()[..] else {
        panic!("{text}")
    };
    for (event, part) in [
        (alert, r#"uid="umf-101-9-1-1" type="b-a-o-tbl""#),
        (alert, r#"<link uid="umf-101" type="a-f-G-U-C" relation="p-p"/>"#),
        (
            alert,
            r#"<emergency type="911 Alert">Ann &#60;&#38;&#62;</emergency><remarks>No position<"#,
        ),
        (cancel, r#"uid="umf-101-9-1-1" type="b-a-o-can""#),
        (cancel, r#"<emergency cancel="true">"#),
    ] {
        assert!(event.contains(part), "{event}");
    }
}
