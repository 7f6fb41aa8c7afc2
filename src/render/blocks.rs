//! Scales a window down, by dividing it into blocks of cells.

use glam::IVec2;

use super::source::RecordedSpace;
use super::window::{Window, WindowForm};
use crate::base::error::Result;

/// The short side of a long, narrow window keeps this many blocks, if it has the cells.
const FEWEST_ACROSS: i32 = 32;

/// A division of a window into blocks, which are numbered in reading order.
pub(super) struct Blocks {
    /// The cells along each side of a block.
    pub(super) each: IVec2,
    pub(super) count: IVec2,
    /// How many cells each block has. Those at the far edges and those with holes have fewer than the rest.
    pub(super) cells: Vec<u64>,
}

impl Blocks {
    /// The size of a block and the number of blocks, when there are at most `most` along a side.
    pub(super) fn division(window: &Window, most: i32) -> (IVec2, IVec2) {
        let share = |whole: IVec2, parts: IVec2| (whole + parts - 1) / parts;
        let side = share(window.size, IVec2::splat(most)).max_element();
        let each = match window.form {
            WindowForm::Network { .. } => IVec2::ONE,
            _ => share(window.size, IVec2::splat(FEWEST_ACROSS.min(most))).min(IVec2::splat(side)),
        };
        (each, share(window.size, each))
    }

    pub(super) fn new(source: &RecordedSpace, window: &Window, most: i32) -> Result<Self> {
        let (each, count) = Self::division(window, most);
        let area = |block: IVec2| (window.size - block * each).min(each).to_array().map(|side| side as u64);
        let all = (0..count.y).flat_map(|y| (0..count.x).map(move |x| IVec2::new(x, y)));
        let mut blocks = Self { each, count, cells: all.map(|block| area(block).iter().product()).collect() };
        window.for_each_hole(source, |spot| {
            let block = blocks.holding(spot);
            blocks.cells[block] = blocks.cells[block].saturating_sub(1);
        })?;
        Ok(blocks)
    }

    pub(super) fn are_cells(&self) -> bool {
        self.each == IVec2::ONE
    }

    #[inline]
    pub(super) fn holding(&self, spot: IVec2) -> usize {
        let block = if self.are_cells() { spot } else { spot / self.each };
        block.y as usize * self.count.x as usize + block.x as usize
    }

    /// Says so if a block has several cells.
    pub(super) fn describe(&self) -> Option<String> {
        let IVec2 { x, y } = self.each;
        (!self.are_cells()).then(|| format!("scaled down to blocks of {x} × {y} cells"))
    }
}
