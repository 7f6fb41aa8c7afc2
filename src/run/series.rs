//! A parameter's values over time.

use crate::base::field::Value;
use crate::base::time::{Resolution, Time};

pub(crate) struct TimeSeries {
    /// The index of the dial that follows it.
    pub(crate) dial: usize,
    /// Ascending by time, in the model's units.
    pub(crate) rows: Vec<(f64, Value)>,
    /// The value until the first row.
    pub(crate) default: Value,
    /// It runs straight from each row to the next.
    pub(crate) is_interpolated: bool,
    /// It is read only at the multiples of this.
    pub(crate) every: Option<Time>,
}

/// The first instant that is not before a time.
fn instant(units: f64, resolution: Resolution) -> Time {
    resolution.time(units).unwrap_or_else(|_| Time((units / resolution.tick()).ceil() as i64))
}

/// The first multiple of `interval` that is not before `time`.
pub(super) fn round_up(time: Time, interval: Option<Time>) -> Time {
    interval
        .map_or(time, |Time(ticks)| Time((time.0.cast_unsigned().div_ceil(ticks as u64) as i64).saturating_mul(ticks)))
}

impl TimeSeries {
    /// The time at which it was last read, and the number of rows up to that.
    fn reach(&self, time: Time, resolution: Resolution) -> (Time, usize) {
        let time = self.every.map_or(time, |every| Time(time.0 - time.0 % every.0));
        (time, self.rows.partition_point(|&(units, _)| instant(units, resolution) <= time))
    }

    pub(crate) fn at(&self, time: Time, resolution: Resolution) -> Value {
        let (time, passed) = self.reach(time, resolution);
        match (self.rows[..passed].last(), self.rows.get(passed)) {
            (Some(&(start, from)), Some(&(end, to))) if self.is_interpolated => {
                let share = ((resolution.units(time) - start) / (end - start)).clamp(0.0, 1.0);
                let [from, to] = [from, to].map(Value::as_f64);
                Value::Float((from + share * (to - from)).clamp(from.min(to), from.max(to)))
            }
            (row, _) => row.map_or(self.default, |&(_, value)| value),
        }
    }

    /// When it is next read, unless that is at every instant; then, when its next row comes.
    pub(super) fn next_change(&self, after: Time, resolution: Resolution) -> Time {
        match self.rows.get(self.reach(after, resolution).1) {
            None => Time::NEVER,
            Some(_) if self.is_interpolated && self.every.is_some() => round_up(Time(after.0 + 1), self.every),
            Some(&(units, _)) => round_up(instant(units, resolution), self.every),
        }
    }

    /// Whether it may have another value at every instant.
    pub(super) fn is_smooth(&self) -> bool {
        self.is_interpolated && self.every.is_none()
    }
}
