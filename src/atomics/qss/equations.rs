//! A system of ordinary differential equations, with inputs and threshold events.

use std::sync::Arc;

use super::Order;
use crate::error::{Error, Result};

/// A function of all variables and inputs.
pub(crate) type Function = Arc<dyn Fn(&[f64]) -> Result<f64> + Send + Sync>;

/// The direction in which a variable passes a threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    pub(super) derivative: Option<Function>,
}

#[derive(Clone)]
pub(super) struct Threshold {
    pub(super) name: String,
    pub(super) variable: usize,
    pub(super) level: f64,
    /// Positive on the side from which the variable comes.
    pub(super) sign: f64,
    pub(super) resets: Vec<(usize, Function)>,
}

/// What a [`Qss`](super::Qss) integrates.
///
/// Variables and inputs are numbered together from 0, and functions get their values as one slice. A method that is
/// given a number which the equations did not return panics.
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

    /// Adds a variable and returns its number. It is constant until it gets a derivative.
    pub fn variable(&mut self, name: &str, initial: f64, quantum: f64) -> usize {
        self.quantities.push(Quantity { name: name.to_owned(), initial, quantum: Some(quantum), derivative: None });
        self.quantities.len() - 1
    }

    /// Adds an input, which holds the last value that arrived at its port, and returns its number.
    pub fn input(&mut self, name: &str, initial: f64) -> usize {
        self.quantities.push(Quantity { name: name.to_owned(), initial, quantum: None, derivative: None });
        self.quantities.len() - 1
    }

    /// Sets a variable's derivative, as a function of the quantised values.
    pub fn derivative(&mut self, variable: usize, function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) {
        self.set_derivative(variable, Arc::new(move |values| Ok(function(values))));
    }

    /// Adds an event for whenever a variable passes `level`, and returns the event's number.
    pub fn threshold(&mut self, name: &str, variable: usize, crossing: Crossing, level: f64) -> usize {
        self.assert_variable(variable);
        let sign = if crossing == Crossing::Falling { 1.0 } else { -1.0 };
        self.thresholds.push(Threshold { name: name.to_owned(), variable, level, sign, resets: Vec::new() });
        self.thresholds.len() - 1
    }

    /// Makes a threshold event set a variable, to a function of the continuous values from just before the event.
    pub fn reset(&mut self, threshold: usize, variable: usize, to: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) {
        self.add_reset(threshold, variable, Arc::new(move |values| Ok(to(values))));
    }

    pub(crate) fn set_derivative(&mut self, variable: usize, function: Function) {
        self.assert_variable(variable);
        self.quantities[variable].derivative = Some(function);
    }

    pub(crate) fn add_reset(&mut self, threshold: usize, variable: usize, function: Function) {
        self.assert_variable(variable);
        self.thresholds[threshold].resets.push((variable, function));
    }

    fn assert_variable(&self, variable: usize) {
        assert!(self.quantities[variable].quantum.is_some(), "`{}` is an input", self.quantities[variable].name);
    }

    pub(super) fn check(&self) -> Result<()> {
        let is_bad = |quantity: &&Quantity| quantity.quantum.is_some_and(|quantum| quantum.is_nan() || quantum <= 0.0);
        match self.quantities.iter().find(is_bad) {
            Some(quantity) => Err(Error::input(format!("the quantum of `{}` must be positive", quantity.name))),
            None => Ok(()),
        }
    }
}
