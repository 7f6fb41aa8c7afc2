//! A Parquet file that is being written: row groups of encoded chunks, and a footer.
//!
//! The library's own writer gives pages no checksums, and declares an order for floats that older readers refuse.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use parquet::basic::{LogicalType, Repetition, Type as Physical};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{FileMetaData, KeyValue, ParquetMetaData, ParquetMetaDataWriter, RowGroupMetaData};
use parquet::schema::types::{SchemaDescPtr, SchemaDescriptor, Type};

use super::pages::Chunk;
use crate::base::error::Error;

const MAGIC: &[u8] = b"PAR1";
/// The footer's length and the magic, which end a file.
pub(super) const TAIL_BYTES: usize = 8;
/// Parquet has checksums for pages only, so the footer holds its own under this key.
const CHECKSUM_KEY: &str = "cellspace.footer_crc32";
pub(super) const CREATOR: &str = "cellspace version ";
const BLANK_CHECKSUM: &str = "00000000";

/// Flat columns, in which bytes are text.
pub(crate) fn schema<'a>(columns: impl Iterator<Item = (&'a str, Physical, Repetition)>) -> Result<SchemaDescPtr> {
    let describe = |(name, physical, repetition)| {
        Type::primitive_type_builder(name, physical)
            .with_repetition(repetition)
            .with_logical_type((physical == Physical::BYTE_ARRAY).then_some(LogicalType::String))
            .build()
            .map(Arc::new)
    };
    let root = Type::group_type_builder("schema").with_fields(columns.map(describe).collect::<Result<_>>()?);
    Ok(Arc::new(SchemaDescriptor::new(Arc::new(root.build()?))))
}

pub(crate) struct ParquetFile {
    file: File,
    schema: SchemaDescPtr,
    /// Those that were written whole. One that is taken off is cut from the file when that is finished.
    pub(crate) groups: Vec<RowGroupMetaData>,
}

impl ParquetFile {
    pub(crate) fn create(path: &Path, schema: SchemaDescPtr) -> Result<Self> {
        let mut file = File::create(path)?;
        file.write_all(MAGIC)?;
        Ok(Self { file, schema, groups: Vec::new() })
    }

    /// Where the last row group ends.
    pub(crate) fn bytes(&self) -> u64 {
        let last = self.groups.last().and_then(|group| group.columns().last());
        last.map(|column| column.byte_range()).map_or(MAGIC.len() as u64, |(start, length)| start + length)
    }

    pub(crate) fn rows(&self) -> i64 {
        self.groups.iter().map(RowGroupMetaData::num_rows).sum()
    }

    /// Adds a row group, with a chunk for each column.
    pub(crate) fn append(&mut self, chunks: Vec<Chunk>) -> Result<()> {
        let (start, mut columns) = (self.bytes() as i64, Vec::new());
        let mut offset = start;
        for Chunk { bytes, metadata } in chunks {
            self.file.write_all(&bytes)?;
            let (data, dictionary) = (metadata.data_page_offset(), metadata.dictionary_page_offset());
            let moved = metadata.into_builder().set_data_page_offset(offset + data);
            columns.push(moved.set_dictionary_page_offset(dictionary.map(|page| offset + page)).build()?);
            offset += bytes.len() as i64;
        }
        let group = RowGroupMetaData::builder(self.schema.clone())
            .set_num_rows(columns.first().map_or(0, |column| column.num_values()))
            .set_total_byte_size(columns.iter().map(|column| column.uncompressed_size()).sum())
            .set_file_offset(start)
            .set_column_metadata(columns);
        self.groups.push(group.build()?);
        Ok(())
    }

    /// Ends the file after [`Self::groups`], and returns its size. It can be tried again after a failure.
    pub(crate) fn finish(&mut self) -> Result<u64> {
        let footer = self.footer()?;
        self.file.set_len(self.bytes())?;
        self.file.seek(SeekFrom::End(0))?;
        self.file.write_all(&footer)?;
        Ok(self.bytes() + footer.len() as u64)
    }

    fn footer(&self) -> Result<Vec<u8>> {
        let creator = format!("{CREATOR}{}", env!("CARGO_PKG_VERSION"));
        let checksum = KeyValue::new(CHECKSUM_KEY.to_owned(), BLANK_CHECKSUM.to_owned());
        let about = FileMetaData::new(1, self.rows(), Some(creator), Some(vec![checksum]), self.schema.clone(), None);
        let mut footer = Vec::new();
        ParquetMetaDataWriter::new(&mut footer, &ParquetMetaData::new(about, self.groups.clone())).finish()?;
        order_all_by_type(&mut footer, self.schema.num_columns())?;
        if let Some((digits, checksum)) = footer_checksum(&footer) {
            footer[digits].copy_from_slice(checksum.as_bytes());
        }
        Ok(footer)
    }
}

/// The footer's last field lists each column's order, in three bytes of which the first names its kind.
fn order_all_by_type(footer: &mut [u8], columns: usize) -> Result<()> {
    const BY_TYPE: u8 = 0x1c;
    const IEEE_754: u8 = 0x2c;
    let end = footer.len() - TAIL_BYTES - 1;
    for order in footer[end - 3 * columns..end].as_chunks_mut::<3>().0 {
        let [kind @ (BY_TYPE | IEEE_754), 0, 0] = order else {
            return Err(ParquetError::General("the footer does not end in the columns' orders".into()));
        };
        *kind = BY_TYPE;
    }
    Ok(())
}

/// Where a footer holds its checksum, and what that should be; none for a file that another writer made.
pub(super) fn footer_checksum(footer: &[u8]) -> Option<(Range<usize>, String)> {
    // A byte names the value's field, and another gives its length.
    let start =
        footer.windows(CHECKSUM_KEY.len()).rposition(|key| key == CHECKSUM_KEY.as_bytes())? + CHECKSUM_KEY.len() + 2;
    let (digits, mut hasher) = (start..start + BLANK_CHECKSUM.len(), crc32fast::Hasher::new());
    hasher.update(footer.get(..digits.start)?);
    hasher.update(footer.get(digits.end..)?);
    Some((digits, format!("{:08x}", hasher.finalize())))
}

pub(crate) fn cannot_write(path: &Path, cause: ParquetError) -> Error {
    match cause {
        ParquetError::External(cause) => Error::cannot_write(path, cause),
        cause => Error::cannot_write(path, cause),
    }
}
