//! Serves a simulated Meshtastic radio to one client on loopback, at ten times real speed.
//!
//! `simulated_radio 0` lets the system choose the port. Beyond a relay is headquarters, on this
//! crate's client. It prints what it writes and hears, and sends back texts, alerts and private bytes.

use std::error::Error;
use std::io::{ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::time::{Duration, Instant};

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rescue_radio::meshtastic::{Client, Config, Content, NodeId, Port};
use rescue_radio::sim::{Link, Mesh, Node, NodeConfig};
use rescue_radio::{Budget, BudgetConfig, Priority};

const SPEED: u32 = 10;

fn run_headquarters(client: &mut Client, radio: &mut Node, now_ms: u64) {
    let bytes = radio.read();
    let mut input = &bytes[..];
    while let Some(packet) = client.handle_bytes(now_ms, &mut input) {
        println!("heard {} {:?}", packet.from, packet.content);
        let (port, payload, priority) = match packet.content {
            Content::Text(text) => (Port::Text, text.0.to_vec(), Priority::Routine),
            Content::Alert(text) => (Port::Alert, text.0.to_vec(), Priority::Sos),
            Content::Private(payload) => (Port::Private, payload.to_vec(), Priority::Routine),
            _ => continue,
        };
        if let Err(error) = client.send(NodeId::BROADCAST, port, &payload, priority) {
            eprintln!("not sent back: {error}");
        }
    }
    while let Some(transmit) = client.poll_transmit(now_ms) {
        let digits: Vec<_> = transmit.bytes().iter().map(|byte| format!("{byte:02x}")).collect();
        println!("wrote {}", digits.concat());
        radio.write(transmit.bytes());
    }
    while let Some(event) = client.poll_event() {
        println!("outcome {:?}", event.outcome);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let Some(port) = std::env::args().nth(1) else {
        println!("usage: simulated_radio PORT");
        return Ok(());
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port.parse()?))?;
    println!("listening on {}", listener.local_addr()?);
    let (mut socket, _) = listener.accept()?;
    socket.set_read_timeout(Some(Duration::from_millis(5)))?;

    let mut mesh = Mesh::new(1);
    let [served, relay, far] = [16, 17, 18].map(|id| mesh.add(NodeConfig::new(NodeId(id))));
    mesh.connect(served, relay, Link::with_loss(0.0));
    mesh.connect(relay, far, Link::with_loss(0.0));
    // The ends cannot hear each other, so their repeats would collide at the relay.
    mesh.node(served).config.relays = false;
    mesh.node(far).config.relays = false;
    let budget = Budget::new(BudgetConfig::default(), 0)?;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut headquarters = Client::new(Config::default(), budget, &mut rng)?;

    let (start, mut buffer) = (Instant::now(), [0; 1024]);
    loop {
        let now_ms = u64::try_from((start.elapsed() * SPEED).as_millis())?;
        mesh.run_until(now_ms);
        run_headquarters(&mut headquarters, mesh.node(far), now_ms);
        socket.write_all(&mesh.node(served).read())?;
        match socket.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(len) => mesh.node(served).write(&buffer[..len]),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
            Err(error) => return Err(error.into()),
        }
    }
}
