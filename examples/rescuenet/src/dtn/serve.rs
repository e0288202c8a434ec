//! `serve`.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use dtn_sync::net::{Notice, Server};
use dtn_sync::store::Store;

use super::link::{endpoint, parse_address, summary};
use super::live::{CrisisBox, Health};
use super::setup::TWIN_ADVICE;
use super::store::StoreArg;
use super::verify::REBUILD_ADVICE;
use crate::host::lock;
use crate::output;
use crate::web::{self, Shell};

const UPKEEP_PERIOD: Duration = Duration::from_secs(2);
/// Everything is checked soon after the start and then daily, slowly enough to hold up no contact.
const FIRST_CHECK: Duration = Duration::from_secs(60);
const CHECK_PERIOD: Duration = Duration::from_secs(86_400);
const CHECK_PAUSE: Duration = Duration::from_millis(2);

#[derive(clap::Args)]
#[command(mut_group("web", |group| group.requires("http")))]
pub struct Args {
    #[command(flatten)]
    store: StoreArg,
    /// Where to take contacts; 0.0.0.0:4556 for every network
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:4556", value_parser = parse_address)]
    listen: SocketAddr,
    /// Find peers by UDP broadcast on the networks that --listen covers [default port: 4556]
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "4556")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    discover: Option<u16>,
    /// Also sync with this peer whenever it can be reached
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    peer: Vec<SocketAddr>,
    /// Where to serve the live map and the form for reports; off loopback it needs a token
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    http: Option<SocketAddr>,
    /// Let anyone file reports, within limits; reading and resolving still need the token
    #[arg(long, requires = "http")]
    public: bool,
    #[command(flatten)]
    web: web::Options,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let shell = self.http.map(|address| Shell::new(address, &self.web)).transpose()?;
        let mut store = self.store.open()?;
        if let Err(error) = store.sweep() {
            output::message(format_args!("warning: cannot tidy up: {}", self.store.explain(error)));
        }
        let (server, folder) = (self.bind(&store)?, self.store.folder.clone());
        let health = Arc::new(Health::default());
        let kept = health.clone();
        thread::spawn(move || keep_up(store, &kept));
        let Some(shell) = shell else {
            serve(&server, &folder, &health);
            return Ok(());
        };
        let page = CrisisBox::start(&folder, self.public, health.clone())?;
        tokio::runtime::Runtime::new()?.block_on(async {
            let serving = shell.listen(page, &folder)?;
            thread::spawn(move || serve(&server, &folder, &health));
            serving.await
        })
    }

    fn bind(&self, store: &Store) -> Result<Server> {
        let mut server = Server::bind(endpoint(store)?, self.listen)
            .with_context(|| format!("cannot listen on {}", self.listen))?;
        if let Some(port) = self.discover {
            server.discover(port).with_context(|| format!("cannot discover on UDP port {port}"))?;
            if self.listen.ip().is_loopback() {
                output::message(
                    "Only peers on this machine will be found. Use --listen 0.0.0.0:4556 for others.",
                );
            }
        }
        self.peer.iter().for_each(|&address| server.add_peer(address));
        let (node, address) = (store.identity().id(), server.local_addr());
        output::message(format_args!("{node} is listening on {address}"));
        Ok(server)
    }
}

fn log(text: impl std::fmt::Display) {
    output::message(format_args!("{:.0} {text}", jiff::Timestamp::now()));
}

fn serve(server: &Server, folder: &Path, health: &Health) {
    server.run(
        || Store::open(folder),
        |notice| {
            health.take(&notice);
            match notice {
                Notice::Connected(peer, address) => {
                    log(format_args!("{peer} connected from {address}"))
                }
                Notice::InStep(peer, stats) => {
                    log(format_args!("{peer} is in step: {}", summary(&stats)))
                }
                Notice::OutOfStep(peer, stats) => {
                    log(format_args!("{peer} is out of step: {}", summary(&stats)))
                }
                Notice::Twin(address) => {
                    log(format_args!("warning: the node at {address} {TWIN_ADVICE}"));
                    if let Err(error) = Store::open(folder)
                        .and_then(|mut store| store.set_twin(&address.to_string()))
                    {
                        log(format_args!("warning: cannot record that: {error}"));
                    }
                }
                Notice::Ended(contact) => match (contact.peer, contact.outcome) {
                    (Some(peer), Ok(())) => {
                        log(format_args!("{peer} left: {}", summary(&contact.stats)))
                    }
                    (Some(peer), Err(error)) => {
                        log(format_args!("{peer} left, {error}: {}", summary(&contact.stats)))
                    }
                    (None, Err(error)) => {
                        log(format_args!("no contact with {}: {error}", contact.address))
                    }
                    (None, Ok(())) => {}
                },
                _ => {}
            }
        },
    );
}

/// Follows the clock, looks for damage, and tells of any that has been found.
fn keep_up(mut store: Store, health: &Health) {
    let (mut told, mut next_check) = (Vec::new(), Instant::now() + FIRST_CHECK);
    loop {
        let mut round = || -> Result<()> {
            store.keep_time()?;
            if Instant::now() >= next_check {
                next_check += CHECK_PERIOD;
                let verdict = store.verify(|_, _| {
                    thread::sleep(CHECK_PAUSE);
                    true
                })?;
                if verdict.needs_rebuilding || verdict.rebuilt.is_some_and(|lost| lost > 0) {
                    let lost = "the database was damaged and is rebuilt; what it lost will be fetched from peers";
                    let text = if verdict.needs_rebuilding { REBUILD_ADVICE } else { lost };
                    log(format_args!("warning: {text}"));
                    *lock(&health.database_fault) = Some(text.to_owned());
                }
            }
            let damage = store.damage()?;
            for new in damage.iter().filter(|damage| !told.contains(*damage)) {
                log(format_args!(
                    "warning: message {} is damaged, and will be fetched again",
                    new.id
                ));
            }
            told = damage;
            Ok(())
        };
        if let Err(error) = round() {
            let text = format!("cannot check the store: {error}");
            if lock(&health.database_fault)
                .replace(text.clone())
                .is_none_or(|before| before != text)
            {
                log(format_args!("warning: {text}"));
            }
        }
        thread::sleep(UPKEEP_PERIOD);
    }
}
