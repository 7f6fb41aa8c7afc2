//! The loop that advances a simulation, and stops it wherever rows, a checkpoint, the clock or the caller ask.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::checkpoint::Header;
use super::doubts::NanWatch;
use super::options::{Pool, RunOptions};
use super::output::Output;
use super::pacing::{Pacer, Timepiece, WallClock};
use super::record::{Aggregates, Manifest, Status, Subject, aggregate, next_multiple};
use super::simulation::Simulation;
use super::summary::Summary;
use crate::base::error::{Error, Result};
use crate::base::monitor::Monitor;
use crate::base::time::{NEVER, Time};
use crate::space::Transitions;
use crate::space::ranks::Ranks;

/// How long messages may pile up at ports before they are written.
const DRAIN_INTERVAL: Duration = Duration::from_millis(50);

/// A simulation under way, with its recording.
///
/// An instant is recorded only when the run leaves it. Until then the caller may change cells, and each still gets at
/// most one row. A failure, or a stop through the [`Monitor`], closes the files, sets the status and ends the run with
/// an error. A run that is dropped before [`Self::finish`] or [`Self::complete`] is marked as failed.
pub struct Run {
    pub(crate) simulation: Box<dyn Simulation>,
    pub(crate) pool: Pool,
    pub(super) subjects: Vec<Subject>,
    pub(super) manifest: Manifest,
    pub(super) output: Option<Output>,
    pub(super) monitor: Monitor,
    pacer: Option<Pacer>,
    ranks: Ranks,
    nan_watch: NanWatch,
    /// The latest instant whose rows have been taken.
    pub(super) recorded: Option<Time>,
    next_checkpoint: Time,
    /// The start of the wall time that the manifest does not count yet.
    uncounted_since: Instant,
}

impl Run {
    /// Opens the tables, empty or as a checkpoint left them.
    pub(super) fn begin(
        (simulation, subjects): (Box<dyn Simulation>, Vec<Subject>),
        manifest: Manifest,
        output: Option<Output>,
        from: Option<&Header>,
        options: &RunOptions,
    ) -> Result<Self> {
        let now = simulation.now();
        let mut run = Self {
            pool: Pool::default(),
            monitor: options.monitor.clone(),
            pacer: None,
            ranks: options.ranks.clone(),
            nan_watch: NanWatch::default(),
            recorded: from.map(|header| header.tick),
            next_checkpoint: manifest.checkpoint_every.map_or(Time::NEVER, |every| next_multiple(every.tick, now)),
            uncounted_since: Instant::now(),
            simulation,
            subjects,
            manifest,
            output,
        };
        run.guarded(|Self { output, manifest, simulation, subjects, .. }| {
            output.as_mut().map_or(Ok(()), |output| output.open(manifest, simulation.as_mut(), subjects, from))
        })?;
        if let Some(scale) = options.realtime {
            run.pace(Box::new(WallClock(Instant::now())), scale);
        }
        Ok(run)
    }

    /// From now on, keeps simulated time in step with `clock`.
    pub(super) fn pace(&mut self, clock: Box<dyn Timepiece>, units_per_second: f64) {
        self.pacer = Some(Pacer::new(clock, units_per_second, self.units(self.simulation.now())));
    }

    /// Runs every round up to and including `time`.
    pub(crate) fn run_to_tick(&mut self, time: Time) -> Result<()> {
        if time < self.simulation.now() {
            let (now, time) = (self.units(self.simulation.now()), self.units(time));
            return Err(Error::input(format!("the run is at time {now} and cannot go back to {time}")));
        }
        self.guarded(|run| run.advance(Some(time)))
    }

    /// Runs to the scenario's `until`, or else until nothing more is due, and finishes.
    pub fn complete(&mut self) -> Result<Summary> {
        let until = self.manifest.until.map(|until| until.tick);
        self.guarded(|run| run.advance(until))?;
        self.finish()
    }

    /// Saves the state, so that [`Run::resume`] can go on from here. It also records the present instant, so
    /// cells that are changed afterwards get their rows at the next one.
    pub fn checkpoint(&mut self) -> Result<()> {
        if self.output.is_none() {
            return Err(Error::input("a trial has no folder for a checkpoint").help("start the run with `start`"));
        }
        self.simulation.check_saveable()?;
        self.guarded(|run| {
            run.settle()?;
            run.record()?;
            run.write_checkpoint()?;
            run.save()
        })
    }

    /// Ends the run at the present time. Its cells can still be read.
    pub fn finish(&mut self) -> Result<Summary> {
        let aggregates = self.guarded(|run| {
            run.settle()?;
            run.record()?;
            // This comes before the rows that only an end gets, so that an extension goes on without them.
            if run.manifest.checkpoint_every.is_some() || run.manifest.checkpoint.is_some() {
                run.write_checkpoint()?;
            }
            let aggregates = run.last_rows()?;
            run.look_for_nan()?;
            run.pass_on_warnings();
            run.close(Status::Complete, None).map(|()| aggregates)
        })?;
        let out = self.output.as_ref().map(|output| output.folder.path.clone());
        Ok(Summary { manifest: self.manifest.clone(), out, aggregates })
    }

    /// Ends the run because of the caller's `error`, or the stop that led to it, and keeps what has been recorded.
    pub(crate) fn fail(&mut self, error: &Error) {
        self.end_early(if self.monitor.is_stopped() { Status::Interrupted } else { Status::Failed }, error.clone());
    }

    /// Returns the error that all ranks have.
    fn end_early(&mut self, status: Status, error: Error) -> Error {
        if self.manifest.status != Status::Running {
            return error;
        }
        let error = self.ranks.share(error);
        // The error that is being reported matters more than one that follows from it.
        _ = self.close(status, Some(&error));
        error
    }

    pub(super) fn guarded<T: Send>(&mut self, work: impl FnOnce(&mut Self) -> Result<T> + Send) -> Result<T> {
        if self.manifest.status != Status::Running {
            return Err(Error::run(self.manifest.error.clone().unwrap_or_else(|| "the run has ended".to_owned())));
        }
        self.pool.clone().enter(|| work(self).map_err(|error| self.end_early(Status::Failed, error)))
    }

    fn advance(&mut self, until: Option<Time>) -> Result<()> {
        let every_instant =
            until.is_none() || self.pacer.is_some() || self.output.as_ref().is_some_and(Output::needs_every_instant);
        // This first look tells the simulation that it must not wait for input, even at the present instant.
        self.take_live_input()?;
        self.settle()?;
        while !self.simulation.has_stopped() && until.is_none_or(|until| self.simulation.now() < until) {
            let awaits_input = self.take_live_input()?;
            let next_round = if every_instant { self.simulation.next_time() } else { None };
            let Some(goal) = [until, next_round, awaits_input.then_some(Time::MAX)].into_iter().flatten().min() else {
                break;
            };
            self.leave_instant()?;
            let next_rows = self.output.as_ref().map_or(Time::NEVER, Output::next_stop);
            let limit = until.unwrap_or(Time::MAX).min(self.next_checkpoint).min(next_rows);
            let undisturbed = limit.min(Time(self.simulation.next_halt().0 - 1));
            if goal < undisturbed && self.pacer.is_none() && self.run_spell(undisturbed)? {
                continue;
            }
            if self.has_come(goal.min(limit)) {
                self.simulate(goal.min(limit))?;
            }
        }
        Ok(())
    }

    /// Runs some instants up to `limit` and records those that it leaves, if the simulation is a lone space.
    fn run_spell(&mut self, limit: Time) -> Result<bool> {
        let Some(space) = self.simulation.lone_space() else { return Ok(false) };
        match &mut self.output {
            Some(output) => output.run_spell(space, limit, &mut self.recorded)?,
            None => space.run_spell(limit, None)?,
        }
        let end = self.manifest.until.map_or(NEVER, |until| until.time);
        self.monitor.set_progress(self.units(self.simulation.now()), end);
        Ok(true)
    }

    /// Runs the rounds that are due at the present instant: at the start, or after the caller changed something.
    fn settle(&mut self) -> Result<()> {
        let now = self.simulation.now();
        if self.simulation.next_time() == Some(now) {
            self.simulation.run_until(now, &|_| false)?;
        }
        Ok(())
    }

    /// Does all that is owed to the present instant before time moves on.
    fn leave_instant(&mut self) -> Result<()> {
        self.record()?;
        if self.ranks.any(self.monitor.is_stopped())? {
            return Err(self.stop_on_request());
        }
        if let Some(every) = self.manifest.checkpoint_every.filter(|_| self.simulation.now() >= self.next_checkpoint) {
            self.next_checkpoint = next_multiple(every.tick, self.simulation.now());
            self.write_checkpoint()?;
            self.save()?;
        }
        Ok(())
    }

    fn take_live_input(&mut self) -> Result<bool> {
        let Some(pacer) = &self.pacer else { return Ok(false) };
        let ticks = (pacer.time() / self.manifest.resolution.tick()) as i64;
        self.simulation.take_live_input(Time(ticks).min(Time::MAX))
    }

    fn has_come(&mut self, time: Time) -> bool {
        let Some(pacer) = &mut self.pacer else { return true };
        let units = self.manifest.resolution.units(time);
        let has_come = pacer.has_reached(units);
        if let Some(warning) = pacer.warning(units) {
            self.monitor.warn(warning);
        }
        has_come
    }

    /// Runs towards `stop`, but returns early for a stop or to empty the ports.
    fn simulate(&mut self, stop: Time) -> Result<()> {
        let has_ports = !self.manifest.ports.is_empty();
        let drain_at = has_ports.then(|| Instant::now() + DRAIN_INTERVAL);
        let (monitor, ranks, failure_elsewhere) = (&self.monitor, &self.ranks, OnceLock::new());
        let (resolution, end) = (self.manifest.resolution, self.manifest.until.map_or(NEVER, |until| until.time));
        let outcome = self.simulation.run_until(stop, &|now| {
            monitor.set_progress(resolution.units(now), end);
            let wish = monitor.is_stopped() || drain_at.is_some_and(|deadline| Instant::now() >= deadline);
            ranks.any(wish).map_err(|error| failure_elsewhere.set(error)).unwrap_or(true)
        });
        monitor.set_progress(resolution.units(self.simulation.now()), end);
        failure_elsewhere.into_inner().map_or(outcome, Err)
    }

    fn record(&mut self) -> Result<()> {
        let now = self.simulation.now();
        if self.recorded == Some(now) {
            return Ok(());
        }
        match &mut self.output {
            Some(output) => output.record(self.simulation.as_mut(), now)?,
            None => (0..self.manifest.ports.len()).for_each(|port| self.simulation.drain_port(port, &mut |_, _, _| {})),
        }
        self.recorded = Some(now);
        if self.output.as_ref().is_some_and(|output| output.has_new_nan(now)) { self.look_for_nan() } else { Ok(()) }
    }

    fn look_for_nan(&mut self) -> Result<()> {
        let time = self.units(self.simulation.now());
        for (index, subject) in self.subjects.iter().enumerate().filter(|(_, subject)| !subject.means_nan) {
            let found = self.nan_watch.look(&subject.name, self.simulation.space(index), time, &self.ranks)?;
            found.iter().for_each(|warning| self.monitor.warn(warning));
        }
        Ok(())
    }

    fn pass_on_warnings(&mut self) {
        self.simulation.warnings().iter().for_each(|warning| self.monitor.warn(warning));
        for (index, Subject { name, .. }) in self.subjects.iter().enumerate() {
            let place = if name.is_empty() { String::new() } else { format!("in `{name}`, ") };
            for warning in self.simulation.space(index).warnings() {
                self.monitor.warn(format_args!("{place}{warning}"));
            }
        }
    }

    fn last_rows(&mut self) -> Result<Vec<Aggregates>> {
        if let Some(output) = &mut self.output {
            return output.finish(self.simulation.as_mut());
        }
        let measure = |(index, Subject { recording, .. }): (usize, &Subject)| {
            let space = self.simulation.space(index);
            Ok(aggregate(space, &recording.chosen_fields(&space.schema().fields)?, recording.region))
        };
        self.subjects.iter().enumerate().map(measure).collect()
    }

    fn write_checkpoint(&mut self) -> Result<()> {
        self.update_manifest()?;
        let now = Some(self.manifest.timestamp(self.simulation.now()));
        let is_changed = self.manifest.has_changes_after(self.simulation.now());
        if let Some(output) = self.output.as_mut().filter(|_| is_changed || self.manifest.checkpoint != now) {
            output.checkpoint(&self.manifest, self.simulation.as_mut())?;
            self.manifest.checkpoint = now;
            if is_changed {
                self.manifest.resumable_from = now;
            }
        }
        Ok(())
    }

    fn stop_on_request(&mut self) -> Error {
        let mut error = Error::run(format!("the run was interrupted at time {}", self.units(self.simulation.now())));
        let folder = self.output.as_ref().map(|output| output.folder.path.display().to_string());
        if let Some(folder) = folder.filter(|_| self.manifest.resumable) {
            error = match self.write_checkpoint() {
                Ok(()) => error.help(format!("go on with `cellspace resume {folder}`")),
                Err(failure) => return failure.context(error.message()),
            };
        }
        self.close(Status::Interrupted, Some(&error)).err().unwrap_or(error)
    }

    /// Closes the tables and writes the status, which is `status` only if all ranks could close theirs.
    fn close(&mut self, status: Status, error: Option<&Error>) -> Result<()> {
        self.monitor.set_progress(0.0, 0.0);
        let (manifest, simulation) = (&self.manifest, self.simulation.as_mut());
        let flush = |output: &mut Output| {
            output.flush(simulation)?;
            // The status of a run with a checkpoint is synced, and must not reach the disk before its rows.
            manifest.checkpoint.map_or(Ok(()), |_| output.sync(manifest))
        };
        let failure = self.output.as_mut().map(flush).and_then(Result::err);
        let failures = self.ranks.gather(failure.map(|failure| failure.message().to_owned()))?;
        let failure = failures.into_iter().flatten().next();
        self.manifest.status = if failure.is_none() { status } else { Status::Failed };
        self.manifest.error = match (error.map(Error::message), &failure) {
            (Some(first), Some(second)) if !first.contains(second) => Some(format!("{first}; {second}")),
            (first, second) => first.or(second.as_deref()).map(str::to_owned),
        };
        let saved = self.save();
        self.output.iter().for_each(|output| output.folder.unlock());
        failure.map_or(saved, |failure| Err(Error::run(failure)))
    }

    pub(super) fn save(&mut self) -> Result<()> {
        self.update_manifest()?;
        self.output.as_ref().map_or(Ok(()), |output| output.folder.save(&self.manifest))
    }

    fn update_manifest(&mut self) -> Result<()> {
        let counts = self
            .ranks
            .gather((self.simulation.transitions(), self.output.as_mut().map_or(Vec::new(), Output::rows)))?;
        let manifest = &mut self.manifest;
        manifest.reached = manifest.timestamp(self.recorded.unwrap_or_default());
        manifest.warnings.clone_from(&self.monitor.log().warnings);
        manifest.transitions = Transitions::default();
        counts.iter().for_each(|&(transitions, _)| manifest.transitions += transitions);
        manifest.traffic = self.ranks.gather(self.ranks.traffic())?.into_iter().flatten().collect();
        let rows = |table: usize| counts.iter().filter_map(|(_, rows)| rows.get(table)).sum::<u64>();
        manifest.tables = manifest.table_folders().zip((0..).map(rows)).collect();
        manifest.rows = manifest.spaces.iter().map(|space| manifest.tables[&space.table("cells")]).sum();
        manifest.seconds.simulate +=
            std::mem::replace(&mut self.uncounted_since, Instant::now()).elapsed().as_secs_f64();
        manifest.seconds.behind = self.pacer.as_ref().map(|pacer| pacer.worst_lag.as_secs_f64());
        Ok(())
    }

    pub(crate) fn units(&self, time: Time) -> f64 {
        self.manifest.resolution.units(time)
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.fail(&Error::run("the run was abandoned before its end"));
    }
}
