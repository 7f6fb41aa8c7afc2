//! A spell of sparse rounds, which run one after another or in windows, without the cost of a schedule.

use super::books::TableSlice;
use super::core::Core;
use super::history::Chronicler;
use super::window::{Events, Windows};
use crate::base::field::{Data, Field};
use crate::base::time::Time;

/// How many visits a spell makes before it lets the caller look up.
const MOST_VISITS: isize = 20_000;

/// A style's cells. `L` holds the lists that its phases hand to each other.
pub(crate) trait SparseRounds<S: Data, L> {
    /// The core, the states and the next times.
    fn bookkeeping(&mut self) -> (&mut Core, &[S], &[Time]);

    /// Runs and closes the open round.
    fn run_listed(&mut self);

    /// Lends what a window needs.
    fn in_window(&mut self, run: impl FnOnce(&mut Core, &mut TableSlice<'_, S>, &Events<'_, S, L>) -> bool) -> bool;
}

pub(crate) struct Spells<S: Data, L> {
    chronicler: Chronicler<S>,
    windows: Windows<S, L>,
}

impl<S: Data, L: Default + Send> Spells<S, L> {
    pub(crate) fn new(fields: Vec<Field<S>>) -> Self {
        Self { chronicler: Chronicler::new(fields), windows: Windows::default() }
    }

    /// Runs rounds up to `until` for a while. It leaves open the first that is not sparse.
    #[inline(always)]
    pub(crate) fn run(&mut self, cells: &mut impl SparseRounds<S, L>, until: Time) {
        let (Self { chronicler, windows }, mut budget) = (self, MOST_VISITS);
        while cells.bookkeeping().0.goes_on(until, budget) {
            if cells.bookkeeping().0.wants_window()
                && cells
                    .in_window(|core, table, events| windows.run(core, table, events, chronicler, (until, &mut budget)))
            {
                continue;
            }
            let (core, states, nexts) = cells.bookkeeping();
            chronicler.leave_instant(core, states);
            if !core.open_sparse(nexts, &mut budget) {
                break;
            }
            cells.run_listed();
        }
        chronicler.catch_up(cells.bookkeeping().0);
    }
}
