//! Suggestions on their way from a transition to a reaction.

use glam::IVec3;

use super::layout::Spot;
use super::site::Site;
use crate::topology::CellId;

/// A suggestion with its address. The slot is the place of its offset or edge, which fixes the bag's order.
#[derive(Clone, Debug)]
pub(crate) struct Letter<T> {
    pub(crate) to: Spot,
    pub(crate) slot: u32,
    pub(crate) value: T,
}

/// The slot of a cell's suggestion to itself, where that travels as a letter.
pub(crate) const OWN_SLOT: u32 = u32::MAX;

/// A slot for every relation that ends in one tile. Reactions empty it, so one serves tile after tile.
#[derive(Default)]
pub(crate) struct Inbox<T> {
    pub(crate) own: Vec<Option<T>>,
    pub(crate) has_mail: Vec<bool>,
    pub(crate) slots: Vec<Option<T>>,
    /// The bag of the cell that is reacting.
    pub(crate) bag: Vec<Letter<T>>,
}

pub(crate) enum Route<'a, T> {
    /// From an interior cell, straight into the slots of its own tile.
    Slots {
        slots: &'a mut [Option<T>],
        has_mail: &'a mut [bool],
        deltas: &'a [i32],
    },
    Letters(&'a mut Vec<Letter<T>>),
}

/// Takes a transition's suggestions. A second suggestion along the same offset or edge replaces the first.
pub struct Suggestions<'a, T> {
    pub(crate) site: &'a Site<'a>,
    pub(crate) own: Option<T>,
    pub(crate) route: Route<'a, T>,
}

impl<T: Clone> Suggestions<'_, T> {
    /// Suggests to the cell itself.
    #[inline(always)]
    pub fn to_self(&mut self, suggestion: T) {
        self.own = Some(suggestion);
    }

    /// Suggests to the influencee at the offset or edge `index`. If there is none, nothing happens.
    #[inline(always)]
    pub fn to(&mut self, index: usize, suggestion: T) {
        let Site { stage, tile, local, .. } = *self.site;
        match &mut self.route {
            Route::Slots { slots, has_mail, deltas } => {
                if let Some(&delta) = deltas.get(index) {
                    let target = local.wrapping_add_signed(delta) as usize;
                    has_mail[target] = true;
                    slots[target * deltas.len() + index] = Some(suggestion);
                }
            }
            Route::Letters(letters) => {
                if let Some((to, slot)) = stage.layout.influencee(tile, local, index) {
                    letters.push(Letter { to, slot, value: suggestion });
                }
            }
        }
    }

    /// Suggests the same to every influencee.
    #[inline(always)]
    pub fn to_influencees(&mut self, suggestion: T) {
        let count = match &self.route {
            Route::Slots { deltas, .. } => deltas.len(),
            Route::Letters(_) => self.site.influencee_count(),
        };
        for index in 0..count {
            self.to(index, suggestion.clone());
        }
    }
}

/// All that a cell was suggested in one round: its own suggestion first, then the others in the order of their
/// offsets or edges.
pub struct Bag<'a, T> {
    pub(crate) site: &'a Site<'a>,
    pub(crate) own: Option<&'a T>,
    pub(crate) others: &'a [Letter<T>],
}

impl<T> Clone for Bag<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Bag<'_, T> {}

impl<'a, T> Bag<'a, T> {
    /// What the cell suggested to itself.
    #[inline(always)]
    pub fn own(self) -> Option<&'a T> {
        self.own
    }

    /// What came along offsets or edges.
    #[inline(always)]
    pub fn others(self) -> impl ExactSizeIterator<Item = Suggestion<'a, T>> + Clone {
        self.others.iter().map(move |letter| Suggestion { site: self.site, slot: letter.slot, value: &letter.value })
    }

    /// Every suggestion.
    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = Suggestion<'a, T>> + Clone {
        let own = self.own.map(|value| Suggestion { site: self.site, slot: OWN_SLOT, value });
        own.into_iter().chain(self.others())
    }
}

/// One suggestion in a [`Bag`], and where it came from.
pub struct Suggestion<'a, T> {
    site: &'a Site<'a>,
    slot: u32,
    value: &'a T,
}

impl<T> Clone for Suggestion<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Suggestion<'_, T> {}

impl<'a, T> Suggestion<'a, T> {
    /// What is suggested.
    #[inline(always)]
    pub fn value(&self) -> &'a T {
        self.value
    }

    /// The place of the offset or edge that it came along; none for the cell's own.
    ///
    /// Unless the topology sets influencees apart, this is the producer's index among the cell's influencers.
    #[inline(always)]
    pub fn index(&self) -> Option<usize> {
        (self.slot != OWN_SLOT).then_some(self.slot as usize)
    }

    /// The cell that suggested it.
    pub fn producer(&self) -> CellId {
        let Site { stage, tile, local, .. } = *self.site;
        self.index().map_or_else(|| self.site.id(), |slot| stage.layout.producer(tile, local, slot).0)
    }

    /// The weight of the offset or edge that it came along; 1 for the cell's own.
    pub fn weight(&self) -> f64 {
        let Site { stage, tile, local, .. } = *self.site;
        self.index().map_or(1.0, |slot| stage.layout.producer(tile, local, slot).1)
    }

    /// The producer's offset from this cell; zero on a graph.
    pub fn offset(&self) -> IVec3 {
        -self.site.stage.layout.suggests.offsets.get(self.slot as usize).copied().unwrap_or_default()
    }
}
