//! A recorder of one port.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::batch::RowBatch;
use super::encode::Encoder;
use super::table::{Places, TableShape};
use crate::base::error::{Error, Result};
use crate::base::field::{Field, Value};
use crate::io::Draft;
use crate::io::parquet::{ParquetFile, cannot_write};
use crate::pdevs::{Atomic, Event, In, Message, Ports};

/// Streams the messages that reach it to a Parquet file, with the columns `time`, `tick` and one for each field.
///
/// The file gets its name when the sink is closed. It cannot be wound back, so a model with a sink cannot be saved.
pub struct Sink<T> {
    /// `in`: the messages to record.
    pub input: In<T>,
    path: PathBuf,
    fields: Vec<Field<T>>,
    file: Mutex<Option<TableFile>>,
}

impl<T: Message> Sink<T> {
    /// A sink that writes these fields of each message to `path`.
    pub fn new(ports: &mut Ports, path: impl Into<PathBuf>, fields: Vec<Field<T>>) -> Self {
        Self { input: ports.input("in"), path: path.into(), fields, file: Mutex::new(None) }
    }
}

impl<T> Sink<T> {
    /// Completes the file. Dropping the sink does that too, but cannot report a failure.
    pub fn close(&self) -> Result<()> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), TableFile::close)
    }
}

impl<T> Drop for Sink<T> {
    fn drop(&mut self) {
        _ = self.close();
    }
}

impl<T: Message> Atomic for Sink<T> {
    fn start(&mut self, event: &mut Event) -> Result<()> {
        let fields = self.fields.iter().map(|field| field.info.clone()).collect();
        let table = TableShape { resolution: event.resolution(), places: Places::None, fields };
        self.file = Mutex::new(Some(TableFile::create(&self.path, table)?));
        Ok(())
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        let file = self.file.get_mut().unwrap_or_else(PoisonError::into_inner).as_mut();
        let file = file.ok_or_else(|| Error::cannot_write(&self.path, "it has been closed"))?;
        event.bag(self.input).try_for_each(|message| {
            let values: Vec<Value> = self.fields.iter().map(|field| (field.get)(message)).collect();
            file.pending.add_row(Places::None, event.now(), None, &values);
            if file.pending.is_full(file.encoder.rows_per_group) { file.write_pending() } else { Ok(()) }
        })
    }
}

struct TableFile {
    encoder: Encoder,
    pending: RowBatch,
    file: ParquetFile,
    draft: Draft,
}

impl TableFile {
    fn create(path: &Path, table: TableShape) -> Result<Self> {
        let (draft, pending, failed) =
            (Draft::of(path)?, RowBatch::new(&table.fields), |cause| cannot_write(path, cause));
        let encoder = Encoder::new(table, false).map_err(failed)?;
        let file = ParquetFile::create(&draft.path, encoder.schema.clone()).map_err(failed)?;
        Ok(Self { encoder, pending, file, draft })
    }

    fn write_pending(&mut self) -> Result<()> {
        let batch = std::mem::replace(&mut self.pending, RowBatch::new(&self.encoder.table.fields));
        let written = self.encoder.encode(&batch, &[]).and_then(|chunks| self.file.append(chunks));
        written.map_err(|cause| cannot_write(&self.draft.target, cause))
    }

    fn close(mut self) -> Result<()> {
        if self.pending.rows > 0 {
            self.write_pending()?;
        }
        self.file.finish().map_err(|cause| cannot_write(&self.draft.target, cause))?;
        self.draft.publish()
    }
}
