//! The paper's scenarios, seeded, driving the real filters. One step is one second.
//!
//! ```
//! use patient_loc::sim::{Method, Scenario, run};
//!
//! let mut scenario = Scenario::waypoint();
//! scenario.steps = 20;
//! assert!(run(&scenario, Method::Tracker, 1)?.mean_error_m < 10.0);
//! # Ok::<(), patient_loc::ConfigError>(())
//! ```

mod casualty;
mod channel;
pub mod drill;
mod locator;
mod mobility;
mod radio;
mod scenario;
mod simulation;

pub use casualty::zone_area;
pub use channel::range_error;
pub use locator::{Filter, Method, Round};
pub use scenario::{Mobility, Scenario};
pub use simulation::{Node, Role, Simulation, Summary, run};

type Generator = rand::rngs::Xoshiro256PlusPlus;
