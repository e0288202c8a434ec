//! `rescuenet umf decode`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use umf::{Bearer, Frame, NodeId, Report, Splitter};

use super::rows;
use crate::input::Text;
use crate::output::{self, Csv};

const MAX_FAULTS_SHOWN: usize = 10;

#[derive(clap::Args)]
pub struct Args {
    /// UMF text, with or without line ends, or - for standard input
    file: PathBuf,
    /// Add columns for the altitude, accuracy and HDOP
    #[arg(long)]
    details: bool,
}

impl Args {
    /// Writes every good message even when others are bad, and fails at the end.
    pub fn run(self) -> Result<()> {
        let Text { name, content } = Text::read(&self.file)?;
        let extras = if self.details { rows::QUALITY_HEADER.len() } else { 0 };
        let mut csv = Csv::new(&[&rows::HEADER, &rows::QUALITY_HEADER[..extras]].concat())?;
        let mut write = |node, report: Report, bearer| {
            let cells = rows::cells(node, &report, bearer).into_iter();
            csv.row(
                &cells
                    .chain(rows::quality_cells(report.quality).into_iter().take(extras))
                    .collect::<Vec<_>>(),
            )
        };
        let (mut decoded, mut faults) = (0, 0);
        for (number, line) in (1..).zip(content.lines()) {
            let line = as_sent(line);
            if decoded == 0 && !line.is_empty() && line.matches('#').count() < 2 {
                if number <= MAX_FAULTS_SHOWN {
                    output::message(format_args!(
                        "note: {name}, line {number}: not UMF; taken for a title"
                    ));
                }
                continue;
            }
            if let Some(cause) = decode_line(&line, &mut write, &mut decoded)? {
                faults += 1;
                if faults <= MAX_FAULTS_SHOWN {
                    output::message(format_args!("{name}, line {number}: {cause}"));
                }
            }
        }
        csv.finish()?;
        if faults > 0 {
            bail!("{name}: bad lines: {faults}; messages decoded: {decoded}");
        }
        ensure!(decoded > 0 || content.trim().is_empty(), "{name}, line 1: no UMF message found");
        Ok(())
    }
}

/// Undoes what spreadsheets, word processors and raw modem dumps do to a message.
fn as_sent(line: &str) -> String {
    let line = line.trim();
    let quoted = line.strip_prefix('"').and_then(|line| line.strip_suffix('"'));
    let line = quoted.map_or(line.into(), |line| line.replace("\"\"", "\""));
    line.replace(['°', 'º', '\0'], "@").replace(['“', '”', '″'], "\"").replace('\u{a0}', " ")
}

/// Writes the line's reports, and returns what was wrong with the rest of it.
fn decode_line(
    line: &str,
    write: &mut impl FnMut(NodeId, Report, Bearer) -> Result<()>,
    decoded: &mut usize,
) -> Result<Option<String>> {
    let (mut splitter, mut rest, mut fault) = (Splitter::new(), line.as_bytes(), None);
    loop {
        let frame = match splitter.next_frame(&mut rest) {
            Some(frame) => frame,
            None => match splitter.finish() {
                Some(frame) => frame,
                None => break,
            },
        };
        match Frame::decode(frame) {
            Ok(Frame::Message(m)) => write(m.node, m.report(), m.bearer)?,
            Ok(Frame::Batch(batch)) => {
                batch.reports().try_for_each(|report| write(batch.node, report, Bearer::Sms))?
            }
            Ok(Frame::Status(status)) => {
                if status.sos {
                    output::message(format_args!("note: node {} sent an SOS", status.node));
                }
                status.report.map_or(Ok(()), |report| write(status.node, report, status.bearer))?;
            }
            Ok(_) => {}
            Err(error) => {
                fault = Some(error.to_string());
                continue;
            }
        }
        *decoded += 1;
    }
    let stray = (splitter.discarded_bytes() > 0).then(|| match Frame::decode(line.as_bytes()) {
        Err(error) if line.matches('#').count() <= 9 => error.to_string(),
        _ => format!("{} bytes are part of no message", splitter.discarded_bytes()),
    });
    Ok(fault.or(stray))
}
