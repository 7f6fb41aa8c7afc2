//! Which cells there are and who influences whom: grids with a stencil, and weighted directed graphs.

mod graph;
mod grid;
mod neighborhood;
mod relation;
mod tiling;
mod vicinities;

use glam::IVec3;
use serde::{Deserialize, Serialize};

pub(crate) use graph::SavedGraph;
pub use graph::{Graph, GraphBuilder};
pub(crate) use grid::Reached;
pub use grid::{Boundary, Grid, GridBuilder};
pub use neighborhood::Neighborhood;
pub(crate) use neighborhood::Stencil;
pub(crate) use relation::EdgeEnd;
pub use tiling::Region;
pub(crate) use tiling::{TileKey, Tiling};
pub(crate) use vicinities::{NamedNumbers, Vicinities};

/// The identity of a cell: its place in reading order on a grid, or in the order of creation on a graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct CellId(pub(crate) u64);

impl CellId {
    /// The cell's number, from 0.
    pub fn index(self) -> u64 {
        self.0
    }
}

/// The cells of a space and their relations.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Topology {
    /// Cells on a lattice, related by offsets.
    Grid(Grid),
    /// Named cells, related by edges.
    Graph(Graph),
}

impl From<Grid> for Topology {
    fn from(grid: Grid) -> Self {
        Self::Grid(grid)
    }
}

impl From<Graph> for Topology {
    fn from(graph: Graph) -> Self {
        Self::Graph(graph)
    }
}

impl Topology {
    /// The number of cells.
    pub fn cell_count(&self) -> u64 {
        match self {
            Self::Grid(grid) => grid.cell_count(),
            Self::Graph(graph) => graph.cell_count(),
        }
    }

    /// Every cell, in the order of the ids.
    pub fn cells(&self) -> impl Iterator<Item = CellId> {
        (0..self.bounds().volume()).map(CellId).filter(|&cell| self.contains(cell))
    }

    /// The grid that gives the cells their coordinates, if they have any.
    pub fn grid(&self) -> Option<&Grid> {
        match self {
            Self::Grid(grid) => Some(grid),
            Self::Graph(graph) => graph.placement(),
        }
    }

    /// The cell at a position. Axes that the grid lacks are 0.
    pub fn cell_at(&self, position: impl Into<IVec3>) -> Option<CellId> {
        self.grid()?.cell_at(position.into())
    }

    /// The cell of a graph with this name.
    pub fn cell_named(&self, name: &str) -> Option<CellId> {
        match self {
            Self::Grid(_) => None,
            Self::Graph(graph) => graph.cell_named(name),
        }
    }

    /// Where a cell is. Cells without coordinates lie along x in the order of their ids.
    pub fn position(&self, cell: CellId) -> IVec3 {
        self.grid().map_or(IVec3::new(cell.0 as i32, 0, 0), |grid| grid.position(cell))
    }

    /// Whether `cell` is part of the space.
    pub fn contains(&self, cell: CellId) -> bool {
        match self {
            Self::Grid(grid) => grid.contains(cell),
            Self::Graph(graph) => graph.contains(cell),
        }
    }

    /// A cell as users know it: its name, or coordinates such as `(3, 4)`.
    pub fn label(&self, cell: CellId) -> String {
        match self {
            Self::Grid(grid) => grid.label(cell),
            Self::Graph(graph) => {
                graph.placement().map_or_else(|| graph.name(cell).to_owned(), |grid| grid.label(cell))
            }
        }
    }

    /// The cells that `cell` may read, in order.
    pub fn influencers(&self, cell: CellId) -> Vec<CellId> {
        match self {
            _ if !self.contains(cell) => Vec::new(),
            Self::Grid(grid) => grid.around(cell, grid.influencers()),
            Self::Graph(graph) => graph.reads().incoming.of(cell).iter().map(|edge| edge.cell()).collect(),
        }
    }

    /// The cells to which `cell` may suggest, in order.
    pub fn influencees(&self, cell: CellId) -> Vec<CellId> {
        match self {
            _ if !self.contains(cell) => Vec::new(),
            Self::Grid(grid) => grid.around(cell, grid.influencees()),
            Self::Graph(graph) => graph.suggests().outgoing.of(cell).iter().map(|edge| edge.cell()).collect(),
        }
    }

    /// The most influencers that any cell has.
    pub fn most_influencers(&self) -> usize {
        match self {
            Self::Grid(grid) => grid.influencers().offsets.len(),
            Self::Graph(graph) => graph.reads().incoming.longest(),
        }
    }

    /// The box in which [`Self::position`] lies for every cell.
    pub(crate) fn bounds(&self) -> Region {
        match self {
            Self::Grid(grid) => grid.bounds(),
            Self::Graph(graph) => graph.bounds(),
        }
    }

    /// Whether some positions inside [`Self::bounds`] hold no cell.
    pub(crate) fn has_holes(&self) -> bool {
        self.cell_count() != self.bounds().volume()
    }
}
