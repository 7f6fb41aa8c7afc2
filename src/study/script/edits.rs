//! `run.set`: the edits that give cells one value, the values of an array, or those of a function.

use rayon::prelude::*;
use rhai::{Array, Dynamic, FnPtr, Map};

use super::cells::whole_cells;
use crate::base::error::{Error, Result};
use crate::base::field::{Column, FieldInfo, Kind, Value};
use crate::rules::{CellFunction, Outcome, Script, to_field};
use crate::space::{Observable, TileCells, TileEdit, for_each_set};
use crate::topology::CellId;

/// For fewer cells than this, compiling a function takes longer than interpreting it.
const FEWEST_WORTH_COMPILING: usize = 4096;
/// How many cells' maps are made at a time for the interpreter.
const MAPS_AT_A_TIME: usize = 128;

/// The cells of a place.
pub(super) enum CellSet {
    Everywhere,
    /// Their ids ascend.
    Listed(Vec<CellId>),
}

impl CellSet {
    fn count(&self, space: &dyn Observable) -> usize {
        match self {
            Self::Everywhere => space.topology().cell_count() as usize,
            Self::Listed(cells) => cells.len(),
        }
    }

    pub(super) fn by_tile(&self, space: &dyn Observable) -> Vec<TileCells> {
        let (topology, tiling) = (space.topology(), space.tiling());
        match self {
            Self::Everywhere => {
                tiling.keys().into_iter().map(|tile| TileCells::whole(topology, tiling, tile)).collect()
            }
            Self::Listed(cells) => TileCells::group(tiling, cells),
        }
    }

    pub(super) fn into_list(self, space: &dyn Observable) -> Vec<CellId> {
        match self {
            Self::Everywhere if space.topology().has_holes() => space.topology().cells().collect(),
            Self::Everywhere => (0..space.topology().cell_count()).map(CellId).collect(),
            Self::Listed(cells) => cells,
        }
    }
}

/// Edits from a value for each of `cells`, whose ids ascend.
pub(super) fn listed(space: &dyn Observable, field: usize, cells: &[CellId], values: &[Value]) -> Vec<TileEdit> {
    let (tiling, background) = (space.tiling(), space.background()[field]);
    let blank = |cells| TileEdit::uniform(space, field, cells, background);
    let mut edits = Vec::from_iter(TileCells::group(tiling, cells).into_iter().map(blank));
    for (tile, local, run) in tiling.runs(cells) {
        let edit = edits.partition_point(|edit| edit.cells.tile < tile);
        let TileEdit { cells: TileCells { first, .. }, values: column } = &mut edits[edit];
        (local as usize - *first..).zip(&values[run]).for_each(|(place, &value)| column.set(place, value));
    }
    edits
}

pub(super) fn from_array(space: &dyn Observable, field: usize, place: CellSet, array: &Array) -> Result<Vec<TileEdit>> {
    let (info, cells) = (&space.schema().fields[field], place.into_list(space));
    if array.len() != cells.len() {
        let cause = format!("`{}` needs {} values here, not {}", info.name, cells.len(), array.len());
        return Err(Error::input(cause).help("give one for each cell, in the order in which `values` gives them"));
    }
    let mut values = Vec::with_capacity(cells.len());
    for (value, &cell) in array.iter().zip(&cells) {
        let at_cell = |error: Error| error.context(format_args!("at the cell {}", space.topology().label(cell)));
        values.push(to_field(info, value).map_err(at_cell)?);
    }
    Ok(listed(space, field, &cells, &values))
}

/// The edits that a function makes, if it is worth compiling, can be compiled, and meets with no fault.
pub(super) fn compiled(
    space: &dyn Observable,
    field: usize,
    place: &CellSet,
    (script, function): (&Script, &FnPtr),
) -> Option<Vec<TileEdit>> {
    if place.count(space) < FEWEST_WORTH_COMPILING {
        return None;
    }
    let (fields, dimensions) = (&space.schema().fields, space.topology().grid().map_or(0, |grid| grid.dimensions()));
    let axes = ["x", "y", "z"][..dimensions].iter().map(|&axis| FieldInfo::new(axis, Kind::INT));
    let parts = Vec::from_iter(fields.iter().cloned().chain(axes));
    if parts[fields.len()..].iter().any(|axis| fields.iter().any(|field| field.name == axis.name)) {
        return None;
    }
    let function = CellFunction::compile(script, function, &parts, field)?;
    let edit = |mut cells: TileCells| {
        let column = |&part: &usize| match part.checked_sub(fields.len()) {
            None => cells.read(space, part),
            Some(axis) => {
                let (area, mut along) = (space.tiling().region(cells.tile), Vec::new());
                for start in area.row_starts() {
                    let step = i64::from(axis == 0);
                    along.extend((0..area.size.x.into()).map(|passed: i64| i64::from(start[axis]) + step * passed));
                }
                along.drain(..cells.first);
                Column::Ints(along)
            }
        };
        let columns = Vec::from_iter(function.parts.iter().map(column));
        let (mut values, mut words, mut is_sure) = (cells.read(space, field), vec![0; columns.len()], true);
        for_each_set(&cells.flags.clone(), |place| {
            words.iter_mut().zip(&columns).for_each(|(word, column)| *word = column.get(place).bits());
            match is_sure.then(|| function.of(&words)).flatten() {
                Some(Some(value)) => values.set(place, value),
                Some(None) => cells.flags[place] = false,
                None => is_sure = false,
            }
        });
        is_sure.then_some(TileEdit { cells, values })
    };
    place.by_tile(space).into_par_iter().map(edit).collect()
}

/// Calls a function with each cell's map, and returns the cells that it gives a value, and those values.
///
/// The function may use the run, so `observe` lends the space only in between.
pub(super) fn interpreted(
    info: &FieldInfo,
    cells: &[CellId],
    observe: impl Fn(&dyn Fn(&dyn Observable) -> Vec<Map>) -> Outcome<Vec<Map>>,
    function: impl Fn(Map) -> Outcome<Dynamic>,
) -> Outcome<(Vec<CellId>, Vec<Value>)> {
    let (mut given, mut values) = (Vec::new(), Vec::new());
    for cells in cells.chunks(MAPS_AT_A_TIME) {
        for (&cell, map) in cells.iter().zip(observe(&|space| whole_cells(space, cells))?) {
            let value = function(map)?;
            if !value.is_unit() {
                values.push(to_field(info, &value)?);
                given.push(cell);
            }
        }
    }
    Ok((given, values))
}
