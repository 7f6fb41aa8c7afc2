//! A flag for each cell, taken 64 at a time so that no branch depends on a single one.

/// Each 64 flags as the bits of a word, from the lowest.
#[inline(always)]
pub(crate) fn as_words(flags: &[bool]) -> impl Iterator<Item = u64> {
    /// Multiplying by this moves the lowest bit of each byte into the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let word = |flags: &[bool; 64]| {
        let byte = |group: &[bool; 8]| u64::from_le_bytes(group.map(u8::from)).wrapping_mul(GATHER) >> 56;
        flags.as_chunks::<8>().0.iter().rev().fold(0, |bits, group| bits << 8 | byte(group))
    };
    let (whole, rest) = flags.as_chunks::<64>();
    let last = (!rest.is_empty()).then(|| rest.iter().rev().fold(0, |bits, &flag| bits << 1 | u64::from(flag)));
    whole.iter().map(word).chain(last)
}

/// Calls `each` with the index of every set flag.
#[inline(always)]
pub(crate) fn for_each_set(flags: &[bool], mut each: impl FnMut(usize)) {
    for (block, mut bits) in as_words(flags).enumerate() {
        while bits != 0 {
            each(64 * block + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}

pub(crate) fn count_set(flags: &[bool]) -> usize {
    let short_count = |flags: &[bool]| flags.iter().map(|&flag| u8::from(flag)).sum::<u8>();
    flags.chunks(224).map(|flags| usize::from(short_count(flags))).sum()
}
