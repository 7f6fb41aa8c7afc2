//! How the library tells its caller of warnings and progress, and how the caller stops it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::error::{Error, Result};

const MOST_WARNINGS: usize = 100;

/// Something that the library has to say. It prints nothing itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice<'a> {
    /// Something is doubtful, but the work goes on.
    Warning(&'a str),
    /// A line that is no result, such as one that a rules file prints.
    Remark(&'a str),
    /// A line that a scenario script prints.
    Output(&'a str),
}

type Listener = dyn Fn(Notice<'_>) + Send + Sync;

/// The caller's line to work that is under way. Clones share it, so another thread can watch a run or stop it.
#[derive(Clone, Default)]
pub struct Monitor {
    listener: Option<Arc<Listener>>,
    is_stopped: Arc<AtomicBool>,
    progress: Arc<Progress>,
    log: Arc<Mutex<Log>>,
}

/// The bits of two floats.
#[derive(Default)]
struct Progress {
    done: AtomicU64,
    /// Zero while nothing is under way.
    total: AtomicU64,
}

/// What came up in one piece of work, for its `run.json`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    pub(crate) warnings: Vec<String>,
    /// The length and CRC-32 of the bytes that were read from each file.
    files: BTreeMap<PathBuf, (u64, u32)>,
}

thread_local! {
    /// Readers lie many calls below the library's entries, which lend them the caller's monitor for the time of a call.
    static CURRENT: RefCell<Option<Monitor>> = const { RefCell::new(None) };
}

impl Monitor {
    /// A monitor that hands each notice to `listener`. The default one has no listener.
    pub fn new(listener: impl Fn(Notice<'_>) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..Self::default() }
    }

    /// Asks the runs that have this monitor to stop after their present instant. Each ends with an error, and leaves a
    /// folder that can be resumed. This only sets a flag, so a signal handler may call it.
    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }

    /// Whether [`Self::stop`] has been called.
    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }

    /// The time that the run under way has reached, and its end, which is infinite if it has none.
    pub fn progress(&self) -> Option<(f64, f64)> {
        let Progress { done, total } = &*self.progress;
        let [done, total] = [done, total].map(|bits| f64::from_bits(bits.load(Ordering::Relaxed)));
        (total > 0.0).then_some((done, total))
    }

    /// A `total` of zero says that the work is over.
    #[inline]
    pub(crate) fn set_progress(&self, done: f64, total: f64) {
        self.progress.done.store(done.to_bits(), Ordering::Relaxed);
        self.progress.total.store(total.to_bits(), Ordering::Relaxed);
    }

    pub(crate) fn check_not_stopped(&self) -> Result<()> {
        if self.is_stopped() { Err(Error::run("the work was interrupted")) } else { Ok(()) }
    }

    pub(crate) fn tell(&self, notice: Notice<'_>) {
        self.listener.iter().for_each(|listener| listener(notice));
    }

    /// Gives a warning, unless this piece of work has had it, or too many others.
    pub(crate) fn warn(&self, warning: impl Display) {
        let (mut log, mut warning) = (self.log(), warning.to_string());
        if log.warnings.len() >= MOST_WARNINGS {
            "further warnings are left out".clone_into(&mut warning);
        }
        if !log.warnings.contains(&warning) {
            log.warnings.push(warning.clone());
            drop(log);
            self.tell(Notice::Warning(&warning));
        }
    }

    pub(crate) fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The same monitor for a piece of work that keeps a log of its own.
    pub(crate) fn with_log(&self, log: Log) -> Self {
        Self { log: Arc::new(Mutex::new(log)), ..self.clone() }
    }

    pub(crate) fn without_progress(&self) -> Self {
        Self { progress: Arc::default(), ..self.clone() }
    }

    /// The same monitor, whose listener hears only the notices that `passes` lets through.
    pub(crate) fn filtered(&self, passes: impl Fn(Notice<'_>) -> bool + Send + Sync + 'static) -> Self {
        let listener = self.listener.clone();
        let listener =
            move |notice: Notice<'_>| listener.iter().filter(|_| passes(notice)).for_each(|hear| hear(notice));
        Self { listener: Some(Arc::new(listener)), ..self.clone() }
    }

    pub(crate) fn without_listener(&self) -> Self {
        Self { listener: None, ..self.clone() }
    }

    /// The monitor that has been lent to this thread, or else a new one.
    pub(crate) fn current() -> Self {
        CURRENT.with_borrow(Option::clone).unwrap_or_default()
    }

    /// Makes this [`Self::current`] during `work`.
    pub(crate) fn lend<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Monitor>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0.take());
            }
        }
        let _earlier = Restore(CURRENT.replace(Some(self.clone())));
        work()
    }
}

impl Log {
    /// Notes what a file holds. One run cannot be built from two versions of it.
    pub(crate) fn note_file(&mut self, path: &Path, contents: (u64, u32)) -> Result<()> {
        if *self.files.entry(real(path)).or_insert(contents) == contents {
            return Ok(());
        }
        Err(Error::input(format!("{} has changed since the run began", path.display()))
            .help("put back the file as it was, or start a new run"))
    }

    /// The same files, and no warnings yet.
    pub(crate) fn of_files(&self) -> Self {
        Self { warnings: Vec::new(), files: self.files.clone() }
    }

    pub(crate) fn file(&self, path: &Path) -> Option<(u64, u32)> {
        self.files.get(&real(path)).copied()
    }
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Tells the caller of something that does not stop the work.
pub(crate) fn warn(warning: impl Display) {
    Monitor::current().warn(warning);
}
