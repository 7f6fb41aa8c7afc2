//! Run folders, and their tables as Arrow streams.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, Int64Array, RecordBatch, RecordBatchIterator};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::arrays::{Vector, read_as};
use super::calls::{Caller, briefly};
use super::run::Area;
use crate::base::error::{Error, Result};
use crate::io::parquet::read::{Batches, Wanted, footer};
use crate::run::record::RunFolder;

#[pyclass(frozen, name = "Folder", module = "cellspace._native")]
pub(super) struct HeldFolder(RunFolder);

#[pymethods]
impl HeldFolder {
    #[new]
    fn new(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        briefly(py, || RunFolder::open(folder).map(Self))
    }

    /// What `run.json` held when the folder was opened.
    fn manifest(&self) -> String {
        serde_json::json!(self.0.manifest).to_string()
    }

    fn read(
        &self,
        py: Python<'_>,
        caller: &Caller,
        field: &str,
        time: f64,
        area: Area,
        element: &str,
    ) -> PyResult<Vector> {
        caller.watch(py, || read_as!(element, self.0.read_region(field, area.into(), time)))
    }

    fn names(&self, py: Python<'_>, space: usize) -> PyResult<Vec<String>> {
        briefly(py, || self.0.names(&self.0.manifest.spaces[space]))
    }

    /// The ranges of ids that hold no cell.
    fn holes(&self, py: Python<'_>, space: usize) -> PyResult<Vec<(u64, u64)>> {
        let holes = briefly(py, || self.0.holes(&self.0.manifest.spaces[space]))?;
        Ok(holes.into_iter().map(|hole| (hole.start, hole.end)).collect())
    }

    /// The smallest box round all rows.
    fn extent(&self, py: Python<'_>, space: usize) -> PyResult<Option<Area>> {
        let extent = briefly(py, || self.0.extent(&self.0.manifest.spaces[space]))?;
        Ok(extent.map(|region| Area(region.min.to_array(), region.size.to_array())))
    }

    /// The files of a table, which must have all of its rows.
    fn parts(&self, py: Python<'_>, table: &str) -> PyResult<Vec<PathBuf>> {
        briefly(py, || Ok(self.0.parts(table)?.concat()))
    }
}

/// A Parquet file, and in a sweep the number of its run, which becomes a last column.
type Part = (PathBuf, Option<i64>);

/// Files with the same columns.
#[pyclass(frozen, name = "Table", module = "cellspace._native")]
pub(super) struct StoredTable {
    parts: Vec<Part>,
    schema: SchemaRef,
    #[pyo3(get)]
    rows: i64,
}

/// The batches of one file, or the error that ends them.
fn batches((path, run): Part, schema: SchemaRef) -> impl Iterator<Item = Result<RecordBatch>> {
    let mut file = Batches::open(&path, &|_| Wanted::Plain, &|_| true);
    let next = move || {
        let batch = file.as_mut().map_err(|error| error.clone()).and_then(Batches::next_batch).transpose()?;
        Some(batch.and_then(|batch| {
            let run = run.map(|run| Arc::new(Int64Array::from_value(run, batch.num_rows())) as ArrayRef);
            let columns = batch.columns().iter().cloned().chain(run).collect();
            RecordBatch::try_new(schema.clone(), columns).map_err(|cause| Error::cannot_read(&path, cause))
        }))
    };
    std::iter::from_fn(next)
}

#[pymethods]
impl StoredTable {
    #[new]
    fn new(py: Python<'_>, parts: Vec<Part>) -> PyResult<Self> {
        briefly(py, || {
            let (path, run) = parts.first().ok_or_else(|| Error::input("the table has no files"))?;
            let first = footer(path)?;
            let (columns, notes) = (first.file_metadata().schema_descr(), first.file_metadata().key_value_metadata());
            let stored = parquet::arrow::parquet_to_arrow_schema(columns, notes);
            let stored = stored.map_err(|cause| Error::cannot_read(path, cause))?;
            let run = run.map(|_| Arc::new(Field::new("run", DataType::Int64, false)));
            let schema = Arc::new(Schema::new(stored.fields().iter().cloned().chain(run).collect::<Vec<_>>()));
            let rows = parts.iter().map(|(path, _)| Ok(footer(path)?.file_metadata().num_rows())).sum::<Result<_>>()?;
            Ok(Self { parts, schema, rows })
        })
    }

    #[getter]
    fn columns(&self) -> Vec<String> {
        self.schema.fields().iter().map(|column| column.name().clone()).collect()
    }

    /// A new stream, which reads the files as its batches are asked for.
    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let schema = self.schema.clone();
        let all = self.parts.clone().into_iter().flat_map(move |part| batches(part, schema.clone()));
        let all = all.map(|batch| batch.map_err(|error| ArrowError::ExternalError(error.into())));
        let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(all, self.schema.clone())));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}
