//! How strongly each neighbour is heard: by the Wi-Fi driver, or by a table.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};

use super::carrier::HardwareAddress;
use super::nl80211::Nl80211;
use crate::input::Table;

pub enum Signals {
    Driver(Nl80211),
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
        let dbm @ -127.0..=0.0 = row.number(rssi)? else {
            return Err(row.error("rssi_dbm must be from -127 to 0"));
        };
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
            )),
        }
    }

    /// Without a strength there is no evidence of a good link, so the caller drops the beacon.
    pub fn of(&mut self, id: u16, address: &HardwareAddress, interface_index: u32) -> Result<i8> {
        match self {
            Self::Driver(driver) => driver
                .signal_dbm(interface_index, address)
                .with_context(|| format!("node {id} is ignored: the driver has no signal for it")),
            Self::File { path, read_version, levels } => {
                let now = version(path);
                // A table that is damaged, gone or half written is told of once and the last good one stays.
                if std::mem::replace(read_version, now) != now {
                    *levels = read(path).context("keeping the last signal strengths")?;
                }
                levels.get(&id).copied().with_context(|| {
                    format!("node {id} is ignored: it is not in {}", path.display())
                })
            }
        }
    }
}
