//! A cell and its influencers, as a model sees them.

use std::ops::Deref;

use glam::IVec3;

use super::components::Outside;
use super::layout::Link;
use super::settings::Style;
use super::site::Site;
use crate::base::field::Data;
use crate::base::time::Time;
use crate::topology::CellId;

/// What cells can read of each other, by table row.
pub(crate) struct Readable<'a, S: Data> {
    pub(crate) states: &'a [S],
    /// When each cell was last scheduled; empty in styles that do not show it.
    pub(crate) lasts: &'a [Time],
    pub(crate) outside: &'a Outside<S>,
}

impl<S: Data> Clone for Readable<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Data> Copy for Readable<'_, S> {}

impl<'a, S: Data> Readable<'a, S> {
    #[inline(always)]
    fn follow(self, link: Link, first: usize) -> Option<(&'a S, Time)> {
        match link.row() {
            Some(row) => Some((&self.states[row - first], last_of(self.lasts, row - first))),
            None => link.outside(self.outside).map(|state| (state, Time::ZERO)),
        }
    }
}

#[inline(always)]
fn last_of(lasts: &[Time], row: usize) -> Time {
    lasts.get(row).copied().unwrap_or_default()
}

/// How to find a cell's influencers. Each loop uses one variant, so the choice is compiled away.
pub(crate) enum Around<'a, S: Data> {
    /// All of them, copied out with their weights.
    Gathered { states: &'a [S], weights: &'a [f64] },
    /// At fixed distances from `center`, except where `present` is false; it is empty if all are there.
    Offsets { states: &'a [S], lasts: &'a [Time], present: &'a [bool], center: usize, deltas: &'a [i32] },
    /// Looked up beforehand.
    Linked(Readable<'a, S>, &'a [Link]),
    /// Looked up on demand.
    Anywhere(Readable<'a, S>),
    /// The same, in columns that begin with this row.
    Within(Readable<'a, S>, usize),
    /// Every cell is in the background state.
    Untouched(&'a Outside<S>),
    /// The model promised not to look.
    Hidden,
}

impl<S: Data> Clone for Around<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Data> Copy for Around<'_, S> {}

/// A cell's state and influencers. It also gives all that a [`Site`] does.
pub struct Cell<'a, S: Data> {
    pub(crate) site: Site<'a>,
    pub(crate) state: &'a S,
    pub(crate) around: Around<'a, S>,
}

impl<'a, S: Data> Deref for Cell<'a, S> {
    type Target = Site<'a>;

    #[inline(always)]
    fn deref(&self) -> &Site<'a> {
        &self.site
    }
}

impl<'a, S: Data> Cell<'a, S> {
    /// The cell's own state.
    #[inline(always)]
    pub fn state(&self) -> &'a S {
        self.state
    }

    /// The same cell in another state, for a trial. What it is asked must be passed back by [`Self::note_asked`].
    pub(crate) fn with_state<'b>(&'b self, state: &'b S) -> Cell<'b, S> {
        let Site { stage, tile, local, .. } = self.site;
        let around =
            if let Around::Untouched(outside) = self.around { Around::Untouched(outside) } else { Around::Hidden };
        Cell { site: stage.site(tile, local, super::frame::Phase::Schedule, Time::ZERO, Time::NEVER), state, around }
    }

    pub(crate) fn note_asked(&self, other: &Site<'_>) {
        self.is_particular.set(self.is_particular.get() | other.is_particular.get());
        self.looked_around.set(self.looked_around.get() | other.looked_around.get());
    }

    /// How many offsets or edges lead to influencers. Near an open edge some of them lead to nothing.
    #[inline(always)]
    pub fn influencer_count(&self) -> usize {
        self.site.looked_around.set(true);
        match self.around {
            Around::Gathered { states, .. } => states.len(),
            Around::Offsets { deltas, .. } => deltas.len(),
            Around::Linked(_, links) => links.len(),
            _ => self.site.stage.layout.influencer_count(self.site.tile, self.site.local),
        }
    }

    /// The influencer at the offset or edge `index`, if there is one.
    #[inline(always)]
    pub fn influencer(&self, index: usize) -> Option<Influencer<'_, S>> {
        let Site { stage, tile, local, .. } = self.site;
        self.site.looked_around.set(true);
        let mut weight = stage.layout.reads.weights.get(index).copied();
        let (state, last) = match self.around {
            Around::Gathered { states, weights } => {
                weight = Some(*weights.get(index)?);
                (states.get(index)?, Time::ZERO)
            }
            Around::Offsets { states, lasts, present, center, deltas } => {
                let at = center.wrapping_add_signed(*deltas.get(index)? as isize);
                present.get(at).is_none_or(|&present| present).then_some(())?;
                (states.get(at)?, last_of(lasts, at))
            }
            Around::Linked(readable, links) => readable.follow(*links.get(index)?, 0)?,
            Around::Anywhere(readable) => readable.follow(stage.layout.influencer(tile, local, index), 0)?,
            Around::Within(readable, first) => readable.follow(stage.layout.influencer(tile, local, index), first)?,
            Around::Untouched(outside) if tile.is_interior(local) => {
                stage.layout.reads.offsets.get(index).map(|_| (&outside.background, Time::ZERO))?
            }
            Around::Untouched(outside) => (stage.layout.influencer(tile, local, index).outside(outside)?, Time::ZERO),
            Around::Hidden => {
                self.site.fail("it reads an influencer, though the model says that it is local");
                return None;
            }
        };
        Some(Influencer { site: &self.site, index, state, last, weight })
    }

    /// The influencers, in the order of their offsets or edges.
    #[inline(always)]
    pub fn influencers(&self) -> impl Iterator<Item = Influencer<'_, S>> {
        let (indices, weights) = (0..self.influencer_count(), self.site.stage.layout.reads.weights.as_slice());
        let none_near =
            Influencers { cell: self, indices, states: &[], lasts: &[], present: &[], center: 0, deltas: &[], weights };
        match self.around {
            Around::Gathered { states, weights } => {
                Influencers { states, weights, deltas: &IN_ORDER[..states.len()], ..none_near }
            }
            Around::Offsets { states, lasts, present, center, deltas } => {
                Influencers { states, lasts, present, center, deltas, ..none_near }
            }
            // A link to a row is its distance from the first, and any other falls outside the column.
            Around::Linked(Readable { states, lasts, .. }, links) => {
                Influencers { states, lasts, deltas: bytemuck::cast_slice(links), ..none_near }
            }
            _ => none_near,
        }
    }

    #[inline(never)]
    fn far_influencer(&self, index: usize) -> Option<(&S, Time)> {
        self.influencer(index).map(|influencer| (influencer.state, influencer.last))
    }

    /// The influencers' states.
    #[inline(always)]
    pub fn neighbors(&self) -> impl Iterator<Item = &S> {
        self.influencers().map(Influencer::state)
    }
}

/// The distances of gathered states.
const IN_ORDER: [i32; 9] = [0, 1, 2, 3, 4, 5, 6, 7, 8];

/// Kept as small as it can be. A model's `sum` or `count` is inlined only if this is small before any constant is
/// known, and its loop vectorises only if it is inlined.
struct Influencers<'c, 'a, S: Data> {
    cell: &'c Cell<'a, S>,
    indices: std::ops::Range<usize>,
    states: &'c [S],
    lasts: &'c [Time],
    present: &'c [bool],
    center: usize,
    /// Empty if the influencers are not at fixed distances.
    deltas: &'c [i32],
    weights: &'c [f64],
}

impl<'c, S: Data> Influencers<'c, '_, S> {
    #[inline(always)]
    fn get(&self, index: usize) -> Option<Influencer<'c, S>> {
        let at = self.deltas.get(index).map_or(usize::MAX, |&delta| self.center.wrapping_add_signed(delta as isize));
        let (state, last) = match self.states.get(at) {
            Some(_) if self.present.get(at) == Some(&false) => return None,
            Some(state) => (state, last_of(self.lasts, at)),
            None => self.cell.far_influencer(index)?,
        };
        Some(Influencer { site: &self.cell.site, index, state, last, weight: self.weights.get(index).copied() })
    }
}

impl<'c, S: Data> Iterator for Influencers<'c, '_, S> {
    type Item = Influencer<'c, S>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let index = self.indices.next()?;
            if let Some(influencer) = self.get(index) {
                return Some(influencer);
            }
        }
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(self, mut folded: B, mut step: F) -> B {
        for index in self.indices.clone() {
            if let Some(influencer) = self.get(index) {
                folded = step(folded, influencer);
            }
        }
        folded
    }
}

/// A cell, or a fixed boundary, that another cell may read.
pub struct Influencer<'a, S> {
    site: &'a Site<'a>,
    index: usize,
    state: &'a S,
    last: Time,
    weight: Option<f64>,
}

impl Site<'_> {
    /// A named number of the offset or edge with this index.
    pub(crate) fn vicinity(&self, index: usize, name: &str) -> Option<f64> {
        let layout = &self.stage.layout;
        layout.topology.vicinities()?.get(layout.id(self.tile, self.local), index, name)
    }

    /// The same by the name's place among all that the space has.
    pub(crate) fn numbered_vicinity(&self, index: usize, name: usize) -> Option<f64> {
        self.vicinity(index, self.stage.layout.topology.vicinities()?.names.get(name)?)
    }
}

impl<S> Clone for Influencer<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Influencer<'_, S> {}

impl<'a, S> Influencer<'a, S> {
    #[inline(always)]
    pub(crate) fn gathered(site: &'a Site<'a>, index: usize, state: &'a S, weight: f64) -> Self {
        Self { site, index, state, last: Time::ZERO, weight: Some(weight) }
    }

    /// Its state.
    #[inline(always)]
    pub fn state(self) -> &'a S {
        self.state
    }

    /// The place of its offset or edge among the reading cell's.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.index
    }

    /// The weight of its offset or edge.
    #[inline(always)]
    pub fn weight(self) -> f64 {
        let Site { stage, tile, local, .. } = *self.site;
        match self.weight {
            Some(weight) => weight,
            None => stage.layout.influencer_weight(tile, local, self.index),
        }
    }

    /// One of the numbers of a vicinity that a Cadmium scenario writes as an object, if it has one of this name.
    pub fn vicinity(self, name: &str) -> Option<f64> {
        self.site.vicinity(self.index, name)
    }

    /// Its offset from the reading cell; zero on a graph.
    #[inline(always)]
    pub fn offset(self) -> IVec3 {
        self.site.stage.layout.reads.offsets.get(self.index).copied().unwrap_or_default()
    }

    /// The time since it was last scheduled, stepped or computed, before this round. For a fixed boundary, the time
    /// since the start.
    #[inline(always)]
    pub fn elapsed(self) -> f64 {
        let is_given = self.site.stage.style == Style::Multi;
        self.site.since(if is_given { self.last } else { self.site.last_of_influencer(self.index) })
    }

    /// Whether it is a fixed boundary and not a cell.
    #[inline(always)]
    pub fn is_boundary(self) -> bool {
        let Site { stage, tile, local, .. } = *self.site;
        !tile.is_interior(local) && stage.layout.influencer_id(tile, local, self.index).is_none()
    }

    /// Its identity, unless it is a fixed boundary.
    #[inline(always)]
    pub fn id(self) -> Option<CellId> {
        let Site { stage, tile, local, .. } = *self.site;
        self.site.is_particular.set(true);
        stage.layout.influencer_id(tile, local, self.index)
    }
}

/// A cell to which another may suggest.
#[derive(Clone, Copy)]
pub struct Influencee<'a> {
    site: &'a Site<'a>,
    index: usize,
}

impl Site<'_> {
    /// How many offsets or edges lead to influencees. Near an edge some of them lead to nothing.
    #[inline(always)]
    pub fn influencee_count(&self) -> usize {
        self.looked_around.set(true);
        self.stage.layout.influencee_count(self.tile, self.local)
    }

    /// The influencee at the offset or edge `index`, if there is one.
    #[inline(always)]
    pub fn influencee(&self, index: usize) -> Option<Influencee<'_>> {
        let is_there = index < self.influencee_count()
            && (self.tile.is_interior(self.local)
                || self.stage.layout.influencee_id(self.tile, self.local, index).is_some());
        is_there.then_some(Influencee { site: self, index })
    }

    /// The influencees, in the order of their offsets or edges.
    #[inline(always)]
    pub fn influencees(&self) -> impl Iterator<Item = Influencee<'_>> {
        (0..self.influencee_count()).filter_map(|index| self.influencee(index))
    }
}

impl Influencee<'_> {
    /// The place of its offset or edge, by which [`Suggestions::to`](super::Suggestions::to) reaches it.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.index
    }

    /// The weight of its offset or edge.
    #[inline(always)]
    pub fn weight(self) -> f64 {
        self.site.stage.layout.influencee_weight(self.site.tile, self.site.local, self.index)
    }

    /// Its offset from the suggesting cell; zero on a graph.
    #[inline(always)]
    pub fn offset(self) -> IVec3 {
        self.site.stage.layout.suggests.offsets.get(self.index).copied().unwrap_or_default()
    }

    /// Its identity.
    pub fn id(self) -> CellId {
        self.site.is_particular.set(true);
        self.site.stage.layout.influencee_id(self.site.tile, self.site.local, self.index).unwrap_or_default()
    }
}
