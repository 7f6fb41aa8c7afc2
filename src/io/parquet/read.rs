//! Reads Parquet: the footers and batches of a run's tables, and users' files as text. Checksums are verified.

use std::fmt::Display;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Schema};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::file::reader::{FileReader, SerializedFileReader, SerializedPageReader};
use parquet::record::Field;

use super::file::{CREATOR, TAIL_BYTES, footer_checksum};
use crate::base::error::{Error, Result, expecting_panic};
use crate::base::monitor::Monitor;
use crate::io::{Table, check_fits};

/// A generous guess at what a cell takes as text.
const BYTES_A_CELL: u64 = 32;
const ROWS_AT_A_TIME: usize = 1 << 15;

/// Reads from `path` with the Parquet library, which panics at some damage and at types that it does not know.
fn guarded<T, E: Display>(path: &Path, read: impl FnOnce() -> Result<T, E>) -> Result<T> {
    let outcome = expecting_panic(|| panic::catch_unwind(AssertUnwindSafe(read)));
    let outcome =
        outcome.map_err(|_| Error::cannot_read(path, "it is damaged, or has a column of an unsupported type"))?;
    outcome.map_err(|cause| match cause.to_string() {
        cause if cause.contains("checksum") => Error::cannot_read(path, "it is damaged: a checksum does not match"),
        cause => Error::cannot_read(path, cause),
    })
}

pub(crate) fn footer(path: &Path) -> Result<ParquetMetaData> {
    guarded(path, || {
        let (mut file, mut footer) = (File::open(path)?, Vec::new());
        let metadata = ParquetMetaDataReader::new().parse_and_finish(&file)?;
        let mut length = [0; 4];
        file.seek(SeekFrom::End(-(TAIL_BYTES as i64))).and_then(|_| file.read_exact(&mut length))?;
        let start = SeekFrom::End(-i64::from(u32::from_le_bytes(length)) - TAIL_BYTES as i64);
        file.seek(start).and_then(|_| file.read_to_end(&mut footer))?;
        // A program that writes the table again may carry the key over.
        let is_ours = metadata.file_metadata().created_by().is_some_and(|creator| creator.starts_with(CREATOR));
        match footer_checksum(&footer).filter(|_| is_ours) {
            Some((digits, checksum)) if footer[digits.clone()] != *checksum.as_bytes() => {
                Err(ParquetError::General("the footer's checksum".into()))
            }
            _ => Ok(metadata),
        }
    })
}

/// Checks every page of a file against its checksum, without unpacking any.
pub(crate) fn verify(path: &Path) -> Result<()> {
    let footer = footer(path)?;
    guarded(path, || {
        let file = Arc::new(File::open(path)?);
        for column in footer.row_groups().iter().flat_map(RowGroupMetaData::columns) {
            let packed = column.clone().into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
            SerializedPageReader::new(file.clone(), &packed, 0, None)?.try_for_each(|page| page.map(drop))?;
        }
        Ok::<_, ParquetError>(())
    })
}

/// How a column is read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Not,
    Plain,
    /// Text as a dictionary with 32-bit keys.
    Coded,
}

/// Some columns of some row groups, a batch at a time. Reading ends with an error if the monitor is stopped.
pub(crate) struct Batches {
    pub(crate) path: PathBuf,
    reader: ParquetRecordBatchReader,
    monitor: Monitor,
}

impl Batches {
    pub(crate) fn open(
        path: &Path,
        wanted: &dyn Fn(&str) -> Wanted,
        takes: &dyn Fn(&RowGroupMetaData) -> bool,
    ) -> Result<Self> {
        let footer = Arc::new(footer(path)?);
        let reader = guarded(path, || {
            let stored = ArrowReaderMetadata::try_new(footer.clone(), ArrowReaderOptions::new())?;
            let columns = stored.schema().fields().iter();
            let coded = DataType::Dictionary(Box::new(DataType::Int32), Box::new(DataType::Utf8));
            let typed = columns.clone().map(|column| match wanted(column.name()) {
                Wanted::Coded => column.as_ref().clone().with_data_type(coded.clone()),
                _ => column.as_ref().clone(),
            });
            let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(typed.collect::<Vec<_>>())));
            let kept = columns.enumerate().filter(|(_, column)| wanted(column.name()) != Wanted::Not);
            let groups = footer.row_groups().iter().enumerate().filter(|(_, group)| takes(group));
            let metadata = ArrowReaderMetadata::try_new(footer.clone(), options)?;
            ParquetRecordBatchReaderBuilder::new_with_metadata(File::open(path)?, metadata)
                .with_row_groups(groups.map(|(index, _)| index).collect())
                .with_projection(ProjectionMask::roots(stored.parquet_schema(), kept.map(|(index, _)| index)))
                .with_batch_size(ROWS_AT_A_TIME)
                .build()
        })?;
        Ok(Self { path: path.to_owned(), reader, monitor: Monitor::current() })
    }

    pub(crate) fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        self.monitor.check_not_stopped()?;
        guarded(&self.path, || self.reader.next().transpose())
    }
}

/// A column of the expected type, with no value missing.
pub(crate) fn column<'a, A: Array + 'static>(batch: &'a RecordBatch, name: &str) -> Option<&'a A> {
    batch.column_by_name(name).filter(|column| column.null_count() == 0)?.as_any().downcast_ref()
}

/// A user's file as a table of text, so that it is read just as CSV is.
pub(in crate::io) fn text_table(path: &Path, bytes: Vec<u8>) -> Result<Table> {
    guarded(path, || Ok::<_, Error>(read_rows(path, bytes)))?
}

fn read_rows(path: &Path, bytes: Vec<u8>) -> Result<Table> {
    let failed = |cause: ParquetError| {
        Error::cannot_read(path, cause)
            .help("Parquet is read uncompressed, or compressed with Snappy, gzip, LZ4 or Zstandard")
    };
    let file = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(failed)?;
    let columns = file.metadata().file_metadata().schema().get_fields();
    let rows =
        file.metadata().row_groups().iter().fold(0, |rows, group| group.num_rows().unsigned_abs().saturating_add(rows));
    check_fits(path.display(), rows.saturating_mul(BYTES_A_CELL * columns.len() as u64))?;
    if columns.iter().all(|column| column.name().trim().is_empty()) {
        return Err(Error::cannot_read(path, "it has no named columns"));
    }
    let mut table = Table::new(path.display().to_string());
    table.push(0, columns.iter().map(|column| column.name()));
    for (index, row) in file.get_row_iter(None).map_err(failed)?.enumerate() {
        let cells: Vec<String> = row.map_err(failed)?.get_column_iter().map(|(_, cell)| as_text(cell)).collect();
        table.push(index + 1, cells.iter().map(String::as_str));
    }
    Ok(table)
}

fn as_text(cell: &Field) -> String {
    match cell {
        Field::Null | Field::Bytes(_) => String::new(),
        Field::Str(text) => text.clone(),
        Field::Float(number) => number.to_string(),
        Field::Double(number) => number.to_string(),
        other => other.to_string(),
    }
}
