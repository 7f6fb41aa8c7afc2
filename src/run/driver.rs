//! The loop that advances a simulation, and stops it wherever rows, a checkpoint, the clock or a signal ask.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::checkpoint::Header;
use super::output::Output;
use super::pacing::{Clock, Pacer};
use super::progress::Progress;
use super::signals::interrupted;
use super::simulation::Simulation;
use super::start::RunOptions;
use super::summary::Summary;
use crate::base::error::{Error, Result};
use crate::base::field::Value;
use crate::base::time::{Resolution, Time};
use crate::run::record::{Manifest, Status, Subject, aggregate, next_multiple};
use crate::space::Transitions;
use crate::space::ranks::Ranks;

/// How long messages may pile up at ports before they are written.
const DRAIN_INTERVAL: Duration = Duration::from_millis(50);

/// A simulation under way, with its recording.
///
/// An instant is recorded only when the run leaves it. Until then the caller may change cells, and each still gets at
/// most one row. A failure or a signal closes the files, sets the status and ends the run with an error.
pub(crate) struct Run<S: Simulation + ?Sized> {
    simulation: Box<S>,
    subjects: Vec<Subject>,
    manifest: Manifest,
    output: Option<Output>,
    progress: Progress,
    pacer: Option<Pacer>,
    ranks: Ranks,
    /// The latest instant whose rows have been taken.
    recorded: Option<Time>,
    next_checkpoint: Time,
    /// The start of the wall time that the manifest does not count yet.
    uncounted_since: Instant,
}

impl<S: Simulation + ?Sized> Run<S> {
    /// Opens the tables, empty or as a checkpoint left them.
    pub(super) fn begin(
        simulation: Box<S>,
        subjects: Vec<Subject>,
        mut manifest: Manifest,
        output: Option<Output>,
        from: Option<&Header>,
        options: &RunOptions,
    ) -> Result<Self> {
        let now = simulation.now();
        manifest.seconds.setup += options.started.elapsed().as_secs_f64();
        let quiet = options.quiet || !options.ranks.is_first();
        let mut run = Self {
            progress: Progress::new(quiet, manifest.resolution, now, manifest.until.map(|until| until.tick)),
            pacer: None,
            ranks: options.ranks.clone(),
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
        Ok(run)
    }

    /// From now on, keeps simulated time in step with `clock`.
    pub(super) fn pace(&mut self, clock: Box<dyn Clock>, units_per_second: f64) {
        self.pacer = Some(Pacer::new(clock, units_per_second, self.units(self.simulation.now())));
    }

    pub(crate) fn resolution(&self) -> Resolution {
        self.manifest.resolution
    }

    pub(crate) fn simulation(&self) -> &S {
        &self.simulation
    }

    pub(crate) fn simulation_mut(&mut self) -> &mut S {
        &mut self.simulation
    }

    /// Runs every round up to and including `time`.
    pub(crate) fn run_to(&mut self, time: Time) -> Result<()> {
        if time < self.simulation.now() {
            let (now, time) = (self.units(self.simulation.now()), self.units(time));
            return Err(Error::input(format!("the run is at time {now} and cannot go back to {time}")));
        }
        self.guarded(|run| run.advance(Some(time)))
    }

    /// Runs to the end that the options set, or else until nothing more is due, and finishes.
    pub(crate) fn complete(&mut self) -> Result<Summary> {
        let until = self.manifest.until.map(|until| until.tick);
        self.guarded(|run| run.advance(until))?;
        self.finish()
    }

    /// Ends the run at the present time.
    pub(crate) fn finish(&mut self) -> Result<Summary> {
        let aggregates = self.guarded(|run| {
            run.settle()?;
            run.record()?;
            // This comes before the rows that only an end gets, so that an extension goes on without them.
            if run.manifest.checkpoint_every.is_some() || run.manifest.checkpoint.is_some() {
                run.checkpoint()?;
            }
            let aggregates = run.last_rows()?;
            run.close(Status::Complete, None).map(|()| aggregates)
        })?;
        let out = self.output.as_ref().map(|output| output.folder.path.clone());
        Ok(Summary { manifest: self.manifest.clone(), out, aggregates })
    }

    /// Ends the run because of the caller's `error`, or the signal that led to it, and keeps what has been recorded.
    pub(crate) fn fail(&mut self, error: &Error) {
        self.end_early(if interrupted() { Status::Interrupted } else { Status::Failed }, error.clone());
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

    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.manifest.status != Status::Running {
            return Err(Error::run(self.manifest.error.clone().unwrap_or_else(|| "the run has ended".to_owned())));
        }
        work(self).map_err(|error| self.end_early(Status::Failed, error))
    }

    fn advance(&mut self, until: Option<Time>) -> Result<()> {
        let every_instant =
            until.is_none() || self.pacer.is_some() || self.output.as_ref().is_some_and(Output::needs_every_instant);
        // This first look tells the simulation that it must not wait for input, even at the present instant.
        self.take_live_input()?;
        self.settle()?;
        while until.is_none_or(|until| self.simulation.now() < until) && !self.simulation.has_halted() {
            let awaits_input = self.take_live_input()?;
            let next_round = if every_instant { self.simulation.next_time() } else { None };
            let Some(goal) = [until, next_round, awaits_input.then_some(Time::MAX)].into_iter().flatten().min() else {
                break;
            };
            self.leave_instant()?;
            let stop = goal.min(self.next_checkpoint).min(self.output.as_ref().map_or(Time::NEVER, Output::next_stop));
            if self.has_come(stop) {
                self.simulate(stop)?;
            }
        }
        Ok(())
    }

    /// Runs the rounds that are due at the present instant: at the start, or after the caller changed something.
    fn settle(&mut self) -> Result<()> {
        let now = self.simulation.now();
        if self.simulation.next_time() == Some(now) && !self.simulation.has_halted() {
            self.simulation.run_until(now, &|_| false)?;
        }
        Ok(())
    }

    /// Does all that is owed to the present instant before time moves on.
    fn leave_instant(&mut self) -> Result<()> {
        self.record()?;
        if self.ranks.any(interrupted())? {
            return Err(self.stop_on_request());
        }
        if let Some(every) = self.manifest.checkpoint_every.filter(|_| self.simulation.now() >= self.next_checkpoint) {
            self.next_checkpoint = next_multiple(every.tick, self.simulation.now());
            self.checkpoint()?;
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
            self.progress.warn(&warning);
        }
        has_come
    }

    /// Runs towards `stop`, but returns early for a signal or to empty the ports.
    fn simulate(&mut self, stop: Time) -> Result<()> {
        let has_ports = !self.manifest.ports.is_empty();
        let drain_at = has_ports.then(|| Instant::now() + DRAIN_INTERVAL);
        let (progress, ranks, failure_elsewhere) = (&self.progress, &self.ranks, OnceLock::new());
        let outcome = self.simulation.run_until(stop, &|now| {
            progress.show(now);
            let wish = interrupted() || drain_at.is_some_and(|deadline| Instant::now() >= deadline);
            ranks.any(wish).map_err(|error| failure_elsewhere.set(error)).unwrap_or(true)
        });
        progress.show(self.simulation.now());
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
        Ok(())
    }

    fn last_rows(&mut self) -> Result<Vec<Vec<(String, Value)>>> {
        if let Some(output) = &mut self.output {
            return output.finish(self.simulation.as_mut());
        }
        let measure = |(index, Subject { recording, .. }): (usize, &Subject)| {
            let space = self.simulation.space(index);
            Ok(aggregate(space, &recording.chosen_fields(&space.schema().fields)?, recording.region))
        };
        self.subjects.iter().enumerate().map(measure).collect()
    }

    fn checkpoint(&mut self) -> Result<()> {
        self.update_manifest()?;
        let now = Some(self.manifest.moment(self.simulation.now()));
        if let Some(output) = self.output.as_mut().filter(|_| self.manifest.checkpoint != now) {
            output.checkpoint(&self.manifest, self.simulation.as_mut())?;
            self.manifest.checkpoint = now;
        }
        Ok(())
    }

    fn stop_on_request(&mut self) -> Error {
        self.progress.clear();
        let mut error = Error::run(format!("the run was interrupted at time {}", self.units(self.simulation.now())));
        let folder = self.output.as_ref().map(|output| output.folder.path.display().to_string());
        if let Some(folder) = folder.filter(|_| self.manifest.resumable) {
            error = match self.checkpoint() {
                Ok(()) => error.help(format!("go on with `cellspace resume {folder}`")),
                Err(failure) => return failure.context(error.message()),
            };
        }
        self.close(Status::Interrupted, Some(&error)).err().unwrap_or(error)
    }

    /// Closes the tables and writes the status, which is `status` only if all ranks could close theirs.
    fn close(&mut self, status: Status, error: Option<&Error>) -> Result<()> {
        self.progress.clear();
        let failure = self.output.as_mut().and_then(|output| output.flush(self.simulation.as_mut()).err());
        let failures = self.ranks.gather(failure.map(|failure| failure.message().to_owned()))?;
        let failure = failures.into_iter().flatten().next();
        self.manifest.status = if failure.is_none() { status } else { Status::Failed };
        self.manifest.error = match (error.map(Error::message), &failure) {
            (Some(first), Some(second)) if !first.contains(second) => Some(format!("{first}; {second}")),
            (first, second) => first.or(second.as_deref()).map(str::to_owned),
        };
        let saved = self.save();
        failure.map_or(saved, |failure| Err(Error::run(failure)))
    }

    fn save(&mut self) -> Result<()> {
        self.update_manifest()?;
        self.output.as_ref().map_or(Ok(()), |output| output.folder.save(&self.manifest))
    }

    fn update_manifest(&mut self) -> Result<()> {
        let counts =
            self.ranks.gather((self.simulation.transitions(), self.output.as_mut().map_or(0, Output::rows)))?;
        let manifest = &mut self.manifest;
        manifest.reached = manifest.moment(self.recorded.unwrap_or_default());
        let total = |count: fn(&Transitions) -> u64| counts.iter().map(|(transitions, _)| count(transitions)).sum();
        manifest.transitions = Transitions {
            internal: total(|counts| counts.internal),
            external: total(|counts| counts.external),
            confluent: total(|counts| counts.confluent),
            reaction: total(|counts| counts.reaction),
        };
        manifest.traffic = self.ranks.gather(self.ranks.traffic())?.into_iter().flatten().collect();
        manifest.rows = counts.iter().map(|(_, rows)| rows).sum();
        manifest.seconds.simulate +=
            std::mem::replace(&mut self.uncounted_since, Instant::now()).elapsed().as_secs_f64();
        manifest.seconds.behind = self.pacer.as_ref().map(|pacer| pacer.worst_lag.as_secs_f64());
        Ok(())
    }

    fn units(&self, time: Time) -> f64 {
        self.manifest.resolution.units(time)
    }
}

impl<S: Simulation + ?Sized> Drop for Run<S> {
    fn drop(&mut self) {
        self.fail(&Error::run("the run was abandoned before its end"));
    }
}
