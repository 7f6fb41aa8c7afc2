//! The one place that maps cells to table rows: tiles, in the order in which they were spawned.

mod graph;
mod links;
mod outline;

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};

use glam::IVec3;
use rustc_hash::FxHashMap;

use super::shape::{Class, Shape};
use crate::topology::{CellId, Region, Stencil, TileKey, Tiling, Topology};
use links::BorderTables;
pub(crate) use links::Link;
pub(crate) use outline::{Outline, edges_in_lanes};

/// How many relations away from a due cell a round can change another: one to suggest, and one to wake.
pub(crate) const ROUND_REACH: i32 = 2;

/// The most table rows; the numbers above stand for what has no row.
pub(crate) const MOST_ROWS: usize = u32::MAX as usize - 1024;

/// A cell that has an entity, by its tile's place in the layout and its local index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Spot(pub(crate) u64);

impl Spot {
    pub(crate) const NOWHERE: Self = Self(u64::MAX);

    #[inline(always)]
    pub(crate) fn new(tile: u32, local: u32) -> Self {
        Self(u64::from(tile) << 32 | u64::from(local))
    }

    #[inline(always)]
    pub(crate) fn tile(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub(crate) fn local(self) -> u32 {
        self.0 as u32
    }
}

/// A box of cells whose entities fill consecutive table rows.
#[derive(Clone, Debug)]
pub(crate) struct Tile {
    pub(crate) key: TileKey,
    /// Its place in [`Layout::tiles`].
    pub(crate) index: u32,
    pub(crate) region: Region,
    /// Its first row.
    pub(crate) base: usize,
    pub(crate) shape: Arc<Shape>,
    /// Every tile that a round starting here can touch has been spawned.
    pub(crate) is_surrounded: bool,
    /// False for a copy of another rank's tile.
    pub(crate) is_owned: bool,
    /// The spawned tiles, itself among them, that may hold cells which read this one's.
    pub(crate) readers: Vec<u32>,
}

impl Tile {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.shape.places.len()
    }

    #[inline(always)]
    pub(crate) fn rows(&self) -> Range<usize> {
        self.base..self.base + self.len()
    }

    #[inline(always)]
    pub(crate) fn class(&self, local: u32) -> Class {
        self.shape.places.get(local as usize).map_or(Class::Hole, |place| place.class)
    }

    #[inline(always)]
    pub(crate) fn is_interior(&self, local: u32) -> bool {
        matches!(self.class(local), Class::Interior(_))
    }

    #[inline(always)]
    pub(crate) fn position(&self, local: u32) -> IVec3 {
        let coordinates = self.shape.places.get(local as usize).map_or([0; 3], |place| place.coordinates);
        self.region.min + IVec3::from_array(coordinates.map(i32::from))
    }
}

#[derive(Debug)]
pub(crate) struct Layout {
    pub(crate) topology: Topology,
    pub(crate) tiling: Tiling,
    pub(crate) tiles: Vec<Tile>,
    /// How many rows the tiles of a grid have that are this rank's own.
    pub(crate) owned_rows: u64,
    /// The furthest that a relation reaches along each axis of a grid.
    pub(crate) margin: IVec3,
    /// The stencils of a grid; empty for a graph.
    pub(crate) reads: Stencil,
    pub(crate) suggests: Stencil,
    /// Even the smallest tiles go to other threads.
    pub(crate) is_always_parallel: bool,
    /// How long tiles have been with threads.
    pub(crate) parallel_nanoseconds: Box<AtomicU64>,
    directory: FxHashMap<TileKey, u32>,
    /// By size and by the parity of the first row.
    shapes: FxHashMap<(IVec3, i32), Arc<Shape>>,
    borders: Vec<BorderTables>,
    /// For a graph, where each cell is.
    graph_spots: Vec<Spot>,
    edges_in_lanes: OnceLock<usize>,
    /// For named cells, what stands for them in random draws, so that their order in a file does not matter.
    name_keys: Vec<u64>,
}

impl Layout {
    pub(crate) fn new(topology: Topology, tile_size: IVec3) -> Self {
        let (margin, reads, suggests) = match &topology {
            Topology::Grid(grid) => (grid.margin(), grid.influencers().clone(), grid.influencees().clone()),
            Topology::Graph(_) => Default::default(),
        };
        Self {
            tiling: Tiling::new(&topology, tile_size),
            topology,
            tiles: Vec::new(),
            owned_rows: 0,
            margin,
            reads,
            suggests,
            is_always_parallel: false,
            parallel_nanoseconds: Box::default(),
            directory: FxHashMap::default(),
            shapes: FxHashMap::default(),
            borders: Vec::new(),
            graph_spots: Vec::new(),
            edges_in_lanes: OnceLock::new(),
            name_keys: Vec::new(),
        }
    }

    /// Forgets all tiles of a grid.
    pub(crate) fn clear(&mut self) {
        (self.tiles, self.directory, self.borders, self.owned_rows) = Default::default();
    }

    /// The most cells in a tile.
    pub(crate) fn tile_len(&self) -> usize {
        self.tiling.tile_size().min(self.topology.bounds().size).element_product() as usize
    }

    /// The keys of the spawned tiles that are this rank's own, ascending.
    pub(crate) fn owned_keys(&self) -> Vec<TileKey> {
        let mut keys: Vec<TileKey> = self.tiles.iter().filter(|tile| tile.is_owned).map(|tile| tile.key).collect();
        keys.sort_unstable();
        keys
    }

    pub(crate) fn own_cells(&self) -> impl Iterator<Item = Spot> {
        let owned = self.tiles.iter().filter(|tile| tile.is_owned);
        owned.flat_map(|tile| tile.shape.cells().map(|local| Spot::new(tile.index, local)))
    }

    pub(crate) fn row_count(&self) -> usize {
        self.tiles.last().map_or(0, |tile| tile.rows().end)
    }

    /// The tile that [`Self::add`] would add next for `key`.
    pub(crate) fn describe(&self, key: TileKey) -> Tile {
        let region = self.tiling.region(key);
        let shape = match &self.topology {
            Topology::Graph(graph) => Arc::new(Shape::of_graph(graph, region)),
            Topology::Grid(grid) => match (self.has_holes(region), self.shapes.get(&(region.size, region.min.y & 1))) {
                (false, Some(shape)) => shape.clone(),
                (has_holes, _) => Arc::new(Shape::of_grid(grid, region, self.margin, has_holes)),
            },
        };
        let (index, base) = (self.tiles.len() as u32, self.row_count());
        Tile { key, index, region, base, shape, is_surrounded: false, is_owned: true, readers: Vec::new() }
    }

    fn has_holes(&self, region: Region) -> bool {
        self.topology.has_holes() && region.positions().any(|position| self.topology.cell_at(position).is_none())
    }

    /// Gives the next rows to the tile `key`, and returns its index.
    pub(crate) fn add(&mut self, key: TileKey, is_owned: bool) -> u32 {
        let mut tile = Tile { is_owned, ..self.describe(key) };
        self.directory.insert(key, tile.index);
        self.owned_rows += if is_owned { tile.len() as u64 } else { 0 };
        self.borders.push(BorderTables::default());
        if let Topology::Grid(_) = self.topology {
            if tile.shape.cell_count() == tile.region.volume() {
                self.shapes.insert((tile.region.size, tile.region.min.y & 1), tile.shape.clone());
            }
            tile.readers = self.keys_near(tile.region, 1).into_iter().filter_map(|key| self.find(key)).collect();
            for &near in tile.readers.iter().filter(|&&near| near != tile.index) {
                self.tiles[near as usize].readers.push(tile.index);
                self.borders[near as usize] = BorderTables::default();
            }
        }
        self.tiles.push(tile);
        self.tiles.len() as u32 - 1
    }

    /// Completes the layout once the painted tiles are there, which are all that it will have if `is_whole`.
    pub(crate) fn finish_painting(&mut self, is_whole: bool) {
        self.index_graph();
        if is_whole || self.tiles.len() as u64 == self.tiling.count() {
            self.tiles.iter_mut().for_each(|tile| tile.is_surrounded = true);
        }
    }

    /// The tiles within `steps` relations of `region`, in ascending order.
    pub(crate) fn keys_near(&self, region: Region, steps: i32) -> Vec<TileKey> {
        let Topology::Grid(grid) = &self.topology else { return Vec::new() };
        let parts = grid.covered_by(region.grown(self.margin * steps));
        let mut keys: Vec<TileKey> = parts.flat_map(|part| self.tiling.tiles_in(&part)).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    #[inline]
    pub(crate) fn find(&self, key: TileKey) -> Option<u32> {
        self.directory.get(&key).copied()
    }

    #[inline(always)]
    pub(crate) fn tile(&self, index: u32) -> &Tile {
        &self.tiles[index as usize]
    }

    #[inline(always)]
    pub(crate) fn row(&self, spot: Spot) -> usize {
        self.tile(spot.tile()).base + spot.local() as usize
    }

    pub(crate) fn spot_of_row(&self, row: usize) -> Spot {
        let tile = &self.tiles[self.tiles.partition_point(|tile| tile.base <= row) - 1];
        Spot::new(tile.index, (row - tile.base) as u32)
    }

    pub(crate) fn spot(&self, cell: CellId) -> Option<Spot> {
        let (key, local) = self.tiling.locate(cell);
        Some(Spot::new(self.find(key)?, local))
    }

    #[inline(always)]
    pub(crate) fn id(&self, tile: &Tile, local: u32) -> CellId {
        self.tiling.cell_at(tile.position(local))
    }

    pub(crate) fn id_of(&self, spot: Spot) -> CellId {
        self.id(self.tile(spot.tile()), spot.local())
    }

    #[inline(always)]
    pub(crate) fn draw_key(&self, cell: CellId) -> u64 {
        self.name_keys.get(cell.0 as usize).copied().unwrap_or(cell.0)
    }
}
