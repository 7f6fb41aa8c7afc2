//! Keeping the tiles of a graph in step with its cells and edges.

use std::sync::Arc;

use super::{Layout, Spot};
use crate::base::random::name_key;
use crate::space::shape::Shape;
use crate::topology::{CellId, Graph, Tiling, Topology};

impl Layout {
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

    /// The graph of a space that changes its structure. Whoever changes it must call one of the methods below.
    pub(crate) fn graph_mut(&mut self) -> &mut Graph {
        match &mut self.topology {
            Topology::Graph(graph) => graph,
            Topology::Grid(_) => unreachable!("a model that changes the structure is refused on a grid"),
        }
    }

    /// Notes that a cell was added or removed. A cell with a new id gets the next row.
    pub(crate) fn note_cell(&mut self, cell: CellId) -> Spot {
        if cell.0 as usize == self.graph_spots.len() {
            self.tiling = Tiling::new(&self.topology, self.tiling.tile_size());
            let (key, local) = self.tiling.locate(cell);
            let index = self.find(key).unwrap_or_else(|| self.add(key, true));
            let tile = &mut self.tiles[index as usize];
            (tile.region, tile.is_surrounded) = (self.tiling.region(key), true);
            tile.readers.extend((local == 0).then_some(index));
            self.graph_spots.push(Spot::new(index, local));
            let key = name_key(self.graph_mut().name(cell));
            self.name_keys.push(key);
        }
        let spot = self.graph_spots[cell.0 as usize];
        Arc::make_mut(&mut self.tiles[spot.tile() as usize].shape)
            .set_graph_cell(spot.local(), self.topology.contains(cell));
        spot
    }

    /// Notes that an edge was added.
    pub(crate) fn note_edge(&mut self, from: CellId, to: CellId) {
        let slots = self.graph_mut().suggests().incoming.of(to).len();
        let [from, to] = [from, to].map(|cell| self.graph_spots[cell.0 as usize].tile());
        let shape = Arc::make_mut(&mut self.tiles[to as usize].shape);
        shape.slots = shape.slots.max(slots);
        let readers = &mut self.tiles[from as usize].readers;
        readers.extend((!readers.contains(&to)).then_some(to));
    }

    /// Takes a later form of the graph, with at least as many ids.
    pub(crate) fn replace_graph(&mut self, graph: Graph) {
        self.topology = graph.clone().into();
        self.tiling = Tiling::new(&self.topology, self.tiling.tile_size());
        for tile in &mut self.tiles {
            tile.region = self.tiling.region(tile.key);
            tile.shape = Arc::new(Shape::of_graph(&graph, tile.region));
        }
        for key in self.tiles.len() as u64..self.tiling.count() {
            self.add(crate::topology::TileKey(key), true);
        }
        self.index_graph();
    }
}
