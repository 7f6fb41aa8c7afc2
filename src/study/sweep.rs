//! Sweeps: many runs of one scenario, over values of its keys and over seeds.
//!
//! A `design` numbers the runs without listing them. Each `worker` takes the next number, makes the run in a folder of
//! its own, moves its tables into the `dataset` and adds a line to the `journal`. The table of runs and the `statistics`
//! are made from what is on disk, so they are the same however the work was shared or restarted.

mod axis;
mod budget;
mod dataset;
mod design;
mod echoes;
mod ensemble;
mod final_state;
mod journal;
mod statistics;
mod table;
mod worker;

use std::fmt;
use std::path::{Path, PathBuf};

pub(crate) use axis::Axis;
use dataset::Dataset;
pub(crate) use dataset::Identity;
pub(crate) use design::{Common, Design};
use journal::SweepJournal;
use worker::Workers;

use crate::base::error::{Error, Result};
use crate::base::monitor::Monitor;
use crate::run::in_pool;
use crate::run::record::stored::spare_inputs;
use crate::space::ranks::Ranks;

/// How many runs are tried before a sweep is refused as wrong throughout.
const MOST_TRIED: u64 = 8;

pub(crate) struct Sweep {
    pub(crate) design: Design,
    pub(crate) out: PathBuf,
    pub(crate) overwrite: bool,
    pub(crate) threads: usize,
    /// The bytes that the runs under way in this process may take together.
    pub(crate) memory: u64,
    /// Its progress counts the runs of this process.
    pub(crate) monitor: Monitor,
    /// Each rank takes the runs whose number, modulo the count of ranks, is its own.
    pub(crate) ranks: Ranks,
}

/// What a sweep came to.
pub(crate) struct SweepSummary {
    out: PathBuf,
    planned: u64,
    complete: u64,
    skipped: u64,
    failed: u64,
    first_failure: Option<(u64, String)>,
    folders: Vec<String>,
}

impl Sweep {
    /// Makes the runs that are not complete yet. Only the first rank has an outcome.
    pub(crate) fn run(&self) -> Result<Option<SweepSummary>> {
        in_pool(Some(self.threads), || self.check())?;
        let dataset = Dataset::open(&self.out, &Identity::of(&self.design), self.overwrite, &self.ranks)?;
        let earlier = SweepJournal::read(&dataset, self.design.run_count())?;
        earlier.check_inputs(self.design.scenario.folder())?;
        // No rank may add to its journal while another is still reading.
        self.ranks.meet()?;
        let worked = Workers::new(self, &dataset, &earlier)?.work();
        let was_interrupted = self.ranks.agree(worked).and_then(|()| self.ranks.any(self.monitor.is_stopped()));
        if !self.ranks.is_first() {
            return was_interrupted.map(|_| None);
        }

        // The table lists the runs that have ended, also when the sweep could not go on.
        let journal = SweepJournal::read(&dataset, self.design.run_count());
        let listed = journal.and_then(|journal| {
            journal.check_one_version(self.design.scenario.folder())?;
            table::write(&dataset, &self.design, &journal).map(|()| journal)
        });
        let (was_interrupted, journal) = (was_interrupted?, listed?);
        let (planned, complete) = (self.design.run_count(), journal.complete().count() as u64);
        if was_interrupted {
            return Err(Error::run(format!("the sweep was interrupted with {complete} of {planned} runs complete"))
                .help("give the same command again to go on"));
        }
        in_pool(Some(self.threads), || ensemble::write(self, &dataset, &journal))?;
        let mut failures = journal.entries().filter_map(|entry| Some((entry.run, entry.error.clone()?))).peekable();
        Ok(Some(SweepSummary {
            out: self.out.clone(),
            planned,
            complete,
            skipped: earlier.complete().count() as u64,
            first_failure: failures.peek().cloned(),
            failed: failures.count() as u64,
            folders: dataset.folders(),
        }))
    }

    /// Refuses a sweep of which no run can be read, such as one that varies a misspelt key.
    pub(crate) fn check(&self) -> Result<()> {
        let try_point = |point: u64| {
            let job = self.design.scenario_of(point)?.job()?;
            if self.ranks.is_first() {
                job.warn_if_endless();
            }
            spare_inputs(&self.out, &dataset::RESULTS, &job.inputs)?;
            budget::share(job.memory, self.memory, 1)?;
            statistics::choose(&self.design.statistics, &job.fields).map(drop)
        };
        let last = self.design.point_count() - 1;
        let tried = last.min(MOST_TRIED);
        let mut others = (1..=tried).map(|nth| (u128::from(last) * u128::from(nth) / u128::from(tried)) as u64);
        try_point(0).or_else(|error| if others.any(|point| try_point(point).is_ok()) { Ok(()) } else { Err(error) })
    }
}

/// How many runs of the sweep in a folder are complete, and how many have failed.
pub(crate) fn count_runs(folder: &Path) -> Result<[usize; 2]> {
    let journal = SweepJournal::read(&Dataset::unlocked(folder), u64::MAX)?;
    let complete = journal.complete().count();
    Ok([complete, journal.entries().count() - complete])
}

impl SweepSummary {
    /// An error if any run failed.
    pub(crate) fn check(&self) -> Result<()> {
        let Some((run, cause)) = &self.first_failure else { return Ok(()) };
        Err(Error::run(format!("{} of {} runs failed; the first was run {run}: {cause}", self.failed, self.planned))
            .help("runs.parquet has each run's error, and the same command tries those runs again"))
    }
}

impl fmt::Display for SweepSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} runs are complete", self.complete, self.planned)?;
        if self.skipped > 0 {
            write!(f, " ({} were done before)", self.skipped)?;
        }
        write!(f, ".\nOutput is in {}: runs.parquet", self.out.display())?;
        self.folders.iter().try_for_each(|folder| write!(f, ", {folder}/"))
    }
}
