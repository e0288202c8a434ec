//! `rescuenet relays node`: a coupling, base or responder on Linux.

mod carrier;
mod daemon;
mod nl80211;
mod signal;

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use rand::SeedableRng;
use rand::rngs::StdRng;
use relay_iaa::{Beacon, BeaconKey, Config, DecodeError, Event, MAX_FRAME_LEN, Node, Role};
use tokio::signal::unix::{SignalKind, signal};

use crate::host::clock::{Steady, wall_ms};
use crate::input::Text;
use crate::output;
use carrier::{Carrier, Datagram, HardwareAddress};
use daemon::{Daemon, DaemonArgs};
use signal::Signals;

/// A host has the memory for any crowd.
const NEIGHBOURS: usize = 128;
const BATTERY_PERIOD: Duration = Duration::from_secs(60);
/// A fault that goes on is told again after this long.
const REMINDER: Duration = Duration::from_secs(60);
const MAX_FAULTS_REMEMBERED: usize = 256;

#[derive(clap::Args)]
pub struct Args {
    #[arg(long, value_enum)]
    role: RoleName,
    /// A number that no other node of the network has
    #[arg(long, value_name = "N")]
    id: u16,
    /// Where beacons are sent and heard, by IPv6 link-local multicast
    #[arg(long, value_name = "IF")]
    interface: String,
    #[arg(long, value_name = "N", default_value_t = 6697)]
    port: u16,
    /// A file with the network's key, as `openssl rand -hex 16` prints it
    #[arg(long, value_name = "F")]
    key_file: Option<PathBuf>,
    /// Take signal strengths from this table of `node,rssi_dbm`, not from the Wi-Fi driver. It is
    /// read again when it changes
    #[arg(long, value_name = "F")]
    signal_file: Option<PathBuf>,
    /// A file with the battery's percentage, such as /sys/class/power_supply/BAT0/capacity
    #[arg(long, value_name = "F")]
    battery_file: Option<PathBuf>,
    /// The weakest usable signal
    #[arg(long, value_name = "DBM", default_value_t = -86, allow_negative_numbers = true, value_parser = clap::value_parser!(i8).range(-127..=0))]
    threshold: i8,
    /// How often a hibernating coupling listens, in seconds; the same on every node
    #[arg(long, value_name = "S", default_value_t = 30, value_parser = clap::value_parser!(u32).range(12..=3600))]
    period: u32,
    /// How long a relieved coupling keeps routing, in seconds
    #[arg(long, value_name = "S", default_value_t = 15, value_parser = clap::value_parser!(u16).range(0..=65))]
    handover: u16,
    /// Listen for calls only once a period, for a radio that cannot wake every second
    #[arg(long)]
    no_standby: bool,
    #[command(flatten)]
    daemon: DaemonArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum RoleName {
    Base,
    Coupling,
    Responder,
}

/// Tells each fault at once, and then once a minute.
#[derive(Default)]
struct Faults(HashMap<String, Instant>);

impl Faults {
    fn tell(&mut self, fault: impl ToString) {
        self.0.retain(|_, told| told.elapsed() < REMINDER);
        let fault = fault.to_string();
        if self.0.len() < MAX_FAULTS_REMEMBERED && !self.0.contains_key(&fault) {
            output::message(format_args!("warning: {fault}"));
            self.0.insert(fault, Instant::now());
        }
    }
}

struct Run {
    node: Node<NEIGHBOURS>,
    key: Option<BeaconKey>,
    /// From the date at the start, so that recordings of an earlier run are old.
    clock: Steady,
    carrier: Carrier,
    signals: Signals,
    faults: Faults,
    /// By id, where its last beacon came from.
    addresses: HashMap<u16, HardwareAddress>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        ensure!(
            self.no_standby || !self.daemon.switches_the_radio(),
            "--radio-off needs --no-standby on every node: no command is quick enough for a standby"
        );
        let (key, clock) = (self.key()?, Steady::starting_at(wall_ms()));
        let role = [Role::Base, Role::Coupling, Role::Responder][self.role as usize];
        let mut rng = StdRng::seed_from_u64(getrandom::u64()?);
        let mut node =
            Node::new(clock.now_ms(), self.id, role, self.config(), key.clone(), &mut rng)?;
        self.read_battery(&mut node)?;
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let carrier = Carrier::open(&self.interface, self.port)?;
            let signals = Signals::open(self.signal_file.as_deref(), carrier.index())?;
            let mut daemon = Daemon::start(self.daemon.clone());
            let outcome = self
                .serve(
                    &mut Run {
                        node,
                        key,
                        clock,
                        carrier,
                        signals,
                        faults: Faults::default(),
                        addresses: HashMap::new(),
                    },
                    &mut daemon,
                )
                .await;
            outcome.and(daemon.finish())
        })
    }

    fn config(&self) -> Config {
        let mut config = Config::default();
        (config.min_rssi_dbm, config.listen_period_ms, config.handover_ms) =
            (self.threshold, self.period * 1000, self.handover * 1000);
        if self.no_standby {
            config.standby_period_ms = 0;
        }
        config
    }

    fn key(&self) -> Result<Option<BeaconKey>> {
        let Some(path) = &self.key_file else {
            output::message(
                "warning: with no --key-file, anybody in range can put relays to sleep",
            );
            return Ok(None);
        };
        let (Text { name, content }, mut bytes) = (Text::read(path)?, [0; 16]);
        hex::decode_to_slice(content.trim(), &mut bytes)
            .ok()
            .with_context(|| format!("{name}: a key is 32 hex digits"))?;
        Ok(Some(BeaconKey::from_bytes(bytes)))
    }

    fn read_battery(&self, node: &mut Node<NEIGHBOURS>) -> Result<()> {
        let Some(path) = &self.battery_file else { return Ok(()) };
        let text = fs::read_to_string(path).with_context(|| path.display().to_string())?;
        let percent = text
            .trim()
            .trim_end_matches('%')
            .parse()
            .ok()
            .filter(|percent| (0.0..=100.0).contains(percent));
        node.set_battery_percent(
            percent
                .map(f64::round)
                .with_context(|| format!("{}: not a percentage", path.display()))?
                as u8,
        );
        Ok(())
    }

    async fn serve(&self, run: &mut Run, daemon: &mut Daemon) -> Result<()> {
        let (mut terminate, mut interrupt) =
            (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        if !run.node.is_connected() {
            run.tell(Event::Disconnected);
        }
        let mut battery = tokio::time::interval(BATTERY_PERIOD);
        loop {
            let (now_ms, mut frame) = (run.clock.now_ms(), [0; MAX_FRAME_LEN]);
            run.node.handle_timeout(now_ms);
            let len = run.node.poll_transmit(now_ms, &mut frame);
            while let Some(event) = run.node.poll_event() {
                daemon.obey(event);
                run.tell(event);
            }
            // Others must not lean on a node whose daemon is not running yet, or whose radio is still off.
            if let Some(len) = len.filter(|_| daemon.is_ready())
                && let Err(fault) = run.carrier.send(&frame[..len])
            {
                run.faults.tell(format_args!("{fault:#}"));
            }
            let wait = Duration::from_millis(
                run.node.poll_timeout().unwrap_or(0).saturating_sub(run.clock.now_ms()),
            );
            tokio::select! {
                () = tokio::time::sleep(wait) => {}
                datagram = run.carrier.receive() => {
                    datagram.and_then(|datagram| run.hear(&datagram, self.id)).unwrap_or_else(|fault| run.faults.tell(format_args!("{fault:#}")));
                }
                _ = battery.tick() => self.read_battery(&mut run.node).unwrap_or_else(|fault| run.faults.tell(format_args!("{fault:#}"))),
                failure = daemon.failure() => return Err(failure),
                _ = terminate.recv() => return Ok(()),
                _ = interrupt.recv() => return Ok(()),
            }
        }
    }
}

impl Run {
    fn tell(&mut self, event: Event) {
        let text =
            match event {
                Event::Connected => self
                    .node
                    .parent()
                    .map_or("connected".to_owned(), |parent| format!("connected through {parent}")),
                Event::Disconnected => "disconnected".to_owned(),
                Event::OlderVersionHeard => return self.faults.tell(
                    "a node in range runs version 1 of the protocol, and cannot work with this one",
                ),
                _ => return,
            };
        daemon::tell(&text);
    }

    fn hear(&mut self, Datagram { address, frame }: &Datagram, own_id: u16) -> Result<()> {
        let from = || format!("from {}", address.map(|byte| format!("{byte:02x}")).join(":"));
        let sender = Beacon::decode(frame, self.key.as_ref()).with_context(from)?.sender();
        ensure!(sender != own_id, "another node has this one's id {own_id}, {}", from());
        if self.addresses.insert(sender, *address).is_some_and(|before| before != *address) {
            self.faults
                .tell(format_args!("id {sender} now comes {}; two nodes may have it", from()));
        }
        let rssi_dbm = self.signals.of(sender, address, self.carrier.index())?;
        match self.node.handle_frame(self.clock.now_ms(), frame, rssi_dbm) {
            // A node that has just started is behind until it hears the time, and an event tells of an old version.
            Err(DecodeError::Replayed | DecodeError::Version(_)) | Ok(()) => Ok(()),
            Err(fault) => Err(fault).with_context(from),
        }
    }
}
