//! `rescuenet reproduce`: our figures beside the papers'.

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;
use serde::Serialize;

use crate::report::Page;
use crate::study::{Effort, Row, Study};
use crate::{crumbs, dtn, locate, output, relays, umf};

#[derive(clap::Args)]
pub struct Args {
    /// The study to run; all of them if left out
    study: Option<Name>,
    /// Print the rows as JSON
    #[arg(long)]
    json: bool,
    /// Run few seeds: faster, with noisier figures
    #[arg(long)]
    quick: bool,
    /// Also write the rows and plots to DIR/reproduce.html
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Name {
    Crumbs,
    Relays,
    Locate,
    Dtn,
    Umf,
}

#[derive(Serialize)]
struct NamedRow {
    study: Name,
    #[serde(flatten)]
    row: Row,
}

const HEADER: [&str; 4] = ["metric", "published", "measured", "unit"];

impl Args {
    pub fn run(self) -> Result<()> {
        let page = self.out.as_ref().map(|dir| Page::create(dir, "reproduce.html")).transpose()?;
        let effort = if self.quick { Effort::Quick } else { Effort::Full };
        let names = self.study.as_ref().map_or(Name::value_variants(), std::slice::from_ref);
        let (mut all_rows, mut sections) = (Vec::new(), Vec::new());
        for &name in names {
            let Study { rows, notes, mut section } = match name {
                Name::Crumbs => crumbs::reproduce(effort),
                Name::Relays => relays::reproduce(effort),
                Name::Locate => locate::reproduce(effort),
                Name::Dtn => dtn::reproduce(effort),
                Name::Umf => umf::reproduce(effort),
            }?;
            let cells: Vec<_> = rows.iter().map(Row::cells).collect();
            section.table(&HEADER, &cells);
            if !self.json {
                output::line(format_args!("\n{} (simulated)", section.title()))?;
                output::aligned(&[vec![HEADER.map(str::to_owned).to_vec()], cells].concat())?;
            }
            for note in &notes {
                section.paragraph(note);
                output::message(format_args!("note: {note}"));
            }
            all_rows.extend(rows.into_iter().map(|row| NamedRow { study: name, row }));
            sections.push(section);
        }
        match page {
            Some(page) => {
                let path = page.write("RescueNet beside the papers", &sections)?;
                output::message(format_args!("Plots: {}", path.display()));
            }
            None => output::message("Add --out DIR for the plots."),
        }
        if self.json { output::json(&all_rows) } else { Ok(()) }
    }
}
