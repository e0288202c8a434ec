//! The user's commands for the routing daemon and the radio, run one at a time beside the node.
//!
//! If one fails, the node ends: others route around a silent node, but not around one that lies.

use std::mem;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use tokio::sync::oneshot;

use crate::host::lock;

const CHECK_PERIOD: Duration = Duration::from_secs(2);
const COMMAND_LIMIT: Duration = Duration::from_secs(20);
/// A radio is switched on this much sooner than its command needs, since joining a network goes on after that.
const JOINING: Duration = Duration::from_millis(200);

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

#[derive(Clone, Copy, Default, PartialEq)]
struct State {
    is_routing: bool,
    is_listening: bool,
    /// A daemon that is running is restarted when this changes.
    restarts: u32,
}

/// What the commands have brought about so far.
#[derive(Clone, Copy, Default)]
struct Done {
    state: State,
    /// How long `--radio-on` last took.
    waking: Duration,
}

pub struct Daemon {
    wanted: State,
    orders: mpsc::Sender<State>,
    done: Arc<Mutex<Done>>,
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
            outcome.and(reach(&commands, State { is_listening: true, ..State::default() }, &shared))
        });
        Self { wanted: State::default(), orders, done, failure, worker, args }
    }

    pub fn want(&mut self, is_routing: bool, is_listening: bool) {
        self.order(State { is_routing, is_listening, ..self.wanted });
    }

    pub fn restart(&mut self) {
        if self.args.start.is_some() {
            self.order(State { restarts: self.wanted.restarts.wrapping_add(1), ..self.wanted });
        }
    }

    fn order(&mut self, wanted: State) {
        if mem::replace(&mut self.wanted, wanted) != wanted {
            // If the worker has ended, `failure` says why.
            let _ = self.orders.send(wanted);
        }
    }

    /// How long before it is needed the radio must be switched on.
    pub fn radio_lead(&self) -> Duration {
        lock(&self.done).waking + JOINING
    }

    pub fn is_ready(&self) -> bool {
        let done = lock(&self.done).state;
        (done.is_routing || !self.wanted.is_routing || self.args.start.is_none())
            && done.restarts == self.wanted.restarts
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

fn work(args: &DaemonArgs, inbox: &mpsc::Receiver<State>, done: &Mutex<Done>) -> Result<()> {
    loop {
        match inbox.recv_timeout(CHECK_PERIOD) {
            Ok(wanted) => reach(args, inbox.try_iter().last().unwrap_or(wanted), done)?,
            Err(RecvTimeoutError::Timeout) if lock(done).state.is_routing => {
                run("--check", &args.check)?
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
    }
}

fn reach(args: &DaemonArgs, wanted: State, done: &Mutex<Done>) -> Result<()> {
    let before = lock(done).state;
    if wanted.is_listening && !before.is_listening && args.switches_the_radio() {
        let start = Instant::now();
        tell("radio on");
        run("--radio-on", &args.radio_on)?;
        lock(done).waking = start.elapsed();
    }
    let is_restart = before.is_routing && wanted.is_routing && before.restarts != wanted.restarts;
    if is_restart {
        tell("restarting the routing daemon, as no traffic passes");
    }
    if is_restart || (before.is_routing && !wanted.is_routing) {
        run("--stop", &args.stop)?;
    }
    if is_restart || (wanted.is_routing && !before.is_routing) {
        // A command that fails half-way may leave a daemon, which must be stopped too.
        run("--start", &args.start).inspect_err(|_| lock(done).state.is_routing = true)?;
    }
    if before.is_routing != wanted.is_routing {
        tell(if wanted.is_routing { "routing" } else { "hibernating" });
    }
    if before.is_listening && !wanted.is_listening && args.switches_the_radio() {
        run("--radio-off", &args.radio_off)?;
        tell("radio off");
    }
    lock(done).state = wanted;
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
