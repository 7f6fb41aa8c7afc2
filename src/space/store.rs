//! The ECS world, which grows and shrinks by whole tiles.

use std::sync::Arc;

use bevy_ecs::lifecycle::HookContext;
use bevy_ecs::prelude::*;
use bevy_ecs::world::DeferredWorld;

use super::block::{Block, Placement, Records};
use super::components::{ColumnReader, Outside, State};
use super::core::Core;
use super::engine::{Engine, Running};
use super::layout::{MOST_ROWS, Tile};
use super::release::{UntypedCells, recall_clocks, release};
use super::settings::Style;
use super::shape::Class;
use super::site::Stage;
use super::survey::try_cell;
use crate::base::error::{Error, Result};
use crate::base::field::Data;
use crate::base::memory::show_bytes;
use crate::topology::{CellId, TileKey};

pub(super) struct Store<S: Data, I, O> {
    pub(super) world: World,
    pub(super) running: Box<dyn Running<S, I, O>>,
    pub(super) background_takes_input: bool,
    /// The background rests, the space is whole, and no user has a stake in this very world.
    pub(super) may_release: bool,
    pub(super) engine: Arc<dyn Engine<S, I, O>>,
    /// The model that has taken over from `engine`. That one still decides how a cell starts, whenever it is spawned.
    pub(super) successor: Option<Arc<dyn Engine<S, I, O>>>,
    pub(super) states: ColumnReader<State<S>>,
    memory_limit: u64,
}

/// Refuses so many cells if their entities would not fit.
pub(super) fn check_room(cells: u64, bytes_per_cell: usize, memory_limit: u64) -> Result<(), String> {
    let bytes = cells.saturating_mul(bytes_per_cell as u64);
    if bytes > memory_limit {
        return Err(format!(
            "{cells} cells need {} of memory, and {} is available",
            show_bytes(bytes),
            show_bytes(memory_limit)
        ));
    }
    if cells > MOST_ROWS as u64 {
        return Err(format!("{cells} cells are more than the {MOST_ROWS} that one process can hold"));
    }
    Ok(())
}

fn refuse_removal(world: DeferredWorld<'_>, _: HookContext) {
    world.resource::<Core>().stage.frame.abort(Error::run("a system despawned a cell or removed its state"));
}

impl<S: Data, I, O> Store<S, I, O> {
    pub(super) fn new(
        engine: Arc<dyn Engine<S, I, O>>,
        core: Core,
        outside: Outside<S>,
        memory_limit: u64,
    ) -> Result<Self> {
        let mut world = World::new();
        world.register_component_hooks::<State<S>>().on_remove(refuse_removal);
        world.insert_resource(core);
        world.insert_resource(outside);
        let (running, states) = (engine.install(&mut world)?, ColumnReader::new(&mut world));
        let (background_takes_input, may_release, successor) = (false, false, None);
        Ok(Self { world, running, background_takes_input, may_release, engine, successor, states, memory_limit })
    }

    #[inline]
    pub(super) fn core(&self) -> &Core {
        self.world.resource()
    }

    #[inline]
    pub(super) fn core_mut(&mut self) -> &mut Core {
        self.world.resource_mut::<Core>().into_inner()
    }

    pub(super) fn outside(&self) -> &Outside<S> {
        self.world.resource()
    }

    /// Every entity's state, by row.
    pub(super) fn states(&self) -> &[S] {
        self.states.column(&self.world)
    }

    pub(super) fn state(&self, cell: CellId) -> S {
        let stage = &self.core().stage;
        if let Some(spot) = stage.layout.spot(cell) {
            let (row, apart) = (stage.layout.row(spot), self.running.fields_apart());
            return apart.map_or_else(|| self.states()[row].clone(), |apart| apart.state(&self.world, row));
        }
        let (key, local) = stage.layout.tiling.locate(cell);
        try_cell(&*self.engine, stage, self.outside(), &stage.layout.describe(key), local).trial.state
    }

    /// Makes sure that users' systems have left every cell in its row.
    pub(super) fn check_rows(&mut self) -> Result<()> {
        self.states.refresh(&self.world);
        let frame = &self.core().stage.frame;
        if !self.states.is_whole() {
            let remedy = "declare the component with `#[component(storage = \"SparseSet\")]`";
            frame.abort(Error::run("a system gave a cell a table component, which moves its row").help(remedy));
        }
        frame.check()
    }

    pub(super) fn spawn(&mut self, key: TileKey, states: Vec<S>) {
        let core = self.core_mut();
        let is_owned = core.owns(key);
        let tile = core.stage.layout.add(key, is_owned);
        core.agenda.add_tiles(&core.stage.layout);
        self.running.spawn(&mut self.world, tile, states);
        self.states.refresh(&self.world);
        recall_clocks(self, key).unwrap_or_else(|error| self.core().stage.frame.abort(error));
    }

    /// Gives up the entities of tiles that have come to rest, if it is time to look for them.
    pub(super) fn release_resting(&mut self) {
        let Core { stage: Stage { layout, frame, .. }, resting, .. } = self.core();
        if self.may_release && resting.next_look.has_come(layout, frame.now) && !frame.has_fault() {
            release(self).unwrap_or_else(|error| self.core().stage.frame.abort(error));
        }
    }

    /// The state in which a cell of a tile is spawned unpainted.
    fn blank_state(&self, tile: &Tile, local: u32) -> S {
        let (stage, outside) = (&self.core().stage, self.outside());
        match stage.style == Style::Multi && tile.class(local) != Class::Hole {
            true => try_cell(&*self.engine, stage, outside, tile, local).trial.state,
            false => outside.background.clone(),
        }
    }

    /// Spawns whichever of these tiles are missing, on every rank that holds them. All ranks must call it.
    pub(super) fn grow(&mut self, mut keys: Vec<TileKey>) {
        if let Core { bands: Some(bands), stage, .. } = self.core() {
            keys = bands.announce(stage, &keys);
        }
        self.grow_here(keys);
    }

    /// Spawns the tiles of these cells, which are the same on all ranks.
    pub(super) fn grow_to(&mut self, cells: &[CellId]) {
        self.grow_here(self.core().stage.layout.tiling.tiles_of(cells));
    }

    pub(super) fn grow_everywhere(&mut self) {
        let Core { stage, bands, .. } = self.core();
        let cells =
            bands.as_ref().map_or(stage.layout.topology.bounds().volume(), |bands| bands.cell_count(&stage.layout));
        if self.has_room(cells) {
            self.grow_here(stage.layout.tiling.keys());
        }
    }

    /// Spawns, in the background state, whichever of these tiles this rank holds and lacks.
    pub(super) fn grow_here(&mut self, keys: Vec<TileKey>) {
        if keys.is_empty() {
            return;
        }
        let (keys, rows) = self.core().missing(keys);
        if self.has_room(rows) {
            for key in keys {
                let size = self.core().stage.layout.tiling.region(key).volume();
                self.spawn(key, vec![self.outside().background.clone(); size as usize]);
            }
        }
    }

    /// Raises a fault if so many cells would not fit.
    pub(super) fn has_room(&self, cells: u64) -> bool {
        let Stage { layout, frame, .. } = &self.core().stage;
        let refuse =
            |cause| frame.abort(Error::run(format!("at time {} activity has spread too far: {cause}", frame.time())));
        check_room(cells, self.engine.profile().bytes_for_a_cell(layout), self.memory_limit).map_err(refuse).is_ok()
    }
}

impl<S: Data, I, O> UntypedCells for Store<S, I, O> {
    fn core(&self) -> &Core {
        self.core()
    }

    fn core_mut(&mut self) -> &mut Core {
        self.core_mut()
    }

    fn may_release(&self) -> bool {
        self.may_release
    }

    fn seems_blank(&self, tile: &Tile) -> bool {
        /// Putting a state together from its columns is slow, so only some are looked at. A prime spreads those out.
        const STRIDE: usize = 61;
        let Some((first, _)) = tile.shape.runs.first() else { return true };
        let (blank, apart) = (self.blank_state(tile, first.start), self.running.fields_apart());
        tile.shape.runs.iter().all(|(run, _)| {
            let rows = tile.base + run.start as usize..tile.base + run.end as usize;
            match apart {
                Some(apart) => rows.step_by(STRIDE).all(|row| apart.state(&self.world, row) == blank),
                None => self.states()[rows].iter().all(|state| *state == blank),
            }
        })
    }

    fn blank_states(&self, tile: &Tile) -> Result<Records> {
        let interior = self.blank_state(tile, tile.shape.runs.first().map_or(0, |(run, _)| run.start));
        let mut states = Vec::with_capacity(tile.len());
        for local in 0..tile.len() as u32 {
            states.push(if tile.is_interior(local) { interior.clone() } else { self.blank_state(tile, local) });
        }
        Records::of(&states, &self.engine.fields())
    }

    fn take_block(&self, tile: &Tile) -> Result<Block> {
        self.running.save_tile(&self.world, tile.rows(), &self.engine.fields())
    }

    fn put_block(&mut self, block: &Block, to: &Placement) -> Result<()> {
        self.running.restore_block(&mut self.world, block, to, &self.engine.fields())
    }

    fn start_afresh(&mut self, tiles: Vec<TileKey>) {
        let core = self.core_mut();
        core.stage.layout.clear();
        core.agenda = Default::default();
        let core = self.world.remove_resource().expect("the core is private, so nothing can have removed it");
        let outside = self.outside().clone();
        let fresh = Self::new(self.engine.clone(), core, outside, self.memory_limit)
            .expect("the model has been installed on this topology before");
        (self.world, self.running, self.states) = (fresh.world, fresh.running, fresh.states);
        self.successor.iter().for_each(|successor| _ = successor.succeed(&mut self.world));
        self.grow_here(tiles);
    }

    fn resume(&mut self) {
        self.running.resume(&mut self.world);
    }
}
