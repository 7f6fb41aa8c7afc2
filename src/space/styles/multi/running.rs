//! A multiPDEVS space between its rounds: spawning, starting, input, edits and saving.

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemState;

use super::{Access, Changes, Work, schedules};
use crate::base::error::{Error, Result};
use crate::base::field::Field;
use crate::base::time::{NEVER, Time};
use crate::space::cell::{Around, Cell, Outside};
use crate::space::components::{Last, Next, State, Table, access};
use crate::space::core::{Core, surround};
use crate::space::engine::*;
use crate::space::frame::Phase;
use crate::space::layout::Spot;
use crate::space::model::Model;
use crate::space::saving::{Block, Placement, Records};
use crate::space::shape::Class;
use crate::space::simd::prefetch;
use crate::topology::{CellId, TileKey};

/// The engine for a [`Model`].
pub(crate) struct Multi<M>(pub(crate) Arc<M>);

impl<M: Model> Engine<M::State, M::Input, M::Output> for Multi<M> {
    fn style(&self) -> Style {
        Style::Multi
    }

    fn profile(&self) -> Profile {
        let bytes_per_cell = ENTITY_BYTES + size_of::<M::State>() + 2 * size_of::<Time>() + 3 * COMPONENT_BYTES;
        Profile { bytes_per_cell, loops: Loops::Cells }
    }

    fn changes_structure(&self) -> bool {
        self.0.changes_structure()
    }

    fn background(&self) -> M::State {
        self.0.background()
    }

    fn fields(&self) -> Vec<Field<M::State>> {
        self.0.fields()
    }

    fn input_fields(&self) -> Vec<Field<M::Input>> {
        self.0.input_fields()
    }

    fn try_background(&self, cell: &Cell<'_, M::State>) -> Trial<M::State> {
        let mut state = cell.state().clone();
        self.0.init(&mut state, cell);
        let (started, is_local) = (cell.with_state(&state), self.0.time_advance_is_local());
        // Others would see the wrong state in a cell that has no entity yet.
        let rests = self.0.time_advance(&started) == NEVER && (is_local || state == *cell.state());
        cell.note_asked(&started);
        Trial { rests, takes_input: self.0.takes_input(&state), state }
    }

    fn install(&self, world: &mut World) -> Result<Box<dyn Running<M::State, M::Input, M::Output>>> {
        let topology = &world.resource::<Core>().stage.layout.topology;
        if self.0.changes_structure() && topology.grid().is_some() {
            return Err(Error::input(
                "the model adds and removes cells, so it needs a graph of named cells and not a grid",
            ));
        }
        let (mail, outputs, sparse, dense) = Default::default();
        world.insert_resource(Work { model: self.0.clone(), mail, outputs, sparse, dense });
        let [listening, acting] = schedules::<M>();
        let (states, lasts, nexts) = (Table::new(world), Table::new(world), Table::new(world));
        Ok(Box::new(Systems::<M> {
            listening,
            acting,
            access: SystemState::new(world),
            states,
            lasts,
            nexts,
            changes: None,
        }))
    }
}

struct Systems<M: Model> {
    listening: Schedule,
    acting: Schedule,
    access: SystemState<Access<'static, 'static, M>>,
    states: Table<State<M::State>>,
    lasts: Table<Last>,
    nexts: Table<Next>,
    /// What the cells of the open round asked to change in their graph.
    changes: Option<Changes<M::State>>,
}

impl<M: Model> Systems<M> {
    /// Spawns placeholders for the rows that a graph has gained.
    fn fill_rows(&mut self, world: &mut World) {
        let missing = world.resource::<Core>().stage.layout.row_count() - self.nexts.components(world).len();
        world.spawn_batch((0..missing).map(|_| (State(M::State::default()), Last(Time::ZERO), Next(Time::NEVER))));
    }

    fn restructure(&mut self, world: &mut World, changes: Changes<M::State>) -> Result<()> {
        let aftermath = access(&mut self.access, world).round().change_graph(changes)?;
        self.fill_rows(world);
        access(&mut self.access, world).round().take_up(aftermath);
        Ok(())
    }
}

fn owned_tiles(core: &Core) -> Vec<u32> {
    core.stage.layout.tiles.iter().filter(|tile| tile.is_owned).map(|tile| tile.index).collect()
}

impl<M: Model> Running<M::State, M::Input, M::Output> for Systems<M> {
    fn spawn(&mut self, world: &mut World, tile: u32, mut states: Vec<M::State>) {
        let (stage, model) = (&world.resource::<Core>().stage, &*world.resource::<Work<M>>().model);
        let (tile, outside) = (stage.layout.tile(tile), world.resource::<Outside<M::State>>());
        for local in tile.shape.cells() {
            let state = &mut states[local as usize];
            let site = stage.site(tile, local, Phase::Init, Time::ZERO, Time::NEVER);
            model.init(state, &Cell { site, state: &state.clone(), around: Around::Untouched(outside) });
        }
        world.spawn_batch(states.into_iter().map(|state| (State(state), Last(Time::ZERO), Next(Time::NEVER))));
        self.states.refresh(world);
        self.lasts.refresh(world);
        self.nexts.refresh(world);
    }

    fn wanted_at_start(&mut self, world: &mut World) -> Vec<TileKey> {
        if world.resource::<Work<M>>().model.time_advance_is_local() {
            return Vec::new();
        }
        let core = world.resource_mut::<Core>().into_inner();
        let painted = owned_tiles(core);
        surround(&mut core.stage.layout, painted.into_iter())
    }

    fn start(&mut self, world: &mut World) {
        let mut cells = access(&mut self.access, world);
        let mut round = cells.round();
        round.schedule_all(&owned_tiles(round.core));
        round.core.settle(round.nexts);
    }

    fn hurry(&mut self, world: &mut World, until: Time) -> bool {
        let mut cells = access(&mut self.access, world);
        let (mut round, mut budget) = (cells.round(), SPELL_VISITS);
        if round.work.model.changes_structure() {
            return false;
        }
        while round.core.open_sparse(until, round.nexts, &mut budget) {
            round.transition_listed();
            round.react_listed();
            round.reschedule_listed(Phase::TimeAdvance);
            round.close();
            round.core.agenda.look_ahead(&round.core.stage.layout, |row| {
                prefetch(round.states, row);
                prefetch(round.lasts, row);
                prefetch(round.nexts, row);
            });
        }
        true
    }

    fn open(&mut self, world: &mut World, time: Time, inputs: Vec<Addressed<M::Input>>) -> Vec<TileKey> {
        let mut cells = access(&mut self.access, world);
        let mut round = cells.round();
        self.changes = round.work.model.changes_structure().then(|| round.ask_for_changes(time));
        let (layout, Work { model, mail, .. }) = (&round.core.stage.layout, round.work);
        for (cell, message) in inputs {
            match cell.map(|cell| layout.spot(cell)) {
                Some(None) => {}
                spot => mail.add(spot.flatten(), message),
            }
        }
        // A cell may have been removed since its input was queued.
        let is_here = |spot: Spot| {
            layout.tile(spot.tile()).is_owned && layout.tile(spot.tile()).class(spot.local()) != Class::Hole
        };
        let takes_input = |&spot: &Spot| is_here(spot) && model.takes_input(&round.states[layout.row(spot)]);
        if mail.is_for_all() {
            let all = layout.tiles.iter().flat_map(|tile| tile.shape.cells().map(|local| Spot::new(tile.index, local)));
            round.core.due.cells.extend(all.filter(takes_input));
        } else {
            round.core.due.cells.extend(mail.addressees().filter(takes_input));
        }
        if !round.core.is_open {
            round.core.open(time, round.nexts);
        }
        round.core.surround_due()
    }

    fn round(&mut self, world: &mut World) {
        self.acting.run(world);
        if let Some(Err(error)) = self.changes.take().map(|changes| self.restructure(world, changes)) {
            world.resource::<Core>().stage.frame.abort(error);
        }
    }

    fn takes_input(&self, world: &World) -> bool {
        let (layout, model) = (&world.resource::<Core>().stage.layout, &world.resource::<Work<M>>().model);
        let (states, owned) = (self.states.column(world), layout.tiles.iter().filter(|tile| tile.is_owned));
        let mut rows = owned.flat_map(|tile| tile.shape.cells().map(|local| tile.base + local as usize));
        rows.any(|row| model.takes_input(&states[row]))
    }

    fn output(&mut self, world: &mut World) -> Vec<(CellId, M::Output)> {
        self.listening.run(world);
        std::mem::take(&mut world.resource_mut::<Work<M>>().outputs)
    }

    fn edit(&mut self, world: &mut World, edits: Vec<(Spot, M::State)>) {
        let mut cells = access(&mut self.access, world);
        let mut round = cells.round();
        for (spot, state) in edits {
            let row = round.core.stage.layout.row(spot);
            if round.work.model.wakes_on_change() && round.states[row] != state {
                round.work.sparse.changed.push(spot);
            }
            (round.states[row], round.lasts[row]) = (state, round.core.stage.frame.now);
            round.work.sparse.unscheduled.push(spot);
        }
        round.reschedule_listed(Phase::Schedule);
        round.core.settle(round.nexts);
    }

    fn save_tile(&self, world: &World, rows: Range<usize>, fields: &[Field<M::State>]) -> Result<Block> {
        Ok(Block {
            states: Records::of(&self.states.column(world)[rows.clone()], fields)?,
            lasts: self.lasts.column(world)[rows.clone()].to_vec(),
            nexts: self.nexts.column(world)[rows].to_vec(),
            ..Block::default()
        })
    }

    fn prepare_restore(&mut self, world: &mut World) {
        self.fill_rows(world);
    }

    fn restore_block(
        &mut self,
        world: &mut World,
        block: &Block,
        to: &Placement,
        fields: &[Field<M::State>],
    ) -> Result<()> {
        let mut cells = access(&mut self.access, world);
        let round = cells.round();
        to.scatter(&block.states.items(fields, to.count)?, round.states)?;
        to.scatter(&block.lasts, round.lasts)?;
        to.scatter(&block.nexts, round.nexts)
    }

    fn resume(&mut self, world: &mut World) {
        let mut cells = access(&mut self.access, world);
        let round = cells.round();
        round.core.reschedule_all(round.nexts);
    }
}
