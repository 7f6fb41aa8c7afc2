//! Column chunks, whose pages have checksums.
//!
//! Times, categories, small integers and booleans have a dictionary that is known beforehand. They are encoded here,
//! since the Parquet library would hash every value to find it again, which costs more than a cell's step.

use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use parquet::basic::{Compression, Encoding, Type as Physical};
use parquet::column::page::{CompressedPage, Page, PageWriteSpec, PageWriter};
use parquet::column::writer::{get_column_writer, get_typed_column_writer};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescPtr;

/// One column of one row group, encoded and compressed. Its offsets count from its first byte.
#[derive(Clone)]
pub(crate) struct Chunk {
    pub(crate) bytes: Bytes,
    pub(super) metadata: ColumnChunkMetaData,
}

/// Distinct values in Parquet's plain encoding.
pub(crate) struct Dictionary {
    entries: u32,
    plain: Vec<u8>,
}

impl Dictionary {
    pub(crate) fn of_numbers<const N: usize>(numbers: impl Iterator<Item = [u8; N]>) -> Self {
        let plain: Vec<u8> = numbers.flatten().collect();
        Self { entries: (plain.len() / N) as u32, plain }
    }

    pub(crate) fn of_names(names: &[String]) -> Self {
        let plain = names.iter().flat_map(|name| (name.len() as u32).to_le_bytes().into_iter().chain(name.bytes()));
        Self { entries: names.len() as u32, plain: plain.collect() }
    }
}

/// The first entry of a dictionary `counts[0]` times, the second `counts[1]` times, and so on.
pub(crate) fn runs(counts: impl ExactSizeIterator<Item = u32>) -> Vec<u8> {
    let width = (usize::BITS - counts.len().leading_zeros()).max(1);
    let mut data = vec![width as u8];
    for (index, count) in counts.enumerate() {
        push_varint(&mut data, u64::from(count) << 1);
        data.extend_from_slice(&index.to_le_bytes()[..width.div_ceil(8) as usize]);
    }
    data
}

/// Dictionary indices up to `highest`, bit-packed. Widths that divide a byte leave patterns for the compressor.
pub(crate) fn indices(values: &[u8], highest: u8) -> Vec<u8> {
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
pub(crate) fn booleans(values: &[u8]) -> Vec<u8> {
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
pub(crate) fn chunk(
    column: ColumnDescPtr,
    rows: usize,
    dictionary: Option<Dictionary>,
    data: &[u8],
    statistics: Option<Statistics>,
) -> Result<Chunk> {
    let compress = |bytes: &[u8]| zstd::bulk::compress(bytes, 1).map(Bytes::from);
    let mut output = Vec::new();
    let mut pages = CheckedPages(&mut output);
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
    let bytes = Bytes::from(output);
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
    Ok(Chunk { bytes, metadata })
}

/// A chunk that the library encodes. Whole numbers are stored as differences, and get a minimum and a maximum.
pub(crate) fn encoded<T: DataType>(
    column: ColumnDescPtr,
    values: &[T::T],
    are_present: Option<&[i16]>,
) -> Result<Chunk> {
    static PROPERTIES: LazyLock<[Arc<WriterProperties>; 2]> = LazyLock::new(|| {
        let plain = WriterProperties::builder()
            .set_compression(Compression::ZSTD(Default::default()))
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_offset_index_disabled(true)
            .set_write_batch_size(1 << 14)
            .set_data_page_row_count_limit(1 << 17);
        let whole = plain.clone().set_encoding(Encoding::DELTA_BINARY_PACKED);
        [plain, whole.set_statistics_enabled(EnabledStatistics::Chunk)].map(|properties| Arc::new(properties.build()))
    });
    let is_whole = matches!(column.physical_type(), Physical::INT32 | Physical::INT64);
    let (mut output, properties) = (Vec::new(), PROPERTIES[usize::from(is_whole)].clone());
    let mut writer =
        get_typed_column_writer::<T>(get_column_writer(column, properties, Box::new(CheckedPages(&mut output))));
    writer.write_batch(values, are_present, None)?;
    let metadata = writer.close()?.metadata;
    Ok(Chunk { bytes: output.into(), metadata })
}

/// Writes pages with a CRC-32 in their headers, which are in Thrift's compact form.
struct CheckedPages<'a>(&'a mut Vec<u8>);

impl CheckedPages<'_> {
    /// Writes the next fields of a struct, all of them 32-bit integers.
    fn push_ints(&mut self, ints: &[i32]) {
        for &int in ints {
            self.0.push(0x15);
            push_varint(self.0, ((int << 1 ^ int >> 31) as u32).into());
        }
    }
}

impl PageWriter for CheckedPages<'_> {
    fn write_page(&mut self, page: CompressedPage) -> Result<PageWriteSpec> {
        let size = |bytes: usize| i32::try_from(bytes).map_err(|_| ParquetError::General("a page is too large".into()));
        let (start, checksum) = (self.0.len(), crc32fast::hash(page.data()) as i32);
        self.push_ints(&[
            page.page_type() as i32,
            size(page.uncompressed_size())?,
            size(page.compressed_size())?,
            checksum,
        ]);
        let details = [page.num_values() as i32, page.encoding() as i32, Encoding::RLE as i32, Encoding::RLE as i32];
        let (field, details) = match page.compressed_page() {
            Page::DataPage { .. } => (0x1c, &details[..]),
            Page::DictionaryPage { .. } => (0x3c, &details[..2]),
            Page::DataPageV2 { .. } => return Err(ParquetError::NYI("pages of version 2".into())),
        };
        self.0.push(field);
        self.push_ints(details);
        self.0.extend([0, 0]);
        let header = self.0.len() - start;
        self.0.extend_from_slice(page.data());
        Ok(PageWriteSpec {
            page_type: page.page_type(),
            uncompressed_size: header + page.uncompressed_size(),
            compressed_size: header + page.compressed_size(),
            num_values: page.num_values(),
            offset: start as u64,
            bytes_written: (self.0.len() - start) as u64,
        })
    }

    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}
