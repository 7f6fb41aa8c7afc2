//! Entries that are kept with their tile and not in the queue, so that the threads of a window can take and add them.
//!
//! Entries move to the shelves as windows need them, and back as single rounds do.

use super::{Agenda, TileAgenda, WHOLE_TILE};
use crate::base::time::Time;
use crate::space::layout::{Layout, Spot};
use crate::space::queue::Ticket;

/// After so many searches of the shelves with no window between them, all entries go back to the queue.
const MOST_SEARCHES: u8 = 16;

#[derive(Debug, Default)]
pub(super) struct Shelves {
    /// The tiles that may have entries of their own.
    pub(super) stocked: Vec<u32>,
    /// The earliest of those entries, for as long as it is current.
    first: Option<(Time, Spot)>,
    searches: u8,
}

impl TileAgenda {
    /// Returns whether the tile has to be listed as stocked.
    #[inline]
    pub(crate) fn shelve(&mut self, time: Time, spot: Spot) -> bool {
        self.shelf.push(time, spot);
        !std::mem::replace(&mut self.is_stocked, true)
    }

    /// Moves the current entries before `end` into `taken`, ascending. `nexts` are the tile's.
    pub(crate) fn take_before(&mut self, end: Time, nexts: &[Time]) {
        let usual = self.taken.len();
        self.taken.clear();
        self.shelf.take_before(end, usual, &mut self.taken);
        tidy(&mut self.taken, nexts);
        if self.is_cluttered(nexts.len()) {
            let mut entries = std::mem::take(&mut self.shelf).into_entries().collect();
            tidy(&mut entries, nexts);
            entries.into_iter().for_each(|(time, spot)| self.shelf.push(time, spot));
        }
    }

    /// Whether most entries must be outdated.
    fn is_cluttered(&self, cells: usize) -> bool {
        self.shelf.len() > 4 * cells
    }

    fn put_back(&mut self) {
        self.taken.drain(..).for_each(|(time, spot)| self.shelf.push(time, spot));
    }

    /// The first current entry, if it is before `end`. Outdated ones before it are dropped.
    fn first_before(&mut self, end: Time, nexts: &[Time]) -> Option<(Time, Spot)> {
        while self.shelf.first < end {
            let time = self.shelf.first;
            if let Some(spot) = self.shelf.at(time).find(|spot| nexts[spot.local() as usize] == time) {
                return Some((time, spot));
            }
            self.shelf.take_before(Time(time.0 + 1), self.taken.len(), &mut Vec::new());
        }
        None
    }
}

/// Sorts a tile's entries, and drops those that are repeated or outdated.
fn tidy(entries: &mut Vec<(Time, Spot)>, nexts: &[Time]) {
    entries.retain(|&(time, spot)| nexts[spot.local() as usize] == time);
    entries.sort_unstable_by_key(|&(time, spot)| Ticket::new(time, spot));
    entries.dedup();
}

impl Agenda {
    /// Shelves the entries before `end`, and returns how far a window can reach: up to the first sweep, or the first
    /// event that needs tiles to be spawned. `tiles` become those that have entries before then, ascending.
    pub(crate) fn shelve_before(
        &mut self,
        mut end: Time,
        layout: &Layout,
        nexts: &[Time],
        tiles: &mut Vec<u32>,
    ) -> Time {
        (self.shelves.first, self.shelves.searches) = (None, 0);
        while self.next_queued(layout, nexts) < end
            && let Some((time, spot)) = self.queue.peek()
        {
            if spot.local() == WHOLE_TILE {
                end = time;
            } else {
                self.queue.pop_at(time);
                self.shelves.stocked.extend(self.tiles[spot.tile() as usize].shelve(time, spot).then_some(spot.tile()));
            }
        }
        self.shelves.stocked.sort();
        for tile in self.shelves.stocked.iter().map(|&tile| layout.tile(tile)).filter(|tile| !tile.is_surrounded) {
            end = self.tiles[tile.index as usize].first_before(end, &nexts[tile.rows()]).map_or(end, |(time, _)| time);
        }
        let tile_len = layout.tile_len();
        let is_wanted = |&&tile: &&u32| {
            let agenda = &self.tiles[tile as usize];
            agenda.shelf.first < end || agenda.is_cluttered(tile_len)
        };
        tiles.clear();
        tiles.extend(self.shelves.stocked.iter().filter(is_wanted));
        end
    }

    /// Lists tiles that [`TileAgenda::shelve`] has asked to be listed.
    pub(crate) fn note_stocked(&mut self, tiles: impl Iterator<Item = u32>) {
        self.shelves.stocked.extend(tiles);
    }

    /// Undoes [`TileAgenda::take_before`] for these tiles.
    pub(crate) fn put_back(&mut self, tiles: &[u32]) {
        tiles.iter().for_each(|&tile| self.tiles[tile as usize].put_back());
    }

    pub(crate) fn stocked_tiles(&self) -> usize {
        self.shelves.stocked.len()
    }

    /// The earliest time at which a cell is due, while some entries are shelved.
    #[inline(never)]
    pub(super) fn next_of_all(&mut self, layout: &Layout, nexts: &[Time]) -> Time {
        if self.shelves.first.is_none_or(|(time, spot)| nexts[layout.row(spot)] != time) {
            self.search(layout, nexts);
        }
        self.shelves.first.map_or(Time::NEVER, |(time, _)| time).min(self.next_queued(layout, nexts))
    }

    fn search(&mut self, layout: &Layout, nexts: &[Time]) {
        let Shelves { stocked, first, searches } = &mut self.shelves;
        *first = None;
        stocked.retain(|&tile| {
            let (agenda, end) = (&mut self.tiles[tile as usize], first.map_or(Time::NEVER, |(time, _)| time));
            if agenda.shelf.first < end {
                *first = agenda.first_before(end, &nexts[layout.tile(tile).rows()]).or(*first);
            }
            if agenda.shelf.first == Time::NEVER {
                (agenda.shelf, agenda.taken, agenda.is_stocked) = Default::default();
            }
            agenda.is_stocked
        });
        *searches += 1;
        if let Some((time, _)) = first.take_if(|_| *searches > MOST_SEARCHES) {
            self.clear_shelves(time);
        }
    }

    /// No shelved entry is before `first`.
    fn clear_shelves(&mut self, first: Time) {
        let stocked = std::mem::take(&mut self.shelves).stocked;
        if stocked.iter().map(|&tile| self.tiles[tile as usize].shelf.len()).sum::<usize>() > self.queue.len() {
            self.queue.rewind(first);
        }
        for tile in stocked {
            let agenda = &mut self.tiles[tile as usize];
            (agenda.taken, agenda.is_stocked) = Default::default();
            std::mem::take(&mut agenda.shelf).into_entries().for_each(|(time, spot)| self.queue.push(time, spot));
        }
    }

    /// Moves the shelved entries for `now` to the head of the queue.
    #[inline(never)]
    pub(super) fn unshelve(&mut self, now: Time) {
        if self.shelves.first.is_some_and(|(time, _)| time > now) {
            return;
        }
        self.shelves.first = None;
        let mut entries = Vec::new();
        for &tile in &self.shelves.stocked {
            let agenda = &mut self.tiles[tile as usize];
            if agenda.shelf.first <= now {
                agenda.shelf.take_before(Time(now.0 + 1), agenda.taken.len(), &mut entries);
            }
        }
        entries.into_iter().filter(|&(time, _)| time == now).for_each(|(_, spot)| self.queue.push(now, spot));
        self.queue.peek();
    }
}
