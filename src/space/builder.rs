//! From a model, a topology and initial states to a running space.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::IVec3;

use super::cell::Outside;
use super::core::Core;
use super::engine::Engine;
use super::frame::Frame;
use super::layout::Layout;
use super::parallel::each;
use super::site::Stage;
use super::store::{Store, check_room};
use super::styles::cell_devs::{Configurations, Publishing};
use super::styles::multi::Multi;
use super::styles::synchronous::Synchronous;
use super::survey::{Background, tile_size, try_background};
use super::{CellDevs, Estimate, Model, Rule, Settings, Space, Tuning};
use crate::base::error::{Error, Result};
use crate::base::field::Data;
use crate::base::time::{Resolution, Time};
use crate::topology::{CellId, Region, TileKey, Topology};

/// How many tiles each thread paints before they are spawned.
const PAINTED_TOGETHER: usize = 4;

type Brush<S> = dyn Fn(CellId, IVec3, &mut S) -> Result<()> + Send + Sync;

pub(super) struct Painter<S> {
    pub(super) region: Region,
    pub(super) brush: Box<Brush<S>>,
}

/// Describes a [`Space`]. Cells start in the model's background state unless they are painted.
///
/// On a grid, tiles that are all background and at rest get no entities until activity comes near.
#[must_use]
pub struct SpaceBuilder<S: Data, I: Data = (), O: Data = ()> {
    pub(super) engine: Arc<dyn Engine<S, I, O>>,
    pub(super) topology: Topology,
    pub(super) settings: Settings,
    pub(super) background: S,
    pub(super) sides: [Option<S>; 6],
    pub(super) painters: Vec<Painter<S>>,
    spawns_all: bool,
    tuning: Tuning,
}

impl<S: Data> SpaceBuilder<S> {
    /// A space of synchronous cells.
    pub fn rule(rule: impl Rule<State = S>, topology: impl Into<Topology>) -> Self {
        Self::new(Arc::new(Synchronous(Arc::new(rule))), topology.into())
    }
}

impl<S: Data> SpaceBuilder<S, (), S> {
    /// A space of Cell-DEVS cells. Its output is the states that they publish.
    pub fn cell_devs<C: CellDevs<State = S>>(configurations: Configurations<C>, topology: impl Into<Topology>) -> Self {
        Self::new(Arc::new(Publishing(Arc::new(configurations))), topology.into())
    }
}

impl<S: Data, I: Data, O: Data> SpaceBuilder<S, I, O> {
    /// A space of multiPDEVS cells.
    pub fn model(model: impl Model<State = S, Input = I, Output = O>, topology: impl Into<Topology>) -> Self {
        Self::new(Arc::new(Multi(Arc::new(model))), topology.into())
    }

    pub(super) fn new(engine: Arc<dyn Engine<S, I, O>>, topology: Topology) -> Self {
        let (settings, sides, painters, tuning) = Default::default();
        Self { background: engine.background(), engine, topology, settings, sides, painters, spawns_all: false, tuning }
    }

    /// Sets the seed of the random draws, in place of 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Sets the length of a tick.
    pub fn resolution(mut self, resolution: Resolution) -> Self {
        self.settings.resolution = resolution;
        self
    }

    /// Sets how many rounds may share an instant before the run is stopped as endless, in place of 100,000.
    pub fn max_rounds(mut self, rounds: u32) -> Self {
        self.settings.max_rounds = rounds;
        self
    }

    /// Sets the state of cells that are not painted.
    pub fn background(mut self, state: S) -> Self {
        self.background = state;
        self
    }

    /// Sets the states beyond the two ends of a fixed axis (0 for x, 1 for y, 2 for z), in place of the background.
    ///
    /// # Panics
    /// If `axis` is above 2.
    pub fn boundary_states(mut self, axis: usize, low: S, high: S) -> Self {
        (self.sides[2 * axis], self.sides[2 * axis + 1]) = (Some(low), Some(high));
        self
    }

    /// Sets the initial state of every cell, from its id and position.
    pub fn fill(self, brush: impl Fn(CellId, IVec3, &mut S) + Send + Sync + 'static) -> Self {
        let everywhere = self.topology.bounds();
        self.paint(everywhere, brush)
    }

    /// Sets the initial state of the cells in `region`, on top of what was painted before.
    pub fn paint(mut self, region: Region, brush: impl Fn(CellId, IVec3, &mut S) + Send + Sync + 'static) -> Self {
        let brush = Box::new(move |cell, position, state: &mut S| {
            brush(cell, position, state);
            Ok(())
        });
        self.painters.push(Painter { region, brush });
        self
    }

    /// Gives every cell an entity from the start, so that queries see those at rest too.
    pub fn spawn_all(mut self) -> Self {
        self.spawns_all = true;
        self
    }

    #[doc(hidden)]
    pub fn unstable_tuning(mut self, tuning: Tuning) -> Self {
        self.tuning = tuning;
        self
    }

    /// Spawns the cells and schedules them. A space that would not fit in memory is refused first.
    pub fn build(self) -> Result<Space<S, I, O>> {
        let (mut stage, outside) = self.stage();
        let background = self.survey(&mut stage, &outside);
        let memory_limit = self.settings.memory_limit.unwrap_or_else(crate::base::memory::available);
        self.check_room(&stage.layout, background, memory_limit)?;
        let special = self.engine.special_cells();
        let mut store = Store::new(self.engine, Core::new(stage, &self.settings, self.tuning)?, outside, memory_limit)?;
        store.background_takes_input = background == Background::Resting { takes_input: true };
        spawn_painted(&mut store, &self.painters, &special, background)?;
        let layout = &mut store.core_mut().stage.layout;
        layout.index_graph();
        if background == Background::Restless || layout.tiles.len() as u64 == layout.tiling.count() {
            layout.tiles.iter_mut().for_each(|tile| tile.is_surrounded = true);
        }
        let wanted = store.running.wanted_at_start(&mut store.world);
        store.grow(wanted);
        store.running.start(&mut store.world);
        let mut space =
            Space { store, next: Time::NEVER, inputs: BTreeMap::new(), outputs: Vec::new(), users_systems: None };
        space.settle().map(|()| space)
    }

    pub(super) fn stage(&self) -> (Stage, Outside<S>) {
        let best = |is_crowded| {
            tile_size(&self.topology, &self.engine.profile(), size_of::<S>(), self.settings.ranks.count(), is_crowded)
        };
        let (mut stage, outside) = self.stage_with(self.tuning.tile_size.unwrap_or_else(|| best(false)));
        if self.tuning.tile_size.is_none()
            && best(true) != best(false)
            && (self.is_mostly_painted() || self.survey(&mut stage, &outside) == Background::Restless)
        {
            return self.stage_with(best(true));
        }
        (stage, outside)
    }

    /// Whether most of a few cells, spread over the space, start away from the background.
    fn is_mostly_painted(&self) -> bool {
        const SAMPLES: u64 = 61;
        let bounds = self.topology.bounds();
        let is_painted = |&index: &u64| {
            let (cell, position, mut state) = (CellId(index), bounds.position_of(index), self.background.clone());
            let mut painters = self
                .painters
                .iter()
                .filter(|painter| self.topology.contains(cell) && painter.region.contains(position));
            painters.all(|painter| (painter.brush)(cell, position, &mut state).is_ok()) && state != self.background
        };
        2 * (0..SAMPLES).map(|sample| bounds.volume() / SAMPLES * sample).filter(is_painted).count() as u64 > SAMPLES
    }

    fn stage_with(&self, tile_size: IVec3) -> (Stage, Outside<S>) {
        let mut layout = Layout::new(self.topology.clone(), tile_size);
        layout.is_always_parallel = self.tuning.eager_threads;
        let sides = self.sides.clone().map(|side| side.unwrap_or_else(|| self.background.clone()));
        (
            Stage { layout, frame: Frame::new(&self.settings), simd: self.tuning.level(), style: self.engine.style() },
            Outside { background: self.background.clone(), sides },
        )
    }

    fn survey(&self, stage: &mut Stage, outside: &Outside<S>) -> Background {
        if self.spawns_all { Background::Restless } else { try_background(&*self.engine, stage, outside) }
    }

    /// The most cells that can have an entity at the start.
    fn cells_at_start(&self, layout: &Layout, background: Background) -> u64 {
        let all = layout.topology.bounds().volume();
        if background == Background::Restless {
            return all;
        }
        let tiles =
            self.painters.iter().map(|painter| layout.tiling.count_in(&painter.region)).fold(0, u64::saturating_add);
        let tiles = if tiles <= 1 << 20 { painters_by_tile(layout, &self.painters).len() as u64 } else { tiles };
        tiles.saturating_mul(layout.tile_len() as u64).min(all)
    }

    pub(super) fn estimate(&self) -> Estimate {
        let (mut stage, outside) = self.stage();
        let background = self.survey(&mut stage, &outside);
        let bytes = |cells: u64| cells.saturating_mul(self.engine.profile().bytes_per_cell as u64);
        Estimate {
            at_start: bytes(self.cells_at_start(&stage.layout, background)),
            at_most: bytes(self.topology.bounds().volume()),
        }
    }

    fn check_room(&self, layout: &Layout, background: Background, memory_limit: u64) -> Result<()> {
        let cells = self.cells_at_start(layout, background) / self.settings.ranks.count() as u64;
        check_room(cells, self.engine.profile().bytes_per_cell, memory_limit).map_err(|cause| {
            Error::input(format!("the space does not fit: {cause}")).help(match background {
                Background::Restless => {
                    "make it smaller; every cell is held, because the background state is not at rest"
                }
                Background::Resting { .. } => {
                    "make it smaller, or paint less of it; cells in the background state cost nothing"
                }
            })
        })
    }
}

fn painters_by_tile<'a, S>(layout: &Layout, painters: &'a [Painter<S>]) -> BTreeMap<TileKey, Vec<&'a Painter<S>>> {
    let mut by_tile = BTreeMap::<_, Vec<_>>::new();
    for painter in painters {
        layout.tiling.tiles_in(&painter.region).for_each(|key| by_tile.entry(key).or_default().push(painter));
    }
    by_tile
}

pub(super) fn paint_tile<'a, S: Data>(
    layout: &Layout,
    key: TileKey,
    background: &S,
    painters: impl Iterator<Item = &'a Painter<S>>,
) -> Result<Vec<S>> {
    let (region, has_holes) = (layout.tiling.region(key), layout.topology.has_holes());
    let mut states = vec![background.clone(); region.volume() as usize];
    for painter in painters {
        painter.region.intersection(&region).positions().try_for_each(|position| {
            let cell = layout.tiling.cell_at(position);
            if has_holes && !layout.topology.contains(cell) {
                return Ok(());
            }
            (painter.brush)(cell, position, &mut states[region.index_of(position) as usize])
        })?;
    }
    Ok(states)
}

/// Spawns every tile that this rank holds, or with a resting background only those that differ from it.
fn spawn_painted<S: Data, I, O>(
    store: &mut Store<S, I, O>,
    painters: &[Painter<S>],
    special: &[CellId],
    background: Background,
) -> Result<()> {
    let Core { stage: Stage { layout, .. }, bands, .. } = store.core();
    let mut by_tile = painters_by_tile(layout, painters);
    let mut needed: Vec<TileKey> = match background {
        Background::Restless => (0..layout.tiling.count()).map(TileKey).collect(),
        Background::Resting { .. } => special
            .iter()
            .filter(|&&cell| layout.topology.contains(cell))
            .map(|&cell| layout.tiling.locate(cell).0)
            .collect(),
    };
    needed.sort_unstable();
    needed.iter().for_each(|&key| _ = by_tile.entry(key).or_default());
    let held = by_tile.into_iter().filter(|&(key, _)| bands.as_ref().is_none_or(|bands| bands.holds(layout, key)));
    let mut jobs: Vec<_> = held.map(|(key, painters)| (key, painters, Ok(None))).collect();
    for jobs in jobs.chunks_mut(PAINTED_TOGETHER * rayon::current_num_threads()) {
        let (layout, background) = (&store.core().stage.layout, &store.outside().background);
        each(jobs, layout, 4.0, |(key, painters, painted)| {
            let is_needed =
                |states: &Vec<S>| needed.binary_search(key).is_ok() || states.iter().any(|state| state != background);
            *painted = paint_tile(layout, *key, background, painters.iter().copied())
                .map(|states| Some(states).filter(is_needed));
        });
        for (key, _, painted) in jobs {
            if let Some(states) = std::mem::replace(painted, Ok(None))? {
                store.spawn(*key, states);
            }
        }
    }
    Ok(())
}
