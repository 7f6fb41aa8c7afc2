//! A space's progress as bytes: the format's version, a preamble and blocks of cells, every part behind its length.
//!
//! A block is a box of cells, known by its first cell's id and its size. Boxes are written a tile at a time, but any
//! tiling on any number of ranks can take them up.

mod first_format;
mod preamble;
#[cfg(test)]
mod tests;

use std::io::{Read, Write};

use rayon::prelude::*;

use first_format::{Migration, Numbering, RecordForm};
use preamble::{Preamble, SavedBox};

use super::block::{Block, Placement, Records, are_scripted, decode, encode, unfit};
use super::core::Core;
use super::layout::Tile;
use super::release::{restore_resting, save_resting};
use super::{Share, Space, Transitions};
use crate::base::error::{Error, Result};
use crate::base::field::{Data, Field, FieldInfo, infos};
use crate::base::time::Time;
use crate::topology::{CellId, Graph, Region, TileKey, Topology};

const FORMAT_VERSION: u32 = 2;
/// How many tiles are encoded in parallel before they are written.
const ENCODED_TOGETHER: usize = 16;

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
    /// Writes all that changes during a run, for the cells of this rank.
    pub(crate) fn save(&self, to: &mut dyn Write) -> Result<()> {
        let (store, (addresses, inputs)) = (&self.store, self.inputs.listed());
        let (fields, inputs) = (store.engine.fields(), Records::of(&inputs, &store.engine.input_fields())?);
        let block = |tile: &Tile| store.running.save_tile(&store.world, tile.rows(), &fields);
        write(to, self.core(), store.engine.changes_structure(), (addresses, inputs), &block)
    }

    /// Takes up what [`Self::save`] wrote on one rank. The space must be fresh from the same description, and each of
    /// its ranks must be given every share in turn.
    pub(crate) fn restore(&mut self, from: &mut dyn Read, share: Share) -> Result<()> {
        let (fields, input_fields) = (self.store.engine.fields(), self.store.engine.input_fields());
        let migration = is_first_format(from)?.then(|| {
            let (style, mut numbering) = (self.store.engine.style(), Numbering::default());
            let state = RecordForm::of::<S>(scripted_infos(&fields), &mut numbering);
            Migration { style, state, input: RecordForm::of::<I>(scripted_infos(&input_fields), &mut numbering) }
        });
        let mut preamble = read_preamble(from, migration.as_ref(), self.topology(), share)?;
        if share.index == 0 {
            let changes_structure = self.store.engine.changes_structure();
            take_up_clock_and_graph(self.store.core_mut(), &mut preamble, changes_structure)?;
            self.store.running.prepare_restore(&mut self.store.world);
            let inputs = preamble.inputs.items(&input_fields, preamble.addresses.len());
            self.inputs = Default::default();
            for (&(time, cell), input) in preamble.addresses.iter().zip(inputs?) {
                self.inputs.push(time, (cell, input));
            }
        }
        restore_resting(&mut self.store, &preamble.resting, share.index == 0)?;
        let (regions, tiles) = held_boxes(self.store.core_mut(), &preamble)?;
        self.store.grow_here(tiles);
        self.core().stage.frame.check()?;
        for region in regions {
            let (part, placement) = (read_part(from)?, Placement::new(&self.core().stage.layout, region));
            if !placement.stretches.is_empty() {
                let block = read_block(&part, migration.as_ref())?;
                self.store.running.restore_block(&mut self.store.world, &block, &placement, &fields)?;
            }
        }
        if share.index + 1 < share.count {
            return Ok(());
        }
        self.store.running.resume(&mut self.store.world);
        self.settle()
    }
}

fn write(
    to: &mut dyn Write,
    core: &Core,
    changes_structure: bool,
    (addresses, inputs): (Vec<(Time, Option<CellId>)>, Records),
    block: &(dyn Fn(&Tile) -> Result<Block> + Sync),
) -> Result<()> {
    let (layout, frame) = (&core.stage.layout, &core.stage.frame);
    frame.check()?;
    let tiles: Vec<&Tile> = layout.tiles.iter().filter(|tile| tile.is_owned).collect();
    let preamble = Preamble {
        cells: layout.topology.cell_count(),
        now: frame.now,
        round: frame.round,
        transitions: core.transitions,
        evidence: core.evidence(),
        resting: save_resting(core),
        addresses,
        inputs: inputs.packed()?,
        graph: match &layout.topology {
            Topology::Graph(graph) if changes_structure => Some(graph.save()),
            _ => None,
        },
        boxes: tiles.iter().map(|tile| SavedBox::new(tile.region, layout.topology.bounds())).collect(),
    };
    write_part(to, &encode(&FORMAT_VERSION)?)?;
    write_part(to, &encode(&preamble)?)?;
    for tiles in tiles.chunks(ENCODED_TOGETHER) {
        let parts: Vec<_> = tiles.par_iter().map(|tile| encode(&block(tile)?.packed()?)).collect();
        parts.into_iter().try_for_each(|part| write_part(to, &part?))?;
    }
    Ok(())
}

fn scripted_infos<T>(fields: &[Field<T>]) -> Vec<FieldInfo> {
    if are_scripted(fields) { infos(fields) } else { Vec::new() }
}

fn is_first_format(from: &mut dyn Read) -> Result<bool> {
    match decode(&read_part(from)?)? {
        version @ (1 | FORMAT_VERSION) => Ok(version == 1),
        version => Err(Error::input(format!(
            "the saved space has format {version}, and this version reads up to {FORMAT_VERSION}"
        ))),
    }
}

fn read_preamble(
    from: &mut dyn Read,
    migration: Option<&Migration>,
    topology: &Topology,
    share: Share,
) -> Result<Preamble> {
    let part = read_part(from)?;
    migration.map_or_else(|| decode(&part), |migration| migration.preamble(&part, topology, share))
}

fn read_block(part: &[u8], migration: Option<&Migration>) -> Result<Block> {
    migration.map_or_else(|| decode(part), |migration| migration.block(part))
}

fn take_up_clock_and_graph(core: &mut Core, preamble: &mut Preamble, changes_structure: bool) -> Result<()> {
    if let Some(graph) = preamble.graph.take().filter(|_| changes_structure).map(Graph::restored) {
        if graph.bounds().volume() < core.stage.layout.row_count() as u64 {
            return Err(unfit("the graph has lost names"));
        }
        core.stage.layout.replace_graph(graph);
        core.agenda.add_tiles(&core.stage.layout);
    }
    (core.stage.frame.now, core.stage.frame.round) = (preamble.now, preamble.round);
    core.transitions = Transitions::default();
    core.restart_evidence(preamble.evidence);
    Ok(())
}

/// Counts a share's transitions. Returns its boxes up to the last that this rank needs, and the tiles that they fill.
fn held_boxes(core: &mut Core, preamble: &Preamble) -> Result<(Vec<Region>, Vec<TileKey>)> {
    let (layout, bands) = (&core.stage.layout, core.bands.as_ref());
    let regions: Option<Vec<Region>> =
        preamble.boxes.iter().map(|saved| saved.region(layout.topology.bounds())).collect();
    let mut regions = regions
        .filter(|_| preamble.cells == layout.topology.cell_count())
        .ok_or_else(|| unfit("the space has another size"))?;
    let held = |region: &Region| layout.tiling.tiles_in(region).filter(|&key| core.holds(key));
    regions.truncate(regions.iter().rposition(|region| held(region).next().is_some()).map_or(0, |last| last + 1));
    let tiles = regions.iter().flat_map(held).collect();
    if bands.is_none_or(|bands| bands.rank() == 0) {
        core.transitions += preamble.transitions;
        core.count_evidence(preamble.evidence);
    }
    Ok((regions, tiles))
}
