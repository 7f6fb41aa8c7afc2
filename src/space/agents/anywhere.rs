//! Moves to a free cell anywhere. No suggestion reaches so far, so they are edits between two rounds.

use rustc_hash::FxHashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Agent, Move, Moving, Place};
use crate::base::error::Result;
use crate::base::random::{Sequence, name_key};
use crate::base::time::Time;
use crate::space::core::Core;
use crate::space::frame::Phase;
use crate::space::layout::Spot;
use crate::topology::{CellId, Topology};

/// Listing the free cells costs about as much as trying one position in so many.
const POSITIONS_FOR_A_TRY: u64 = 16;

/// All cells between two rounds, and the new states that a model gives some of them.
#[doc(hidden)]
pub struct Expanse<'a, S> {
    pub(in crate::space) core: &'a mut Core,
    pub(in crate::space) states: &'a [S],
    pub(in crate::space) nexts: &'a [Time],
    /// Of several for one cell, the last counts.
    pub(in crate::space) edits: Vec<(Spot, S)>,
}

impl<S> Expanse<'_, S> {
    /// One for each cell, ascending. The cells are noted for the recording.
    pub(in crate::space) fn into_edits(self) -> Vec<(Spot, S)> {
        let (Core { stage, journal, .. }, mut edits) = (self.core, self.edits);
        edits.reverse();
        edits.sort_by_key(|&(spot, _)| spot);
        edits.dedup_by_key(|&mut (spot, _)| spot);
        let owned = edits.iter().filter(|(spot, _)| stage.layout.tile(spot.tile()).is_owned);
        owned.for_each(|&(spot, _)| journal.note_cell(spot));
        edits
    }

    fn state(&self, spot: Spot) -> &S {
        &self.states[self.core.stage.layout.row(spot)]
    }

    /// The items of all ranks.
    fn gather<T: Serialize + DeserializeOwned>(&self, own: Vec<T>) -> Result<Vec<T>> {
        match &self.core.bands {
            Some(bands) => Ok(bands.gather(own)?.into_iter().flatten().collect()),
            None => Ok(own),
        }
    }
}

/// The free cells, as one agent after another takes one and leaves another.
struct Vacancies<'a> {
    topology: &'a Topology,
    was_free: &'a dyn Fn(CellId) -> bool,
    changed: FxHashMap<CellId, bool>,
    tries_left: u64,
    /// All of them, once the tries are used up.
    listed: Option<Vec<CellId>>,
}

impl Vacancies<'_> {
    fn is_free(&self, cell: CellId) -> bool {
        self.changed.get(&cell).copied().unwrap_or_else(|| self.topology.contains(cell) && (self.was_free)(cell))
    }

    /// Takes one at random, if there is any, and frees `origin`.
    fn exchange(&mut self, origin: CellId, draws: &mut Sequence) -> Option<CellId> {
        while self.tries_left > 0 {
            self.tries_left -= 1;
            let cell = CellId(draws.below(self.topology.bounds().volume()));
            if self.is_free(cell) {
                self.changed.extend([(cell, false), (origin, true)]);
                return Some(cell);
            }
        }
        if self.listed.is_none() {
            self.listed = Some(self.topology.cells().filter(|&cell| self.is_free(cell)).collect());
        }
        let listed = self.listed.as_mut().filter(|listed| !listed.is_empty())?;
        let index = draws.below(listed.len() as u64) as usize;
        Some(std::mem::replace(&mut listed[index], origin))
    }
}

impl<A: Agent> Moving<A> {
    /// The cells that this concerns are all due again at once.
    pub(super) fn relocate(&self, space: &mut Expanse<'_, Place<A::State>>) -> Result<()> {
        let Core { stage, agenda, .. } = &mut *space.core;
        let due = agenda.peek(stage.frame.now, &stage.layout, space.nexts);
        let those = |wanted: fn(&Place<A::State>) -> bool| -> Vec<Spot> {
            due.iter().copied().filter(|&spot| wanted(space.state(spot))).collect()
        };
        let hopeful = those(|place| matches!(place.leader, Some((_, Move::Anywhere))));
        let leaving = those(|place| place.is_leaving);
        let counts = space.gather(vec![[hopeful.len(), leaving.len()]])?;
        if counts.iter().any(|[hopeful, _]| *hopeful > 0) && !self.has_room(space)? {
            for spot in hopeful {
                space.edits.push((spot, Place { leader: None, ..space.state(spot).clone() }));
            }
        }
        if counts.iter().any(|[_, leaving]| *leaving > 0) { self.scatter(space, &leaving) } else { Ok(()) }
    }

    /// Whether a cell will be free when the present claims are settled. A move into one frees another.
    fn has_room(&self, space: &Expanse<'_, Place<A::State>>) -> Result<bool> {
        let is_room = |place: &Place<_>| self.0.is_free(place) && !matches!(place.leader, Some((_, Move::Breed)));
        Ok(space
            .gather(vec![space.core.stage.layout.own_cells().any(|spot| is_room(space.state(spot)))])?
            .contains(&true))
    }

    /// Every rank works out all moves, and makes those of the cells that it holds.
    fn scatter(&self, space: &mut Expanse<'_, Place<A::State>>, leaving: &[Spot]) -> Result<()> {
        let (stage, is_free) = (&space.core.stage, |spot| self.0.is_free(space.state(spot)));
        let (layout, frame) = (&stage.layout, &stage.frame);
        let with_agent = |&spot: &Spot| (layout.id_of(spot), space.state(spot).state.clone());
        let mut movers = space.gather(leaving.iter().map(with_agent).collect())?;
        movers.sort_unstable_by_key(|&(origin, _)| origin);
        let own_free = || layout.own_cells().filter(|&spot| is_free(spot)).map(|spot| layout.id_of(spot)).collect();
        let mut of_all_ranks = space.core.bands.as_ref().map(|_| space.gather(own_free())).transpose()?;
        of_all_ranks.iter_mut().for_each(|free| free.sort_unstable());
        let was_free = |cell| match &of_all_ranks {
            Some(free) => free.binary_search(&cell).is_ok(),
            None => layout.spot(cell).is_some_and(is_free),
        };
        let (topology, changed) = (&layout.topology, FxHashMap::default());
        let tries_left = topology.bounds().volume() / POSITIONS_FOR_A_TRY;
        let mut vacancies = Vacancies { topology, was_free: &was_free, changed, tries_left, listed: None };
        let mut draws =
            Sequence::new(frame.seed.draw(name_key("anywhere"), frame.now.0 as u64, frame.round.into()).bits());
        let mut edits = Vec::new();
        while !movers.is_empty() {
            let (origin, agent) = movers.swap_remove(draws.below(movers.len() as u64) as usize);
            let target = vacancies.exchange(origin, &mut draws).unwrap_or(origin);
            for (cell, arriving) in [(origin, None), (target, Some(&agent))] {
                let Some(spot) = layout.spot(cell) else { continue };
                let mut place = Place::from(space.state(spot).state.clone());
                match arriving {
                    Some(agent) => self.0.carry(agent, &mut place),
                    None => self.0.vacate(&mut place),
                }
                let tile = layout.tile(spot.tile());
                if tile.is_owned {
                    self.tidy(&mut place, &stage.site(tile, spot.local(), Phase::Restructure, frame.now, frame.now));
                }
                edits.push((spot, place));
            }
        }
        space.edits.append(&mut edits);
        Ok(())
    }
}
