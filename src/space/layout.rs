//! The one place that maps cells to table rows: tiles, in the order in which they were spawned.

use std::ops::Range;
use std::slice::ChunksExact;
use std::sync::{Arc, OnceLock};

use glam::IVec3;
use rustc_hash::FxHashMap;

use super::cell::Outside;
use super::shape::{Class, Shape};
use crate::field::Data;
use crate::random::name_key;
use crate::topology::{CellId, Reached, Region, Stencil, TileKey, Tiling, Topology};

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

/// Where an influencer's state is: in a table row, on a side, in the background, or nowhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Link(u32);

impl Link {
    const FIRST_SIDE: u32 = u32::MAX - 7;
    pub(crate) const UNSPAWNED: Self = Self(u32::MAX - 1);
    const NOTHING: Self = Self(u32::MAX);

    #[inline(always)]
    pub(crate) fn row(self) -> Option<usize> {
        (self.0 < Self::FIRST_SIDE).then_some(self.0 as usize)
    }

    /// The state there if no cell has left the background.
    #[inline]
    pub(crate) fn outside<S: Data>(self, outside: &Outside<S>) -> Option<&S> {
        let side = self.0.wrapping_sub(Self::FIRST_SIDE) as usize;
        (self != Self::NOTHING).then(|| outside.sides.get(side).unwrap_or(&outside.background))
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

/// The relations of a grid tile's border cells, one cell after another, looked up when a sweep first needs them.
#[derive(Debug, Default)]
struct BorderTables {
    influencers: OnceLock<Vec<Link>>,
    influencees: OnceLock<Vec<Spot>>,
}

/// A table of `count` entries for each border cell; empty where that would take too much memory.
fn border_table<T>(tile: &Tile, count: usize, entry: impl Fn(u32, usize) -> T + Copy) -> Vec<T> {
    const MOST_ENTRIES_FOR_A_CELL: usize = 8;
    if tile.shape.border.len() * count > MOST_ENTRIES_FOR_A_CELL * tile.len() {
        return Vec::new();
    }
    let mut table = Vec::with_capacity(tile.shape.border.len() * count);
    table.extend(tile.shape.border.iter().flat_map(|&local| (0..count).map(move |index| entry(local, index))));
    table
}

#[derive(Debug)]
pub(crate) struct Layout {
    pub(crate) topology: Topology,
    pub(crate) tiling: Tiling,
    pub(crate) tiles: Vec<Tile>,
    /// The furthest that a relation reaches along each axis of a grid.
    pub(crate) margin: IVec3,
    /// The stencils of a grid; empty for a graph.
    pub(crate) reads: Stencil,
    pub(crate) suggests: Stencil,
    /// Even the smallest tiles go to other threads.
    pub(crate) is_always_parallel: bool,
    directory: FxHashMap<TileKey, u32>,
    /// By size and by the parity of the first row.
    shapes: FxHashMap<(IVec3, i32), Arc<Shape>>,
    borders: Vec<BorderTables>,
    /// For a graph, where each cell is.
    graph_spots: Vec<Spot>,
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
            margin,
            reads,
            suggests,
            is_always_parallel: false,
            directory: FxHashMap::default(),
            shapes: FxHashMap::default(),
            borders: Vec::new(),
            graph_spots: Vec::new(),
            name_keys: Vec::new(),
        }
    }

    /// The most cells in a tile.
    pub(crate) fn tile_len(&self) -> usize {
        self.tiling.tile_size().min(self.topology.bounds().size).element_product() as usize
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

    /// Works out what a graph's edges mean for its tiles, once they are all there.
    pub(crate) fn index_graph(&mut self) {
        let Topology::Graph(graph) = &self.topology else { return };
        let mut spots = vec![Spot::default(); graph.bounds().volume() as usize];
        for tile in &self.tiles {
            (0..tile.len() as u32)
                .for_each(|local| spots[self.id(tile, local).0 as usize] = Spot::new(tile.index, local));
        }
        for index in 0..self.tiles.len() {
            let tile = &self.tiles[index];
            let edges = tile.shape.cells().flat_map(|local| graph.reads().outgoing.of(self.id(tile, local)));
            let readers: rustc_hash::FxHashSet<u32> =
                edges.map(|edge| spots[edge.other as usize].tile()).chain([tile.index]).collect();
            self.tiles[index].readers = readers.into_iter().collect();
            self.tiles[index].is_surrounded = true;
        }
        if graph.placement().is_none() {
            self.name_keys
                .extend((self.name_keys.len()..spots.len()).map(|id| name_key(graph.name(CellId(id as u64)))));
        }
        self.graph_spots = spots;
    }

    /// The tiles within `steps` relations of `region`, in ascending order.
    pub(crate) fn keys_near(&self, region: Region, steps: i32) -> Vec<TileKey> {
        let Topology::Grid(grid) = &self.topology else { return Vec::new() };
        let parts = grid.covered_by(region.grown(self.margin * steps));
        let mut keys: Vec<TileKey> = parts.iter().flat_map(|part| self.tiling.tiles_in(part)).collect();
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

    /// The cell at `position`, which is likely to be in `tile`.
    #[inline]
    fn spot_at(&self, tile: &Tile, position: IVec3) -> Option<Spot> {
        let is_spawned = (tile.index as usize) < self.tiles.len();
        let holder = if is_spawned && tile.region.contains(position) {
            tile
        } else {
            self.tile(self.find(self.tiling.tile_at(position))?)
        };
        Some(Spot::new(holder.index, holder.region.index_of(position) as u32))
    }

    /// The spawned cell at `offset` from a cell of a grid.
    fn spot_beside(&self, tile: &Tile, local: u32, offset: IVec3) -> Option<Spot> {
        match self.topology.grid()?.reach(tile.position(local), offset) {
            Reached::Cell(position) => self.spot_at(tile, position),
            _ => None,
        }
    }

    fn id_beside(&self, tile: &Tile, local: u32, offset: IVec3) -> Option<CellId> {
        match self.topology.grid()?.reach(tile.position(local), offset) {
            Reached::Cell(position) => Some(self.tiling.cell_at(position)),
            _ => None,
        }
    }

    /// The influencers of each of a tile's border cells in turn, if there is a table of them.
    pub(crate) fn border_links(&self, tile: &Tile) -> ChunksExact<'_, Link> {
        let (count, entry) = (self.reads.offsets.len(), |local, index| self.influencer(tile, local, index));
        self.borders[tile.index as usize]
            .influencers
            .get_or_init(|| border_table(tile, count, entry))
            .chunks_exact(count.max(1))
    }

    /// The influencees of each of a tile's border cells in turn, if there is a table of them.
    pub(crate) fn border_targets(&self, tile: &Tile) -> ChunksExact<'_, Spot> {
        let count = self.suggests.offsets.len();
        let entry = |local, index| self.influencee(tile, local, index).map_or(Spot::NOWHERE, |(spot, _)| spot);
        self.borders[tile.index as usize]
            .influencees
            .get_or_init(|| border_table(tile, count, entry))
            .chunks_exact(count.max(1))
    }
}

/// The relations of single cells.
impl Layout {
    #[inline(always)]
    pub(crate) fn influencer_count(&self, tile: &Tile, local: u32) -> usize {
        match &self.topology {
            Topology::Grid(_) => self.reads.offsets.len(),
            Topology::Graph(graph) => graph.reads().incoming.of(self.id(tile, local)).len(),
        }
    }

    #[inline(always)]
    pub(crate) fn influencee_count(&self, tile: &Tile, local: u32) -> usize {
        match &self.topology {
            Topology::Grid(_) => self.suggests.offsets.len(),
            Topology::Graph(graph) => graph.suggests().outgoing.of(self.id(tile, local)).len(),
        }
    }

    pub(crate) fn influencer(&self, tile: &Tile, local: u32, index: usize) -> Link {
        let link = |spot: Option<Spot>| spot.map_or(Link::UNSPAWNED, |spot| Link(self.row(spot) as u32));
        match &self.topology {
            Topology::Grid(grid) => {
                match self.reads.offsets.get(index).map(|&offset| grid.reach(tile.position(local), offset)) {
                    Some(Reached::Cell(position)) => link(self.spot_at(tile, position)),
                    Some(Reached::Side(side)) => Link(Link::FIRST_SIDE + side as u32),
                    Some(Reached::Nothing) | None => Link::NOTHING,
                }
            }
            Topology::Graph(graph) => {
                let edge = graph.reads().incoming.of(self.id(tile, local)).get(index);
                edge.map_or(Link::NOTHING, |edge| link(self.graph_spots.get(edge.other as usize).copied()))
            }
        }
    }

    pub(crate) fn influencer_id(&self, tile: &Tile, local: u32, index: usize) -> Option<CellId> {
        match &self.topology {
            Topology::Grid(_) => self.id_beside(tile, local, *self.reads.offsets.get(index)?),
            Topology::Graph(graph) => Some(graph.reads().incoming.of(self.id(tile, local)).get(index)?.cell()),
        }
    }

    #[inline(always)]
    pub(crate) fn influencer_weight(&self, tile: &Tile, local: u32, index: usize) -> f64 {
        match (self.reads.weights.get(index), &self.topology) {
            (Some(&weight), _) => weight,
            (None, Topology::Graph(graph)) => graph.reads().incoming.of(self.id(tile, local))[index].weight,
            (None, Topology::Grid(_)) => 0.0,
        }
    }

    /// The influencee at an offset or edge, and its slot for suggestions that come this way.
    #[inline(always)]
    pub(crate) fn influencee(&self, tile: &Tile, local: u32, index: usize) -> Option<(Spot, u32)> {
        match tile.class(local) {
            Class::Interior(odd) => {
                let delta = *tile.shape.suggests(odd).get(index)?;
                Some((Spot::new(tile.index, local.wrapping_add_signed(delta)), index as u32))
            }
            _ => self.influencee_of_border(tile, local, index),
        }
    }

    fn influencee_of_border(&self, tile: &Tile, local: u32, index: usize) -> Option<(Spot, u32)> {
        match &self.topology {
            Topology::Grid(_) => {
                Some((self.spot_beside(tile, local, *self.suggests.offsets.get(index)?)?, index as u32))
            }
            Topology::Graph(graph) => {
                let edge = graph.suggests().outgoing.of(self.id(tile, local)).get(index)?;
                Some((self.graph_spots[edge.other as usize], edge.slot))
            }
        }
    }

    pub(crate) fn influencee_id(&self, tile: &Tile, local: u32, index: usize) -> Option<CellId> {
        match &self.topology {
            Topology::Grid(_) => self.id_beside(tile, local, *self.suggests.offsets.get(index)?),
            Topology::Graph(graph) => Some(graph.suggests().outgoing.of(self.id(tile, local)).get(index)?.cell()),
        }
    }

    #[inline(always)]
    pub(crate) fn influencee_weight(&self, tile: &Tile, local: u32, index: usize) -> f64 {
        match &self.topology {
            Topology::Grid(_) => self.suggests.weights[index],
            Topology::Graph(graph) => graph.suggests().outgoing.of(self.id(tile, local))[index].weight,
        }
    }

    /// Who fills a cell's suggestion slot, and the weight of the relation.
    pub(crate) fn producer(&self, tile: &Tile, local: u32, slot: usize) -> (CellId, f64) {
        match &self.topology {
            Topology::Grid(_) => (
                self.id_beside(tile, local, -self.suggests.offsets[slot]).unwrap_or_default(),
                self.suggests.weights[slot],
            ),
            Topology::Graph(graph) => {
                let edge = graph.suggests().incoming.of(self.id(tile, local))[slot];
                (edge.cell(), edge.weight)
            }
        }
    }

    /// Appends the spawned cells that read the one at `spot`.
    pub(crate) fn readers(&self, spot: Spot, into: &mut Vec<Spot>) {
        let (tile, local) = (self.tile(spot.tile()), spot.local());
        match (&self.topology, tile.class(local)) {
            (Topology::Graph(graph), _) => {
                into.extend(
                    graph
                        .reads()
                        .outgoing
                        .of(self.id(tile, local))
                        .iter()
                        .map(|edge| self.graph_spots[edge.other as usize]),
                );
            }
            (Topology::Grid(grid), Class::Interior(_)) if !grid.is_hexagonal() => {
                into.extend(
                    tile.shape
                        .reads(false)
                        .iter()
                        .map(|&delta| Spot::new(tile.index, local.wrapping_add_signed(-delta))),
                );
            }
            _ => into.extend(self.reads.offsets.iter().filter_map(|&offset| self.spot_beside(tile, local, -offset))),
        }
    }
}
