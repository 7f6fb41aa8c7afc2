//! Input that has yet to arrive.

use std::collections::BTreeMap;

use crate::base::time::Time;
use crate::topology::CellId;

/// A message for one cell, or for all.
pub(crate) type Addressed<I> = (Option<CellId>, I);

#[derive(Default)]
pub(super) struct Inputs<I> {
    /// The place of each time's bag. Holding the bags here would compile the map again for each model.
    places: BTreeMap<Time, usize>,
    bags: Vec<Vec<Addressed<I>>>,
    free: Vec<usize>,
}

impl<I> Inputs<I> {
    pub(super) fn next_time(&self) -> Time {
        self.places.first_key_value().map_or(Time::NEVER, |(&time, _)| time)
    }

    pub(super) fn push(&mut self, at: Time, input: Addressed<I>) {
        let place = self.places.get(&at).copied().unwrap_or_else(|| {
            let place = self.free.pop().unwrap_or(self.bags.len());
            self.places.insert(at, place);
            place
        });
        if place == self.bags.len() {
            self.bags.push(Vec::new());
        }
        self.bags[place].push(input);
    }

    pub(super) fn take(&mut self, at: Time) -> Vec<Addressed<I>> {
        let Some(place) = self.places.remove(&at) else { return Vec::new() };
        self.free.push(place);
        std::mem::take(&mut self.bags[place])
    }

    /// When and where each message arrives, in that order, and the messages.
    pub(super) fn listed(&self) -> (Vec<(Time, Option<CellId>)>, Vec<I>)
    where
        I: Clone,
    {
        let (mut addresses, mut messages) = (Vec::new(), Vec::new());
        for (&time, &place) in &self.places {
            for (cell, message) in &self.bags[place] {
                addresses.push((time, *cell));
                messages.push(message.clone());
            }
        }
        (addresses, messages)
    }
}
