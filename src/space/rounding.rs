//! Notices where whole ticks are too coarse for a model: delays that they move, and events that they bring together.

mod window;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use crate::base::time::{Resolution, Time};
pub(crate) use window::{Beat, take_rounded_here};

/// Rounding can move a delay by over 5% only if it lasts at most this many ticks.
pub(crate) const FEW_TICKS: u64 = 10;
/// With events at this many of the last 64 ticks, chance alone puts an eighth of them on a tick with another.
const CROWDED: u32 = 8;

/// One thread's counts, on a cache line of their own.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Counters {
    moved: AtomicU64,
    /// The bits of one over the shortest of those delays, which order as the number does.
    highest_rate: AtomicU64,
}

/// Hears of the delays that are worth a look, on any thread.
#[derive(Debug, Default)]
pub(crate) struct Rounding {
    counters: [Counters; 16],
    /// Whether any delay has been rounded at all since this was last asked.
    has_rounded: AtomicBool,
}

impl Rounding {
    /// Takes note that `delay` became `ticks`, and tells whether that moved it by much.
    #[inline(never)]
    pub(crate) fn note(&self, resolution: Resolution, delay: f64, ticks: u64) -> bool {
        let error = (resolution.units(Time(ticks.cast_signed())) - delay).abs();
        if error > 1e-13 * delay {
            window::note_rounded_here();
            if !self.has_rounded.load(Relaxed) {
                self.has_rounded.store(true, Relaxed);
            }
        }
        let is_moved = error > 0.05 * delay;
        if is_moved {
            self.add(Moved { count: 1, highest_rate: 1.0 / delay });
        }
        is_moved
    }

    pub(crate) fn add(&self, moved: Moved) {
        let counters = &self.counters[rayon::current_thread_index().unwrap_or(0) % self.counters.len()];
        counters.moved.fetch_add(moved.count, Relaxed);
        if counters.highest_rate.load(Relaxed) < moved.highest_rate.to_bits() {
            counters.highest_rate.fetch_max(moved.highest_rate.to_bits(), Relaxed);
        }
    }

    pub(crate) fn moved(&self) -> Moved {
        let of = |counters: &Counters| Moved {
            count: counters.moved.load(Relaxed),
            highest_rate: f64::from_bits(counters.highest_rate.load(Relaxed)),
        };
        self.counters.iter().map(of).fold(Moved::default(), Moved::merged)
    }
}

/// The delays that rounding has moved by much.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Moved {
    count: u64,
    highest_rate: f64,
}

impl Moved {
    pub(crate) fn merged(self, other: Self) -> Self {
        Self { count: self.count + other.count, highest_rate: self.highest_rate.max(other.highest_rate) }
    }

    pub(crate) fn are_most_of(self, transitions: u64) -> bool {
        self.count > transitions / 2
    }

    /// Any random delay is tiny now and then, so it takes one for each hundred `transitions`.
    pub(crate) fn warning(self, transitions: u64, resolution: Resolution, now: Time) -> Option<String> {
        let (count, shortest, tick) = (self.count, 1.0 / self.highest_rate, resolution.tick());
        let deadline = ", or if these are what is left of a stored deadline, count one within a tick as reached";
        let deadline = if shortest < tick { deadline } else { "" };
        (count > 0 && count >= transitions / 100).then(|| {
            format!(
                "rounding to ticks of {tick:e} changed {count} delay(s) by more than 5%, the shortest being {shortest:.1e}; {}{deadline}",
                remedy(shortest / FEW_TICKS as f64, resolution, now)
            )
        })
    }
}

/// Counts the events that share an instant by chance. Those of a model with a regular rhythm share theirs by design,
/// and are told apart in that they leave the ticks between them empty, or have delays that need no rounding.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct ChanceTies {
    last_instant: Time,
    /// A bit for each of the 64 ticks up to that one, set if it had events.
    recent: u64,
    events: u64,
    instants: u64,
}

impl ChanceTies {
    /// Takes note of an instant's first round, which had so many events.
    #[inline]
    pub(crate) fn note(&mut self, now: Time, events: u64, rounding: &mut Rounding) {
        let has_rounded = std::mem::take(rounding.has_rounded.get_mut());
        if events > 1 && has_rounded && self.is_crowded() {
            (self.events, self.instants) = (self.events + events, self.instants + 1);
        }
        let gap = now.0 - std::mem::replace(&mut self.last_instant, now).0;
        self.recent = if gap < 64 { self.recent << gap | 1 } else { 1 };
    }

    /// Whether every delay is worth a look, and not only the short ones.
    #[inline]
    pub(crate) fn is_crowded(&self) -> bool {
        self.recent != 1 && self.recent.count_ones() >= CROWDED
    }

    /// The same without its counts.
    pub(crate) fn uncounted(self) -> Self {
        Self { events: 0, instants: 0, ..self }
    }

    pub(crate) fn merged(self, other: Self) -> Self {
        Self { events: self.events + other.events, instants: self.instants + other.instants, ..self }
    }

    pub(crate) fn warning(self, all_events: u64, resolution: Resolution, now: Time) -> Option<String> {
        let (events, tick) = (self.events, resolution.tick());
        (events >= (all_events / 10).max(100)).then(|| {
            format!(
                "{events} of {all_events} events shared their instant with another only because times are rounded to \
                 ticks of {tick:e}, so neither saw what the other did; {}",
                remedy(tick * self.instants as f64 / events as f64 / 100.0, resolution, now)
            )
        })
    }
}

/// Offers a power of ten up to `wanted` for the tick, as far as the clock can then still reach well past `now`.
fn remedy(wanted: f64, resolution: Resolution, now: Time) -> String {
    let reach = 10.0 * resolution.units(now) / Time::MAX.0 as f64;
    let power = (wanted.log10() + 1e-9).floor().max(reach.log10().ceil()).max(-15.0);
    match 10_f64.powf(power) < 0.99 * resolution.tick() {
        true => format!("set `resolution = 1e{power}`"),
        false => "the clock allows no finer `resolution` for so long a run".to_owned(),
    }
}
