//! The synchronous round. A cell suggests only to itself, so no suggestion is stored: each tile copies what it reads
//! of other tiles, and then overwrites its own states.

mod halo;
mod pace;
mod row;

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::{SystemParam, SystemState};

use crate::base::error::Result;
use crate::base::field::Field;
use crate::base::time::Time;
use crate::space::block::{Block, Placement, Records};
use crate::space::cell::{Cell, Readable};
use crate::space::components::{ColumnReader, Outside, State, access, column};
use crate::space::core::Core;
use crate::space::engine::*;
use crate::space::frame::Phase;
use crate::space::layout::{Spot, Tile};
use crate::space::model::Rule;
use crate::space::parallel::{PerThread, carve, each, pick};
use crate::space::site::Stage;
use crate::space::view::Gathering;
use crate::topology::{TileKey, Topology};
pub(crate) use halo::{Halo, Patch, PatchSource};
pub(crate) use pace::Pace;

/// Every tile that may change reads its surroundings. On a graph, where all cells do, it works out their next states.
fn transition<R: Rule>(mut cells: RuleAccess<R>) {
    let (core, work, outside, states) = cells.parts();
    let (stage, rule, readable) = (&core.stage, &*work.rule, Readable { states, lasts: &[], outside });
    let (layout, last) = (&stage.layout, work.pace.last(stage));
    work.pace.find_active(layout);
    let is_graph = matches!(layout.topology, Topology::Graph(_));
    let mut jobs: Vec<_> =
        work.pace.active.iter().map(|&tile| layout.tile(tile)).zip(pick(&mut work.tiles, &work.pace.active)).collect();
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
fn reaction<R: Rule>(mut cells: RuleAccess<R>) {
    let (core, work, _, states) = cells.parts();
    let (stage, rule) = (&core.stage, &*work.rule);
    let (layout, last) = (&stage.layout, work.pace.last(stage));
    let parts = carve(states, layout, &work.pace.active).zip(pick(&mut work.tiles, &work.pace.active));
    let mut jobs: Vec<_> = work.pace.active.iter().map(|&tile| layout.tile(tile)).zip(parts).collect();
    each(&mut jobs, layout, cost::<R::State>(), |(tile, (states, scratch))| {
        scratch.is_restless |= match &scratch.halo {
            Some(halo) => {
                let buffer = &mut *work.padded.get();
                let padded = halo.assemble(tile, states, &scratch.copied, buffer);
                row::advance(rule, &row::RowContext { stage, tile, last }, halo, padded, states)
            }
            None => {
                states.swap_with_slice(&mut scratch.copied);
                **states != *scratch.copied
            }
        };
    });
    work.pace.stirred =
        jobs.iter().filter(|(_, (_, scratch))| scratch.is_restless).map(|(tile, _)| tile.index).collect();
}

/// All cells are due again one step later.
fn time_advance<R: Rule>(mut cells: RuleAccess<R>) {
    let (core, work, _, states) = cells.parts();
    if let Some(bands) = &core.bands {
        let shared = bands.share(&core.stage, &work.pace.stirred, |row| states[row].clone());
        work.pace.stir(shared.iter().map(|(spot, _)| spot.tile()));
        shared.into_iter().for_each(|(spot, state)| states[core.stage.layout.row(spot)] = state);
    }
    work.pace.finish(core);
}

/// Rough nanoseconds for a vectorised cell's step.
fn cost<S>() -> f32 {
    size_of::<S>() as f32 / 12.0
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
struct RuleWork<R: Rule> {
    rule: Arc<R>,
    pace: Pace,
    tiles: Vec<Scratch<R::State>>,
    padded: PerThread<Vec<R::State>>,
}

#[derive(SystemParam)]
struct RuleAccess<'w, 's, R: Rule> {
    core: ResMut<'w, Core>,
    work: ResMut<'w, RuleWork<R>>,
    outside: Res<'w, Outside<<R as Rule>::State>>,
    cells: Query<'w, 's, &'static mut State<<R as Rule>::State>>,
}

type Parts<'a, R, S> = (&'a mut Core, &'a mut RuleWork<R>, &'a Outside<S>, &'a mut [S]);

impl<R: Rule> RuleAccess<'_, '_, R> {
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
        let margin_bytes = size_of::<R::State>();
        Profile { bytes_per_cell: ENTITY_BYTES + margin_bytes + COMPONENT_BYTES, margin_bytes, loops: Loops::Rows }
    }

    fn steps(&self) -> Option<(f64, usize)> {
        Some((self.0.step(), self.0.phases()))
    }

    fn background(&self) -> R::State {
        self.0.background()
    }

    fn init(&self, surroundings: (&Stage, &Outside<R::State>), tile: &Tile, states: &mut [R::State]) {
        init_cells(surroundings, tile, states, |state, cell| self.0.init(state, cell));
    }

    fn fields(&self) -> Vec<Field<R::State>> {
        self.0.fields()
    }

    fn try_background(&self, cell: &Cell<'_, R::State>) -> Trial<R::State> {
        let (mut gathering, mut state) = (Gathering::default(), cell.state().clone());
        self.0.init(&mut state, cell);
        let mut rests = state == *cell.state();
        for phase in 0..self.0.phases().min(pace::MOST_PHASES) {
            let mut view = gathering.view(cell.with_state(cell.state()));
            view.cell.site.round = phase as u32;
            rests &= self.0.next(&view) == *cell.state();
            cell.note_asked(&view);
        }
        Trial { state: cell.state().clone(), rests, takes_input: false }
    }

    fn install(&self, world: &mut World) -> Result<Box<dyn Running<R::State, (), ()>>> {
        let pace = Pace::new(&world.resource::<Core>().stage, self.0.step(), self.0.phases())?;
        world.insert_resource(RuleWork { rule: self.0.clone(), pace, tiles: Vec::new(), padded: PerThread::default() });
        let mut schedule = Schedule::default();
        schedule.add_systems((transition::<R>, reaction::<R>, time_advance::<R>).chain());
        Ok(Box::new(RuleSystems::<R> { schedule, access: SystemState::new(world), states: ColumnReader::new(world) }))
    }

    fn succeed(&self, world: &mut World) -> bool {
        world.get_resource_mut::<RuleWork<R>>().map(|mut work| work.rule = self.0.clone()).is_some()
    }
}

struct RuleSystems<R: Rule> {
    schedule: Schedule,
    access: SystemState<RuleAccess<'static, 'static, R>>,
    states: ColumnReader<State<R::State>>,
}

impl<R: Rule> Running<R::State, (), ()> for RuleSystems<R> {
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
        work.pace.hurry(core, until)
    }

    fn open(&mut self, world: &mut World, time: Time, _: Vec<Addressed<()>>) -> Vec<TileKey> {
        let mut cells = access(&mut self.access, world);
        let (core, work, outside, states) = cells.parts();
        core.stage.frame.move_to(time);
        let lacks_neighbors =
            |tile: &Tile| work.tiles[tile.index as usize].halo.as_ref().is_none_or(Halo::reads_unspawned);
        work.pace.disturbed(&core.stage.layout, lacks_neighbors, |row| states[row] != outside.background)
    }

    fn round(&mut self, world: &mut World) {
        self.schedule.run(world);
    }

    fn edit(&mut self, world: &mut World, edits: Vec<(Spot, R::State)>) {
        let mut cells = access(&mut self.access, world);
        let (core, work, _, states) = cells.parts();
        work.pace.stir(edits.iter().map(|(spot, _)| spot.tile()));
        edits.into_iter().for_each(|(spot, state)| states[core.stage.layout.row(spot)] = state);
    }

    fn edit_field(&mut self, world: &mut World, edits: &FieldEdits<'_, R::State>) {
        let mut cells = access(&mut self.access, world);
        let (core, work, _, states) = cells.parts();
        work.pace.stir(edits.tiles.iter().map(|&(tile, _)| tile));
        edits.apply(&core.stage.layout, states);
    }

    fn wake(&mut self, world: &mut World, _: Alarm) {
        let mut cells = access(&mut self.access, world);
        let (core, work, ..) = cells.parts();
        work.pace.stir_all(&core.stage.layout);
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
        work.pace.resume(core);
    }
}
