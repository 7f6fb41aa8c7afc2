//! The CPU's special instructions, for plain loops.

use std::ops::Range;

use fearless_simd::Level;
use smallvec::SmallVec;

pub(crate) const CACHE_LINE: usize = 64;

/// Evaluates an inlined call as compiled for AVX2, where the CPU has it: its shorter encodings, selects and rounding
/// speed up even scalar code. One level is enough, since each costs a copy of the model's loop. Nothing is fused.
macro_rules! with_avx2 {
    ($call:expr) => {
        $crate::space::simd::with_avx2!(fearless_simd::Level::new(), $call)
    };
    ($level:expr, $call:expr) => {
        $crate::space::simd::choose(
            $level,
            #[inline(always)]
            || $call,
        )
    };
}
pub(crate) use with_avx2;

#[inline(never)]
#[cfg_attr(not(any(target_arch = "x86", target_arch = "x86_64")), allow(unused_variables))]
pub(crate) fn choose<T>(level: Level, work: impl FnOnce() -> T) -> T {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Some(avx2) = level.as_avx2() {
        return fearless_simd::Simd::vectorize(avx2, work);
    }
    work()
}

/// Asks the CPU to bring a row of a column, and the rows beside it, into cache. Any row may be given.
#[inline(always)]
pub(crate) fn prefetch<T>(column: &[T], row: usize) {
    for beside in if size_of::<T>() > 16 { -1..2 } else { 0..1 } {
        prefetch_at(column.as_ptr().wrapping_add(row).wrapping_offset(beside).cast());
    }
}

#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
fn prefetch_at(address: *const i8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
}

/// Has memory fetched a little at a time, between the pieces of other work, so that neither waits for the other.
#[derive(Default)]
pub(crate) struct Prefetcher {
    /// Addresses, of which the last are fetched first.
    wanted: SmallVec<[Range<usize>; 6]>,
    /// How many bytes each turn asks for.
    share: usize,
    /// How many turns it has had.
    pub(crate) turns: usize,
}

/// The addresses of some values.
pub(crate) fn addresses<T>(values: &[T]) -> Range<usize> {
    values.as_ptr_range().start.addr()..values.as_ptr_range().end.addr()
}

impl Prefetcher {
    /// Any addresses may be given. They are spread over so many turns.
    pub(crate) fn new(wanted: impl IntoIterator<Item = Range<usize>>, turns: usize) -> Self {
        let wanted: SmallVec<[Range<usize>; 6]> = wanted.into_iter().collect();
        let lines = wanted.iter().map(|addresses| addresses.len().div_ceil(CACHE_LINE)).sum::<usize>();
        Self { wanted, share: lines.div_ceil(turns.max(1)) * CACHE_LINE, turns: 0 }
    }

    #[inline]
    pub(crate) fn take_turn(&mut self) {
        self.turns += 1;
        let mut bytes = self.share;
        while let Some(wanted) = self.wanted.last_mut().filter(|_| bytes > 0) {
            let count = bytes.min(wanted.len());
            (wanted.start..wanted.start + count)
                .step_by(CACHE_LINE)
                .for_each(|address| prefetch_at(std::ptr::without_provenance(address)));
            (wanted.start, bytes) = (wanted.start + count, bytes - count);
            if wanted.start == wanted.end {
                self.wanted.pop();
            }
        }
    }
}
