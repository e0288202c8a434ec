//! `amend`, `resolve`, `reopen` and `retract`.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use clap::ArgGroup;
use dtn_sync::life::{Amendment, Change, Lives};
use dtn_sync::{Label, Location};

use super::resolution::resolver;
use super::store::StoreArg;
use super::{show, units};
use crate::input::{self, Text};
use crate::output;

#[derive(clap::Args)]
pub struct Target {
    /// The report's id, or the start of it
    id: String,
    #[command(flatten)]
    store: StoreArg,
}

impl Target {
    /// Prints the id of the update.
    fn change(&self, change: &Change) -> Result<()> {
        let mut store = self.store.open()?;
        let found = show::find(&mut store, &self.id)?;
        let lives = Lives::read(&mut store)?;
        let id = lives.owner(found).unwrap_or(found);
        let update = store
            .change(id, change)
            .map_err(|error| anyhow!("report {id}: {}", self.store.explain(error)))?;
        match (change, lives.of(id).and_then(resolver).map(|name| output::printable(&name))) {
            (Change::Amend(_), Some(name)) => output::message(format_args!(
                "warning: {name} has resolved it; `rescuenet dtn reopen` puts it back on the map"
            )),
            (Change::Resolve(_), Some(name)) => {
                output::message(format_args!("{name} had already resolved it."))
            }
            _ => {}
        }
        output::line(update)
    }

    pub fn retract(self) -> Result<()> {
        self.change(&Change::Retract)
    }
}

#[derive(clap::Args)]
pub struct Signed {
    #[command(flatten)]
    target: Target,
    /// Your name or your team's, which is shown beside this node's id
    #[arg(long, value_name = "NAME", value_parser = input::name::<String>)]
    by: Option<String>,
}

impl Signed {
    pub fn reopen(self) -> Result<()> {
        self.target.change(&Change::Reopen(self.by))
    }
}

#[derive(clap::Args)]
pub struct ResolveArgs {
    #[command(flatten)]
    signed: Signed,
    /// Put it back on the map, as `reopen` does
    #[arg(long)]
    undo: bool,
}

impl ResolveArgs {
    pub fn run(self) -> Result<()> {
        if self.undo {
            self.signed.reopen()
        } else {
            self.signed.target.change(&Change::Resolve(self.signed.by))
        }
    }
}

#[derive(clap::Args)]
#[command(group = ArgGroup::new("what").required(true).multiple(true))]
pub struct AmendArgs {
    #[command(flatten)]
    target: Target,
    /// A file with the new text; - for standard input
    #[arg(group = "what", conflicts_with = "text")]
    file: Option<PathBuf>,
    /// The new text
    #[arg(long, group = "what")]
    text: Option<String>,
    /// The new type
    #[arg(long = "type", value_name = "T", group = "what", value_parser = input::name::<Label>)]
    kind: Option<Label>,
    /// Degrees north
    #[arg(long, value_name = "Y", group = "what", requires = "lon")]
    #[arg(allow_hyphen_values = true, value_parser = units::parse_degrees)]
    lat: Option<f64>,
    /// Degrees east
    #[arg(long, value_name = "X", group = "what", requires = "lat")]
    #[arg(allow_hyphen_values = true, value_parser = units::parse_degrees)]
    lon: Option<f64>,
}

impl AmendArgs {
    pub fn run(self) -> Result<()> {
        let mut amendment = Amendment::default();
        let from_file = self.file.as_deref().map(Text::read).transpose()?;
        (amendment.kind, amendment.text) =
            (self.kind, self.text.or(from_file.map(|text| text.content)));
        amendment.location =
            self.lat.zip(self.lon).map(|(lat, lon)| Location::new(lat, lon)).transpose()?;
        self.target.change(&Change::Amend(amendment))
    }
}
