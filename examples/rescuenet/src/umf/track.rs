//! `rescuenet umf track`.

use std::collections::HashSet;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use umf::gsm::{Modem, PhoneNumber, SmsLink};
use umf::serial::SerialPort;
use umf::tracker::{Config, Event, FileStorage, Link, Stats, TcpLink, Tracker};
use umf::{Bearer, Fix, NodeId, Refusal, Report};

use super::credentials::Credentials;
use super::rows;
use super::source::Source;
use crate::input::display_name;
use crate::output;
use crate::web::host_and_port;

const NAP: Duration = Duration::from_millis(5);

#[derive(clap::Args)]
pub struct Args {
    /// An NMEA 0183 log to replay, a GPS receiver's serial device, or - for standard input
    log: PathBuf,
    /// Headquarters' host:port over WiFi
    #[arg(long, value_name = "ADDR", required_unless_present_any = ["gprs", "modem"], value_parser = host_and_port)]
    to: Option<String>,
    /// Headquarters' host:port over mobile data, used when WiFi fails
    #[arg(long, value_name = "ADDR", value_parser = host_and_port)]
    gprs: Option<String>,
    #[command(flatten)]
    credentials: Credentials,
    /// Folder for the queue, the counters and coverage.csv [default: umf-tracker-ID]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Seconds between reports; 0 for every fix [default: headquarters' last order, else 10 for a device and 0 for a log or standard input]
    #[arg(long, value_name = "S")]
    interval: Option<u16>,
    /// Replay a log this many times as fast as it was recorded; 0 for no waiting
    #[arg(long, value_name = "X", default_value_t = 1.0)]
    speed: f64,
    /// When the fixes end, wait only this many seconds for the queue to empty
    #[arg(long, value_name = "S")]
    drain_timeout: Option<u64>,
    /// Seconds without an acknowledgement before a link counts as failed
    #[arg(long, value_name = "S", default_value_t = 10)]
    ack_timeout: u16,
    /// The GPS receiver's baud rate
    #[arg(long, value_name = "N", default_value_t = 9600)]
    baud: u32,
    /// A GSM modem's serial device, used when no IP link works
    #[arg(long, value_name = "DEVICE", requires = "sms_to")]
    modem: Option<PathBuf>,
    /// The modem's baud rate
    #[arg(long, value_name = "N", default_value_t = 115_200)]
    modem_baud: u32,
    /// The phone number of headquarters' modem
    #[arg(long, value_name = "NUMBER", requires = "modem")]
    sms_to: Option<PhoneNumber>,
    /// The most texts in an hour
    #[arg(long, value_name = "N", default_value_t = Config::default().sms_per_hour)]
    sms_per_hour: u16,
    /// Act as the paper's client, which has no acknowledgements and so can lose fixes
    #[arg(long, conflicts_with = "sms_per_hour")]
    published: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        ensure!(self.speed >= 0.0, "--speed must be 0 or more");
        let device = self.credentials.device()?;
        let source = Source::open(&self.log, self.baud)?;
        let folder = self.state.clone().unwrap_or_else(|| default_folder(device.node));
        let in_folder = || format!("the state folder {}", folder.display());
        let storage = FileStorage::open(&folder).with_context(in_folder)?;
        let mut tracker = Tracker::new(device, self.config(&source), storage)?;
        if self.interval.is_some() {
            tracker.set_interval(self.interval)?;
        }
        let fixes = source.start(self.speed, tracker.last_fix_time());
        let coverage = open_coverage_log(&folder).with_context(in_folder)?;
        let mut run = Run { tracker, coverage, start: Instant::now(), warned: HashSet::new() };
        let outcome = self.pump(&mut run, &fixes);
        let Stats { taken, acknowledged, queued, turned_away, sent_sms, .. } = run.tracker.stats();
        output::line(format_args!(
            "{taken} fixes taken, {acknowledged} acknowledged, {queued} still queued, {sent_sms} texts sent"
        ))?;
        outcome?;
        ensure!(queued == 0, "{queued} fixes wait in {}; run again to send them", folder.display());
        ensure!(
            turned_away == 0,
            "{turned_away} fixes could not be queued in {}",
            folder.display()
        );
        Ok(())
    }

    fn config(&self, source: &Source) -> Config {
        let mut config = if self.published { Config::published() } else { Config::default() };
        config.ack_timeout_ms = u32::from(self.ack_timeout) * 1000;
        if !self.published {
            config.sms_per_hour = self.sms_per_hour;
        }
        if matches!(source, Source::Log(_)) || self.log == Path::new("-") {
            config.interval_s = 0;
        }
        config
    }

    /// Runs until the fixes have ended and the queue is empty, or the wait for that is over.
    fn pump(&self, run: &mut Run, fixes: &Receiver<io::Result<Fix>>) -> Result<()> {
        let [mut wifi, mut gprs] = [&self.to, &self.gprs].map(|to| to.clone().map(TcpLink::new));
        let mut sms = None;
        if let (Some(path), Some(number)) = (&self.modem, &self.sms_to) {
            let port =
                SerialPort::open(path, self.modem_baud).with_context(|| display_name(path))?;
            sms = Some(SmsLink::new(Modem::new(port), number.clone()));
        }
        let (mut ended, mut outcome) = (None, Ok(()));
        loop {
            let mut busy = run.service(Bearer::Wifi, &mut wifi)
                | run.service(Bearer::Gprs, &mut gprs)
                | run.service(Bearer::Sms, &mut sms);
            run.announce_events();
            match fixes.try_recv() {
                Ok(Ok(fix)) => busy |= run.take(fix),
                Ok(Err(error)) => outcome = Err(anyhow!(error).context(display_name(&self.log))),
                Err(TryRecvError::Empty) => {}
                Err(TryRecvError::Disconnected) => {
                    let waited_s = ended.get_or_insert_with(Instant::now).elapsed().as_secs();
                    let timed_out = self.drain_timeout.is_some_and(|limit| waited_s >= limit);
                    if run.tracker.stats().queued == 0 || timed_out {
                        return outcome;
                    }
                }
            }
            if !busy {
                std::thread::sleep(NAP);
            }
        }
    }
}

struct Run {
    tracker: Tracker<FileStorage>,
    coverage: File,
    start: Instant,
    /// Faults already told, since a link last came up.
    warned: HashSet<String>,
}

impl Run {
    fn now_ms(&self) -> u64 {
        self.start.elapsed().as_millis() as u64
    }

    fn warn(&mut self, fault: impl Display) {
        if self.warned.insert(fault.to_string()) {
            output::message(format_args!("warning: {fault}"));
        }
    }

    fn take(&mut self, fix: Fix) -> bool {
        let logged = match self.tracker.handle_fix(self.now_ms(), fix) {
            Ok(Some(report)) => log_coverage(&mut self.coverage, &report).context("coverage.csv"),
            other => other.map(drop).map_err(Into::into),
        };
        if let Err(error) = logged {
            self.warn(format_args!("{error:#}"));
        }
        true
    }

    fn service(&mut self, bearer: Bearer, link: &mut Option<impl Link<Error: Display>>) -> bool {
        let Some(link) = link else { return false };
        self.tracker.service(self.now_ms(), bearer, link).unwrap_or_else(|error| {
            self.warn(format_args!("{}: {error}; trying again", bearer.as_str()));
            false
        })
    }

    fn announce_events(&mut self) {
        while let Some(event) = self.tracker.poll_event() {
            match event {
                Event::LinkChanged(Some(bearer)) => {
                    self.warned.clear();
                    let (link, queued) = (bearer.as_str(), self.tracker.stats().queued);
                    output::message(format_args!("Sending over {link}; {queued} fixes queued."));
                }
                Event::LinkChanged(None) => output::message("No link: fixes are being queued."),
                Event::IntervalChanged(seconds) => {
                    output::message(format_args!("Headquarters set the interval to {seconds} s."));
                }
                Event::LinkStalled(bearer) => {
                    self.warn(format_args!("{}: no acknowledgement came", bearer.as_str()));
                }
                Event::Refused(Refusal::Idle) => {}
                Event::Refused(refusal) => self.warn(format_args!("refused: {refusal}")),
                Event::Unauthentic => {
                    self.warn("a reply had no valid MAC; is this device's key in the roster?");
                }
                Event::QueueFull => self.warn("the queue is full; only the newest fix is kept"),
                Event::SmsBudgetSpent => self.warn("this hour's SMS budget is spent"),
                _ => {}
            }
        }
    }
}

fn default_folder(node: NodeId) -> PathBuf {
    let safe = |byte: u8| match byte {
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    format!("umf-tracker-{}", node.as_str().bytes().map(safe).collect::<String>()).into()
}

fn open_coverage_log(folder: &Path) -> io::Result<File> {
    let mut log = File::options().create(true).append(true).open(folder.join("coverage.csv"))?;
    if log.metadata()?.len() == 0 {
        log.write_all(b"seq,time,lat,lon,wifi_up,gprs_up,sms_up\n")?;
    }
    Ok(log)
}

fn log_coverage(log: &mut File, report: &Report) -> io::Result<()> {
    let (Fix { time, position }, links) = (report.fix, rows::coverage_cells(report).join(","));
    let (seq, lat, lon) = (report.seq, position.lat_deg(), position.lon_deg());
    log.write_all(format!("{seq},{time},{lat:.7},{lon:.7},{links}\n").as_bytes())
}
