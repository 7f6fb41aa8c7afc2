//! Agents that move from cell to cell. [`Moving`] makes a multiPDEVS model of them, so they need no engine of their own.

mod anywhere;
mod rounds;
mod turn;

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

use super::{Cell, Site};
use crate::base::field::{Data, Field};
use crate::base::time::Time;
use crate::topology::CellId;
pub use anywhere::Expanse;
pub use turn::Turn;

/// The rule of agents that live in cells, at most one in each. Wrap it in [`Moving`] to run it.
///
/// A state may have two parts: the agent, which travels, and the ground, which stays. Every method must be a pure
/// function of its arguments.
#[allow(unused_variables)]
pub trait Agent: Send + Sync + 'static {
    /// What a cell holds.
    type State: Data;

    /// What an agent does when its time has come: it changes its cell's state, and may ask `turn` for a move.
    ///
    /// It is called twice with the same draws. The first call only finds out which move is wanted: there a contested
    /// move gives false, and the changes are dropped.
    fn act(&self, state: &mut Self::State, turn: &Turn<'_, Self::State>);

    /// Whether a cell has no agent. By default that is so in the default state.
    fn is_free(&self, state: &Self::State) -> bool {
        *state == Self::State::default()
    }

    /// Copies the part of a state that travels. By default that is all of it.
    fn carry(&self, from: &Self::State, to: &mut Self::State) {
        to.clone_from(from);
    }

    /// Takes the agent out of a state.
    fn vacate(&self, state: &mut Self::State) {
        self.carry(&Self::State::default(), state);
    }

    /// The time until the next act of an agent that is new or has just acted. It counts as at least one tick.
    fn delay(&self, state: &Self::State, site: &Site<'_>) -> f64 {
        self.step()
    }

    /// The time between calls of [`Self::next`], and by default between acts.
    fn step(&self) -> f64 {
        1.0
    }

    /// Whether the rule has a [`Self::next`].
    fn has_next(&self) -> bool {
        false
    }

    /// A synchronous rule for every cell, with or without an agent. At each step it runs before the agents act.
    fn next(&self, cell: &Cell<'_, Place<Self::State>>) -> Self::State {
        cell.state().state.clone()
    }

    /// Whether the rule uses [`Turn::move_anywhere`]. Every cell then has an entity from the start.
    fn moves_anywhere(&self) -> bool {
        false
    }

    /// The state of cells that are given no other.
    fn background(&self) -> Self::State {
        Self::State::default()
    }

    /// Completes a cell's initial state. Here influencers show the background state, or their boundary's.
    fn init(&self, state: &mut Self::State, cell: &Cell<'_, Place<Self::State>>) {}

    /// The parts of the state that scenarios can set and record.
    fn fields(&self) -> Vec<Field<Self::State>> {
        Vec::new()
    }
}

/// The [`Model`](super::Model) that runs an [`Agent`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Moving<A>(pub A);

/// A cell of a [`Moving`] model. It dereferences to the state that the rule sees.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Place<S> {
    state: S,
    /// When its agent acts next; none if it has no agent, or that is still to be drawn.
    due: Option<Time>,
    /// Its agent has claimed a move or changed something, and the outcome is still to come.
    is_acting: bool,
    /// Of the claims on this cell and by it, the strongest.
    leader: Option<(CellId, Move)>,
    /// Its agent has won a move to anywhere, and waits for a cell.
    is_leaving: bool,
}

/// What an agent can ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Move {
    Enter,
    Swap,
    Replace,
    Breed,
    Anywhere,
}

impl<S> From<S> for Place<S> {
    fn from(state: S) -> Self {
        Self { state, due: None, is_acting: false, leader: None, is_leaving: false }
    }
}

impl<S> Deref for Place<S> {
    type Target = S;

    #[inline(always)]
    fn deref(&self) -> &S {
        &self.state
    }
}

impl<S> DerefMut for Place<S> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut S {
        &mut self.state
    }
}
