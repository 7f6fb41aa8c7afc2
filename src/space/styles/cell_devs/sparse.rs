//! Rounds with few publications, which visit just those cells and their listeners.

use super::sweep::Private;
use super::{CellDevsRound, CellDevsWork, Configurations};
use crate::base::field::Data;
use crate::base::time::Time;
use crate::space::books::{Books, TableSlice};
use crate::space::cell::{Cell, Readable};
use crate::space::components::Outside;
use crate::space::core::Core;
use crate::space::frame::Phase;
use crate::space::layout::Spot;
use crate::space::model::CellDevs;
use crate::space::site::{ComputedAt, DueTimes, Stage};
use crate::space::spell::SparseRounds;
use crate::space::window::{Events, RoundOfCells};

/// A publication changes the cells one relation away, and those read the clocks of cells one further.
const REACH: i32 = 3;

impl<C: CellDevs> CellDevsRound<'_, C> {
    #[inline(always)]
    fn parts(&mut self) -> (&mut Core, &mut CellDevsWork<C>, TableSlice<'_, C::State>) {
        let Self { core, work, states, published, backlogs, lasts, nexts, .. } = self;
        (core, work, TableSlice { first: 0, states, lasts, nexts, published, backlogs })
    }

    #[inline]
    pub(super) fn publish_listed(&mut self) {
        let (core, work, mut table) = self.parts();
        let (stage, due, mut books) = core.listed();
        publish(stage, due, &mut table, &mut work.listeners, &mut books);
    }

    #[inline]
    pub(super) fn compute_listed(&mut self) {
        let (outside, (core, work, mut table)) = (self.outside, self.parts());
        let (stage, _, mut books) = core.listed();
        compute((&work.configurations, outside), stage, &mut table, &mut work.listeners, &mut books);
    }
}

impl<C: CellDevs> SparseRounds<C::State, Vec<Spot>> for CellDevsRound<'_, C> {
    #[inline(always)]
    fn bookkeeping(&mut self) -> (&mut Core, &[C::State], &[Time]) {
        (self.core, self.states, self.nexts)
    }

    #[inline(always)]
    fn run_listed(&mut self) {
        self.publish_listed();
        self.compute_listed();
        self.core.close(self.nexts);
    }

    fn in_window(
        &mut self,
        run: impl FnOnce(&mut Core, &mut TableSlice<'_, C::State>, &Events<'_, C::State, Vec<Spot>>) -> bool,
    ) -> bool {
        let (outside, (core, work, mut table)) = (self.outside, self.parts());
        let configurations = &*work.configurations;
        let round: &RoundOfCells<'_, _, _> = &|stage, due, table, listeners, books| {
            publish(stage, due, table, listeners, books);
            compute((configurations, outside), stage, table, listeners, books);
        };
        run(core, &mut table, &Events { reach: REACH, guesses_lookahead: false, round })
    }
}

#[inline]
fn publish<S: Data>(
    stage: &Stage,
    due: &[Spot],
    table: &mut TableSlice<'_, S>,
    listeners: &mut Vec<Spot>,
    books: &mut impl Books<S>,
) {
    let (now, _) = books.clock();
    for &spot in due {
        let index = table.index(stage.layout.tile(spot.tile()), spot);
        books.will_write(table, index, spot);
        table.nexts[index] = table.backlogs[index].publish(now, &table.states[index], &mut table.published[index]);
        books.reschedule(spot, now, table.nexts[index]);
        stage.layout.readers(spot, listeners);
    }
    books.transitions().internal += due.len() as u64;
}

#[inline]
fn compute<C: CellDevs>(
    (configurations, outside): (&Configurations<C>, &Outside<C::State>),
    stage: &Stage,
    table: &mut TableSlice<'_, C::State>,
    listeners: &mut Vec<Spot>,
    books: &mut impl Books<C::State>,
) {
    let (clock, mut due_times) = (books.clock(), DueTimes::new());
    listeners.sort_unstable();
    listeners.dedup();
    books.transitions().reaction += listeners.len() as u64;
    for &spot in listeners.iter() {
        let (tile, local) = (stage.layout.tile(spot.tile()), spot.local());
        let index = table.index(tile, spot);
        books.will_write(table, index, spot);
        let TableSlice { first, states, lasts, nexts, published, backlogs } = table;
        let computed_at: &ComputedAt<'_> = &|row| lasts[row - *first];
        let (was_due, (model, delay)) = (nexts[index], configurations.get(backlogs[index].configuration));
        let site = |phase| stage.site(tile, local, phase, lasts[index], was_due).at(clock).among(computed_at);
        let around = Readable { states: published, lasts: &[], outside }.around_from(*first, tile, local);
        let state = model.compute(&Cell { site: site(Phase::Transition), state: &states[index], around });
        let site = site(Phase::TimeAdvance);
        Private { states, backlogs, lasts, nexts }.adopt(index, state, (model, delay), &site, &mut due_times);
        books.reschedule(spot, was_due, nexts[index]);
        books.note_state(spot);
    }
    for spot in listeners.drain(..) {
        table.lasts[table.index(stage.layout.tile(spot.tile()), spot)] = clock.0;
    }
}
