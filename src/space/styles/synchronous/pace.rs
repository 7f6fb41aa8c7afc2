//! When a synchronous space steps, and which of its tiles take part.

use std::collections::VecDeque;

use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::space::core::Core;
use crate::space::layout::{Layout, Tile};
use crate::space::site::Stage;
use crate::space::visit::reading_tiles;
use crate::topology::{Region, TileKey, Topology};

/// The most cells in a tile together with its margin.
const MOST_PADDED_CELLS: u64 = 1 << 26;
pub(super) const MOST_PHASES: usize = 64;

/// Each phase of a step is a round.
pub(crate) struct Pace {
    /// In ticks.
    step: i64,
    phases: usize,
    /// The tiles whose readers must take each phase once more. For all others it would change nothing.
    pub(crate) stirred: Vec<u32>,
    /// The same after each of the rounds before, back to the last run of the next phase.
    earlier: VecDeque<Vec<u32>>,
    pub(crate) active: Vec<u32>,
}

impl Pace {
    pub(crate) fn new(Stage { layout, frame, .. }: &Stage, step: f64, phases: usize) -> Result<Self> {
        if !(1..=MOST_PHASES).contains(&phases) {
            return Err(Error::input(format!("a step has from 1 to {MOST_PHASES} phases, not {phases}")));
        }
        let step = frame.resolution.time(step).map_err(|error| error.context("the rule's step"))?.ticks();
        if step == 0 {
            return Err(Error::input("the rule's step must be longer than zero"));
        }
        if Region::new([0; 3], layout.tiling.tile_size()).grown(layout.margin).volume() > MOST_PADDED_CELLS {
            return Err(Error::input("the neighbourhood reaches too far for a synchronous rule"));
        }
        Ok(Self { step, phases, stirred: Vec::new(), earlier: VecDeque::new(), active: Vec::new() })
    }

    /// The time of the step before the present one.
    pub(crate) fn last(&self, stage: &Stage) -> Time {
        Time(stage.frame.now.0 - self.step)
    }

    pub(crate) fn find_active(&mut self, layout: &Layout) {
        let recent: Vec<u32> = self.earlier.iter().flatten().chain(&self.stirred).copied().collect();
        self.active = reading_tiles(layout, recent.into_iter());
        self.earlier.push_front(std::mem::take(&mut self.stirred));
        self.earlier.truncate(self.phases - 1);
    }

    pub(crate) fn stir(&mut self, tiles: impl Iterator<Item = u32>) {
        self.stirred.extend(tiles);
        self.stirred.sort();
        self.stirred.dedup();
    }

    pub(crate) fn stir_all(&mut self, layout: &Layout) {
        self.stirred = (0..layout.tiles.len() as u32).collect();
    }

    /// Ends a phase. After the last, all cells are due again one step later.
    pub(crate) fn finish(&self, core: &mut Core) {
        core.journal.note_tiles(&self.active);
        match core.stage.frame.round + 1 {
            done if (done as usize) < self.phases => core.stage.frame.round = done,
            _ => self.count(core, 1),
        }
    }

    /// Passes over all steps up to `until`, if nothing stirs.
    pub(crate) fn hurry(&self, core: &mut Core, until: Time) -> bool {
        let is_at_rest = self.stirred.is_empty() && self.earlier.iter().all(Vec::is_empty);
        if is_at_rest {
            let skipped = (until.0 - core.next.0) / self.step;
            core.stage.frame.move_to(Time(core.next.0 + skipped * self.step));
            self.count(core, skipped as u64 + 1);
        }
        is_at_rest
    }

    /// Counts `steps` steps, the last of which is at the frame's time, and schedules the next.
    fn count(&self, core: &mut Core, steps: u64) {
        let Stage { layout, frame, .. } = &mut core.stage;
        let cells = match &layout.topology {
            Topology::Grid(grid) if grid.is_endless() => layout.owned_rows,
            _ if core.bands.as_ref().is_some_and(|bands| bands.rank() > 0) => 0,
            topology => topology.cell_count(),
        };
        core.transitions.internal = core.transitions.internal.saturating_add(cells.saturating_mul(steps));
        core.transitions.reaction = core.transitions.internal;
        frame.round = self.phases as u32;
        core.next = Time(frame.now.0.saturating_add(self.step));
    }

    /// Starts, or goes on from a checkpoint, with all tiles stirred.
    pub(crate) fn resume(&mut self, core: &mut Core) {
        let Stage { layout, frame, .. } = &core.stage;
        self.stir_all(layout);
        let is_in_a_step = (1..self.phases).contains(&(frame.round as usize));
        core.next =
            if is_in_a_step { frame.now } else { Time((frame.now.0 / self.step + 1).saturating_mul(self.step)) };
    }

    /// The tiles that read a cell which has left the background, in a stirred tile that may lack neighbours.
    pub(crate) fn disturbed(
        &self,
        layout: &Layout,
        lacks_neighbors: impl Fn(&Tile) -> bool,
        has_left_background: impl Fn(usize) -> bool,
    ) -> Vec<TileKey> {
        let disturbed_by = |tile: &Tile| {
            let stirred = tile.shape.border.iter().filter(|&&local| has_left_background(tile.base + local as usize));
            let positions = stirred.map(|&local| (tile.position(local), tile.position(local)));
            let corners = positions.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
            corners.map(|(low, high)| layout.keys_near(Region::new(low, high - low + 1), 1)).unwrap_or_default()
        };
        let is_at_frontier = |tile: &&Tile| tile.is_owned && !tile.is_surrounded && lacks_neighbors(tile);
        self.stirred.iter().map(|&tile| layout.tile(tile)).filter(is_at_frontier).flat_map(disturbed_by).collect()
    }
}
