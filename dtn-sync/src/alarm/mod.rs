//! What a node tells a person: each [`Alarm`] has one subject, one cause, a class and a level.
//!
//! A report's alarms follow from the map alone. They do not depend on its time stamp, or on whether
//! anybody was watching when it came.

mod cause;
mod watch;

pub use cause::{Alarm, Class, Subject};
pub use watch::{Config, Watch};
