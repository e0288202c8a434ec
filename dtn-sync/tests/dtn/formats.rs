//! Each version of each format, pinned. The fixtures never change: a new format gets new ones.

use std::fs;
use std::path::{Path, PathBuf};

use dtn_sync::discovery::Beacon;
use dtn_sync::life::{Change, Lives, Status};
use dtn_sync::session::Config;
use dtn_sync::store::{Store, StoreError};
use dtn_sync::wire::{Frame, Holding};
use dtn_sync::*;

use crate::line::Line;
use crate::store::{content, open};
use crate::support::*;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn unhex(text: &str) -> Vec<u8> {
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
        .collect()
}

/// One frame of each type, in order of tag, then a header with a receipt.
fn frames() -> Vec<Vec<u8>> {
    fs::read_to_string(fixture("frames-v1.hex")).unwrap().lines().map(unhex).collect()
}

fn sample() -> Metadata {
    with(about("médical"), |metadata| {
        (metadata.ttl_s, metadata.destination) =
            (3600, Destination::Node(Node::new(2).identity.id()));
        metadata.set_name("a.txt");
    })
}

#[test]
fn every_frame_reads_and_writes_back_exactly_and_no_cut_of_it_panics() {
    let frames = frames();
    assert_eq!(
        frames.iter().map(|frame| frame[0]).take(18).collect::<Vec<_>>(),
        (1..=18).collect::<Vec<_>>()
    );
    for bytes in frames {
        let (frame, mut buffer) = (Frame::decode(&bytes).unwrap(), [0; MAX_FRAME_LEN]);
        assert_eq!(frame.encode(&mut buffer).map(|len| &buffer[..len]), Ok(&bytes[..]));
        assert_eq!(frame.encode(&mut buffer[..bytes.len() - 1]), Err(EncodeError::BufferTooSmall));
        assert!((0..bytes.len()).all(|len| Frame::decode(&bytes[..len]) != Ok(frame)));
    }
    assert_eq!(Frame::decode(&[1, 2]), Err(DecodeError::UnsupportedVersion(2)));
    assert_eq!(Frame::decode(&[18, 0x80, 0]), Err(DecodeError::Invalid("number")));
}

/// Keys, the sketch, headers, links and receipts all show in a contact's bytes.
#[test]
fn a_contact_is_byte_for_byte_the_same() {
    let mut transcript = String::new();
    for config in [Config::default(), Config::published()] {
        let [mut a, mut b] = [1, 2].map(|seed| Node { config: config.clone(), ..Node::new(seed) });
        a.add(sample(), &[b'x'; 1030]);
        b.add(about("food"), b"rice");
        let (mut link, mut buffer) = (Link::new(&a, &b, 1), [0; MAX_FRAME_LEN]);
        let stores = [&mut a.store, &mut b.store];
        for from in (0..40).map(|turn| turn % 2) {
            if let Some(len) =
                link.sessions[from].poll_transmit(0, &mut buffer, stores[from]).unwrap()
            {
                transcript += &format!("{} {}\n", ["i", "r"][from], hex(&buffer[..len]));
                link.sessions[1 - from].handle_frame(0, &buffer[..len], stores[1 - from]).unwrap();
            }
        }
    }
    assert!(transcript == fs::read_to_string(fixture("contact-v1.hex")).unwrap(), "{transcript}");
}

/// The mark, the greeting, pieces and acknowledgements all show in its records.
#[test]
fn a_version_2_contact_is_byte_for_byte_the_same() {
    let [mut a, mut b] = [1, 2].map(Node::new);
    a.add(sample(), &[b'x'; 1030]);
    a.add(about("sos"), b"help");
    b.add(about("food"), b"rice");
    let mut line = Line::new(&a, &b, 1200, 50);
    line.settle(&mut a, &mut b);
    let lines = line
        .records
        .iter()
        .map(|(from, record)| format!("{} {}\n", ["i", "r"][*from], hex(record)));
    let transcript: String = lines.collect();
    assert!(transcript == fs::read_to_string(fixture("contact-v2.hex")).unwrap(), "{transcript}");
}

#[test]
fn the_frames_of_version_2_have_their_bytes() {
    let (id, holding) =
        (MessageId::from_bytes([7; 16]), Holding { key: 5, progress: Progress::Partial(1) });
    let sevens = "07".repeat(16);
    for (frame, text) in [
        (Frame::Ack { records: 3, arrived_ms: 300 }, "1303ac02"),
        (Frame::Status { room_kib: 128, damaged: 2, crowded: true }, "1680010201"),
        (Frame::Piece { offset: 9, bytes: b"ab" }, "17096162"),
        (Frame::Scrap { holding, len: 100 }, "1800000000050464"),
        (Frame::Ask(id), &format!("19{sevens}")),
        (Frame::Grant(id), &format!("1a{sevens}")),
    ] {
        let mut buffer = [0; 32];
        assert_eq!(frame.encode(&mut buffer).map(|len| hex(&buffer[..len])).unwrap(), text);
        assert_eq!(Frame::decode(&unhex(text)), Ok(frame));
    }
}

#[test]
fn a_header_has_its_fields_and_every_bit_is_signed() {
    let frames = frames();
    let Ok(Frame::Header { age_s: Some(0), doublings: 1, receipt: None, header: bytes }) =
        Frame::decode(&frames[12])
    else {
        panic!()
    };
    let header = Header::decode(bytes).unwrap();
    assert_eq!((header.metadata(), header.size_bytes(), header.verify()), (&sample(), 1030, true));
    assert_eq!(
        (header.id().to_string(), header.author().to_string()),
        ("7f1a3f85588631a7ab8318aab2ecb643".into(), "P72W4WXE2NA".into())
    );
    for index in 0..bytes.len() {
        let mut altered = bytes.to_vec();
        altered[index] ^= 1 << (index % 8);
        assert!(!Header::decode(&altered).is_ok_and(|header| header.verify()), "byte {index}");
    }
}

#[test]
fn the_longest_header_fits_its_limit() {
    let label = Label::new(&"x".repeat(Label::MAX_LEN)).unwrap();
    let metadata = with(about(label.as_str()), |metadata| {
        (metadata.ttl_s, metadata.body) = (u32::MAX, Body::BaseTile { zoom: 24 });
        metadata.destination = Destination::Group(label.clone());
        metadata.set_name(&format!("{}.jpg", "é".repeat(200)));
    });
    assert!(metadata.name().len() == Metadata::MAX_NAME_LEN && metadata.name().ends_with(".jpg"));
    let (header, mut buffer) =
        (Header::sign(&identity(Role::Mule, 1), metadata, u32::MAX, [1; 32]), [0; Header::MAX_LEN]);
    assert_eq!(header.encode(&mut buffer), Ok(Header::MAX_LEN));
    assert_eq!(Header::decode(&buffer), Ok(header));
}

#[test]
fn a_beacon_is_byte_for_byte_the_same() {
    let key = IncidentKey::from_bytes([1; 32]);
    let beacon = Beacon::new(&key, identity(Role::Box, 1).id(), 4556);
    assert_eq!(
        hex(&beacon.to_bytes()),
        "44544e0104d690090a909711cc8431a63f9b45e42d806b20588f0c5020cc1caf81c26d1fce9231e2d8a64c30d0"
    );
    assert_eq!(Beacon::decode(&beacon.to_bytes()), Ok(beacon));
    assert_eq!(format!("{key:?}"), "IncidentKey(..)");
}

fn copy_store() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("content")).unwrap();
    let content = fs::read_dir(fixture("store-v1/content"))
        .unwrap()
        .map(|file| Path::new("content").join(file.unwrap().file_name()));
    for name in content.chain(["store.sqlite".into()]) {
        fs::copy(fixture("store-v1").join(&name), folder.path().join(&name)).unwrap();
    }
    folder
}

#[test]
fn a_version_1_store_opens_whole_and_its_partial_message_resumes() {
    let mut phone = Node::new(1);
    let to_box = with(sample(), |metadata| {
        metadata.destination = Destination::Node(identity(Role::Box, 2).id())
    });
    let (text, photo) =
        (phone.add(to_box, &[b'x'; 1030]), phone.add(about("damage"), &[b'y'; 70_000]));
    let folder = copy_store();
    let mut node = open(folder.path());
    assert_eq!(
        (node.identity.id(), node.store.settings().quota_bytes),
        (identity(Role::Box, 2).id(), 1 << 20)
    );
    assert!(node.store.has_incident_key(&IncidentKey::from_bytes([1; 32])));
    assert_eq!(
        (node.progress(text), node.progress(photo)),
        (Progress::Delivered, Progress::Partial(3))
    );
    assert!(node.store.receipt(text).unwrap().unwrap().verify(node.identity.id(), text));
    let mut counts = 0;
    node.store.scan_counts(&mut |count| counts += count.reports).unwrap();
    assert_eq!(counts, 2);
    meet(&mut phone, &mut node);
    assert_eq!(
        [text, photo].map(|id| content(&mut node.store, id).unwrap()),
        [vec![b'x'; 1030], vec![b'y'; 70_000]]
    );
}

#[test]
fn a_version_2_store_opens_with_its_updates_urgent_types_and_former_key() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(fixture("store-v2/store.sqlite"), folder.path().join("store.sqlite")).unwrap();
    let (mut store, id) =
        (open(folder.path()).store, "2dd6864312a654142135d103c56626d2".parse().unwrap());
    let life = Lives::read(&mut store).unwrap().of(id).cloned().unwrap();
    assert_eq!(life.amendment.unwrap().text.as_deref(), Some("Three trapped"));
    assert_eq!(
        (life.status, life.decision.unwrap().by.as_deref()),
        (Status::Resolved, Some("Team 4"))
    );
    assert!(store.policy().unwrap().is_urgent(&store.entry(id).unwrap().unwrap()));
    store.change(id, &Change::Retract).unwrap();
}

#[test]
fn a_store_from_a_later_release_is_refused() {
    const LAST_BYTE_OF_USER_VERSION: usize = 63;
    let folder = copy_store();
    let mut bytes = fs::read(folder.path().join("store.sqlite")).unwrap();
    bytes[LAST_BYTE_OF_USER_VERSION] = 3;
    fs::write(folder.path().join("store.sqlite"), bytes).unwrap();
    assert!(matches!(Store::open(folder.path()), Err(StoreError::UnsupportedVersion(3))));
}
