//! The engine: cells as entities, and rounds as systems.

mod agenda;
mod agents;
mod bands;
mod block;
mod books;
mod builder;
mod cell;
mod changes;
mod components;
mod core;
mod detached;
mod dials;
mod draws;
mod dynamic;
mod edits;
mod engine;
mod erased;
mod flags;
mod frame;
mod groundwork;
mod history;
mod inputs;
mod journal;
mod layout;
mod model;
mod overview;
mod parallel;
mod queue;
pub(crate) mod ranks;
mod relations;
mod release;
mod resting;
mod retuning;
pub(crate) mod rounding;
mod saving;
mod settings;
mod shape;
pub(crate) mod simd;
mod site;
mod spell;
mod store;
mod strip;
mod styles;
mod suggest;
mod survey;
mod view;
mod visit;
mod warnings;
mod window;

use bevy_ecs::prelude::*;
use bevy_ecs::system::{RunSystemOnce, ScheduleSystem};

pub use agents::{Agent, Moving, Place, Turn};
pub(crate) use agents::{Expanse, Move};
pub use builder::SpaceBuilder;
pub(crate) use cell::Around;
pub use cell::{Cell, Influencee, Influencer};
pub use changes::Changes;
pub use components::State;
pub(crate) use detached::{Detached, Heard, Occasion};
pub(crate) use dials::{Dial, Dials};
pub(crate) use draws::BAD_SCORE;
pub(crate) use dynamic::Recipe;
pub(crate) use edits::{TileCells, TileEdit};
pub use erased::Blueprint;
pub(crate) use erased::{AnySpace, Assignments, Buildable, Configurable, Estimate, Layer, Observable, Plan, Schema};
pub(crate) use flags::{as_words, count_set, for_each_set, push_set};
pub(crate) use history::{History, Touch};
pub(crate) use journal::Touched;
pub(crate) use layout::{Spot, edges_in_lanes};
pub use model::{CellDevs, Delay, Model, Rule};
pub use overview::Overview;
pub(crate) use overview::{Feedback, Statistic};
pub use relations::Cells;
pub(crate) use retuning::Alarm;
pub use settings::{Path, Transitions, Tuning};
pub(crate) use settings::{Settings, Share, Style};
pub(crate) use simd::with_avx2;
pub use site::Site;
pub(crate) use strip::{
    Alerts, CACHE_LINE, CLOCK_VALUES, Clock, Feed, Kernel, Lane, Operands, Plane, Program, Slot, Step, Toward,
    with_integer,
};
pub(crate) use styles::cell_devs::Backlog;
pub use styles::cell_devs::Configurations;
pub(crate) use styles::columns::{ColumnPass, ColumnRule, FieldColumn, Near, Packed, Variant};
pub(crate) use styles::sheet::{InLanes, Variants};
pub use suggest::{Bag, Suggestion, Suggestions};
pub use view::View;

use self::core::Core;
use crate::base::error::{Error, Result};
use crate::base::field::Data;
use crate::base::time::{Resolution, Time};
use crate::topology::{CellId, Topology};
use inputs::Inputs;
use store::Store;

/// A running cell space with states `S`, input `I` and output `O`. [`SpaceBuilder`] makes one.
///
/// Large rounds run on the current rayon pool. The result is the same, bit for bit, on any number of threads.
/// After a failed round every further one fails in the same way.
pub struct Space<S: Data, I: Data = (), O: Data = ()> {
    store: Store<S, I, O>,
    /// The earliest time at which a cell is due, on any rank.
    next: Time,
    inputs: Inputs<I>,
    outputs: Vec<(CellId, O)>,
    users_systems: Option<Schedule>,
}

impl<S: Data, I: Data, O: Data> Space<S, I, O> {
    fn core(&self) -> &Core {
        self.store.core()
    }

    /// The cells and their relations.
    pub fn topology(&self) -> &Topology {
        &self.core().stage.layout.topology
    }

    /// The length of a tick, which converts between [`Time`] and the model's units.
    pub fn resolution(&self) -> Resolution {
        self.core().stage.frame.resolution
    }

    /// The time of the last round, or the time last run to.
    pub fn now(&self) -> Time {
        self.core().stage.frame.now
    }

    /// When the next round is due, counting injected input; none if nothing will ever happen.
    pub fn next_time(&self) -> Option<Time> {
        self.next.min(self.inputs.next_time()).finite()
    }

    /// How many transitions have run. In Cell-DEVS a publication counts as internal and a computation as a reaction.
    pub fn transitions(&self) -> Transitions {
        self.core().transitions
    }

    /// What suggests a mistake in the run so far: delays that the tick is too coarse for, events that it brings
    /// together, and input that no cell takes.
    pub fn warnings(&self) -> Vec<String> {
        let store = &self.store;
        self.core().warnings(&|| store.background_takes_input || store.running.takes_input(&store.world))
    }

    /// The time spent so far in work that threads can share, from which the benchmarks get the serial share.
    #[doc(hidden)]
    pub fn unstable_parallel_time(&self) -> std::time::Duration {
        std::time::Duration::from_nanos(
            self.core().stage.layout.parallel_nanoseconds.load(std::sync::atomic::Ordering::Relaxed),
        )
    }

    /// A cell's state; none if there is no such cell.
    pub fn state(&self, cell: CellId) -> Option<S> {
        self.topology().contains(cell).then(|| self.store.state(cell))
    }

    /// Runs the next round and returns its time; none if nothing is due.
    pub fn step(&mut self) -> Result<Option<Time>> {
        self.outputs = self.next_output()?;
        self.step_unheard()
    }

    /// What the cells put out in the last [`Self::step`], in the order of their ids.
    pub fn outputs(&self) -> &[(CellId, O)] {
        &self.outputs
    }

    /// Runs every round up to and including `until`, and moves the clock there. Output is not evaluated.
    pub fn run_until(&mut self, until: Time) -> Result<()> {
        self.outputs.clear();
        // One entry into the pool, in place of one for each phase.
        in_pool(&mut || self.run_with_pauses(until, &|_| false))
    }

    /// Queues input at time `at`, for every cell that takes input.
    pub fn inject(&mut self, at: Time, input: I) -> Result<()> {
        self.queue_input(at, None, input)
    }

    /// Queues input at time `at` for one cell, at a cost that does not depend on the size of the space.
    pub fn inject_into(&mut self, at: Time, cell: CellId, input: I) -> Result<()> {
        self.queue_input(at, Some(cell), input)
    }

    pub(crate) fn queue_input(&mut self, at: Time, cell: Option<CellId>, input: I) -> Result<()> {
        self.core().check_input(at, cell)?;
        self.inputs.push(at, (cell, input));
        Ok(())
    }

    /// Gives cells new states now. They are rescheduled as if they had reacted; synchronous cells keep their step.
    pub fn edit(&mut self, states: impl IntoIterator<Item = (CellId, S)>) -> Result<()> {
        let (cells, mut states): (Vec<_>, Vec<_>) = states.into_iter().unzip();
        self.core().check_editable(&cells)?;
        self.store.grow_to(&cells);
        let (places, around) = self.store.core_mut().place_edits(&cells)?;
        let mut edits = Vec::with_capacity(places.len());
        for (spot, index) in places {
            edits.push((spot, std::mem::take(&mut states[index])));
        }
        self.store.grow(around);
        self.store.running.edit(&mut self.store.world, edits);
        self.settle()
    }

    /// The ECS world, for reading resources that your systems fill.
    pub fn world(&self) -> &World {
        &self.store.world
    }

    /// Adds a resource for your systems.
    pub fn insert_resource(&mut self, resource: impl Resource) {
        self.store.may_release = false;
        self.store.world.insert_resource(resource);
    }

    /// Adds bevy systems that run after every round. They can query [`State`] and use [`Cells`].
    ///
    /// They may attach sparse-set components to cells. A table component would move the cell's row, and fails the run.
    pub fn add_systems<Marker>(&mut self, systems: impl IntoScheduleConfigs<ScheduleSystem, Marker>) {
        self.store.may_release = false;
        self.users_systems.get_or_insert_default().add_systems(systems);
    }

    /// Runs a bevy system once, now, and returns its result.
    pub fn run_system<Out, Marker>(&mut self, system: impl IntoSystem<(), Out, Marker>) -> Result<Out> {
        self.store.may_release = false;
        let result = self.store.world.run_system_once(system);
        self.store.check_rows()?;
        result.map_err(|cause| Error::input(format!("cannot run the system: {cause}")))
    }

    /// What the cells that are due at [`Self::next_time`] put out. It changes no state.
    pub(crate) fn next_output(&mut self) -> Result<Vec<(CellId, O)>> {
        self.core().stage.frame.check()?;
        if self.next_time() != Some(self.next) {
            return Ok(Vec::new());
        }
        if self.store.running.all_have_output(&self.store.world) {
            self.store.grow_everywhere();
        }
        let frame = &mut self.store.core_mut().stage.frame;
        let clock = (frame.now, frame.round);
        frame.move_to(self.next);
        let outputs = self.store.running.output(&mut self.store.world);
        let frame = &mut self.store.core_mut().stage.frame;
        (frame.now, frame.round) = clock;
        frame.check().map(|()| outputs)
    }

    /// [`Self::step`] without output.
    pub(crate) fn step_unheard(&mut self) -> Result<Option<Time>> {
        self.next_time().map(|time| self.round(time).map(|()| time)).transpose()
    }

    pub(crate) fn run_with_pauses(&mut self, until: Time, pause: &(dyn Fn(Time) -> bool + Sync)) -> Result<()> {
        let until = until.min(Time::MAX);
        while let Some(time) = self.next_time().filter(|&time| time <= until) {
            self.go_on(time, until)?;
            if self.next_time().is_some_and(|next| next > self.now() && next <= until) && pause(self.now()) {
                return Ok(());
            }
        }
        let frame = &mut self.store.core_mut().stage.frame;
        frame.check()?;
        frame.move_to(until.max(frame.now));
        Ok(())
    }

    /// Runs the next instant and perhaps more, none of them after `until`, and leaves the clock at the last.
    /// The touches of each go either to `history`, or for the last one to the journal.
    pub(crate) fn run_spell(&mut self, until: Time, mut history: Option<&mut History>) -> Result<()> {
        let Some(time) = self.next_time().filter(|&time| time <= until) else { return Ok(()) };
        let core = self.store.core_mut();
        // What was edited after its instant had been recorded counts as a change at the next one.
        let is_behind = history.is_some() && !core.journal.is_empty();
        core.history = history.as_deref_mut().filter(|_| !is_behind).map(std::mem::take);
        let mut outcome = self.go_on(time, if is_behind { time } else { until });
        if let Some((history, written)) = history.zip(self.store.core_mut().history.take()) {
            *history = written;
        }
        while outcome.is_ok() && self.next_time() == Some(self.now()) {
            outcome = self.go_on(self.now(), self.now());
        }
        outcome
    }

    /// Runs the round that is due at `time`, and as many more up to `until` as can be hurried through.
    fn go_on(&mut self, time: Time, until: Time) -> Result<()> {
        let can_hurry = self.users_systems.is_none() && self.core().bands.is_none();
        let undisturbed = until.min(Time(self.inputs.next_time().0 - 1));
        let hurried = can_hurry && time <= undisturbed && self.store.running.hurry(&mut self.store.world, undisturbed);
        match self.core() {
            core if core.is_open => self.round(core.stage.frame.now),
            _ if hurried => self.settle(),
            _ => self.round(time),
        }
    }

    fn round(&mut self, time: Time) -> Result<()> {
        self.core().stage.frame.check()?;
        let inputs = self.inputs.take(time);
        if !inputs.is_empty() {
            self.store.core_mut().has_had_input = true;
            let mut addressees = Vec::new();
            for &(cell, _) in &inputs {
                addressees.extend(cell);
            }
            self.store.grow_to(&addressees);
            if self.store.background_takes_input && addressees.len() < inputs.len() {
                self.store.grow_everywhere();
            }
        }
        let wanted = self.store.running.open(&mut self.store.world, time, inputs);
        self.store.grow(wanted);
        self.store.running.round(&mut self.store.world);
        if self.store.engine.changes_structure() {
            self.store.has_room(self.core().stage.layout.row_count() as u64);
        }
        if let Some(systems) = &mut self.users_systems {
            systems.run(&mut self.store.world);
            self.store.check_rows()?;
        }
        self.store.release_resting();
        self.settle()
    }

    /// Reports a fault, or else learns when the next cell is due.
    fn settle(&mut self) -> Result<()> {
        let core = self.store.core();
        core.stage.frame.check()?;
        self.next = core.bands.as_ref().map_or(Ok(core.next), |bands| bands.earliest(core.next))?;
        Ok(())
    }
}

/// Not generic, so that rayon is compiled once.
fn in_pool(work: &mut (dyn FnMut() -> Result<()> + Send)) -> Result<()> {
    rayon::scope(|_| work())
}
