//! What a sparse round works on: some rows of the table, and books in which it notes what it does to them.
//!
//! A round by itself has all rows and writes straight to the core. One in a window has its thread's share of both.

use super::agenda::Agenda;
use super::cell::{Around, Readable};
use super::journal::TouchLog;
use super::layout::{Spot, Tile};
use super::settings::Transitions;
use super::shape::Class;
use super::styles::cell_devs::Backlog;
use crate::base::field::Data;
use crate::base::time::Time;

/// The columns of consecutive tiles.
pub(crate) struct TableSlice<'a, S: Data> {
    /// The row with which they begin.
    pub(crate) first: usize,
    pub(crate) states: &'a mut [S],
    pub(crate) lasts: &'a mut [Time],
    pub(crate) nexts: &'a mut [Time],
    /// These two are empty but in Cell-DEVS.
    pub(crate) published: &'a mut [S],
    pub(crate) backlogs: &'a mut [Backlog<S>],
}

impl<'a, S: Data> TableSlice<'a, S> {
    /// All rows of a multiPDEVS space.
    #[inline(always)]
    pub(crate) fn of_multi(states: &'a mut [S], lasts: &'a mut [Time], nexts: &'a mut [Time]) -> Self {
        Self { first: 0, states, lasts, nexts, published: &mut [], backlogs: &mut [] }
    }

    /// Where a cell is in the columns.
    #[inline(always)]
    pub(crate) fn index(&self, tile: &Tile, spot: Spot) -> usize {
        tile.base - self.first + spot.local() as usize
    }

    pub(crate) fn reborrow(&mut self) -> TableSlice<'_, S> {
        let Self { first, states, lasts, nexts, published, backlogs } = self;
        TableSlice { first: *first, states, lasts, nexts, published, backlogs }
    }

    /// Takes away the rows before `row`.
    pub(crate) fn split_off(&mut self, row: usize) -> Self {
        let (first, part) = (self.first, ..row - self.first);
        self.first = row;
        Self {
            first,
            states: self.states.split_off_mut(part).unwrap_or_default(),
            lasts: self.lasts.split_off_mut(part).unwrap_or_default(),
            nexts: self.nexts.split_off_mut(part).unwrap_or_default(),
            published: self.published.split_off_mut(part).unwrap_or_default(),
            backlogs: self.backlogs.split_off_mut(part).unwrap_or_default(),
        }
    }
}

impl<'a, S: Data> Readable<'a, S> {
    /// As [`Self::around`], for columns that begin with the row `first`.
    #[inline(always)]
    pub(crate) fn around_from(self, first: usize, tile: &'a Tile, local: u32) -> Around<'a, S> {
        match tile.class(local) {
            Class::Interior(odd) => self.interior(tile.base - first + local as usize, tile.shape.reads(odd)),
            _ => Around::Within(self, first),
        }
    }
}

pub(crate) trait Books<S: Data> {
    /// The round's instant, and how many rounds came before it at that instant.
    fn clock(&self) -> (Time, u32);

    fn transitions(&mut self) -> &mut Transitions;

    /// Call it before anything of the cell at `index` is written.
    fn will_write(&mut self, table: &TableSlice<'_, S>, index: usize, spot: Spot);

    fn note_state(&mut self, spot: Spot);

    /// Notes that a cell that was due at `old` is now due at `new`.
    fn reschedule(&mut self, spot: Spot, old: Time, new: Time);
}

/// The books of a round by itself.
pub(crate) struct CoreBooks<'a> {
    pub(crate) clock: (Time, u32),
    pub(crate) agenda: &'a mut Agenda,
    pub(crate) journal: &'a mut TouchLog,
    pub(crate) transitions: &'a mut Transitions,
}

impl<S: Data> Books<S> for CoreBooks<'_> {
    #[inline(always)]
    fn clock(&self) -> (Time, u32) {
        self.clock
    }

    #[inline(always)]
    fn transitions(&mut self) -> &mut Transitions {
        self.transitions
    }

    #[inline(always)]
    fn will_write(&mut self, _: &TableSlice<'_, S>, _: usize, _: Spot) {}

    #[inline(always)]
    fn note_state(&mut self, spot: Spot) {
        self.journal.note_cell(spot);
    }

    #[inline(always)]
    fn reschedule(&mut self, spot: Spot, old: Time, new: Time) {
        self.agenda.reschedule(spot, old, new, self.clock.0);
    }
}
