//! The bookkeeping that is the same for every model and style.

use bevy_ecs::resource::Resource;

use super::agenda::{Agenda, Due, Earliest};
use super::bands::Bands;
use super::erased::Touched;
use super::layout::{Layout, Spot};
use super::rounding::Ties;
use super::settings::{Path, Settings, Transitions, Tuning};
use super::site::Stage;
use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::topology::{TileKey, Topology};

/// How many relations away from a due cell a round can change another: one to suggest, and one to wake.
pub(crate) const ROUND_REACH: i32 = 2;

#[derive(Resource)]
pub(crate) struct Core {
    pub(crate) stage: Stage,
    pub(crate) agenda: Agenda,
    pub(crate) due: Due,
    /// `due` has been taken from the agenda, and its round has not run yet.
    pub(crate) is_open: bool,
    /// The earliest time at which a cell is due.
    pub(crate) next: Time,
    pub(crate) transitions: Transitions,
    pub(crate) journal: Journal,
    pub(crate) tuning: Tuning,
    pub(crate) max_rounds: u32,
    pub(crate) bands: Option<Bands>,
    pub(crate) ties: Ties,
    pub(crate) has_had_input: bool,
    /// How many transitions imminent cells had made when the round was opened.
    earlier_events: u64,
}

impl Core {
    pub(crate) fn new(stage: Stage, settings: &Settings, mut tuning: Tuning) -> Result<Self> {
        let bands = match (&stage.layout.topology, settings.ranks.count()) {
            (_, 1) => None,
            (Topology::Grid(grid), _) => Some(Bands::new(settings.ranks.clone(), grid)),
            (Topology::Graph(_), _) => {
                return Err(Error::input("only a grid can be split over ranks, and this space is a graph"));
            }
        };
        if bands.is_some() {
            // Only sweeps exchange borders, and every rank must take part in every exchange.
            tuning.path = Path::Dense;
        }
        Ok(Self {
            stage,
            agenda: Agenda::default(),
            due: Due::default(),
            is_open: false,
            next: Time::NEVER,
            transitions: Transitions::default(),
            journal: Journal::default(),
            tuning,
            max_rounds: settings.max_rounds,
            bands,
            ties: Ties::default(),
            has_had_input: false,
            earlier_events: 0,
        })
    }

    /// Begins the round at `time` with the cells that are due then, besides any already in `due`.
    #[inline(always)]
    pub(crate) fn open(&mut self, time: Time, nexts: &[Time]) {
        self.stage.frame.move_to(time);
        self.agenda.open(time, &self.stage.layout, nexts, self.tuning.path, &mut self.due);
        (self.is_open, self.earlier_events) = (true, self.transitions.of_imminent_cells());
        if self.stage.frame.round >= self.max_rounds {
            self.refuse_endless_instant(nexts);
        }
    }

    #[cold]
    fn refuse_endless_instant(&self, nexts: &[Time]) {
        let Stage { layout, frame, .. } = &self.stage;
        let in_tiles = self.due.tiles.iter().flat_map(|&tile| layout.tile(tile).rows());
        let due = in_tiles.filter(|&row| nexts[row] == frame.now).map(|row| layout.spot_of_row(row));
        let mut cells: Vec<_> = due.chain(self.due.cells.iter().copied()).map(|spot| layout.id_of(spot)).collect();
        cells.sort_unstable();
        if let Some(first) = cells.first() {
            let named: Vec<String> = cells.iter().take(5).map(|&cell| layout.topology.label(cell)).collect();
            let (time, rounds, named) = (frame.time(), self.max_rounds, named.join(", "));
            let cause = format!(
                "time stands still at {time}: after {rounds} zero-delay rounds these cells are due again: {named}"
            );
            frame.raise(first.index(), Error::run(cause).help("if so long a chain is meant, raise `max_rounds`"));
        }
    }

    /// Ends a round.
    #[inline]
    pub(crate) fn close(&mut self, nexts: &[Time]) {
        let frame = &mut self.stage.frame;
        if frame.round == 0 {
            self.ties.note(frame.now, self.transitions.of_imminent_cells() - self.earlier_events, &mut frame.rounding);
            frame.watch_delays(self.ties.is_crowded());
        }
        frame.round = frame.round.saturating_add(1);
        self.due.cells.clear();
        self.due.tiles.clear();
        self.is_open = false;
        self.settle(nexts);
    }

    /// Schedules this rank's cells afresh, at these times.
    pub(crate) fn reschedule_all(&mut self, nexts: &[Time]) {
        for tile in self.stage.layout.tiles.iter().filter(|tile| tile.is_owned) {
            self.agenda.reschedule_tile(tile.index, Earliest::of(&nexts[tile.rows()]));
        }
        self.settle(nexts);
    }

    /// Brings `next` up to date.
    #[inline]
    pub(crate) fn settle(&mut self, nexts: &[Time]) {
        self.next = self.agenda.next_time(&self.stage.layout, nexts);
    }

    /// Opens the next round if it is no later than `until`, and tells whether it is one that needs nothing but a
    /// visit to its cells. `budget` counts down those visits, and ends the spell between two instants.
    #[inline]
    pub(crate) fn open_sparse(&mut self, until: Time, nexts: &[Time], budget: &mut isize) -> bool {
        let frame = &self.stage.frame;
        if self.next > until || (*budget <= 0 && self.next != frame.now) || frame.has_fault() {
            return false;
        }
        self.open(self.next, nexts);
        *budget -= self.due.cells.len() as isize;
        !self.due.is_dense && self.due.cells.iter().all(|spot| self.stage.layout.tile(spot.tile()).is_surrounded)
    }

    /// The tiles that the open round may need and might lack.
    pub(crate) fn surround_due(&mut self) -> Vec<TileKey> {
        let tiles = self.due.tiles.iter().copied().chain(self.due.cells.iter().map(|spot| spot.tile()));
        surround(&mut self.stage.layout, tiles)
    }
}

/// Marks `tiles` as surrounded, and lists what must be spawned for that to be true.
pub(crate) fn surround(layout: &mut Layout, tiles: impl Iterator<Item = u32>) -> Vec<TileKey> {
    let mut keys = Vec::new();
    for tile in tiles {
        if !std::mem::replace(&mut layout.tiles[tile as usize].is_surrounded, true) {
            keys.extend(layout.keys_near(layout.tile(tile).region, ROUND_REACH));
        }
    }
    keys
}

/// Notes where states may have changed, once someone has asked.
#[derive(Default)]
pub(crate) struct Journal {
    is_kept: bool,
    tiles: Vec<u32>,
    cells: Vec<Spot>,
}

impl Journal {
    #[inline]
    pub(crate) fn note_cell(&mut self, spot: Spot) {
        if self.is_kept {
            note(&mut self.cells, spot);
        }
    }

    pub(crate) fn note_tiles(&mut self, tiles: &[u32]) {
        if self.is_kept {
            tiles.iter().for_each(|&tile| note(&mut self.tiles, tile));
        }
    }

    pub(crate) fn take(&mut self, layout: &Layout, touched: &mut Touched) {
        self.is_kept = true;
        touched.tiles.clear();
        touched.tiles.extend(self.tiles.drain(..).map(|tile| layout.tile(tile).key));
        touched.tiles.sort_unstable();
        touched.tiles.dedup();
        touched.cells.clear();
        let cells = self.cells.drain(..).map(|spot| (layout.tile(spot.tile()).key, spot.local()));
        touched.cells.extend(cells.filter(|(key, _)| touched.tiles.binary_search(key).is_err()));
        touched.cells.sort_unstable();
        touched.cells.dedup();
    }
}

/// Drops repeats before growing, so that a long chain of rounds at one instant takes bounded memory.
#[inline]
fn note<T: Ord>(list: &mut Vec<T>, item: T) {
    if list.len() == list.capacity() && list.len() > 1024 {
        list.sort();
        list.dedup();
        list.reserve(list.len());
    }
    list.push(item);
}
