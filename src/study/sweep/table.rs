//! `runs.parquet`: a row for each run that has ended.

use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow_schema::{ArrowError, DataType};

use super::axis::{Axis, label};
use super::dataset::{Dataset, RUNS};
use super::design::Design;
use super::journal::{Exact, RunEntry, SweepJournal};
use crate::base::error::Result;
use crate::io::parquet::{cannot_write, write_batches};
use crate::scenario::Node;

const ROWS_AT_A_TIME: usize = 1 << 14;

pub(super) fn write(dataset: &Dataset, design: &Design, journal: &SweepJournal) -> Result<()> {
    let columns = RunColumns {
        design,
        of_axes: design.axes.iter().map(axis_type).collect(),
        aggregates: aggregate_columns(journal),
    };
    let draft = dataset.draft(RUNS);
    let written = write_batches(&draft.path, journal.entries(), ROWS_AT_A_TIME, |entries| columns.batch(entries));
    written.map_err(|cause| cannot_write(&draft.target, cause)).and_then(|()| draft.publish())
}

fn whole(value: &Node) -> Option<i64> {
    value.to_toml().as_integer()
}

fn axis_type(axis: &Axis) -> DataType {
    let values = axis.samples();
    match () {
        () if values.iter().all(|value| value.flag().is_ok()) => DataType::Boolean,
        () if values.iter().all(|value| whole(value).is_some()) => DataType::Int64,
        () if values.iter().all(|value| value.number().is_ok()) => DataType::Float64,
        () => DataType::Utf8,
    }
}

/// The aggregates that any run has, each with whether it is always a whole number.
fn aggregate_columns(journal: &SweepJournal) -> Vec<(&str, bool)> {
    let mut columns: Vec<(&str, bool)> = Vec::new();
    for (name, value) in journal.entries().flat_map(|entry| &entry.aggregates) {
        let is_whole = matches!(value, Exact::Int(_));
        match columns.iter_mut().find(|(known, _)| known == name) {
            Some((_, always_whole)) => *always_whole &= is_whole,
            None => columns.push((name, is_whole)),
        }
    }
    columns
}

struct RunColumns<'a> {
    design: &'a Design,
    of_axes: Vec<DataType>,
    aggregates: Vec<(&'a str, bool)>,
}

impl RunColumns<'_> {
    fn batch(&self, entries: &[&RunEntry]) -> Result<RecordBatch, ArrowError> {
        let design = self.design;
        let ints = |get: &dyn Fn(u64) -> u64| {
            Arc::new(Int64Array::from_iter_values(entries.iter().map(|entry| get(entry.run) as i64)))
        };
        let floats = |get: &dyn Fn(&RunEntry) -> Option<f64>| {
            Arc::new(Float64Array::from_iter(entries.iter().map(|entry| get(entry))))
        };
        let status = |entry: &&RunEntry| if entry.error.is_none() { "complete" } else { "failed" };

        let mut columns: Vec<(String, ArrayRef)> = vec![("run".into(), ints(&|run| run))];
        let values: Vec<Vec<Node>> = entries.iter().map(|entry| design.values(entry.run)).collect();
        for (index, (axis, kind)) in design.axes.iter().zip(&self.of_axes).enumerate() {
            columns.push((axis.column(), axis_array(values.iter().map(|row| &row[index]), kind)));
        }
        let outcome: [(&str, ArrayRef); 6] = [
            ("replicate", ints(&|run| design.replicate(run))),
            ("seed", ints(&|run| design.seed_of(run))),
            ("status", Arc::new(StringArray::from_iter_values(entries.iter().map(status)))),
            ("error", Arc::new(StringArray::from_iter(entries.iter().map(|entry| entry.error.as_deref())))),
            ("time", floats(&|entry| entry.time)),
            ("seconds", floats(&|entry| Some(entry.seconds))),
        ];
        columns.extend(outcome.map(|(name, array)| (name.to_owned(), array)));
        for &(name, is_whole) in &self.aggregates {
            let is_taken = columns.iter().any(|(known, _)| known == name);
            let values = entries
                .iter()
                .map(|entry| entry.aggregates.iter().find(|(known, _)| known == name).map(|&(_, value)| value));
            columns.push((
                if is_taken { format!("final_{name}") } else { name.to_owned() },
                aggregate_array(values, is_whole),
            ));
        }
        RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(|(name, array)| (name, array, true)))
    }
}

fn axis_array<'a>(values: impl Iterator<Item = &'a Node>, kind: &DataType) -> ArrayRef {
    match kind {
        DataType::Boolean => Arc::new(BooleanArray::from_iter(values.map(|value| value.flag().ok()))),
        DataType::Int64 => Arc::new(Int64Array::from_iter(values.map(whole))),
        DataType::Float64 => Arc::new(Float64Array::from_iter(values.map(|value| value.number().ok()))),
        _ => Arc::new(StringArray::from_iter(values.map(|value| Some(label(value))))),
    }
}

fn aggregate_array(values: impl Iterator<Item = Option<Exact>>, is_whole: bool) -> ArrayRef {
    if is_whole {
        return Arc::new(Int64Array::from_iter(
            values.map(|value| if let Exact::Int(int) = value? { Some(int) } else { None }),
        ));
    }
    let float = |value| match value {
        Exact::Int(int) => int as f64,
        Exact::FloatBits(bits) => f64::from_bits(bits),
    };
    Arc::new(Float64Array::from_iter(values.map(|value| value.map(float))))
}
