//! Synchronous and Cell-DEVS models, whose one function makes a cell's next state.

use std::sync::Arc;

use super::calls::{Room, answer_for_cell, answer_for_site, report, run};
use super::words::Words;
use super::{Compiler, Layouts};
use crate::catalog::Setup;
use crate::error::Result;
use crate::field::Field;
use crate::script::check::Role;
use crate::script::form::Operand;
use crate::script::native::{Entries, NO_LISTS, Routine, RowArguments, RowShape};
use crate::script::record::MOST_WORDS;
use crate::space::{Blueprint, Cell, CellDevs, Row, Rule, Site};

/// `routine` must be of a role that copies its state, for states of at most `N` words.
#[inline(always)]
fn next_state<const N: usize>(routine: &Routine, cell: &Cell<'_, Words<N>>) -> Words<N> {
    let (mut next, mut room) = (*cell.state(), Room::new());
    let lists = [room.neighbors(routine, cell), Entries::NONE, Entries::NONE];
    let records = (cell.state().address(), next.0.as_mut_ptr().cast());
    // SAFETY: the state, the target and the neighbours are whole states.
    unsafe { run(routine, cell, records, &lists, |request, arguments, _| answer_for_cell(cell, request, arguments)) };
    next
}

struct Synchronous<const N: usize> {
    layouts: Arc<Layouts>,
    next: Routine,
    /// For rows of states of `N` words, and the number of neighbours that it was made for.
    row: Option<(Routine, usize)>,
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
        let for_rows = |weights: &[f64]| {
            let shape = RowShape { state_bytes: size_of::<Words<N>>() as u32, weights };
            compiler.native(&function, Some(shape)).map(|routine| (routine, weights.len()))
        };
        let row = compiler.setting.grid.map(|grid| for_rows(&grid.influencers().weights)).transpose()?;
        Ok(Blueprint::rule(Self { layouts, next: compiler.native(&function, None)?, row, step }))
    }

    fn run_row(routine: &Routine, row: &Row<'_, Words<N>>, next: &mut [Words<N>]) {
        for &delta in row.deltas.iter().chain(&[0]) {
            let first = row.center.checked_add_signed(delta as isize);
            assert!(first.is_some_and(|first| first + next.len() <= row.states.len()), "a row has all its neighbours");
        }
        let mut current: Option<(usize, Cell<'_, Words<N>>)> = None;
        let host = |request, arguments, index| {
            let (_, cell) = match &mut current {
                Some(same) if same.0 == index => same,
                other => other.insert((index, row.cell(index))),
            };
            let answer = answer_for_cell(cell, request, arguments);
            row.is_particular.set(row.is_particular.get() | cell.is_particular.get());
            answer
        };
        let arguments = RowArguments { deltas: row.deltas.as_ptr(), cells: next.len() };
        let first = row.states.as_ptr().wrapping_add(row.center).cast();
        // SAFETY: the routine was made for this size of state and this many neighbours, which all lie in `states`.
        if let Err(raised) = unsafe { routine.call(first, next.as_mut_ptr().cast(), host, &arguments, 0) } {
            report(routine, &row.site(raised.cell()), raised);
        }
    }
}

impl<const N: usize> Rule for Synchronous<N> {
    type State = Words<N>;

    fn next(&self, cell: &Cell<'_, Words<N>>) -> Words<N> {
        next_state(&self.next, cell)
    }

    fn next_row(&self, row: &Row<'_, Words<N>>, next: &mut [Words<N>]) {
        let (routine, neighbors) = self.row.as_ref().expect("only grids have rows");
        assert_eq!(*neighbors, row.deltas.len(), "a model runs on the topology that it was made for");
        if !(routine.may_spin && row.site(0).has_failed()) {
            Self::run_row(routine, row, next);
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
    compute: Routine,
    delay: OutputDelay,
}

pub(super) fn cell_devs(mut compiler: Compiler<'_>, layouts: Arc<Layouts>) -> Result<Blueprint> {
    let compute = compiler.compile(Role::Compute)?.expect("this function decides the style");
    let delay = match compiler.check(Role::Delay)? {
        None => OutputDelay::Constant(1.0),
        Some(function) if let Some(Operand::Float(delay)) = function.constant() => OutputDelay::Constant(delay),
        Some(function) => OutputDelay::Computed(compiler.native(&function, None)?.into()),
    };
    let kind = compiler.model.spec.delay;
    Ok(match layouts.state.record.words {
        ..=4 => Blueprint::cell_devs(Publishing::<4> { layouts, compute, delay }, kind),
        _ => Blueprint::cell_devs(Publishing::<MOST_WORDS> { layouts, compute, delay }, kind),
    })
}

impl<const N: usize> CellDevs for Publishing<N> {
    type State = Words<N>;

    #[inline(always)]
    fn compute(&self, cell: &Cell<'_, Words<N>>) -> Words<N> {
        next_state(&self.compute, cell)
    }

    #[inline(always)]
    fn delay(&self, state: &Words<N>, site: &Site<'_>) -> f64 {
        let routine = match &self.delay {
            OutputDelay::Constant(delay) => return *delay,
            OutputDelay::Computed(routine) => routine,
        };
        let mut delay = 1.0_f64;
        let host = |request, arguments, _| answer_for_site(site, request, arguments);
        // SAFETY: the function reads a state and stores one float.
        unsafe { run(routine, site, (state.address(), (&raw mut delay).cast()), &NO_LISTS, host) };
        delay
    }

    fn background(&self) -> Words<N> {
        Words::padded(&self.layouts.background)
    }

    fn fields(&self) -> Vec<Field<Words<N>>> {
        self.layouts.state.fields()
    }
}
