//! A round's input, and the choice of transition that follows from it.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::space::layout::Spot;
use crate::space::{Cell, Model, Suggestions, Transitions};

#[derive(Default)]
pub(super) struct RoundInput<I> {
    to_all: Vec<I>,
    /// The whole bags of cells that were addressed, messages to all included, in the order of arrival.
    addressed: FxHashMap<Spot, Vec<I>>,
    tiles: FxHashSet<u32>,
    is_full: bool,
}

impl<I: Clone> RoundInput<I> {
    pub(super) fn add(&mut self, to: Option<Spot>, message: I) {
        self.is_full = true;
        match to {
            Some(spot) => {
                self.tiles.insert(spot.tile());
                self.addressed.entry(spot).or_insert_with(|| self.to_all.clone()).push(message);
            }
            None => {
                self.addressed.values_mut().for_each(|bag| bag.push(message.clone()));
                self.to_all.push(message);
            }
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.is_full
    }

    pub(super) fn is_for_all(&self) -> bool {
        !self.to_all.is_empty()
    }

    pub(super) fn addressees(&self) -> Vec<Spot> {
        self.addressed.keys().copied().collect()
    }

    pub(super) fn reaches_tile(&self, tile: u32) -> bool {
        self.is_for_all() || self.tiles.contains(&tile)
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        if self.is_full {
            *self = Self {
                to_all: Vec::new(),
                addressed: FxHashMap::default(),
                tiles: FxHashSet::default(),
                is_full: false,
            };
        }
    }

    /// Runs the transition that is due in a cell, if any.
    #[inline(always)]
    pub(super) fn transition<M: Model<Input = I>>(
        &self,
        model: &M,
        cell: &Cell<'_, M::State>,
        is_imminent: bool,
        suggest: &mut Suggestions<'_, M::Suggestion>,
        counts: &mut Transitions,
    ) {
        let inputs: &[I] = match self.is_full && model.takes_input(cell.state()) {
            true => self.addressed.get(&Spot::new(cell.tile.index, cell.local)).unwrap_or(&self.to_all),
            false => &[],
        };
        match (is_imminent, inputs.is_empty()) {
            (true, true) => {
                counts.internal += 1;
                model.internal(cell, suggest);
            }
            (true, false) => {
                counts.confluent += 1;
                model.confluent(cell, inputs, suggest);
            }
            (false, false) => {
                counts.external += 1;
                model.external(cell, inputs, suggest);
            }
            (false, true) => {}
        }
    }
}
