//! Spaces whose model is chosen at run time: states and messages are reached through their fields.

use std::io::{Read, Write};

use glam::IVec3;

use super::{Alarm, Delay, Dials, Feedback, History, Settings, Share, Style, TileEdit, Touched, Transitions};
use crate::base::error::{Error, Result};
use crate::base::field::{Column, FieldInfo, Value};
use crate::base::time::{Resolution, Time};
use crate::topology::{CellId, Region, TileKey, Tiling, Topology};

/// The fields of a model's state and messages. A model without input or output has no fields for it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Schema {
    pub(crate) fields: Vec<FieldInfo>,
    /// Each field's value in the model's own background state.
    pub(crate) defaults: Vec<Value>,
    pub(crate) input: Vec<FieldInfo>,
    pub(crate) output: Vec<FieldInfo>,
    /// Cells of the graph are born and removed during a run. Both count as touched, and a removed one is a hole.
    pub(crate) changes_structure: bool,
    /// Which of a script's functions run one cell at a time, and why.
    pub(crate) remarks: Vec<String>,
    pub(crate) style: Style,
    /// The time between the steps of a synchronous rule.
    pub(crate) step: Option<f64>,
    /// Only a space that has been built has any.
    pub(crate) dials: Dials,
}

/// Values for some of a state's fields, by index.
pub(crate) type Assignments = Vec<(usize, Value)>;

/// Gives a cell's value from its id and position, or none to leave it as it is.
pub(crate) type Paint = dyn Fn(CellId, IVec3) -> Result<Option<Value>> + Send + Sync;

/// Initial values of one field, painted over the background and over earlier layers.
pub(crate) struct Layer {
    pub(crate) field: usize,
    /// Outside this box the layer paints nothing and costs nothing.
    pub(crate) region: Region,
    pub(crate) paint: Box<Paint>,
}

/// Everything needed to turn a [`Blueprint`] into a space. Values must have passed [`FieldInfo::accept`].
pub(crate) struct Plan {
    pub(crate) topology: Topology,
    pub(crate) settings: Settings,
    pub(crate) background: Assignments,
    /// How the state beyond each fixed side differs from the background: low x, high x, low y, and so on.
    pub(crate) sides: [Assignments; 6],
    pub(crate) layers: Vec<Layer>,
}

/// Bytes of memory for a space's cells.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub(crate) at_start: u64,
    /// If activity reaches every cell.
    pub(crate) at_most: u64,
}

/// Cells that can be read a tile at a time: all that recording needs.
pub(crate) trait Observable: Send + Sync {
    fn topology(&self) -> &Topology;

    fn schema(&self) -> &Schema;

    fn resolution(&self) -> Resolution;

    fn tiling(&self) -> &Tiling;

    /// Whether a tile is this process's to record. Other ranks' tiles are neither live nor touched here.
    fn owns(&self, _tile: TileKey) -> bool {
        true
    }

    /// The tiles that hold entities, ascending. Every cell of the others is in the background state.
    fn live_tiles(&self) -> Vec<TileKey>;

    /// Each field's value in the background state.
    fn background(&self) -> &[Value];

    /// Appends a field's values for these local indices of any tile, live or not, or else for the whole tile.
    /// Positions that hold no cell (see [`Topology::has_holes`]) have meaningless values.
    fn read(&self, tile: TileKey, locals: Option<&[u32]>, field: usize, into: &mut Column);

    /// Replaces `touched` with what was touched since the last call. Nothing is tracked before the first call.
    fn take_touched(&mut self, touched: &mut Touched);

    /// What suggests a mistake in the run so far. All ranks must call it, and get the same answer.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A running space of any model and style. Parallel work goes to the current rayon pool.
pub(crate) trait AnySpace: Observable {
    fn now(&self) -> Time;

    /// When the next round is due, counting injected input.
    fn next_time(&self) -> Option<Time>;

    /// Runs the next round, without evaluating output, and returns its time.
    fn step(&mut self) -> Result<Option<Time>>;

    /// Runs every round up to and including `until`, and moves the clock there.
    ///
    /// `pause` is asked between instants, every few milliseconds or more often; if it says so, the call
    /// returns with [`Self::now`] at the last finished instant.
    fn run_until(&mut self, until: Time, pause: &(dyn Fn(Time) -> bool + Sync)) -> Result<()>;

    /// Runs the next instant, which is due by `until`, and perhaps more up to that time. The clock stays at the last.
    ///
    /// Those who want every change give a `history`, and must have taken what was touched before. Afterwards it has
    /// the touches of all these instants, apart from any of the last that [`Observable::take_touched`] gives. That
    /// holds for the instants before a failure too.
    fn run_spell(&mut self, until: Time, _history: Option<&mut History>) -> Result<()> {
        self.run_until(self.next_time().unwrap_or(until), &|_| false)
    }

    fn transitions(&self) -> Transitions;

    /// Queues a message, with one value for each input field, for one cell or for all that take input.
    fn inject(&mut self, at: Time, cell: Option<CellId>, message: &[Value]) -> Result<()>;

    /// What the cells that are due at [`Self::next_time`] put out, in the order of their ids. Changes no state.
    fn next_output(&mut self) -> Result<Vec<(CellId, Vec<Value>)>>;

    /// Sets a field of cells at the current time, with at most one edit for a tile. The cells are rescheduled as if
    /// they had reacted. All ranks must make the same call, each with the edits that its own copies of the cells need.
    fn edit(&mut self, field: usize, edits: &[TileEdit]) -> Result<()>;

    /// Takes up the values that the dials have now, with a model that was made for those unless its own reads them.
    fn retune(&mut self, _remade: Option<Blueprint>) -> Result<()> {
        Err(Error::input("the parameters of this space cannot change"))
    }

    /// Lets the cells that are at rest notice what [`Self::retune`] has changed.
    fn wake(&mut self, _alarm: Alarm) -> Result<()> {
        self.retune(None)
    }

    /// Writes all that changes during a run.
    fn save(&self, to: &mut dyn Write) -> Result<()>;

    /// Takes up what [`Self::save`] wrote. The space must be fresh from the same blueprint and plan.
    /// If several ranks saved it, each of the present ones must be given every share in turn.
    fn restore_share(&mut self, from: &mut dyn Read, share: Share) -> Result<()>;
}

pub(crate) trait Buildable: Send + Sync {
    fn schema(&self) -> &Schema;

    fn estimate(&self, plan: &Plan) -> Estimate;

    /// Lets a caller that knows the model's type get it back.
    fn into_any(self: Box<Self>) -> Box<dyn std::any::Any>;

    /// Its [`Engine`](super::engine::Engine), for a space that knows the types of that.
    fn engine(&self) -> &dyn std::any::Any;

    /// What only a Cell-DEVS model can do; none for the other styles.
    fn into_cell_devs(self: Box<Self>) -> Option<Box<dyn Configurable>> {
        None
    }

    /// Refuses, before allocating, a space that does not fit in memory.
    fn build(self: Box<Self>, plan: Plan) -> Result<Box<dyn AnySpace>>;
}

/// A Cell-DEVS model of any type.
pub(crate) trait Configurable: Buildable {
    /// Runs it on the modular engine.
    fn modular(self: Box<Self>) -> Blueprint;

    /// Gives it another kind of delay, and gives the listed cells other models and delays. Fails with the index of
    /// the first of those models that cannot share a space with this one.
    fn configured(
        self: Box<Self>,
        delay: Delay,
        others: Vec<(Blueprint, Delay, Vec<CellId>)>,
    ) -> Result<Blueprint, usize>;
}

/// A model of any style with its parameters set, ready to be given a space.
pub struct Blueprint(pub(crate) Box<dyn Buildable>, pub(crate) Option<Feedback>);

impl Blueprint {
    pub(crate) fn of(model: impl Buildable + 'static) -> Self {
        Self(Box::new(model), None)
    }
}
