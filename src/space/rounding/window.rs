//! The same evidence from a window, whose rounds run out of order and may be undone.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

use super::{CROWDED, ChanceTies, Moved, Rounding};
use crate::base::time::Time;

thread_local! {
    static HAS_ROUNDED: Cell<bool> = const { Cell::new(false) };
}

#[inline]
pub(super) fn note_rounded_here() {
    HAS_ROUNDED.set(true);
}

/// Whether this thread has rounded a watched delay since it last asked.
#[inline]
pub(crate) fn take_rounded_here() -> bool {
    HAS_ROUNDED.replace(false)
}

/// Some of an instant's events, which ran together.
#[derive(Clone, Copy)]
pub(crate) struct Beat {
    pub(crate) time: Time,
    pub(crate) events: u32,
    pub(crate) has_rounded: bool,
}

impl Rounding {
    /// The delays that have been moved, and whether any has been rounded since the last instant.
    pub(crate) fn noticed(&self) -> (Moved, bool) {
        (self.moved(), self.has_rounded.load(Relaxed))
    }

    pub(crate) fn go_back_to(&mut self, (moved, has_rounded): (Moved, bool)) {
        *self = Self { has_rounded: has_rounded.into(), ..Self::default() };
        self.add(moved);
    }
}

/// A bit for each tick, counted back from the last.
struct Ticks(Vec<u64>);

impl Ticks {
    fn has(&self, back: usize) -> bool {
        self.0[back / 64] >> (back % 64) & 1 == 1
    }

    fn set(&mut self, back: usize) {
        self.0[back / 64] |= 1 << (back % 64);
    }

    /// The bits of a tick and of the 63 before it.
    fn up_to(&self, back: usize) -> u64 {
        let word = |index: usize| u128::from(self.0.get(index).copied().unwrap_or(0));
        ((word(back / 64 + 1) << 64 | word(back / 64)) >> (back % 64)) as u64
    }

    fn before(&self, back: usize) -> Option<usize> {
        let found = (back + 1..64 * self.0.len()).step_by(64).find(|&back| self.up_to(back) != 0)?;
        Some(found + self.up_to(found).trailing_zeros() as usize)
    }
}

impl ChanceTies {
    /// Whether so many events over so many ticks are worth counting. With fewer, chance ties hardly one in a million.
    pub(crate) fn may_crowd(events: usize, ticks: i64) -> bool {
        events as i64 >= ticks / 64
    }

    /// As [`Self::note`] for every instant of a window, up to `last`. Ties are counted only if `counted` gives the
    /// first instant, and whether a delay had been rounded before it.
    pub(crate) fn note_window(
        &mut self,
        beats: &[&[Beat]],
        counted: Option<(Time, bool)>,
        last: Time,
        rounding: &mut Rounding,
    ) {
        let (beats, back) = (beats.iter().copied().flatten(), |time: Time| (last.0 - time.0) as usize);
        let reach = 64 + counted.map_or(0, |(first, _)| back(first));
        let [mut busy, mut shared] = [(); 2].map(|()| Ticks(vec![0; reach.div_ceil(64)]));
        for beat in beats.clone().filter(|beat| back(beat.time) < reach) {
            if beat.events > 1 || busy.has(back(beat.time)) {
                shared.set(back(beat.time));
            }
            busy.set(back(beat.time));
        }
        let earlier = (0..64).filter(|bit| self.recent >> bit & 1 == 1).map(|bit| back(self.last_instant) + bit);
        earlier.filter(|&back| back < reach).for_each(|back| busy.set(back));
        if let Some((first, had_rounded)) = counted {
            let mut tied: Vec<Beat> = beats.filter(|beat| shared.has(back(beat.time))).copied().collect();
            tied.sort_unstable_by_key(|beat| beat.time);
            for beats in tied.chunk_by(|a, b| a.time == b.time) {
                let is_first = beats[0].time == first;
                let before = busy.before(back(beats[0].time)).filter(|_| !is_first);
                let is_crowded = before.map_or(self.recent, |before| busy.up_to(before)).count_ones() >= CROWDED;
                if is_crowded && (beats.iter().any(|beat| beat.has_rounded) || (is_first && had_rounded)) {
                    self.events += beats.iter().map(|beat| u64::from(beat.events)).sum::<u64>();
                    self.instants += 1;
                }
            }
        }
        (self.last_instant, self.recent) = (last, busy.up_to(0));
        *rounding.has_rounded.get_mut() = false;
    }
}
