//! What a [`Space`](super::Space) asks of each of the three styles.

use std::ops::Range;

use bevy_ecs::world::World;

use super::block::{Block, Placement};
use super::cell::{Around, Cell};
use super::components::Outside;
pub(crate) use super::edits::FieldEdits;
use super::frame::Phase;
pub(crate) use super::inputs::Addressed;
use super::layout::{Layout, Spot, Tile};
pub(crate) use super::retuning::Alarm;
pub(crate) use super::settings::Style;
use super::site::Stage;
use crate::base::error::Result;
use crate::base::field::{Column, Data, Field};
use crate::base::time::Time;
use crate::topology::{CellId, TileKey};

/// What bevy keeps for each entity, and for each of its components.
pub(crate) const ENTITY_BYTES: usize = 72;
pub(crate) const COMPONENT_BYTES: usize = 8;

/// What a cell does in the background state, among others like it.
pub(crate) struct Trial<S> {
    /// Its state once it has been spawned.
    pub(crate) state: S,
    /// It can do without an entity until something reaches it.
    pub(crate) rests: bool,
    pub(crate) takes_input: bool,
}

pub(crate) struct Profile {
    pub(crate) bytes_per_cell: usize,
    /// What a tile keeps for each place around it that its cells may read.
    pub(crate) margin_bytes: usize,
    pub(crate) loops: Loops,
}

impl Profile {
    /// With a cell's share of its tile's margin, which under a wide neighbourhood is far larger than the tile.
    pub(crate) fn bytes_for_a_cell(&self, layout: &Layout) -> usize {
        let tile = layout.tiling.tile_size().min(layout.topology.bounds().size).as_dvec3();
        let places_for_a_cell = (1.0 + 2.0 * layout.margin.as_dvec3() / tile).element_product() - 1.0;
        self.bytes_per_cell.saturating_add((places_for_a_cell * self.margin_bytes as f64) as usize)
    }
}

/// What a style's loops run over, which decides the shape of its tiles.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Loops {
    Cells,
    /// Over single cells, or over planes that are laid out from their records.
    Sheets,
    Rows,
    /// Of columns whose values have at most so many bytes.
    Strips {
        widest: usize,
    },
}

/// Reads cells whose fields are components of their own, in place of one [`State`](super::State).
pub(crate) trait FieldsApart<S> {
    fn state(&self, world: &World, row: usize) -> S;

    /// Appends a field's values for these local indices of a tile's rows, or else for all.
    fn read(&self, world: &World, field: usize, rows: Range<usize>, locals: Option<&[u32]>, into: &mut Column);
}

/// Runs a model's `init` on the painted states of a tile.
pub(crate) fn init_cells<S: Data>(
    (stage, outside): (&Stage, &Outside<S>),
    tile: &Tile,
    states: &mut [S],
    init: impl Fn(&mut S, &Cell<'_, S>),
) {
    for local in tile.shape.cells() {
        let (state, site) =
            (&mut states[local as usize], stage.site(tile, local, Phase::Init, Time::ZERO, Time::NEVER));
        init(state, &Cell { site, state: &state.clone(), around: Around::Untouched(outside) });
    }
}

#[allow(unused_variables)]
pub(crate) trait Engine<S: Data, I, O>: Send + Sync {
    fn style(&self) -> Style;

    fn profile(&self) -> Profile;

    fn changes_structure(&self) -> bool {
        false
    }

    /// The time between the steps of a synchronous rule, and the number of phases in each.
    fn steps(&self) -> Option<(f64, usize)> {
        None
    }

    fn background(&self) -> S;

    /// Completes the states of a tile that has been painted, in the styles whose resting cells start as the background.
    fn init(&self, surroundings: (&Stage, &Outside<S>), tile: &Tile, states: &mut [S]) {}

    fn fields(&self) -> Vec<Field<S>>;

    fn input_fields(&self) -> Vec<Field<I>> {
        Vec::new()
    }

    /// What a modeller may want to know about the model's speed.
    fn remarks(&self) -> Vec<String> {
        Vec::new()
    }

    fn try_background(&self, cell: &Cell<'_, S>) -> Trial<S>;

    /// Cells that differ from the background by more than their state.
    fn special_cells(&self) -> Vec<CellId> {
        Vec::new()
    }

    /// Adds the style's resources and systems to a world that has a [`Core`](super::core::Core).
    fn install(&self, world: &mut World) -> Result<Box<dyn Running<S, I, O>>>;

    /// Takes over from the model that was installed, and tells whether that was one of the same kind.
    fn succeed(&self, world: &mut World) -> bool {
        false
    }
}

#[allow(unused_variables)]
pub(crate) trait Running<S: Data, I, O>: Send + Sync {
    /// Spawns the entities of the tile that was last added to the layout.
    fn spawn(&mut self, world: &mut World, tile: u32, states: Vec<S>);

    fn fields_apart(&self) -> Option<&dyn FieldsApart<S>> {
        None
    }

    /// The tiles that must be spawned before [`Self::start`], besides those that were painted.
    fn wanted_at_start(&mut self, world: &mut World) -> Vec<TileKey> {
        Vec::new()
    }

    /// Schedules the cells for the first time.
    fn start(&mut self, world: &mut World);

    /// Runs sparse rounds up to `until` for a while, without the cost of a schedule. It may leave a round open.
    /// Returns false if it left the next round untouched.
    fn hurry(&mut self, world: &mut World, until: Time) -> bool;

    /// Opens the round at `time` unless it is open, and lists the tiles that it needs.
    fn open(&mut self, world: &mut World, time: Time, inputs: Vec<Addressed<I>>) -> Vec<TileKey>;

    /// Runs the open round.
    fn round(&mut self, world: &mut World);

    /// Whether any cell with an entity takes input.
    fn takes_input(&self, world: &World) -> bool {
        false
    }

    /// Whether even cells without an entity have output in the next round.
    fn all_have_output(&self, world: &World) -> bool {
        false
    }

    /// The output of the cells that are due at the frame's time, in the order of their ids.
    fn output(&mut self, world: &mut World) -> Vec<(CellId, O)> {
        Vec::new()
    }

    /// Takes up new states for these cells, which ascend and whose surroundings are spawned.
    fn edit(&mut self, world: &mut World, edits: Vec<(Spot, S)>);

    /// The same for new values of one field, which a style without clocks can take up in place.
    fn edit_field(&mut self, world: &mut World, edits: &FieldEdits<'_, S>) {
        let states = edits.new_states(world);
        self.edit(world, states);
    }

    /// Lets the cells that are at rest notice new parameters. The frame is at the alarm's time.
    fn wake(&mut self, world: &mut World, alarm: Alarm);

    /// The cells in the rows of one tile.
    fn save_tile(&self, world: &World, rows: Range<usize>, fields: &[Field<S>]) -> Result<Block>;

    /// Gets a fresh space ready for saved cells, once it has the saved clock and graph.
    fn prepare_restore(&mut self, world: &mut World) {}

    /// Puts saved cells in their rows, which have been spawned.
    fn restore_block(&mut self, world: &mut World, block: &Block, to: &Placement, fields: &[Field<S>]) -> Result<()>;

    /// Rebuilds what follows from the restored cells.
    fn resume(&mut self, world: &mut World);
}
