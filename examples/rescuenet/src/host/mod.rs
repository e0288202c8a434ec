//! What every server needs of its machine: a data folder, a database, serial ports and the time.

pub mod clock;
pub mod database;
pub mod folder;
pub mod identity;
pub mod serial;
pub mod stamp;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks state that threads share. One thread's fault must not take the server down.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
