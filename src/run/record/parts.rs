//! The numbered files of a table. A file gets its name only once it is whole, so that a table is always readable.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use parquet::errors::ParquetError;
use parquet::schema::types::SchemaDescPtr;
use serde::{Deserialize, Serialize};

use super::stored::{is_numbered, remove_own, unless_missing};
use crate::base::error::{Error, Result};
use crate::io::parquet::{Chunk, ParquetFile, cannot_write, read};

/// A file is closed at this size or this many row groups, whose descriptions stay in memory until then.
const PART_BYTES: u64 = 128 << 20;
const PART_GROUPS: usize = 256;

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

    /// Checks that the files that `written` counts are all there, at their size and undamaged.
    pub(crate) fn verify(&self, written: Written) -> Result<()> {
        let size = |number| {
            let path = self.part(number);
            fs::metadata(&path).map(|file| file.len()).map_err(|cause| Error::cannot_read(&path, cause))
        };
        if (0..written.parts).map(size).sum::<Result<u64>>()? != written.bytes {
            return Err(Error::input(format!("the files in {} have been changed", self.folder.display())));
        }
        (0..written.parts).try_for_each(|number| read::verify(&self.part(number)))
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

/// Removes the closed files of all ranks from a table's folder, and then the folder unless it holds others.
pub(crate) fn remove_parts(folder: &Path) -> Result<()> {
    remove_own(folder, |name| is_numbered(name, "part-#-#.parquet"))
}

/// The same, and the unfinished files beside the folder.
pub(crate) fn remove_table(folder: &Path) -> Result<()> {
    remove_parts(folder)?;
    let unfinished = format!(".{}-#.tmp", folder.file_name().unwrap_or_default().to_string_lossy());
    folder.parent().map_or(Ok(()), |above| remove_own(above, |name| is_numbered(name, &unfinished)))
}

/// Appends row groups to a table.
pub(super) struct PartWriter {
    destination: Destination,
    schema: SchemaDescPtr,
    pub(super) written: Written,
    open: Option<ParquetFile>,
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
                self.create()?.finish()?;
                fs::rename(self.destination.unfinished(), self.destination.part(0))?;
            }
            Ok(())
        };
        reset().map_err(|cause| cannot_write(&self.destination.folder, cause))
    }

    fn create(&self) -> Result<ParquetFile, ParquetError> {
        ParquetFile::create(&self.destination.unfinished(), self.schema.clone())
    }

    pub(super) fn append(&mut self, chunks: Result<Vec<Chunk>, ParquetError>) -> Result<()> {
        match chunks.and_then(|chunks| self.append_to_open_file(chunks)) {
            Ok(false) => Ok(()),
            Ok(true) => self.close(),
            Err(cause) => Err(self.give_up(cause)),
        }
    }

    /// Says whether the file is now full.
    fn append_to_open_file(&mut self, chunks: Vec<Chunk>) -> Result<bool, ParquetError> {
        let file = self.open.take().map_or_else(|| self.create(), Ok)?;
        let file = self.open.insert(file);
        file.append(chunks)?;
        Ok(file.bytes() >= PART_BYTES || file.groups.len() >= PART_GROUPS)
    }

    pub(super) fn close(&mut self) -> Result<()> {
        self.publish().map_err(|cause| self.give_up(cause))
    }

    fn publish(&mut self) -> Result<(), ParquetError> {
        let Some(file) = &mut self.open else { return Ok(()) };
        let (bytes, rows) = (file.finish()?, file.rows() as u64);
        fs::rename(self.destination.unfinished(), self.destination.part(self.written.parts))?;
        let Written { parts, bytes: earlier_bytes, rows: earlier_rows } = self.written;
        (self.written, self.open) =
            (Written { parts: parts + 1, bytes: earlier_bytes + bytes, rows: earlier_rows + rows }, None);
        Ok(())
    }

    /// After a failure, keeps as many of the open file's row groups as leave room for a footer.
    fn give_up(&mut self, cause: ParquetError) -> Error {
        let error = cannot_write(&self.destination.part(self.written.parts), cause);
        while self.open.as_ref().is_some_and(|file| !file.groups.is_empty()) && self.publish().is_err() {
            self.open.iter_mut().for_each(|file| _ = file.groups.pop());
        }
        self.open = None;
        // The first failure is the one to report.
        _ = fs::remove_file(self.destination.unfinished());
        error
    }
}
