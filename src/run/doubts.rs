//! Finds the NaNs that a model has made. It looks only when the aggregates show one, and at the end of a run.

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::base::error::Result;
use crate::base::field::{Column, Kind};
use crate::space::Observable;
use crate::space::ranks::Ranks;
use crate::topology::{CellId, TileKey};

#[derive(Default)]
pub(super) struct NanWatch {
    /// The fields that have had their warning, by the space's name and their index.
    reported: BTreeSet<(String, usize)>,
}

impl NanWatch {
    /// A warning for each field that holds a NaN for the first time. A field that starts as NaN means it.
    pub(super) fn look(&mut self, name: &str, space: &dyn Observable, time: f64, ranks: &Ranks) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for (index, field) in space.schema().fields.iter().enumerate().filter(|(_, field)| field.kind == Kind::Float) {
            let key = (name.to_owned(), index);
            if space.background()[index].as_f64().is_nan() || self.reported.contains(&key) {
                continue;
            }
            let tiles = space.live_tiles().into_par_iter().with_min_len(4);
            let here = tiles.filter_map(|tile| first_nan(space, tile, index)).min();
            if let Some(cell) = ranks.gather(here)?.into_iter().flatten().min() {
                let (cell, of) = (space.topology().label(CellId(cell)), if name.is_empty() { "" } else { "." });
                warnings.push(format!(
                    "the field `{name}{of}{}` is NaN (not a number), first seen in the cell {cell} at time {time}; \
                     look for 0.0 / 0.0, or the root or logarithm of a negative number",
                    field.name
                ));
                self.reported.insert(key);
            }
        }
        Ok(warnings)
    }
}

/// The lowest id of a cell in a tile whose field is NaN.
fn first_nan(space: &dyn Observable, tile: TileKey, field: usize) -> Option<u64> {
    let mut column = Column::Floats(Vec::new());
    space.read(tile, None, field, &mut column);
    let (Column::Floats(values), area) = (column, space.tiling().region(tile)) else { return None };
    let locals = (0..).zip(values).filter(|(_, value)| value.is_nan());
    let mut cells = locals.map(|(local, _)| space.tiling().cell_at(area.position_of(local)));
    cells.find(|&cell| space.topology().contains(cell)).map(|cell| cell.0)
}
