//! The paper's scenarios, and a simulator that drives real [`Node`](crate::Node)s.

mod air;
mod options;
mod scenario;
mod service;
mod simulation;
mod trials;
mod walk;

pub use options::{Options, SimError};
pub use scenario::Scenario;
pub use service::Service;
pub use simulation::Simulation;
