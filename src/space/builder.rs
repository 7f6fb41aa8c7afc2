//! From a model, a topology and initial states to a running space.

use std::sync::Arc;

use glam::IVec3;

use super::components::Outside;
use super::engine::Engine;
use super::groundwork::{Groundwork, PaintJob, Surveyed, visit_painted};
use super::inputs::Inputs;
use super::parallel::each;
use super::site::Stage;
use super::store::Store;
use super::styles::cell_devs::{Configurations, Publishing};
use super::styles::multi::Multi;
use super::styles::synchronous::Synchronous;
use super::survey::{Background, try_background};
use super::{CellDevs, Model, Rule, Settings, Space, Style, Tuning};
use crate::base::error::Result;
use crate::base::field::Data;
use crate::base::time::{Resolution, Time};
use crate::topology::{CellId, Region, Topology};

/// How many tiles each thread paints before they are spawned.
const PAINTED_TOGETHER: usize = 4;

type Brush<S> = dyn Fn(CellId, IVec3, &mut S) -> Result<()> + Send + Sync;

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
    /// Where each of the brushes paints.
    regions: Vec<Region>,
    brushes: Vec<Box<Brush<S>>>,
    spawns_all: bool,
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
        let (settings, sides, regions, brushes) = Default::default();
        Self { background: engine.background(), engine, topology, settings, sides, regions, brushes, spawns_all: false }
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
        self.add_brush(region, brush);
        self
    }

    /// Gives every cell an entity from the start, so that queries see those at rest too.
    pub fn spawn_all(mut self) -> Self {
        self.spawns_all = true;
        self
    }

    #[doc(hidden)]
    pub fn unstable_tuning(mut self, tuning: Tuning) -> Self {
        self.settings.tuning = tuning;
        self
    }

    /// Spawns the cells and schedules them. A space that would not fit in memory is refused first.
    pub fn build(self) -> Result<Space<S, I, O>> {
        let (groundwork, outside) = (self.groundwork(), self.outside());
        let (core, background, memory_limit) = groundwork.prepare()?;
        let jobs = groundwork.tiles_to_paint(&core, &self.engine.special_cells(), background);
        let mut store = Store::new(self.engine.clone(), core, outside, memory_limit)?;
        store.background_takes_input = background == Background::Resting { takes_input: true };
        store.may_release = background != Background::Restless && store.core().bands.is_none();
        for jobs in jobs.chunks(PAINTED_TOGETHER * rayon::current_num_threads()) {
            let (stage, mut painted) = (&store.core().stage, Vec::new());
            for job in jobs {
                painted.push((job, Ok(None)));
            }
            each(&mut painted, &stage.layout, 4.0, |(job, states)| *states = self.paint_tile(stage, job));
            for (job, states) in painted {
                if let Some(states) = states? {
                    store.spawn(job.key, states);
                }
            }
        }
        store.core_mut().stage.layout.finish_painting(background == Background::Restless);
        let wanted = store.running.wanted_at_start(&mut store.world);
        store.grow(wanted);
        store.running.start(&mut store.world);
        let mut space =
            Space { store, next: Time::NEVER, inputs: Inputs::default(), outputs: Vec::new(), users_systems: None };
        space.settle().map(|()| space)
    }

    pub(super) fn add_brush(&mut self, region: Region, brush: Box<Brush<S>>) {
        self.regions.push(region);
        self.brushes.push(brush);
    }

    pub(super) fn groundwork(&self) -> Groundwork<'_> {
        Groundwork {
            topology: &self.topology,
            settings: &self.settings,
            regions: &self.regions,
            profile: self.engine.profile(),
            style: self.engine.style(),
            state_bytes: size_of::<S>(),
            model: self,
        }
    }

    pub(super) fn outside(&self) -> Outside<S> {
        let side = |side: usize| self.sides[side].as_ref().unwrap_or(&self.background).clone();
        Outside { background: self.background.clone(), sides: [side(0), side(1), side(2), side(3), side(4), side(5)] }
    }

    /// A tile's initial states; none if it is not needed and they are all the background.
    pub(super) fn paint_tile(&self, stage: &Stage, job: &PaintJob) -> Result<Option<Vec<S>>> {
        let layout = &stage.layout;
        let mut states = vec![self.background.clone(); layout.tiling.region(job.key).volume() as usize];
        for &brush in &job.brushes {
            let paint = &self.brushes[brush];
            visit_painted(layout, job.key, self.regions[brush], &mut |cell, position, local| {
                paint(cell, position, &mut states[local])
            })?;
        }
        if !job.is_needed && states.iter().all(|state| *state == self.background) {
            return Ok(None);
        }
        if self.engine.style() != Style::Multi {
            self.engine.init((stage, &self.outside()), &layout.describe(job.key), &mut states);
        }
        Ok(Some(states))
    }
}

impl<S: Data, I: Data, O: Data> Surveyed for SpaceBuilder<S, I, O> {
    fn paints(&self, cell: CellId, position: IVec3) -> bool {
        let mut state = self.background.clone();
        for (index, brush) in self.brushes.iter().enumerate() {
            if self.regions[index].contains(position) && brush(cell, position, &mut state).is_err() {
                return false;
            }
        }
        state != self.background
    }

    fn background(&self, stage: &mut Stage) -> Background {
        if self.spawns_all { Background::Restless } else { try_background(&*self.engine, stage, &self.outside()) }
    }
}
