//! Rounds with few cells: one thread visits just those.

use super::{MultiRound, readable};
use crate::space::cell::{Around, Cell};
use crate::space::core::Core;
use crate::space::frame::Phase;
use crate::space::layout::Spot;
use crate::space::suggest::{Letter, Others, Route, sort_letters, take_letters};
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

    #[inline]
    pub(super) fn transition_listed(&mut self) {
        let Core { stage, due, transitions, .. } = &mut *self.core;
        let (model, lists) = (&*self.work.model, &mut self.work.sparse);
        for &spot in &due.cells {
            let tile = stage.layout.tile(spot.tile());
            let row = tile.base + spot.local() as usize;
            let is_imminent = self.nexts[row] == stage.frame.now;
            let site = stage.site(tile, spot.local(), Phase::Transition, self.lasts[row], self.nexts[row]);
            let cell = Cell { site, state: &self.states[row], around: readable!(self).around(tile, spot.local()) };
            let mut suggest = Suggestions { site: &cell.site, own: None, route: Route::Letters(&mut lists.letters) };
            self.work.mail.transition(model, &cell, is_imminent, &mut suggest, transitions);
            if is_imminent || suggest.own.is_some() {
                lists.actors.push((spot, suggest.own));
            }
        }
    }

    #[inline]
    pub(super) fn react_listed(&mut self) {
        let Core { stage, agenda, transitions, journal, .. } = &mut *self.core;
        let (model, now) = (&*self.work.model, stage.frame.now);
        let Lists { actors, letters, unscheduled, changed } = &mut self.work.sparse;
        let (states, lasts, nexts) = (&mut *self.states, &mut *self.lasts, &mut *self.nexts);
        let mut finish = {
            #[inline(always)]
            |spot: Spot, own: Option<&M::Suggestion>, others: &[Letter<M::Suggestion>]| {
                let tile = stage.layout.tile(spot.tile());
                let row = tile.base + spot.local() as usize;
                let (state, next) = (&mut states[row], nexts[row]);
                if own.is_some() || !others.is_empty() {
                    let before = model.wakes_on_change().then(|| state.clone());
                    let site = stage.site(tile, spot.local(), Phase::Reaction, lasts[row], next);
                    model.react(state, &site, Bag { site: &site, own, others: Others::Letters(others) });
                    transitions.reaction += 1;
                    journal.note_cell(spot);
                    changed.extend(before.filter(|before| before != state).map(|_| spot));
                }
                lasts[row] = now;
                if !super::sweep::schedules_at_once(model) {
                    return unscheduled.push(spot);
                }
                let cell = Cell {
                    site: stage.site(tile, spot.local(), Phase::TimeAdvance, now, next),
                    state,
                    around: Around::Hidden,
                };
                nexts[row] = cell.due_after(model.time_advance(&cell));
                agenda.reschedule(spot, next, nexts[row], now);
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
    pub(super) fn reschedule_listed(&mut self, phase: Phase) {
        if self.work.sparse.unscheduled.is_empty() {
            return;
        }
        self.reschedule_waiting(phase);
    }

    fn reschedule_waiting(&mut self, phase: Phase) {
        self.wake_readers();
        let Core { stage, agenda, .. } = &mut *self.core;
        let (model, now) = (&*self.work.model, stage.frame.now);
        for &spot in &self.work.sparse.unscheduled {
            let tile = stage.layout.tile(spot.tile());
            if !tile.is_owned {
                continue;
            }
            let row = tile.base + spot.local() as usize;
            let around =
                if model.time_advance_is_local() { Around::Hidden } else { readable!(self).around(tile, spot.local()) };
            let cell = Cell {
                site: stage.site(tile, spot.local(), phase, now, self.nexts[row]),
                state: &self.states[row],
                around,
            };
            let due = cell.due_after(model.time_advance(&cell));
            agenda.reschedule(spot, std::mem::replace(&mut self.nexts[row], due), due, now);
        }
        self.work.sparse.unscheduled.clear();
    }

    #[inline]
    fn wake_readers(&mut self) {
        let (stage, Lists { unscheduled, changed, .. }) = (&self.core.stage, &mut self.work.sparse);
        if self.work.model.wakes_on_change() && !changed.is_empty() {
            changed.drain(..).for_each(|spot| stage.layout.readers(spot, unscheduled));
            unscheduled.sort_unstable();
            unscheduled.dedup();
            unscheduled.iter().for_each(|&spot| self.lasts[stage.layout.row(spot)] = stage.frame.now);
        }
    }
}
