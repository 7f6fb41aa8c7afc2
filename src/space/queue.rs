//! A priority queue of cells by due time: a radix wheel, with a heap for what comes too late for it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::layout::Spot;
use crate::base::time::Time;

/// A bucket with more entries than this is spread over finer ones before any is taken.
const MOST_TAKEN_AT_ONCE: usize = 16;
/// An emptied bucket with more room than this gives its memory back.
const MOST_KEPT_ROOM: usize = 4096;
const BUCKETS: usize = 8 * 256;

/// A time above a spot, so that entries order by time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ticket(u128);

impl Ticket {
    #[inline(always)]
    pub(super) fn new(time: Time, spot: Spot) -> Self {
        Self((time.0 as u128) << 64 | u128::from(spot.0))
    }

    fn time(self) -> Time {
        Time((self.0 >> 64) as i64)
    }

    fn spot(self) -> Spot {
        Spot(self.0 as u64)
    }
}

#[derive(Debug)]
pub(crate) struct Queue {
    /// The entries up to `horizon`: those that came from a bucket, latest first, and those pushed since.
    taken: Vec<Ticket>,
    near: BinaryHeap<Reverse<Ticket>>,
    horizon: Time,
    /// The later entries, by the highest byte in which their time differs from `horizon`, and by that byte's value.
    buckets: Vec<Vec<Ticket>>,
    /// A bit for each bucket that has entries, and a bit for each word of those that is not zero.
    occupied: [u64; BUCKETS / 64],
    occupied_words: u32,
    len: usize,
    /// The horizon has moved since [`Self::upcoming`] was asked.
    has_advanced: bool,
}

impl Default for Queue {
    fn default() -> Self {
        Self {
            taken: Vec::new(),
            near: BinaryHeap::new(),
            horizon: Time::ZERO,
            buckets: vec![Vec::new(); BUCKETS],
            occupied: [0; _],
            occupied_words: 0,
            len: 0,
            has_advanced: false,
        }
    }
}

impl Queue {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn push(&mut self, time: Time, spot: Spot) {
        self.len += 1;
        self.place(Ticket::new(time, spot));
    }

    #[inline(always)]
    fn place(&mut self, entry: Ticket) {
        let time = entry.time();
        if time <= self.horizon {
            return self.near.push(Reverse(entry));
        }
        let byte = ((time.0 ^ self.horizon.0) | 1).cast_unsigned().ilog2() / 8;
        let bucket = 256 * byte as usize + usize::from((time.0 >> (8 * byte)) as u8);
        self.buckets[bucket].push(entry);
        self.occupied[bucket / 64] |= 1 << (bucket % 64);
        self.occupied_words |= 1 << (bucket / 64);
    }

    #[inline(always)]
    fn first_bucket(&self) -> usize {
        let word = self.occupied_words.trailing_zeros() as usize;
        64 * word + self.occupied[word].trailing_zeros() as usize
    }

    /// Cells that are likely to be due in a few rounds, each at most once: a hint for fetching their memory early.
    #[inline(always)]
    pub(crate) fn upcoming(&mut self) -> impl Iterator<Item = Spot> {
        let is_news = std::mem::take(&mut self.has_advanced) && self.occupied_words != 0;
        let entries = if is_news { self.buckets[self.first_bucket()].as_slice() } else { &[] };
        entries.iter().take(MOST_TAKEN_AT_ONCE).map(|entry| entry.spot())
    }

    /// Moves the horizon into the first bucket that has entries. Those of later buckets keep their places.
    fn advance(&mut self) {
        let bucket = self.first_bucket();
        let word = bucket / 64;
        self.has_advanced = true;
        self.occupied[word] &= self.occupied[word] - 1;
        self.occupied_words &= !(u32::from(self.occupied[word] == 0) << word);
        std::mem::swap(&mut self.taken, &mut self.buckets[bucket]);
        if self.buckets[bucket].capacity() > MOST_KEPT_ROOM {
            self.buckets[bucket] = Vec::new();
        }
        if self.taken.len() <= MOST_TAKEN_AT_ONCE || bucket < 256 {
            self.taken.sort_unstable_by_key(|entry| Reverse(entry.time()));
            self.horizon = self.taken[0].time();
            return;
        }
        let mut entries = std::mem::take(&mut self.taken);
        self.horizon = entries.iter().map(|entry| entry.time()).fold(Time::NEVER, Time::min);
        entries.drain(..).for_each(|entry| self.place(entry));
        self.taken = entries;
    }

    /// The earliest entry up to the horizon, and whether it is in the heap.
    #[inline(always)]
    fn first(&self) -> Option<(Ticket, bool)> {
        match (self.taken.last(), self.near.peek()) {
            (Some(&taken), Some(&Reverse(near))) if taken.time() <= near.time() => Some((taken, false)),
            (_, Some(&Reverse(near))) => Some((near, true)),
            (taken, None) => taken.map(|&taken| (taken, false)),
        }
    }

    #[inline(always)]
    pub(crate) fn peek(&mut self) -> Option<(Time, Spot)> {
        if self.taken.is_empty() && self.near.is_empty() && self.occupied_words != 0 {
            self.advance();
        }
        self.first().map(|(entry, _)| (entry.time(), entry.spot()))
    }

    /// Removes an entry for `time`, which [`Self::peek`] must have reached if there is one.
    #[inline(always)]
    pub(crate) fn pop_at(&mut self, time: Time) -> Option<Spot> {
        let (entry, is_in_heap) = self.first().filter(|(entry, _)| entry.time() == time)?;
        if is_in_heap {
            self.near.pop();
        } else {
            self.taken.pop();
        }
        self.len -= 1;
        Some(entry.spot())
    }

    /// Moves the horizon to `time`. Without that, many entries before a far horizon would all go to the heap.
    pub(crate) fn rewind(&mut self, time: Time) {
        self.horizon = time;
        self.retain(|_, _| true);
    }

    /// Keeps one copy of each entry that `keep` accepts.
    pub(crate) fn retain(&mut self, keep: impl Fn(Time, Spot) -> bool) {
        let old = std::mem::replace(self, Self { horizon: self.horizon, ..Self::default() });
        let all =
            old.near.into_iter().map(|Reverse(entry)| entry).chain(old.taken).chain(old.buckets.into_iter().flatten());
        let mut entries: Vec<Ticket> = all.filter(|entry| keep(entry.time(), entry.spot())).collect();
        entries.sort_unstable();
        entries.dedup();
        entries.into_iter().for_each(|entry| self.push(entry.time(), entry.spot()));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn it_gives_entries_in_the_order_of_a_sorted_set() {
        for seed in 0..20 {
            let (mut rng, mut queue, mut set, mut now) =
                (fastrand::Rng::with_seed(seed), Queue::default(), BTreeSet::new(), 0);
            for spot in (0..5000).map(Spot) {
                let scale = rng.u8(..3 + 2 * seed as u8);
                let time = Time(now + rng.i64(0..=1 << scale));
                queue.push(time, spot);
                set.insert((time, spot));
                if spot.0 % 1000 == 999 {
                    queue.retain(|_, spot| spot.0 % 3 > 0);
                    set.retain(|(_, spot)| spot.0 % 3 > 0);
                }
                assert_eq!(queue.len(), set.len());
                while let Some((time, _)) = queue.peek().filter(|_| rng.u8(..5) < 2) {
                    assert_eq!(time, set.first().unwrap().0);
                    while let Some(spot) = queue.pop_at(time) {
                        assert!(set.remove(&(time, spot)));
                    }
                    assert!(set.first().is_none_or(|&(next, _)| next > time));
                    now = time.0;
                }
            }
        }
    }
}
