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

/// The bit for a cell's own suggestion. Each bit below it stands for a slot.
pub(crate) const OWN_BIT: u32 = 1 << MOST_SLOTS;
/// Where a cell has more relations than this, its suggestions stay letters.
pub(crate) const MOST_SLOTS: usize = 31;

pub(crate) enum Route<'a, T> {
    /// From an interior cell, straight into the slots of its own tile. `sent` gains a bit for each.
    Slots {
        slots: &'a mut [T],
        deltas: &'a [i32],
        sent: u32,
    },
    /// From a border cell, whose influencees may have been looked up beforehand. The letters are for its own tile and
    /// for others.
    Border {
        letters: &'a mut [Vec<Letter<T>>; 2],
        targets: Option<&'a [Spot]>,
    },
    Letters(&'a mut Vec<Letter<T>>),
}

/// What came to a cell along offsets or edges.
pub(crate) enum Others<'a, T> {
    Slots { slots: &'a [T], filled: u32 },
    Letters(&'a [Letter<T>]),
}

impl<T> Clone for Others<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Others<'_, T> {}

impl<'a, T> Iterator for Others<'a, T> {
    type Item = (u32, &'a T);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Self::Slots { filled: 0, .. } => None,
            Self::Slots { slots, filled } => {
                let slot = filled.trailing_zeros();
                *filled &= *filled - 1;
                Some((slot, slots.get(slot as usize)?))
            }
            Self::Letters(letters) => letters.split_off_first().map(|letter| (letter.slot, &letter.value)),
        }
    }

    #[inline(always)]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = match self {
            Self::Slots { filled, .. } => filled.count_ones() as usize,
            Self::Letters(letters) => letters.len(),
        };
        (len, Some(len))
    }
}

impl<T> ExactSizeIterator for Others<'_, T> {}

/// Puts letters in the order of their addresses and slots, keeping the last for each slot.
#[inline]
pub(crate) fn sort_letters<T>(letters: &mut Vec<Letter<T>>) {
    if !letters.is_sorted_by(|a, b| a.to < b.to) {
        letters.sort_by_key(|letter| (letter.to, letter.slot));
        letters.dedup_by(|later, kept| {
            let is_repeat = (later.to, later.slot) == (kept.to, kept.slot);
            if is_repeat {
                std::mem::swap(later, kept);
            }
            is_repeat
        });
    }
}

/// Splits off the leading letters that are for `spot`.
#[inline(always)]
pub(crate) fn take_letters<'a, T>(letters: &mut &'a [Letter<T>], spot: Spot) -> &'a [Letter<T>] {
    let taken;
    (taken, *letters) = letters.split_at(letters.iter().take_while(|letter| letter.to == spot).count());
    taken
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
            Route::Slots { slots, deltas, sent } => {
                if let Some(&delta) = deltas.get(index) {
                    slots[(local as usize).wrapping_add_signed(delta as isize) * deltas.len() + index] = suggestion;
                    *sent |= 1 << index;
                }
            }
            Route::Border { letters, targets } => {
                let address = match targets {
                    Some(targets) => {
                        targets.get(index).filter(|&&to| to != Spot::NOWHERE).map(|&to| (to, index as u32))
                    }
                    None => stage.layout.influencee(tile, local, index),
                };
                if let Some((to, slot)) = address {
                    letters[usize::from(to.tile() != tile.index)].push(Letter { to, slot, value: suggestion });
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
            Route::Border { targets: Some(targets), .. } => targets.len(),
            _ => self.site.influencee_count(),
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
    pub(crate) others: Others<'a, T>,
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
        self.others.map(move |(slot, value)| Suggestion { site: self.site, slot, value })
    }

    /// What came along the offset or edge `index`. Asking for each in turn can spare a reaction its branches.
    #[inline(always)]
    pub fn along(self, index: usize) -> Option<&'a T> {
        match self.others {
            Others::Slots { slots, filled } => slots.get(index).filter(|_| filled >> index & 1 == 1),
            Others::Letters(letters) => {
                letters.iter().find(|letter| letter.slot as usize == index).map(|letter| &letter.value)
            }
        }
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
