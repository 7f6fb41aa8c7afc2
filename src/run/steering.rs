//! What a caller does with a run between its start and its end.

use super::driver::Run;
use super::record::Status;
use crate::base::error::{Error, Result};
use crate::base::time::{Resolution, Time};
use crate::space::AnySpace;

impl Run {
    /// The present time, in the model's units.
    pub fn time(&self) -> f64 {
        self.units(self.simulation.now())
    }

    /// When the next event is due, if any is.
    pub fn next_time(&self) -> Option<f64> {
        self.simulation.next_time().map(|time| self.units(time))
    }

    /// Runs every event up to and including `time`, which may lie past the scenario's `until`.
    pub fn run_to(&mut self, time: f64) -> Result<()> {
        self.run_to_tick(self.resolution().time(time)?)
    }

    /// Runs the next instant at which anything is due, and says whether there was one before the scenario's end.
    pub fn step(&mut self) -> Result<bool> {
        self.step_by(None)
    }

    /// The warnings that the scenario and its run have given so far.
    pub fn warnings(&self) -> Vec<String> {
        self.monitor.log().warnings.clone()
    }

    pub(crate) fn resolution(&self) -> Resolution {
        self.manifest.resolution
    }

    pub(crate) fn after(&self, span: Time) -> Time {
        Time(self.simulation.now().0.saturating_add(span.0)).min(Time::MAX)
    }

    fn end(&self) -> Time {
        self.manifest.until.map_or(Time::MAX, |until| until.tick)
    }

    pub(crate) fn has_more_to_do(&self) -> bool {
        !self.simulation.has_stopped() && self.simulation.next_time().is_some_and(|next| next <= self.end())
    }

    /// As [`Self::step`], but goes on by `interval` if there is one.
    pub(crate) fn step_by(&mut self, interval: Option<Time>) -> Result<bool> {
        let Some(next) = self.simulation.next_time().filter(|_| self.has_more_to_do()) else { return Ok(false) };
        self.run_to_tick(interval.map_or(next, |interval| self.after(interval).min(self.end()))).map(|()| true)
    }

    pub(crate) fn space_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.subjects.iter().map(|subject| subject.name.as_str())
    }

    /// The space, for changing its cells. The scenario alone then no longer decides the run, which `run.json` says
    /// first, so that a resume can never lose the change.
    pub(crate) fn changeable(&mut self) -> Result<&mut dyn AnySpace> {
        if self.manifest.status != Status::Running {
            return Err(Error::input("the run has ended, and can only be read"));
        }
        let now = self.simulation.now();
        let from = Some(self.manifest.timestamp(Time(now.0 + i64::from(self.recorded == Some(now)))));
        if self.simulation.lone_space().is_some() && self.manifest.resumable && self.manifest.resumable_from != from {
            self.manifest.resumable_from = from;
            self.guarded(Self::save)?;
        }
        self.simulation.lone_space().ok_or_else(|| {
            Error::input("a caller can read the spaces of a coupled model, but not change them")
                .help("couple an atomic that sends them input")
        })
    }
}
