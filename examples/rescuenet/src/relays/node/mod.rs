//! `rescuenet relays node`: a coupling, base or responder on Linux.

mod carrier;
mod daemon;
mod echo;
mod nl80211;
mod routes;
mod run;
mod signal;
mod suspects;

use std::fs;
use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rand::SeedableRng;
use rand::rngs::StdRng;
use relay_iaa::{BeaconKey, Config, Node, Role, Traffic};
use tokio::signal::unix::{SignalKind, signal};

use crate::host::clock::{Steady, wall_ms};
use crate::input::Text;
use crate::output;
use carrier::Carrier;
use daemon::{Daemon, DaemonArgs};
use echo::Echo;
use run::{Faults, Memory, NEIGHBOURS, Run};
use signal::Signals;
use suspects::Suspects;

const BATTERY_PERIOD: Duration = Duration::from_secs(60);
/// Long enough for an election, and for the relieved coupling to hibernate.
const AVOIDED_PERIODS: u64 = 3;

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
    /// The beacons' UDP port; traffic to a base is checked on the next one
    #[arg(long, value_name = "N", default_value_t = 6697)]
    port: u16,
    /// A base's address, if the routing daemon gives no route to each host; may be repeated
    #[arg(long, value_name = "ADDR")]
    base_address: Vec<IpAddr>,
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
            let next_port =
                self.port.checked_add(1).context("--port: the next port is needed too")?;
            let echo =
                Echo::open(&self.interface, carrier.index(), next_port, self.base_address.clone())?;
            let mut run = Run {
                id: self.id,
                role,
                traffic: Traffic::new(role, key.clone(), &mut rng),
                key,
                clock,
                node,
                carrier,
                echo,
                signals,
                faults: Faults::default(),
                suspects: Suspects::new(AVOIDED_PERIODS * 1000 * u64::from(self.period)),
                memory: Memory::default(),
            };
            let mut daemon = Daemon::start(self.daemon.clone());
            let outcome = self.serve(&mut run, &mut daemon).await;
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
        let mut battery = tokio::time::interval(BATTERY_PERIOD);
        loop {
            let wait = run.step(daemon);
            let outcome = tokio::select! {
                () = tokio::time::sleep(wait) => Ok(()),
                datagram = run.carrier.receive() => datagram.and_then(|datagram| run.hear(&datagram)),
                received = run.echo.receive() => match received {
                    Ok((frame, sender)) => run.echo.hear(&mut run.traffic, &frame, sender),
                    Err(error) => Err(error.into()),
                },
                _ = battery.tick() => self.read_battery(&mut run.node),
                failure = daemon.failure() => return Err(failure),
                _ = terminate.recv() => return Ok(()),
                _ = interrupt.recv() => return Ok(()),
            };
            run.faults.check(outcome);
        }
    }
}
