//! Column chunks: a compressed page of values, after that of their dictionary. Each page has a checksum.

use bytes::Bytes;
use parquet::basic::{Compression, Encoding, PageType};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::schema::types::ColumnDescPtr;

use super::values::{Encoded, push_varint, zigzag};

/// One column of one row group. Its offsets count from its first byte.
#[derive(Clone)]
pub(crate) struct Chunk {
    pub(crate) bytes: Bytes,
    pub(super) metadata: ColumnChunkMetaData,
}

impl Chunk {
    pub(crate) fn new(column: ColumnDescPtr, values: Encoded) -> Result<Self> {
        let (mut bytes, mut metadata, mut uncompressed) = (Vec::new(), ColumnChunkMetaData::builder(column), 0);
        if let Some(dictionary) = &values.dictionary {
            uncompressed += push_page(&mut bytes, PageType::DICTIONARY_PAGE, dictionary)?;
            metadata = metadata.set_dictionary_page_offset(Some(0));
        }
        metadata = metadata.set_data_page_offset(bytes.len() as i64);
        uncompressed += push_page(&mut bytes, PageType::DATA_PAGE, &values)?;
        if let Some(statistics) = values.statistics {
            metadata = metadata.set_statistics(statistics);
        }
        let metadata = metadata
            .set_compression(Compression::ZSTD(Default::default()))
            .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, values.encoding])
            .set_num_values(values.rows as i64)
            .set_total_compressed_size(bytes.len() as i64)
            .set_total_uncompressed_size(uncompressed as i64)
            .build()?;
        Ok(Self { bytes: bytes.into(), metadata })
    }
}

/// Appends a page, with its header in Thrift's compact form. Returns the size that it would have uncompressed.
fn push_page(into: &mut Vec<u8>, kind: PageType, values: &Encoded) -> Result<usize> {
    let (packed, start) = (zstd::bulk::compress(&values.data, 1)?, into.len());
    let size =
        |bytes: &[u8]| i32::try_from(bytes.len()).map_err(|_| ParquetError::General("a page is too large".into()));
    push_fields(into, &[kind as i32, size(&values.data)?, size(&packed)?, crc32fast::hash(&packed) as i32]);
    let details = [values.rows as i32, values.encoding as i32, Encoding::RLE as i32, Encoding::RLE as i32];
    let (inner_struct, details) =
        if kind == PageType::DATA_PAGE { (0x1c, &details[..]) } else { (0x3c, &details[..2]) };
    into.push(inner_struct);
    push_fields(into, details);
    into.extend([0, 0]);
    let header = into.len() - start;
    into.extend(packed);
    Ok(header + values.data.len())
}

/// Appends the next fields of a struct, all of them 32-bit integers.
fn push_fields(into: &mut Vec<u8>, fields: &[i32]) {
    for &field in fields {
        into.push(0x15);
        push_varint(into, zigzag(field.into()));
    }
}
