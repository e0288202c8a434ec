//! The user's commands for the routing daemon and the radio, run one at a time beside the node.
//!
//! If one fails, the node ends: others route around a silent node, but not around one that lies.

use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use relay_iaa::Event;
use tokio::sync::oneshot;

use crate::host::lock;

const CHECK_PERIOD: Duration = Duration::from_secs(2);
const COMMAND_LIMIT: Duration = Duration::from_secs(20);

#[derive(clap::Args, Clone)]
pub struct DaemonArgs {
    /// The shell command that starts the routing daemon in the background
    #[arg(long, value_name = "COMMAND", requires = "stop")]
    start: Option<String>,
    /// The one that stops it
    #[arg(long, value_name = "COMMAND", requires = "start")]
    stop: Option<String>,
    /// One that fails if the daemon has died; it runs every 2 s while the node routes
    #[arg(long, value_name = "COMMAND", requires = "start")]
    check: Option<String>,
    /// The shell command that switches the radio on
    #[arg(long, value_name = "COMMAND", requires = "radio_off")]
    radio_on: Option<String>,
    /// The one that switches it off
    #[arg(long, value_name = "COMMAND", requires = "radio_on")]
    radio_off: Option<String>,
}

impl DaemonArgs {
    pub fn switches_the_radio(&self) -> bool {
        self.radio_off.is_some()
    }
}

/// Prints a change of state. A relay goes on relaying when nobody reads its log.
pub fn tell(state: &str) {
    let _ = crate::output::line(format_args!("{:.3} {state}", jiff::Timestamp::now()));
}

#[derive(Clone, Copy, Default)]
struct State {
    is_routing: bool,
    is_listening: bool,
}

pub struct Daemon {
    wanted: State,
    orders: mpsc::Sender<State>,
    /// What the commands have brought about so far.
    done: Arc<Mutex<State>>,
    failure: oneshot::Receiver<Error>,
    worker: JoinHandle<Result<()>>,
    args: DaemonArgs,
}

impl Daemon {
    pub fn start(args: DaemonArgs) -> Self {
        if args.start.is_none() {
            crate::output::message(
                "warning: with no --start and --stop, this node controls no routing daemon",
            );
        }
        let ((orders, inbox), (alarm, failure)) = (mpsc::channel(), oneshot::channel());
        let done = Arc::new(Mutex::default());
        let (commands, shared) = (args.clone(), done.clone());
        let worker = thread::spawn(move || {
            let outcome = work(&commands, &inbox, &shared).or_else(|fault| alarm.send(fault));
            // It leaves the daemon stopped, and the radio on for whoever comes to look.
            outcome.and(reach(&commands, State { is_routing: false, is_listening: true }, &shared))
        });
        Self { wanted: State::default(), orders, done, failure, worker, args }
    }

    pub fn obey(&mut self, event: Event) {
        match event {
            Event::StartRouting | Event::StopRouting => {
                self.wanted.is_routing = event == Event::StartRouting
            }
            Event::RadioOn | Event::RadioOff => self.wanted.is_listening = event == Event::RadioOn,
            _ => return,
        }
        // If the worker has ended, `failure` says why.
        let _ = self.orders.send(self.wanted);
    }

    pub fn is_ready(&self) -> bool {
        let done = *lock(&self.done);
        (done.is_routing || !self.wanted.is_routing || self.args.start.is_none())
            && (done.is_listening || !self.args.switches_the_radio())
    }

    pub async fn failure(&mut self) -> Error {
        (&mut self.failure).await.unwrap_or_else(|_| anyhow!("the commands' thread has ended"))
    }

    pub fn finish(self) -> Result<()> {
        drop(self.orders);
        self.worker.join().unwrap_or_else(|_| bail!("the commands' thread has ended"))
    }
}

fn work(args: &DaemonArgs, inbox: &mpsc::Receiver<State>, done: &Mutex<State>) -> Result<()> {
    loop {
        match inbox.recv_timeout(CHECK_PERIOD) {
            Ok(wanted) => reach(args, inbox.try_iter().last().unwrap_or(wanted), done)?,
            Err(RecvTimeoutError::Timeout) if lock(done).is_routing => run("--check", &args.check)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
    }
}

fn reach(args: &DaemonArgs, wanted: State, done: &Mutex<State>) -> Result<()> {
    let before = *lock(done);
    if wanted.is_listening && !before.is_listening {
        run("--radio-on", &args.radio_on)?;
    }
    match (before.is_routing, wanted.is_routing) {
        (false, true) => {
            // A command that fails half-way may leave a daemon, which must be stopped too.
            run("--start", &args.start).inspect_err(|_| lock(done).is_routing = true)?;
        }
        (true, false) => run("--stop", &args.stop)?,
        _ => {}
    }
    if before.is_listening && !wanted.is_listening {
        run("--radio-off", &args.radio_off)?;
    }
    if before.is_routing != wanted.is_routing {
        tell(if wanted.is_routing { "routing" } else { "hibernating" });
    }
    *lock(done) = wanted;
    Ok(())
}

fn run(flag: &str, command: &Option<String>) -> Result<()> {
    let Some(command) = command else { return Ok(()) };
    let mut shell = Command::new("sh");
    let spawned =
        shell.args(["-c", command]).stdin(Stdio::null()).stdout(std::io::stderr()).spawn();
    let (mut child, started) =
        (spawned.with_context(|| format!("cannot run {flag}"))?, Instant::now());
    while started.elapsed() < COMMAND_LIMIT {
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{flag} `{command}` failed ({status})");
            return Ok(());
        }
        thread::sleep(Duration::from_millis(5));
    }
    child.kill().and_then(|()| child.wait())?;
    bail!(
        "{flag} `{command}` did not end in {} s; a daemon must go into the background",
        COMMAND_LIMIT.as_secs()
    )
}
