//! Handing tiles to threads.

use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rayon::prelude::*;

use super::layout::Layout;

/// With less work than this, in rough nanoseconds, waking a second thread costs more than it gains.
const LEAST_PARALLEL_WORK: f32 = 40_000.0;

/// The parts of a column that belong to `tiles`, which must ascend.
pub(crate) fn carve<'a, T>(
    mut column: &'a mut [T],
    layout: &'a Layout,
    tiles: &'a [u32],
) -> impl Iterator<Item = &'a mut [T]> {
    let mut passed = 0;
    tiles.iter().map(move |&tile| {
        let rows = layout.tile(tile).rows();
        let part;
        (part, column) = std::mem::take(&mut column)[rows.start - passed..].split_at_mut(rows.len());
        passed = rows.end;
        part
    })
}

/// The items at `indices`, which must ascend.
pub(crate) fn pick<'a, T>(items: &'a mut [T], indices: &'a [u32]) -> impl Iterator<Item = &'a mut T> {
    let (mut items, mut passed) = (items.iter_mut(), 0);
    indices.iter().filter_map(move |&index| items.nth((index - std::mem::replace(&mut passed, index + 1)) as usize))
}

/// Does `work` for each job, in parallel if there is enough of it. A job is a tile, whose cells take
/// about `nanoseconds` each.
pub(crate) fn each<T: Send>(jobs: &mut [T], layout: &Layout, nanoseconds: f32, work: impl Fn(&mut T) + Sync) {
    let (count, first) = (jobs.len(), AtomicPtr::new(jobs.as_mut_ptr()));
    // SAFETY: each index below `count` comes once, so no job is borrowed twice, and jobs may go to other threads.
    each_index(count, layout, nanoseconds, &|index| work(unsafe { &mut *first.load(Ordering::Relaxed).add(index) }));
}

/// Not generic, so that rayon is compiled once, and a model's loops once and not for each way of calling them.
fn each_index(count: usize, layout: &Layout, nanoseconds: f32, work: &(dyn Fn(usize) + Sync)) {
    let is_worth_threads =
        layout.is_always_parallel || (count * layout.tile_len()) as f32 * nanoseconds >= LEAST_PARALLEL_WORK;
    if count < 2 || !is_worth_threads {
        return (0..count).for_each(work);
    }
    let start = Instant::now();
    (0..count).into_par_iter().for_each(work);
    layout.count_parallel_time(start);
}

impl Layout {
    /// Notes that threads have shared the work since `start`.
    pub(crate) fn count_parallel_time(&self, start: Instant) {
        self.parallel_nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
    }
}

/// A buffer for each thread, which stays in that thread's cache from tile to tile.
pub(crate) struct PerThread<T>(Vec<Mutex<T>>);

impl<T: Default> Default for PerThread<T> {
    fn default() -> Self {
        let mut buffers = Vec::new();
        buffers.resize_with(256, Mutex::default);
        Self(buffers)
    }
}

impl<T> PerThread<T> {
    pub(crate) fn get(&self) -> MutexGuard<'_, T> {
        let thread = rayon::current_thread_index().unwrap_or(0);
        self.0[thread % self.0.len()].lock().unwrap_or_else(PoisonError::into_inner)
    }
}
