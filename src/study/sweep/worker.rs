//! The threads that make a sweep's runs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use super::budget::{self, Budget};
use super::dataset::Dataset;
use super::final_state::FinalState;
use super::journal::{Entry, Journal, Writer};
use super::{Sweep, statistics};
use crate::base::error::{Error, Result};
use crate::io::warn;
use crate::run::record::stored::remove;
use crate::run::{Run, RunOptions, Simulation, Summary, in_pool, interrupted};
use crate::scenario::Node;

/// Further failures are only in the table of runs.
const MOST_FAILURES_SHOWN: u64 = 10;

pub(super) struct Workers<'a> {
    sweep: &'a Sweep<'a>,
    dataset: &'a Dataset,
    earlier: &'a Journal,
    count: usize,
    next: AtomicU64,
    failures: AtomicU64,
    /// Set when the sweep's own files cannot be written.
    has_broken: AtomicBool,
    budget: Budget,
    journal: Mutex<Writer>,
    progress: ProgressBar,
}

impl<'a> Workers<'a> {
    pub(super) fn new(sweep: &'a Sweep<'a>, dataset: &'a Dataset, earlier: &'a Journal) -> Result<Self> {
        let (rank, ranks) = (sweep.ranks.rank() as u64, sweep.ranks.count() as u64);
        let done = earlier.complete().filter(|entry| entry.run % ranks == rank).count() as u64;
        let left = sweep.design.run_count().saturating_sub(rank).div_ceil(ranks) - done;
        let style = ProgressStyle::with_template("{wide_bar} {human_pos} of {human_len} runs  ETA {eta}")
            .expect("the template is valid");
        Ok(Self {
            sweep,
            dataset,
            earlier,
            count: left.clamp(1, sweep.threads as u64) as usize,
            next: AtomicU64::new(rank),
            failures: AtomicU64::new(0),
            has_broken: AtomicBool::new(false),
            budget: Budget::new(sweep.memory),
            journal: Mutex::new(Writer::open(dataset, sweep.ranks.rank(), sweep.design.scenario.folder())?),
            progress: if sweep.quiet || rank > 0 {
                ProgressBar::hidden()
            } else {
                ProgressBar::new(left).with_style(style)
            },
        })
    }

    /// With fewer runs than threads, each run gets several.
    pub(super) fn work(&self) -> Result<()> {
        let worker = || {
            let worked = in_pool(Some(self.sweep.threads / self.count), || self.take_runs());
            worked.inspect_err(|_| self.has_broken.store(true, Ordering::Relaxed))
        };
        self.progress.tick();
        let worked = std::thread::scope(|scope| {
            let started: Vec<_> = (0..self.count).map(|_| scope.spawn(worker)).collect();
            started
                .into_iter()
                .try_for_each(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        self.progress.finish_and_clear();
        worked
    }

    fn take_runs(&self) -> Result<()> {
        let stride = self.sweep.ranks.count() as u64;
        let numbers = std::iter::repeat_with(|| self.next.fetch_add(stride, Ordering::Relaxed));
        let goes_on = |&run: &u64| {
            run < self.sweep.design.run_count() && !interrupted() && !self.has_broken.load(Ordering::Relaxed)
        };
        numbers.take_while(goes_on).filter(|&run| !self.earlier.is_complete(run)).try_for_each(|run| self.take(run))
    }

    fn take(&self, run: u64) -> Result<()> {
        let started = Instant::now();
        let made =
            catch_unwind(AssertUnwindSafe(|| self.make(run))).unwrap_or_else(|_| Err(Error::run("the model panicked")));
        let mut entry = Entry { run, seconds: started.elapsed().as_secs_f64(), ..Entry::default() };
        let inputs = match made {
            Ok(Summary { manifest, aggregates, .. }) => {
                self.dataset.take_tables(&self.sweep.design, run, &manifest)?;
                for (space, values) in manifest.spaces.iter().zip(aggregates) {
                    let prefix = if manifest.spaces.len() > 1 { format!("{}_", space.name) } else { String::new() };
                    entry
                        .aggregates
                        .extend(values.into_iter().map(|(name, value)| (format!("{prefix}{name}"), value.into())));
                }
                (entry.time, entry.seconds) =
                    (Some(manifest.reached.time), manifest.seconds.setup + manifest.seconds.simulate);
                manifest.inputs
            }
            Err(_) if interrupted() => return remove(&self.dataset.work_folder(run)),
            Err(error) => {
                if self.failures.fetch_add(1, Ordering::Relaxed) < MOST_FAILURES_SHOWN {
                    let arguments = self.sweep.design.arguments_of(run);
                    self.progress.suspend(|| warn(format_args!("run {run} ({arguments}) failed: {error}")));
                }
                entry.error = Some(error.message().to_owned());
                Vec::new()
            }
        };
        self.journal.lock().unwrap_or_else(PoisonError::into_inner).add(entry, &inputs)?;
        self.progress.inc(1);
        remove(&self.dataset.work_folder(run))
    }

    fn make(&self, number: u64) -> Result<Summary> {
        let Sweep { design, load, memory, .. } = self.sweep;
        let mut scenario = design.scenario_of(number)?;
        let mut job = load(&scenario)?;
        let share = budget::share(job.memory, *memory, self.count)?;
        if share < job.memory.at_most && scenario.root.get("memory_limit").is_none() {
            scenario.root.set("memory_limit", Node::from_json(&json!(share), "--memory"))?;
            job = load(&scenario)?;
        }
        let chosen = statistics::choose(&design.statistics, &job.fields)?;
        let _reservation = self.budget.reserve(share);
        let (until, out) = (job.options.until, Some(self.dataset.work_folder(number)));
        job.options = RunOptions { out, quiet: true, resumable: false, started: Instant::now(), ..job.options };
        let mut run = job.start()?;
        if let Some(chosen) = chosen {
            match until {
                Some(until) => run.run_to(until)?,
                None => run_until_passive(&mut run)?,
            }
            FinalState::of(run.simulation_mut().space(chosen.space), &chosen.fields)?
                .write(&self.dataset.final_state(number))?;
        }
        run.complete()
    }
}

fn run_until_passive(run: &mut Run<dyn Simulation>) -> Result<()> {
    while let Some(next) = run.simulation().next_time().filter(|_| !run.simulation().has_halted()) {
        run.run_to(next)?;
    }
    Ok(())
}
