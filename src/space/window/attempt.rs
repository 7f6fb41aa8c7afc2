//! One thread's rounds in a window, with all that it takes to undo them.

use super::share::Territory;
use super::sift::Lineup;
use crate::base::field::{Data, Field};
use crate::base::time::Time;
use crate::space::agenda::TileAgenda;
use crate::space::books::{Books, TableSlice};
use crate::space::history::{History, Unread};
use crate::space::layout::{Layout, Spot};
use crate::space::rounding::{Beat, take_rounded_here};
use crate::space::settings::Transitions;
use crate::space::simd::prefetch;
use crate::space::site::Stage;
use crate::space::styles::cell_devs::Backlog;

/// How many events before its turn a cell's memory is fetched.
const FETCHED_AHEAD: usize = 6;

/// Runs a style's round for these imminent cells. `L` holds the lists that its phases hand to each other.
pub(crate) type RoundOfCells<'a, S, L> =
    dyn Fn(&Stage, &[Spot], &mut TableSlice<'_, S>, &mut L, &mut Attempt<'_, S>) + Sync + 'a;

struct Overwritten<S> {
    spot: Spot,
    state: S,
    last: Time,
    next: Time,
}

/// What an attempt has done.
#[derive(Default)]
pub(super) struct AttemptLog<S: Data> {
    overwritten: Vec<Overwritten<S>>,
    /// In Cell-DEVS, the rest of each of those cells.
    publications: Vec<(S, Backlog<S>)>,
    pub(super) transitions: Transitions,
    pub(super) beats: Vec<Beat>,
    pub(super) latest: Time,
    /// Tiles that have got their first shelved entry.
    pub(super) stocked: Vec<u32>,
    pub(super) history: History,
    unread: Unread<S>,
}

impl<S: Data> AttemptLog<S> {
    pub(super) fn clear(&mut self) {
        self.overwritten.clear();
        self.publications.clear();
        self.beats.clear();
        self.history.clear();
        self.unread = Unread::default();
        (self.transitions, self.latest) = Default::default();
    }

    pub(super) fn written_cells(&self) -> impl Iterator<Item = Spot> {
        self.overwritten.iter().map(|cell| cell.spot)
    }

    /// `table` and `agendas` are whole. Entries that were added stay, since they are outdated now.
    pub(super) fn undo(&mut self, layout: &Layout, table: &mut TableSlice<'_, S>, agendas: &mut [TileAgenda]) {
        while let Some(Overwritten { spot, state, last, next }) = self.overwritten.pop() {
            let row = layout.row(spot);
            agendas[spot.tile() as usize].recount(table.nexts[row], next);
            (table.states[row], table.lasts[row], table.nexts[row]) = (state, last, next);
            if let Some(publication) = self.publications.pop() {
                (table.published[row], table.backlogs[row]) = publication;
            }
        }
    }
}

/// What all attempts of a window share.
pub(super) struct Terms<'a, S: Data, L> {
    pub(super) stage: &'a Stage,
    pub(super) round: &'a RoundOfCells<'a, S, L>,
    /// How many rounds have run at the window's first instant.
    pub(super) earlier_rounds: u32,
    pub(super) end: Time,
    /// No cell may get an event before this time. It is the end, unless the window is a single round.
    pub(super) known_until: Time,
    /// The history to add to, and the model's fields.
    pub(super) history: Option<(&'a History, &'a [Field<S>])>,
}

/// The books of rounds in a window.
pub(crate) struct Attempt<'a, S: Data> {
    clock: (Time, u32),
    known_until: Time,
    /// A cell has become due at a time for which the window has no event of it.
    is_overrun: bool,
    first_tile: u32,
    agendas: &'a mut [TileAgenda],
    log: &'a mut AttemptLog<S>,
}

impl<S: Data, L> Terms<'_, S, L> {
    /// Runs `order` in `territory`. Returns false if the window has to be undone.
    pub(super) fn attempt(
        &self,
        order: &Lineup,
        mut territory: Territory<'_, S>,
        lists: &mut L,
        log: &mut AttemptLog<S>,
    ) -> bool {
        let (Stage { layout, frame, .. }, known_until) = (self.stage, self.known_until);
        let (table, agendas, first_tile) = (&mut territory.table, territory.agendas, territory.tiles.start);
        if let Some((history, _)) = self.history {
            log.history.take_shape_of(history);
        }
        let mut attempt = Attempt { clock: (Time::ZERO, 0), known_until, is_overrun: false, first_tile, agendas, log };
        let (mut start, mut due) = (0, Vec::new());
        order.cells.iter().take(FETCHED_AHEAD).for_each(|&spot| fetch(layout, table, spot));
        take_rounded_here();
        for &(time, end) in &order.rounds {
            let ahead = order.cells.iter().skip(start + FETCHED_AHEAD).take(end - start);
            ahead.for_each(|&spot| fetch(layout, table, spot));
            // An earlier event of the window may have put these off.
            let is_due = |spot: &Spot| table.nexts[table.index(layout.tile(spot.tile()), *spot)] == time;
            due.clear();
            due.extend(order.cells[std::mem::replace(&mut start, end)..end].iter().copied().filter(is_due));
            if due.is_empty() {
                continue;
            }
            let written = attempt.log.overwritten.len();
            attempt.clock = (time, self.earlier_rounds);
            (self.round)(self.stage, &due, table, lists, &mut attempt);
            // In Cell-DEVS a publication is followed by others that were pending, which the window has.
            if (attempt.is_overrun && table.backlogs.is_empty()) || frame.has_fault() {
                return false;
            }
            let AttemptLog { overwritten, beats, latest, history, unread, .. } = attempt.log;
            beats.push(Beat { time, events: due.len() as u32, has_rounded: take_rounded_here() });
            *latest = time.max(*latest);
            if let Some((_, fields)) = self.history {
                for &Overwritten { spot, .. } in &overwritten[written..] {
                    let tile = layout.tile(spot.tile());
                    unread.push(history, time, tile, spot.local(), &table.states[table.index(tile, spot)]);
                }
                unread.read_if_many(history, fields);
            }
        }
        if let Some((_, fields)) = self.history {
            attempt.log.unread.read(&mut attempt.log.history, fields);
        }
        true
    }
}

/// Asks for the memory of a cell, and of those above and below it.
#[inline(always)]
fn fetch<S: Data>(layout: &Layout, table: &TableSlice<'_, S>, spot: Spot) {
    let tile = layout.tile(spot.tile());
    let (index, width) = (table.index(tile, spot), tile.region.size.x as usize);
    for index in [index, index.wrapping_sub(width), index + width] {
        prefetch(table.states, index);
        prefetch(table.lasts, index);
        prefetch(table.nexts, index);
        if !table.published.is_empty() {
            prefetch(table.published, index);
            prefetch(table.backlogs, index);
        }
    }
}

impl<S: Data> Books<S> for Attempt<'_, S> {
    #[inline(always)]
    fn clock(&self) -> (Time, u32) {
        self.clock
    }

    #[inline(always)]
    fn transitions(&mut self) -> &mut Transitions {
        &mut self.log.transitions
    }

    #[inline(always)]
    fn will_write(&mut self, table: &TableSlice<'_, S>, index: usize, spot: Spot) {
        let (state, last, next) = (table.states[index].clone(), table.lasts[index], table.nexts[index]);
        self.log.overwritten.push(Overwritten { spot, state, last, next });
        if let Some((published, backlog)) = table.published.get(index).zip(table.backlogs.get(index)) {
            self.log.publications.push((published.clone(), backlog.clone()));
        }
    }

    #[inline(always)]
    fn note_state(&mut self, _: Spot) {}

    #[inline(always)]
    fn reschedule(&mut self, spot: Spot, old: Time, new: Time) {
        if old == new && old != self.clock.0 {
            return;
        }
        let agenda = &mut self.agendas[(spot.tile() - self.first_tile) as usize];
        let needs_entry = agenda.recount(old, new);
        if new < self.known_until {
            self.is_overrun = true;
        } else if needs_entry && agenda.shelve(new, spot) {
            self.log.stocked.push(spot.tile());
        }
    }
}
