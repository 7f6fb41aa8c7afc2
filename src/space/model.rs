//! The three ways to write a cell.

use serde::{Deserialize, Serialize};

use super::{Bag, Cell, Changes, Expanse, InLanes, Site, Suggestions, View};
use crate::base::field::{Data, Field};

/// A multiPDEVS cell: transitions suggest, and each cell reacts to what it was suggested.
///
/// Every method must be a pure function of its arguments. Mark the hot ones `#[inline(always)]`.
/// For several kinds of cell in one space, make the state an enum.
#[allow(unused_variables)]
pub trait Model: Send + Sync + 'static {
    /// What a cell holds.
    type State: Data;
    /// What a cell proposes to another or to itself: a whole state, or as little as the reaction needs.
    type Suggestion: Data;
    /// What comes from outside the space; `()` if nothing does.
    type Input: Data;
    /// What leaves the space; `()` if nothing does.
    type Output: Data;

    /// How long until the cell's next internal transition, or [`NEVER`](crate::NEVER).
    fn time_advance(&self, cell: &Cell<'_, Self::State>) -> f64;

    /// The transition of a cell whose time has come.
    fn internal(&self, cell: &Cell<'_, Self::State>, suggest: &mut Suggestions<'_, Self::Suggestion>);

    /// Makes the cell's new state from all that it was suggested in this round.
    fn react(&self, state: &mut Self::State, site: &Site<'_>, bag: Bag<'_, Self::Suggestion>);

    /// Whether a cell in this state has an external transition.
    fn takes_input(&self, state: &Self::State) -> bool {
        false
    }

    /// The transition of a cell that gets input.
    fn external(
        &self,
        cell: &Cell<'_, Self::State>,
        inputs: &[Self::Input],
        suggest: &mut Suggestions<'_, Self::Suggestion>,
    ) {
    }

    /// The transition of a cell that gets input just as its time has come.
    ///
    /// By default it is the internal transition and then the external one, both on the state from before the
    /// round; where both suggest to the same cell, the external suggestion stands.
    fn confluent(
        &self,
        cell: &Cell<'_, Self::State>,
        inputs: &[Self::Input],
        suggest: &mut Suggestions<'_, Self::Suggestion>,
    ) {
        self.internal(cell, suggest);
        self.external(cell, inputs, suggest);
    }

    /// What a cell whose time has come puts out, just before its transition.
    fn output(&self, cell: &Cell<'_, Self::State>, emit: &mut impl FnMut(Self::Output)) {}

    /// Whether the model uses [`Self::restructure`]. It then runs only on a graph of named cells.
    fn changes_structure(&self) -> bool {
        false
    }

    /// What a cell whose time has come asks to change in its graph. It sees the states from before the round, and
    /// the changes are made after it.
    fn restructure(&self, cell: &Cell<'_, Self::State>, changes: &mut Changes<Self::State>) {}

    /// Whether a cell is rescheduled whenever the state of one of its influencers changes.
    fn wakes_on_change(&self) -> bool {
        false
    }

    /// Promises that [`Self::time_advance`] reads no influencer, which saves a pass over the cells.
    /// A broken promise stops the run.
    fn time_advance_is_local(&self) -> bool {
        false
    }

    /// Promises that no round gives a cell a new event less than this from now, so that events at different times can
    /// run on several threads. Keeping a pending event is fine, and so is any delay at the start, after an edit or in
    /// a round with input. A broken promise stops the run.
    fn lookahead(&self) -> f64 {
        0.0
    }

    /// Has the engine find a lookahead by trial, for a model whose shortest delay depends on its states. Events may
    /// then be run too early and undone, so the model must not panic on states that a run would never reach.
    fn guesses_lookahead(&self) -> bool {
        false
    }

    /// The state of cells that are given no other.
    fn background(&self) -> Self::State {
        Self::State::default()
    }

    /// Completes a cell's initial state. Here influencers show the background state, or their boundary's.
    fn init(&self, state: &mut Self::State, cell: &Cell<'_, Self::State>) {}

    /// The parts of the state that scenarios can set and record.
    fn fields(&self) -> Vec<Field<Self::State>> {
        Vec::new()
    }

    /// The parts of an input message, for coupling the space in a scenario.
    fn input_fields(&self) -> Vec<Field<Self::Input>> {
        Vec::new()
    }

    /// The parts of an output message, for coupling the space in a scenario.
    fn output_fields(&self) -> Vec<Field<Self::Output>> {
        Vec::new()
    }

    /// Whether the model needs [`Self::after_round`].
    #[doc(hidden)]
    #[inline(always)]
    fn reaches_anywhere(&self) -> bool {
        false
    }

    /// Lets moving agents go where no suggestion reaches.
    #[doc(hidden)]
    fn after_round(&self, space: &mut Expanse<'_, Self::State>) {}

    /// Compiled rules bring their own loops for dense rounds.
    #[doc(hidden)]
    #[inline(always)]
    fn in_lanes(&self) -> Option<&InLanes<Self::State, Self::Suggestion>> {
        None
    }
}

/// A synchronous cell: at every step, all cells take their next state together.
#[allow(unused_variables)]
pub trait Rule: Send + Sync + 'static {
    /// What a cell holds.
    type State: Data;

    /// The cell's next state. A short rule is vectorised as it is; mark a long one `#[inline(always)]`.
    fn next(&self, cell: &View<'_, Self::State>) -> Self::State;

    /// The time between steps.
    fn step(&self) -> f64 {
        1.0
    }

    /// How many passes over the cells make up a step. Each sees what the one before wrote, and [`View::phase`] tells
    /// [`Self::next`] which it is in.
    fn phases(&self) -> usize {
        1
    }

    /// Completes a cell's initial state. Here influencers show the background state, or their boundary's.
    fn init(&self, state: &mut Self::State, cell: &Cell<'_, Self::State>) {}

    /// The state of cells that are given no other.
    fn background(&self) -> Self::State {
        Self::State::default()
    }

    /// The parts of the state that scenarios can set and record.
    fn fields(&self) -> Vec<Field<Self::State>> {
        Vec::new()
    }
}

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

/// A Cell-DEVS cell: it computes whenever a neighbour publishes, and publishes a changed state after a delay.
#[allow(unused_variables)]
pub trait CellDevs: Send + Sync + 'static {
    /// What a cell holds and publishes.
    type State: Data;

    /// The local computation. `cell.state()` is the private state; influencers show what they last published,
    /// and their weights are the vicinities.
    fn compute(&self, cell: &Cell<'_, Self::State>) -> Self::State;

    /// The output delay of a new state.
    fn delay(&self, state: &Self::State, site: &Site<'_>) -> f64;

    /// Whether the state that a cell has `now` computed is published. The cell keeps it either way, and publications
    /// that are pending stay as they were computed. `old` is the private state before, which may not have been published.
    #[inline(always)]
    fn publishes(&self, old: &Self::State, now: &Self::State) -> bool {
        now != old
    }

    /// Completes a cell's initial state. Here influencers show the background state, or their boundary's.
    fn init(&self, state: &mut Self::State, cell: &Cell<'_, Self::State>) {}

    /// Promises that no [`Self::delay`] of a computed state is less than this, so that publications at different times
    /// can run on several threads. A broken promise stops the run.
    fn lookahead(&self) -> f64 {
        0.0
    }

    /// The state of cells that are given no other.
    fn background(&self) -> Self::State {
        Self::State::default()
    }

    /// The parts of the state that scenarios can set and record.
    fn fields(&self) -> Vec<Field<Self::State>> {
        Vec::new()
    }

    /// Compiled rules can fail here, and need the site to say where.
    #[doc(hidden)]
    #[inline(always)]
    fn publishes_at(&self, old: &Self::State, now: &Self::State, site: &Site<'_>) -> bool {
        self.publishes(old, now)
    }

    /// Whether two states agree in all that is saved of them. `==` may compare only a part, or with a tolerance.
    #[doc(hidden)]
    fn is_same(&self, one: &Self::State, other: &Self::State) -> bool {
        let saved = |state| postcard::to_extend(state, smallvec::SmallVec::<[u8; 128]>::new()).ok();
        one == other && saved(one) == saved(other)
    }

    /// Compiled rules bring their own loop for dense rounds.
    #[doc(hidden)]
    #[inline(always)]
    fn in_lanes(&self) -> Option<&InLanes<Self::State>> {
        None
    }
}
