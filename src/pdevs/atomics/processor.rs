//! A server without a queue.

use crate::base::error::Result;
use crate::base::time::NEVER;
use crate::pdevs::{Atomic, Event, In, Message, Out, Outbox, Ports, Saved};

/// Takes a job when idle and sends it on after the service time. Jobs that find it busy are lost.
pub struct Processor<J = u64> {
    /// `in`: arriving jobs. Of several at once, the first is taken.
    pub input: In<J>,
    /// `out`: finished jobs.
    pub output: Out<J>,
    service_time: f64,
    job: Option<J>,
}

impl<J: Message> Processor<J> {
    /// An idle processor.
    pub fn new(ports: &mut Ports, service_time: f64) -> Self {
        Self { input: ports.input("in"), output: ports.output("out"), service_time, job: None }
    }
}

impl<J: Message + Clone> Atomic for Processor<J> {
    fn time_advance(&self) -> f64 {
        if self.job.is_some() { self.service_time } else { NEVER }
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        outbox.send_all(self.output, self.job.clone());
        Ok(())
    }

    fn internal(&mut self, _: &mut Event) -> Result<()> {
        self.job = None;
        Ok(())
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        match self.job {
            Some(_) => event.keep_schedule(),
            None => self.job = event.bag(self.input).next().cloned(),
        }
        Ok(())
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.job)
    }
}
