//! From a scenario to its run: a new one, or one that goes on in a folder.

use std::path::Path;
use std::time::Instant;

use super::{Context, Node, Scenario, cdpp, coupled};
use crate::base::error::{Error, Result};
use crate::io::{extension, warn};
use crate::run::{Job, Pool, Resumption, Run, RunOptions, Summary};

impl Scenario {
    /// Runs the scenario to its end and records it in `folder`, as `cellspace run` does.
    pub fn run(&self, folder: impl AsRef<Path>) -> Result<Summary> {
        let folder = Some(folder.as_ref());
        with_threads(&self.options, || self.job().inspect(Job::warn_if_endless)?.start(folder))?.complete()
    }

    /// Starts a run that is recorded in `folder`, for the caller to step, read and change.
    pub fn start(&self, folder: impl AsRef<Path>) -> Result<Run> {
        let folder = Some(folder.as_ref());
        with_threads(&self.options, || self.job()?.start(folder))
    }

    /// Starts a run that writes no files.
    pub fn trial(&self) -> Result<Run> {
        with_threads(&self.options, || self.job()?.start(None))
    }

    /// Checks the keys and reads the files, but takes no memory for cells.
    pub(crate) fn job(&self) -> Result<Job> {
        let (started, mut options) = (Instant::now(), self.options.clone());
        options.monitor = options.monitor.with_log(self.log.of_files());
        if !options.ranks.is_first() {
            options.monitor = options.monitor.without_listener();
        }
        let job = options.monitor.lend(|| {
            self.log.warnings.iter().for_each(warn);
            let mut context = Context::new(self)?;
            match options.json_lines {
                _ if coupled::is_described_by(self) => coupled::load(context),
                true => Err(Error::input("`--json-lines` needs a coupled model, with ports")),
                false if extension(&self.file) == "ma" => cdpp::job(context),
                false => context.lone_space().map(|setup| context.job_of_space(setup)),
            }
        })?;
        Ok(Job { options, started, ..job })
    }

    /// The scenario that a stored run was made from.
    pub(crate) fn of_resumption(run: &Resumption, options: &RunOptions) -> Self {
        let root = Node::from_json(&run.manifest.scenario, "the scenario in run.json");
        let file = run.main_file.clone().filter(|_| run.manifest.has_main_file).unwrap_or_default();
        Self { options: options.clone(), file, run_folder: run.path().to_owned(), root, log: run.log.clone() }
    }
}

impl Run {
    /// Takes up the run in `folder` at its latest sound checkpoint, or at its start if it has none. A given `until`
    /// takes the place of the end that it had. The files that it was made from must be unchanged.
    pub fn resume(folder: impl AsRef<Path>, until: Option<f64>, options: &RunOptions) -> Result<Self> {
        let folder = folder.as_ref();
        with_threads(options, || {
            let resumption = Resumption::open(folder, until, &options.ranks)?;
            let job = Scenario::of_resumption(&resumption, options).job()?;
            options.monitor.lend(|| resumption.resume(job))
        })
    }
}

/// Sets up a run on the threads that it then keeps.
fn with_threads(options: &RunOptions, set_up: impl FnOnce() -> Result<Run> + Send) -> Result<Run> {
    let pool = Pool::new(options.threads)?;
    let mut run = pool.enter(set_up)?;
    run.pool = pool;
    Ok(run)
}
