//! Synchronous and Cell-DEVS models, whose one function makes a cell's next state.

use std::sync::Arc;

use super::calls::{Room, answer_for_cell, answer_for_site, aside, run, run_plain};
use super::words::Words;
use super::{Compiler, Layouts};
use crate::base::error::Result;
use crate::base::field::Field;
use crate::models::catalog::Setup;
use crate::rules::check::Role;
use crate::rules::form::{Function, Operand};
use crate::rules::native::{Entries, NO_LISTS, Routine, RowArguments, RowShape, Shape, Stride, can_pair};
use crate::rules::record::MOST_WORDS;
use crate::space::{Around, Blueprint, Cell, CellDevs, Row, Rule, Site, View};

/// The places of neighbours that the engine has copied out.
static IN_ORDER: [i32; 32] = {
    let (mut places, mut place) = ([0; 32], 0);
    while place < places.len() {
        places[place] = place as i32;
        place += 1;
    }
    places
};

/// A function that copies a state of at most `N` words, compiled for any cell and for those of a grid's interior.
struct NextState<const N: usize> {
    anywhere: Routine,
    interior: Option<Routine>,
    neighbors: usize,
}

impl<const N: usize> NextState<N> {
    fn new(compiler: &Compiler<'_>, function: &Function, stride: Stride) -> Result<Self> {
        let neighbors = compiler.setting.grid.map_or(0, |grid| grid.influencers().offsets.len());
        Ok(Self {
            anywhere: compiler.native(function, Shape::Lists)?,
            interior: Self::for_rows(compiler, function, stride)?,
            neighbors,
        })
    }

    fn for_rows(compiler: &Compiler<'_>, function: &Function, stride: Stride) -> Result<Option<Routine>> {
        let state_bytes = size_of::<Words<N>>() as u32;
        let shape =
            compiler.setting.grid.map(|grid| RowShape { state_bytes, weights: &grid.influencers().weights, stride });
        shape.map(|shape| compiler.native(function, Shape::Row(shape))).transpose()
    }

    /// Where the neighbours are, if the cell has them all.
    #[inline(always)]
    fn row_of_one(&self, cell: &Cell<'_, Words<N>>) -> Option<RowArguments> {
        let (center, deltas) = match cell.around {
            Around::Gathered { states, .. } => (states.as_ptr(), IN_ORDER.get(..states.len())?),
            Around::Offsets { states, present: [], center, deltas, .. } if has_room(states, center, deltas, 1) => {
                (states.as_ptr().wrapping_add(center), deltas)
            }
            _ => return None,
        };
        cell.looked_around.set(true);
        (deltas.len() == self.neighbors).then_some(RowArguments {
            center: center.cast(),
            deltas: deltas.as_ptr(),
            turns: 1,
        })
    }

    #[inline(always)]
    fn of(&self, cell: &Cell<'_, Words<N>>) -> Words<N> {
        let mut next = Words::<N>::default();
        let records = (cell.state().address(), next.0.as_mut_ptr().cast());
        let host = |request, arguments, _| answer_for_cell(cell, request, arguments);
        if let (Some(routine), Some(row)) = (&self.interior, self.row_of_one(cell)) {
            // SAFETY: the routine was made for this size of state and this many neighbours, which are all there.
            unsafe { run(routine, cell, records, &row, host) };
        } else {
            let mut room = Room::new();
            let lists = [room.neighbors(&self.anywhere, cell), Entries::NONE, Entries::NONE];
            // SAFETY: the state, the target and the neighbours are whole states.
            unsafe { run(&self.anywhere, cell, records, &lists, host) };
        }
        // SAFETY: these are `N` words.
        unsafe { Words::fetch(next.0.as_ptr(), N) }
    }
}

/// Whether `length` cells from `center`, and their neighbours at `deltas`, all lie in `states`.
#[inline(always)]
fn has_room<S>(states: &[S], center: usize, deltas: &[i32], length: usize) -> bool {
    let Some(last) = states.len().checked_sub(length) else { return false };
    deltas.iter().fold(center <= last, |fits, &delta| fits & (center.wrapping_add_signed(delta as isize) <= last))
}

struct Synchronous<const N: usize> {
    layouts: Arc<Layouts>,
    next: NextState<N>,
    pairs: Option<Routine>,
    step: f64,
}

pub(super) fn synchronous(mut compiler: Compiler<'_>, layouts: Arc<Layouts>, setup: &Setup<'_>) -> Result<Blueprint> {
    let step = f64::from_bits(compiler.evaluate(Role::Step, Operand::Float(1.0))?);
    if let Some(procedure) = compiler.model.playing(Role::Step)
        && (step == 0.0 || setup.resolution.time(step).is_err())
    {
        let cause =
            format!("the step must be a positive whole number of ticks of {}, not {step}", setup.resolution.tick());
        return Err(compiler.model.error_in(procedure, cause));
    }
    match layouts.state.record.words {
        ..=1 => Synchronous::<1>::blueprint(compiler, layouts, step),
        2..=4 => Synchronous::<4>::blueprint(compiler, layouts, step),
        _ => Synchronous::<MOST_WORDS>::blueprint(compiler, layouts, step),
    }
}

impl<const N: usize> Synchronous<N> {
    fn blueprint(mut compiler: Compiler<'_>, layouts: Arc<Layouts>, step: f64) -> Result<Blueprint> {
        let function = compiler.check(Role::Next)?.expect("this function decides the style");
        let next = NextState::new(&compiler, &function, Stride::Single)?;
        let pairs = (N == 1 && can_pair(&function, next.neighbors))
            .then(|| NextState::<N>::for_rows(&compiler, &function, Stride::Pair));
        Ok(Blueprint::rule(Self { layouts, next, pairs: pairs.transpose()?.flatten(), step }))
    }

    /// Fills `next`, which stands for the row's cells from `first`, in this many turns of a routine's loop.
    fn run_row(routine: &Routine, row: &Row<'_, Words<N>>, first: usize, next: &mut [Words<N>], turns: usize) {
        assert!(has_room(row.states, row.center + first, row.deltas, next.len()), "a row has all its neighbours");
        let mut current: Option<(usize, Cell<'_, Words<N>>)> = None;
        let host = |request, arguments, index| {
            let (_, cell) = match &mut current {
                Some(same) if same.0 == index => same,
                other => other.insert((index, row.cell(first + index))),
            };
            let answer = answer_for_cell(cell, request, arguments);
            row.is_particular.set(row.is_particular.get() | cell.is_particular.get());
            answer
        };
        let center = row.states.as_ptr().wrapping_add(row.center + first).cast();
        let arguments = RowArguments { center, deltas: row.deltas.as_ptr(), turns };
        // SAFETY: the routine was made for this size of state and this many neighbours, which all lie in `states`.
        if let Err(raised) = unsafe { routine.call(center, next.as_mut_ptr().cast(), host, &arguments, (0, 0.0)) } {
            row.site(first + raised.cell()).fail_with(routine.explain(raised));
        }
    }
}

impl<const N: usize> Rule for Synchronous<N> {
    type State = Words<N>;

    fn next(&self, cell: &View<'_, Words<N>>) -> Words<N> {
        self.next.of(cell)
    }

    fn next_row(&self, row: &Row<'_, Words<N>>, next: &mut [Words<N>]) {
        let routine = self.next.interior.as_ref().expect("only grids have rows");
        assert_eq!(self.next.neighbors, row.deltas.len(), "a model runs on the topology that it was made for");
        let paired = self.pairs.as_ref().map_or(0, |_| next.len() & !1);
        let (even, rest) = next.split_at_mut(paired);
        if let Some(pairs) = &self.pairs {
            Self::run_row(pairs, row, 0, even, paired / 2);
        }
        if !(rest.is_empty() || (routine.may_spin && row.site(0).has_failed())) {
            Self::run_row(routine, row, paired, rest, rest.len());
        }
    }

    fn step(&self) -> f64 {
        self.step
    }

    fn background(&self) -> Words<N> {
        Words::padded(&self.layouts.background)
    }

    fn fields(&self) -> Vec<Field<Words<N>>> {
        self.layouts.state.fields()
    }
}

enum OutputDelay {
    Constant(f64),
    Computed(Box<Routine>),
}

struct Publishing<const N: usize> {
    layouts: Arc<Layouts>,
    compute: NextState<N>,
    /// The same for a cell whose neighbours the engine has copied out, if that routine is plain.
    compute_gathered: Option<Routine>,
    delay: OutputDelay,
}

pub(super) fn cell_devs(mut compiler: Compiler<'_>, layouts: Arc<Layouts>) -> Result<Blueprint> {
    let compute = compiler.check(Role::Compute)?.expect("this function decides the style");
    let delay = match compiler.check(Role::Delay)? {
        None => OutputDelay::Constant(1.0),
        Some(function) if let Some(Operand::Float(delay)) = function.constant() => OutputDelay::Constant(delay),
        Some(function) => OutputDelay::Computed(compiler.native(&function, Shape::Lists)?.into()),
    };
    match layouts.state.record.words {
        ..=4 => Publishing::<4>::blueprint(&compiler, layouts, &compute, delay),
        _ => Publishing::<MOST_WORDS>::blueprint(&compiler, layouts, &compute, delay),
    }
}

impl<const N: usize> Publishing<N> {
    fn blueprint(
        compiler: &Compiler<'_>,
        layouts: Arc<Layouts>,
        compute: &Function,
        delay: OutputDelay,
    ) -> Result<Blueprint> {
        let (function, compute) = (compute, NextState::new(compiler, compute, Stride::Once)?);
        let is_plain = compute.interior.as_ref().is_some_and(|routine| routine.is_plain);
        let compute_gathered = match is_plain && compute.neighbors <= IN_ORDER.len() {
            true => NextState::<N>::for_rows(compiler, function, Stride::Gathered)?,
            false => None,
        };
        Ok(Blueprint::cell_devs(Self { layouts, compute, compute_gathered, delay }, compiler.model.spec.delay))
    }
}

impl<const N: usize> CellDevs for Publishing<N> {
    type State = Words<N>;

    #[inline(always)]
    fn compute(&self, cell: &Cell<'_, Words<N>>) -> Words<N> {
        let Around::Gathered { states, .. } = cell.around else { return self.compute.of(cell) };
        let Some(routine) = self.compute_gathered.as_ref().filter(|_| states.len() == self.compute.neighbors) else {
            return aside(cell, |cell| self.compute.of(cell));
        };
        let mut next = Words::<N>::default();
        cell.looked_around.set(true);
        // SAFETY: the routine is plain, and was made for this size of state and this many neighbours.
        unsafe {
            run_plain(routine, cell, (cell.state().address(), next.0.as_mut_ptr().cast()), states.as_ptr(), 0);
            Words::fetch(next.0.as_ptr(), N)
        }
    }

    #[inline(always)]
    fn delay(&self, state: &Words<N>, site: &Site<'_>) -> f64 {
        let routine = match &self.delay {
            OutputDelay::Constant(delay) => return *delay,
            OutputDelay::Computed(routine) => routine,
        };
        let mut delay = 1.0_f64;
        let records = (state.address(), (&raw mut delay).cast());
        aside(site, |site| {
            let host = |request, arguments, _| answer_for_site(site, request, arguments);
            // SAFETY: the function reads a state and stores one float.
            unsafe { run(routine, site, records, &NO_LISTS, host) };
        });
        delay
    }

    fn background(&self) -> Words<N> {
        Words::padded(&self.layouts.background)
    }

    fn fields(&self) -> Vec<Field<Words<N>>> {
        self.layouts.state.fields()
    }
}
