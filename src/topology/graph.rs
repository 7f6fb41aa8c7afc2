//! Weighted directed graphs of named cells, held as compressed rows.

use std::sync::Arc;

use glam::IVec3;
use rustc_hash::FxHashMap;

use super::{CellId, Grid, Region};
use crate::error::{Error, Result};

/// The most cells, and the most edges, in a graph.
const MOST_ITEMS: usize = i32::MAX as usize;

/// One end of an edge, as seen from the other.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Edge {
    pub(crate) other: u32,
    /// The edge's place among those that enter its head.
    pub(crate) slot: u32,
    pub(crate) weight: f64,
}

impl Edge {
    pub(crate) fn cell(&self) -> CellId {
        CellId(self.other.into())
    }
}

/// Each cell's edges, in the order in which they were added.
#[derive(Debug)]
pub(crate) struct Rows {
    starts: Vec<u32>,
    edges: Vec<Edge>,
}

impl Rows {
    fn new(cell_count: usize, entries: impl Iterator<Item = (u32, Edge)> + Clone) -> Self {
        let mut starts = vec![0_u32; cell_count + 1];
        entries.clone().for_each(|(row, _)| starts[row as usize + 1] += 1);
        (0..cell_count).for_each(|row| starts[row + 1] += starts[row]);
        let mut edges = vec![Edge::default(); starts[cell_count] as usize];
        let mut free = starts.clone();
        for (row, edge) in entries {
            edges[free[row as usize] as usize] = edge;
            free[row as usize] += 1;
        }
        Self { starts, edges }
    }

    #[inline]
    pub(crate) fn of(&self, cell: CellId) -> &[Edge] {
        &self.edges[self.start(cell.0 as usize)..self.start(cell.0 as usize + 1)]
    }

    /// The number of edges in the rows before `row`.
    #[inline]
    pub(crate) fn start(&self, row: usize) -> usize {
        self.starts[row] as usize
    }

    pub(crate) fn longest(&self) -> usize {
        self.starts.windows(2).map(|pair| (pair[1] - pair[0]) as usize).max().unwrap_or(0)
    }
}

/// A set of edges, listed by head and by tail.
#[derive(Debug)]
pub(crate) struct Relation {
    pub(crate) incoming: Rows,
    pub(crate) outgoing: Rows,
}

impl Relation {
    fn new<'a>(cell_count: usize, links: impl Iterator<Item = &'a Link>) -> Self {
        let mut entering = vec![0_u32; cell_count];
        let mut take_slot = |head: u32| {
            entering[head as usize] += 1;
            entering[head as usize] - 1
        };
        let links: Vec<(&Link, u32)> = links.map(|link| (link, take_slot(link.to))).collect();
        let edge = |other: u32, link: &Link, slot: u32| Edge { other, slot, weight: link.weight };
        Self {
            incoming: Rows::new(cell_count, links.iter().map(|&(link, slot)| (link.to, edge(link.from, link, slot)))),
            outgoing: Rows::new(cell_count, links.iter().map(|&(link, slot)| (link.from, edge(link.to, link, slot)))),
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Link {
    from: u32,
    to: u32,
    weight: f64,
    reads: bool,
    suggests: bool,
}

#[derive(Clone, Debug, Default)]
struct Names {
    by_cell: Vec<Arc<str>>,
    cells: FxHashMap<Arc<str>, u32>,
}

/// Named cells joined by weighted, directed edges.
#[derive(Clone, Debug)]
pub struct Graph {
    names: Arc<Names>,
    placement: Option<Box<Grid>>,
    reads: Arc<Relation>,
    suggests: Arc<Relation>,
}

/// Collects the cells and edges of a [`Graph`].
#[derive(Clone, Debug, Default)]
pub struct GraphBuilder {
    names: Names,
    placement: Option<Box<Grid>>,
    links: Vec<Link>,
}

impl GraphBuilder {
    /// Starts a graph whose cells are those of `grid`, with their ids and coordinates but none of their relations.
    pub(crate) fn placed_on(grid: Grid) -> Self {
        Self { placement: Some(Box::new(grid)), ..Self::default() }
    }

    /// The cell with this name, which is added if it is new.
    pub fn cell(&mut self, name: &str) -> CellId {
        let Names { by_cell, cells } = &mut self.names;
        let index = cells.get(name).copied().unwrap_or_else(|| {
            let (name, index) = (Arc::<str>::from(name), by_cell.len() as u32);
            by_cell.push(name.clone());
            cells.insert(name, index);
            index
        });
        CellId(index.into())
    }

    /// Lets `from` influence `to`: `to` may read `from`, and `from` may suggest to `to`.
    pub fn edge(&mut self, from: CellId, to: CellId, weight: f64) {
        self.link(from, to, weight, true, true);
    }

    /// Lets `to` read `from`, and no more.
    pub fn read_edge(&mut self, from: CellId, to: CellId, weight: f64) {
        self.link(from, to, weight, true, false);
    }

    /// Lets `from` suggest to `to`, and no more.
    pub fn suggest_edge(&mut self, from: CellId, to: CellId, weight: f64) {
        self.link(from, to, weight, false, true);
    }

    fn link(&mut self, from: CellId, to: CellId, weight: f64, reads: bool, suggests: bool) {
        let index = |cell: CellId| u32::try_from(cell.0).unwrap_or(u32::MAX);
        self.links.push(Link { from: index(from), to: index(to), weight, reads, suggests });
    }

    /// Checks the edges and makes the graph.
    pub fn build(self) -> Result<Graph> {
        let Self { names, placement, links } = self;
        let cell_count = placement.as_ref().map_or(names.by_cell.len(), |grid| grid.bounds().volume() as usize);
        if !(1..=MOST_ITEMS).contains(&cell_count) || links.len() > MOST_ITEMS {
            return Err(Error::input(format!("a graph has 1 to {MOST_ITEMS} cells, and at most as many edges")));
        }
        if links.iter().any(|link| link.from.max(link.to) as usize >= cell_count || !link.weight.is_finite()) {
            return Err(Error::input("every edge must join two cells of the graph and have a finite weight"));
        }
        let reads = Arc::new(Relation::new(cell_count, links.iter().filter(|link| link.reads)));
        let suggests = if links.iter().all(|link| link.reads == link.suggests) {
            reads.clone()
        } else {
            Arc::new(Relation::new(cell_count, links.iter().filter(|link| link.suggests)))
        };
        Ok(Graph { names: Arc::new(names), placement, reads, suggests })
    }
}

impl Graph {
    /// Starts an empty graph.
    pub fn builder() -> GraphBuilder {
        GraphBuilder::default()
    }

    /// The name of a cell; empty if it has coordinates instead.
    pub fn name(&self, cell: CellId) -> &str {
        self.names.by_cell.get(cell.0 as usize).map_or("", |name| name)
    }

    pub(crate) fn cell_named(&self, name: &str) -> Option<CellId> {
        self.names.cells.get(name).map(|&index| CellId(index.into()))
    }

    pub(crate) fn cell_count(&self) -> u64 {
        self.reads.incoming.starts.len() as u64 - 1
    }

    pub(crate) fn contains(&self, cell: CellId) -> bool {
        cell.0 < self.cell_count()
    }

    pub(crate) fn bounds(&self) -> Region {
        let along_x = || Region::new(IVec3::ZERO, IVec3::new(self.cell_count() as i32, 1, 1));
        self.placement().map_or_else(along_x, Grid::bounds)
    }

    pub(crate) fn placement(&self) -> Option<&Grid> {
        self.placement.as_deref()
    }

    /// Edges from each influencer to the cell that reads it.
    pub(crate) fn reads(&self) -> &Relation {
        &self.reads
    }

    /// Edges from each cell to its influencees.
    pub(crate) fn suggests(&self) -> &Relation {
        &self.suggests
    }
}
