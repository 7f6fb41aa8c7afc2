//! A cell as a synchronous rule sees it.

use std::ops::Deref;

use super::cell::{Cell, Influencer};
use crate::base::field::Data;

/// A [`Cell`] with its influencers' states laid out side by side. It also gives all that the cell does.
///
/// Going through them is then so little code that a rule is inlined into the engine's loop, and vectorised with it.
pub struct View<'a, S: Data> {
    pub(crate) cell: Cell<'a, S>,
    /// These three have an item for each influencer that is there.
    pub(crate) states: &'a [S],
    pub(crate) weights: &'a [f64],
    pub(crate) indices: &'a [usize],
}

impl<'a, S: Data> Deref for View<'a, S> {
    type Target = Cell<'a, S>;

    #[inline(always)]
    fn deref(&self) -> &Cell<'a, S> {
        &self.cell
    }
}

impl<S: Data> View<'_, S> {
    /// Which of the rule's [phases](crate::Rule::phases) is running, from 0.
    #[inline(always)]
    pub fn phase(&self) -> usize {
        self.cell.site.round as usize
    }

    /// The influencers' states, in the order of their offsets or edges.
    #[inline(always)]
    pub fn neighbors(&self) -> std::slice::Iter<'_, S> {
        self.looked_around.set(true);
        self.states.iter()
    }

    /// The influencers, in the same order.
    #[inline(always)]
    pub fn influencers(&self) -> impl Iterator<Item = Influencer<'_, S>> {
        let near = self.neighbors().zip(self.weights).zip(self.indices);
        near.map(|((state, &weight), &index)| Influencer::gathered(&self.cell, index, state, weight))
    }
}

/// Room for the influencers of one cell after another.
#[derive(Default)]
pub(crate) struct Gathering<S> {
    states: Vec<S>,
    weights: Vec<f64>,
    indices: Vec<usize>,
}

impl<S: Data> Gathering<S> {
    pub(crate) fn view<'a>(&'a mut self, cell: Cell<'a, S>) -> View<'a, S> {
        let Self { states, weights, indices } = self;
        states.clear();
        weights.clear();
        indices.clear();
        for influencer in cell.influencers() {
            states.push(influencer.state().clone());
            weights.push(influencer.weight());
            indices.push(influencer.index());
        }
        // Only the rule's own looking counts.
        cell.looked_around.set(false);
        View { cell, states, weights, indices }
    }
}
