//! What a script does with a run as a whole: advance it, and end it.

use std::sync::{Arc, Mutex};

use rhai::{Dynamic, Engine, FnPtr, NativeCallContext};

use super::lock;
use crate::base::error::{Error, Result};
use crate::base::monitor::{Monitor, Notice};
use crate::base::time::{NEVER, Time};
use crate::rules::{Outcome, as_number};
use crate::run::{Run, Summary};
use crate::space::{AnySpace, Observable};

pub(super) struct Steered {
    pub(super) run: Run,
    /// Who is told of its end.
    pub(super) audience: Option<Monitor>,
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
    fn conclude(&mut self, end: fn(&mut Run) -> Result<Summary>) -> Result<()> {
        if !std::mem::replace(&mut self.is_finished, true) {
            let summary = end(&mut self.run)?;
            self.audience.iter().for_each(|monitor| monitor.tell(Notice::Remark(&summary.to_string())));
        }
        Ok(())
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        self.conclude(Run::finish)
    }

    pub(super) fn complete(&mut self) -> Result<()> {
        self.conclude(Run::complete)
    }

    fn going(&mut self) -> Result<&mut Run> {
        match self.is_finished {
            true => Err(Error::input("the run has finished, and can only be read")
                .help("use `start()` in place of `run()` to steer it")),
            false => Ok(&mut self.run),
        }
    }

    pub(super) fn observed(&mut self, space: Option<usize>) -> Result<&dyn Observable> {
        let first = self.run.space_names().next().map(str::to_owned);
        match (space, first) {
            (None, None) => Err(Error::input("this run has no cells")),
            (None, Some(first)) if self.run.space_names().len() > 1 => {
                Err(Error::input("this run has several spaces")
                    .help(format!("choose one, as in `run.space(\"{first}\")`")))
            }
            _ => Ok(self.run.simulation.space(space.unwrap_or(0))),
        }
    }

    pub(super) fn changeable(&mut self) -> Result<&mut dyn AnySpace> {
        self.going()?.changeable()
    }

    pub(super) fn time(&self, units: &Dynamic) -> Result<Time> {
        let units = as_number(units).ok_or_else(|| Error::input(format!("a time must be a number, not {units:?}")))?;
        self.run.resolution().time(units)
    }

    fn step(&mut self, interval: Option<Time>) -> Result<bool> {
        if self.run.has_more_to_do() { self.going()?.step_by(interval) } else { Ok(false) }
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
    engine.register_get("time", |run: &mut Handle| run.with(|run| Ok(run.run.time())));
    engine.register_get("next_time", |run: &mut Handle| run.with(|run| Ok(run.run.next_time().unwrap_or(NEVER))));
    engine.register_get("transitions", |run: &mut Handle| {
        let counts = lock(&run.steered).run.simulation.transitions();
        (counts.internal + counts.external + counts.confluent) as i64
    });
    engine.register_fn("run_to", |run: Handle, time: Dynamic| {
        run.with(|run| run.time(&time).and_then(|time| run.going()?.run_to_tick(time)))
    });
    engine.register_fn("run_for", |run: Handle, span: Dynamic| {
        run.with(|run| run.time(&span).map(|span| run.run.after(span)).and_then(|time| run.going()?.run_to_tick(time)))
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
        let index = run.with(|Steered { run, .. }| {
            let missing = || Error::input(format!("the run has no space `{name}`")).suggest(name, run.space_names());
            run.space_names().position(|known| known == name).ok_or_else(missing)
        })?;
        Outcome::Ok(Handle { space: Some(index), ..run })
    });
}
