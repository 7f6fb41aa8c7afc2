//! Following the relations of single cells, across tiles.

use std::slice::ChunksExact;
use std::sync::OnceLock;

use glam::IVec3;

use super::{Layout, Outline, Spot, Tile, edges_in_lanes};
use crate::base::field::Data;
use crate::space::components::Outside;
use crate::space::shape::Class;
use crate::topology::{CellId, Reached, Topology};

/// Where an influencer's state is: in a table row, on a side, in the background, or nowhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::NoUninit)]
#[repr(transparent)]
pub(crate) struct Link(u32);

impl Link {
    const FIRST_SIDE: u32 = u32::MAX - 7;
    pub(crate) const UNSPAWNED: Self = Self(u32::MAX - 1);
    const NOTHING: Self = Self(u32::MAX);

    #[inline(always)]
    pub(crate) fn row(self) -> Option<usize> {
        (self.0 < Self::FIRST_SIDE).then_some(self.0 as usize)
    }

    /// Its item in a column, which has none for what is not a row.
    #[inline(always)]
    pub(crate) fn of<T>(self, column: &[T]) -> Option<&T> {
        column.get(self.0 as usize)
    }

    /// The state there if no cell has left the background.
    #[inline]
    pub(crate) fn outside<S: Data>(self, outside: &Outside<S>) -> Option<&S> {
        let side = self.0.wrapping_sub(Self::FIRST_SIDE) as usize;
        (self != Self::NOTHING).then(|| outside.sides.get(side).unwrap_or(&outside.background))
    }
}

/// The relations of a grid tile's border cells, one cell after another, looked up when a sweep first needs them.
#[derive(Debug, Default)]
pub(super) struct BorderTables {
    influencers: OnceLock<Vec<Link>>,
    influencees: OnceLock<Vec<Spot>>,
    /// With margins of one relation, and of two.
    outlines: [OnceLock<Box<Outline>>; 2],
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

impl Layout {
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

    /// A tile with a margin of `depth` relations. For a depth of two, it must be a grid's, and surrounded.
    pub(crate) fn outline(&self, tile: &Tile, depth: i32) -> &Outline {
        self.borders[tile.index as usize].outlines[depth as usize - 1].get_or_init(|| match &self.topology {
            Topology::Grid(grid) => Outline::of_grid(self, grid, tile, depth).into(),
            Topology::Graph(graph) => {
                let edges = *self.edges_in_lanes.get_or_init(|| edges_in_lanes(graph).unwrap_or(1));
                Outline::of_graph(self, graph, tile, edges).into()
            }
        })
    }

    /// The outline of a graph's tile, if a round has needed it. Its links are quicker to follow than the edges.
    pub(crate) fn graph_outline(&self, tile: &Tile) -> Option<&Outline> {
        let outline = self.borders[tile.index as usize].outlines[0].get();
        outline.filter(|_| self.topology.grid().is_none()).map(|outline| &**outline)
    }

    #[inline]
    fn link(&self, spot: Option<Spot>) -> Link {
        spot.map_or(Link::UNSPAWNED, |spot| Link(self.row(spot) as u32))
    }

    #[inline]
    pub(super) fn link_to(&self, tile: &Tile, reached: Reached) -> Link {
        match reached {
            Reached::Cell(position) => self.link(self.spot_at(tile, position)),
            Reached::Side(side) => Link(Link::FIRST_SIDE + side as u32),
            Reached::Nothing => Link::NOTHING,
        }
    }

    pub(crate) fn influencer(&self, tile: &Tile, local: u32, index: usize) -> Link {
        match &self.topology {
            Topology::Grid(grid) => {
                let reached = self.reads.offsets.get(index).map(|&offset| grid.reach(tile.position(local), offset));
                self.link_to(tile, reached.unwrap_or(Reached::Nothing))
            }
            Topology::Graph(graph) => {
                let edge = graph.reads().incoming.of(self.id(tile, local)).get(index);
                edge.map_or(Link::NOTHING, |edge| self.link(self.graph_spots.get(edge.other as usize).copied()))
            }
        }
    }

    pub(crate) fn influencer_id(&self, tile: &Tile, local: u32, index: usize) -> Option<CellId> {
        match &self.topology {
            Topology::Grid(_) => self.id_beside(tile, local, *self.reads.offsets.get(index)?),
            Topology::Graph(graph) => Some(graph.reads().incoming.of(self.id(tile, local)).get(index)?.cell()),
        }
    }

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
