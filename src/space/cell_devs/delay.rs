//! Output delays, and which cell has which model and kind of delay.

use bevy_ecs::component::Component;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::field::Data;
use crate::time::Time;
use crate::topology::CellId;

/// What a change of state does to the publications that are still pending.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Delay {
    /// It replaces them all.
    #[default]
    Inertial,
    /// It replaces only one that is due at the same time.
    Transport,
    /// It replaces those that are due at the same time or later.
    Hybrid,
}

/// The model and kind of delay of each cell in a Cell-DEVS space: a default, and exceptions.
#[must_use]
pub struct Configurations<C> {
    all: Vec<(C, Delay)>,
    exceptions: FxHashMap<CellId, u32>,
}

impl<C> Configurations<C> {
    /// Gives every cell this model and kind of delay.
    pub fn new(model: C, delay: Delay) -> Self {
        Self { all: vec![(model, delay)], exceptions: FxHashMap::default() }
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

    #[inline(always)]
    pub(crate) fn get(&self, number: u32) -> (&C, Delay) {
        let (model, delay) = &self.all[number as usize];
        (model, *delay)
    }

    pub(super) fn exceptions(&self) -> impl Iterator<Item = CellId> {
        self.exceptions.keys().copied()
    }
}

/// A cell's publications to come. The newest is always its private state, so only overtaken states are stored.
#[derive(Component, Clone, Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Pending<S: Data> {
    newest_at: Time,
    pub(crate) computed_at: Time,
    /// Latest first. Boxed, because nearly every cell has none and a bare `Vec` is three times the size.
    #[allow(clippy::box_collection)]
    older: Option<Box<Vec<(Time, S)>>>,
    pub(crate) configuration: u32,
}

impl<S: Data> Pending<S> {
    /// A cell that will publish its private state at `due`.
    pub(crate) fn new(configuration: u32, due: Time) -> Self {
        Self { newest_at: due, computed_at: Time::ZERO, older: None, configuration }
    }

    #[inline(always)]
    pub(crate) fn next(&self) -> Time {
        let older = self.older.as_ref().and_then(|older| older.last());
        older.map_or(self.newest_at, |&(at, _)| at.min(self.newest_at))
    }

    /// The state that is due `now`.
    pub(crate) fn due<'a>(&'a self, now: Time, private: &'a S) -> &'a S {
        self.older
            .as_ref()
            .and_then(|older| older.last())
            .filter(|&&(at, _)| at == now)
            .map_or(private, |(_, state)| state)
    }

    /// Moves the state that is due `now` into `published`, and returns when the next is due.
    #[inline(always)]
    pub(crate) fn publish(&mut self, now: Time, private: &S, published: &mut S) -> Time {
        if self.newest_at == now {
            published.clone_from(private);
            self.newest_at = Time::NEVER;
        } else if let Some((_, state)) = self.older.as_mut().and_then(|older| older.pop()) {
            *published = state;
        }
        self.next()
    }

    /// Schedules a new private state for `due`, in place of `previous`, and returns when the next publication is due.
    #[inline(always)]
    pub(crate) fn schedule(&mut self, delay: Delay, previous: S, due: Time) -> Time {
        let previous_at = std::mem::replace(&mut self.newest_at, due);
        if delay == Delay::Inertial || (previous_at == Time::NEVER && self.older.is_none()) {
            return due;
        }
        self.keep_older(delay, (previous_at, previous));
        self.next()
    }

    fn keep_older(&mut self, delay: Delay, previous: (Time, S)) {
        let (due, older) = (self.newest_at, self.older.get_or_insert_default());
        if previous.0 != Time::NEVER {
            older.insert(older.partition_point(|&(at, _)| at > previous.0), previous);
        }
        older.retain(|&(at, _)| at < due || (at > due && delay == Delay::Transport));
    }
}
