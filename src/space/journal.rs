//! Where states may have changed, for those who record them.

use super::layout::{Layout, Spot};
use crate::topology::TileKey;

/// Cells whose state may have changed. Both lists ascend, and no cell of `cells` lies in one of `tiles`.
#[derive(Debug, Default)]
pub(crate) struct Touched {
    pub(crate) tiles: Vec<TileKey>,
    pub(crate) cells: Vec<(TileKey, u32)>,
    /// The tiles that have given up their entities. All their cells are in the background state.
    pub(crate) released: Vec<TileKey>,
}

/// Notes where states may have changed, once someone has asked.
#[derive(Default)]
pub(crate) struct TouchLog {
    is_kept: bool,
    tiles: Vec<u32>,
    cells: Vec<Spot>,
    /// The tiles that were touched, and that were released, before the layout was last cleared.
    earlier: Vec<TileKey>,
    released: Vec<TileKey>,
}

impl TouchLog {
    #[inline]
    pub(crate) fn note_cell(&mut self, spot: Spot) {
        if self.is_kept {
            note(&mut self.cells, spot);
        }
    }

    pub(crate) fn note_cells(&mut self, spots: impl Iterator<Item = Spot>) {
        if self.is_kept {
            spots.for_each(|spot| note(&mut self.cells, spot));
        }
    }

    pub(crate) fn note_tiles(&mut self, tiles: &[u32]) {
        if self.is_kept {
            tiles.iter().for_each(|&tile| note(&mut self.tiles, tile));
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.cells.is_empty() && self.tiles.is_empty() && self.earlier.is_empty() && self.released.is_empty()
    }

    /// Takes out the single cells, each once.
    #[inline(always)]
    pub(crate) fn drain_cells(&mut self) -> impl Iterator<Item = Spot> {
        if self.cells.len() > 1 {
            self.cells.sort_unstable();
            self.cells.dedup();
        }
        self.cells.drain(..)
    }

    /// Keeps what has been noted from going stale when the layout is cleared.
    pub(crate) fn outlast(&mut self, layout: &Layout, released: impl Iterator<Item = TileKey>) {
        let touched = self.tiles.drain(..).chain(self.cells.drain(..).map(Spot::tile));
        touched.for_each(|tile| note(&mut self.earlier, layout.tile(tile).key));
        if self.is_kept {
            self.released.extend(released);
        }
    }

    pub(crate) fn take(&mut self, layout: &Layout, touched: &mut Touched) {
        self.is_kept = true;
        touched.released.clear();
        touched.released.extend(self.released.drain(..).filter(|&key| layout.find(key).is_none()));
        touched.tiles.clear();
        touched.tiles.append(&mut self.earlier);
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
