//! `list`.

use anyhow::Result;
use dtn_sync::importance::Census;
use dtn_sync::life::{Life, Lives, Status};
use dtn_sync::{Destination, Entry, Header, Label, Purpose, Storage};

use super::store::StoreArg;
use super::units;
use crate::output;

const COLUMNS: [&str; 11] =
    ["id", "type", "lat", "lon", "time", "size_bytes", "state", "from", "to", "importance", "name"];

#[derive(clap::Args)]
pub struct ListArgs {
    #[command(flatten)]
    store: StoreArg,
    /// Only this type
    #[arg(long = "type", value_name = "T")]
    kind: Option<Label>,
    /// Only what is addressed to this node or its groups
    #[arg(long)]
    inbox: bool,
    /// Also what is resolved, retracted or expired, and updates and base-map tiles
    #[arg(long)]
    all: bool,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn state(entry: &Entry, unix_ms: u64) -> String {
    match (entry.delivered, entry.is_complete()) {
        _ if entry.is_expired(unix_ms) => "expired".to_owned(),
        (true, true) => "delivered".to_owned(),
        (true, false) => "delivered elsewhere".to_owned(),
        (false, true) => "complete".to_owned(),
        (false, false) => format!(
            "partial {}%",
            u64::from(entry.bytes_held()) * 100 / u64::from(entry.size_bytes)
        ),
    }
}

/// The values of [`COLUMNS`].
fn row(
    header: &Header,
    entry: &Entry,
    life: &Life,
    importance: f64,
    state: String,
) -> [serde_json::Value; 11] {
    let about = header.metadata();
    let amended = life.amendment.clone().unwrap_or_default();
    let location = amended.location.unwrap_or(about.location);
    let to = match &about.destination {
        Destination::Node(node) => node.to_string(),
        Destination::Group(group) => format!("group {group}"),
        _ => "everyone".to_owned(),
    };
    [
        entry.id.to_string().into(),
        amended.kind.as_ref().unwrap_or(&about.kind).as_str().into(),
        location.lat_deg().into(),
        location.lon_deg().into(),
        units::time(entry.created_ms).into(),
        entry.size_bytes.into(),
        state.into(),
        entry.author.to_string().into(),
        to.into(),
        ((importance * 1000.0).round() / 1000.0).into(),
        about.name().into(),
    ]
}

impl ListArgs {
    pub fn run(self) -> Result<()> {
        let mut store = self.store.open()?;
        let (settings, own, unix_ms) =
            (store.settings().clone(), store.identity().id(), store.unix_ms());
        let (policy, census) = (store.policy()?, Census::of(&mut store, settings.zoom)?);
        let (mut ranked, kind) = (Vec::new(), self.kind.as_ref().map(Label::code));
        let (lives, damage) = (Lives::read(&mut store)?, store.damage()?);
        store.scan(0, &mut |entry| {
            let (mut entry, amended) = (
                *entry,
                lives.of(entry.id).and_then(|life| life.amendment.as_ref()?.kind.as_ref()),
            );
            entry.kind = amended.map_or(entry.kind, Label::code);
            let entry = &entry;
            if let Some(life) = lives.of(entry.id).filter(|_| !entry.is_expired(unix_ms)) {
                super::resolution::warn_of_unseen_amendment(entry.id, life);
            }
            let is_report = matches!(entry.purpose, Purpose::Report | Purpose::Attachment)
                && !entry.is_base_tile;
            let stands =
                is_report && !entry.is_expired(unix_ms) && lives.status(entry.id) == Status::Open;
            if (self.all || stands)
                && (!self.inbox || settings.is_addressed_to(own, entry))
                && kind.is_none_or(|kind| kind == entry.kind)
            {
                ranked.push((
                    policy.rank(entry, &census.tally(entry), entry.size_bytes, unix_ms),
                    *entry,
                ));
            }
        })?;
        self.store.warn_of_damage(&mut store)?;
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.id.cmp(&b.1.id)));
        let (mut table, mut objects) = (vec![COLUMNS.map(str::to_owned).to_vec()], Vec::new());
        for (_, entry) in ranked {
            let Some(header) = store.header(entry.id)? else { continue };
            let life = lives.of(entry.id).cloned().unwrap_or_default();
            let resolver = super::resolution::resolver(&life);
            let state = match (lives.status(entry.id), &resolver) {
                (_, Some(name)) if !self.json => format!("resolved by {name}"),
                (Status::Open, _) if damage.iter().any(|damage| damage.id == entry.id) => {
                    "damaged".to_owned()
                }
                (Status::Open, _) => state(&entry, unix_ms),
                (status, _) => status.to_string(),
            };
            let importance = policy.importance(&entry, &census.tally(&entry), unix_ms);
            let values = row(&header, &entry, &life, importance, state);
            if self.json {
                let more = [
                    ("held_bytes", entry.bytes_held().into()),
                    ("urgent", policy.is_urgent(&entry).into()),
                    ("amended", life.amendment.is_some().into()),
                    ("amended_text", life.amendment.and_then(|amended| amended.text).into()),
                    ("resolved_by", resolver.into()),
                ];
                objects.push(serde_json::Value::from_iter(
                    COLUMNS.into_iter().zip(values).chain(more),
                ));
            } else {
                table.push(
                    values
                        .map(|value| {
                            value.as_str().map_or_else(|| value.to_string(), str::to_owned)
                        })
                        .to_vec(),
                );
            }
        }
        if self.json {
            output::json(&objects)
        } else if self.csv {
            let mut csv = output::Csv::new(&COLUMNS)?;
            table[1..].iter().try_for_each(|cells| csv.row(cells))?;
            csv.finish()
        } else {
            output::aligned(&table)
        }
    }
}
