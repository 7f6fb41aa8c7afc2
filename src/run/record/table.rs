//! The columns that every table of a run has: time, tick, the cell's place if rows are cells, then fields.

use parquet::basic::{Repetition, Type as Physical};
use parquet::errors::Result;
use parquet::schema::types::SchemaDescPtr;

use crate::base::field::{Column, FieldInfo, Kind};
use crate::base::time::Resolution;
use crate::topology::Topology;

pub(super) const TIME_COLUMNS: [&str; 2] = ["time", "tick"];
/// The most rows in a row group, and the most bytes that their fields take in memory.
const GROUP_ROWS: usize = 1 << 18;
const GROUP_BYTES: usize = 4 << 20;

/// How a row says which cell it is about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Places {
    /// Rows are not about cells.
    #[default]
    None,
    /// Coordinates along this many axes.
    Axes(usize),
    Names,
    /// The names of probes.
    Probes,
}

impl Places {
    pub(crate) fn of(topology: &Topology) -> Self {
        topology.grid().map_or(Self::Names, |grid| Self::Axes(grid.dimensions()))
    }

    pub(crate) fn columns(self) -> &'static [&'static str] {
        match self {
            Self::None => &[],
            Self::Axes(dimensions) => &["x", "y", "z"][..dimensions],
            Self::Names => &["cell"],
            Self::Probes => &["probe"],
        }
    }

    pub(super) fn are_text(self) -> bool {
        matches!(self, Self::Names | Self::Probes)
    }
}

/// The shape of a table.
#[derive(Clone, Debug)]
pub(crate) struct TableShape {
    pub(crate) resolution: Resolution,
    pub(crate) places: Places,
    pub(crate) fields: Vec<FieldInfo>,
}

impl TableShape {
    pub(super) fn rows_per_group(&self) -> usize {
        let row_bytes: usize = self.fields.iter().map(|field| bytes_in_memory(&field.kind)).sum();
        (GROUP_BYTES / row_bytes.max(1)).clamp(1, GROUP_ROWS)
    }

    pub(super) fn schema(&self) -> Result<SchemaDescPtr> {
        let place = if self.places.are_text() { Physical::BYTE_ARRAY } else { Physical::INT32 };
        let columns = TIME_COLUMNS
            .into_iter()
            .zip([Physical::DOUBLE, Physical::INT64])
            .chain(self.places.columns().iter().map(|&name| (name, place)))
            .chain(self.fields.iter().map(|field| (field.name.as_str(), physical_type(&field.kind))));
        crate::io::parquet::schema(columns.map(|(name, physical)| (name, physical, Repetition::REQUIRED)))
    }
}

pub(super) fn bytes_in_memory(kind: &Kind) -> usize {
    if matches!(kind.new_column(), Column::Bytes(_)) { 1 } else { 8 }
}

fn physical_type(kind: &Kind) -> Physical {
    match *kind {
        Kind::Bool => Physical::BOOLEAN,
        Kind::Int { min, max } if i32::try_from(min).is_ok() && i32::try_from(max).is_ok() => Physical::INT32,
        Kind::Int { .. } => Physical::INT64,
        Kind::Float => Physical::DOUBLE,
        Kind::Category(_) => Physical::BYTE_ARRAY,
    }
}
