//! Rounds with few cells, which visit just those.

use super::mail::RoundInput;
use super::{MultiRound, MultiWork, readable};
use crate::base::time::Time;
use crate::space::books::{Books, CoreBooks, TableSlice};
use crate::space::cell::{Around, Cell, Readable};
use crate::space::components::Outside;
use crate::space::core::Core;
use crate::space::frame::Phase;
use crate::space::layout::Spot;
use crate::space::simd::prefetch;
use crate::space::site::Stage;
use crate::space::spell::SparseRounds;
use crate::space::suggest::{Letter, Others, Route, sort_letters, take_letters};
use crate::space::window::{Events, RoundOfCells};
use crate::space::{Bag, Model, Suggestions};

#[derive(Default)]
pub(super) struct Lists<T> {
    /// The imminent cells and those that suggested to themselves, ascending.
    actors: Vec<(Spot, Option<T>)>,
    letters: Vec<Letter<T>>,
    /// The cells whose time advance is still to be taken.
    pub(super) unscheduled: Vec<Spot>,
    /// The cells whose change wakes their readers.
    pub(super) changed: Vec<Spot>,
}

/// Whether it is plain to see that the letters go to different cells, and none to `actor`.
#[inline(always)]
fn are_all_apart<T>(actor: Spot, letters: &[Letter<T>]) -> bool {
    letters.iter().all(|letter| letter.to != actor)
        && (letters.is_sorted_by(|a, b| a.to < b.to) || letters.is_sorted_by(|a, b| a.to > b.to))
}

impl<M: Model> MultiRound<'_, M> {
    pub(super) fn output(&mut self) {
        let (due, stage) = (self.core.due_by_id(self.nexts), &self.core.stage);
        let (model, outputs) = (&*self.work.model, &mut self.work.outputs);
        for spot in due {
            let (tile, row) = (stage.layout.tile(spot.tile()), stage.layout.row(spot));
            let site = stage.site(tile, spot.local(), Phase::Output, self.lasts[row], self.nexts[row]);
            let cell = Cell { site, state: &self.states[row], around: readable!(self).around(tile, spot.local()) };
            model.output(&cell, &mut |message| outputs.push((stage.layout.id_of(spot), message)));
        }
    }

    #[inline(always)]
    fn listed(&mut self, phase: impl FnOnce(&mut Listed<'_, '_, M, CoreBooks<'_>>, &[Spot])) {
        let ((stage, due, mut books), MultiWork { model, mail, sparse: lists, .. }) =
            (self.core.listed(), &mut *self.work);
        let table = &mut TableSlice::of_multi(self.states, self.lasts, self.nexts);
        phase(&mut Listed { model, mail, outside: self.outside, stage, table, lists, books: &mut books }, due);
    }

    #[inline]
    pub(super) fn transition_listed(&mut self) {
        self.listed(|listed, due| listed.transition(due));
    }

    #[inline]
    pub(super) fn react_listed(&mut self) {
        self.listed(|listed, _| listed.react());
    }

    #[inline]
    pub(super) fn reschedule_listed(&mut self, phase: Phase) {
        self.listed(|listed, _| listed.reschedule(phase));
    }
}

impl<M: Model> SparseRounds<M::State, Lists<M::Suggestion>> for MultiRound<'_, M> {
    #[inline(always)]
    fn bookkeeping(&mut self) -> (&mut Core, &[M::State], &[Time]) {
        (self.core, self.states, self.nexts)
    }

    #[inline(always)]
    fn run_listed(&mut self) {
        self.transition_listed();
        self.react_listed();
        self.reschedule_listed(Phase::TimeAdvance);
        self.close();
        self.core.agenda.look_ahead(&self.core.stage.layout, |row| {
            prefetch(self.states, row);
            prefetch(self.lasts, row);
            prefetch(self.nexts, row);
        });
    }

    fn in_window(
        &mut self,
        run: impl FnOnce(&mut Core, &mut TableSlice<'_, M::State>, &Events<'_, M::State, Lists<M::Suggestion>>) -> bool,
    ) -> bool {
        let (model, mail, outside) = (&*self.work.model, &self.work.mail, self.outside);
        let round: &RoundOfCells<'_, _, _> = &|stage, due, table, lists, books| {
            let mut listed = Listed { model, mail, outside, stage, table, lists, books };
            listed.transition(due);
            listed.react();
            listed.reschedule(Phase::TimeAdvance);
        };
        let writes = 1 + i32::from(model.wakes_on_change());
        let reads = writes + i32::from(!model.time_advance_is_local());
        let events = Events { reach: writes + reads, guesses_lookahead: model.guesses_lookahead(), round };
        run(self.core, &mut TableSlice::of_multi(self.states, self.lasts, self.nexts), &events)
    }
}

/// A sparse round, by itself or in a window.
struct Listed<'a, 't, M: Model, B> {
    model: &'a M,
    mail: &'a RoundInput<M::Input>,
    outside: &'a Outside<M::State>,
    stage: &'a Stage,
    table: &'a mut TableSlice<'t, M::State>,
    lists: &'a mut Lists<M::Suggestion>,
    books: &'a mut B,
}

impl<M: Model, B: Books<M::State>> Listed<'_, '_, M, B> {
    #[inline]
    fn transition(&mut self, due: &[Spot]) {
        let Self { model, mail, outside, stage, table, lists, books } = self;
        let (clock, readable) = (books.clock(), Readable { states: table.states, lasts: table.lasts, outside });
        for &spot in due {
            let (tile, local) = (stage.layout.tile(spot.tile()), spot.local());
            let index = table.index(tile, spot);
            let is_imminent = table.nexts[index] == clock.0;
            let site = stage.site(tile, local, Phase::Transition, table.lasts[index], table.nexts[index]).at(clock);
            let cell =
                Cell { site, state: &table.states[index], around: readable.around_from(table.first, tile, local) };
            let mut suggest = Suggestions { site: &cell.site, own: None, route: Route::Letters(&mut lists.letters) };
            mail.transition(*model, &cell, is_imminent, &mut suggest, books.transitions());
            if is_imminent || suggest.own.is_some() {
                lists.actors.push((spot, suggest.own));
            }
        }
    }

    #[inline]
    fn react(&mut self) {
        let (model, stage, table, books) = (self.model, self.stage, &mut *self.table, &mut *self.books);
        let (Lists { actors, letters, unscheduled, changed }, clock) = (&mut *self.lists, books.clock());
        let mut finish = {
            #[inline(always)]
            |spot: Spot, own: Option<&M::Suggestion>, others: &[Letter<M::Suggestion>]| {
                let tile = stage.layout.tile(spot.tile());
                let index = table.index(tile, spot);
                books.will_write(table, index, spot);
                let (state, next) = (&mut table.states[index], table.nexts[index]);
                if own.is_some() || !others.is_empty() {
                    let before = model.wakes_on_change().then(|| state.clone());
                    let site = stage.site(tile, spot.local(), Phase::Reaction, table.lasts[index], next).at(clock);
                    model.react(state, &site, Bag { site: &site, own, others: Others::Letters(others) });
                    books.transitions().reaction += 1;
                    books.note_state(spot);
                    changed.extend(before.filter(|before| before != state).map(|_| spot));
                }
                table.lasts[index] = clock.0;
                if !super::sweep::schedules_at_once(model) {
                    return unscheduled.push(spot);
                }
                let site = stage.site(tile, spot.local(), Phase::TimeAdvance, clock.0, next).at(clock);
                let cell = Cell { site, state, around: Around::Hidden };
                table.nexts[index] = cell.due_after(model.time_advance(&cell));
                books.reschedule(spot, next, table.nexts[index]);
            }
        };
        match actors.as_slice() {
            // With all delays different, nearly every round is one cell's, and no bag needs putting together.
            [(actor, own)] if are_all_apart(*actor, letters) => {
                finish(*actor, own.as_ref(), &[]);
                for letter in letters.iter() {
                    finish(letter.to, None, std::slice::from_ref(letter));
                }
            }
            _ => {
                sort_letters(letters);
                let (mut acted, mut rest) = (actors.iter().peekable(), letters.as_slice());
                while let Some(spot) =
                    acted.peek().map(|(spot, _)| *spot).into_iter().chain(rest.first().map(|letter| letter.to)).min()
                {
                    let own = acted.next_if(|(actor, _)| *actor == spot).and_then(|(_, own)| own.as_ref());
                    finish(spot, own, take_letters(&mut rest, spot));
                }
            }
        }
        actors.clear();
        letters.clear();
    }

    #[inline]
    fn reschedule(&mut self, phase: Phase) {
        if !self.lists.unscheduled.is_empty() {
            self.wake_readers();
            self.reschedule_waiting(phase);
        }
    }

    fn reschedule_waiting(&mut self, phase: Phase) {
        let Self { model, outside, stage, table, lists, books, .. } = self;
        let clock = books.clock();
        for spot in lists.unscheduled.drain(..) {
            let (tile, local) = (stage.layout.tile(spot.tile()), spot.local());
            if !tile.is_owned {
                continue;
            }
            let (index, readable) =
                (table.index(tile, spot), Readable { states: table.states, lasts: table.lasts, outside });
            let around = if model.time_advance_is_local() {
                Around::Hidden
            } else {
                readable.around_from(table.first, tile, local)
            };
            let site = stage.site(tile, local, phase, clock.0, table.nexts[index]).at(clock);
            let cell = Cell { site, state: &table.states[index], around };
            let due = cell.due_after(model.time_advance(&cell));
            books.reschedule(spot, std::mem::replace(&mut table.nexts[index], due), due);
        }
    }

    #[inline]
    fn wake_readers(&mut self) {
        let (layout, Lists { unscheduled, changed, .. }) = (&self.stage.layout, &mut *self.lists);
        if self.model.wakes_on_change() && !changed.is_empty() {
            changed.drain(..).for_each(|spot| layout.readers(spot, unscheduled));
            unscheduled.sort_unstable();
            unscheduled.dedup();
            for &spot in unscheduled.iter() {
                let index = self.table.index(layout.tile(spot.tile()), spot);
                self.books.will_write(self.table, index, spot);
                self.table.lasts[index] = self.books.clock().0;
            }
        }
    }
}
