use std::io::{Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::path::Path;
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

use dtn_sync::net::{Contact, Endpoint, LinkError, Notice, Server};
use dtn_sync::*;
use tempfile::tempdir;

use crate::store::{add, content, create, open};
use crate::support::*;

const LOOPBACK: (Ipv4Addr, u16) = (Ipv4Addr::LOCALHOST, 0);

fn endpoint(identity: &Identity, key: u8) -> Endpoint {
    Endpoint::new(identity.clone(), IncidentKey::from_bytes([key; 32]), Default::default())
}

struct Stopper<'a>(&'a Server);

impl Drop for Stopper<'_> {
    fn drop(&mut self) {
        self.0.stop();
    }
}

fn serving(
    folder: &Path,
    prepare: impl FnOnce(&mut Server),
    test: impl FnOnce(SocketAddr, Receiver<Notice>),
) {
    let mut server = Server::bind(endpoint(&open(folder).identity, 1), LOOPBACK.into()).unwrap();
    prepare(&mut server);
    let (notify, notices) = channel();
    thread::scope(|scope| {
        scope.spawn(|| server.run(|| Ok(open(folder).store), |notice| drop(notify.send(notice))));
        let _stopper = Stopper(&server);
        test(server.local_addr(), notices);
    });
}

fn wait_for(notices: &Receiver<Notice>, wanted: impl Fn(&Notice) -> bool) {
    while !wanted(&notices.recv_timeout(Duration::from_secs(60)).unwrap()) {}
}

fn sync(node: &mut Node, key: u8, address: SocketAddr) -> Contact {
    endpoint(&node.identity, key).sync(address, &mut node.store, |_| ())
}

/// Syncs through a relay that gives each of the phone's bytes, with its position, to `meddle`.
fn sync_through(
    phone: &mut Node,
    server: SocketAddr,
    mut meddle: impl FnMut(usize, u8) -> Option<u8> + Send,
) -> Contact {
    let relay = TcpListener::bind(LOOPBACK).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            let (mut near, mut far) =
                (relay.accept().unwrap().0, TcpStream::connect(server).unwrap());
            let (mut back_from, mut back_to) =
                (far.try_clone().unwrap(), near.try_clone().unwrap());
            scope.spawn(move || {
                let _ = std::io::copy(&mut back_from, &mut back_to);
                let _ = back_to.shutdown(std::net::Shutdown::Both);
            });
            let (mut buffer, mut position) = ([0; 4096], 0..);
            while let Ok(len @ 1..) = near.read(&mut buffer) {
                let passed: Vec<_> = buffer[..len]
                    .iter()
                    .zip(&mut position)
                    .map_while(|(&byte, at)| meddle(at, byte))
                    .collect();
                if far.write_all(&passed).is_err() || passed.len() < len {
                    break;
                }
            }
            let _ = far.shutdown(std::net::Shutdown::Write);
        });
        sync(phone, 1, relay.local_addr().unwrap())
    })
}

#[test]
fn a_stranger_reads_and_writes_nothing() {
    let folder = tempdir().unwrap();
    let mut shelter = create(folder.path(), 1, u64::MAX);
    let secret = add(&mut shelter.store, about("sos"), b"secret").unwrap();
    serving(
        folder.path(),
        |_| (),
        |address, _| {
            let mut stranger = Node::new(2);
            let junk = stranger.add(about("sos"), b"junk");
            assert!(matches!(sync(&mut stranger, 2, address).outcome, Err(LinkError::Stranger)));
            assert_eq!(
                (stranger.progress(secret), shelter.progress(junk)),
                (Progress::Absent, Progress::Absent)
            );
            let (mut stream, mut answer) = (TcpStream::connect(address).unwrap(), Vec::new());
            stream.write_all(&[1; 49]).unwrap();
            stream.read_to_end(&mut answer).unwrap();
            assert!(answer.is_empty());
            assert!(sync(&mut stranger, 1, address).outcome.is_ok());
            assert_eq!(
                (stranger.progress(secret), shelter.progress(junk)),
                (Progress::Complete, Progress::Complete)
            );
        },
    );
}

#[test]
fn a_recorded_contact_is_refused_when_played_again_as_is_another_version() {
    let (folder, mut phone) = (tempdir().unwrap(), Node::new(2));
    let mut shelter = create(folder.path(), 1, u64::MAX);
    let id = phone.add(about("sos"), b"long ago");
    let test = |address, notices: Receiver<Notice>| {
        let mut recording = Vec::new();
        let record = |_, byte| {
            recording.push(byte);
            Some(byte)
        };
        assert!(sync_through(&mut phone, address, record).outcome.is_ok());
        wait_for(&notices, |notice| matches!(notice, Notice::Ended(_)));
        assert!(shelter.store.remove(id).unwrap());

        let mut stream = TcpStream::connect(address).unwrap();
        stream.write_all(&recording).unwrap();
        wait_for(&notices, |notice| {
            matches!(notice, Notice::Ended(Contact { outcome: Err(LinkError::Tampered), .. }))
        });
        let other_version =
            sync_through(&mut phone, address, |at, byte| Some(if at == 0 { 9 } else { byte }));
        assert!(matches!(other_version.outcome, Err(LinkError::Stranger)), "{other_version:?}");
        assert_eq!(shelter.progress(id), Progress::Absent);
    };
    serving(folder.path(), |_| (), test);
}

#[test]
fn the_link_hides_content_notices_tampering_and_resumes_after_a_cut() {
    let (folder, mut phone) = (tempdir().unwrap(), Node::new(2));
    let mut shelter = create(folder.path(), 1, u64::MAX);
    let text = b"plain words ".repeat(100_000);
    let id = phone.add(about("damage"), &text);
    serving(
        folder.path(),
        |_| (),
        |address, notices| {
            assert!(
                sync_through(&mut phone, address, |at, byte| Some(byte ^ u8::from(at == 9000)))
                    .outcome
                    .is_err()
            );
            wait_for(&notices, |notice| {
                matches!(notice, Notice::Ended(Contact { outcome: Err(LinkError::Tampered), .. }))
            });
            let mut seen = Vec::new();
            let cut = sync_through(&mut phone, address, |at, byte| {
                (at < 700_000).then(|| seen.push(byte)).map(|()| byte)
            });
            assert!(matches!(cut.outcome, Err(LinkError::Cut)), "{cut:?}");
            assert!(!seen.windows(5).any(|window| window == b"plain" || window == b"damag"));
            wait_for(&notices, |notice| matches!(notice, Notice::Ended(_)));
            let rest = sync(&mut phone, 1, address);
            assert!(rest.outcome.is_ok() && rest.stats.transfer_bytes_sent < 530_000, "{rest:?}");
            assert_eq!(content(&mut shelter.store, id).unwrap(), text);
        },
    );
}

#[test]
fn servers_find_each_other_on_loopback_and_pass_on_what_is_added_later() {
    let folders = [(); 2].map(|()| tempdir().unwrap());
    let [mut a, mut b] = [0, 1].map(|index| create(folders[index].path(), index as u8, u64::MAX));
    let port = UdpSocket::bind(LOOPBACK).unwrap().local_addr().unwrap().port();
    let discover = |server: &mut Server| server.discover(port).unwrap();
    serving(folders[0].path(), discover, |_, _| {
        serving(folders[1].path(), discover, |_, notices| {
            wait_for(
                &notices,
                |notice| matches!(notice, Notice::Connected(peer, _) if *peer == a.identity.id()),
            );
            let id = add(&mut a.store, about("sos"), b"later").unwrap();
            wait_for(&notices, |notice| matches!(notice, Notice::InStep(..)));
            assert_eq!(content(&mut b.store, id).unwrap(), b"later");
        });
    });
}

#[test]
fn more_phones_than_seats_all_get_their_reports_through() {
    let folder = tempdir().unwrap();
    let mut shelter = create(folder.path(), 1, u64::MAX);
    serving(
        folder.path(),
        |_| (),
        |address, _| {
            thread::scope(|scope| {
                for seed in 2..26 {
                    scope.spawn(move || {
                        let mut phone = Node::new(seed);
                        phone.add(about("food"), &noise(70_000, seed.into()));
                        assert!((0..100).any(|_| sync(&mut phone, 1, address).outcome.is_ok()));
                    });
                }
            });
        },
    );
    assert_eq!(
        shelter.holdings().iter().filter(|(_, progress)| *progress == Progress::Complete).count(),
        24
    );
}

/// Fresh keys rule out fixed bytes, so a client written from the format's description pins the link.
#[test]
fn a_version_1_client_is_understood() {
    let folder = tempdir().unwrap();
    create(folder.path(), 1, u64::MAX);
    let hello = [&[0, 26, 1, 1][..], &[0; 8], &[7; 8], &[0; 8]].concat();
    serving(
        folder.path(),
        |_| (),
        |address, _| {
            let secret = blake3::derive_key("dtn-sync 1 link", &[1; 32]);
            let builder = snow::Builder::new("Noise_NNpsk0_25519_AESGCM_SHA256".parse().unwrap());
            let mut noise =
                builder.psk(0, &secret).unwrap().prologue(&[1]).unwrap().build_initiator().unwrap();
            let (mut stream, mut sealed, mut plain) =
                (TcpStream::connect(address).unwrap(), [1; 256], [0; 256]);
            noise.write_message(&[], &mut sealed[1..]).unwrap();
            stream
                .write_all(&sealed[..49])
                .and_then(|()| stream.read_exact(&mut sealed[..49]))
                .unwrap();
            assert_eq!(
                (sealed[0], noise.read_message(&sealed[1..49], &mut plain).unwrap()),
                (1, 0)
            );
            let mut noise = noise.into_transport_mode().unwrap();
            let len = noise.write_message(&hello, &mut sealed).unwrap();
            stream.write_all(&[&[0, len as u8], &sealed[..len]].concat()).unwrap();
            stream.read_exact(&mut sealed[..2 + 32 + 16]).unwrap();
            let len = noise.read_message(&sealed[2..50], &mut plain).unwrap();
            let node = [0x04, 0xd6, 0x90, 0x09, 0x0a, 0x90, 0x97];
            let hello_then_idle =
                [&[0, 26, 1, 1][..], &node, &[0], &[7; 8], &[0; 8], &[0, 2, 18, 1]].concat();
            assert_eq!((&sealed[..2], &plain[..len]), (&[0, 48][..], &hello_then_idle[..]));
        },
    );
}
