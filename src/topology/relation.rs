//! The edges of a graph, as rows that can also be changed in place.

use serde::{Deserialize, Serialize};

use super::CellId;

/// One end of an edge, as seen from the other.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct EdgeEnd {
    pub(crate) other: u32,
    /// The edge's place among those that enter its head.
    pub(crate) slot: u32,
    pub(crate) weight: f64,
}

impl EdgeEnd {
    pub(crate) fn cell(&self) -> CellId {
        CellId(self.other.into())
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct ListSpan {
    start: usize,
    len: u32,
    room: u32,
}

/// Each cell's edges, in the order in which they were added. A row that outgrows its room moves to the end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct EdgeLists {
    spans: Vec<ListSpan>,
    edges: Vec<EdgeEnd>,
}

impl EdgeLists {
    /// Empty rows, each with room for as many edges as it is named in `rows`.
    fn with_room(cell_count: usize, rows: impl Iterator<Item = u32>) -> Self {
        let (mut spans, mut total) = (vec![ListSpan::default(); cell_count], 0);
        rows.for_each(|row| spans[row as usize].room += 1);
        for span in &mut spans {
            (span.start, total) = (total, total + span.room as usize);
        }
        Self { spans, edges: vec![EdgeEnd::default(); total] }
    }

    #[inline]
    pub(crate) fn of(&self, cell: CellId) -> &[EdgeEnd] {
        let ListSpan { start, len, .. } = self.spans[cell.0 as usize];
        &self.edges[start..][..len as usize]
    }

    fn of_mut(&mut self, row: u32) -> &mut [EdgeEnd] {
        let ListSpan { start, len, .. } = self.spans[row as usize];
        &mut self.edges[start..][..len as usize]
    }

    pub(super) fn edge_count(&self) -> usize {
        self.spans.iter().map(|span| span.len as usize).sum()
    }

    pub(crate) fn longest(&self) -> usize {
        self.spans.iter().map(|span| span.len as usize).max().unwrap_or(0)
    }

    fn push(&mut self, row: u32, edge: EdgeEnd) {
        let span = &mut self.spans[row as usize];
        if span.len == span.room {
            let end = self.edges.len();
            self.edges.extend_from_within(span.start..span.start + span.len as usize);
            (span.start, span.room) = (end, (2 * span.room).max(2));
            self.edges.resize(end + span.room as usize, EdgeEnd::default());
        }
        self.edges[span.start + span.len as usize] = edge;
        span.len += 1;
    }

    fn remove(&mut self, row: u32, index: usize) {
        self.of_mut(row)[index..].rotate_left(1);
        self.spans[row as usize].len -= 1;
    }
}

/// A set of edges, listed by head and by tail.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Relation {
    pub(crate) incoming: EdgeLists,
    pub(crate) outgoing: EdgeLists,
}

impl Relation {
    /// From each edge's tail, head and weight.
    pub(super) fn new(cell_count: usize, edges: impl Iterator<Item = (u32, u32, f64)> + Clone) -> Self {
        let incoming = EdgeLists::with_room(cell_count, edges.clone().map(|(_, to, _)| to));
        let mut relation =
            Self { incoming, outgoing: EdgeLists::with_room(cell_count, edges.clone().map(|(from, ..)| from)) };
        edges.for_each(|(from, to, weight)| relation.push(from, to, weight));
        relation
    }

    pub(super) fn add_cell(&mut self) {
        self.incoming.spans.push(ListSpan::default());
        self.outgoing.spans.push(ListSpan::default());
    }

    fn push(&mut self, from: u32, to: u32, weight: f64) {
        let slot = self.incoming.spans[to as usize].len;
        self.incoming.push(to, EdgeEnd { other: from, slot, weight });
        self.outgoing.push(from, EdgeEnd { other: to, slot, weight });
    }

    /// The place among its tail's edges of the edge in a slot of `to`.
    fn place_at_tail(&mut self, to: u32, slot: usize) -> (u32, usize) {
        let from = self.incoming.of_mut(to)[slot].other;
        let place = self.outgoing.of_mut(from).iter().position(|edge| (edge.other, edge.slot as usize) == (to, slot));
        (from, place.expect("every edge is listed at both ends"))
    }

    /// Adds an edge, or gives the first one that is there a new weight.
    pub(super) fn connect(&mut self, from: u32, to: u32, weight: f64) {
        let Some(slot) = self.incoming.of_mut(to).iter().position(|edge| edge.other == from) else {
            return self.push(from, to, weight);
        };
        let (_, place) = self.place_at_tail(to, slot);
        self.incoming.of_mut(to)[slot].weight = weight;
        self.outgoing.of_mut(from)[place].weight = weight;
    }

    /// Removes the edges into `to` whose tail `is_removed` picks. The others keep their order.
    pub(super) fn disconnect(&mut self, to: u32, is_removed: impl Fn(u32) -> bool) {
        let mut kept = 0;
        for slot in 0..self.incoming.of_mut(to).len() {
            let edge = self.incoming.of_mut(to)[slot];
            if is_removed(edge.other) {
                let (from, place) = self.place_at_tail(to, slot);
                self.outgoing.remove(from, place);
                continue;
            }
            if kept != slot {
                let (from, place) = self.place_at_tail(to, slot);
                self.outgoing.of_mut(from)[place].slot = kept as u32;
                self.incoming.of_mut(to)[kept] = EdgeEnd { slot: kept as u32, ..edge };
            }
            kept += 1;
        }
        self.incoming.spans[to as usize].len = kept as u32;
    }

    /// Removes every edge into or out of a cell.
    pub(super) fn isolate(&mut self, cell: u32) {
        self.disconnect(cell, |_| true);
        while let Some(&EdgeEnd { other, .. }) = self.outgoing.of_mut(cell).last() {
            self.disconnect(other, |from| from == cell);
        }
    }
}
