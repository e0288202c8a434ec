//! `rescuenet umf encode`.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::Result;
use umf::{Batch, Bearer, MAX_MESSAGE_LEN, Message, Report};

use super::credentials::Credentials;
use super::nmea_log;
use crate::output::{self, stdout_error};

#[derive(clap::Args)]
pub struct Args {
    /// An NMEA 0183 log, or - for standard input
    log: PathBuf,
    #[command(flatten)]
    credentials: Credentials,
    /// The link to name in each message
    #[arg(long, default_value = "wifi", ignore_case = true)]
    link: Link,
    /// The first sequence number
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(..100_000))]
    first_seq: u32,
    /// Pack as many fixes as fit into each line, which is then one SMS
    #[arg(long, conflicts_with = "link")]
    batch: bool,
    /// Add each fix's altitude and HDOP, and ask for acknowledgements, as a key does
    #[arg(long, conflicts_with = "batch")]
    extended: bool,
    #[command(flatten)]
    date: nmea_log::Date,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Link {
    Wifi,
    Gprs,
    Sms,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let device = self.credentials.device()?;
        let bearer = match self.link {
            Link::Wifi => Bearer::Wifi,
            Link::Gprs => Bearer::Gprs,
            Link::Sms => Bearer::Sms,
        };
        let report = |(seq, (fix, quality))| {
            let mut report = Report::new(seq, fix);
            (report.offline, report.quality) = (self.batch, quality);
            report
        };
        let reports: Vec<_> =
            (self.first_seq..).zip(nmea_log::read(&self.log, &self.date)?).map(report).collect();
        let extended = self.extended || device.key.is_some();
        let poor = reports.iter().filter(|report| report.quality.is_poor()).count();
        if poor > 0 && (self.batch || !extended) {
            output::message(format_args!(
                "note: {poor} fixes have an HDOP over 10, which only --extended messages can say"
            ));
        }
        let (mut out, mut line) = (BufWriter::new(io::stdout().lock()), [0; MAX_MESSAGE_LEN]);
        let mut rest = &reports[..];
        while let [first, ..] = rest {
            let sent = first.fix.time;
            let (taken, len) = if self.batch {
                Batch::encode(&device, rest, sent, &mut line)?
            } else if extended {
                (1, Message::encode_extended(&device, bearer, first, sent, None, &mut line)?)
            } else {
                (1, Message::new(&device, bearer, first, sent).encode(&mut line)?)
            };
            out.write_all(&line[..len])
                .and_then(|()| out.write_all(b"\n"))
                .map_err(stdout_error)?;
            rest = &rest[taken..];
        }
        out.flush().map_err(stdout_error)
    }
}
