//! Wraps a model of any style for the command line and for scenario files.

use std::sync::Arc;

use crate::space::{Blueprint, CellDevs, Configurations, Delay, Model, Recipe, Rule};

impl Blueprint {
    /// A multiPDEVS model.
    pub fn model(model: impl Model) -> Self {
        Self(Box::new(Recipe::model(model)))
    }

    /// A synchronous rule.
    pub fn rule(rule: impl Rule) -> Self {
        Self(Box::new(Recipe::rule(rule)))
    }

    /// A Cell-DEVS model, with the same kind of delay in every cell.
    pub fn cell_devs(model: impl CellDevs, delay: Delay) -> Self {
        Self(Box::new(Recipe::cell_devs(Arc::new(Configurations::new(model, delay)))))
    }
}
