//! A tile with a margin around it, numbered so that each relation is one fixed distance between places.
//!
//! A graph's tile is one row. Its margin is a row for each cell's first edge, then one for each cell's second, and so
//! on, with gaps where a cell has fewer. The few cells that have more edges than there are rows are its *hubs*.

use std::ops::Range;
use std::sync::atomic::AtomicU8;

use glam::IVec3;

use super::{Layout, Link, Tile};
use crate::space::shape::Class;
use crate::space::strip::{LANE_GROUP, Toward};
use crate::topology::{CellId, Graph, Grid, Reached, Region};

/// Each edge is written out in a program, which bounds their number.
const MOST_EDGES: usize = 48;
/// An edge of a hub costs about as much as so many places in a margin.
const HUB_COST: usize = 16;

fn degree(graph: &Graph, cell: CellId) -> usize {
    Toward::ALL.into_iter().map(|toward| toward.edges(graph, cell).len()).fold(0, usize::max)
}

/// How many rows the margins of a graph's tiles have; none if most cells would be hubs.
pub(crate) fn edges_in_lanes(graph: &Graph) -> Option<usize> {
    let cells = graph.bounds().volume() as usize;
    let mut counts = vec![0; MOST_EDGES + 1];
    for degree in (0..cells).map(|cell| degree(graph, CellId(cell as u64))) {
        counts.resize(counts.len().max(degree + 1), 0);
        counts[degree] += 1;
    }
    let hubs = |edges: usize| counts.iter().copied().enumerate().skip(edges + 1);
    let cost = |&edges: &usize| cells * edges + HUB_COST * hubs(edges).map(|(of, count)| of * count).sum::<usize>();
    (1..=MOST_EDGES).min_by_key(cost).filter(|&edges| 2 * hubs(edges).map(|(_, count)| count).sum::<usize>() < cells)
}

#[derive(Debug, Default)]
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
    /// On a grid, their positions after wrapping. A fixed boundary has none.
    pub(crate) positions: Vec<Option<IVec3>>,
    /// So many of them come first, as they are within one relation of the tile.
    pub(crate) near: usize,
    /// From the first place of the tile to its last; and the same with all that is near.
    pub(crate) spans: [Range<usize>; 2],
    /// For each local index, whether it is neither a hole nor a hub; empty if all are.
    pub(crate) is_in_lanes: Vec<u8>,
    pub(crate) hubs: Vec<u32>,
    /// On a graph, how many influencers and influencees each cell in lanes has.
    pub(crate) degrees: [Vec<u8>; 2],
    /// For so many more rounds the tile's integers are taken not to fit in 16 bits.
    pub(crate) long_rounds: AtomicU8,
}

impl Outline {
    /// The margin is `depth` relations wide.
    pub(super) fn of_grid(layout: &Layout, grid: &Grid, tile: &Tile, depth: i32) -> Self {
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
        let is_in_lanes =
            tile.shape.places.iter().filter(|_| has_holes).map(|place| u8::from(place.class != Class::Hole));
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
            is_in_lanes: is_in_lanes.collect(),
            ..Self::default()
        }
    }

    /// The margin has rows for so many `edges`.
    pub(super) fn of_graph(layout: &Layout, graph: &Graph, tile: &Tile, edges: usize) -> Self {
        let (width, stride) = (tile.len(), tile.len().next_multiple_of(LANE_GROUP) + LANE_GROUP);
        let mut outline = Self {
            places: LANE_GROUP + (1 + edges) * stride,
            rows: vec![LANE_GROUP],
            width,
            deltas: (0..3 * edges).map(|relation| ((1 + relation % edges) * stride) as i32).collect(),
            spans: [(); 2].map(|()| LANE_GROUP..LANE_GROUP + width),
            is_in_lanes: vec![0; width],
            degrees: [(); 2].map(|()| vec![0; width]),
            ..Self::default()
        };
        for local in tile.shape.cells() {
            let cell = layout.id(tile, local);
            if degree(graph, cell) > edges {
                outline.hubs.push(local);
                continue;
            }
            outline.is_in_lanes[local as usize] = 1;
            for (degrees, toward) in outline.degrees.iter_mut().zip(Toward::ALL) {
                degrees[local as usize] = toward.edges(graph, cell).len() as u8;
            }
            for index in 0..Toward::Influencers.edges(graph, cell).len() {
                outline.margin.push(outline.place_of_edge(local, index) as u32);
                outline.links.push(layout.influencer(tile, local, index));
            }
        }
        outline
    }

    /// On a graph, the place of a cell's edge.
    #[inline]
    pub(crate) fn place_of_edge(&self, local: u32, index: usize) -> usize {
        LANE_GROUP + local as usize + self.deltas[index] as usize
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
