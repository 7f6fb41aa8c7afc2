//! A source of given events.

use crate::base::error::Result;
use crate::base::time::Time;
use crate::pdevs::{Atomic, Event, Message, Out, Outbox, Ports, Saved};

/// Sends messages at given times. Those of one time leave in one bag, in the order given.
pub struct Replay<T> {
    /// `out`: the messages.
    pub output: Out<T>,
    events: Vec<(f64, T)>,
    /// The events' instants, once the resolution is known.
    times: Vec<Time>,
    sent: usize,
}

impl<T: Message> Replay<T> {
    /// A source of `(time, message)` pairs, which need not be in order. Each time must be a whole number of ticks.
    pub fn new(ports: &mut Ports, mut events: Vec<(f64, T)>) -> Self {
        events.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { output: ports.output("out"), events, times: Vec::new(), sent: 0 }
    }

    fn due(&self) -> std::ops::Range<usize> {
        let waiting = self.times.get(self.sent..).unwrap_or_default();
        self.sent..self.sent + waiting.iter().take_while(|&&time| time == waiting[0]).count()
    }
}

impl<T: Message + Clone> Atomic for Replay<T> {
    fn start(&mut self, event: &mut Event) -> Result<()> {
        self.times = self.events.iter().map(|&(time, _)| event.resolution().time(time)).collect::<Result<_>>()?;
        event.schedule(self.times.first().copied());
        Ok(())
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        outbox.send_all(self.output, self.due().map(|index| self.events[index].1.clone()));
        Ok(())
    }

    fn internal(&mut self, event: &mut Event) -> Result<()> {
        self.sent = self.due().end;
        event.schedule(self.times.get(self.sent).copied());
        Ok(())
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.sent)
    }
}
