//! A recorder of one port.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use crate::base::error::{Error, Result};
use crate::base::field::{Field, Value};
use crate::pdevs::{Atomic, Event, In, Message, Ports};
use crate::run::record::{Places, Table, TableFile};

/// Streams the messages that reach it to a Parquet file, with the columns `time`, `tick` and one for each field.
///
/// The file is made when the run starts. It cannot be wound back, so a model with a sink cannot be saved.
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
        let table = Table { resolution: event.resolution(), places: Places::None, fields };
        self.file = Mutex::new(Some(TableFile::create(&self.path, table)?));
        Ok(())
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        let file = self.file.get_mut().unwrap_or_else(PoisonError::into_inner).as_mut();
        let file = file.ok_or_else(|| Error::cannot_write(&self.path, "it has been closed"))?;
        event.bag(self.input).try_for_each(|message| {
            let values: Vec<Value> = self.fields.iter().map(|field| (field.get)(message)).collect();
            file.push_row(event.now(), None, &values)
        })
    }
}
