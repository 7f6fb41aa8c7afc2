//! Boxes of cells, and the division of a space into tiles: the unit of storage, of parallel work and of recording.

use glam::IVec3;
use serde::{Deserialize, Serialize};

use super::{CellId, Topology};

/// A box of positions. Along axes that a grid lacks, it starts at 0 and has size 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Region {
    /// The corner with the lowest coordinates.
    pub min: IVec3,
    /// The number of positions along each axis.
    pub size: IVec3,
}

impl Region {
    /// The box of `size` positions from `min` on.
    pub fn new(min: impl Into<IVec3>, size: impl Into<IVec3>) -> Self {
        Self { min: min.into(), size: size.into().max(IVec3::ZERO) }
    }

    /// The first position past the box along every axis.
    pub(crate) fn end(&self) -> IVec3 {
        self.min.saturating_add(self.size)
    }

    #[inline]
    pub(crate) fn volume(&self) -> u64 {
        self.size.x as u64 * self.size.y as u64 * self.size.z as u64
    }

    #[inline]
    pub(crate) fn contains(&self, position: IVec3) -> bool {
        let inside = |axis: usize| (position[axis].wrapping_sub(self.min[axis]) as u32) < self.size[axis] as u32;
        inside(0) & inside(1) & inside(2)
    }

    pub(crate) fn intersection(&self, other: &Self) -> Self {
        let min = self.min.max(other.min);
        Self::new(min, self.end().min(other.end()).saturating_sub(min))
    }

    pub(crate) fn grown(&self, margin: IVec3) -> Self {
        Self::new(self.min - margin, self.size + 2 * margin)
    }

    /// The place in reading order of a position inside the box.
    #[inline]
    pub(crate) fn index_of(&self, position: IVec3) -> u64 {
        let inner = position - self.min;
        inner.x as u64 + self.size.x as u64 * (inner.y as u64 + self.size.y as u64 * inner.z as u64)
    }

    #[inline]
    pub(crate) fn position_of(&self, index: u64) -> IVec3 {
        let (width, height) = (self.size.x as u64, self.size.y as u64);
        self.min + IVec3::new((index % width) as i32, (index / width % height) as i32, (index / width / height) as i32)
    }

    /// Every position, in reading order.
    pub(crate) fn positions(self) -> impl Iterator<Item = IVec3> + Clone {
        self.row_starts().flat_map(move |start| (start.x..self.end().x).map(move |x| start.with_x(x)))
    }

    /// The first position of every row.
    pub(crate) fn row_starts(self) -> impl Iterator<Item = IVec3> + Clone {
        let (min, end) = (self.min, self.end());
        (min.z..end.z).flat_map(move |z| (min.y..end.y).map(move |y| IVec3::new(min.x, y, z)))
    }
}

/// A tile's place in reading order among all tiles of a space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct TileKey(pub(crate) u64);

/// Cuts a topology's bounds into equal boxes; those at the far ends may be smaller.
///
/// A cell's place in reading order within its tile is its *local* index.
#[derive(Clone, Debug)]
pub(crate) struct Tiling {
    bounds: Region,
    /// A tile is `1 << shift` cells long.
    shift: IVec3,
    tiles: Region,
}

impl Tiling {
    /// Tiles of `size` cells, rounded up to powers of two.
    pub(crate) fn new(topology: &Topology, size: IVec3) -> Self {
        let bounds = topology.bounds();
        let shift = size.map(|length| (length.max(1) as u32).next_power_of_two().trailing_zeros() as i32);
        Self { bounds, shift, tiles: Region::new(IVec3::ZERO, ((bounds.size - 1) >> shift) + 1) }
    }

    pub(crate) fn count(&self) -> u64 {
        self.tiles.volume()
    }

    pub(crate) fn keys(&self) -> Vec<TileKey> {
        (0..self.count()).map(TileKey).collect()
    }

    /// The size of a whole tile.
    pub(crate) fn tile_size(&self) -> IVec3 {
        IVec3::ONE << self.shift
    }

    pub(crate) fn region(&self, tile: TileKey) -> Region {
        let min = self.bounds.min + (self.tiles.position_of(tile.0) << self.shift);
        Region::new(min, self.tile_size()).intersection(&self.bounds)
    }

    #[inline]
    pub(crate) fn tile_at(&self, position: IVec3) -> TileKey {
        TileKey(self.tiles.index_of((position - self.bounds.min) >> self.shift))
    }

    /// The id of the cell at a position inside the bounds.
    #[inline]
    pub(crate) fn cell_at(&self, position: IVec3) -> CellId {
        CellId(self.bounds.index_of(position))
    }

    /// A cell's tile and local index.
    pub(crate) fn locate(&self, cell: CellId) -> (TileKey, u32) {
        let position = self.bounds.position_of(cell.0);
        let tile = self.tile_at(position);
        (tile, self.region(tile).index_of(position) as u32)
    }

    /// Cuts a list of cells into runs that follow one another in a tile's row. Each has its tile, its first local
    /// index and its places in the list.
    pub(crate) fn runs(&self, cells: &[CellId]) -> impl Iterator<Item = (TileKey, u32, std::ops::Range<usize>)> {
        let mut end = 0;
        std::iter::from_fn(move || {
            let (start, first) = (end, *cells.get(end)?);
            let (tile, local) = self.locate(first);
            let width = self.region(tile).size.x as u32;
            let rest_of_row = (first.0..).take((width - local % width) as usize);
            end += cells[start..].iter().zip(rest_of_row).take_while(|(cell, next)| cell.0 == *next).count();
            Some((tile, local, start..end))
        })
    }

    /// Each cell's tile, once for cells that follow one another in it.
    pub(crate) fn tiles_of(&self, cells: &[CellId]) -> Vec<TileKey> {
        let mut tiles: Vec<TileKey> = cells.iter().map(|cell| self.tile_at(self.bounds.position_of(cell.0))).collect();
        tiles.dedup();
        tiles
    }

    /// The tiles that overlap `region`, in ascending order.
    pub(crate) fn tiles_in(&self, region: &Region) -> impl Iterator<Item = TileKey> + use<> {
        let tiles = self.tiles;
        self.tile_box(region).positions().map(move |tile| TileKey(tiles.index_of(tile)))
    }

    /// How many tiles overlap `region`.
    pub(crate) fn count_in(&self, region: &Region) -> u64 {
        self.tile_box(region).volume()
    }

    fn tile_box(&self, region: &Region) -> Region {
        let inside = region.intersection(&self.bounds);
        if inside.volume() == 0 {
            return Region::new(IVec3::ZERO, IVec3::ZERO);
        }
        let first = (inside.min - self.bounds.min) >> self.shift;
        Region::new(first, ((inside.end() - 1 - self.bounds.min) >> self.shift) - first + 1)
    }
}
