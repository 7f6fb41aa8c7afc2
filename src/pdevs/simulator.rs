//! The root simulator: the clock, injected input, observers and the halt condition.

mod checkpoint;
mod round;

use std::any::Any;
use std::collections::BTreeMap;
use std::ops::Index;

use round::Active;
pub use round::Transition;

use super::agenda::Timetable;
use super::mail::{AnyBag, Mail, new_bag};
use super::port::PortId;
use super::{Atomic, Component, CoupledModel, Handle, In, Message, Out};
use crate::base::error::{Error, Result};
use crate::base::time::{Resolution, Time};
use crate::space::rounding::Rounding;

type Observer = dyn FnMut(&Simulator) + Send + Sync;
type Halt = dyn Fn(&Simulator) -> bool + Send + Sync;
pub(super) type Injected = Vec<(PortId, Box<dyn AnyBag>)>;

/// Runs a [`CoupledModel`]. Large rounds go to the current rayon pool.
pub struct Simulator {
    pub(super) model: CoupledModel,
    pub(super) agenda: Timetable,
    pub(super) injected: BTreeMap<Time, Injected>,
    pub(super) now: Time,
    /// The rounds at `now` since the last one that had injected input.
    pub(super) rounds: u64,
    /// Each node's last transition.
    pub(super) last: Vec<Time>,
    pub(super) counts: [u64; 3],
    pub(super) rounding: Box<Rounding>,
    pub(super) mail: Mail,
    pub(super) imminent: Vec<u32>,
    pub(super) active: Vec<Active>,
    pub(super) failed: Option<Error>,
    observers: Vec<Box<Observer>>,
    halt: Option<Box<Halt>>,
}

impl Simulator {
    /// Starts every atomic at time zero.
    pub fn new(model: CoupledModel) -> Result<Self> {
        let nodes = model.nodes.len() as u32;
        let mut simulator = Self {
            model,
            agenda: Timetable::default(),
            injected: BTreeMap::new(),
            now: Time::ZERO,
            rounds: 0,
            last: Vec::new(),
            counts: [0; 3],
            rounding: Box::default(),
            mail: Mail::default(),
            imminent: Vec::new(),
            active: Vec::new(),
            failed: None,
            observers: Vec::new(),
            halt: None,
        };
        let actors = simulator.start(0..nodes)?;
        simulator.restructure(actors)?;
        Ok(simulator)
    }

    /// The model as it is now.
    pub fn model(&self) -> &CoupledModel {
        &self.model
    }

    /// How long a tick is.
    pub fn resolution(&self) -> Resolution {
        self.model.resolution
    }

    /// The current instant.
    pub fn now(&self) -> Time {
        self.now
    }

    /// When the next round is due, counting injected input.
    pub fn next_time(&self) -> Option<Time> {
        let injected = self.injected.first_key_value().map_or(Time::NEVER, |(&time, _)| time);
        self.agenda.next_time().min(injected).finite()
    }

    /// Runs the next round and returns its time. After an error the simulator only repeats that error.
    pub fn step(&mut self) -> Result<Option<Time>> {
        if let Some(error) = &self.failed {
            return Err(error.clone());
        }
        let Some(time) = self.next_time() else { return Ok(None) };
        self.move_clock(time);
        self.round().inspect_err(|error| self.failed = Some(error.clone()))?;
        let mut observers = std::mem::take(&mut self.observers);
        observers.iter_mut().for_each(|observer| observer(self));
        self.observers = observers;
        Ok(Some(time))
    }

    /// Runs every round up to and including `until`, and moves the clock there, unless the halt condition holds first.
    pub fn run_until(&mut self, until: Time) -> Result<()> {
        if self.run_rounds(until)? {
            self.move_clock(until.min(Time::MAX));
        }
        Ok(())
    }

    /// Runs until nothing is scheduled or the halt condition holds.
    pub fn run(&mut self) -> Result<()> {
        self.run_rounds(Time::MAX).map(drop)
    }

    /// Queues a message for an input port, of the outermost model or of any component.
    pub fn inject<T: Message>(&mut self, at: Time, port: In<T>, message: T) -> Result<()> {
        let port = self.model.checked(port)?;
        if at < self.now || at > Time::MAX {
            let [at, now] = [at, self.now].map(|time| self.resolution().units(time));
            return Err(Error::input(format!("input cannot arrive at time {at} when the clock is at {now}")));
        }
        let bags = self.injected.entry(at).or_default();
        if bags.last().is_none_or(|(last, _)| *last != port) {
            bags.push((port, new_bag::<T>()));
        }
        let bag = bags.last_mut().and_then(|(_, bag)| (&mut **bag as &mut dyn Any).downcast_mut::<Vec<T>>());
        bag.expect("the port's type was checked").push(message);
        Ok(())
    }

    /// The messages that passed through an output port, at any level, in the last round.
    pub fn outputs<T: Message>(&self, port: Out<T>) -> impl Iterator<Item = &T> {
        let wanted = port.0.id();
        let is_root = wanted.node == 0;
        let is_nested = self.model.passes_on.get(wanted.node as usize) == Some(&true);
        let passes = move |from: PortId| {
            let mut times = usize::from(from == wanted);
            if is_nested {
                self.model.follow(from, &mut Vec::new(), |reached, _| times += usize::from(reached == wanted));
            }
            times
        };
        let arrived = is_root.then(|| self.mail.bag(wanted));
        let sent = (!is_root).then(|| self.mail.sent(passes));
        arrived.into_iter().flatten().chain(sent.into_iter().flatten())
    }

    /// The atomics that made a transition in the last round, in order.
    pub fn active(&self) -> impl Iterator<Item = (Component, Transition)> {
        self.active.iter().map(|active| (active.component, active.transition))
    }

    /// How many transitions of a kind have run.
    pub fn transition_count(&self, transition: Transition) -> u64 {
        self.counts[transition as usize]
    }

    /// What suggests a mistake in the run so far: atomics' delays that the tick is too coarse for. A space has
    /// [its own](crate::Space::warnings).
    pub fn warnings(&self) -> Vec<String> {
        self.rounding.moved().warning(self.counts.iter().sum(), self.resolution(), self.now).into_iter().collect()
    }

    /// Calls `observer` after every round.
    pub fn observe(&mut self, observer: impl FnMut(&Self) + Send + Sync + 'static) {
        self.observers.push(Box::new(observer));
    }

    /// Makes [`Self::run`] and [`Self::run_until`] return as soon as `condition` holds between two rounds.
    pub fn halt_when(&mut self, condition: impl Fn(&Self) -> bool + Send + Sync + 'static) {
        self.halt = Some(Box::new(condition));
    }

    /// Whether the halt condition holds.
    pub fn is_halted(&self) -> bool {
        self.halt.as_ref().is_some_and(|condition| condition(self))
    }

    /// An atomic, for changes that leave its schedule as it is.
    pub(crate) fn get_mut<A: Atomic>(&mut self, component: Component) -> Option<&mut A> {
        self.model.get_mut(component)
    }

    /// Moves the next internal event of an atomic that was changed from outside.
    pub(crate) fn schedule(&mut self, component: Component, due: Time) {
        self.agenda.set(component.index, due);
    }

    /// The atomics that are due first, in no order.
    pub(crate) fn earliest(&self) -> impl Iterator<Item = Component> {
        self.agenda.earliest().iter().map(|&node| self.model.component(node))
    }

    /// How many rounds have run at the current instant.
    pub(crate) fn rounds(&self) -> u32 {
        self.rounds as u32
    }

    /// Says whether all rounds up to `until` were run.
    fn run_rounds(&mut self, until: Time) -> Result<bool> {
        while !self.is_halted() {
            if self.failed.is_none() && self.next_time().is_none_or(|time| time > until) {
                return Ok(true);
            }
            self.step()?;
        }
        Ok(false)
    }

    fn move_clock(&mut self, time: Time) {
        if time > self.now {
            (self.now, self.rounds) = (time, 0);
        }
    }

    pub(super) fn failure(&self, (node, error): (u32, Error)) -> Error {
        self.failure_in(&self.model.path_of(node), error)
    }

    pub(super) fn failure_in(&self, name: &str, error: Error) -> Error {
        error.context(format_args!("`{name}` at time {}", self.resolution().units(self.now)))
    }

    pub(super) fn endless(&self, nodes: impl Iterator<Item = u32>) -> Error {
        const MOST_NAMED: usize = 6;
        let names: Vec<String> = nodes.take(MOST_NAMED).map(|node| format!("`{}`", self.model.path_of(node))).collect();
        let (time, limit) = (self.resolution().units(self.now), self.model.max_rounds);
        Error::run(format!("time stands still at {time}: after {limit} rounds it goes on with {}", names.join(", ")))
            .help("give the loop a positive delay, or raise `max_rounds`")
    }
}

impl<A: Atomic> Index<Handle<A>> for Simulator {
    type Output = A;

    #[inline]
    fn index(&self, handle: Handle<A>) -> &A {
        &self.model[handle]
    }
}
