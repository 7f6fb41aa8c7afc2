//! The values of a column in Parquet's encodings.
//!
//! The library's encoders would hash each value to find a dictionary that is known beforehand, which costs more than a
//! cell's step, and they are much of the time that a build takes.

use parquet::basic::Encoding;
use parquet::file::statistics::Statistics;

/// What one page holds, before it is compressed.
pub(crate) struct Encoded {
    pub(super) encoding: Encoding,
    pub(super) rows: usize,
    pub(super) data: Vec<u8>,
    pub(super) dictionary: Option<Box<Encoded>>,
    pub(crate) statistics: Option<Statistics>,
}

impl Encoded {
    pub(super) fn new(encoding: Encoding, rows: usize, data: Vec<u8>) -> Self {
        Self { encoding, rows, data, dictionary: None, statistics: None }
    }

    /// Numbers as their little-endian bytes.
    pub(crate) fn numbers<const N: usize>(numbers: impl Iterator<Item = [u8; N]>) -> Self {
        let numbers: Vec<[u8; N]> = numbers.collect();
        Self::new(Encoding::PLAIN, numbers.len(), numbers.into_flattened())
    }

    pub(crate) fn texts<'a>(texts: impl Iterator<Item = &'a str>) -> Self {
        let mut encoded = Self::new(Encoding::PLAIN, 0, Vec::new());
        for text in texts {
            encoded.data.extend((text.len() as u32).to_le_bytes());
            encoded.data.extend_from_slice(text.as_bytes());
            encoded.rows += 1;
        }
        encoded
    }

    /// From zeros and ones.
    pub(crate) fn booleans(values: &[u8]) -> Self {
        let mut data = Vec::new();
        pack::<1>(values, &mut data);
        Self::new(Encoding::PLAIN, values.len(), data)
    }

    /// The first entry of a dictionary `counts[0]` times, the second `counts[1]` times, and so on.
    pub(crate) fn runs(dictionary: Self, counts: impl Iterator<Item = u32>) -> Self {
        let width = (usize::BITS - dictionary.rows.leading_zeros()).max(1);
        let (mut data, mut rows) = (vec![width as u8], 0);
        for (index, count) in counts.enumerate() {
            push_varint(&mut data, u64::from(count) << 1);
            data.extend_from_slice(&index.to_le_bytes()[..width.div_ceil(8) as usize]);
            rows += count as usize;
        }
        Self { dictionary: Some(Box::new(dictionary)), ..Self::new(Encoding::RLE_DICTIONARY, rows, data) }
    }

    /// Entries of a dictionary, by indices up to `highest`.
    pub(crate) fn indices(dictionary: Self, values: &[u8], highest: u8) -> Self {
        // Widths that divide a byte leave patterns for the compressor.
        let width = (u8::BITS - highest.leading_zeros()).next_power_of_two();
        let mut data = vec![width as u8];
        push_packed(&mut data, values, width);
        Self { dictionary: Some(Box::new(dictionary)), ..Self::new(Encoding::RLE_DICTIONARY, values.len(), data) }
    }

    /// These values in the rows that have a one, of a column in which values may be missing.
    pub(super) fn with_gaps(self, are_present: &[u8]) -> Self {
        let mut levels = Vec::new();
        push_packed(&mut levels, are_present, 1);
        let data = [&(levels.len() as u32).to_le_bytes()[..], &levels, &self.data].concat();
        Self { rows: are_present.len(), data, statistics: None, ..self }
    }
}

/// Appends one bit-packed run.
fn push_packed(data: &mut Vec<u8>, values: &[u8], width: u32) {
    push_varint(data, (values.len().div_ceil(8) as u64) << 1 | 1);
    match width {
        1 => pack::<1>(values, data),
        2 => pack::<2>(values, data),
        4 => pack::<4>(values, data),
        _ => pack::<8>(values, data),
    }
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

#[inline]
pub(super) fn push_varint(data: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        data.push(number as u8 | 0x80);
        number >>= 7;
    }
    data.push(number as u8);
}

pub(super) fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63) as u64
}
