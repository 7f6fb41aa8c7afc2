//! What a script does with a run as a whole: advance it, and end it.

use std::io::Write;
use std::sync::{Arc, Mutex};

use rhai::{Dynamic, Engine, FnPtr, NativeCallContext};

use super::lock;
use crate::base::error::{Error, Result};
use crate::base::time::{NEVER, Time};
use crate::rules::{Outcome, as_number};
use crate::run::{Run, Simulation, Summary};
use crate::space::{AnySpace, Observable};

pub(super) struct Steered {
    pub(super) run: Run<dyn Simulation>,
    /// The scenario's own end.
    pub(super) until: Option<Time>,
    /// The names of its spaces.
    pub(super) spaces: Vec<String>,
    /// Whether its end gets a summary on stderr.
    pub(super) is_announced: bool,
    pub(super) is_finished: bool,
}

/// A run as a script holds it. Copies stand for the same run.
#[derive(Clone)]
pub(super) struct RunHandle {
    pub(super) steered: Arc<Mutex<Steered>>,
    /// The space of a coupled model that has been chosen.
    pub(super) space: Option<usize>,
}

impl Steered {
    fn conclude(&mut self, end: fn(&mut Run<dyn Simulation>) -> Result<Summary>) -> Result<()> {
        if !std::mem::replace(&mut self.is_finished, true) {
            let summary = end(&mut self.run)?;
            if self.is_announced {
                _ = writeln!(std::io::stderr(), "{summary}");
            }
        }
        Ok(())
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        self.conclude(Run::finish)
    }

    pub(super) fn complete(&mut self) -> Result<()> {
        self.conclude(Run::complete)
    }

    fn going(&mut self) -> Result<&mut Run<dyn Simulation>> {
        match self.is_finished {
            true => Err(Error::input("the run has finished, and can only be read")
                .help("use `start()` in place of `run()` to steer it")),
            false => Ok(&mut self.run),
        }
    }

    pub(super) fn observed(&mut self, space: Option<usize>) -> Result<&dyn Observable> {
        match (space, self.spaces.len()) {
            (None, 0) => Err(Error::input("this run has no cells")),
            (None, 2..) => Err(Error::input("this run has several spaces")
                .help(format!("choose one, as in `run.space(\"{}\")`", self.spaces[0]))),
            _ => Ok(self.run.simulation_mut().space(space.unwrap_or(0))),
        }
    }

    pub(super) fn changeable(&mut self) -> Result<&mut dyn AnySpace> {
        self.going()?.simulation_mut().lone_space().ok_or_else(|| {
            Error::input("a script can read the spaces of a coupled model, but not change them")
                .help("couple an atomic that sends them input")
        })
    }

    pub(super) fn time(&self, units: &Dynamic) -> Result<Time> {
        let units = as_number(units).ok_or_else(|| Error::input(format!("a time must be a number, not {units:?}")))?;
        self.run.resolution().time(units)
    }

    pub(super) fn now(&self) -> Time {
        self.run.simulation().now()
    }

    fn units(&self, time: Option<Time>) -> f64 {
        time.map_or(NEVER, |time| self.run.resolution().units(time))
    }

    fn next_time(&self) -> Option<Time> {
        self.run.simulation().next_time().filter(|_| !self.run.simulation().has_halted())
    }

    fn after(&self, span: Time) -> Time {
        Time(self.now().0.saturating_add(span.0)).min(Time::MAX)
    }

    /// Goes on by `interval`, or else to the next instant at which anything is due, but not past the scenario's end.
    /// Says whether there was anything left to do.
    fn step(&mut self, interval: Option<Time>) -> Result<bool> {
        let end = self.until.unwrap_or(Time::MAX);
        let Some(next) = self.next_time().filter(|&next| next <= end) else { return Ok(false) };
        let goal = interval.map_or(next, |interval| self.after(interval).min(end));
        self.going()?.run_to(goal).map(|()| true)
    }
}

impl RunHandle {
    fn with<T>(&self, work: impl FnOnce(&mut Steered) -> Result<T>) -> Outcome<T> {
        Ok(work(&mut lock(&self.steered))?)
    }

    fn run_until(&self, call: &NativeCallContext<'_>, condition: &FnPtr, interval: Option<Time>) -> Outcome<bool> {
        loop {
            let answer = condition.call_within_context::<Dynamic>(call, (self.clone(),))?;
            if answer.as_bool().map_err(|_| Error::input("the condition must give true or false"))? {
                return Ok(true);
            }
            if !self.with(|steered| steered.step(interval))? {
                return Ok(false);
            }
        }
    }
}

pub(super) fn register(engine: &mut Engine) {
    type Handle = RunHandle;
    engine.register_type_with_name::<Handle>("run");
    engine.register_get("time", |run: &mut Handle| run.with(|run| Ok(run.units(Some(run.now())))));
    engine.register_get("next_time", |run: &mut Handle| run.with(|run| Ok(run.units(run.next_time()))));
    engine.register_get("transitions", |run: &mut Handle| {
        let counts = lock(&run.steered).run.simulation().transitions();
        (counts.internal + counts.external + counts.confluent) as i64
    });
    engine.register_fn("run_to", |run: Handle, time: Dynamic| {
        run.with(|run| run.time(&time).and_then(|time| run.going()?.run_to(time)))
    });
    engine.register_fn("run_for", |run: Handle, span: Dynamic| {
        run.with(|run| run.time(&span).map(|span| run.after(span)).and_then(|time| run.going()?.run_to(time)))
    });
    engine.register_fn("step", |run: Handle| run.with(|run| run.step(None)));
    engine.register_fn("run_until", |call: NativeCallContext<'_>, run: Handle, condition: FnPtr| {
        run.run_until(&call, &condition, None)
    });
    engine.register_fn("run_until", |call: NativeCallContext<'_>, run: Handle, condition: FnPtr, every: Dynamic| {
        match run.with(|run| run.time(&every))? {
            Time::ZERO => Err(Error::input("the time between tests must be positive").into()),
            interval => run.run_until(&call, &condition, Some(interval)),
        }
    });
    engine.register_fn("finish", |run: Handle| run.with(Steered::finish).map(|()| run));
    engine.register_fn("complete", |run: Handle| run.with(Steered::complete).map(|()| run));
    engine.register_fn("space", |run: Handle, name: &str| {
        let index = run.with(|Steered { spaces, .. }| {
            let missing = || Error::input(format!("the run has no space `{name}`")).suggest(name, &*spaces);
            spaces.iter().position(|known| known == name).ok_or_else(missing)
        })?;
        Outcome::Ok(Handle { space: Some(index), ..run })
    });
}
