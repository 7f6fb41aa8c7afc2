//! What the caller decides about a run. None of it changes the results.

use std::sync::Arc;

use super::record::Timestamp;
use crate::base::error::{Error, Result};
use crate::base::monitor::Monitor;
use crate::base::time::{Resolution, Time};
use crate::models::catalog::{Catalog, Definition};
use crate::space::ranks::Ranks;

const MOST_THREADS: usize = 4096;
/// What a main thread usually has; parsers and scripts recurse.
const STACK_BYTES: usize = 8 << 20;

/// How a scenario is run: what the command takes as flags, and the program's own models.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Models that the scenario can name beside the built-in ones. One with a built-in's name takes its place.
    pub models: Vec<Definition>,
    /// Hears of warnings and progress, and can stop the run.
    pub monitor: Monitor,
    /// How many threads the run gets. By default it has one for each core, or shares the caller's rayon pool.
    pub threads: Option<usize>,
    /// Whether an earlier run in the folder may be replaced.
    pub overwrite: bool,
    /// Saves the state at each multiple of this time, and at the end.
    pub checkpoint_every: Option<f64>,
    /// Keeps pace with the clock, at this many time units to the second.
    pub realtime: Option<f64>,
    /// The processes that share the run.
    pub(crate) ranks: Ranks,
    /// Whether a coupled model's ports are stdin and stdout.
    pub(crate) json_lines: bool,
}

impl RunOptions {
    pub(crate) fn catalog(&self) -> Catalog {
        let mut catalog = crate::models::built_in();
        self.models.iter().for_each(|model| catalog.add(model.clone()));
        catalog
    }

    pub(super) fn check_realtime(&self) -> Result<()> {
        match self.realtime {
            Some(scale) if !(scale > 0.0 && scale.is_finite()) => {
                Err(Error::input(format!("`--realtime` must be a positive number, not {scale}"))
                    .help("it gives the model's time units to a second"))
            }
            Some(_) if self.ranks.count() > 1 => Err(not_distributed("a run in real time")),
            _ => Ok(()),
        }
    }

    /// The interval between checkpoints, if one is asked for.
    pub(super) fn checkpoint_interval(&self, resolution: Resolution) -> Result<Option<Timestamp>> {
        let Some(units) = self.checkpoint_every else { return Ok(None) };
        match resolution.time(units).map_err(|error| error.in_place("--checkpoint-every"))? {
            Time::ZERO => Err(Error::input("`--checkpoint-every` must be positive")),
            interval => Ok(Some(Timestamp::new(interval, resolution))),
        }
    }
}

pub(super) fn not_distributed(what: &str) -> Error {
    Error::input(format!("{what} cannot be split over MPI ranks"))
        .help("only a lone grid space can; leave out `mpirun`")
}

/// The threads of a run; none if it uses the pool that it is called from.
#[derive(Clone, Default)]
pub(crate) struct Pool(Option<Arc<rayon::ThreadPool>>);

impl Pool {
    pub(crate) fn new(threads: Option<usize>) -> Result<Self> {
        if let Some(threads) = threads.filter(|threads| !(1..=MOST_THREADS).contains(threads)) {
            return Err(Error::input(format!("the number of threads must be from 1 to {MOST_THREADS}, not {threads}")));
        }
        if threads.is_none() && rayon::current_thread_index().is_some() {
            return Ok(Self(None));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES).build();
        Ok(Self(Some(Arc::new(pool.map_err(|cause| Error::run(format!("cannot start threads: {cause}")))?))))
    }

    pub(crate) fn enter<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.0 {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}

/// Does `work` inside a [`Pool`], under the present monitor.
///
/// Entering a pool costs more than a small round, so a caller that steps runs should stay inside it.
pub(crate) fn in_pool<T: Send>(threads: Option<usize>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let monitor = Monitor::current();
    Pool::new(threads)?.enter(|| monitor.lend(work))
}
