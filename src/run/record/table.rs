//! The columns that every table of a run has: time, tick, the cell's place if rows are cells, then fields.

use std::sync::Arc;

use parquet::basic::{LogicalType, Repetition, Type as Physical};
use parquet::errors::Result;
use parquet::schema::types::{SchemaDescriptor, Type};

use crate::base::field::{Column, FieldInfo, Kind};
use crate::base::time::Resolution;
use crate::topology::Topology;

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
        }
    }
}

/// The shape of a table.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub(crate) resolution: Resolution,
    pub(crate) places: Places,
    pub(crate) fields: Vec<FieldInfo>,
}

impl Table {
    pub(super) fn rows_per_group(&self) -> usize {
        let row_bytes: usize = self.fields.iter().map(|field| bytes_in_memory(&field.kind)).sum();
        (GROUP_BYTES / row_bytes.max(1)).clamp(1, GROUP_ROWS)
    }

    pub(super) fn schema(&self) -> Result<SchemaDescriptor> {
        let place = if self.places == Places::Names { Physical::BYTE_ARRAY } else { Physical::INT32 };
        let columns = [("time", Physical::DOUBLE), ("tick", Physical::INT64)]
            .into_iter()
            .chain(self.places.columns().iter().map(|&name| (name, place)))
            .chain(self.fields.iter().map(|field| (field.name.as_str(), physical_type(&field.kind))));
        let describe = |(name, physical)| {
            Type::primitive_type_builder(name, physical)
                .with_repetition(Repetition::REQUIRED)
                .with_logical_type((physical == Physical::BYTE_ARRAY).then_some(LogicalType::String))
                .build()
                .map(Arc::new)
        };
        let root = Type::group_type_builder("schema").with_fields(columns.map(describe).collect::<Result<_>>()?);
        Ok(SchemaDescriptor::new(Arc::new(root.build()?)))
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
