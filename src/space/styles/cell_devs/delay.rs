//! Output delays, and which cell has which model and kind of delay.

use std::sync::OnceLock;

use bevy_ecs::component::Component;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::base::field::Data;
use crate::base::time::Time;
use crate::space::block::SavedQueue;
use crate::space::model::{CellDevs, Delay};
use crate::topology::CellId;

/// The model and kind of delay of each cell in a Cell-DEVS space: a default, and exceptions.
#[must_use]
pub struct Configurations<C> {
    all: Vec<(C, Delay)>,
    exceptions: FxHashMap<CellId, u32>,
    lookahead: OnceLock<f64>,
}

impl<C> Configurations<C> {
    /// Gives every cell this model and kind of delay.
    pub fn new(model: C, delay: Delay) -> Self {
        Self { all: vec![(model, delay)], exceptions: FxHashMap::default(), lookahead: OnceLock::new() }
    }

    /// Gives `cells` another model and kind of delay.
    pub fn with(mut self, model: C, delay: Delay, cells: impl IntoIterator<Item = CellId>) -> Self {
        self.exceptions.extend(cells.into_iter().map(|cell| (cell, self.all.len() as u32)));
        self.all.push((model, delay));
        self
    }

    /// The default model and kind of delay, without the exceptions.
    pub(crate) fn into_default(mut self) -> (C, Delay) {
        self.all.swap_remove(0)
    }

    /// The number of a cell's configuration; 0 for the default.
    pub(crate) fn number_of(&self, cell: CellId) -> u32 {
        self.exceptions.get(&cell).copied().unwrap_or(0)
    }

    pub(crate) fn count(&self) -> usize {
        self.all.len()
    }

    /// Whether the two differ in their models alone.
    pub(super) fn is_laid_out_as(&self, other: &Self) -> bool {
        let delays = |of: &Self| of.all.iter().map(|&(_, delay)| delay).collect::<Vec<_>>();
        self.exceptions == other.exceptions && delays(self) == delays(other)
    }

    /// Whether a kind of delay lets a cell have more than one publication pending.
    pub(super) fn have_backlogs(&self) -> bool {
        self.all.iter().any(|&(_, delay)| delay != Delay::Inertial)
    }

    #[inline(always)]
    pub(crate) fn get(&self, number: u32) -> (&C, Delay) {
        let (model, delay) = &self.all[number as usize];
        (model, *delay)
    }

    pub(super) fn exceptions(&self) -> impl Iterator<Item = CellId> {
        self.exceptions.keys().copied()
    }
}

impl<C: CellDevs> Configurations<C> {
    /// Whether any of the models may ask when a cell last computed.
    pub(super) fn read_elapsed(&self) -> bool {
        self.all.iter().any(|(model, _)| model.in_lanes().is_none_or(|lanes| lanes.reads_elapsed))
    }

    /// The least that any of the models promises; NaN if one gives that.
    pub(super) fn lookahead(&self) -> f64 {
        let lesser = |least: f64, other: f64| if other < least || other.is_nan() { other } else { least };
        *self.lookahead.get_or_init(|| self.all.iter().map(|(model, _)| model.lookahead()).fold(f64::INFINITY, lesser))
    }
}

/// A cell's configuration, and the publications that a later change has overtaken.
///
/// Mostly there are none: the private state is then due at the cell's next time, and a sweep need not look here.
#[derive(Component, Clone, Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Backlog<S: Data> {
    overtaken: Option<Box<Overtaken<S>>>,
    pub(crate) configuration: u32,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Overtaken<S> {
    /// Latest first.
    states: Vec<(Time, S)>,
    /// When the private state is due. It is kept up only while there are `states`.
    private_at: Time,
}

impl<S> Overtaken<S> {
    fn next(&self) -> Time {
        self.states.last().map_or(self.private_at, |&(at, _)| at.min(self.private_at))
    }
}

impl<S: Data> Backlog<S> {
    pub(crate) fn new(configuration: u32) -> Self {
        Self { overtaken: None, configuration }
    }

    /// The times of the overtaken states, if there are any. The states themselves are appended to `queued`.
    pub(super) fn save(&self, place: usize, queued: &mut Vec<S>) -> Option<SavedQueue> {
        let overtaken = self.overtaken.as_ref().filter(|overtaken| !overtaken.states.is_empty())?;
        queued.extend(overtaken.states.iter().map(|(_, state)| state.clone()));
        let times = overtaken.states.iter().map(|&(at, _)| at).collect();
        Some(SavedQueue { place, private_at: overtaken.private_at, times })
    }

    pub(super) fn restore(&mut self, states: Vec<(Time, S)>, private_at: Time) {
        self.overtaken = Some(Box::new(Overtaken { states, private_at }));
    }

    /// When publications are due, if more than one is pending.
    pub(crate) fn times(&self) -> impl Iterator<Item = Time> {
        let overtaken = self.overtaken.iter().filter(|overtaken| !overtaken.states.is_empty());
        overtaken.flat_map(|overtaken| overtaken.states.iter().map(|&(at, _)| at).chain([overtaken.private_at]))
    }

    /// The state that is due `now`.
    pub(crate) fn due<'a>(&'a self, now: Time, private: &'a S) -> &'a S {
        let earliest = self.overtaken.as_ref().and_then(|overtaken| overtaken.states.last());
        earliest.filter(|&&(at, _)| at == now).map_or(private, |(_, state)| state)
    }

    /// Moves the state that is due `now` into `published`, and returns when the next is due.
    #[inline(always)]
    pub(crate) fn publish(&mut self, now: Time, private: &S, published: &mut S) -> Time {
        let Some(overtaken) = self.overtaken.as_mut().filter(|overtaken| !overtaken.states.is_empty()) else {
            published.clone_from(private);
            return Time::NEVER;
        };
        if overtaken.private_at == now {
            published.clone_from(private);
            overtaken.private_at = Time::NEVER;
        } else if let Some((_, state)) = overtaken.states.pop() {
            *published = state;
        }
        overtaken.next()
    }

    /// Schedules a new private state for `due`, in place of `previous`, and updates the cell's `next` time.
    #[inline(always)]
    pub(crate) fn schedule(&mut self, delay: Delay, previous: S, due: Time, next: &mut Time) {
        if *next == Time::NEVER {
            *next = due;
        } else if delay == Delay::Inertial {
            self.overtaken.iter_mut().for_each(|overtaken| overtaken.states.clear());
            *next = due;
        } else {
            *next = self.overtake(delay, previous, due, *next);
        }
    }

    /// Makes `state` the private one without publishing it. Tells whether a pending publication had to be set aside.
    #[inline(always)]
    pub(crate) fn withhold(&mut self, model: &impl CellDevs<State = S>, private: &mut S, state: S, next: Time) -> bool {
        let previous = std::mem::replace(private, state);
        let is_needed = next != Time::NEVER && !model.is_same(&previous, private);
        if is_needed {
            self.set_aside(previous, next);
        }
        is_needed
    }

    /// Keeps the `previous` private state if it is still due. The new one is not due until it is scheduled.
    fn set_aside(&mut self, previous: S, next: Time) -> &mut Overtaken<S> {
        let overtaken = &mut **self.overtaken.get_or_insert_default();
        let Overtaken { states, private_at } = overtaken;
        let previous_at = if states.is_empty() { next } else { *private_at };
        if previous_at != Time::NEVER {
            states.insert(states.partition_point(|&(at, _)| at > previous_at), (previous_at, previous));
        }
        *private_at = Time::NEVER;
        overtaken
    }

    fn overtake(&mut self, delay: Delay, previous: S, due: Time, next: Time) -> Time {
        let overtaken = self.set_aside(previous, next);
        overtaken.states.retain(|&(at, _)| at < due || (at > due && delay == Delay::Transport));
        overtaken.private_at = due;
        overtaken.next()
    }
}
