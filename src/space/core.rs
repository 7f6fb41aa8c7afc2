//! The bookkeeping that is the same for every model and style.

use bevy_ecs::resource::Resource;

use super::agenda::{Agenda, Due, Earliest};
use super::bands::Bands;
use super::books::CoreBooks;
use super::history::History;
use super::journal::TouchLog;
use super::layout::{Layout, ROUND_REACH, Spot};
use super::resting::Resting;
use super::rounding::ChanceTies;
use super::settings::{Path, Settings, Transitions, Tuning};
use super::site::Stage;
use super::window::Outlook;
use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::topology::{CellId, TileKey, Topology};

/// An edited cell, and the last place that it has in the list of edits.
type PlacedEdit = (Spot, usize);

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
    pub(crate) journal: TouchLog,
    /// Lent by whoever records the instants that a spell of sparse rounds leaves.
    pub(crate) history: Option<History>,
    pub(crate) tuning: Tuning,
    pub(crate) max_rounds: u32,
    pub(crate) bands: Option<Bands>,
    pub(crate) ties: ChanceTies,
    pub(crate) has_had_input: bool,
    /// All Cell-DEVS cells compute in the next round, which is at the present instant.
    pub(crate) is_woken: bool,
    pub(crate) resting: Resting,
    pub(crate) outlook: Outlook,
    /// How many transitions imminent cells had made when the round was opened.
    earlier_events: u64,
}

impl Core {
    pub(crate) fn new(stage: Stage, settings: &Settings) -> Result<Self> {
        let mut tuning = settings.tuning;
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
            journal: TouchLog::default(),
            history: None,
            tuning,
            max_rounds: settings.max_rounds,
            bands,
            ties: ChanceTies::default(),
            has_had_input: false,
            is_woken: false,
            resting: Resting::default(),
            outlook: Outlook::default(),
            earlier_events: 0,
        })
    }

    /// The path as it was asked for. Ranks take the dense one however few cells act.
    pub(crate) fn asked_path(&self) -> Path {
        if self.bands.is_some() { Path::Best } else { self.tuning.path }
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
        self.count_round(self.transitions.of_imminent_cells() - self.earlier_events);
        self.due.cells.clear();
        self.due.tiles.clear();
        self.is_open = false;
        self.settle(nexts);
    }

    /// Counts a round of the present instant, in which so many cells were imminent.
    #[inline]
    pub(crate) fn count_round(&mut self, events: u64) {
        let frame = &mut self.stage.frame;
        if frame.round == 0 {
            self.ties.note(frame.now, events, &mut frame.rounding);
            frame.watch_delays(self.ties.is_crowded());
        }
        frame.round = frame.round.saturating_add(1);
    }

    /// What the open sparse round needs: the stage, its cells, and its books.
    #[inline(always)]
    pub(crate) fn listed(&mut self) -> (&Stage, &[Spot], CoreBooks<'_>) {
        let Self { stage, due, agenda, journal, transitions, .. } = self;
        (stage, &due.cells, CoreBooks { clock: (stage.frame.now, stage.frame.round), agenda, journal, transitions })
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

    /// Whether a spell of sparse rounds goes on to the next one. Once its `budget` is spent, it ends with the instant.
    #[inline]
    pub(crate) fn goes_on(&self, until: Time, budget: isize) -> bool {
        let frame = &self.stage.frame;
        self.next <= until && (budget > 0 || self.next == frame.now) && !frame.has_fault()
    }

    /// Opens the next round, and tells whether it needs nothing but a visit to its cells, which `budget` counts down.
    #[inline]
    pub(crate) fn open_sparse(&mut self, nexts: &[Time], budget: &mut isize) -> bool {
        self.open(self.next, nexts);
        *budget -= self.due.cells.len() as isize;
        !self.due.is_dense && self.due.cells.iter().all(|spot| self.stage.layout.tile(spot.tile()).is_surrounded)
    }

    /// The cells that are due at the frame's time, in the order of their ids.
    pub(crate) fn due_by_id(&mut self, nexts: &[Time]) -> Vec<Spot> {
        let Stage { layout, frame, .. } = &self.stage;
        let mut due = self.agenda.peek(frame.now, layout, nexts);
        due.sort_by_cached_key(|&spot| layout.id_of(spot));
        due
    }

    fn require(&self, cell: CellId) -> Result<()> {
        match self.stage.layout.topology.contains(cell) {
            true => Ok(()),
            false => Err(Error::input(format!("the space has no cell number {}", cell.index()))),
        }
    }

    pub(crate) fn check_input(&self, at: Time, cell: Option<CellId>) -> Result<()> {
        let frame = &self.stage.frame;
        if at < frame.now || at > Time::MAX {
            let (at, now) = (frame.resolution.units(at), frame.time());
            return Err(Error::input(format!("input cannot arrive at time {at} when the clock is at {now}")));
        }
        cell.map_or(Ok(()), |cell| self.require(cell))
    }

    pub(crate) fn check_editable(&self, cells: &[CellId]) -> Result<()> {
        cells.iter().try_for_each(|&cell| self.require(cell))?;
        match self.bands {
            Some(_) => Err(Error::input("cells cannot be edited in a space that is split over ranks")),
            None => Ok(()),
        }
    }

    /// Notes that these spawned cells are being edited. Returns them by their spots, ascending, and the tiles that
    /// are needed round them.
    pub(crate) fn place_edits(&mut self, cells: &[CellId]) -> Result<(Vec<PlacedEdit>, Vec<TileKey>)> {
        self.stage.frame.check()?;
        let layout = &mut self.stage.layout;
        let mut places: Vec<_> =
            cells.iter().zip(0..).filter_map(|(&cell, index)| Some((layout.spot(cell)?, index))).collect();
        places.sort_unstable_by_key(|&(spot, index)| (spot, std::cmp::Reverse(index)));
        places.dedup_by_key(|&mut (spot, _)| spot);
        places.iter().for_each(|&(spot, _)| self.journal.note_cell(spot));
        let around = surround(layout, &self.resting, places.iter().map(|(spot, _)| spot.tile()));
        Ok((places, around))
    }

    pub(crate) fn owned_tiles(&self) -> Vec<u32> {
        self.stage.layout.tiles.iter().filter(|tile| tile.is_owned).map(|tile| tile.index).collect()
    }

    /// The tiles that these may need and might lack.
    pub(crate) fn surround_tiles(&mut self, tiles: &[u32]) -> Vec<TileKey> {
        surround(&mut self.stage.layout, &self.resting, tiles.iter().copied())
    }

    /// The tiles that this rank's may need and might lack.
    pub(crate) fn surround_owned(&mut self) -> Vec<TileKey> {
        self.surround_tiles(&self.owned_tiles())
    }

    /// Those of `keys` that this rank holds and has not spawned, ascending, and how many rows it has with them.
    pub(crate) fn missing(&self, mut keys: Vec<TileKey>) -> (Vec<TileKey>, u64) {
        let layout = &self.stage.layout;
        keys.sort_unstable();
        keys.dedup();
        keys.retain(|&key| layout.find(key).is_none() && self.holds(key));
        let rows = keys.iter().map(|&key| layout.tiling.region(key).volume()).sum::<u64>();
        (keys, layout.row_count() as u64 + rows)
    }

    /// Whether this rank has the tile once it is spawned, as its own or as a copy.
    pub(crate) fn holds(&self, key: TileKey) -> bool {
        self.bands.as_ref().is_none_or(|bands| bands.holds(&self.stage.layout, key))
    }

    pub(crate) fn owns(&self, key: TileKey) -> bool {
        self.bands.as_ref().is_none_or(|bands| bands.owns(&self.stage.layout, key))
    }

    /// The number of cells that are this rank's own, with or without an entity.
    pub(crate) fn own_cell_count(&self) -> u64 {
        let layout = &self.stage.layout;
        self.bands.as_ref().map_or(layout.topology.cell_count(), |bands| bands.cell_count(layout))
    }

    /// The tiles that the open round may need and might lack.
    pub(crate) fn surround_due(&mut self) -> Vec<TileKey> {
        let tiles = self.due.tiles.iter().copied().chain(self.due.cells.iter().map(|spot| spot.tile()));
        surround(&mut self.stage.layout, &self.resting, tiles)
    }
}

/// Marks `tiles` as surrounded, and lists what must be spawned for that to be true.
fn surround(layout: &mut Layout, resting: &Resting, tiles: impl Iterator<Item = u32>) -> Vec<TileKey> {
    // The cells that a round changes may read the clocks of those one step further, which a released tile has.
    let reach = ROUND_REACH + i32::from(resting.has_released);
    let mut keys = Vec::new();
    for tile in tiles {
        if !std::mem::replace(&mut layout.tiles[tile as usize].is_surrounded, true) {
            keys.extend(layout.keys_near(layout.tile(tile).region, reach));
        }
    }
    keys
}
