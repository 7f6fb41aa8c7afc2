//! The synchronous round. A cell suggests only to itself, so no suggestion is stored: each tile copies what it reads
//! of other tiles, and then overwrites its own states.

mod halo;
mod row;

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::{SystemParam, SystemState};

use crate::base::error::{Error, Result};
use crate::base::field::{Data, Field};
use crate::base::time::Time;
use crate::space::cell::{Cell, Outside, Readable};
use crate::space::components::{State, Table, access, column};
use crate::space::core::Core;
use crate::space::engine::*;
use crate::space::frame::Phase;
use crate::space::layout::{Layout, Spot, Tile};
use crate::space::model::Rule;
use crate::space::parallel::{PerThread, carve, each, pick};
use crate::space::saving::{Block, Placement, Records};
use crate::space::site::Stage;
use crate::space::view::Gathering;
use crate::space::visit::reading_tiles;
use crate::topology::{Region, TileKey, Topology};
use halo::Halo;
pub use row::Row;

/// The most cells in a tile together with its margin.
const MOST_PADDED_CELLS: u64 = 1 << 26;

/// Every tile that may change reads its surroundings. On a graph, where all cells do, it works out their next states.
fn transition<R: Rule>(mut cells: Access<R>) {
    let (core, work, outside, states) = cells.parts();
    let (stage, rule, readable) = (&core.stage, &*work.rule, Readable { states, lasts: &[], outside });
    let (layout, last) = (&stage.layout, Time(stage.frame.now.0 - work.step));
    work.active = reading_tiles(layout, work.stirred.iter().copied());
    let is_graph = matches!(layout.topology, Topology::Graph(_));
    let mut jobs: Vec<_> =
        work.active.iter().map(|&tile| layout.tile(tile)).zip(pick(&mut work.tiles, &work.active)).collect();
    each(&mut jobs, layout, if is_graph { 20.0 } else { cost::<R::State>() / 4.0 }, |(tile, scratch)| {
        scratch.copied.clear();
        scratch.is_restless = false;
        if !is_graph {
            return scratch
                .halo
                .get_or_insert_with(|| Halo::new(layout, tile, size_of::<R::State>()))
                .gather(readable, &mut scratch.copied);
        }
        scratch.copied.extend_from_slice(&readable.states[tile.rows()]);
        let mut gathering = Gathering::default();
        readable.visit_border(layout, tile, |local, around| {
            let site = stage.site(tile, local, Phase::Transition, last, stage.frame.now);
            let cell = gathering.view(Cell { site, state: &readable.states[tile.base + local as usize], around });
            scratch.copied[local as usize] = rule.next(&cell);
            scratch.is_restless |= cell.is_particular.get();
        });
    });
}

/// Those tiles take their next states.
fn reaction<R: Rule>(mut cells: Access<R>) {
    let (core, work, _, states) = cells.parts();
    let (stage, rule) = (&core.stage, &*work.rule);
    let (layout, last) = (&stage.layout, Time(stage.frame.now.0 - work.step));
    let parts = carve(states, layout, &work.active).zip(pick(&mut work.tiles, &work.active));
    let mut jobs: Vec<_> = work.active.iter().map(|&tile| layout.tile(tile)).zip(parts).collect();
    each(&mut jobs, layout, cost::<R::State>(), |(tile, (states, scratch))| {
        scratch.is_restless |= match &scratch.halo {
            Some(halo) => {
                let buffer = &mut *work.padded.get();
                let padded = halo.assemble(tile, states, &scratch.copied, buffer);
                row::advance(rule, &row::Context { stage, tile, last }, halo, padded, states)
            }
            None => {
                states.swap_with_slice(&mut scratch.copied);
                **states != *scratch.copied
            }
        };
    });
    work.stirred = jobs.iter().filter(|(_, (_, scratch))| scratch.is_restless).map(|(tile, _)| tile.index).collect();
}

/// All cells are due again one step later.
fn time_advance<R: Rule>(mut cells: Access<R>) {
    let (core, work, _, states) = cells.parts();
    if let Some(bands) = &core.bands {
        for (spot, state) in bands.share(&core.stage, &work.stirred, |row| states[row].clone()) {
            states[core.stage.layout.row(spot)] = state;
            if work.stirred.last() != Some(&spot.tile()) {
                work.stirred.push(spot.tile());
            }
        }
    }
    core.journal.note_tiles(&work.active);
    finish_steps(core, work.step, 1);
}

/// Rough nanoseconds for a vectorised cell's step.
fn cost<S>() -> f32 {
    size_of::<S>() as f32 / 12.0
}

/// Counts `steps` steps, the last of which is at the frame's time, and schedules the next.
fn finish_steps(core: &mut Core, step: i64, steps: u64) {
    let Stage { layout, frame, .. } = &mut core.stage;
    let cells = match &layout.topology {
        Topology::Grid(grid) if grid.is_endless() => {
            layout.tiles.iter().filter(|tile| tile.is_owned).map(|tile| tile.len() as u64).sum()
        }
        _ if core.bands.as_ref().is_some_and(|bands| bands.rank() > 0) => 0,
        topology => topology.cell_count(),
    };
    core.transitions.internal = core.transitions.internal.saturating_add(cells.saturating_mul(steps));
    core.transitions.reaction = core.transitions.internal;
    frame.round = 1;
    core.next = Time(frame.now.0.saturating_add(step));
}

#[derive(Default)]
struct Scratch<S> {
    /// None on a graph, and until it is needed.
    halo: Option<Halo>,
    copied: Vec<S>,
    /// The tile changed in this step, or its rule asked for something that may make it change in the next.
    is_restless: bool,
}

#[derive(Resource)]
struct Work<R: Rule> {
    rule: Arc<R>,
    /// In ticks.
    step: i64,
    tiles: Vec<Scratch<R::State>>,
    /// The tiles whose readers must take the next step. For all others it would change nothing.
    stirred: Vec<u32>,
    active: Vec<u32>,
    padded: PerThread<Vec<R::State>>,
}

#[derive(SystemParam)]
struct Access<'w, 's, R: Rule> {
    core: ResMut<'w, Core>,
    work: ResMut<'w, Work<R>>,
    outside: Res<'w, Outside<<R as Rule>::State>>,
    cells: Query<'w, 's, &'static mut State<<R as Rule>::State>>,
}

type Parts<'a, R, S> = (&'a mut Core, &'a mut Work<R>, &'a Outside<S>, &'a mut [S]);

impl<R: Rule> Access<'_, '_, R> {
    fn parts(&mut self) -> Parts<'_, R, R::State> {
        let states =
            self.cells.contiguous_iter_mut().ok().and_then(|mut tables| tables.next()).map(column).unwrap_or_default();
        (&mut self.core, &mut self.work, &self.outside, states)
    }
}

/// The engine for a [`Rule`].
pub(crate) struct Synchronous<R>(pub(crate) Arc<R>);

impl<R: Rule> Engine<R::State, (), ()> for Synchronous<R> {
    fn style(&self) -> Style {
        Style::Synchronous
    }

    fn profile(&self) -> Profile {
        Profile { bytes_per_cell: ENTITY_BYTES + size_of::<R::State>() + COMPONENT_BYTES, prefers_rows: true }
    }

    fn background(&self) -> R::State {
        self.0.background()
    }

    fn fields(&self) -> Vec<Field<R::State>> {
        self.0.fields()
    }

    fn try_background(&self, cell: &Cell<'_, R::State>) -> Trial<R::State> {
        let mut gathering = Gathering::default();
        let view = gathering.view(cell.with_state(cell.state()));
        let rests = self.0.next(&view) == *cell.state();
        cell.note_asked(&view);
        Trial { state: cell.state().clone(), rests, takes_input: false }
    }

    fn install(&self, world: &mut World) -> Result<Box<dyn Running<R::State, (), ()>>> {
        let resolution = world.resource::<Core>().stage.frame.resolution;
        let step = resolution.time(self.0.step()).map_err(|error| error.context("the rule's step"))?.ticks();
        if step == 0 {
            return Err(Error::input("the rule's step must be longer than zero"));
        }
        let layout = &world.resource::<Core>().stage.layout;
        if Region::new([0; 3], layout.tiling.tile_size()).grown(layout.margin).volume() > MOST_PADDED_CELLS {
            return Err(Error::input("the neighbourhood reaches too far for a synchronous rule"));
        }
        let (tiles, stirred, active, padded) = Default::default();
        world.insert_resource(Work { rule: self.0.clone(), step, tiles, stirred, active, padded });
        let mut schedule = Schedule::default();
        schedule.add_systems((transition::<R>, reaction::<R>, time_advance::<R>).chain());
        Ok(Box::new(Systems::<R> { schedule, access: SystemState::new(world), states: Table::new(world) }))
    }
}

struct Systems<R: Rule> {
    schedule: Schedule,
    access: SystemState<Access<'static, 'static, R>>,
    states: Table<State<R::State>>,
}

/// The tiles that read a cell of `tile` which has left the background.
fn disturbed_by<S: Data>(layout: &Layout, tile: &Tile, states: &[S], background: &S) -> Vec<TileKey> {
    let stirred = tile.shape.border.iter().filter(|&&local| states[tile.base + local as usize] != *background);
    let corners =
        stirred.map(|&local| (tile.position(local), tile.position(local))).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    corners.map(|(low, high)| layout.keys_near(Region::new(low, high - low + 1), 1)).unwrap_or_default()
}

impl<R: Rule> Running<R::State, (), ()> for Systems<R> {
    fn spawn(&mut self, world: &mut World, tile: u32, states: Vec<R::State>) {
        world.spawn_batch(states.into_iter().map(State));
        self.states.refresh(world);
        let mut cells = access(&mut self.access, world);
        let (core, work, ..) = cells.parts();
        work.tiles.push(Scratch::default());
        core.stage.layout.tile(tile).readers.iter().for_each(|&reader| work.tiles[reader as usize].halo = None);
    }

    fn start(&mut self, world: &mut World) {
        self.resume(world);
    }

    fn hurry(&mut self, world: &mut World, until: Time) -> bool {
        let mut cells = access(&mut self.access, world);
        let (core, work, ..) = cells.parts();
        if work.stirred.is_empty() {
            let skipped = (until.0 - core.next.0) / work.step;
            core.stage.frame.move_to(Time(core.next.0 + skipped * work.step));
            finish_steps(core, work.step, skipped as u64 + 1);
        }
        work.stirred.is_empty()
    }

    fn open(&mut self, world: &mut World, time: Time, _: Vec<Addressed<()>>) -> Vec<TileKey> {
        let mut cells = access(&mut self.access, world);
        let (core, work, outside, states) = cells.parts();
        core.stage.frame.move_to(time);
        let layout = &core.stage.layout;
        let is_at_frontier = |tile: &&Tile| {
            tile.is_owned
                && !tile.is_surrounded
                && work.tiles[tile.index as usize].halo.as_ref().is_none_or(Halo::reads_unspawned)
        };
        let frontier = work.stirred.iter().map(|&tile| layout.tile(tile)).filter(is_at_frontier);
        frontier.flat_map(|tile| disturbed_by(layout, tile, states, &outside.background)).collect()
    }

    fn round(&mut self, world: &mut World) {
        self.schedule.run(world);
    }

    fn edit(&mut self, world: &mut World, edits: Vec<(Spot, R::State)>) {
        let mut cells = access(&mut self.access, world);
        let (core, work, _, states) = cells.parts();
        for (spot, state) in edits {
            states[core.stage.layout.row(spot)] = state;
            work.stirred.push(spot.tile());
        }
        work.stirred.sort();
        work.stirred.dedup();
    }

    fn save_tile(&self, world: &World, rows: Range<usize>, fields: &[Field<R::State>]) -> Result<Block> {
        Ok(Block { states: Records::of(&self.states.column(world)[rows], fields)?, ..Block::default() })
    }

    fn restore_block(
        &mut self,
        world: &mut World,
        block: &Block,
        to: &Placement,
        fields: &[Field<R::State>],
    ) -> Result<()> {
        to.scatter(&block.states.items(fields, to.count)?, access(&mut self.access, world).parts().3)
    }

    fn resume(&mut self, world: &mut World) {
        let mut cells = access(&mut self.access, world);
        let (core, work, ..) = cells.parts();
        work.stirred = (0..work.tiles.len() as u32).collect();
        core.next = Time((core.stage.frame.now.0 / work.step + 1).saturating_mul(work.step));
    }
}
