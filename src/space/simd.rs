//! The CPU's special instructions, for plain loops.

use fearless_simd::Level;

/// Evaluates an inlined call as compiled for AVX2, where the CPU has it: its shorter encodings, selects and rounding
/// speed up even scalar code. One level is enough, since each costs a copy of the model's loop. Nothing is fused.
macro_rules! with_avx2 {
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
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(crate) fn prefetch<T>(column: &[T], row: usize) {
    #[cfg(target_arch = "x86_64")]
    for beside in if size_of::<T>() > 16 { -1..2 } else { 0..1 } {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults, whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(column.as_ptr().wrapping_add(row).wrapping_offset(beside).cast()) };
    }
}
