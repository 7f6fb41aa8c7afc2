//! Column chunks whose dictionary is known beforehand: times, categories, small integers and booleans.
//!
//! The Parquet library would hash every value to find that dictionary again, which costs more than a cell's step.

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::Statistics;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

/// One column of one row group, encoded and compressed.
#[derive(Clone)]
pub(super) struct Chunk {
    pub(super) bytes: Bytes,
    pub(super) description: ColumnCloseResult,
}

/// Distinct values in Parquet's plain encoding.
pub(super) struct Dictionary {
    entries: u32,
    plain: Vec<u8>,
}

impl Dictionary {
    pub(super) fn of_numbers<const N: usize>(numbers: impl Iterator<Item = [u8; N]>) -> Self {
        let plain: Vec<u8> = numbers.flatten().collect();
        Self { entries: (plain.len() / N) as u32, plain }
    }

    pub(super) fn of_names(names: &[String]) -> Self {
        let plain = names.iter().flat_map(|name| (name.len() as u32).to_le_bytes().into_iter().chain(name.bytes()));
        Self { entries: names.len() as u32, plain: plain.collect() }
    }
}

/// The first entry of a dictionary `counts[0]` times, the second `counts[1]` times, and so on.
pub(super) fn runs(counts: impl ExactSizeIterator<Item = u32>) -> Vec<u8> {
    let width = (usize::BITS - counts.len().leading_zeros()).max(1);
    let mut data = vec![width as u8];
    for (index, count) in counts.enumerate() {
        push_varint(&mut data, u64::from(count) << 1);
        data.extend_from_slice(&index.to_le_bytes()[..width.div_ceil(8) as usize]);
    }
    data
}

/// Dictionary indices up to `highest`, bit-packed. Widths that divide a byte leave patterns for the compressor.
pub(super) fn indices(values: &[u8], highest: u8) -> Vec<u8> {
    let width = (u8::BITS - highest.leading_zeros()).next_power_of_two();
    let mut data = vec![width as u8];
    push_varint(&mut data, (values.len().div_ceil(8) as u64) << 1 | 1);
    match width {
        1 => pack::<1>(values, &mut data),
        2 => pack::<2>(values, &mut data),
        4 => pack::<4>(values, &mut data),
        _ => pack::<8>(values, &mut data),
    }
    data
}

/// Zeros and ones as plain booleans.
pub(super) fn booleans(values: &[u8]) -> Vec<u8> {
    let mut data = Vec::new();
    pack::<1>(values, &mut data);
    data
}

/// Appends the values at `WIDTH` bits each, padded with zeros to a multiple of eight values.
fn pack<const WIDTH: usize>(values: &[u8], into: &mut Vec<u8>) {
    let squeeze = |group: &[u8; 8]| -> [u8; WIDTH] {
        let mut word = u64::from_le_bytes(*group);
        if WIDTH < 8 {
            word = (word | word >> (8 - WIDTH)) & 0x00ff_00ff_00ff_00ff;
            word = (word | word >> (16 - 2 * WIDTH)) & 0x0000_ffff_0000_ffff;
            word |= word >> (32 - 4 * WIDTH);
        }
        std::array::from_fn(|byte| word.to_le_bytes()[byte])
    };
    let (groups, rest) = values.as_chunks::<8>();
    into.extend(groups.iter().flat_map(squeeze));
    if !rest.is_empty() {
        into.extend(squeeze(&std::array::from_fn(|place| rest.get(place).copied().unwrap_or(0))));
    }
}

fn push_varint(data: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        data.push(number as u8 | 0x80);
        number >>= 7;
    }
    data.push(number as u8);
}

/// A chunk of one data page, which holds indices if there is a dictionary and plain values if not.
pub(super) fn chunk(
    column: ColumnDescPtr,
    rows: usize,
    dictionary: Option<Dictionary>,
    data: &[u8],
    statistics: Option<Statistics>,
) -> Result<Chunk> {
    let compress = |bytes: &[u8]| zstd::bulk::compress(bytes, 1).map(Bytes::from);
    let mut output = TrackedWrite::new(Vec::new());
    let mut pages = SerializedPageWriter::new(&mut output);
    let encoding = if dictionary.is_some() { Encoding::RLE_DICTIONARY } else { Encoding::PLAIN };
    let mut metadata = ColumnChunkMetaData::builder(column);
    let mut uncompressed = 0;
    if let Some(Dictionary { entries, plain }) = dictionary {
        let buf = compress(&plain)?;
        let page = Page::DictionaryPage { buf, num_values: entries, encoding: Encoding::PLAIN, is_sorted: false };
        uncompressed += pages.write_page(CompressedPage::new(page, plain.len()))?.uncompressed_size;
        metadata = metadata.set_dictionary_page_offset(Some(0));
    }
    let page = Page::DataPage {
        buf: compress(data)?,
        num_values: rows as u32,
        encoding,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    let data_page = pages.write_page(CompressedPage::new(page, data.len()))?;
    let bytes = Bytes::from(output.into_inner()?);
    if let Some(statistics) = statistics {
        metadata = metadata.set_statistics(statistics);
    }
    let metadata = metadata
        .set_compression(Compression::ZSTD(Default::default()))
        .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, encoding])
        .set_num_values(rows as i64)
        .set_data_page_offset(data_page.offset as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size((uncompressed + data_page.uncompressed_size) as i64)
        .build()?;
    let description = ColumnCloseResult {
        bytes_written: bytes.len() as u64,
        rows_written: rows as u64,
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    Ok(Chunk { bytes, description })
}
