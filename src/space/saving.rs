//! A space's progress as bytes: a header and then each tile, every part behind its length.

use std::collections::BTreeMap;
use std::io::{Read, Write};

use serde::{Deserialize, Serialize};

use super::engine::{Addressed, decode, encode, unfit};
use super::{Space, Transitions};
use crate::base::error::{Error, Result};
use crate::base::field::Data;
use crate::base::time::Time;
use crate::topology::{Graph, SavedGraph, TileKey, Topology};

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Header<I: Data> {
    cells: u64,
    /// Saved tiles are opened as they are, so a change to the choice of size needs a migration.
    tile_size: [i32; 3],
    now: Time,
    round: u32,
    transitions: Transitions,
    inputs: BTreeMap<Time, Vec<Addressed<I>>>,
    tiles: Vec<TileKey>,
    /// Only if the model changes it.
    graph: Option<SavedGraph>,
}

fn write_part(to: &mut dyn Write, part: &[u8]) -> Result<()> {
    let written = to.write_all(&(part.len() as u64).to_le_bytes()).and_then(|()| to.write_all(part));
    written.map_err(|cause| Error::run(format!("cannot save the space: {cause}")))
}

fn read_part(from: &mut dyn Read) -> Result<Vec<u8>> {
    let (mut length, mut part) = ([0; 8], Vec::new());
    from.read_exact(&mut length).map_err(unfit)?;
    let length = u64::from_le_bytes(length);
    let read = from.take(length).read_to_end(&mut part).map_err(unfit)?;
    if read as u64 == length { Ok(part) } else { Err(unfit("it is cut short")) }
}

impl<S: Data, I: Data, O: Data> Space<S, I, O> {
    /// Writes all that changes during a run.
    pub(crate) fn save(&self, to: &mut dyn Write) -> Result<()> {
        let (layout, frame) = (&self.core().stage.layout, &self.core().stage.frame);
        frame.check()?;
        let header = Header {
            cells: layout.topology.cell_count(),
            tile_size: layout.tiling.tile_size().to_array(),
            now: frame.now,
            round: frame.round,
            transitions: self.transitions(),
            inputs: self.inputs.clone(),
            tiles: layout.tiles.iter().map(|tile| tile.key).collect(),
            graph: match &layout.topology {
                Topology::Graph(graph) if self.store.engine.changes_structure() => Some(graph.save()),
                _ => None,
            },
        };
        write_part(to, &encode(&FORMAT_VERSION)?)?;
        write_part(to, &encode(&header)?)?;
        layout
            .tiles
            .iter()
            .try_for_each(|tile| write_part(to, &self.store.running.save_tile(&self.store.world, tile.index)?))
    }

    /// Takes up what [`Self::save`] wrote. The space must be fresh from the same description.
    pub(crate) fn restore(&mut self, from: &mut dyn Read) -> Result<()> {
        let version: u32 = decode(&read_part(from)?)?;
        if version != FORMAT_VERSION {
            return Err(Error::input(format!(
                "the saved space has format {version}, and this version reads {FORMAT_VERSION}"
            )));
        }
        let header: Header<I> = decode(&read_part(from)?)?;
        if let Some(graph) = header.graph.map(Graph::restored).filter(|_| self.store.engine.changes_structure()) {
            let core = self.store.core_mut();
            if graph.bounds().volume() < core.stage.layout.row_count() as u64 {
                return Err(unfit("the graph has lost names"));
            }
            core.stage.layout.replace_graph(graph);
            core.agenda.add_tiles(&core.stage.layout);
            self.store.running.fill_rows(&mut self.store.world);
        }
        let core = self.store.core_mut();
        let layout = &core.stage.layout;
        let has_same_tiles = header.tile_size == layout.tiling.tile_size().to_array()
            && header.tiles.iter().all(|key| key.0 < layout.tiling.count());
        if header.cells != layout.topology.cell_count() || !has_same_tiles {
            return Err(unfit("the space has another size"));
        }
        (core.stage.frame.now, core.stage.frame.round, core.transitions) =
            (header.now, header.round, header.transitions);
        self.inputs = header.inputs;
        self.store.grow_here(header.tiles.clone());
        self.core().stage.frame.check()?;
        for key in header.tiles {
            let tile = self.core().stage.layout.find(key).ok_or_else(|| unfit("it was saved by another rank"))?;
            self.store.running.restore_tile(&mut self.store.world, tile, &read_part(from)?)?;
        }
        self.store.running.resume(&mut self.store.world);
        self.settle()
    }
}
