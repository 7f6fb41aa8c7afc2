//! What is decided about a space before its cells are spawned. None of it is compiled again for each model.

use std::collections::BTreeMap;

use glam::IVec3;

use super::core::Core;
use super::engine::Profile;
use super::erased::Estimate;
use super::frame::Frame;
use super::layout::Layout;
use super::settings::{Settings, Style};
use super::site::Stage;
use super::store::check_room;
use super::survey::{Background, tile_size};
use crate::base::error::{Error, Result};
use crate::topology::{CellId, Region, TileKey, Topology};

/// The questions that only a model with its initial states can answer.
pub(super) trait Surveyed {
    /// Whether a cell starts away from the background.
    fn paints(&self, cell: CellId, position: IVec3) -> bool;

    fn background(&self, stage: &mut Stage) -> Background;
}

pub(super) struct Groundwork<'a> {
    pub(super) topology: &'a Topology,
    pub(super) settings: &'a Settings,
    /// Where each brush paints.
    pub(super) regions: &'a [Region],
    pub(super) profile: Profile,
    pub(super) style: Style,
    pub(super) state_bytes: usize,
    pub(super) model: &'a dyn Surveyed,
}

pub(super) struct PaintJob {
    pub(super) key: TileKey,
    /// The brushes that reach the tile, in their order.
    pub(super) brushes: Vec<usize>,
    /// It is spawned even if it stays all background.
    pub(super) is_needed: bool,
}

impl Groundwork<'_> {
    /// A stage with the size of tile that suits the space best.
    pub(super) fn stage(&self) -> Stage {
        let best = |is_crowded| {
            tile_size(self.topology, &self.profile, self.state_bytes, self.settings.ranks.count(), is_crowded)
        };
        let mut stage = self.stage_with(self.settings.tuning.tile_size.unwrap_or_else(|| best(false)));
        if self.settings.tuning.tile_size.is_none()
            && best(true) != best(false)
            && (self.is_mostly_painted() || self.model.background(&mut stage) == Background::Restless)
        {
            return self.stage_with(best(true));
        }
        stage
    }

    fn stage_with(&self, tile_size: IVec3) -> Stage {
        let mut layout = Layout::new(self.topology.clone(), tile_size);
        layout.is_always_parallel = self.settings.tuning.eager_threads;
        Stage { layout, frame: Frame::new(self.settings), simd: self.settings.tuning.level(), style: self.style }
    }

    /// Whether most of a few cells, spread over the space, start away from the background.
    fn is_mostly_painted(&self) -> bool {
        const SAMPLES: u64 = 61;
        let bounds = self.topology.bounds();
        let is_painted = |&index: &u64| {
            self.topology.contains(CellId(index)) && self.model.paints(CellId(index), bounds.position_of(index))
        };
        2 * (0..SAMPLES).map(|sample| bounds.volume() / SAMPLES * sample).filter(is_painted).count() as u64 > SAMPLES
    }

    /// The core of a space that fits in memory, what its background does, and the bytes that its cells may take.
    pub(super) fn prepare(&self) -> Result<(Core, Background, u64)> {
        let mut stage = self.stage();
        let background = self.model.background(&mut stage);
        let memory_limit = self.settings.memory_limit.unwrap_or_else(crate::base::memory::available);
        let cells = self.cells_at_start(&stage.layout, background) / self.settings.ranks.count() as u64;
        check_room(cells, self.profile.bytes_for_a_cell(&stage.layout), memory_limit).map_err(|cause| {
            Error::input(format!("the space does not fit: {cause}")).help(match background {
                Background::Restless => {
                    "make it smaller; every cell is held, because the background state is not at rest"
                }
                Background::Resting { .. } => {
                    "make it smaller, or paint less of it; cells in the background state cost nothing"
                }
            })
        })?;
        Ok((Core::new(stage, self.settings)?, background, memory_limit))
    }

    pub(super) fn estimate(&self) -> Estimate {
        let mut stage = self.stage();
        let background = self.model.background(&mut stage);
        let bytes = |cells: u64| cells.saturating_mul(self.profile.bytes_for_a_cell(&stage.layout) as u64);
        Estimate {
            at_start: bytes(self.cells_at_start(&stage.layout, background)),
            at_most: bytes(self.topology.bounds().volume()),
        }
    }

    /// The most cells that can have an entity at the start.
    fn cells_at_start(&self, layout: &Layout, background: Background) -> u64 {
        let all = layout.topology.bounds().volume();
        if background == Background::Restless {
            return all;
        }
        let tiles = self.regions.iter().map(|region| layout.tiling.count_in(region)).fold(0, u64::saturating_add);
        let tiles = if tiles <= 1 << 20 { self.jobs(layout, Vec::new()).len() as u64 } else { tiles };
        tiles.saturating_mul(layout.tile_len() as u64).min(all)
    }

    /// A job for each tile that is needed or that a brush reaches, ascending.
    pub(super) fn jobs(&self, layout: &Layout, needed: Vec<TileKey>) -> Vec<PaintJob> {
        let job = |key, is_needed| PaintJob { key, brushes: Vec::new(), is_needed };
        let mut jobs: BTreeMap<_, _> = needed.into_iter().map(|key| (key, job(key, true))).collect();
        for (brush, region) in self.regions.iter().enumerate() {
            for key in layout.tiling.tiles_in(region) {
                jobs.entry(key).or_insert_with(|| job(key, false)).brushes.push(brush);
            }
        }
        jobs.into_values().collect()
    }

    /// Every tile that this rank holds, or with a resting background those that may differ from it.
    pub(super) fn tiles_to_paint(&self, core: &Core, special: &[CellId], background: Background) -> Vec<PaintJob> {
        let Layout { topology, tiling, .. } = &core.stage.layout;
        let needed = match background {
            Background::Restless => tiling.keys(),
            Background::Resting { .. } => {
                special.iter().filter(|&&cell| topology.contains(cell)).map(|&cell| tiling.locate(cell).0).collect()
            }
        };
        self.jobs(&core.stage.layout, needed).into_iter().filter(|job| core.holds(job.key)).collect()
    }
}

/// Calls `visit` with the id, position and local index of each of a tile's cells in `region`.
pub(super) fn visit_painted(
    layout: &Layout,
    key: TileKey,
    region: Region,
    visit: &mut dyn FnMut(CellId, IVec3, usize) -> Result<()>,
) -> Result<()> {
    let (tile, has_holes) = (layout.tiling.region(key), layout.topology.has_holes());
    region.intersection(&tile).positions().try_for_each(|position| match layout.tiling.cell_at(position) {
        cell if has_holes && !layout.topology.contains(cell) => Ok(()),
        cell => visit(cell, position, tile.index_of(position) as usize),
    })
}
