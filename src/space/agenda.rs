//! Which cells are due when.
//!
//! A scheduled cell is found in one of two ways: it has its own entry in the queue, or its tile has one that is no
//! later, upon which the tile is swept. Dense rounds thus cost one entry for a tile and sparse ones one for a cell.
//! Entries are never removed; one that disagrees with the cell's due time is skipped.

mod shelf;
mod shelves;

use fearless_simd::{Level, dispatch};

use super::Path;
use super::layout::{Layout, Spot};
use super::queue::Queue;
use crate::base::time::Time;
use shelf::Shelf;
use shelves::Shelves;

/// The local index in the entry of a whole tile.
const WHOLE_TILE: u32 = u32::MAX;
/// A round is swept if at least one in this many cells of its tiles is due.
const SPARSEST_SWEEP: usize = 32;
/// After this many sweeps in a row that found few cells, a tile's cells get their own entries.
const MOST_THIN_SWEEPS: u8 = 8;

/// The earliest due time in a tile, and how many cells have it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Earliest {
    at: Time,
    count: u32,
}

impl Earliest {
    pub(crate) const NEVER: Self = Self { at: Time::NEVER, count: 0 };

    pub(crate) fn of(nexts: &[Time]) -> Self {
        Self::after(Time(-1), nexts)
    }

    fn after(floor: Time, nexts: &[Time]) -> Self {
        #[inline(always)]
        fn scan(floor: Time, nexts: &[Time]) -> Earliest {
            // Times up to the floor wrap round to the largest numbers. A condition here would keep the loop scalar.
            let first = floor.0 + 1;
            let wait = nexts.iter().fold(u64::MAX, |least, next| least.min((next.0 - first).cast_unsigned()));
            let at = first.saturating_add_unsigned(wait);
            Earliest { at: Time(at), count: nexts.iter().filter(|next| next.0 == at).count() as u32 }
        }
        dispatch!(Level::new(), _ => scan(floor, nexts))
    }
}

#[derive(Debug)]
pub(crate) struct TileAgenda {
    earliest: Earliest,
    thin_streak: u8,
    /// Entries of single cells; see [`shelves`].
    shelf: Shelf,
    is_stocked: bool,
    /// The events that the last window took from the shelf.
    pub(crate) taken: Vec<(Time, Spot)>,
}

impl TileAgenda {
    fn new() -> Self {
        let (thin_streak, shelf, is_stocked, taken) = Default::default();
        Self { earliest: Earliest::NEVER, thin_streak, shelf, is_stocked, taken }
    }

    /// Notes that a cell that was due at `old` is now due at `new`, and tells whether it needs an entry of its own.
    #[inline(always)]
    pub(crate) fn recount(&mut self, old: Time, new: Time) -> bool {
        let earliest = &mut self.earliest;
        if earliest.at != Time::NEVER {
            earliest.count = earliest.count + u32::from(new == earliest.at) - u32::from(old == earliest.at);
        }
        new < earliest.at
    }
}

/// Whether a round is dense in which `count` cells are due, in tiles that have `area` cells in all.
pub(crate) fn is_worth_sweeping(path: Path, count: usize, area: usize) -> bool {
    path == Path::Dense || (path == Path::Best && count >= 16 && count * SPARSEST_SWEEP >= area)
}

/// The cells with which a round begins.
#[derive(Debug, Default)]
pub(crate) struct Due {
    /// Whether the round sweeps `tiles`, or else visits `cells`. Both ascend.
    pub(crate) is_dense: bool,
    pub(crate) tiles: Vec<u32>,
    pub(crate) cells: Vec<Spot>,
}

#[derive(Debug, Default)]
pub(crate) struct Agenda {
    queue: Queue,
    tiles: Vec<TileAgenda>,
    shelves: Shelves,
    /// The queue's length at which it is next cleared of outdated entries.
    crowded: usize,
}

impl Agenda {
    /// Makes room for the tiles that the layout has gained.
    pub(crate) fn add_tiles(&mut self, layout: &Layout) {
        self.tiles.resize_with(layout.tiles.len(), TileAgenda::new);
    }

    pub(crate) fn of_tiles(&mut self) -> &mut [TileAgenda] {
        &mut self.tiles
    }

    /// Notes that a cell that was due at `old` is now due at `new`.
    #[inline(always)]
    pub(crate) fn reschedule(&mut self, spot: Spot, old: Time, new: Time, now: Time) {
        if (old != new || old == now) && self.tiles[spot.tile() as usize].recount(old, new) {
            self.queue.push(new, spot);
        }
    }

    /// Notes the result of looking at every cell of a tile.
    pub(crate) fn reschedule_tile(&mut self, tile: u32, earliest: Earliest) {
        let old = std::mem::replace(&mut self.tiles[tile as usize].earliest, earliest);
        if earliest.at != old.at && earliest.at != Time::NEVER {
            self.queue.push(earliest.at, Spot::new(tile, WHOLE_TILE));
        }
    }

    #[inline(always)]
    fn is_current(tiles: &[TileAgenda], time: Time, spot: Spot, layout: &Layout, nexts: &[Time]) -> bool {
        match spot.local() {
            WHOLE_TILE => tiles[spot.tile() as usize].earliest.at == time,
            _ => nexts[layout.row(spot)] == time,
        }
    }

    /// The earliest time at which a cell is due.
    #[inline(always)]
    pub(crate) fn next_time(&mut self, layout: &Layout, nexts: &[Time]) -> Time {
        if self.shelves.stocked.is_empty() { self.next_queued(layout, nexts) } else { self.next_of_all(layout, nexts) }
    }

    /// The time of the queue's first current entry, which it leaves at the head.
    #[inline(always)]
    fn next_queued(&mut self, layout: &Layout, nexts: &[Time]) -> Time {
        if self.queue.len() > self.crowded {
            self.drop_outdated(layout, nexts);
        }
        while let Some((time, spot)) = self.queue.peek() {
            let is_current = Self::is_current(&self.tiles, time, spot, layout, nexts);
            let is_emptied = spot.local() == WHOLE_TILE && self.tiles[spot.tile() as usize].earliest.count == 0;
            if is_current && !is_emptied {
                return time;
            }
            self.queue.pop_at(time);
            if is_current {
                self.sweep_later(spot.tile(), time, layout, nexts);
            }
        }
        Time::NEVER
    }

    /// Calls `fetch` with the rows of cells that are due soon, and with those above and below them. A sparse round
    /// otherwise spends most of its time waiting for memory.
    #[inline(always)]
    pub(crate) fn look_ahead(&mut self, layout: &Layout, fetch: impl Fn(usize)) {
        for spot in self.queue.upcoming() {
            let (row, width) = (layout.row(spot), layout.tile(spot.tile()).region.size.x as usize);
            fetch(row);
            if layout.margin.y > 0 {
                fetch(row.wrapping_sub(width));
                fetch(row + width);
            }
        }
    }

    #[cold]
    fn drop_outdated(&mut self, layout: &Layout, nexts: &[Time]) {
        self.queue.retain(|time, spot| Self::is_current(&self.tiles, time, spot, layout, nexts));
        self.crowded = 4 * self.queue.len() + 4096;
    }

    /// Finds the cells of a tile that are due after `time`, following a sweep that found few or none.
    fn sweep_later(&mut self, tile: u32, time: Time, layout: &Layout, nexts: &[Time]) {
        let nexts = &nexts[layout.tile(tile).rows()];
        let sweep = &mut self.tiles[tile as usize];
        sweep.earliest = Earliest::NEVER;
        sweep.thin_streak += 1;
        if sweep.thin_streak < MOST_THIN_SWEEPS {
            return self.reschedule_tile(tile, Earliest::after(time, nexts));
        }
        sweep.thin_streak = 0;
        for (local, &next) in (0..).zip(nexts).filter(|&(_, &next)| next > time && next != Time::NEVER) {
            self.queue.push(next, Spot::new(tile, local));
        }
    }

    /// Moves the entries for `now` into `due`, and counts the cells that the tiles among them stand for.
    #[inline(always)]
    fn pop_due(&mut self, now: Time, layout: &Layout, nexts: &[Time], due: &mut Due) -> usize {
        let mut in_tiles = 0;
        if !self.shelves.stocked.is_empty() {
            self.unshelve(now);
        }
        while let Some(spot) = self.queue.pop_at(now) {
            if !Self::is_current(&self.tiles, now, spot, layout, nexts) {
                continue;
            }
            if spot.local() == WHOLE_TILE {
                let earliest = std::mem::replace(&mut self.tiles[spot.tile() as usize].earliest, Earliest::NEVER);
                in_tiles += earliest.count as usize;
                due.tiles.push(spot.tile());
            } else {
                due.cells.push(spot);
            }
        }
        in_tiles
    }

    /// Adds the cells that are due `now` to those already in `due`, and chooses how to run the round.
    ///
    /// Afterwards the round must reschedule each of those tiles, or each of those cells.
    #[inline(always)]
    pub(crate) fn open(&mut self, now: Time, layout: &Layout, nexts: &[Time], path: Path, due: &mut Due) {
        let count = self.pop_due(now, layout, nexts, due) + due.cells.len();
        due.is_dense = false;
        if count > 1 || !due.tiles.is_empty() || path == Path::Dense {
            self.choose_path(now, count, layout, nexts, path, due);
        }
    }

    fn choose_path(&mut self, now: Time, count: usize, layout: &Layout, nexts: &[Time], path: Path, due: &mut Due) {
        let swept = due.tiles.len();
        due.cells.sort_unstable();
        let of_cells = due.cells.chunk_by(|a, b| a.tile() == b.tile()).map(|cells| cells[0].tile());
        let area: usize = due.tiles.iter().copied().chain(of_cells.clone()).map(|tile| layout.tile(tile).len()).sum();
        due.is_dense = is_worth_sweeping(path, count, area);
        if due.is_dense {
            due.tiles.extend(of_cells);
            due.tiles.sort_unstable();
            due.tiles.dedup();
            due.tiles.iter().for_each(|&tile| self.tiles[tile as usize].thin_streak = 0);
            due.cells.clear();
            return;
        }
        for tile in due.tiles.drain(..) {
            due.cells.extend(cells_due(now, tile, layout, nexts));
            self.sweep_later(tile, now, layout, nexts);
        }
        if swept > 0 {
            due.cells.sort_unstable();
        }
        due.cells.dedup();
    }

    /// The cells that are due `now`, in ascending order, leaving the agenda as it is.
    pub(crate) fn peek(&mut self, now: Time, layout: &Layout, nexts: &[Time]) -> Vec<Spot> {
        let mut due = Due::default();
        self.pop_due(now, layout, nexts, &mut due);
        due.cells.iter().for_each(|&spot| self.queue.push(now, spot));
        for tile in due.tiles {
            let before = due.cells.len();
            due.cells.extend(cells_due(now, tile, layout, nexts));
            self.reschedule_tile(tile, Earliest { at: now, count: (due.cells.len() - before) as u32 });
        }
        due.cells.sort();
        due.cells.dedup();
        due.cells
    }
}

fn cells_due(now: Time, tile: u32, layout: &Layout, nexts: &[Time]) -> impl Iterator<Item = Spot> {
    let nexts = &nexts[layout.tile(tile).rows()];
    (0..).zip(nexts).filter(move |&(_, &next)| next == now).map(move |(local, _)| Spot::new(tile, local))
}
