//! A table of timed rows as one plain file, outside any run folder.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::errors::ParquetError;
use parquet::file::writer::SerializedFileWriter;

use super::batch::Batch;
use super::encode::{Encoder, properties};
use super::parts::{append_group, cannot_write};
use super::table::Table;
use crate::base::error::Result;
use crate::base::field::Value;
use crate::base::time::Time;

/// Writes rows in time order. The file is readable once it has been closed.
pub(crate) struct TableFile {
    path: PathBuf,
    encoder: Encoder,
    pending: Batch,
    file: SerializedFileWriter<File>,
}

impl TableFile {
    pub(crate) fn create(path: &Path, table: Table) -> Result<Self> {
        let create = || -> Result<Self, ParquetError> {
            let (pending, encoder) = (Batch::new(&table.fields), Encoder::new(table, false)?);
            let (schema, properties) = (encoder.schema.root_schema_ptr(), Arc::new(properties().build()));
            let file = SerializedFileWriter::new(File::create(path)?, schema, properties)?;
            Ok(Self { path: path.to_owned(), encoder, pending, file })
        };
        create().map_err(|cause| cannot_write(path, cause))
    }

    /// `cell` is for a table with named places.
    pub(crate) fn push_row(&mut self, time: Time, cell: Option<&str>, values: &[Value]) -> Result<()> {
        self.pending.add_row(self.encoder.table.places, time, cell, values);
        if self.pending.is_full(self.encoder.rows_per_group) { self.write_pending() } else { Ok(()) }
    }

    fn write_pending(&mut self) -> Result<()> {
        let batch = std::mem::replace(&mut self.pending, Batch::new(&self.encoder.table.fields));
        let written = self.encoder.encode(&batch, &[]).and_then(|chunks| append_group(&mut self.file, chunks));
        written.map_err(|cause| cannot_write(&self.path, cause))
    }

    pub(crate) fn close(mut self) -> Result<()> {
        if self.pending.rows > 0 {
            self.write_pending()?;
        }
        self.file.close().map(drop).map_err(|cause| cannot_write(&self.path, cause))
    }
}
