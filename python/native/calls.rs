//! How a call goes from Python into the library: without the GIL, with Ctrl-C heard, and with no panic let through.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::monitor::{Monitor, Notice};

const LOOK_INTERVAL: Duration = Duration::from_millis(50);
/// As much as a main thread usually has, since parsers recurse.
const STACK_BYTES: usize = 8 << 20;

pyo3::import_exception!(cellspace.errors, InputError);
pyo3::import_exception!(cellspace.errors, RunError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Input => InputError::new_err(error.to_string()),
            _ => RunError::new_err(error.to_string()),
        }
    }
}

fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Error::run(format!("cellspace has a bug: {}", cause.unwrap_or("it panicked"))))
    })
}

/// Does work that ends soon by itself.
pub(super) fn briefly<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    Ok(py.detach(|| without_panic(work))?)
}

/// Python's end of a [`Monitor`]. Notices wait here, because the threads that give them must not take the GIL.
#[pyclass(frozen, module = "cellspace._native")]
pub(super) struct Caller {
    pub(super) monitor: Monitor,
    /// Each with whether it is a warning.
    notices: Arc<Mutex<Vec<(bool, String)>>>,
    /// Is called now and then with the progress and its end, or with none.
    watcher: Py<PyAny>,
}

#[pymethods]
impl Caller {
    #[new]
    fn new(watcher: Py<PyAny>) -> Self {
        let notices = Arc::<Mutex<Vec<_>>>::default();
        let kept = notices.clone();
        let monitor = Monitor::new(move |notice| {
            let (Notice::Warning(text) | Notice::Remark(text) | Notice::Output(text)) = notice;
            let is_warning = matches!(notice, Notice::Warning(_));
            kept.lock().unwrap_or_else(PoisonError::into_inner).push((is_warning, text.to_owned()));
        });
        Self { monitor, notices, watcher }
    }

    fn take_notices(&self) -> Vec<(bool, String)> {
        std::mem::take(&mut self.notices.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Caller {
    /// Does work of any length on another thread, while this one runs Python's signal handlers and the watcher. If
    /// either raises, the work is stopped, and that exception has the work's error as a note.
    pub(super) fn watch<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
        let look =
            |py: Python<'_>| py.check_signals().and_then(|()| self.watcher.call1(py, (self.monitor.progress(),)));
        let mut raised = None;
        let outcome = py.detach(|| {
            std::thread::scope(|scope| {
                let (sender, outcome) = channel();
                let work = move || _ = sender.send(without_panic(|| self.monitor.lend(work)));
                let started = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
                started.map_err(|cause| Error::run(format!("cannot start a thread: {cause}")))?;
                loop {
                    match outcome.recv_timeout(LOOK_INTERVAL) {
                        Ok(outcome) => return outcome,
                        Err(RecvTimeoutError::Disconnected) => return Err(Error::run("a thread ended early")),
                        Err(RecvTimeoutError::Timeout) if raised.is_none() => {
                            raised = Python::try_attach(|py| look(py).err()).flatten();
                            raised.iter().for_each(|_| self.monitor.stop());
                        }
                        Err(RecvTimeoutError::Timeout) => {}
                    }
                }
            })
        });
        let Some(raised) = raised else { return Ok(outcome?) };
        if let Err(error) = outcome {
            raised.add_note(py, error.to_string())?;
        }
        Err(raised)
    }
}
