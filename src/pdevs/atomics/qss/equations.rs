//! A system of ordinary differential equations, with inputs and threshold events.

use std::ops::Index;
use std::sync::Arc;

use super::Order;
use crate::base::error::{Error, Result};

/// A function of all variables and inputs, in the order in which they were added.
pub(crate) type OfVariables = Arc<dyn Fn(&[f64]) -> Result<f64> + Send + Sync>;

/// A variable of some [`Equations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VariableId(pub(super) usize);

/// An input of some [`Equations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InputId(pub(super) usize);

/// A threshold of some [`Equations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ThresholdId(pub(super) usize);

/// The values of all variables and inputs at one instant. Index it with their ids.
#[derive(Clone, Copy, Debug)]
pub struct Values<'a>(&'a [f64]);

impl Index<VariableId> for Values<'_> {
    type Output = f64;

    fn index(&self, variable: VariableId) -> &f64 {
        &self.0[variable.0]
    }
}

impl Index<InputId> for Values<'_> {
    type Output = f64;

    fn index(&self, input: InputId) -> &f64 {
        &self.0[input.0]
    }
}

/// The direction in which a variable passes a threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Crossing {
    /// From below.
    Rising,
    /// From above.
    Falling,
}

#[derive(Clone)]
pub(super) struct Quantity {
    pub(super) name: String,
    pub(super) initial: f64,
    /// None for an input.
    pub(super) quantum: Option<f64>,
    pub(super) derivative: Option<OfVariables>,
}

#[derive(Clone)]
pub(super) struct Threshold {
    pub(super) name: String,
    pub(super) variable: usize,
    pub(super) level: f64,
    /// Positive on the side from which the variable comes.
    pub(super) sign: f64,
    pub(super) resets: Vec<(usize, OfVariables)>,
}

/// What a [`Qss`](super::Qss) integrates.
///
/// An id holds for the equations that returned it, and their clones. With any other it may cause a panic.
#[derive(Clone)]
pub struct Equations {
    pub(super) order: Order,
    pub(super) quantities: Vec<Quantity>,
    pub(super) thresholds: Vec<Threshold>,
}

impl Equations {
    /// An empty system, to be integrated by the method of this order.
    pub fn new(order: Order) -> Self {
        Self { order, quantities: Vec::new(), thresholds: Vec::new() }
    }

    /// Adds a variable. It is constant until it gets a derivative.
    pub fn variable(&mut self, name: &str, initial: f64, quantum: f64) -> VariableId {
        self.quantities.push(Quantity { name: name.to_owned(), initial, quantum: Some(quantum), derivative: None });
        VariableId(self.quantities.len() - 1)
    }

    /// Adds an input, which holds the last value that arrived at its port.
    pub fn input(&mut self, name: &str, initial: f64) -> InputId {
        self.quantities.push(Quantity { name: name.to_owned(), initial, quantum: None, derivative: None });
        InputId(self.quantities.len() - 1)
    }

    /// Sets a variable's derivative, as a function of the quantised values.
    pub fn derivative(&mut self, variable: VariableId, function: impl Fn(Values<'_>) -> f64 + Send + Sync + 'static) {
        self.set_derivative(variable, Arc::new(move |values| Ok(function(Values(values)))));
    }

    /// Adds an event for whenever a variable passes `level`.
    pub fn threshold(&mut self, name: &str, variable: VariableId, crossing: Crossing, level: f64) -> ThresholdId {
        let sign = match crossing {
            Crossing::Rising => -1.0,
            Crossing::Falling => 1.0,
        };
        self.thresholds.push(Threshold {
            name: name.to_owned(),
            variable: variable.0,
            level,
            sign,
            resets: Vec::new(),
        });
        ThresholdId(self.thresholds.len() - 1)
    }

    /// Makes a threshold event set a variable, to a function of the continuous values from just before the event.
    pub fn reset(
        &mut self,
        threshold: ThresholdId,
        variable: VariableId,
        to: impl Fn(Values<'_>) -> f64 + Send + Sync + 'static,
    ) {
        self.add_reset(threshold, variable, Arc::new(move |values| Ok(to(Values(values)))));
    }

    pub(crate) fn set_derivative(&mut self, variable: VariableId, function: OfVariables) {
        self.quantities[variable.0].derivative = Some(function);
    }

    pub(crate) fn add_reset(&mut self, threshold: ThresholdId, variable: VariableId, function: OfVariables) {
        self.thresholds[threshold.0].resets.push((variable.0, function));
    }

    pub(super) fn check(&self) -> Result<()> {
        let is_bad = |quantity: &&Quantity| quantity.quantum.is_some_and(|quantum| quantum.is_nan() || quantum <= 0.0);
        match self.quantities.iter().find(is_bad) {
            Some(quantity) => Err(Error::input(format!("the quantum of `{}` must be positive", quantity.name))),
            None => Ok(()),
        }
    }
}
