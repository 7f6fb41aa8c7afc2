//! A whole space, as a model's `after_step` sees it.

use std::sync::Arc;

use super::dials::Dials;
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value, find_field};

/// What a model does after time 0 and after each multiple of `step`.
#[derive(Clone)]
pub(crate) struct Feedback {
    pub(crate) step: f64,
    pub(crate) after_step: Arc<AfterStep>,
}

type AfterStep = dyn Fn(&mut Overview<'_>) -> Result<()> + Send + Sync;

/// One number about a field, over all cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Statistic {
    Sum,
    Mean,
    Min,
    Max,
    /// How many cells have this value.
    Count(Value),
}

impl Statistic {
    /// Those of a numeric field.
    pub(crate) const NAMED: [(&str, Self); 4] =
        [("sum", Self::Sum), ("mean", Self::Mean), ("min", Self::Min), ("max", Self::Max)];

    pub(crate) fn check(self, FieldInfo { name, kind, .. }: &FieldInfo) -> Result<()> {
        match (self, kind) {
            (Self::Count(_), _) | (_, Kind::Int { .. } | Kind::Float) => Ok(()),
            _ => Err(Error::input(format!("`{name}` is not a number")).help(format!("use `count(\"{name}\", value)`"))),
        }
    }
}

/// A whole space between two instants, for [`Blueprint::after_step`](crate::Blueprint::after_step).
///
/// Sums are exact, so they do not depend on threads or ranks. Booleans and categories stand as 0, 1 and so on.
pub struct Overview<'a> {
    pub(crate) time: f64,
    pub(crate) cell_count: u64,
    pub(crate) fields: &'a [FieldInfo],
    pub(crate) dials: &'a Dials,
    pub(crate) measure: &'a mut dyn FnMut(usize, Statistic) -> Result<Value>,
    pub(crate) has_stopped: bool,
}

impl Overview<'_> {
    /// The instant that has just ended, in the model's units.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// How many cells the space has.
    pub fn cell_count(&self) -> u64 {
        self.cell_count
    }

    fn statistic(&mut self, field: &str, statistic: Statistic) -> Result<f64> {
        let field = find_field(self.fields, field)?;
        statistic.check(&self.fields[field])?;
        (self.measure)(field, statistic).map(Value::as_f64)
    }

    /// The sum of a field over all cells.
    pub fn sum(&mut self, field: &str) -> Result<f64> {
        self.statistic(field, Statistic::Sum)
    }

    /// The mean of a field.
    pub fn mean(&mut self, field: &str) -> Result<f64> {
        self.statistic(field, Statistic::Mean)
    }

    /// The lowest value of a field.
    pub fn min(&mut self, field: &str) -> Result<f64> {
        self.statistic(field, Statistic::Min)
    }

    /// The highest value of a field.
    pub fn max(&mut self, field: &str) -> Result<f64> {
        self.statistic(field, Statistic::Max)
    }

    /// The number of cells in which a field has this value.
    pub fn count(&mut self, field: &str, value: impl Into<f64>) -> Result<u64> {
        let value = self.fields[find_field(self.fields, field)?].accept(Value::Float(value.into()))?;
        self.statistic(field, Statistic::Count(value)).map(|count| count as u64)
    }

    fn find_global(&self, name: &str) -> Result<(usize, &FieldInfo)> {
        let names = self.dials.globals().map(|(_, info)| &info.name);
        let missing = || Error::input(format!("there is no global `{name}`")).suggest(name, names);
        self.dials.globals().find(|(_, info)| info.name == name).ok_or_else(missing)
    }

    /// The value of a [global](crate::Definition::global).
    pub fn get(&self, global: &str) -> Result<f64> {
        self.find_global(global).map(|(index, _)| self.dials.get(index).as_f64())
    }

    /// Gives a global a new value, which cells see from the next instant.
    pub fn set(&mut self, global: &str, value: impl Into<f64>) -> Result<()> {
        let (index, info) = self.find_global(global)?;
        info.accept(Value::Float(value.into())).map(|value| self.dials.set(index, value))
    }

    /// Ends the run, as a complete one, with this instant.
    pub fn stop(&mut self) {
        self.has_stopped = true;
    }
}
