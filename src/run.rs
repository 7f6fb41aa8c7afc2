//! Drives a simulation from its start to a finished run folder.

mod checkpoint;
mod driver;
mod folder;
mod inputs;
mod output;
mod pacing;
mod progress;
pub(crate) mod record;
mod resume;
mod signals;
mod simulation;
mod start;
mod summary;
#[cfg(test)]
mod tests;

pub(crate) use driver::Run;
pub(crate) use resume::Resumption;
pub(crate) use signals::{catch_signals, interrupted};
pub(crate) use simulation::{EachMessage, LoneSpace, RecordedPort, Simulation};
pub(crate) use start::RunOptions;
pub(crate) use summary::Summary;

use crate::base::error::{Error, Result};

const MOST_THREADS: usize = 4096;

/// Does `work` inside a new pool of `threads` threads, or one for each core.
///
/// Entering a pool costs more than a small round, so a whole run should happen in one call.
pub(crate) fn in_pool<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    /// What a main thread usually has; parsers and scripts recurse.
    const STACK_BYTES: usize = 8 << 20;
    if let Some(threads) = threads.filter(|threads| !(1..=MOST_THREADS).contains(threads)) {
        return Err(Error::input(format!("the number of threads must be from 1 to {MOST_THREADS}, not {threads}")));
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES).build();
    pool.map_err(|cause| Error::run(format!("cannot start threads: {cause}")))?.install(work)
}
