//! What an agent can ask for as it acts.

use std::cell::Cell as Slot;
use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::{Move, Place};
use crate::base::field::Data;
use crate::space::{Cell, Influencer};
use crate::topology::CellId;

/// The number of the draw that settles contests, which no rule reaches.
const LOT: u32 = (1 << 29) - 1;

/// A wish for a move, as both cells that it concerns weigh it.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Claim {
    pub(super) from: CellId,
    pub(super) wanted: Move,
    priority: f64,
    lot: u64,
}

impl Claim {
    pub(super) fn beats(&self, other: &Self) -> bool {
        (self.priority, self.lot, self.from) > (other.priority, other.lot, other.from)
    }
}

/// An agent's [`Cell`] as it acts, and the moves that it can ask for. Each gives whether it is made.
///
/// A move gives false at once if its target is none, is no cell, or is not free where it must be. Otherwise it enters
/// a contest, and wins if it is the strongest claim on both its own cell and the target. An agent enters one contest in
/// each act, and all later moves give false. The move is made when the act ends, with the state as it is then.
pub struct Turn<'a, S: Data> {
    cell: Cell<'a, Place<S>>,
    is_free: &'a dyn Fn(&S) -> bool,
    priority: Slot<f64>,
    /// Its claim, and the influencee that is its target.
    pub(super) entered: Slot<Option<(Claim, Option<usize>)>>,
    pub(super) has_won: Slot<bool>,
    pub(super) child: Slot<Option<S>>,
}

impl<'a, S: Data> Deref for Turn<'a, S> {
    type Target = Cell<'a, Place<S>>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.cell
    }
}

impl<'a, S: Data> Turn<'a, S> {
    /// Both calls of an act get the draws of the round in which it was due.
    pub(super) fn new(cell: &Cell<'a, Place<S>>, is_free: &'a dyn Fn(&S) -> bool) -> Self {
        let site = cell.site.afresh_in(cell.round.saturating_sub(cell.state.is_acting.into()));
        let (priority, entered, has_won, child) = Default::default();
        Self { cell: Cell { site, state: cell.state, around: cell.around }, is_free, priority, entered, has_won, child }
    }

    /// Sets the strength of the claims that follow, in place of 0. The highest wins, and a draw settles a tie.
    pub fn with_priority(&self, priority: f64) -> &Self {
        self.priority.set(priority);
        self
    }

    /// Moves the agent to a free neighbour.
    pub fn move_to(&self, target: Option<Influencer<'_, Place<S>>>) -> bool {
        self.ask_for(Move::Enter, target.map(Influencer::index))
    }

    /// Changes places with a neighbour's agent, or just moves there if it has none.
    pub fn swap_with(&self, target: Option<Influencer<'_, Place<S>>>) -> bool {
        self.ask_for(Move::Swap, target.map(Influencer::index))
    }

    /// Moves the agent to a neighbour, and removes any that is there before that one acts.
    pub fn replace(&self, target: Option<Influencer<'_, Place<S>>>) -> bool {
        self.ask_for(Move::Replace, target.map(Influencer::index))
    }

    /// Puts the agent of the state `child` in a free neighbour.
    pub fn breed_into(&self, target: Option<Influencer<'_, Place<S>>>, child: S) -> bool {
        self.breed_at(target.map(Influencer::index), child)
    }

    /// Moves the agent to a free cell of the whole space, chosen at random once the other moves are made. Such agents
    /// go one after another in random order, so each may take a cell that an earlier one has left.
    pub fn move_anywhere(&self) -> bool {
        self.ask_for(Move::Anywhere, None)
    }

    /// Whether a claim has been made whose outcome is not known yet, so that the rest of the call is in vain.
    pub(crate) fn is_undecided(&self) -> bool {
        !self.state.is_acting && self.entered.get().is_some()
    }

    pub(crate) fn breed_at(&self, neighbor: Option<usize>, child: S) -> bool {
        let has_won = self.ask_for(Move::Breed, neighbor);
        if has_won {
            self.child.set(Some(child));
        }
        has_won
    }

    /// `neighbor` is the index of the target among the influencers.
    pub(crate) fn ask_for(&self, wanted: Move, neighbor: Option<usize>) -> bool {
        if self.entered.get().is_some() {
            return false;
        }
        if wanted == Move::Anywhere {
            return self.enter(wanted, None, self.state);
        }
        let Some((near, id)) =
            neighbor.and_then(|index| self.influencer(index)).and_then(|near| Some((near, near.id()?)))
        else {
            return false;
        };
        let wanted = match (wanted, (self.is_free)(near.state())) {
            // On a tiny torus a cell is its own neighbour.
            _ if id == self.id() => return false,
            (Move::Enter | Move::Breed, false) => return false,
            (Move::Swap | Move::Replace, true) => Move::Enter,
            _ => wanted,
        };
        let same_way = self.stage.layout.suggests.offsets.iter().position(|&offset| offset == near.offset());
        let way = same_way.or_else(|| way_to(self, id));
        way.is_some() && self.enter(wanted, way, near.state())
    }

    fn enter(&self, wanted: Move, way: Option<usize>, target: &Place<S>) -> bool {
        let (from, priority) = (self.id(), self.priority.get());
        if priority.is_nan() {
            self.fail("a priority cannot be NaN");
        }
        let lot = if self.state.is_acting { 0 } else { self.dice().roll(self.stage.layout.draw_key(from), LOT).bits() };
        self.entered.set(Some((Claim { from, wanted, priority, lot }, way)));
        self.has_won.set([self.state, target].iter().all(|place| place.leader == Some((from, wanted))));
        self.has_won.get()
    }
}

/// The index of another cell among the influencees. If it is none of them, the run stops.
pub(super) fn way_to<S: Data>(cell: &Cell<'_, S>, other: CellId) -> Option<usize> {
    let way = cell.influencees().find(|far| far.id() == other).map(|far| far.index());
    if way.is_none() {
        let cause = format!("an agent has no way to the cell {}", cell.stage.layout.topology.label(other));
        let help = "give the neighbourhood the opposite of each offset, or the graph each edge both ways";
        cell.fail_with(crate::Error::run(cause).help(help));
    }
    way
}
