//! New values for one field of many cells, a tile at a time.

use std::collections::BTreeMap;

use bevy_ecs::world::World;

use super::components::{ColumnReader, State};
use super::core::Core;
use super::flags::{count_set, for_each_set};
use super::layout::{Layout, Spot};
use super::{Observable, Space};
use crate::base::error::Result;
use crate::base::field::{Column, Data, Field, Value};
use crate::topology::{CellId, TileKey, Tiling, Topology};

/// With fewer than one in this many of a tile's cells edited, those who record them look at just those.
const SCATTERED_SHARE: usize = 32;

/// Some cells of one tile: a flag for each local index from `first` on.
pub(crate) struct TileCells {
    pub(crate) tile: TileKey,
    pub(crate) first: usize,
    pub(crate) flags: Vec<bool>,
}

impl TileCells {
    /// All cells of a tile, without its holes.
    pub(crate) fn whole(topology: &Topology, tiling: &Tiling, tile: TileKey) -> Self {
        let area = tiling.region(tile);
        let flags = match topology.has_holes() {
            true => area.positions().map(|position| topology.contains(tiling.cell_at(position))).collect(),
            false => vec![true; area.volume() as usize],
        };
        Self { tile, first: 0, flags }
    }

    /// Sorts cells, whose ids ascend, into their tiles, which then ascend.
    pub(crate) fn group(tiling: &Tiling, cells: &[CellId]) -> Vec<Self> {
        let mut groups = BTreeMap::new();
        for (tile, local, run) in tiling.runs(cells) {
            let group = groups.entry(tile).or_insert(Self { tile, first: local as usize, flags: Vec::new() });
            group.flags.resize(local as usize - group.first, false);
            group.flags.extend(run.map(|_| true));
        }
        groups.into_values().collect()
    }

    /// A field's present value for each flag, set or not.
    pub(crate) fn read(&self, space: &dyn Observable, field: usize) -> Column {
        let is_whole = self.flags.len() as u64 == space.tiling().region(self.tile).volume();
        let locals = (!is_whole).then(|| Vec::from_iter(self.first as u32..(self.first + self.flags.len()) as u32));
        let mut column = space.schema().fields[field].kind.new_column();
        space.read(self.tile, locals.as_deref(), field, &mut column);
        column
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.flags.chunks(256).all(|flags| !flags.iter().fold(false, |any, &flag| any | flag))
    }
}

/// New values for some cells of one tile. They must have passed [`accept`](crate::base::field::FieldInfo::accept).
pub(crate) struct TileEdit {
    pub(crate) cells: TileCells,
    /// One for each flag. Only those whose flag is set count.
    pub(crate) values: Column,
}

impl TileEdit {
    /// Gives all of the cells one value.
    pub(crate) fn uniform(space: &dyn Observable, field: usize, cells: TileCells, value: Value) -> Self {
        let mut values = space.schema().fields[field].kind.new_column();
        values.extend(std::iter::repeat_n(value, cells.flags.len()));
        Self { cells, values }
    }

    /// Calls `each` with the local index and new value of every edited cell, in their order.
    #[inline(always)]
    pub(crate) fn for_each(&self, mut each: impl FnMut(usize, Value)) {
        for_each_set(&self.cells.flags, |place| each(self.cells.first + place, self.values.get(place)));
    }
}

/// Edits of one field whose tiles have been spawned.
pub(crate) struct FieldEdits<'a, S: Data> {
    pub(super) index: usize,
    field: &'a Field<S>,
    /// Each with its tile's index, ascending.
    pub(super) tiles: Vec<(u32, &'a TileEdit)>,
    states: &'a ColumnReader<State<S>>,
}

impl<S: Data> FieldEdits<'_, S> {
    /// Changes the column of all states in place.
    pub(super) fn apply(&self, layout: &Layout, states: &mut [S]) {
        for &(tile, edit) in &self.tiles {
            let states = &mut states[layout.tile(tile).rows()];
            edit.for_each(|local, value| (self.field.set)(&mut states[local], value));
        }
    }

    /// The whole new state of each edited cell.
    pub(super) fn new_states(&self, world: &World) -> Vec<(Spot, S)> {
        let (layout, mut edited) = (&world.resource::<Core>().stage.layout, Vec::new());
        for &(tile, edit) in &self.tiles {
            let states = &self.states.column(world)[layout.tile(tile).rows()];
            edit.for_each(|local, value| {
                let mut state: S = Clone::clone(&states[local]);
                (self.field.set)(&mut state, value);
                edited.push((Spot::new(tile, local as u32), state));
            });
        }
        edited
    }
}

/// Notes edits for those who record them, and returns them by their spawned tiles' indices.
fn place<'a>(core: &mut Core, edits: Vec<&'a TileEdit>) -> Vec<(u32, &'a TileEdit)> {
    let Core { stage, journal, .. } = core;
    let placed = edits.into_iter().filter_map(|edit| Some((stage.layout.find(edit.cells.tile)?, edit)));
    let mut placed = Vec::from_iter(placed);
    placed.sort_unstable_by_key(|&(tile, _)| tile);
    for &(tile, edit) in placed.iter().filter(|&&(tile, _)| stage.layout.tile(tile).is_owned) {
        match count_set(&edit.cells.flags) * SCATTERED_SHARE < stage.layout.tile(tile).len() {
            true => edit.for_each(|local, _| journal.note_cell(Spot::new(tile, local as u32))),
            false => journal.note_tiles(&[tile]),
        }
    }
    placed
}

impl<S: Data, I: Data, O: Data> Space<S, I, O> {
    /// As [`AnySpace::edit`](super::AnySpace::edit), for the field with this index.
    pub(super) fn edit_field(&mut self, index: usize, field: &Field<S>, edits: &[TileEdit]) -> Result<()> {
        let store = &mut self.store;
        let edits = Vec::from_iter(edits.iter().filter(|edit| !edit.cells.is_empty()));
        store.grow_here(edits.iter().map(|edit| edit.cells.tile).collect());
        let core = store.core_mut();
        core.stage.frame.check()?;
        let tiles = place(core, edits);
        let around = core.surround_tiles(&Vec::from_iter(tiles.iter().map(|&(tile, _)| tile)));
        store.grow(around);
        store.running.edit_field(&mut store.world, &FieldEdits { index, field, tiles, states: &store.states });
        self.settle()
    }
}
