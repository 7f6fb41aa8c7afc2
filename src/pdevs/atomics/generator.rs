//! A source of numbered jobs.

use crate::base::error::Result;
use crate::base::time::NEVER;
use crate::pdevs::{Atomic, Event, In, Message, Out, Outbox, Ports, Saved};

/// Sends job 0 at once and the next every `period`, until a message stops it.
pub struct Generator<J = u64, S = ()> {
    /// `stop`: any message ends the stream.
    pub stop: In<S>,
    /// `out`: the jobs.
    pub output: Out<J>,
    period: f64,
    job: fn(u64) -> J,
    /// The next job's number; none once stopped.
    next: Option<u64>,
}

impl Generator {
    /// A generator whose jobs are their numbers.
    pub fn new(ports: &mut Ports, period: f64) -> Self {
        Self::of(ports, period, |number| number)
    }
}

impl<J: Message, S: Message> Generator<J, S> {
    /// A generator that makes each job from its number.
    pub fn of(ports: &mut Ports, period: f64, job: fn(u64) -> J) -> Self {
        Self { stop: ports.input("stop"), output: ports.output("out"), period, job, next: Some(0) }
    }
}

impl<J: Message, S: Message> Atomic for Generator<J, S> {
    fn time_advance(&self) -> f64 {
        match self.next {
            Some(0) => 0.0,
            Some(_) => self.period,
            None => NEVER,
        }
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        outbox.send_all(self.output, self.next.map(self.job));
        Ok(())
    }

    fn internal(&mut self, _: &mut Event) -> Result<()> {
        self.next = self.next.map(|number| number + 1);
        Ok(())
    }

    fn external(&mut self, _: &mut Event) -> Result<()> {
        self.next = None;
        Ok(())
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.next)
    }
}
