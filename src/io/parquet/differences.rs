//! Whole numbers as the differences between them, packed into as few bits as they need.

use parquet::basic::Encoding;
use parquet::file::statistics::Statistics;

use super::values::{Encoded, push_varint, zigzag};
use crate::space::with_avx2;

/// A block has this many differences, in four parts with a width of their own.
const BLOCK: usize = 128;
const PART: usize = BLOCK / 4;

/// The integers of a column, whose differences wrap round at their own width.
pub(crate) trait Whole: Copy + Ord + Default + Into<i64> + std::ops::BitOr<Output = Self> {
    fn minus(self, other: Self) -> Self;

    fn unsigned(self) -> u64;

    fn statistics(min: Option<Self>, max: Option<Self>) -> Statistics;
}

macro_rules! whole {
    ($type:ty, $statistics:path) => {
        impl Whole for $type {
            #[inline(always)]
            fn minus(self, other: Self) -> Self {
                self.wrapping_sub(other)
            }

            #[inline(always)]
            fn unsigned(self) -> u64 {
                self.cast_unsigned() as _
            }

            fn statistics(min: Option<Self>, max: Option<Self>) -> Statistics {
                $statistics(min, max, None, Some(0), false)
            }
        }
    };
}

whole!(i32, Statistics::int32);
whole!(i64, Statistics::int64);

impl Encoded {
    /// Whole numbers, with their minimum and maximum.
    pub(crate) fn differences<T: Whole>(values: &[T]) -> Self {
        let (mut data, first) = (Vec::with_capacity(2 * values.len()), values.first().copied());
        for number in [BLOCK as u64, 4, values.len() as u64, zigzag(first.map_or(0, T::into))] {
            push_varint(&mut data, number);
        }
        let [min, max] = first.map_or([None; 2], |first| with_avx2!(push_blocks(&mut data, first, values)).map(Some));
        let encoded = Self::new(Encoding::DELTA_BINARY_PACKED, values.len(), data);
        Self { statistics: Some(T::statistics(min, max)), ..encoded }
    }
}

/// Appends each block as its least difference and what each has over that. Returns the least and greatest value.
#[inline(always)]
fn push_blocks<T: Whole>(data: &mut Vec<u8>, first: T, values: &[T]) -> [T; 2] {
    let (mut min, mut max) = (first, first);
    for (earlier, later) in values.chunks(BLOCK).zip(values[1..].chunks(BLOCK)) {
        let (mut block, mut least) = ([T::default(); BLOCK], later[0].minus(earlier[0]));
        for ((difference, &earlier), &later) in block.iter_mut().zip(earlier).zip(later) {
            *difference = later.minus(earlier);
            (least, min, max) = (least.min(*difference), min.min(later), max.max(later));
        }
        block[..later.len()].iter_mut().for_each(|difference| *difference = difference.minus(least));
        push_varint(data, zigzag(least.into()));
        let (parts, mut widths) = (block.as_chunks::<PART>().0, [0; 4]);
        for (width, part) in widths.iter_mut().zip(parts) {
            let all = part.iter().fold(T::default(), |all, &excess| all | excess);
            *width = (u64::BITS - all.unsigned().leading_zeros()) as u8;
        }
        data.extend_from_slice(&widths);
        for (part, width) in parts.iter().zip(widths) {
            match width {
                0 => {}
                1..=16 => push_narrow(data, part, width.into()),
                _ => push_wide(data, part, width.into()),
            }
        }
    }
    [min, max]
}

/// Eight values take `width` whole bytes, and four of them fit in a word.
#[inline(always)]
fn push_narrow<T: Whole>(data: &mut Vec<u8>, part: &[T; PART], width: usize) {
    let word = |four: &[T]| four.iter().rev().fold(0, |word, excess| word << width | excess.unsigned());
    for eight in part.as_chunks::<8>().0 {
        let bits = u128::from(word(&eight[..4])) | u128::from(word(&eight[4..])) << (4 * width);
        let end = data.len() + width;
        data.extend_from_slice(&bits.to_le_bytes());
        data.truncate(end);
    }
}

fn push_wide<T: Whole>(data: &mut Vec<u8>, part: &[T; PART], width: u32) {
    let (mut pending, mut bits) = (0_u128, 0);
    for &excess in part {
        pending |= u128::from(excess.unsigned()) << bits;
        bits += width;
        if bits >= 64 {
            data.extend((pending as u64).to_le_bytes());
            (pending, bits) = (pending >> 64, bits - 64);
        }
    }
    data.extend_from_slice(&pending.to_le_bytes()[..bits as usize / 8]);
}
