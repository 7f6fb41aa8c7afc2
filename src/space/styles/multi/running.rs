//! A multiPDEVS space between its rounds: spawning, starting, input, edits and saving.

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemState;

use super::sparse::Lists;
use super::structure::change_graph;
use super::{MultiAccess, MultiWork, schedules};
use crate::base::error::{Error, Result};
use crate::base::field::Field;
use crate::base::time::{NEVER, Time};
use crate::space::Expanse;
use crate::space::block::{Block, Placement, Records};
use crate::space::cell::Cell;
use crate::space::changes::Changes;
use crate::space::components::{ColumnReader, Last, Next, Outside, State, access};
use crate::space::core::Core;
use crate::space::engine::*;
use crate::space::frame::Phase;
use crate::space::layout::{Layout, Spot};
use crate::space::model::Model;
use crate::space::shape::Class;
use crate::space::spell::Spells;
use crate::topology::{CellId, TileKey};

/// The engine for a [`Model`].
pub(crate) struct Multi<M>(pub(crate) Arc<M>);

impl<M: Model> Engine<M::State, M::Input, M::Output> for Multi<M> {
    fn style(&self) -> Style {
        Style::Multi
    }

    fn profile(&self) -> Profile {
        let bytes_per_cell = ENTITY_BYTES + size_of::<M::State>() + 2 * size_of::<Time>() + 3 * COMPONENT_BYTES;
        let loops = if self.0.in_lanes().is_some() { Loops::Sheets } else { Loops::Cells };
        Profile { bytes_per_cell, margin_bytes: 0, loops }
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

    fn remarks(&self) -> Vec<String> {
        self.0.in_lanes().map_or(Vec::new(), |lanes| lanes.remarks.clone())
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
        world.insert_resource(MultiWork { model: self.0.clone(), mail, outputs, sparse, dense });
        let [listening, acting] = schedules::<M>();
        let (states, lasts, nexts) = (ColumnReader::new(world), ColumnReader::new(world), ColumnReader::new(world));
        Ok(Box::new(MultiSystems::<M> {
            listening,
            acting,
            access: SystemState::new(world),
            states,
            lasts,
            nexts,
            changes: None,
            spells: Spells::new(self.0.fields()),
            first_model: self.0.clone(),
        }))
    }

    fn succeed(&self, world: &mut World) -> bool {
        let work = world.get_resource_mut::<MultiWork<M>>();
        let is_alike = |work: &Mut<'_, MultiWork<M>>| work.model.changes_structure() == self.0.changes_structure();
        work.filter(is_alike).map(|mut work| work.model = self.0.clone()).is_some()
    }
}

struct MultiSystems<M: Model> {
    listening: Schedule,
    acting: Schedule,
    access: SystemState<MultiAccess<'static, 'static, M>>,
    states: ColumnReader<State<M::State>>,
    lasts: ColumnReader<Last>,
    nexts: ColumnReader<Next>,
    /// What the cells of the open round asked to change in their graph.
    changes: Option<Changes<M::State>>,
    spells: Spells<M::State, Lists<M::Suggestion>>,
    /// It starts even the cells that are spawned after another has taken over.
    first_model: Arc<M>,
}

impl<M: Model> MultiSystems<M> {
    /// Spawns placeholders for the rows that a graph has gained.
    fn fill_rows(&mut self, world: &mut World) {
        let missing = world.resource::<Core>().stage.layout.row_count() - self.nexts.components(world).len();
        world.spawn_batch((0..missing).map(|_| (State(M::State::default()), Last(Time::ZERO), Next(Time::NEVER))));
    }

    fn edit_from_afar(&mut self, world: &mut World) {
        let mut cells = access(&mut self.access, world);
        let round = cells.round();
        let mut space = Expanse { core: round.core, states: round.states, nexts: round.nexts, edits: Vec::new() };
        round.work.model.after_round(&mut space);
        let edits = space.into_edits();
        self.edit(world, edits);
    }

    fn restructure(&mut self, world: &mut World, changes: Changes<M::State>) -> Result<()> {
        let mut cells = access(&mut self.access, world);
        let round = cells.round();
        let aftermath = change_graph(round.core, round.nexts, changes.graph)?;
        self.fill_rows(world);
        access(&mut self.access, world).round().take_up(aftermath, &changes.states);
        Ok(())
    }
}

fn has_taker(layout: &Layout, takes_input: &dyn Fn(usize) -> bool) -> bool {
    layout.own_cells().any(|spot| takes_input(layout.row(spot)))
}

/// Adds to the round those of the `addressees`, or else of all cells, whose row takes input.
fn add_takers(core: &mut Core, addressees: Option<Vec<Spot>>, takes_input: &dyn Fn(usize) -> bool) {
    let layout = &core.stage.layout;
    let is_taker = |&spot: &Spot| {
        let tile = layout.tile(spot.tile());
        // A cell may have been removed since its input was queued.
        tile.is_owned && tile.class(spot.local()) != Class::Hole && takes_input(layout.row(spot))
    };
    match addressees {
        Some(addressees) => core.due.cells.extend(addressees.into_iter().filter(is_taker)),
        None => core.due.cells.extend(layout.own_cells().filter(is_taker)),
    }
}

impl<M: Model> Running<M::State, M::Input, M::Output> for MultiSystems<M> {
    fn spawn(&mut self, world: &mut World, tile: u32, mut states: Vec<M::State>) {
        let (stage, outside) = (&world.resource::<Core>().stage, world.resource::<Outside<M::State>>());
        init_cells((stage, outside), stage.layout.tile(tile), &mut states, |state, cell| {
            self.first_model.init(state, cell)
        });
        world.spawn_batch(states.into_iter().map(|state| (State(state), Last(Time::ZERO), Next(Time::NEVER))));
        self.states.refresh(world);
        self.lasts.refresh(world);
        self.nexts.refresh(world);
    }

    fn wanted_at_start(&mut self, world: &mut World) -> Vec<TileKey> {
        if world.resource::<MultiWork<M>>().model.time_advance_is_local() {
            return Vec::new();
        }
        world.resource_mut::<Core>().surround_owned()
    }

    fn start(&mut self, world: &mut World) {
        let mut cells = access(&mut self.access, world);
        let mut round = cells.round();
        round.core.stage.frame.promise(round.work.model.lookahead());
        round.schedule_all(&round.core.owned_tiles());
        round.core.settle(round.nexts);
    }

    fn hurry(&mut self, world: &mut World, until: Time) -> bool {
        let mut cells = access(&mut self.access, world);
        let mut round = cells.round();
        if round.work.model.changes_structure() || round.work.model.reaches_anywhere() {
            return false;
        }
        round.core.stage.frame.promise(round.work.model.lookahead());
        self.spells.run(&mut round, until);
        true
    }

    fn open(&mut self, world: &mut World, time: Time, inputs: Vec<Addressed<M::Input>>) -> Vec<TileKey> {
        let mut cells = access(&mut self.access, world);
        let mut round = cells.round();
        // No window spans input, so what input brings about may be as near as it likes.
        round.core.stage.frame.promise(if inputs.is_empty() { round.work.model.lookahead() } else { 0.0 });
        self.changes = round.work.model.changes_structure().then(|| round.ask_for_changes(time));
        let (layout, MultiWork { model, mail, .. }) = (&round.core.stage.layout, round.work);
        for (cell, message) in inputs {
            match cell.map(|cell| layout.spot(cell)) {
                Some(None) => {}
                spot => mail.add(spot.flatten(), message),
            }
        }
        if mail.is_full() {
            let addressees = (!mail.is_for_all()).then(|| mail.addressees());
            add_takers(round.core, addressees, &|row| model.takes_input(&round.states[row]));
        }
        if !round.core.is_open {
            round.core.open(time, round.nexts);
        }
        round.core.surround_due()
    }

    fn round(&mut self, world: &mut World) {
        self.acting.run(world);
        if world.resource::<MultiWork<M>>().model.reaches_anywhere() {
            self.edit_from_afar(world);
        }
        if let Some(Err(error)) = self.changes.take().map(|changes| self.restructure(world, changes)) {
            world.resource::<Core>().stage.frame.abort(error);
        }
    }

    fn takes_input(&self, world: &World) -> bool {
        let (states, model) = (self.states.column(world), &world.resource::<MultiWork<M>>().model);
        has_taker(&world.resource::<Core>().stage.layout, &|row| model.takes_input(&states[row]))
    }

    fn output(&mut self, world: &mut World) -> Vec<(CellId, M::Output)> {
        self.listening.run(world);
        std::mem::take(&mut world.resource_mut::<MultiWork<M>>().outputs)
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

    fn wake(&mut self, world: &mut World, alarm: Alarm) {
        access(&mut self.access, world).round().wake_passive(alarm);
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
