//! The vectorised loop over a row of cells.

use fearless_simd::dispatch;

use super::halo::Halo;
use crate::base::field::Data;
use crate::base::time::Time;
use crate::space::cell::{Around, Cell};
use crate::space::frame::Phase;
use crate::space::layout::Tile;
use crate::space::model::Rule;
use crate::space::site::{Site, Stage};
use crate::space::view::{Gathering, View};

pub(super) struct RowContext<'a> {
    pub(super) stage: &'a Stage,
    pub(super) tile: &'a Tile,
    /// The time of the step before.
    pub(super) last: Time,
}

/// Consecutive cells in a padded tile. Cell `i` is `states[center + i]`, and its neighbours lie at `deltas` from it.
struct PaddedRow<'a, S> {
    context: &'a RowContext<'a>,
    first_local: u32,
    states: &'a [S],
    center: usize,
    deltas: &'a [i32],
    /// The length of the longest delta.
    reach: usize,
}

impl<'a, S: Data> PaddedRow<'a, S> {
    /// The site of the row's cell `index`.
    #[inline(always)]
    fn site(&self, index: usize) -> Site<'a> {
        let RowContext { stage, tile, last } = *self.context;
        stage.site(tile, self.first_local + index as u32, Phase::Transition, last, stage.frame.now)
    }

    /// The row's cell `index`.
    fn cell(&self, index: usize) -> Cell<'a, S> {
        let (states, center) = (self.states, self.center + index);
        let around = Around::Offsets { states, lasts: &[], present: &[], center, deltas: self.deltas };
        Cell { site: self.site(index), state: &states[center], around }
    }

    /// Fills `next`, and tells whether the rule asked for time, place or chance. The usual neighbourhoods get a loop
    /// each for every level of SIMD.
    fn apply<R: Rule<State = S>>(&self, rule: &R, next: &mut [S]) -> bool {
        let simd = self.context.stage.simd;
        match self.deltas.len() {
            2 => dispatch!(simd, _ => unrolled::<R, 2>(rule, self, next)),
            4 => dispatch!(simd, _ => unrolled::<R, 4>(rule, self, next)),
            6 => dispatch!(simd, _ => unrolled::<R, 6>(rule, self, next)),
            8 => dispatch!(simd, _ => unrolled::<R, 8>(rule, self, next)),
            _ => any_number(rule, self, next),
        }
    }
}

/// With a constant number of neighbours the rule's loop over them unrolls, and the loop over cells vectorises.
#[inline(always)]
fn unrolled<R: Rule, const N: usize>(rule: &R, row: &PaddedRow<'_, R::State>, next: &mut [R::State]) -> bool {
    let (len, mut is_particular) = (next.len(), false);
    let mut deltas = [0; N];
    deltas.copy_from_slice(row.deltas);
    let mut weights = [0.0; N];
    weights.copy_from_slice(&row.context.stage.layout.reads.weights);
    let indices: [usize; N] = std::array::from_fn(|index| index);
    // Copied, or the compiler would load these for every cell.
    let PaddedRow { context: &RowContext { stage, tile, last }, first_local, states: padded, center: first, .. } = *row;
    assert!(row.reach <= row.center && row.center + len + row.reach <= row.states.len());
    for (index, next) in next.iter_mut().enumerate() {
        let center = first + index;
        // SAFETY: no delta is longer than `reach`, so the assertion covers every index. With checks here the
        // vectoriser would leave the end of each row to a scalar loop, which for bytes takes as long as the rest.
        let (state, states) = unsafe {
            let states: [R::State; N] = std::array::from_fn(
                #[inline(always)]
                |lane| padded.get_unchecked(center.wrapping_add_signed(deltas[lane] as isize)).clone(),
            );
            (padded.get_unchecked(center), states)
        };
        let site = stage.site(tile, first_local + index as u32, Phase::Transition, last, stage.frame.now);
        let cell = Cell { site, state, around: Around::Gathered { states: &states, weights: &weights } };
        let cell = View { cell, states: &states, weights: &weights, indices: &indices };
        *next = rule.next(&cell);
        is_particular |= cell.is_particular.get();
    }
    is_particular
}

#[inline(never)]
fn any_number<R: Rule>(rule: &R, row: &PaddedRow<'_, R::State>, next: &mut [R::State]) -> bool {
    let (weights, indices) = (&row.context.stage.layout.reads.weights, &(0..row.deltas.len()).collect::<Vec<_>>());
    let (mut states, mut is_particular) = (vec![R::State::default(); indices.len()], false);
    for (index, next) in next.iter_mut().enumerate() {
        for (state, &delta) in states.iter_mut().zip(row.deltas) {
            state.clone_from(&row.states[(row.center + index).wrapping_add_signed(delta as isize)]);
        }
        let cell = View { cell: row.cell(index), states: &states, weights, indices };
        *next = rule.next(&cell);
        is_particular |= cell.is_particular.get();
    }
    is_particular
}

/// For cells that lack some of their neighbours.
#[inline(never)]
fn one_by_one<R: Rule>(
    rule: &R,
    row: &PaddedRow<'_, R::State>,
    present: &[bool],
    gathering: &mut Gathering<R::State>,
    next: &mut [R::State],
) -> bool {
    let mut is_particular = false;
    for (index, next) in next.iter_mut().enumerate() {
        let (states, center) = (row.states, row.center + index);
        let around = Around::Offsets { states, lasts: &[], present, center, deltas: row.deltas };
        let cell = gathering.view(Cell { site: row.site(index), state: &states[center], around });
        *next = rule.next(&cell);
        is_particular |= cell.is_particular.get();
    }
    is_particular
}

/// Writes a tile's next states, and tells whether the step after could differ from this one.
pub(super) fn advance<R: Rule>(
    rule: &R,
    context: &RowContext<'_>,
    halo: &Halo,
    padded: &[R::State],
    states: &mut [R::State],
) -> bool {
    let (mut is_restless, mut gathering) = (false, Gathering::default());
    let reach = halo.deltas.iter().flatten().map(|delta| delta.unsigned_abs() as usize).max().unwrap_or(0);
    for run in &halo.runs {
        let (deltas, next) = (&halo.deltas[usize::from(run.is_odd)], &mut states[run.locals.clone()]);
        let row = PaddedRow {
            context,
            first_local: run.locals.start as u32,
            states: padded,
            center: run.center,
            deltas,
            reach,
        };
        let is_particular = match run.is_complete {
            true => row.apply(rule, next),
            false => one_by_one(rule, &row, &halo.present, &mut gathering, next),
        };
        is_restless = is_restless || is_particular || *next != padded[run.center..][..next.len()];
    }
    is_restless
}
