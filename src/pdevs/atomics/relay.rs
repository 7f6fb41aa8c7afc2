//! A delay line that can change what it carries.

use std::collections::VecDeque;

use crate::base::error::Result;
use crate::base::time::Time;
use crate::pdevs::{Atomic, Event, In, Message, Out, Outbox, Ports, Saved};

type Answer<I, O> = dyn Fn(&I) -> Result<O> + Send + Sync;

/// Answers every message after a fixed delay, however many are under way.
pub struct Relay<I, O> {
    /// `in`: the messages to answer.
    pub input: In<I>,
    /// `out`: the answers.
    pub output: Out<O>,
    delay: f64,
    answer: Box<Answer<I, O>>,
    waiting: VecDeque<(Time, O)>,
}

impl<I: Message, O: Message> Relay<I, O> {
    /// A relay that makes each answer as its message arrives.
    pub fn new(ports: &mut Ports, delay: f64, answer: impl Fn(&I) -> Result<O> + Send + Sync + 'static) -> Self {
        let (input, output) = (ports.input("in"), ports.output("out"));
        Self { input, output, delay, answer: Box::new(answer), waiting: VecDeque::new() }
    }

    fn next_time(&self) -> Option<Time> {
        self.waiting.front().map(|&(due, _)| due)
    }
}

impl<I: Message, O: Message + Clone> Atomic for Relay<I, O> {
    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        let due = self.waiting.iter().take_while(|&&(due, _)| Some(due) == self.next_time());
        outbox.send_all(self.output, due.map(|(_, answer)| answer.clone()));
        Ok(())
    }

    fn internal(&mut self, event: &mut Event) -> Result<()> {
        while self.next_time() == Some(event.now()) {
            self.waiting.pop_front();
        }
        event.schedule(self.next_time());
        Ok(())
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        if let Some(due) = event.after(self.delay)? {
            for message in event.bag(self.input) {
                self.waiting.push_back((due, (self.answer)(message)?));
            }
        }
        event.schedule(self.next_time());
        Ok(())
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.waiting)
    }
}
