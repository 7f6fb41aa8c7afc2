//! The threads that make a sweep's runs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use serde_json::json;

use super::budget::{self, Budget};
use super::dataset::Dataset;
use super::echoes::Echoes;
use super::final_state::FinalState;
use super::journal::{JournalWriter, RunEntry, SweepJournal};
use super::{Sweep, statistics};
use crate::base::error::{Error, Result};
use crate::run::record::stored::remove;
use crate::run::{Summary, in_pool};
use crate::scenario::Node;

/// Further failures are only in the table of runs.
const MOST_FAILURES_SHOWN: u64 = 10;

pub(super) struct Workers<'a> {
    sweep: &'a Sweep,
    dataset: &'a Dataset,
    earlier: &'a SweepJournal,
    count: usize,
    next: AtomicU64,
    failures: AtomicU64,
    /// Set when the sweep's own files cannot be written.
    has_broken: AtomicBool,
    budget: Budget,
    echoes: Echoes,
    journal: Mutex<JournalWriter>,
    /// How many runs this process has to make, and how many of them have ended.
    left: u64,
    ended: AtomicU64,
}

impl<'a> Workers<'a> {
    pub(super) fn new(sweep: &'a Sweep, dataset: &'a Dataset, earlier: &'a SweepJournal) -> Result<Self> {
        let (rank, ranks) = (sweep.ranks.rank() as u64, sweep.ranks.count() as u64);
        let done = earlier.complete().filter(|entry| entry.run % ranks == rank).count() as u64;
        let left = sweep.design.run_count().saturating_sub(rank).div_ceil(ranks) - done;
        Ok(Self {
            sweep,
            dataset,
            earlier,
            count: left.clamp(1, sweep.threads as u64) as usize,
            next: AtomicU64::new(rank),
            failures: AtomicU64::new(0),
            has_broken: AtomicBool::new(false),
            budget: Budget::new(sweep.memory),
            echoes: Echoes::default(),
            journal: Mutex::new(JournalWriter::open(
                dataset,
                earlier,
                sweep.ranks.rank(),
                sweep.design.scenario.folder(),
            )?),
            left,
            ended: AtomicU64::new(0),
        })
    }

    /// With fewer runs than threads, each run gets several.
    pub(super) fn work(&self) -> Result<()> {
        let worker = || {
            let worked = in_pool(Some(self.sweep.threads / self.count), || self.take_runs());
            worked.inspect_err(|_| self.has_broken.store(true, Ordering::Relaxed))
        };
        self.sweep.monitor.set_progress(0.0, self.left as f64);
        let worked = std::thread::scope(|scope| {
            let started: Vec<_> = (0..self.count).map(|_| scope.spawn(worker)).collect();
            started
                .into_iter()
                .try_for_each(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        self.sweep.monitor.set_progress(0.0, 0.0);
        self.echoes.counts().iter().for_each(|count| self.sweep.monitor.warn(count));
        worked
    }

    fn take_runs(&self) -> Result<()> {
        let stride = self.sweep.ranks.count() as u64;
        let numbers = std::iter::repeat_with(|| self.next.fetch_add(stride, Ordering::Relaxed));
        let goes_on = |&run: &u64| {
            run < self.sweep.design.run_count()
                && !self.sweep.monitor.is_stopped()
                && !self.has_broken.load(Ordering::Relaxed)
        };
        numbers.take_while(goes_on).filter(|&run| !self.earlier.is_complete(run)).try_for_each(|run| self.take(run))
    }

    fn take(&self, run: u64) -> Result<()> {
        let started = Instant::now();
        let made =
            catch_unwind(AssertUnwindSafe(|| self.make(run))).unwrap_or_else(|_| Err(Error::run("the model panicked")));
        let mut entry = RunEntry { run, seconds: started.elapsed().as_secs_f64(), ..RunEntry::default() };
        match made {
            Ok(Summary { manifest, aggregates, .. }) => {
                if let Err(error) = self.journal().add_inputs(&manifest.inputs) {
                    return remove(&self.dataset.work_folder(run)).and(Err(error));
                }
                self.dataset.take_tables(&self.sweep.design, run, &manifest)?;
                for (space, values) in manifest.spaces.iter().zip(aggregates) {
                    let prefix = if manifest.spaces.len() > 1 { format!("{}_", space.name) } else { String::new() };
                    entry
                        .aggregates
                        .extend(values.into_iter().map(|(name, value)| (format!("{prefix}{name}"), value.into())));
                }
                (entry.time, entry.seconds) =
                    (Some(manifest.reached.time), manifest.seconds.setup + manifest.seconds.simulate);
            }
            Err(_) if self.sweep.monitor.is_stopped() => return remove(&self.dataset.work_folder(run)),
            Err(error) => {
                if self.failures.fetch_add(1, Ordering::Relaxed) < MOST_FAILURES_SHOWN {
                    let arguments = self.sweep.design.arguments_of(run);
                    self.sweep.monitor.warn(format_args!("run {run} ({arguments}) failed: {error}"));
                }
                entry.error = Some(error.message().to_owned());
            }
        }
        self.journal().add(entry)?;
        self.sweep.monitor.set_progress((self.ended.fetch_add(1, Ordering::Relaxed) + 1) as f64, self.left as f64);
        remove(&self.dataset.work_folder(run))
    }

    fn journal(&self) -> MutexGuard<'_, JournalWriter> {
        self.journal.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn make(&self, number: u64) -> Result<Summary> {
        let Sweep { design, memory, .. } = self.sweep;
        let mut scenario = design.scenario_of(number)?;
        scenario.options.monitor = self.echoes.muffle(&scenario.options.monitor, number);
        let mut job = scenario.job()?;
        let share = budget::share(job.memory, *memory, self.count)?;
        if share < job.memory.at_most && scenario.root.get("memory_limit").is_none() {
            scenario.root.set("memory_limit", Node::from_json(&json!(share), "--memory"))?;
            job = scenario.job()?;
        }
        let chosen = statistics::choose(&design.statistics, &job.fields)?;
        let _reservation = self.budget.reserve(share);
        (job.resumable, job.started) = (false, Instant::now());
        let mut run = job.start(Some(&self.dataset.work_folder(number)))?;
        let summary = run.complete()?;
        if let Some(chosen) = chosen {
            let state = FinalState::of(run.simulation.space(chosen.space), &chosen.fields)?;
            state.write(&self.dataset.final_state(number))?;
        }
        Ok(summary)
    }
}
