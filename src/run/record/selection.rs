//! The cells and fields of a space that are recorded, read a tile at a time.

use std::iter::{once, repeat_n};

use super::settings::{Mode, Recording};
use super::table::TIME_COLUMNS;
use crate::base::error::Result;
use crate::base::field::{Column, FieldInfo, Kind, Value};
use crate::space::{Observable, for_each_set};
use crate::topology::{CellId, Region, TileKey};

pub(super) struct Selection {
    pub(super) fields: Vec<usize>,
    pub(super) region: Region,
    /// Adds a last field that says whether the cell is there, so that its birth and its removal are changes.
    /// A cell that is not there reads as the background.
    pub(super) marks_presence: bool,
}

impl Selection {
    pub(super) fn new(space: &dyn Observable, fields: Vec<usize>, region: Option<Region>) -> Self {
        let bounds = space.topology().bounds();
        // A graph may outgrow its bounds.
        let whole = if space.topology().grid().is_some() { bounds } else { Region::new([0; 3], [i32::MAX, 1, 1]) };
        Self { fields, region: region.map_or(whole, |region| region.intersection(&bounds)), marks_presence: false }
    }

    /// What the cells table of a recording holds.
    pub(super) fn of_cells(space: &dyn Observable, recording: &Recording) -> Result<Self> {
        let marks_presence = space.schema().changes_structure && recording.mode == Mode::Changes;
        Ok(Self {
            marks_presence,
            ..Self::new(space, recording.chosen_fields(&space.schema().fields)?, recording.region)
        })
    }

    /// What its probes table holds.
    pub(super) fn of_probes(space: &dyn Observable, recording: &Recording) -> Result<Self> {
        Ok(Self { marks_presence: space.schema().changes_structure, ..Self::of_cells(space, recording)? })
    }

    pub(super) fn infos(&self, space: &dyn Observable) -> Vec<FieldInfo> {
        let mut infos: Vec<_> = self.fields.iter().map(|&field| space.schema().fields[field].clone()).collect();
        if self.marks_presence {
            let (name, about) = (unused_name("present".to_owned(), &infos), "false once it is removed".to_owned());
            infos.push(FieldInfo { about, ..FieldInfo::new(name, Kind::Bool) });
        }
        infos
    }

    /// Each field's value in a cell that has had no row.
    pub(super) fn background(&self, space: &dyn Observable) -> impl Iterator<Item = Value> {
        let absence = self.marks_presence.then_some(Value::Int(0));
        self.fields.iter().map(|&field| space.background()[field]).chain(absence)
    }

    pub(super) fn live_tiles(&self, space: &dyn Observable) -> Vec<TileKey> {
        let mut tiles = space.live_tiles();
        tiles.retain(|&tile| self.overlaps(space, tile));
        tiles
    }

    pub(super) fn overlaps(&self, space: &dyn Observable, tile: TileKey) -> bool {
        space.tiling().region(tile).intersection(&self.region).volume() > 0
    }

    /// Whether every position of a tile is a recorded cell.
    pub(super) fn covers(&self, space: &dyn Observable, tile: TileKey) -> bool {
        let area = space.tiling().region(tile);
        area.intersection(&self.region) == area && !space.topology().has_holes()
    }

    /// Clears the flags of a tile's positions that lie outside the region, and of its holes unless they count.
    pub(super) fn unflag_unrecorded(
        &self,
        space: &dyn Observable,
        tile: TileKey,
        flags: &mut [bool],
        holes_count: bool,
    ) {
        let (topology, tiling, area) = (space.topology(), space.tiling(), space.tiling().region(tile));
        let (skips_holes, inside) = (topology.has_holes() && !holes_count, area.intersection(&self.region));
        let mut passed = 0;
        for start in inside.row_starts().filter(|_| inside.volume() > 0) {
            let (first, cell) = (area.index_of(start) as usize, tiling.cell_at(start).0);
            flags[passed..first].fill(false);
            passed = first + inside.size.x as usize;
            if skips_holes {
                let row = flags[first..passed].iter_mut().zip(cell..);
                row.for_each(|(flag, cell)| *flag = *flag && topology.contains(CellId(cell)));
            }
        }
        flags[passed..].fill(false);
    }

    /// The local indices of a tile's recorded cells, unless those are all of it.
    pub(super) fn locals(&self, space: &dyn Observable, tile: TileKey) -> Option<Vec<u32>> {
        (!self.covers(space, tile)).then(|| {
            let (mut flags, mut locals) = (vec![true; space.tiling().region(tile).volume() as usize], Vec::new());
            self.unflag_unrecorded(space, tile, &mut flags, false);
            for_each_set(&flags, |local| locals.push(local as u32));
            locals
        })
    }

    /// Appends the values of these cells of a tile, or of all.
    pub(super) fn read(&self, space: &dyn Observable, tile: TileKey, locals: Option<&[u32]>, into: &mut [Column]) {
        if !self.marks_presence {
            return self.fields.iter().zip(into).for_each(|(&field, column)| space.read(tile, locals, field, column));
        }
        let area = space.tiling().region(tile);
        let mut read_cell = |local: u32| {
            let is_present = space.topology().contains(CellId(area.min.x as u64 + u64::from(local)));
            for (&field, column) in self.fields.iter().zip(&mut *into) {
                match is_present {
                    true => space.read(tile, Some(&[local]), field, column),
                    false => column.extend(once(space.background()[field])),
                }
            }
            into[self.fields.len()].extend(once(Value::Int(is_present.into())));
        };
        match locals {
            Some(locals) => locals.iter().for_each(|&local| read_cell(local)),
            None => (0..area.volume() as u32).for_each(read_cell),
        }
    }

    pub(super) fn read_tile(&self, space: &dyn Observable, tile: TileKey) -> Vec<Column> {
        let mut columns = self.empty_columns(space);
        self.read(space, tile, None, &mut columns);
        columns
    }

    pub(super) fn empty_columns(&self, space: &dyn Observable) -> Vec<Column> {
        let kinds = self.fields.iter().map(|&field| &space.schema().fields[field].kind);
        kinds.chain(self.marks_presence.then_some(&Kind::Bool)).map(Kind::new_column).collect()
    }

    /// Brings the columns of a tile that is new, or has grown, to its number of cells.
    #[inline]
    pub(super) fn fill_with_background(&self, space: &dyn Observable, columns: &mut Vec<Column>, cells: usize) {
        if columns.is_empty() {
            *columns = self.empty_columns(space);
        }
        if let Some(missing @ 1..) = columns.first().map(|column| cells - column.len()) {
            let backgrounds = columns.iter_mut().zip(self.background(space));
            backgrounds.for_each(|(column, value)| column.extend(repeat_n(value, missing)));
        }
    }
}

/// `name`, with as many underscores after it as set it apart from the columns of time and those that are `taken`.
pub(crate) fn unused_name(mut name: String, taken: &[FieldInfo]) -> String {
    while TIME_COLUMNS.contains(&name.as_str()) || taken.iter().any(|column| column.name == name) {
        name.push('_');
    }
    name
}
