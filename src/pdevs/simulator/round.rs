//! One round: output, routing, transitions, rescheduling.

use rayon::prelude::*;

use crate::base::error::{Error, Result};
use crate::base::time::{Resolution, Time};
use crate::pdevs::agenda::Timetable;
use crate::pdevs::mail::{Mail, Outbox};
use crate::pdevs::{Atomic, Component, Event, Simulator};
use crate::space::rounding::Rounding;

/// The fewest atomics that are worth handing to another thread.
const LEAST_SHARE: usize = 1024;
const MOST_SHARES: usize = 1024;

/// An error, and the node at which it happened.
type NodeError = (u32, Error);

/// The kinds of transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Transition {
    /// The time advance ran out.
    Internal,
    /// Input arrived.
    External,
    /// Both at once.
    Confluent,
}

/// An atomic that takes part in the round, and what came of it.
pub(in crate::pdevs) struct Active {
    pub(in crate::pdevs) component: Component,
    pub(in crate::pdevs) transition: Transition,
    due: Time,
    restructures: bool,
}

/// What all transitions of a round read.
struct RoundView<'a> {
    mail: &'a Mail,
    agenda: &'a Timetable,
    last: &'a [Time],
    rounding: &'a Rounding,
    resolution: Resolution,
    now: Time,
    round: u32,
}

impl Simulator {
    pub(in crate::pdevs) fn round(&mut self) -> Result<()> {
        self.find_imminent()?;
        self.collect_output().map_err(|fault| self.failure(fault))?;
        self.route();
        self.list_active();
        let Self { model, mail, agenda, last, active, rounding, now, rounds, .. } = self;
        let view = RoundView {
            mail,
            agenda,
            last,
            rounding,
            resolution: model.resolution,
            now: *now,
            round: *rounds as u32 - 1,
        };
        let share = share_of(active.len());
        view.transit(active, &mut model.atomics, 0, share).map_err(|fault| self.failure(fault))?;
        let actors = self.reschedule();
        self.restructure(actors)
    }

    /// Starts the atomics among `nodes`, and returns those that ask to change the structure.
    pub(in crate::pdevs) fn start(&mut self, nodes: impl Iterator<Item = u32>) -> Result<Vec<Component>> {
        self.last.resize(self.model.nodes.len(), Time::ZERO);
        let (no_mail, mut actors) = (Mail::default(), Vec::new());
        for node in nodes {
            let Some(atomic) = &mut self.model.atomics[node as usize] else { continue };
            self.last[node as usize] = self.now;
            let Self { agenda, last, rounding, now, .. } = self;
            let view = RoundView {
                mail: &no_mail,
                agenda,
                last,
                rounding,
                resolution: self.model.resolution,
                now: *now,
                round: 0,
            };
            let mut event = view.event(node, None);
            let due = atomic.start(&mut event).and_then(|()| event.next_due(|| atomic.time_advance()));
            if event.restructures {
                actors.push(self.model.component(node));
            }
            self.agenda.set(node, due.map_err(|error| self.failure((node, error)))?);
        }
        Ok(actors)
    }

    fn find_imminent(&mut self) -> Result<()> {
        self.agenda.take(self.now, &mut self.imminent);
        let mut limit = u64::from(self.model.max_rounds);
        if self.model.has_select {
            for passed_over in self.model.break_ties(&mut self.imminent) {
                self.agenda.set(passed_over, self.now);
            }
            // Taking turns is not a loop.
            limit += self.model.nodes.len() as u64;
        }
        self.rounds = if self.injected.contains_key(&self.now) { 1 } else { self.rounds + 1 };
        if self.rounds > limit {
            let mut nodes: Vec<u32> = self.active.iter().map(|active| active.component.index).collect();
            nodes.retain(|node| self.imminent.binary_search(node).is_err());
            return Err(self.endless(self.imminent.iter().copied().chain(nodes)));
        }
        Ok(())
    }

    /// Fills the first outbox with injected input, and the others with the output of the imminent atomics.
    fn collect_output(&mut self) -> Result<(), NodeError> {
        let share = share_of(self.imminent.len());
        self.mail.reset(self.model.nodes.len(), 1 + self.imminent.len().div_ceil(share).max(1));
        let (injected, outboxes) = self.mail.outboxes.split_at_mut(1);
        for (port, mut bag) in self.injected.remove(&self.now).unwrap_or_default() {
            bag.send(port, &mut injected[0]);
        }
        let atomics = &self.model.atomics;
        let collect = |(senders, outbox): (&[u32], &mut Outbox)| {
            senders.iter().try_for_each(|&sender| {
                outbox.sender = sender;
                let atomic = atomics[sender as usize].as_ref().expect("only atomics are scheduled");
                atomic.output(outbox).map_err(|error| (sender, error))
            })
        };
        if let [outbox] = outboxes {
            return collect((&self.imminent, outbox));
        }
        self.imminent.par_chunks(share).zip(outboxes).map(collect).reduce(|| Ok(()), Result::and)
    }

    fn route(&mut self) {
        let Self { model, mail, .. } = self;
        let mut stack = Vec::new();
        for outbox in 0..mail.outboxes.len() {
            for batch in 0..mail.outboxes[outbox].batches.len() {
                let batch = mail.outboxes[outbox].batches[batch];
                let port = batch.port;
                if outbox == 0 && model.atomics[port.node as usize].is_some() {
                    mail.deliver(outbox, batch, port);
                }
                model.follow(port, &mut stack, |target, ends| {
                    if ends {
                        mail.deliver(outbox, batch, target);
                    }
                });
            }
        }
    }

    /// Merges the imminent atomics and the receivers into one ascending list.
    fn list_active(&mut self) {
        let Self { model, mail, imminent, active, .. } = self;
        mail.sort_receivers();
        active.clear();
        let mut add = |node: u32, transition| {
            active.push(Active { component: model.component(node), transition, due: Time::NEVER, restructures: false });
        };
        // The root only receives the model's own output.
        let mut receivers = mail.receivers.iter().copied().filter(|&node| node != 0).peekable();
        for &node in &*imminent {
            while let Some(receiver) = receivers.next_if(|&receiver| receiver < node) {
                add(receiver, Transition::External);
            }
            add(node, receivers.next_if_eq(&node).map_or(Transition::Internal, |_| Transition::Confluent));
        }
        receivers.for_each(|receiver| add(receiver, Transition::External));
    }

    fn reschedule(&mut self) -> Vec<Component> {
        let mut actors = Vec::new();
        for &Active { component, transition, due, restructures } in &self.active {
            self.agenda.set(component.index, due);
            self.last[component.index as usize] = self.now;
            self.counts[transition as usize] += 1;
            if restructures {
                actors.push(component);
            }
        }
        actors
    }
}

/// How many of a round's atomics one thread takes at a time.
fn share_of(atomics: usize) -> usize {
    if atomics < 2 * LEAST_SHARE || rayon::current_num_threads() == 1 {
        return usize::MAX;
    }
    atomics.div_ceil((4 * rayon::current_num_threads()).min(MOST_SHARES)).max(LEAST_SHARE)
}

impl<'a> RoundView<'a> {
    #[inline]
    fn event(&self, node: u32, due: Option<Time>) -> Event<'a> {
        let Self { mail, resolution, rounding, now, round, .. } = *self;
        let last = self.last[node as usize];
        Event { mail, receiver: node, resolution, rounding, now, round, last, due, chosen: None, restructures: false }
    }

    /// Runs the transitions of `active`, whose atomics lie in `atomics`, which begins at node `first`.
    fn transit(
        &self,
        active: &mut [Active],
        atomics: &mut [Option<Box<dyn Atomic>>],
        first: u32,
        share: usize,
    ) -> Result<(), NodeError> {
        if active.len() > share {
            let (left, right) = active.split_at_mut(active.len() / 2);
            let middle = right[0].component.index;
            let (low, high) = atomics.split_at_mut((middle - first) as usize);
            let (left, right) =
                rayon::join(|| self.transit(left, low, first, share), || self.transit(right, high, middle, share));
            return left.and(right);
        }
        active.iter_mut().try_for_each(|active| {
            let node = active.component.index;
            let atomic = atomics[(node - first) as usize].as_deref_mut().expect("only atomics are active");
            self.transit_one(active, atomic).map_err(|error| (node, error))
        })
    }

    #[inline]
    fn transit_one(&self, active: &mut Active, atomic: &mut dyn Atomic) -> Result<()> {
        let node = active.component.index;
        let mut event = self.event(node, (active.transition == Transition::External).then(|| self.agenda.due(node)));
        match active.transition {
            Transition::Internal => atomic.internal(&mut event)?,
            Transition::External => atomic.external(&mut event)?,
            Transition::Confluent => atomic.confluent(&mut event)?,
        }
        active.due = event.next_due(|| atomic.time_advance())?;
        active.restructures = event.restructures;
        Ok(())
    }
}
