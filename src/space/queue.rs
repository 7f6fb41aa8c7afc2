//! A priority queue of cells by due time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::layout::Spot;
use crate::time::Time;

#[derive(Debug, Default)]
pub(crate) struct Queue {
    heap: BinaryHeap<Reverse<u128>>,
}

fn unpack(&Reverse(entry): &Reverse<u128>) -> (Time, Spot) {
    (Time((entry >> 64) as i64), Spot(entry as u64))
}

impl Queue {
    pub(crate) fn len(&self) -> usize {
        self.heap.len()
    }

    #[inline]
    pub(crate) fn push(&mut self, time: Time, spot: Spot) {
        self.heap.push(Reverse((time.0 as u128) << 64 | u128::from(spot.0)));
    }

    #[inline]
    pub(crate) fn peek(&mut self) -> Option<(Time, Spot)> {
        self.heap.peek().map(unpack)
    }

    #[inline]
    pub(crate) fn pop(&mut self) {
        self.heap.pop();
    }

    /// Removes an entry for `time`, which no entry may precede.
    #[inline]
    pub(crate) fn pop_at(&mut self, time: Time) -> Option<Spot> {
        let (_, spot) = self.peek().filter(|&(earliest, _)| earliest == time)?;
        self.pop();
        Some(spot)
    }

    /// Keeps one copy of each entry that `keep` accepts.
    pub(crate) fn retain(&mut self, keep: impl Fn(Time, Spot) -> bool) {
        let mut entries = std::mem::take(&mut self.heap).into_vec();
        entries.retain(|entry| keep(unpack(entry).0, unpack(entry).1));
        entries.sort_unstable();
        entries.dedup();
        self.heap = entries.into();
    }
}
