//! What the live map and the form share.

use std::path::Path;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use dtn_sync::NodeId;
use dtn_sync::store::Store;

use super::health::Health;
use super::limits::Limits;
use super::snapshot::Snapshots;

pub struct CrisisBox {
    pub(super) node: NodeId,
    pub(super) is_public: bool,
    pub(super) store: Mutex<Store>,
    pub(super) snapshots: Arc<Snapshots>,
    pub(super) limits: Limits,
    pub(super) health: Arc<Health>,
}

impl CrisisBox {
    pub fn start(folder: &Path, is_public: bool, health: Arc<Health>) -> Result<Arc<Self>> {
        let (store, snapshots) = (Store::open(folder)?, Snapshots::start(folder, health.clone())?);
        let (node, limits) = (store.identity().id(), Limits::default());
        Ok(Arc::new(Self { node, is_public, store: store.into(), snapshots, limits, health }))
    }
}
