//! A flag for each cell, taken 64 at a time so that no branch depends on a single one.

#[inline(always)]
fn as_bits(flags: &[bool; 16]) -> u16 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE2, and the load takes just these 16 bytes, at any alignment.
    unsafe {
        use std::arch::x86_64::{_mm_loadu_si128, _mm_movemask_epi8, _mm_slli_epi16};
        _mm_movemask_epi8(_mm_slli_epi16::<7>(_mm_loadu_si128(flags.as_ptr().cast()))) as u16
    }
    #[cfg(not(target_arch = "x86_64"))]
    flags.iter().rev().fold(0, |bits, &flag| bits << 1 | u16::from(flag))
}

/// The first 64 flags as the bits of a word, from the lowest.
#[inline(always)]
pub(crate) fn first_word(flags: &[bool]) -> u64 {
    let word = |flags: &[bool; 64]| {
        let groups = flags.as_chunks::<16>().0.iter().rev();
        groups.fold(0, |bits, group| bits << 16 | u64::from(as_bits(group)))
    };
    if let Some(whole) = flags.first_chunk() {
        return word(whole);
    }
    let mut padded = [false; 64];
    padded[..flags.len()].copy_from_slice(flags);
    word(&padded)
}

#[inline(always)]
pub(crate) fn as_words(flags: &[bool]) -> impl Iterator<Item = u64> {
    flags.chunks(64).map(first_word)
}

/// Calls `each` with the index of every set bit.
#[inline(always)]
pub(crate) fn for_each_bit(mut bits: u64, mut each: impl FnMut(usize)) {
    while bits != 0 {
        each(bits.trailing_zeros() as usize);
        bits &= bits - 1;
    }
}

/// Calls `each` with the index of every set flag.
#[inline(always)]
pub(crate) fn for_each_set(flags: &[bool], mut each: impl FnMut(usize)) {
    for (block, bits) in as_words(flags).enumerate() {
        for_each_bit(
            bits,
            #[inline(always)]
            |bit| each(64 * block + bit),
        );
    }
}

/// Appends `first` plus the place of each set bit. Eight at a time spare the processor most guesses at how many.
#[inline(always)]
pub(crate) fn push_set(places: &mut Vec<u32>, first: u32, mut bits: u64) {
    if bits == u64::MAX {
        return places.extend((0..64).map(|place| first.wrapping_add(place)));
    }
    let end = places.len() + bits.count_ones() as usize;
    while bits != 0 {
        let mut eight = [0; 8];
        for place in &mut eight {
            (*place, bits) = (first.wrapping_add(bits.trailing_zeros()), bits & bits.wrapping_sub(1));
        }
        places.extend_from_slice(&eight);
    }
    places.truncate(end);
}

#[inline(always)]
pub(crate) fn count_set<T: Copy + Into<u8>>(flags: &[T]) -> usize {
    let short_count = |flags: &[T]| flags.iter().map(|&flag| flag.into()).sum::<u8>();
    flags.chunks(224).map(|flags| usize::from(short_count(flags))).sum()
}
