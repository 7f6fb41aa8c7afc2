//! The vectorised loop over a row of cells.

use std::cell::Cell as Slot;

use fearless_simd::dispatch;

use super::halo::Halo;
use crate::field::Data;
use crate::space::cell::{Around, Cell};
use crate::space::frame::Phase;
use crate::space::layout::Tile;
use crate::space::model::Rule;
use crate::space::site::{Site, Stage};
use crate::time::Time;

pub(super) struct Context<'a> {
    pub(super) stage: &'a Stage,
    pub(super) tile: &'a Tile,
    /// The time of the step before.
    pub(super) last: Time,
}

/// Consecutive cells in a padded tile. Cell `i` is `states[center + i]`, and its neighbours lie at `deltas` from it.
pub struct Row<'a, S> {
    context: &'a Context<'a>,
    first_local: u32,
    pub(crate) states: &'a [S],
    pub(crate) center: usize,
    pub(crate) deltas: &'a [i32],
    /// Set this if the rule asked for time, place or chance.
    pub(crate) is_particular: Slot<bool>,
}

impl<'a, S: Data> Row<'a, S> {
    /// The site of the row's cell `index`.
    #[inline(always)]
    pub(crate) fn site(&self, index: usize) -> Site<'a> {
        let Context { stage, tile, last } = *self.context;
        stage.site(tile, self.first_local + index as u32, Phase::Transition, last, stage.frame.now)
    }

    /// The row's cell `index`.
    pub(crate) fn cell(&self, index: usize) -> Cell<'a, S> {
        let (states, center) = (self.states, self.center + index);
        let around = Around::Offsets { states, lasts: &[], present: &[], center, deltas: self.deltas };
        Cell { site: self.site(index), state: &states[center], around }
    }

    /// Fills `next` from [`Rule::next`]. The usual neighbourhoods get a loop each for every level of SIMD.
    pub(crate) fn apply<R: Rule<State = S> + ?Sized>(&self, rule: &R, next: &mut [S]) {
        let simd = self.context.stage.simd;
        self.is_particular.set(match self.deltas.len() {
            2 => dispatch!(simd, _ => unrolled::<R, 2>(rule, self, next)),
            4 => dispatch!(simd, _ => unrolled::<R, 4>(rule, self, next)),
            6 => dispatch!(simd, _ => unrolled::<R, 6>(rule, self, next)),
            8 => dispatch!(simd, _ => unrolled::<R, 8>(rule, self, next)),
            _ => one_by_one(rule, self, &[], next),
        });
    }
}

/// With a constant number of neighbours the rule's loop over them unrolls, and the loop over cells vectorises.
#[inline(always)]
fn unrolled<R: Rule + ?Sized, const N: usize>(rule: &R, row: &Row<'_, R::State>, next: &mut [R::State]) -> bool {
    let (len, mut is_particular) = (next.len(), false);
    let own = &row.states[row.center..][..len];
    let mut lanes = [own; N];
    for (lane, &delta) in lanes.iter_mut().zip(&row.deltas[..N]) {
        *lane = &row.states[row.center.wrapping_add_signed(delta as isize)..][..len];
    }
    let mut weights = [0.0; N];
    weights.copy_from_slice(&row.context.stage.layout.reads.weights);
    for index in 0..len {
        // SAFETY: `own`, `next` and every lane were cut to `len` above. With checks here the vectoriser would leave
        // the end of each row to a scalar loop, which for bytes takes as long as the rest.
        let (state, states, next) = unsafe {
            let states: [R::State; N] = std::array::from_fn(
                #[inline(always)]
                |lane| lanes[lane].get_unchecked(index).clone(),
            );
            (own.get_unchecked(index), states, next.get_unchecked_mut(index))
        };
        let cell =
            Cell { site: row.site(index), state, around: Around::Gathered { states: &states, weights: &weights } };
        *next = rule.next(&cell);
        is_particular |= cell.is_particular.get();
    }
    is_particular
}

#[inline(never)]
fn one_by_one<R: Rule + ?Sized>(rule: &R, row: &Row<'_, R::State>, present: &[bool], next: &mut [R::State]) -> bool {
    let mut is_particular = false;
    for (index, next) in next.iter_mut().enumerate() {
        let (states, center) = (row.states, row.center + index);
        let around = Around::Offsets { states, lasts: &[], present, center, deltas: row.deltas };
        let cell = Cell { site: row.site(index), state: &states[center], around };
        *next = rule.next(&cell);
        is_particular |= cell.is_particular.get();
    }
    is_particular
}

/// Writes a tile's next states, and tells whether the step after could differ from this one.
pub(super) fn advance<R: Rule>(
    rule: &R,
    context: &Context<'_>,
    halo: &Halo,
    padded: &[R::State],
    states: &mut [R::State],
) -> bool {
    let mut is_restless = false;
    for run in &halo.runs {
        let (deltas, next) = (&halo.deltas[usize::from(run.is_odd)], &mut states[run.locals.clone()]);
        let row = Row {
            context,
            first_local: run.locals.start as u32,
            states: padded,
            center: run.center,
            deltas,
            is_particular: Slot::new(false),
        };
        if run.is_complete {
            rule.next_row(&row, next);
        } else {
            row.is_particular.set(one_by_one(rule, &row, &halo.present, next));
        }
        is_restless = is_restless || row.is_particular.get() || *next != padded[run.center..][..next.len()];
    }
    is_restless
}
