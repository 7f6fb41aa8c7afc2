//! Parquet files as tables of text, so that they are read just as CSV is.

use std::cell::Cell;
use std::panic::{self, UnwindSafe};
use std::path::Path;

use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use super::table::Table;
use super::text::check_fits;
use crate::base::error::{Error, Result};

/// A generous guess at what a cell takes as text.
const BYTES_A_CELL: u64 = 32;

pub(super) fn read(path: &Path, bytes: Vec<u8>) -> Result<Table> {
    // The row reader panics on types that it does not know, and on some damage.
    let read = catch_quietly(|| read_rows(path, bytes));
    read.unwrap_or_else(|_| Err(Error::cannot_read(path, "it is damaged, or has a column of an unsupported type")))
}

thread_local!(static IS_EXPECTED: Cell<bool> = const { Cell::new(false) });

/// Whether a panic on this thread will become an error about a file, so that a hook need not report it as a crash.
pub(crate) fn is_panic_expected() -> bool {
    IS_EXPECTED.get()
}

pub(crate) fn catch_quietly<T>(work: impl FnOnce() -> T + UnwindSafe) -> std::thread::Result<T> {
    IS_EXPECTED.set(true);
    let outcome = panic::catch_unwind(work);
    IS_EXPECTED.set(false);
    outcome
}

fn read_rows(path: &Path, bytes: Vec<u8>) -> Result<Table> {
    let failed = |cause: ParquetError| {
        Error::cannot_read(path, cause).help("Parquet is read uncompressed, or compressed with Snappy or Zstandard")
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
