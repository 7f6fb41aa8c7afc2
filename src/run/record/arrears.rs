//! Changes that a caller made after their instant had been recorded, which get their rows at the next one.
//!
//! A resumed run takes the cells for what their last rows say. A checkpoint therefore keeps the rows that say otherwise.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use super::batch::{append_picked, flag_differences};
use super::cells::TileValues;
use super::selection::Selection;
use crate::base::error::{Error, Result};
use crate::base::field::{Column, Value};
use crate::space::{Observable, for_each_set};
use crate::topology::{CellId, TileKey};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Arrears {
    /// The cells that differ from their last rows, and the values in those.
    cells: Vec<CellId>,
    columns: Vec<Column>,
    /// The values in each probe's last row.
    pub(super) probes: Vec<Option<Vec<Value>>>,
}

impl Arrears {
    pub(super) fn of_cells(space: &dyn Observable, selection: &Selection, previous: &TileValues) -> Self {
        let mut arrears = Self { columns: selection.empty_columns(space), ..Self::default() };
        for tile in selection.live_tiles(space) {
            let (area, mut recorded) = (space.tiling().region(tile), previous.get(&tile).cloned().unwrap_or_default());
            let (mut flags, mut locals) = (vec![false; area.volume() as usize], Vec::new());
            selection.fill_with_background(space, &mut recorded, flags.len());
            let present = selection.read_tile(space, tile);
            recorded.iter().zip(&present).for_each(|(old, new)| flag_differences(&mut flags, old, new));
            for_each_set(&flags, |local| locals.push(local as u32));
            arrears.cells.extend(locals.iter().map(|&local| space.tiling().cell_at(area.position_of(local.into()))));
            arrears.columns.iter_mut().zip(&recorded).for_each(|(into, from)| append_picked(into, from, &locals));
        }
        arrears
    }

    /// Puts the cells' last rows back among the `previous` ones, and returns their tiles.
    pub(super) fn restore(&self, space: &dyn Observable, previous: &mut TileValues) -> Vec<TileKey> {
        for (place, &cell) in self.cells.iter().enumerate() {
            let (tile, local) = space.tiling().locate(cell);
            let columns = previous.get_mut(&tile).into_iter().flatten().zip(&self.columns);
            columns.for_each(|(previous, recorded)| previous.set(local as usize, recorded.get(place)));
        }
        space.tiling().tiles_of(&self.cells)
    }

    /// JSON has no NaN, and would be far longer.
    pub(super) fn to_text(&self) -> String {
        BASE64_STANDARD.encode(postcard::to_stdvec(self).expect("writing to memory cannot fail"))
    }

    pub(super) fn from_text(text: &str) -> Result<Self> {
        let arrears = BASE64_STANDARD.decode(text).ok().and_then(|bytes| postcard::from_bytes::<Self>(&bytes).ok());
        let is_whole = |arrears: &Self| arrears.columns.iter().all(|column| column.len() == arrears.cells.len());
        arrears.filter(is_whole).ok_or_else(|| Error::input("the checkpoint's list of unrecorded changes is damaged"))
    }
}

#[test]
fn the_text_in_a_checkpoint_never_changes() {
    let text = "AawCAwABBwEBAwIBAAAAAAAA4D8CAAECAAMBAAAAAAAA4D8=";
    let arrears = Arrears::from_text(text).unwrap();
    assert_eq!(arrears.cells, [CellId(300)]);
    assert_eq!(arrears.columns, [Column::Bytes(vec![7]), Column::Ints(vec![-2]), Column::Floats(vec![0.5])]);
    assert_eq!(arrears.probes, [None, Some(vec![Value::Int(-2), Value::Float(0.5)])]);
    assert_eq!(arrears.to_text(), text);
}
