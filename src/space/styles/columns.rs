//! The synchronous round for rules that are compiled at run time. Each field is a component of its own width, and
//! the rule works on [strips](crate::space::strip) of cells. Tiles take part as they do for a [`Rule`](crate::Rule).

mod gathered;
mod graph;
mod grid;
mod planes;
mod rule;
mod table;

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use super::synchronous::Pace;
use crate::base::error::Result;
use crate::base::field::{Column, Field};
use crate::base::time::Time;
use crate::space::block::{Block, Placement, Records};
use crate::space::cell::Cell;
use crate::space::components::Outside;
use crate::space::core::Core;
use crate::space::engine::*;
use crate::space::layout::{Spot, Tile};
use crate::space::parallel::{PerThread, each, pick};
use crate::space::site::Stage;
use crate::topology::{TileKey, Topology};
use graph::GraphTile;
use grid::GridTile;
pub(crate) use rule::{ColumnPass, ColumnRule, FieldColumn, Near, Packed, Variant};
use rule::{ColumnRoom, Stepping};
use table::FieldTable;

/// Rough nanoseconds for a cell's step, for each byte of its state.
const COST_OF_A_BYTE: f32 = 0.2;

/// What a tile keeps from step to step.
#[derive(Default)]
struct TileMemory {
    /// Neither is there until it is needed. A graph has one for each phase.
    grid: Option<GridTile>,
    graph: Vec<GraphTile>,
    /// The tile changed in this step, or its rule asked for something that may make it change in the next.
    is_restless: bool,
}

/// The engine for a [`ColumnRule`].
pub(crate) struct Columnar<R>(pub(crate) Arc<R>);

struct Stepper<R> {
    rule: Arc<R>,
    table: FieldTable,
    pace: Pace,
    tiles: Vec<TileMemory>,
    rooms: PerThread<ColumnRoom>,
    /// The background, and then the state beyond each side.
    outside: [Packed; 7],
}

impl<R: ColumnRule> Stepper<R> {
    fn cost(&self) -> f32 {
        self.rule.columns().iter().map(|column| column.lane.bytes() as f32 * COST_OF_A_BYTE).sum()
    }

    /// Every tile that may change reads its surroundings. On a graph it works out its next states at once.
    fn transition(&mut self, world: &World) {
        let (core, columns, cost) = (world.resource::<Core>(), self.table.columns(world), self.cost());
        self.pace.find_active(&core.stage.layout);
        let round = Stepping::new(&*self.rule, core, &self.pace, &self.outside);
        let (layout, active) = (&core.stage.layout, &self.pace.active);
        let mut jobs: Vec<_> =
            active.iter().map(|&tile| layout.tile(tile)).zip(pick(&mut self.tiles, active)).collect();
        let cost = if layout.topology.grid().is_some() { cost / 8.0 } else { 10.0 };
        each(&mut jobs, layout, cost, |(tile, scratch)| match &layout.topology {
            Topology::Grid(_) => {
                scratch.grid.get_or_insert_with(|| GridTile::new(&round, tile)).gather(&round, &columns)
            }
            Topology::Graph(graph) => {
                if scratch.graph.is_empty() {
                    scratch.graph.extend(round.phases().map(|round| GraphTile::new(&round, graph, tile)));
                }
                let own = &mut scratch.graph[round.phase];
                scratch.is_restless = own.advance(&round, graph, tile, &columns, &mut self.rooms.get());
            }
        });
    }

    /// Those tiles take their next states.
    fn reaction(&mut self, world: &mut World) {
        let (cost, (core, columns)) = (self.cost(), self.table.columns_mut(world));
        let (stage, active) = (&core.stage, &self.pace.active);
        let round = Stepping::new(&*self.rule, core, &self.pace, &self.outside);
        let tiles = active.iter().map(|&tile| stage.layout.tile(tile));
        let parts = self.table.carve(columns, tiles.clone()).zip(pick(&mut self.tiles, active));
        let mut jobs: Vec<_> = tiles.zip(parts).collect();
        each(&mut jobs, &stage.layout, cost, |(tile, (columns, scratch))| match (&mut scratch.grid, &scratch.graph) {
            (Some(own), _) => scratch.is_restless = own.advance(&round, tile, columns, &mut self.rooms.get()),
            (_, own) => scratch.is_restless |= own[round.phase].deliver(columns),
        });
        let restless = jobs.iter().filter(|(_, (_, scratch))| scratch.is_restless);
        self.pace.stirred = restless.map(|(tile, _)| tile.index).collect();
    }

    fn time_advance(&mut self, world: &mut World) {
        if let Core { bands: Some(bands), stage, .. } = world.resource::<Core>() {
            let columns = self.table.columns(world);
            let shared = bands.share(stage, &self.pace.stirred, |row| self.rule.record(&columns, row));
            drop(columns);
            self.edit(world, shared);
        }
        self.pace.finish(&mut world.resource_mut::<Core>());
    }
}

/// What a pass makes of a cell that is in no column.
fn apply(pass: &impl ColumnPass, cell: &Cell<'_, Packed>) -> Packed {
    let mut next = cell.state().clone();
    let neighbors = pass.reads_neighbors().then(|| cell.influencers()).into_iter().flatten();
    let neighbors = neighbors.map(|near| Near { record: near.state(), index: near.index(), weight: near.weight() });
    pass.next(cell, cell.state(), neighbors, &mut next);
    next
}

impl<R: ColumnRule> Engine<Packed, (), ()> for Columnar<R> {
    fn style(&self) -> Style {
        Style::Synchronous
    }

    fn profile(&self) -> Profile {
        let widths = || self.0.columns().iter().map(|column| column.lane.bytes());
        let components = table::count_components(self.0.columns().iter().map(|column| column.lane));
        let shared = self.0.columns().iter().filter(|column| column.is_shared);
        Profile {
            bytes_per_cell: ENTITY_BYTES + widths().sum::<usize>() + components * COMPONENT_BYTES,
            margin_bytes: shared.map(|column| column.lane.bytes()).sum(),
            loops: Loops::Strips { widest: widths().max().unwrap_or(1) },
        }
    }

    fn steps(&self) -> Option<(f64, usize)> {
        Some((self.0.step(), self.0.passes().len()))
    }

    fn background(&self) -> Packed {
        self.0.background()
    }

    fn init(&self, surroundings: (&Stage, &Outside<Packed>), tile: &Tile, states: &mut [Packed]) {
        if let Some(init) = self.0.init() {
            init_cells(surroundings, tile, states, |state, cell| *state = apply(init, cell));
        }
    }

    fn fields(&self) -> Vec<Field<Packed>> {
        self.0.fields()
    }

    fn remarks(&self) -> Vec<String> {
        self.0.remarks()
    }

    fn try_background(&self, cell: &Cell<'_, Packed>) -> Trial<Packed> {
        let rests = self.0.init().into_iter().chain(self.0.passes()).all(|pass| apply(pass, cell) == *cell.state());
        Trial { rests, state: cell.state().clone(), takes_input: false }
    }

    fn install(&self, world: &mut World) -> Result<Box<dyn Running<Packed, (), ()>>> {
        let (stage, Outside { background, sides }) = (&world.resource::<Core>().stage, world.resource());
        assert!(self.0.fits(&stage.layout.topology), "a model runs on the topology that it was made for");
        let outside = std::array::from_fn(|index| index.checked_sub(1).map_or(background, |side| &sides[side]));
        let (pace, outside) = (Pace::new(stage, self.0.step(), self.0.passes().len())?, outside.map(Packed::clone));
        let table = FieldTable::new(world, self.0.columns().iter().map(|column| column.lane));
        Ok(Box::new(Stepper {
            rule: self.0.clone(),
            table,
            pace,
            tiles: Vec::new(),
            rooms: PerThread::default(),
            outside,
        }))
    }
}

impl<R: ColumnRule> Running<Packed, (), ()> for Stepper<R> {
    fn spawn(&mut self, world: &mut World, tile: u32, states: Vec<Packed>) {
        self.table.spawn(world, states.len());
        self.tiles.push(TileMemory::default());
        let (core, mut columns) = self.table.columns_mut(world);
        let tile = core.stage.layout.tile(tile);
        tile.rows().zip(&states).for_each(|(row, state)| self.rule.put(state, &mut columns, row));
        tile.readers.iter().for_each(|&reader| self.tiles[reader as usize].grid = None);
    }

    fn fields_apart(&self) -> Option<&dyn FieldsApart<Packed>> {
        Some(self)
    }

    fn start(&mut self, world: &mut World) {
        self.resume(world);
    }

    fn hurry(&mut self, world: &mut World, until: Time) -> bool {
        self.pace.hurry(&mut world.resource_mut::<Core>(), until)
    }

    fn open(&mut self, world: &mut World, time: Time, _: Vec<Addressed<()>>) -> Vec<TileKey> {
        world.resource_mut::<Core>().stage.frame.move_to(time);
        let columns = self.table.columns(world);
        let has_left = |row| {
            let differs = |(column, values): (&FieldColumn, &&[u8])| {
                column.lane.read(values, row) != column.of_record(&self.outside[0])
            };
            self.rule.columns().iter().zip(&columns).any(differs)
        };
        let lacks_neighbors =
            |index: u32| self.tiles[index as usize].grid.as_ref().is_none_or(GridTile::reads_unspawned);
        self.pace.disturbed(&world.resource::<Core>().stage.layout, |tile| lacks_neighbors(tile.index), has_left)
    }

    fn round(&mut self, world: &mut World) {
        self.transition(world);
        self.reaction(world);
        self.time_advance(world);
    }

    fn edit(&mut self, world: &mut World, edits: Vec<(Spot, Packed)>) {
        let (core, mut columns) = self.table.columns_mut(world);
        edits.iter().for_each(|(spot, state)| self.rule.put(state, &mut columns, core.stage.layout.row(*spot)));
        self.pace.stir(edits.iter().map(|(spot, _)| spot.tile()));
    }

    fn edit_field(&mut self, world: &mut World, edits: &FieldEdits<'_, Packed>) {
        let (column, (core, mut columns)) = (&self.rule.columns()[edits.index], self.table.columns_mut(world));
        for &(tile, edit) in &edits.tiles {
            column.take(column.lane.part_mut(columns[edits.index], core.stage.layout.tile(tile).rows()), edit);
        }
        self.pace.stir(edits.tiles.iter().map(|&(tile, _)| tile));
    }

    fn wake(&mut self, world: &mut World, _: Alarm) {
        self.pace.stir_all(&world.resource::<Core>().stage.layout);
    }

    fn save_tile(&self, world: &World, rows: Range<usize>, fields: &[Field<Packed>]) -> Result<Block> {
        let column = |(index, field): (usize, &Field<Packed>)| {
            let mut column = field.info.kind.new_column();
            self.read(world, index, rows.clone(), None, &mut column);
            (field.info.name.clone(), column)
        };
        Ok(Block { states: Records::Fields(fields.iter().enumerate().map(column).collect()), ..Block::default() })
    }

    fn restore_block(
        &mut self,
        world: &mut World,
        block: &Block,
        to: &Placement,
        fields: &[Field<Packed>],
    ) -> Result<()> {
        for ((field, column), values) in fields.iter().zip(self.rule.columns()).zip(self.table.columns_mut(world).1) {
            let saved = block.states.column(&field.info, to.count)?;
            for (place, row) in to.stretches.iter().flat_map(|(first, rows)| (*first..).zip(rows.clone())) {
                column.lane.write(values, row, column.held(saved.get(place)));
            }
        }
        Ok(())
    }

    fn resume(&mut self, world: &mut World) {
        self.pace.resume(&mut world.resource_mut::<Core>());
    }
}

impl<R: ColumnRule> FieldsApart<Packed> for Stepper<R> {
    fn state(&self, world: &World, row: usize) -> Packed {
        self.rule.record(&self.table.columns(world), row)
    }

    fn read(&self, world: &World, field: usize, rows: Range<usize>, locals: Option<&[u32]>, into: &mut Column) {
        let column = &self.rule.columns()[field];
        column.show(column.lane.part(self.table.column(world, field), rows), locals, into);
    }
}
