//! One variable under quantised-state integration.

use serde::{Deserialize, Serialize};

use crate::base::time::NEVER;

/// The order of a quantised-state method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// QSS1: the quantised value is constant between events, whose number grows as 1 / quantum.
    First,
    /// QSS2: the quantised value is linear between events, whose number grows as 1 / √quantum.
    Second,
}

/// A continuous value, and the quantised one that derivatives are computed from.
///
/// [`Qss`](super::Qss) is made of these, and so can a cell be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct QssVariable {
    value: f64,
    slope: f64,
    curvature: f64,
    quantized: f64,
    quantized_slope: f64,
}

impl QssVariable {
    /// A variable at rest.
    pub fn new(value: f64) -> Self {
        Self { value, quantized: value, ..Self::default() }
    }

    /// The continuous value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The quantised value.
    pub fn quantized(&self) -> f64 {
        self.quantized
    }

    /// The rate at which the quantised value changes; 0 under QSS1.
    pub fn quantized_slope(&self) -> f64 {
        self.quantized_slope
    }

    /// The variable `elapsed` time units later.
    #[must_use]
    pub fn after(self, elapsed: f64) -> Self {
        Self {
            value: self.value + (self.slope + 0.5 * self.curvature * elapsed) * elapsed,
            slope: self.slope + self.curvature * elapsed,
            quantized: self.quantized + self.quantized_slope * elapsed,
            ..self
        }
    }

    /// Makes the quantised value meet the continuous one: the variable's event.
    pub fn quantize(&mut self, order: Order) {
        self.quantized = self.value;
        self.quantized_slope = if order == Order::Second { self.slope } else { 0.0 };
    }

    /// Sets the derivative, and the rate at which that changes (0 under QSS1).
    pub fn set_derivative(&mut self, slope: f64, curvature: f64) {
        (self.slope, self.curvature) = (slope, curvature);
    }

    /// The time until the two values are a quantum apart, or [`NEVER`].
    pub fn time_to_quantum(&self, quantum: f64) -> f64 {
        let (gap, drift) = (self.value - self.quantized, self.slope - self.quantized_slope);
        if gap.abs() >= quantum {
            return 0.0;
        }
        time_to_fall(quantum - gap, -drift, -self.curvature).min(time_to_fall(quantum + gap, drift, self.curvature))
    }

    /// The time until the value next passes through `level`: downwards if `sign` is 1, and upwards if it is -1.
    pub(super) fn time_to_cross(&self, level: f64, sign: f64) -> f64 {
        time_to_fall(sign * (self.value - level), sign * self.slope, sign * self.curvature)
    }

    pub(super) fn set_value(&mut self, value: f64) {
        self.value = value;
    }
}

/// The first positive time at which `height + slope t + curvature t² / 2` falls through zero.
fn time_to_fall(height: f64, slope: f64, curvature: f64) -> f64 {
    // The speed at the crossing; NaN if there is none. Each form below avoids cancellation on its side.
    let speed = (slope * slope - 2.0 * curvature * height).sqrt();
    let time = if slope < 0.0 { 2.0 * height / (speed - slope) } else { -(slope + speed) / curvature };
    if time > 0.0 { time } else { NEVER }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_falls_through_zero_count() {
        assert_eq!(time_to_fall(6.0, -2.0, 0.0), 3.0);
        assert_eq!(time_to_fall(0.0, 3.0, -2.0), 3.0);
        assert_eq!(time_to_fall(-2.0, 3.0, -2.0), 2.0);
        assert_eq!(time_to_fall(2.0, -3.0, 2.0), 1.0);
        for (height, slope, curvature) in
            [(1.0, 0.0, 0.0), (1.0, 1.0, 0.0), (1.0, 1.0, -0.0), (0.0, -1.0, -1.0), (-1.0, 1.0, 1.0), (9.0, -1.0, 1.0)]
        {
            assert_eq!(time_to_fall(height, slope, curvature), NEVER);
        }
    }
}
