//! Exact simulated time: a whole number of ticks, at a chosen resolution.

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};

/// The time advance of something that waits for ever.
pub const NEVER: f64 = f64::INFINITY;

/// An instant, as a number of ticks since the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time(pub(crate) i64);

impl Time {
    /// The start of every simulation.
    pub const ZERO: Self = Self(0);
    /// Later than any instant; the due time of whatever is passive.
    pub(crate) const NEVER: Self = Self(i64::MAX);
    /// The last instant that can be reached.
    pub const MAX: Self = Self(i64::MAX - 1);

    /// The instant `ticks` after the start.
    pub const fn from_ticks(ticks: i64) -> Self {
        Self(ticks)
    }

    /// The number of ticks since the start.
    pub const fn ticks(self) -> i64 {
        self.0
    }

    pub(crate) fn finite(self) -> Option<Self> {
        (self != Self::NEVER).then_some(self)
    }
}

/// How long a tick is. The default is a millionth of the model's time unit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resolution {
    ticks_per_unit: f64,
}

impl Default for Resolution {
    fn default() -> Self {
        Self { ticks_per_unit: 1e6 }
    }
}

impl Resolution {
    /// A resolution whose tick lasts `tick` time units, which must divide one unit evenly.
    pub fn new(tick: f64) -> Result<Self> {
        let ticks_per_unit = (1.0 / tick).round();
        if (1.0..=1e15).contains(&ticks_per_unit) && (ticks_per_unit * tick - 1.0).abs() < 1e-9 {
            return Ok(Self { ticks_per_unit });
        }
        Err(Error::input(format!("a tick cannot last {tick} time units"))
            .help("use 1 divided by a whole number up to 1e15, such as 1, 0.25 or 1e-6"))
    }

    /// The length of a tick in time units.
    pub fn tick(self) -> f64 {
        1.0 / self.ticks_per_unit
    }

    /// The instant `units` after the start, which must be a whole number of ticks.
    pub fn time(self, units: f64) -> Result<Time> {
        let time = self.after(Time::ZERO, units).ok().and_then(Time::finite).ok_or_else(|| {
            Error::input(format!("the time {units:?} is not between 0 and {:.3e}", self.units(Time::MAX)))
        })?;
        // The slack lets 0.1 + 0.2 pass for 0.3.
        if (self.units(time) - units).abs() > units * 1e-12 {
            return Err(Error::input(format!("the time {units} is not a whole number of ticks of {}", self.tick()))
                .help("round it, or set a finer `resolution`"));
        }
        Ok(time)
    }

    /// An instant in the model's time units.
    #[inline]
    pub fn units(self, time: Time) -> f64 {
        time.0 as f64 / self.ticks_per_unit
    }

    /// The instant `delay` units after `now`, to the nearest tick. A positive delay lasts at least one tick.
    #[inline]
    pub(crate) fn after(self, now: Time, delay: f64) -> Result<Time, BadDelay> {
        /// From here up, every float is a whole number.
        const EXACT_INTEGERS: f64 = (1_u64 << 52) as f64;
        let ticks = delay * self.ticks_per_unit;
        if (0.0..EXACT_INTEGERS).contains(&ticks) {
            // The sum's low bits are the nearest integer, at a fraction of a conversion's cost.
            let rounded = ((ticks + EXACT_INTEGERS).to_bits() - EXACT_INTEGERS.to_bits()) as i64;
            Time(now.0.saturating_add(rounded.max(i64::from(delay > 0.0)))).finite().ok_or(BadDelay(delay))
        } else if delay == NEVER {
            Ok(Time::NEVER)
        } else if ticks > 0.0 {
            Time(now.0.saturating_add(ticks as i64)).finite().ok_or(BadDelay(delay))
        } else {
            Err(BadDelay(delay))
        }
    }
}

/// A time advance that is negative, not a number, or past the last instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct BadDelay(f64);

impl std::fmt::Display for BadDelay {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0 {
            delay if delay.is_nan() => f.write_str("the delay is NaN"),
            delay if delay < 0.0 => write!(f, "the delay {delay} is negative"),
            delay => write!(f, "the delay {delay:e} overflows the clock (a coarser `resolution` reaches further)"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tenth_and_two_tenths_meet_three_tenths() {
        let resolution = Resolution::default();
        let first = resolution.after(Time::ZERO, 0.1).unwrap();
        assert_eq!(resolution.after(first, 0.2).unwrap(), resolution.time(0.3).unwrap());
        assert_eq!(resolution.units(resolution.time(0.1 + 0.2).unwrap()), 0.3);
    }

    #[test]
    fn a_tiny_delay_is_not_a_zero_delay() {
        assert_eq!(Resolution::default().after(Time(5), 1e-12), Ok(Time(6)));
        assert_eq!(Resolution::default().after(Time(5), 0.0), Ok(Time(5)));
    }

    #[test]
    fn bad_delays_times_and_ticks_are_refused() {
        let resolution = Resolution::default();
        for delay in [-2.0, f64::NAN, 1e300, f64::NEG_INFINITY] {
            assert!(resolution.after(Time::ZERO, delay).is_err());
        }
        assert!(resolution.after(Time::MAX, 1.0).is_err());
        assert!(resolution.time(NEVER).is_err());
        assert!(resolution.time(1.5e-6).is_err());
        for tick in [0.0, -1.0, 0.3, 2.0, f64::NAN] {
            assert!(Resolution::new(tick).is_err());
        }
    }
}
