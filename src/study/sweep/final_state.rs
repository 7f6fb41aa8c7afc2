//! A run's last state, as it is kept for statistics.
//!
//! The file is a zstd stream of [`FinalState`] in postcard, which names no field. Later versions must read it, so it
//! holds only numbers, text and types of this file, and is cut into tiles of its own.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Write;
use std::path::Path;

use glam::IVec3;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind};
use crate::space::Observable;
use crate::topology::{CellId, Tiling, Topology};

#[derive(Serialize, Deserialize)]
pub(super) struct FinalState {
    pub(super) shape: StateShape,
    /// A value for each field.
    pub(super) background: Vec<f64>,
    /// The tiles of [`tiling`] that are not all background. Each has the fields of one cell after another.
    pub(super) tiles: BTreeMap<u64, Vec<f64>>,
}

/// What must be the same in runs whose cells are compared.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct StateShape {
    corner_and_size: [[i32; 3]; 2],
    /// A checksum of the cells' names in their order, or of the holes.
    cells: u32,
    pub(super) fields: Vec<(String, Measure)>,
}

/// Which statistics a field gets.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Measure {
    Number,
    Truth,
    Categories(Vec<String>),
}

/// The engine's tiles will not do, because their size may differ from run to run.
pub(super) fn tiling(topology: &Topology) -> Tiling {
    let sizes = [[4096, 1, 1], [64, 64, 1], [16, 16, 16]];
    Tiling::new(topology, IVec3::from(sizes[topology.grid().map_or(0, |grid| grid.dimensions() - 1)]))
}

impl StateShape {
    fn of(space: &dyn Observable, fields: &[usize]) -> Self {
        let (topology, mut cells) = (space.topology(), crc32fast::Hasher::new());
        let (bounds, ids) = (topology.bounds(), (0..topology.bounds().volume()).map(CellId));
        match (topology, topology.grid()) {
            (Topology::Graph(graph), None) => {
                ids.for_each(|id| cells.update(format!("{}\0", graph.name(id)).as_bytes()))
            }
            _ if topology.has_holes() => ids.for_each(|id| cells.update(&[topology.contains(id).into()])),
            _ => {}
        }
        let describe = |FieldInfo { name, kind, .. }: &FieldInfo| match kind {
            Kind::Category(names) => (name.clone(), Measure::Categories(names.to_vec())),
            Kind::Bool => (name.clone(), Measure::Truth),
            Kind::Int { .. } | Kind::Float => (name.clone(), Measure::Number),
        };
        Self {
            corner_and_size: [bounds.min, bounds.size].map(Into::into),
            cells: cells.finalize(),
            fields: fields.iter().map(|&field| describe(&space.schema().fields[field])).collect(),
        }
    }
}

impl FinalState {
    pub(super) fn of(space: &dyn Observable, fields: &[usize]) -> Result<Self> {
        if space.schema().changes_structure {
            return Err(Error::input("cells that come and go can have no statistics").help("leave out `--statistics`"));
        }
        let background: Vec<f64> = fields.iter().map(|&field| space.background()[field].as_f64()).collect();
        let (own, mut tiles) = (tiling(space.topology()), BTreeMap::new());
        for live in space.live_tiles() {
            let from = space.tiling().region(live);
            for (index, &field) in fields.iter().enumerate() {
                let mut column = space.schema().fields[field].kind.new_column();
                space.read(live, None, field, &mut column);
                for tile in own.tiles_in(&from) {
                    let to = own.region(tile);
                    let values = tiles.entry(tile.0).or_insert_with(|| background.repeat(to.volume() as usize));
                    for position in to.intersection(&from).positions() {
                        let value = column.get(from.index_of(position) as usize).as_f64();
                        values[to.index_of(position) as usize * fields.len() + index] = value;
                    }
                }
            }
        }
        Ok(Self { shape: StateShape::of(space, fields), background, tiles })
    }

    pub(super) fn write(&self, path: &Path) -> Result<()> {
        let bytes = postcard::to_stdvec(self).map_err(|cause| Error::cannot_write(path, cause))?;
        let written = File::create(path).and_then(|file| {
            let mut packer = zstd::Encoder::new(file, 1)?;
            packer.include_checksum(true)?;
            packer.write_all(&bytes)?;
            packer.finish()
        });
        written.map(drop).map_err(|cause| Error::cannot_write(path, cause))
    }

    pub(super) fn read(path: &Path) -> Result<Self> {
        let failed =
            |cause: &dyn Display| Error::cannot_read(path, cause).help("start the sweep again with `--overwrite`");
        let bytes = File::open(path).and_then(zstd::decode_all).map_err(|cause| failed(&cause))?;
        postcard::from_bytes(&bytes).map_err(|cause| failed(&cause))
    }
}
