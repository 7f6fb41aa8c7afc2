//! Arrow batches as a Parquet file.

use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{ArrowError, DataType};
use parquet::basic::{Repetition, Type as Physical};
use parquet::errors::Result;
use parquet::schema::types::ColumnDescPtr;

use super::file::{ParquetFile, schema};
use super::pages::Chunk;
use super::values::Encoded;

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
    let values = match column.physical_type() {
        Physical::BOOLEAN => Encoded::booleans(&Vec::from_iter(array.as_boolean().iter().flatten().map(u8::from))),
        Physical::INT64 => Encoded::differences(&Vec::from_iter(array.as_primitive::<Int64Type>().iter().flatten())),
        Physical::DOUBLE => {
            Encoded::numbers(array.as_primitive::<Float64Type>().iter().flatten().map(f64::to_le_bytes))
        }
        _ => Encoded::texts(array.as_string::<i32>().iter().flatten()),
    };
    let are_present = || Vec::from_iter((0..array.len()).map(|row| u8::from(array.is_valid(row))));
    Chunk::new(column.clone(), if column.max_def_level() > 0 { values.with_gaps(&are_present()) } else { values })
}

#[test]
fn whole_numbers_of_every_width_and_count_read_back_with_their_gaps() {
    use std::sync::Arc;

    use arrow_array::Int64Array;

    use super::read::{Batches, Wanted, column};

    let (file, mut random) = (tempfile::NamedTempFile::new().unwrap(), fastrand::Rng::with_seed(1));
    for (width, count) in (0..64).zip([1, 2, 32, 33, 34, 128, 129, 130, 300].into_iter().cycle()) {
        let rows: Vec<Option<i64>> =
            (0..count).map(|_| Some(random.i64(..) >> width).filter(|_| width % 2 == 0 || random.bool())).collect();
        let batch = |rows: &[Option<i64>]| {
            let (gaps, full): (ArrayRef, ArrayRef) = (
                Arc::new(Int64Array::from(rows.to_vec())),
                Arc::new(Int64Array::from_iter_values(rows.iter().map(|row| row.unwrap_or(i64::MIN)))),
            );
            RecordBatch::try_from_iter_with_nullable([("gaps", gaps, true), ("full", full, false)])
        };
        write_batches(file.path(), rows.iter().copied(), 200, batch).unwrap();
        let read = Batches::open(file.path(), &|_| Wanted::Plain, &|_| true).unwrap().next_batch().unwrap().unwrap();
        assert!(column::<Int64Array>(&read, "full").is_some());
        assert_eq!(read.columns(), batch(&rows).unwrap().columns(), "{count} numbers shifted by {width}");
    }
}
