//! How strongly each neighbour is heard: by the Wi-Fi driver, or by a table.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, ensure};

use super::carrier::HardwareAddress;
use super::nl80211::Nl80211;
use crate::input::Table;

/// So often, the driver is asked for the signal of every neighbour that has been heard since.
const COMPARED_EVERY: Duration = Duration::from_secs(5);
/// Real signals differ and fade, so they are not all equal this many times running.
const EQUAL_ROUNDS: u32 = 4;

/// Looks for a driver that gives every neighbour one figure, as `brcmfmac` does in an ad-hoc network.
pub struct Comparison {
    heard: BTreeSet<HardwareAddress>,
    since: Instant,
    equal_rounds: u32,
}

pub enum Signals {
    Driver(Nl80211, Comparison),
    File { path: PathBuf, read_version: Option<(SystemTime, u64)>, levels: BTreeMap<u16, i8> },
}

fn version(path: &Path) -> Option<(SystemTime, u64)> {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

fn read(path: &Path) -> Result<BTreeMap<u16, i8>> {
    let table = Table::read(path, &["node", "rssi_dbm"])?;
    let (node, rssi) = (table.column("node")?, table.column("rssi_dbm")?);
    let mut levels = BTreeMap::new();
    for row in table.rows() {
        let Some(dbm) = row.strength_dbm(Some(rssi))? else { continue };
        if !(-127.0..0.0).contains(&dbm) {
            return Err(row.error("rssi_dbm must be from -127 to 0"));
        }
        if levels.insert(row.integer(node)?, dbm.floor() as i8).is_some() {
            return Err(row.error("this node is listed twice"));
        }
    }
    Ok(levels)
}

impl Signals {
    pub fn open(file: Option<&Path>, interface_index: u32) -> Result<Self> {
        match file {
            Some(path) => Ok(Self::File {
                path: path.to_owned(),
                read_version: version(path),
                levels: read(path)?,
            }),
            None => Ok(Self::Driver(
                Nl80211::open(interface_index)
                    .context("no signal strengths from a Wi-Fi driver; give --signal-file")?,
                Comparison { heard: BTreeSet::new(), since: Instant::now(), equal_rounds: 0 },
            )),
        }
    }

    /// Fails if the driver seems not to tell neighbours apart.
    pub fn compare(&mut self, interface_index: u32) -> Result<()> {
        let Self::Driver(driver, Comparison { heard, since, equal_rounds }) = self else {
            return Ok(());
        };
        if since.elapsed() < COMPARED_EVERY {
            return Ok(());
        }
        *since = Instant::now();
        let signal = |address| driver.signal_dbm(interface_index, &address).ok();
        let signals: Vec<_> = std::mem::take(heard).into_iter().filter_map(signal).collect();
        if let [first, _, ..] = signals[..] {
            let are_equal = signals.iter().all(|&dbm| dbm == first);
            *equal_rounds = if are_equal { equal_rounds.saturating_add(1) } else { 0 };
        }
        ensure!(
            *equal_rounds < EQUAL_ROUNDS,
            "the driver gives every neighbour the same signal, as the Raspberry Pi's own Wi-Fi does, \
             so weak links look as good as strong ones; use another radio, or --signal-file"
        );
        Ok(())
    }

    /// Without a strength there is no evidence of a good link, so the caller drops the beacon.
    pub fn of(&mut self, id: u16, address: &HardwareAddress, interface_index: u32) -> Result<i8> {
        match self {
            Self::Driver(driver, comparison) => {
                comparison.heard.insert(*address);
                let signal = driver.signal_dbm(interface_index, address);
                signal.with_context(|| {
                    format!("node {id} is ignored: the driver has no signal for it")
                })
            }
            Self::File { path, read_version, levels } => {
                let now = version(path);
                // A table that is damaged, gone or half written is told of once and the last good one stays.
                if std::mem::replace(read_version, now) != now {
                    *levels = read(path).context("keeping the last signal strengths")?;
                }
                levels.get(&id).copied().with_context(|| {
                    format!("node {id} is ignored: it has no strength in {}", path.display())
                })
            }
        }
    }
}
