//! Column chunks: a compressed page of values, after that of their dictionary. Each page has a checksum.

use bytes::Bytes;
use parquet::basic::{Compression, Encoding, PageType};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::schema::types::ColumnDescPtr;

use super::values::{Encoded, push_varint, zigzag};

const SAMPLES: usize = 8;
const SAMPLE_BYTES: usize = 1024;
const LEAST_SAVING: f64 = 0.12;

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
    let (packed, start) = (compress(&values.data)?, into.len());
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

/// Codes for single bytes take most of zstd's time on noise, such as the low bits of floats. A level below 0 does
/// without them, and is used where samples show that they would save little.
fn compress(data: &[u8]) -> Result<Vec<u8>> {
    let mut level = 1;
    if data.len() >= 16 * SAMPLES * SAMPLE_BYTES {
        let samples = data.chunks_exact(data.len() / SAMPLES).map(|part| &part[part.len() / 2..][..SAMPLE_BYTES]);
        let packed = zstd::bulk::compress(&Vec::from_iter(samples).concat(), level)?;
        if packed.len() as f64 > (1.0 - LEAST_SAVING) * (SAMPLES * SAMPLE_BYTES) as f64 {
            level = -1;
        }
    }
    Ok(zstd::bulk::compress(data, level)?)
}

/// Appends the next fields of a struct, all of them 32-bit integers.
fn push_fields(into: &mut Vec<u8>, fields: &[i32]) {
    for &field in fields {
        into.push(0x15);
        push_varint(into, zigzag(field.into()));
    }
}
