//! The values of a column in Parquet's encodings.
//!
//! The library's encoders would hash each value to find a dictionary that is known beforehand, which costs more than a
//! cell's step, and they are much of the time that a build takes.

use parquet::basic::Encoding;
use parquet::file::statistics::Statistics;

/// Whole numbers are stored in blocks of this many differences, each of four parts with a width of its own.
const BLOCK: usize = 128;
const PART: usize = BLOCK / 4;

/// What one page holds, before it is compressed.
pub(crate) struct Encoded {
    pub(super) encoding: Encoding,
    pub(super) rows: usize,
    pub(super) data: Vec<u8>,
    pub(super) dictionary: Option<Box<Encoded>>,
    pub(crate) statistics: Option<Statistics>,
}

impl Encoded {
    fn new(encoding: Encoding, rows: usize, data: Vec<u8>) -> Self {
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

    /// Whole numbers as differences, with their minimum and maximum. A narrow column has 32 bits.
    pub(crate) fn differences<T: Copy + Ord + Into<i64>>(values: &[T], is_narrow: bool) -> Self {
        let mut data = Vec::with_capacity(values.len());
        let first = values.first().map_or(0, |&first| first.into());
        [BLOCK as u64, 4, values.len() as u64, zigzag(first)]
            .into_iter()
            .for_each(|number| push_varint(&mut data, number));
        for (earlier, later) in values.chunks(BLOCK).zip(values.get(1..).unwrap_or_default().chunks(BLOCK)) {
            let mut block = [0; BLOCK];
            for (difference, (&earlier, &later)) in block.iter_mut().zip(earlier.iter().zip(later)) {
                let wide = later.into().wrapping_sub(earlier.into());
                *difference = if is_narrow { (wide as i32).into() } else { wide };
            }
            push_block(&mut data, &mut block, later.len());
        }
        let [min, max] = [values.iter().copied().min(), values.iter().copied().max()].map(|end| end.map(T::into));
        let statistics = match is_narrow {
            true => Statistics::int32(min.map(|min| min as i32), max.map(|max| max as i32), None, Some(0), false),
            false => Statistics::int64(min, max, None, Some(0), false),
        };
        Self { statistics: Some(statistics), ..Self::new(Encoding::DELTA_BINARY_PACKED, values.len(), data) }
    }

    /// These values in the rows that have a one, of a column in which values may be missing.
    pub(super) fn with_gaps(self, are_present: &[u8]) -> Self {
        let mut levels = Vec::new();
        push_packed(&mut levels, are_present, 1);
        let data = [&(levels.len() as u32).to_le_bytes()[..], &levels, &self.data].concat();
        Self { rows: are_present.len(), data, statistics: None, ..self }
    }
}

/// Appends the first `count` differences of a block, as their least and what each has over that.
fn push_block(data: &mut Vec<u8>, block: &mut [i64; BLOCK], count: usize) {
    let least = block[..count].iter().copied().fold(i64::MAX, i64::min);
    block[..count].iter_mut().for_each(|difference| *difference = difference.wrapping_sub(least));
    push_varint(data, zigzag(least));
    let parts = block.as_chunks::<PART>().0;
    let widths: [u32; 4] =
        std::array::from_fn(|part| i64::BITS - parts[part].iter().fold(0, |all, bits| all | bits).leading_zeros());
    data.extend(widths.map(|width| width as u8));
    for (part, width) in parts.iter().zip(widths).filter(|&(_, width)| width > 0) {
        let (mut pending, mut bits) = (0_u128, 0);
        for &excess in part {
            pending |= u128::from(excess as u64) << bits;
            bits += width;
            if bits >= 64 {
                data.extend((pending as u64).to_le_bytes());
                (pending, bits) = (pending >> 64, bits - 64);
            }
        }
        data.extend_from_slice(&pending.to_le_bytes()[..bits as usize / 8]);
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
