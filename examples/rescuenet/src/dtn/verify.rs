//! `verify`.

use anyhow::{Result, ensure};
use serde_json::json;

use super::store::{SETTINGS_ADVICE, StoreArg};
use super::units;
use crate::{output, parallel};

pub const REBUILD_ADVICE: &str =
    "the database itself is damaged: stop any server of this store, and run `rescuenet dtn verify`";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    store: StoreArg,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let (mut store, bar) = (self.store.open()?, parallel::progress("Checking", 0));
        let verdict = store.verify(|checked, count| {
            bar.set_length(count);
            bar.set_position(checked);
            true
        });
        bar.finish_and_clear();
        let verdict = verdict.map_err(|error| self.store.explain(error))?;
        let partial = store.stats()?.partial;
        if self.json {
            let damaged: Vec<_> =
                verdict.damaged.iter().map(|damage| damage.id.to_string()).collect();
            output::json(
                &json!({ "checked": verdict.checked, "damaged": damaged, "partial": partial, "lost_in_rebuild": verdict.rebuilt }),
            )?;
        } else {
            for damage in &verdict.damaged {
                let part = if damage.header_lost {
                    "header; what is left is in the store's folder `damaged`"
                } else {
                    "content"
                };
                output::line(format_args!("{}: damaged {part}", damage.id))?;
            }
            let (checked, damaged) = (verdict.checked, verdict.damaged.len());
            output::line(format_args!(
                "{checked} checked, {damaged} damaged, {partial} not yet whole"
            ))?;
        }
        ensure!(!verdict.needs_rebuilding, REBUILD_ADVICE);
        if let Some(lost) = verdict.rebuilt {
            output::message(
                "The database was damaged, and is rebuilt. The old one is store.sqlite.damaged.",
            );
            ensure!(
                lost == 0,
                "up to {lost} messages were lost with it; a sync fetches them from any peer that has them"
            );
        }
        ensure!(
            verdict.damaged.is_empty(),
            "{} set aside until a sync with a peer that has a good copy; `rescuenet dtn remove ID` gives one up",
            units::count(verdict.damaged.len() as u64, "message is", "messages are")
        );
        ensure!(!store.has_lost_settings(), SETTINGS_ADVICE);
        Ok(())
    }
}
