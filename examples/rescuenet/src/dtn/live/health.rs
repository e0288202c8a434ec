//! What the server has seen of its peers and its database.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use dtn_sync::NodeId;
use dtn_sync::net::Notice;
use dtn_sync::session::Stats;

use crate::dtn::link::faults;
use crate::web::lock;

const FAULT_SHOWN: Duration = Duration::from_secs(600);

#[derive(Default)]
pub struct Health {
    pub database_fault: Mutex<Option<String>>,
    connected: Mutex<HashSet<SocketAddr>>,
    in_step: Mutex<Option<Instant>>,
    fault: Mutex<Option<(NodeId, Instant, String)>>,
}

impl Health {
    pub fn take(&self, notice: &Notice) {
        match notice {
            Notice::Connected(_, address) => _ = lock(&self.connected).insert(*address),
            Notice::InStep(peer, stats) | Notice::OutOfStep(peer, stats) => {
                self.settle(*peer, stats)
            }
            Notice::Ended(contact) => {
                lock(&self.connected).remove(&contact.address);
                if let (Some(peer), Ok(())) = (contact.peer, &contact.outcome) {
                    self.settle(peer, &contact.stats);
                }
            }
            _ => {}
        }
    }

    fn settle(&self, peer: NodeId, stats: &Stats) {
        // A file that is still on its way from a third node is no fault of this contact.
        let mut refusals = *stats;
        refusals.partial = 0;
        if refusals.is_faultless() {
            lock(&self.fault).take_if(|(faulty, ..)| *faulty == peer);
        } else {
            *lock(&self.fault) = Some((peer, Instant::now(), faults(&refusals).join("; ")));
        }
        if stats.is_faultless() {
            *lock(&self.in_step) = Some(Instant::now());
        }
    }

    pub fn peers(&self) -> usize {
        lock(&self.connected).len()
    }

    pub fn since_in_step_ms(&self) -> Option<u64> {
        lock(&self.in_step).map(|at| at.elapsed().as_millis() as u64)
    }

    pub fn fault(&self) -> Option<String> {
        let fault = lock(&self.fault).clone().filter(|(_, at, _)| at.elapsed() < FAULT_SHOWN);
        fault.map(|(peer, _, text)| format!("Out of step with {peer}: {text}"))
    }
}
