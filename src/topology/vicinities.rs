//! Numbers by name that an offset or an edge has besides its weight.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{CellId, Topology};

/// Those of one offset or edge. Many share them.
pub(crate) type NamedNumbers = Arc<[(String, f64)]>;

#[derive(Debug, Default)]
pub(crate) struct Vicinities {
    /// All that occur, ascending.
    pub(crate) names: Vec<String>,
    /// For each offset of a grid, or for each edge into one cell after another.
    links: Vec<NamedNumbers>,
    /// Where each cell's edges start; empty on a grid.
    starts: Vec<usize>,
}

impl Vicinities {
    /// The links that are added next lead into the next cell of a graph.
    pub(crate) fn begin_cell(&mut self) {
        self.starts.push(self.links.len());
    }

    pub(crate) fn add(&mut self, numbers: &NamedNumbers) {
        self.links.push(numbers.clone());
    }

    /// The number called `name` of the offset or edge at `index` among those of a cell.
    pub(crate) fn get(&self, cell: CellId, index: usize, name: &str) -> Option<f64> {
        let start = self.starts.get(cell.0 as usize).copied().unwrap_or(0);
        self.links.get(start + index)?.iter().find(|(known, _)| known == name).map(|&(_, number)| number)
    }
}

impl Topology {
    /// For a topology whose edges will not change.
    pub(crate) fn with_vicinities(mut self, mut vicinities: Vicinities) -> Self {
        let names: BTreeSet<&String> =
            vicinities.links.iter().flat_map(|link| link.iter().map(|(name, _)| name)).collect();
        vicinities.names = names.into_iter().cloned().collect();
        let (Self::Grid(super::Grid { vicinities: own, .. }) | Self::Graph(super::Graph { vicinities: own, .. })) =
            &mut self;
        *own = (!vicinities.names.is_empty()).then(|| Arc::new(vicinities));
        self
    }

    pub(crate) fn vicinities(&self) -> Option<&Vicinities> {
        match self {
            Self::Grid(grid) => grid.vicinities.as_deref(),
            Self::Graph(graph) => graph.vicinities.as_deref(),
        }
    }
}
