//! The observer of an experimental frame.

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::time::NEVER;
use crate::pdevs::{Atomic, Event, In, Message, Out, Outbox, Ports, Saved};

/// What a [`Transducer`] has counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// Jobs that were generated.
    pub generated: u64,
    /// Jobs that were finished.
    pub processed: u64,
}

impl Report {
    /// The share of the generated jobs that were finished; 0 if there were none.
    pub fn acceptance(self) -> f64 {
        if self.generated == 0 { 0.0 } else { self.processed as f64 / self.generated as f64 }
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Counts {
    total: Report,
    window: Option<Report>,
}

/// Counts generated and finished jobs, and sends a stop when its observation time is over. It counts on after that.
pub struct Transducer<J = u64, S = ()> {
    /// `generated`: every job that is made.
    pub generated: In<J>,
    /// `processed`: every job that is finished.
    pub processed: In<J>,
    /// `stop`: one message, at the end of the observation.
    pub stop: Out<S>,
    observation_time: f64,
    verdict: Box<dyn Fn(Report) -> S + Send + Sync>,
    counts: Counts,
}

impl<J: Message> Transducer<J> {
    /// A transducer whose stop carries nothing.
    pub fn new(ports: &mut Ports, observation_time: f64) -> Self {
        Self::reporting(ports, observation_time, |_| ())
    }
}

impl<J: Message, S: Message> Transducer<J, S> {
    /// A transducer that makes its stop from the counts of the observation.
    pub fn reporting(
        ports: &mut Ports,
        observation_time: f64,
        verdict: impl Fn(Report) -> S + Send + Sync + 'static,
    ) -> Self {
        let (generated, processed, stop) = (ports.input("generated"), ports.input("processed"), ports.output("stop"));
        Self { generated, processed, stop, observation_time, verdict: Box::new(verdict), counts: Counts::default() }
    }

    /// The jobs that arrived strictly before the end of the observation.
    pub fn window(&self) -> Report {
        self.counts.window.unwrap_or(self.counts.total)
    }

    /// All jobs so far.
    pub fn total(&self) -> Report {
        self.counts.total
    }
}

impl<J: Message, S: Message> Atomic for Transducer<J, S> {
    fn time_advance(&self) -> f64 {
        if self.counts.window.is_none() { self.observation_time } else { NEVER }
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        outbox.send(self.stop, (self.verdict)(self.window()));
        Ok(())
    }

    fn internal(&mut self, _: &mut Event) -> Result<()> {
        self.counts.window = Some(self.counts.total);
        Ok(())
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        self.counts.total.generated += event.bag(self.generated).count() as u64;
        self.counts.total.processed += event.bag(self.processed).count() as u64;
        event.keep_schedule();
        Ok(())
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.counts)
    }
}
