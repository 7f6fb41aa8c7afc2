//! The state of an integration, and how it moves from one event to the next.

use serde::{Deserialize, Serialize};

use super::equations::{Equations, Quantity, Threshold};
use super::{Order, QssVariable};
use crate::base::error::{Error, Result};
use crate::base::time::{NEVER, Resolution};

/// How many quanta the fastest variable may cover along a straight line before derivatives are looked at again.
const LONGEST_STRAIGHT: f64 = 1_048_576.0;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Solver {
    variables: Vec<QssVariable>,
    /// Whether each threshold's variable is on the side from which it can cross.
    armed: Vec<bool>,
    /// The time to the next event, a whole number of ticks.
    pub(super) step: f64,
    /// The variables that are quantised at the next event.
    pub(super) due: Vec<usize>,
    /// The thresholds that are crossed at the next event.
    pub(super) crossed: Vec<usize>,
    /// The variables that have jumped, and so are due at once.
    jumped: Vec<bool>,
}

impl Solver {
    pub(super) fn new(equations: &Equations) -> Self {
        Self {
            variables: equations.quantities.iter().map(|quantity| QssVariable::new(quantity.initial)).collect(),
            armed: vec![false; equations.thresholds.len()],
            step: NEVER,
            due: Vec::new(),
            crossed: Vec::new(),
            jumped: equations.quantities.iter().map(|quantity| quantity.quantum.is_some()).collect(),
        }
    }

    pub(super) fn value_at_event(&self, variable: usize) -> f64 {
        self.variables[variable].after(self.step).value()
    }

    pub(super) fn advance(&mut self, elapsed: f64) {
        self.variables.iter_mut().for_each(|variable| *variable = variable.after(elapsed));
    }

    pub(super) fn set_input(&mut self, input: usize, value: f64) {
        self.variables[input] = QssVariable::new(value);
    }

    /// Moves to the next event and handles it.
    pub(super) fn fire(&mut self, equations: &Equations) -> Result<()> {
        self.advance(self.step);
        for &variable in &self.due {
            self.variables[variable].quantize(equations.order);
            self.jumped[variable] = false;
        }
        let crossed = || self.crossed.iter().map(|&index| (index, &equations.thresholds[index]));
        for (index, threshold) in crossed() {
            // The clock stops at the first tick past the crossing; the overshoot is taken back.
            self.variables[threshold.variable].set_value(threshold.level);
            self.armed[index] = false;
        }
        let before: Vec<f64> = crossed().take(1).flat_map(|_| self.variables.iter().map(QssVariable::value)).collect();
        for (variable, function) in crossed().flat_map(|(_, threshold)| &threshold.resets) {
            self.variables[*variable] = QssVariable::new(function(&before)?);
            self.jumped[*variable] = true;
            let watching = equations.thresholds.iter().zip(&mut self.armed);
            watching.filter(|(threshold, _)| threshold.variable == *variable).for_each(|(_, armed)| *armed = false);
        }
        Ok(())
    }

    /// Computes the derivatives anew, and finds the next event. Events fall on ticks: a quantum is reached at the last
    /// tick before it would be passed, and a threshold at the first after.
    pub(super) fn plan(&mut self, equations: &Equations, resolution: Resolution) -> Result<()> {
        let derivatives = self.differentiate(equations)?;
        let tick = resolution.tick();
        let ticks_to_quantum = |(index, quantity): (usize, &Quantity)| match quantity.quantum {
            _ if self.jumped[index] => 0.0,
            Some(quantum) => (self.variables[index].time_to_quantum(quantum) / tick).floor().max(1.0),
            None => NEVER,
        };
        let quanta: Vec<f64> = equations.quantities.iter().enumerate().map(ticks_to_quantum).collect();
        let ticks_to_cross = |(threshold, armed): (&Threshold, &mut bool)| {
            let variable = &self.variables[threshold.variable];
            let is_before = threshold.sign * (variable.value() - threshold.level) > 0.0;
            *armed |= is_before;
            if *armed && !is_before {
                0.0
            } else {
                (variable.time_to_cross(threshold.level, threshold.sign) / tick).ceil()
            }
        };
        let crossings: Vec<f64> = equations.thresholds.iter().zip(&mut self.armed).map(ticks_to_cross).collect();
        let mut ticks = quanta.iter().chain(&crossings).copied().fold(NEVER, f64::min);
        if equations.order == Order::Second && ticks > 1.0 {
            ticks = (self.horizon(equations, &derivatives, ticks * tick) / tick).round().clamp(1.0, ticks);
        }
        // An event that the clock could never reach is none.
        self.step = if ticks < 4e18 { ticks * tick } else { NEVER };
        let at_event = |all: &[f64]| (0..all.len()).filter(|&index| all[index] == ticks).collect();
        (self.due, self.crossed) = (at_event(&quanta), at_event(&crossings));
        Ok(())
    }

    /// Sets and returns each variable's derivative, with its rate of change from a difference over part of a quantum.
    fn differentiate(&mut self, equations: &Equations) -> Result<Vec<(f64, f64)>> {
        let (values, span) = (self.quantized_after(0.0), self.time_for_a_quantum(equations) / 1024.0);
        let later = span.is_finite().then(|| self.quantized_after(span));
        let derive = |(quantity, variable): (&Quantity, &mut QssVariable)| {
            let not_finite = |what: &str| Error::run(format!("{what}`{}` is not a finite number", quantity.name));
            if !variable.value().is_finite() {
                return Err(not_finite(""));
            }
            let Some(function) = &quantity.derivative else { return Ok((0.0, 0.0)) };
            let slope = function(&values)?;
            let curvature =
                later.as_ref().map_or(Ok(0.0), |later| function(later).map(|next| (next - slope) / span))?;
            variable.set_derivative(slope, curvature);
            (slope + curvature)
                .is_finite()
                .then_some((slope, curvature))
                .ok_or_else(|| not_finite("the derivative of "))
        };
        equations.quantities.iter().zip(&mut self.variables).map(derive).collect()
    }

    /// How much of `step` the derivatives stay near their straight lines.
    ///
    /// QSS2 alone would follow a tangent for ever from a point where a nonlinear solution has no curvature.
    fn horizon(&self, equations: &Equations, derivatives: &[(f64, f64)], step: f64) -> f64 {
        let shortest = self.time_for_a_quantum(equations);
        let holds = |step: f64| {
            let values = self.quantized_after(step);
            equations.quantities.iter().zip(derivatives).all(|(quantity, (slope, curvature))| {
                let (Some(function), Some(quantum)) = (&quantity.derivative, quantity.quantum) else { return true };
                function(&values).is_ok_and(|actual| (actual - slope - curvature * step).abs() * step <= quantum)
            })
        };
        let mut step = step.min(shortest * LONGEST_STRAIGHT);
        while step > shortest && !holds(step) {
            step /= 2.0;
        }
        step
    }

    /// The time in which the fastest quantised value moves by its quantum; infinite if all stand still.
    fn time_for_a_quantum(&self, equations: &Equations) -> f64 {
        let time = |(quantity, variable): (&Quantity, &QssVariable)| {
            Some(quantity.quantum? / variable.quantized_slope().abs())
        };
        equations.quantities.iter().zip(&self.variables).filter_map(time).fold(NEVER, f64::min)
    }

    fn quantized_after(&self, elapsed: f64) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.after(elapsed).quantized()).collect()
    }
}
