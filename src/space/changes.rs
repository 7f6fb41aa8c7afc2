//! What cells ask to change in their graph.

/// Takes the changes that cells ask for in [`Model::restructure`](super::Model::restructure). Cells are given by name.
///
/// After the round, edges are removed, then cells are removed, then cells are added, then edges are added; each kind
/// in the order of the asking cells' ids. A change that is already so, or that names a cell which is not there, does
/// nothing, so several cells may ask for the same.
#[derive(Default)]
pub struct Changes<S> {
    pub(super) graph: GraphChanges,
    /// One for each added cell.
    pub(super) states: Vec<S>,
}

#[derive(Default)]
pub(super) struct GraphChanges {
    pub(super) removed_edges: Vec<[String; 2]>,
    pub(super) removed_cells: Vec<String>,
    pub(super) added_cells: Vec<String>,
    pub(super) added_edges: Vec<([String; 2], f64)>,
}

impl<S> Changes<S> {
    /// Adds a cell, which is initialised and scheduled. A name that was removed gets its old id back.
    pub fn add_cell(&mut self, name: impl Into<String>, state: S) {
        self.graph.added_cells.push(name.into());
        self.states.push(state);
    }

    /// Removes a cell with its edges and its pending event.
    pub fn remove_cell(&mut self, name: impl Into<String>) {
        self.graph.removed_cells.push(name.into());
    }

    /// Lets `from` influence `to`, or changes the weight if it does already.
    pub fn add_edge(&mut self, from: impl Into<String>, to: impl Into<String>, weight: f64) {
        self.graph.added_edges.push(([from.into(), to.into()], weight));
    }

    /// Removes the edges from one cell to another.
    pub fn remove_edge(&mut self, from: impl Into<String>, to: impl Into<String>) {
        self.graph.removed_edges.push([from.into(), to.into()]);
    }
}
