//! Arrow batches as a Parquet file.

use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{ArrowError, DataType};
use parquet::basic::{Repetition, Type as Physical};
use parquet::data_type::{self as stored, ByteArray};
use parquet::errors::Result;
use parquet::schema::types::ColumnDescPtr;

use super::file::{ParquetFile, schema};
use super::pages::{self, Chunk};

/// Writes a row group for each `rows_per_group` rows, whose booleans, 64-bit numbers and text `batch` gives.
pub(crate) fn write_batches<T>(
    path: &Path,
    mut rows: impl Iterator<Item = T>,
    rows_per_group: usize,
    batch: impl Fn(&[T]) -> Result<RecordBatch, ArrowError>,
) -> Result<()> {
    let empty = batch(&[])?;
    let columns = empty.schema_ref().fields().iter().map(|field| {
        let repetition = if field.is_nullable() { Repetition::OPTIONAL } else { Repetition::REQUIRED };
        (field.name().as_str(), physical_type(field.data_type()), repetition)
    });
    let schema = schema(columns)?;
    let mut file = ParquetFile::create(path, schema.clone())?;
    loop {
        let some: Vec<T> = rows.by_ref().take(rows_per_group).collect();
        if some.is_empty() {
            return file.finish().map(drop);
        }
        file.append(schema.columns().iter().zip(batch(&some)?.columns()).map(chunk).collect::<Result<_>>()?)?;
    }
}

fn physical_type(kind: &DataType) -> Physical {
    match kind {
        DataType::Boolean => Physical::BOOLEAN,
        DataType::Int64 => Physical::INT64,
        DataType::Float64 => Physical::DOUBLE,
        _ => Physical::BYTE_ARRAY,
    }
}

fn chunk((column, array): (&ColumnDescPtr, &ArrayRef)) -> Result<Chunk> {
    fn of<T: stored::DataType>(column: &ColumnDescPtr, values: impl Iterator<Item = Option<T::T>>) -> Result<Chunk> {
        let mut are_present = Vec::new();
        let values: Vec<T::T> = values.inspect(|value| are_present.push(value.is_some().into())).flatten().collect();
        pages::encoded::<T>(column.clone(), &values, Some(&are_present[..]).filter(|_| column.max_def_level() > 0))
    }
    match column.physical_type() {
        Physical::BOOLEAN => of::<stored::BoolType>(column, array.as_boolean().iter()),
        Physical::INT64 => of::<stored::Int64Type>(column, array.as_primitive::<Int64Type>().iter()),
        Physical::DOUBLE => of::<stored::DoubleType>(column, array.as_primitive::<Float64Type>().iter()),
        _ => of::<stored::ByteArrayType>(column, array.as_string::<i32>().iter().map(|text| text.map(ByteArray::from))),
    }
}
