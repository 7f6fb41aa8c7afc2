//! Cell-DEVS models.

use std::sync::Arc;

use super::calls::{Room, answer_for_cell, run};
use super::publication::Publication;
use super::words::Words;
use super::{Compiler, Layouts, long};
use crate::base::error::Result;
use crate::base::field::Field;
use crate::rules::check::Role;
use crate::rules::form::Function;
use crate::rules::native::{Entries, Routine, RowArguments, RowShape, Vicinity};
use crate::rules::record::MOST_WORDS;
use crate::space::{Around, Blueprint, Cell, CellDevs, InLanes, Site};

/// A function that copies a state of at most `N` words, compiled for any cell and for those of a grid's interior.
struct NextState<const N: usize> {
    anywhere: Routine,
    interior: Option<Routine>,
    neighbors: usize,
}

impl<const N: usize> NextState<N> {
    fn new(compiler: &Compiler<'_>, function: &Function) -> Result<Self> {
        let neighbors = compiler.setting.grid.map_or(0, |grid| grid.influencers().offsets.len());
        let state_bytes = size_of::<Words<N>>() as u32;
        let shape = compiler.setting.grid.map(|grid| RowShape { state_bytes, weights: &grid.influencers().weights });
        Ok(Self {
            anywhere: compiler.native(function, Vicinity::Lists)?,
            interior: shape.map(|shape| compiler.native(function, Vicinity::Row(shape))).transpose()?,
            neighbors,
        })
    }

    /// Where the neighbours are, if the cell has them all.
    #[inline(always)]
    fn row_of_one(&self, cell: &Cell<'_, Words<N>>) -> Option<RowArguments> {
        let (center, deltas) = match cell.around {
            Around::Offsets { states, present: [], center, deltas, .. } if has_room(states, center, deltas) => {
                (states.as_ptr().wrapping_add(center), deltas)
            }
            _ => return None,
        };
        cell.looked_around.set(true);
        (deltas.len() == self.neighbors).then_some(RowArguments { center: center.cast(), deltas: deltas.as_ptr() })
    }

    #[inline(always)]
    fn of(&self, cell: &Cell<'_, Words<N>>) -> Words<N> {
        let mut next = Words::<N>::default();
        let records = (cell.state().address(), next.0.as_mut_ptr().cast());
        let host = |request, arguments| answer_for_cell(cell, request, arguments);
        if let (Some(routine), Some(row)) = (&self.interior, self.row_of_one(cell)) {
            // SAFETY: the routine was made for this size of state and this many neighbours, which are all there.
            unsafe { run(routine, cell, records, &row, host) };
        } else {
            let mut room = Room::new();
            let lists = [room.neighbors(&self.anywhere, cell, N), Entries::NONE, Entries::NONE];
            // SAFETY: the state, the target and the neighbours are whole states.
            unsafe { run(&self.anywhere, cell, records, &lists, host) };
        }
        // SAFETY: these are `N` words.
        unsafe { Words::fetch(next.0.as_ptr(), N) }
    }
}

/// Whether the neighbours at `deltas` from `center` all lie in `states`.
#[inline(always)]
fn has_room<S>(states: &[S], center: usize, deltas: &[i32]) -> bool {
    let fits = |place: usize| place < states.len();
    deltas.iter().fold(fits(center), |so_far, &delta| so_far & fits(center.wrapping_add_signed(delta as isize)))
}

struct ScriptedCellDevs<const N: usize> {
    layouts: Arc<Layouts>,
    compute: NextState<N>,
    publication: Publication,
    init: Option<NextState<N>>,
    in_lanes: InLanes<Words<N>>,
}

pub(super) fn make(mut compiler: Compiler<'_>, layouts: Arc<Layouts>) -> Result<Blueprint> {
    let compute = compiler.check(Role::Compute)?.expect("this function decides the style");
    let delay = compiler.check(Role::Delay)?.unwrap_or_else(|| Function::giving(1.0));
    match layouts.state.record.words {
        ..=1 => ScriptedCellDevs::<1>::blueprint(&mut compiler, layouts, [&compute, &delay]),
        2..=4 => ScriptedCellDevs::<4>::blueprint(&mut compiler, layouts, [&compute, &delay]),
        5..=8 => ScriptedCellDevs::<8>::blueprint(&mut compiler, layouts, [&compute, &delay]),
        9..=MOST_WORDS => ScriptedCellDevs::<MOST_WORDS>::blueprint(&mut compiler, layouts, [&compute, &delay]),
        _ => long::make(&mut compiler, layouts, [&compute, &delay]),
    }
}

impl<const N: usize> ScriptedCellDevs<N> {
    fn blueprint(
        compiler: &mut Compiler<'_>,
        layouts: Arc<Layouts>,
        functions @ [compute, delay]: [&Function; 2],
    ) -> Result<Blueprint> {
        let publication = Publication::new(compiler, delay)?;
        let init = compiler.check(Role::Prepare)?.map(|init| NextState::new(compiler, &init)).transpose()?;
        let (compute, in_lanes) = (NextState::new(compiler, compute)?, compiler.compute_in_lanes(&layouts, functions));
        Ok(Blueprint::cell_devs(Self { layouts, compute, publication, init, in_lanes }, compiler.model.spec.delay))
    }
}

impl<const N: usize> CellDevs for ScriptedCellDevs<N> {
    type State = Words<N>;

    #[inline(always)]
    fn compute(&self, cell: &Cell<'_, Words<N>>) -> Words<N> {
        self.compute.of(cell)
    }

    #[inline(always)]
    fn delay(&self, state: &Words<N>, site: &Site<'_>) -> f64 {
        self.publication.delay(&state.0, site)
    }

    #[inline(always)]
    fn publishes_at(&self, old: &Words<N>, now: &Words<N>, site: &Site<'_>) -> bool {
        self.publication.verdict(&old.0, &now.0, site).unwrap_or_else(|| now != old)
    }

    #[inline(always)]
    fn is_same(&self, one: &Words<N>, other: &Words<N>) -> bool {
        one == other
    }

    fn lookahead(&self) -> f64 {
        self.publication.lookahead
    }

    fn in_lanes(&self) -> Option<&InLanes<Words<N>>> {
        Some(&self.in_lanes)
    }

    fn init(&self, state: &mut Words<N>, cell: &Cell<'_, Words<N>>) {
        self.init.iter().for_each(|init| *state = init.of(cell));
    }

    fn background(&self) -> Words<N> {
        Words::padded(&self.layouts.background)
    }

    fn fields(&self) -> Vec<Field<Words<N>>> {
        self.layouts.state.fields()
    }
}
