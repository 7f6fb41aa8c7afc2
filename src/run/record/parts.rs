//! The numbered files of a table. A file gets its name only once it is whole, so that a table is always readable.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::errors::ParquetError;
use parquet::file::metadata::{FileMetaData, ParquetMetaData, ParquetMetaDataWriter, RowGroupMetaData};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::SchemaDescPtr;
use serde::{Deserialize, Serialize};

use super::encode::properties;
use super::pages::Chunk;
use super::stored::unless_missing;
use crate::base::error::{Error, Result};

/// A file is closed at this size or this many row groups, whose descriptions stay in memory until then.
const PART_BYTES: usize = 128 << 20;
const PART_GROUPS: usize = 256;
const MAGIC_BYTES: u64 = 4;

/// The folder of a table, and which process's files in it are meant.
#[derive(Clone, Debug)]
pub(crate) struct Destination {
    pub(crate) folder: PathBuf,
    pub(crate) rank: usize,
}

/// The closed files of a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Written {
    pub(crate) parts: u64,
    pub(crate) bytes: u64,
    pub(crate) rows: u64,
}

impl Destination {
    pub(super) fn part(&self, number: u64) -> PathBuf {
        self.folder.join(format!("part-{:04}-{number:06}.parquet", self.rank))
    }

    pub(crate) fn of_rank(&self, rank: usize) -> Self {
        Self { folder: self.folder.clone(), rank }
    }

    /// The rank and number in the name of a part.
    pub(super) fn parse(name: &str) -> Option<(usize, u64)> {
        let (rank, number) = name.strip_prefix("part-")?.strip_suffix(".parquet")?.split_once('-')?;
        Some((rank.parse().ok()?, number.parse().ok()?))
    }

    /// The open file lies beside the folder, because some readers take every file in it.
    fn unfinished(&self) -> PathBuf {
        let table = self.folder.file_name().unwrap_or_default().to_string_lossy();
        self.folder.with_file_name(format!(".{table}-{:04}.tmp", self.rank))
    }

    /// Checks that the files that `written` counts are all there, at their size.
    pub(crate) fn verify(&self, written: Written) -> Result<()> {
        let size = |number| {
            let path = self.part(number);
            fs::metadata(&path).map(|file| file.len()).map_err(|cause| Error::cannot_read(&path, cause))
        };
        if (0..written.parts).map(size).sum::<Result<u64>>()? != written.bytes {
            return Err(Error::input(format!("the files in {} have been changed", self.folder.display())));
        }
        Ok(())
    }

    /// Cuts back the files of the ranks from `first` on, which are no longer there to do so.
    pub(crate) fn cut_back_from_rank(&self, first: usize, parts: impl Fn(usize) -> u64) -> Result<()> {
        let cut_back = || {
            let mut ranks = std::collections::BTreeSet::new();
            // The folder above has the unfinished files.
            for entry in fs::read_dir(&self.folder)?.chain(fs::read_dir(self.folder.join(".."))?) {
                let name = entry?.file_name();
                ranks.extend(
                    name.to_str().and_then(|name| name.split(['-', '.']).find_map(|word| word.parse::<usize>().ok())),
                );
            }
            ranks.range(first..).try_for_each(|&rank| self.of_rank(rank).cut_back(parts(rank)))
        };
        cut_back().map_err(|cause| Error::cannot_write(&self.folder, cause))
    }

    /// Removes the files past the first `parts`, the latest first.
    fn cut_back(&self, parts: u64) -> io::Result<()> {
        let mut later = Vec::new();
        for entry in fs::read_dir(&self.folder)? {
            let part = entry?.file_name().to_str().and_then(Self::parse);
            later.extend(part.filter(|&(rank, number)| rank == self.rank && number >= parts));
        }
        later.sort_unstable();
        later.into_iter().rev().try_for_each(|(_, number)| fs::remove_file(self.part(number)))?;
        unless_missing(fs::remove_file(self.unfinished()))
    }
}

/// Appends row groups to a table.
pub(super) struct PartWriter {
    destination: Destination,
    schema: SchemaDescPtr,
    pub(super) written: Written,
    open: Option<SerializedFileWriter<File>>,
}

impl PartWriter {
    /// Goes on after the files that `written` counts.
    pub(super) fn new(destination: Destination, schema: SchemaDescPtr, written: Written) -> Self {
        Self { destination, schema, written, open: None }
    }

    /// Makes the folder hold just the files counted so far. While there are none, one without rows gives the schema.
    pub(super) fn reset(&self) -> Result<()> {
        let reset = || {
            fs::create_dir_all(&self.destination.folder)?;
            let needs_schema = self.written.parts == 0 && self.destination.rank == 0;
            self.destination.cut_back(self.written.parts + u64::from(needs_schema))?;
            if needs_schema {
                self.create()?.close()?;
                fs::rename(self.destination.unfinished(), self.destination.part(0))?;
            }
            Ok(())
        };
        reset().map_err(|cause| cannot_write(&self.destination.folder, cause))
    }

    fn create(&self) -> Result<SerializedFileWriter<File>, ParquetError> {
        let file = File::create(self.destination.unfinished())?;
        SerializedFileWriter::new(file, self.schema.root_schema_ptr(), Arc::new(properties().build()))
    }

    pub(super) fn append(&mut self, chunks: Result<Vec<Chunk>, ParquetError>) -> Result<()> {
        match chunks.and_then(|chunks| self.append_to_open_file(chunks)) {
            Ok(false) => Ok(()),
            Ok(true) => self.close(),
            Err(cause) => {
                let groups = self.open.take().map(|file| file.flushed_row_groups().to_vec());
                Err(self.give_up(groups.unwrap_or_default(), cause))
            }
        }
    }

    /// Says whether the file is now full.
    fn append_to_open_file(&mut self, chunks: Vec<Chunk>) -> Result<bool, ParquetError> {
        let file = self.open.take().map_or_else(|| self.create(), Ok)?;
        let file = self.open.insert(file);
        append_group(file, chunks)?;
        Ok(file.bytes_written() >= PART_BYTES || file.flushed_row_groups().len() >= PART_GROUPS)
    }

    pub(super) fn close(&mut self) -> Result<()> {
        let Some(file) = self.open.take() else { return Ok(()) };
        let groups = file.flushed_row_groups().to_vec();
        let closed = file.close().and_then(|_| Ok(self.publish(&groups)?));
        closed.map_err(|cause| self.give_up(groups, cause))
    }

    fn publish(&mut self, groups: &[RowGroupMetaData]) -> io::Result<()> {
        let bytes = fs::metadata(self.destination.unfinished())?.len();
        fs::rename(self.destination.unfinished(), self.destination.part(self.written.parts))?;
        self.written.parts += 1;
        self.written.bytes += bytes;
        self.written.rows += row_count(groups) as u64;
        Ok(())
    }

    /// After a failure, keeps as many of the open file's row groups as leave room for a footer.
    fn give_up(&mut self, mut groups: Vec<RowGroupMetaData>, cause: ParquetError) -> Error {
        let error = cannot_write(&self.destination.part(self.written.parts), cause);
        while !groups.is_empty() {
            if self.end_file_after(&groups).is_ok() && self.publish(&groups).is_ok() {
                return error;
            }
            groups.pop();
        }
        // The first failure is the one to report.
        let _ = fs::remove_file(self.destination.unfinished());
        error
    }

    fn end_file_after(&self, groups: &[RowGroupMetaData]) -> Result<(), ParquetError> {
        let end = MAGIC_BYTES + groups.iter().map(|group| group.compressed_size() as u64).sum::<u64>();
        let mut file = File::options().write(true).open(self.destination.unfinished())?;
        if file.metadata()?.len() < end {
            return Err(ParquetError::EOF("the row groups did not reach the disk".into()));
        }
        file.set_len(end)?;
        file.seek(SeekFrom::Start(end))?;
        let about = FileMetaData::new(1, row_count(groups), None, None, self.schema.clone(), None);
        // The library's writer would hide a failure of its last buffered write.
        let mut footer = Vec::new();
        ParquetMetaDataWriter::new(&mut footer, &ParquetMetaData::new(about, groups.to_vec())).finish()?;
        Ok(io::Write::write_all(&mut file, &footer)?)
    }
}

pub(super) fn append_group(file: &mut SerializedFileWriter<File>, chunks: Vec<Chunk>) -> Result<(), ParquetError> {
    let mut group = file.next_row_group()?;
    chunks.into_iter().try_for_each(|chunk| group.append_column(&chunk.bytes, chunk.description))?;
    group.close().map(drop)
}

fn row_count(groups: &[RowGroupMetaData]) -> i64 {
    groups.iter().map(RowGroupMetaData::num_rows).sum()
}

pub(super) fn cannot_write(path: &Path, cause: ParquetError) -> Error {
    match cause {
        ParquetError::External(cause) => Error::cannot_write(path, cause),
        cause => Error::cannot_write(path, cause),
    }
}
