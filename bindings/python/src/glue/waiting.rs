//! Long work without the interpreter lock, which Ctrl-C can end.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// As a main thread's: some simulations keep large tables on the stack.
const STACK_BYTES: usize = 8 << 20;

/// The first exception from a signal handler or a plug-in, kept until the Rust call has returned.
#[derive(Clone, Default)]
pub struct Fault(Arc<OnceLock<PyErr>>);

impl Fault {
    /// Calls into Python, unless an earlier call has failed.
    pub fn call<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.0.get().is_some() {
            return None;
        }
        Python::attach(call).map_err(|error| self.0.set(error)).ok()
    }

    fn raise(&self, py: Python<'_>) -> PyResult<()> {
        self.0.get().map_or(Ok(()), |error| Err(error.clone_ref(py)))
    }
}

/// Runs `work`, which asks between its steps whether to keep going.
pub fn stepwise<T: Send>(
    py: Python<'_>,
    fault: &Fault,
    work: impl FnOnce(&mut dyn FnMut() -> bool) -> T + Send,
) -> PyResult<T> {
    let result = py.detach(|| {
        let mut checked = Instant::now();
        work(&mut || {
            if checked.elapsed() >= SIGNAL_INTERVAL {
                fault.call(|py| py.check_signals());
                checked = Instant::now();
            }
            fault.0.get().is_none()
        })
    });
    fault.raise(py).map(|()| result)
}

/// Runs `work` that has no steps on a thread of its own. An interrupt leaves it to finish there.
pub fn aside<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new().stack_size(STACK_BYTES).spawn(move || sender.send(work()).is_ok())?;
    wait(py, receiver)
}

/// Runs `work` that ends early when `stop` is set, which an interrupt does.
pub fn watched<T: Send>(
    py: Python<'_>,
    stop: &AtomicBool,
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    stop.store(false, Ordering::Relaxed);
    thread::scope(|scope| {
        thread::Builder::new().spawn_scoped(scope, move || sender.send(work()).is_ok())?;
        wait(py, receiver).inspect_err(|_| stop.store(true, Ordering::Relaxed))
    })
}

fn wait<T: Send>(py: Python<'_>, receiver: Receiver<T>) -> PyResult<T> {
    py.detach(move || {
        loop {
            match receiver.recv_timeout(SIGNAL_INTERVAL) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the library failed; see standard error"));
                }
            }
        }
    })
}

/// Never waits: the holder may need the interpreter lock.
pub fn lock<T>(simulation: &Mutex<T>) -> PyResult<MutexGuard<'_, T>> {
    let busy = |_| PyRuntimeError::new_err("the simulation is busy with an earlier call");
    simulation.try_lock().map_err(busy)
}
