//! Where states may have changed, for those who record them.

use super::layout::{Layout, Spot};
use crate::topology::TileKey;

/// Cells whose state may have changed. Both lists ascend, and no cell of `cells` lies in one of `tiles`.
#[derive(Debug, Default)]
pub(crate) struct Touched {
    pub(crate) tiles: Vec<TileKey>,
    pub(crate) cells: Vec<(TileKey, u32)>,
}

/// Notes where states may have changed, once someone has asked.
#[derive(Default)]
pub(crate) struct TouchLog {
    is_kept: bool,
    tiles: Vec<u32>,
    cells: Vec<Spot>,
}

impl TouchLog {
    #[inline]
    pub(crate) fn note_cell(&mut self, spot: Spot) {
        if self.is_kept {
            note(&mut self.cells, spot);
        }
    }

    pub(crate) fn note_tiles(&mut self, tiles: &[u32]) {
        if self.is_kept {
            tiles.iter().for_each(|&tile| note(&mut self.tiles, tile));
        }
    }

    pub(crate) fn take(&mut self, layout: &Layout, touched: &mut Touched) {
        self.is_kept = true;
        touched.tiles.clear();
        touched.tiles.extend(self.tiles.drain(..).map(|tile| layout.tile(tile).key));
        touched.tiles.sort_unstable();
        touched.tiles.dedup();
        touched.cells.clear();
        let cells = self.cells.drain(..).map(|spot| (layout.tile(spot.tile()).key, spot.local()));
        touched.cells.extend(cells.filter(|(key, _)| touched.tiles.binary_search(key).is_err()));
        touched.cells.sort_unstable();
        touched.cells.dedup();
    }
}

/// Drops repeats before growing, so that a long chain of rounds at one instant takes bounded memory.
#[inline]
fn note<T: Ord>(list: &mut Vec<T>, item: T) {
    if list.len() == list.capacity() && list.len() > 1024 {
        list.sort();
        list.dedup();
        list.reserve(list.len());
    }
    list.push(item);
}
