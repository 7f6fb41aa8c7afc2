//! The bounded queue between a simulation and a table's files.
//!
//! Each full batch is encoded on a thread of its own, and a writer takes the results in order. The length of the queue
//! bounds both memory and the number of encoders.

use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use parquet::errors::ParquetError;

use super::batch::RowBatch;
use super::encode::Encoder;
use super::parts::{Destination, PartWriter, Written};
use super::stored::{sync_file, sync_folder};
use super::table::{Places, TableShape};
use crate::base::error::{Error, Result};
use crate::base::field::Value;
use crate::base::time::Time;
use crate::io::parquet::{Chunk, cannot_write};
use crate::topology::{CellId, Topology};

const LONGEST_QUEUE: usize = 16;

type EncodingThread = JoinHandle<Result<Vec<Chunk>, ParquetError>>;

struct WriterThread {
    queue: SyncSender<EncodingThread>,
    thread: JoinHandle<(Written, Result<()>)>,
}

/// Takes rows in time order and writes them beside the simulation.
pub(crate) struct TableWriter {
    destination: Destination,
    encoder: Arc<Encoder>,
    pub(super) pending: RowBatch,
    /// Each cell's name by its id, if cells have names.
    names: Arc<Vec<Box<str>>>,
    writer: Option<WriterThread>,
    written: Written,
    synced_parts: u64,
    failure: Option<Error>,
}

impl TableWriter {
    /// Opens a table after the files that `written` counts, and removes any later ones.
    pub(crate) fn open(
        destination: Destination,
        table: TableShape,
        written: Written,
        places_repeat: bool,
    ) -> Result<Self> {
        let pending = RowBatch::new(&table.fields);
        let encoder = Encoder::new(table, places_repeat).map_err(|cause| cannot_write(&destination.folder, cause))?;
        PartWriter::new(destination.clone(), encoder.schema.clone(), written).reset()?;
        Ok(Self {
            destination,
            encoder: Arc::new(encoder),
            pending,
            names: Arc::default(),
            writer: None,
            written,
            synced_parts: written.parts,
            failure: None,
        })
    }

    pub(super) fn table(&self) -> &TableShape {
        &self.encoder.table
    }

    /// The files that were closed at the last [`Self::flush`].
    pub(crate) fn written(&self) -> Written {
        self.written
    }

    /// Takes the names that are new. Holding the graph instead would make every change to it a copy.
    #[inline]
    pub(super) fn learn_names(&mut self, topology: &Topology) {
        if let (Topology::Graph(graph), Places::Names) = (topology, self.encoder.table.places) {
            let new = self.names.len() as u64..topology.bounds().volume();
            if !new.is_empty() {
                Arc::make_mut(&mut self.names).extend(new.map(|cell| graph.name(CellId(cell)).into()));
            }
        }
    }

    /// Adds a row of aggregates or a message. `cell` is for a table with named places.
    pub(crate) fn push_row(&mut self, time: Time, cell: Option<&str>, values: &[Value]) -> Result<()> {
        self.pending.add_row(self.encoder.table.places, time, cell, values);
        self.send_if_full()
    }

    /// A large batch becomes a row group as it is, which spares a copy and cuts every snapshot alike.
    pub(super) fn push_batch(&mut self, batch: RowBatch) -> Result<()> {
        if batch.rows * 4 >= self.encoder.rows_per_group {
            self.send_pending()?;
            return self.send(batch);
        }
        self.pending.append(&batch);
        self.send_if_full()
    }

    #[inline]
    pub(super) fn send_if_full(&mut self) -> Result<()> {
        if self.pending.is_full(self.encoder.rows_per_group) { self.send_pending() } else { Ok(()) }
    }

    fn send_pending(&mut self) -> Result<()> {
        if self.pending.rows == 0 {
            return Ok(());
        }
        let batch = std::mem::replace(&mut self.pending, RowBatch::new(&self.encoder.table.fields));
        // The next is likely to be much like this one, and growing to that would copy it over and over.
        self.pending.spans.reserve(batch.spans.len() + batch.spans.len() / 8);
        self.send(batch)
    }

    fn send(&mut self, batch: RowBatch) -> Result<()> {
        // Rows after a gap would pass for a whole recording.
        self.failure.clone().map_or(Ok(()), Err)?;
        let (encoder, names) = (self.encoder.clone(), self.names.clone());
        let encoding = spawn("encoder", move || encoder.encode(&batch, &names))?;
        let writer = self.writer.take().map_or_else(|| self.start_writer(), Ok)?;
        match self.writer.insert(writer).queue.send(encoding) {
            Ok(()) => Ok(()),
            Err(_) => self.stop_writer(),
        }
    }

    fn start_writer(&self) -> Result<WriterThread> {
        let (queue, encodings) = sync_channel::<EncodingThread>((rayon::current_num_threads() + 1).min(LONGEST_QUEUE));
        let mut parts = PartWriter::new(self.destination.clone(), self.encoder.schema.clone(), self.written);
        let thread = spawn("writer", move || {
            let appended = encodings.into_iter().try_for_each(|encoding| parts.append(join(encoding)));
            let outcome = appended.and_then(|()| parts.close());
            (parts.written, outcome)
        })?;
        Ok(WriterThread { queue, thread })
    }

    fn stop_writer(&mut self) -> Result<()> {
        if let Some(WriterThread { queue, thread }) = self.writer.take() {
            drop(queue);
            let (written, outcome) = join(thread);
            (self.written, self.failure) = (written, outcome.err());
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Puts every row so far in a closed file.
    pub(crate) fn flush(&mut self) -> Result<()> {
        self.send_pending()?;
        self.stop_writer()
    }

    /// Waits until the closed files would survive a power cut.
    pub(crate) fn sync(&mut self) -> Result<()> {
        (self.synced_parts..self.written.parts).try_for_each(|number| sync_file(&self.destination.part(number)))?;
        self.synced_parts = self.written.parts;
        self.destination.folder.ancestors().take(2).for_each(sync_folder);
        Ok(())
    }
}

fn spawn<T: Send + 'static>(name: &str, work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    let started = thread::Builder::new().name(name.into()).spawn(work);
    started.map_err(|cause| Error::run(format!("cannot start a thread for recording: {cause}")))
}

fn join<T>(thread: JoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
