//! A Cell-DEVS space between its rounds: spawning, starting, output, edits and saving.

use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemState;

use super::{
    Backlog, CellDevsAccess, CellDevsWork, Configurations, Private, Published, compute, is_first_round, publish,
};
use crate::base::error::Result;
use crate::base::field::Field;
use crate::base::time::Time;
use crate::space::Path;
use crate::space::agenda::Earliest;
use crate::space::block::{Block, Placement, Records};
use crate::space::cell::Cell;
use crate::space::components::{ColumnReader, Last, Next, Outside, State, access};
use crate::space::core::Core;
use crate::space::engine::*;
use crate::space::frame::Phase;
use crate::space::layout::{Spot, Tile};
use crate::space::model::CellDevs;
use crate::space::shape::Class;
use crate::space::site::{DueTimes, Stage};
use crate::space::spell::Spells;
use crate::topology::{CellId, TileKey};

/// The engine for [`CellDevs`] models. Its output is what the cells publish.
pub(crate) struct Publishing<C>(pub(crate) Arc<Configurations<C>>);

impl<C: CellDevs> Engine<C::State, (), C::State> for Publishing<C> {
    fn style(&self) -> Style {
        Style::CellDevs
    }

    fn profile(&self) -> Profile {
        let columns = 2 * size_of::<C::State>() + size_of::<Backlog<C::State>>() + 2 * size_of::<Time>();
        let loops = if self.0.get(0).0.in_lanes().is_some() { Loops::Sheets } else { Loops::Cells };
        // A state that owns memory has at least its fields there.
        let owned = if std::mem::needs_drop::<C::State>() { 2 * size_of::<f64>() * self.fields().len() } else { 0 };
        Profile { bytes_per_cell: ENTITY_BYTES + columns + owned + 5 * COMPONENT_BYTES, margin_bytes: 0, loops }
    }

    fn background(&self) -> C::State {
        self.0.get(0).0.background()
    }

    fn init(&self, surroundings: (&Stage, &Outside<C::State>), tile: &Tile, states: &mut [C::State]) {
        init_cells(surroundings, tile, states, |state, cell| {
            let number = if self.0.count() > 1 { self.0.number_of(cell.id()) } else { 0 };
            self.0.get(number).0.init(state, cell);
        });
    }

    fn fields(&self) -> Vec<Field<C::State>> {
        self.0.get(0).0.fields()
    }

    fn remarks(&self) -> Vec<String> {
        self.0.get(0).0.in_lanes().map_or(Vec::new(), |lanes| lanes.remarks.clone())
    }

    fn try_background(&self, cell: &Cell<'_, C::State>) -> Trial<C::State> {
        // Cells without an entity are counted as computing in the first round, which takes a neighbour.
        let has_neighbor = cell.influencers().any(|influencer| !influencer.is_boundary());
        let (model, state, mut started) = (self.0.get(0).0, cell.state(), cell.state().clone());
        model.init(&mut started, cell);
        let stays = |now: C::State| !model.publishes_at(state, &now, cell) && model.is_same(state, &now);
        let rests = has_neighbor && model.is_same(state, &started) && stays(model.compute(cell));
        Trial { state: state.clone(), rests, takes_input: false }
    }

    fn special_cells(&self) -> Vec<CellId> {
        self.0.exceptions().collect()
    }

    fn install(&self, world: &mut World) -> Result<Box<dyn Running<C::State, (), C::State>>> {
        let (configurations, (fresh, fresh_tiles, computed_tiles, heard, listeners)) =
            (self.0.clone(), Default::default());
        world.insert_resource(CellDevsWork { configurations, fresh, fresh_tiles, computed_tiles, heard, listeners });
        let mut schedule = Schedule::default();
        schedule.add_systems((publish::<C>, compute::<C>).chain());
        Ok(Box::new(CellDevsSystems::<C> {
            schedule,
            access: SystemState::new(world),
            states: ColumnReader::new(world),
            published: ColumnReader::new(world),
            backlogs: ColumnReader::new(world),
            lasts: ColumnReader::new(world),
            nexts: ColumnReader::new(world),
            spells: Spells::new(self.fields()),
        }))
    }

    fn succeed(&self, world: &mut World) -> bool {
        let work = world.get_resource_mut::<CellDevsWork<C>>();
        let alike = work.filter(|work| work.configurations.is_laid_out_as(&self.0));
        alike.map(|mut work| work.configurations = self.0.clone()).is_some()
    }
}

struct CellDevsSystems<C: CellDevs> {
    schedule: Schedule,
    access: SystemState<CellDevsAccess<'static, 'static, C>>,
    states: ColumnReader<State<C::State>>,
    published: ColumnReader<Published<C::State>>,
    backlogs: ColumnReader<Backlog<C::State>>,
    lasts: ColumnReader<Last>,
    nexts: ColumnReader<Next>,
    spells: Spells<C::State, Vec<Spot>>,
}

/// Whether every cell takes part in the next round.
fn is_for_all(core: &Core) -> bool {
    core.is_woken || is_first_round(&core.stage)
}

fn open(core: &mut Core, time: Time, nexts: &[Time]) -> Vec<TileKey> {
    if !is_for_all(core) {
        if !core.is_open {
            core.open(time, nexts);
        }
        return core.surround_due();
    }
    // Only a sweep hears the cells that have no entity.
    let path = std::mem::replace(&mut core.tuning.path, Path::Dense);
    core.open(time, nexts);
    core.tuning.path = path;
    let layout = &core.stage.layout;
    let spawned: u64 = layout.tiles.iter().filter(|tile| tile.is_owned).map(|tile| tile.shape.cell_count()).sum();
    let resting = core.own_cell_count() - spawned;
    core.transitions.internal += resting;
    core.transitions.reaction += resting;
    Vec::new()
}

/// Brings the next time up to date. The first round is due even if no cell has an entity.
fn settle(core: &mut Core, nexts: &[Time]) {
    core.settle(nexts);
    if is_for_all(core) {
        core.next = core.stage.frame.now;
    }
}

impl<C: CellDevs> Running<C::State, (), C::State> for CellDevsSystems<C> {
    fn spawn(&mut self, world: &mut World, tile: u32, states: Vec<C::State>) {
        let configurations = world.resource::<CellDevsWork<C>>().configurations.clone();
        let Core { stage, agenda, .. } = world.resource_mut::<Core>().into_inner();
        let tile = stage.layout.tile(tile);
        let first_due = if is_first_round(stage) && tile.is_owned { Time::ZERO } else { Time::NEVER };
        let due = |local: u32| if tile.class(local) == Class::Hole { Time::NEVER } else { first_due };
        let nexts: Vec<Time> = (0..tile.len() as u32).map(due).collect();
        let backlog = |local| Backlog::<C::State>::new(configurations.number_of(stage.layout.id(tile, local)));
        let backlogs: Vec<_> = (0..tile.len() as u32).map(backlog).collect();
        agenda.reschedule_tile(tile.index, Earliest::of(&nexts));
        let cells = states.into_iter().zip(backlogs).zip(nexts);
        world.spawn_batch(cells.map(|((state, backlog), next)| {
            (Published(state.clone()), State(state), backlog, Last(Time::ZERO), Next(next))
        }));
        self.states.refresh(world);
        self.published.refresh(world);
        self.backlogs.refresh(world);
        self.lasts.refresh(world);
        self.nexts.refresh(world);
    }

    fn wanted_at_start(&mut self, world: &mut World) -> Vec<TileKey> {
        world.resource_mut::<Core>().surround_owned()
    }

    fn start(&mut self, world: &mut World) {
        let mut cells = access(&mut self.access, world);
        let round = cells.round();
        round.core.stage.frame.promise(round.work.configurations.lookahead());
        settle(round.core, round.nexts);
    }

    fn hurry(&mut self, world: &mut World, until: Time) -> bool {
        let mut cells = access(&mut self.access, world);
        let mut round = cells.round();
        if is_for_all(round.core) {
            return false;
        }
        round.core.stage.frame.promise(round.work.configurations.lookahead());
        self.spells.run(&mut round, until);
        true
    }

    fn open(&mut self, world: &mut World, time: Time, _: Vec<Addressed<()>>) -> Vec<TileKey> {
        let mut cells = access(&mut self.access, world);
        let round = cells.round();
        round.core.stage.frame.promise(round.work.configurations.lookahead());
        open(round.core, time, round.nexts)
    }

    fn round(&mut self, world: &mut World) {
        self.schedule.run(world);
    }

    fn all_have_output(&self, world: &World) -> bool {
        is_first_round(&world.resource::<Core>().stage)
    }

    fn output(&mut self, world: &mut World) -> Vec<(CellId, C::State)> {
        let mut cells = access(&mut self.access, world);
        let round = cells.round();
        let due = round.core.due_by_id(round.nexts);
        let (layout, now) = (&round.core.stage.layout, round.core.stage.frame.now);
        let publication = |spot: Spot| {
            let row = layout.row(spot);
            (layout.id_of(spot), round.backlogs[row].due(now, &round.states[row]).clone())
        };
        due.into_iter().map(publication).collect()
    }

    fn edit(&mut self, world: &mut World, edits: Vec<(Spot, C::State)>) {
        let mut cells = access(&mut self.access, world);
        let round = cells.round();
        let Core { stage, agenda, .. } = &mut *round.core;
        for (spot, state) in edits {
            let (tile, row) = (stage.layout.tile(spot.tile()), stage.layout.row(spot));
            if is_first_round(stage) {
                // Nothing has been published yet, so this is the initial state.
                (round.published[row], round.states[row]) = (state.clone(), state);
            } else if tile.is_owned && !round.work.configurations.get(0).0.is_same(&state, &round.states[row]) {
                let was_due = round.nexts[row];
                let site = stage.site(tile, spot.local(), Phase::Schedule, round.lasts[row], was_due);
                let configuration = round.work.configurations.get(round.backlogs[row].configuration);
                let mut all =
                    Private { states: round.states, backlogs: round.backlogs, lasts: round.lasts, nexts: round.nexts };
                all.adopt(row, state, configuration, &site, &mut DueTimes::new());
                agenda.reschedule(spot, was_due, round.nexts[row], stage.frame.now);
            }
        }
        settle(round.core, round.nexts);
    }

    fn wake(&mut self, world: &mut World, _: Alarm) {
        let mut core = world.resource_mut::<Core>();
        (core.is_woken, core.next) = (true, core.stage.frame.now);
    }

    fn save_tile(&self, world: &World, rows: Range<usize>, fields: &[Field<C::State>]) -> Result<Block> {
        let (backlogs, mut queued) = (&self.backlogs.components(world)[rows.clone()], Vec::new());
        Ok(Block {
            states: Records::of(&self.states.column(world)[rows.clone()], fields)?,
            lasts: self.lasts.column(world)[rows.clone()].to_vec(),
            nexts: self.nexts.column(world)[rows.clone()].to_vec(),
            published: Records::of(&self.published.column(world)[rows], fields)?,
            queues: (0..).zip(backlogs).filter_map(|(place, backlog)| backlog.save(place, &mut queued)).collect(),
            queued: Records::of(&queued, fields)?,
        })
    }

    fn prepare_restore(&mut self, world: &mut World) {
        let mut cells = access(&mut self.access, world);
        let round = cells.round();
        // Cells that were saved without an entity may have one here, and have made their first publication too.
        if !is_first_round(&round.core.stage) {
            round.nexts.fill(Time::NEVER);
        }
    }

    fn restore_block(
        &mut self,
        world: &mut World,
        block: &Block,
        to: &Placement,
        fields: &[Field<C::State>],
    ) -> Result<()> {
        let mut cells = access(&mut self.access, world);
        let round = cells.round();
        to.scatter(&block.states.items(fields, to.count)?, round.states)?;
        to.scatter(&block.published.items(fields, to.count)?, round.published)?;
        to.scatter(&block.lasts, round.lasts)?;
        to.scatter(&block.nexts, round.nexts)?;
        let count = block.queues.iter().map(|queue| queue.times.len()).sum();
        let mut queued = block.queued.items(fields, count)?.into_iter();
        for queue in &block.queues {
            let states = queue.times.iter().copied().zip(&mut queued).collect();
            if let Some(row) = to.row(queue.place) {
                round.backlogs[row].restore(states, queue.private_at);
                *round.core.stage.frame.has_withheld.get_mut() = true;
            }
        }
        Ok(())
    }

    fn resume(&mut self, world: &mut World) {
        let mut cells = access(&mut self.access, world);
        let round = cells.round();
        round.core.reschedule_all(round.nexts);
        settle(round.core, round.nexts);
    }
}
