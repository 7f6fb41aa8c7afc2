//! A tile of a grid with a margin around it, numbered so that each relation is one fixed distance between places.

use std::ops::Range;
use std::sync::atomic::AtomicU8;

use glam::IVec3;

use super::{Layout, Link, Tile};
use crate::space::shape::Class;
use crate::space::strip::LANE_GROUP;
use crate::topology::{Grid, Reached, Region};

#[derive(Debug)]
pub(crate) struct Outline {
    /// How many places there are. Strips may start a little before the first cell, and end a little after the last.
    pub(crate) places: usize,
    /// The place of each row's first cell.
    rows: Vec<usize>,
    width: usize,
    /// The distances to a cell's influencers, then to its influencees, and then to those whose influencee it is.
    pub(crate) deltas: Vec<i32>,
    /// The places of the cells and fixed boundaries in the margin, and where their states are.
    pub(crate) margin: Vec<u32>,
    pub(crate) links: Vec<Link>,
    /// Their positions after wrapping. A fixed boundary has none.
    pub(crate) positions: Vec<Option<IVec3>>,
    /// So many of them come first, as they are within one relation of the tile.
    pub(crate) near: usize,
    /// From the first place of the tile to its last; and the same with all that is near.
    pub(crate) spans: [Range<usize>; 2],
    /// A flag for each local index; empty if the tile has no holes.
    pub(crate) is_cell: Vec<u8>,
    /// For so many more rounds the tile's integers are taken not to fit in 16 bits.
    pub(crate) long_rounds: AtomicU8,
}

impl Outline {
    /// The margin is `depth` relations wide.
    pub(super) fn new(layout: &Layout, grid: &Grid, tile: &Tile, depth: i32) -> Self {
        let (near, padded) = (tile.region.grown(layout.margin), tile.region.grown(layout.margin * depth));
        // Every other row of hexagons starts one place early, which gives odd and even rows the same distances.
        let shear = i32::from(grid.is_hexagonal());
        let strides = IVec3::new(1, padded.size.x + shear, (padded.size.x + shear) * padded.size.y);
        let place = |position: IVec3| {
            let early = shear * ((position.y >> 1) - (padded.min.y >> 1));
            LANE_GROUP + ((position - padded.min).dot(strides) - early) as usize
        };
        let outsider = |position: IVec3| {
            let (place, reached) = (place(position) as u32, grid.resolve(position));
            let position = if let Reached::Cell(position) = reached { Some(position) } else { None };
            (reached != Reached::Nothing).then(|| (place, layout.link_to(tile, reached), position))
        };
        let ring = |outer: Region, inner: Region| outer.positions().filter(move |&position| !inner.contains(position));
        let mut margin: Vec<_> = ring(near, tile.region).filter_map(outsider).collect();
        let near_count = margin.len();
        margin.extend(ring(padded, near).filter_map(outsider));
        let (margin, links, positions) = margin.into_iter().collect();
        let (reads, suggests) = (layout.reads.offsets.iter().copied(), layout.suggests.offsets.iter().copied());
        let offsets = reads.chain(suggests.clone()).chain(suggests.map(|offset| -offset));
        let has_holes = tile.shape.cell_count() < tile.len() as u64;
        let is_cell = tile.shape.places.iter().filter(|_| has_holes).map(|place| u8::from(place.class != Class::Hole));
        Self {
            places: place(padded.end() - 1) + 1 + LANE_GROUP,
            rows: tile.region.row_starts().map(place).collect(),
            width: tile.region.size.x as usize,
            deltas: offsets.map(|offset| offset.dot(strides)).collect(),
            margin,
            links,
            positions,
            near: near_count,
            spans: [tile.region, near].map(|region| place(region.min)..place(region.end() - 1) + 1),
            is_cell: is_cell.collect(),
            long_rounds: AtomicU8::new(0),
        }
    }

    /// The local indices of each row, and its places.
    #[inline(always)]
    pub(crate) fn rows(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        let width = self.width;
        (0..).step_by(width).zip(&self.rows).map(move |(local, &place)| (local..local + width, place..place + width))
    }

    pub(crate) fn place(&self, local: u32) -> usize {
        self.rows[local as usize / self.width] + local as usize % self.width
    }
}
