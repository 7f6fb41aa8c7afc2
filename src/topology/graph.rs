//! Weighted directed graphs of named cells.

mod families;

use std::sync::Arc;

use glam::IVec3;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::relation::Relation;
use super::{CellId, Grid, Region, Vicinities};
use crate::base::error::{Error, Result};

/// The most cells, and the most edges, in a graph.
const MOST_ITEMS: usize = i32::MAX as usize;

#[derive(Clone, Copy, Debug)]
struct GivenEdge {
    from: u32,
    to: u32,
    weight: f64,
    reads: bool,
    suggests: bool,
}

/// The names of cells. In a large graph each pointer that a search follows is a cache miss, so the map holds a copy of
/// each short name in place.
#[derive(Clone, Debug, Default)]
struct Names {
    text: String,
    /// Where each cell's name ends in the text.
    ends: Vec<usize>,
    cells: FxHashMap<SmallVec<[u8; 16]>, u32>,
}

/// Named cells joined by weighted, directed edges.
#[derive(Clone, Debug)]
pub struct Graph {
    names: Arc<Names>,
    placement: Option<Box<Grid>>,
    /// The cells that have been removed during a run. Each keeps its id, for when its name is added again.
    removed: Arc<FxHashSet<u32>>,
    reads: Arc<Relation>,
    /// None if it is the same as `reads`.
    suggests: Option<Arc<Relation>>,
    pub(super) vicinities: Option<Arc<Vicinities>>,
}

/// What can change in a graph during a run.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedGraph {
    names: Vec<String>,
    removed: Vec<u32>,
    reads: Arc<Relation>,
    suggests: Option<Arc<Relation>>,
}

impl SavedGraph {
    pub(crate) fn bounds(&self) -> Region {
        Region::new(IVec3::ZERO, IVec3::new(self.names.len() as i32, 1, 1))
    }
}

impl Names {
    fn len(&self) -> usize {
        self.ends.len()
    }

    fn get(&self, index: usize) -> Option<&str> {
        let end = *self.ends.get(index)?;
        Some(&self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..end])
    }

    fn find(&self, name: &str) -> Option<u32> {
        self.cells.get(name.as_bytes()).copied()
    }

    fn add(&mut self, name: &str) -> u32 {
        let index = self.len() as u32;
        self.text.push_str(name);
        self.ends.push(self.text.len());
        self.cells.insert(SmallVec::from_slice(name.as_bytes()), index);
        index
    }
}

/// Collects the cells and edges of a [`Graph`].
#[derive(Clone, Debug, Default)]
pub struct GraphBuilder {
    names: Names,
    placement: Option<Box<Grid>>,
    links: Vec<GivenEdge>,
}

impl GraphBuilder {
    /// What an edge takes while a graph is being made.
    pub(crate) const BYTES_PER_EDGE: u64 = 80;

    /// Starts a graph whose cells are those of `grid`, with their ids and coordinates but none of their relations.
    pub(crate) fn placed_on(grid: Grid) -> Self {
        Self { placement: Some(Box::new(grid)), ..Self::default() }
    }

    /// The cell with this name, which is added if it is new.
    pub fn cell(&mut self, name: &str) -> CellId {
        CellId(self.names.find(name).unwrap_or_else(|| self.names.add(name)).into())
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
        self.links.push(GivenEdge { from: index(from), to: index(to), weight, reads, suggests });
    }

    /// Checks the edges and makes the graph.
    pub fn build(self) -> Result<Graph> {
        let Self { names, placement, links } = self;
        let cell_count = placement.as_ref().map_or(names.len(), |grid| grid.bounds().volume() as usize);
        if !(1..=MOST_ITEMS).contains(&cell_count) || links.len() > MOST_ITEMS {
            return Err(Error::input(format!("a graph has 1 to {MOST_ITEMS} cells, and at most as many edges")));
        }
        if links.iter().any(|link| link.from.max(link.to) as usize >= cell_count || !link.weight.is_finite()) {
            return Err(Error::input("every edge must join two cells of the graph and have a finite weight"));
        }
        let relation = |is_in: fn(&&GivenEdge) -> bool| {
            Arc::new(Relation::new(
                cell_count,
                links.iter().filter(is_in).map(|link| (link.from, link.to, link.weight)),
            ))
        };
        let suggests = links.iter().any(|link| link.reads != link.suggests).then(|| relation(|link| link.suggests));
        Ok(Graph {
            names: Arc::new(names),
            placement,
            removed: Arc::default(),
            reads: relation(|link| link.reads),
            suggests,
            vicinities: None,
        })
    }
}

impl Graph {
    /// Starts an empty graph.
    pub fn builder() -> GraphBuilder {
        GraphBuilder::default()
    }

    /// The name of a cell; empty if it has coordinates instead.
    pub fn name(&self, cell: CellId) -> &str {
        self.names.get(cell.0 as usize).unwrap_or_default()
    }

    pub(crate) fn cell_named(&self, name: &str) -> Option<CellId> {
        self.names.find(name).map(|index| CellId(index.into())).filter(|&cell| self.contains(cell))
    }

    pub(crate) fn cell_count(&self) -> u64 {
        self.bounds().volume() - self.removed.len() as u64
    }

    pub(crate) fn contains(&self, cell: CellId) -> bool {
        cell.0 < self.bounds().volume() && !self.removed.contains(&(cell.0 as u32))
    }

    pub(crate) fn bounds(&self) -> Region {
        let along_x = || Region::new(IVec3::ZERO, IVec3::new(self.names.len() as i32, 1, 1));
        self.placement().map_or_else(along_x, Grid::bounds)
    }

    /// The number of edges along which a cell reads another.
    pub(crate) fn edge_count(&self) -> usize {
        self.reads.incoming.edge_count()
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
        self.suggests.as_ref().unwrap_or(&self.reads)
    }
}

/// Changes during a run. Each costs about as much as the edges of the cells that it touches.
impl Graph {
    fn relations_mut(&mut self) -> impl Iterator<Item = &mut Relation> {
        [&mut self.reads].into_iter().chain(&mut self.suggests).map(Arc::make_mut)
    }

    /// Adds a cell, unless one of that name is there.
    pub(crate) fn add_cell(&mut self, name: &str) -> Result<Option<CellId>> {
        if let Some(index) = self.names.find(name) {
            let is_reborn = self.removed.contains(&index) && Arc::make_mut(&mut self.removed).remove(&index);
            return Ok(is_reborn.then_some(CellId(index.into())));
        }
        if self.names.len() == MOST_ITEMS {
            return Err(Error::run(format!("a graph has at most {MOST_ITEMS} cells")));
        }
        self.relations_mut().for_each(Relation::add_cell);
        Ok(Some(CellId(Arc::make_mut(&mut self.names).add(name).into())))
    }

    pub(crate) fn remove_cell(&mut self, cell: CellId) {
        Arc::make_mut(&mut self.removed).insert(cell.0 as u32);
        self.relations_mut().for_each(|relation| relation.isolate(cell.0 as u32));
    }

    pub(crate) fn add_edge(&mut self, from: CellId, to: CellId, weight: f64) {
        self.relations_mut().for_each(|relation| relation.connect(from.0 as u32, to.0 as u32, weight));
    }

    pub(crate) fn remove_edge(&mut self, from: CellId, to: CellId) {
        self.relations_mut().for_each(|relation| relation.disconnect(to.0 as u32, |tail| tail == from.0 as u32));
    }

    pub(crate) fn save(&self) -> SavedGraph {
        let mut removed: Vec<u32> = self.removed.iter().copied().collect();
        removed.sort_unstable();
        SavedGraph {
            names: (0..self.names.len()).filter_map(|index| self.names.get(index)).map(str::to_owned).collect(),
            removed,
            reads: self.reads.clone(),
            suggests: self.suggests.clone(),
        }
    }

    pub(crate) fn restored(SavedGraph { names: saved, removed, reads, suggests }: SavedGraph) -> Self {
        let mut names = Names::default();
        for name in &saved {
            names.add(name);
        }
        Self {
            names: Arc::new(names),
            placement: None,
            removed: Arc::new(removed.into_iter().collect()),
            reads,
            suggests,
            vicinities: None,
        }
    }
}
