//! A run under way. Spaces and their fields are named by their indices.

use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use serde_json::{Value as Json, json};

use super::arrays::{Vector, as_slice, read_as};
use super::calls::{Caller, briefly};
use super::scenario::Choices;
use super::setting;
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Value, find_field};
use crate::run::record::aggregate;
use crate::run::{FieldValue, Run};
use crate::scenario::{Item, Node, cells_in};
use crate::space::Observable;
use crate::topology::{CellId, Region};

/// The most cells that a place may have.
const MOST_CELLS: u64 = 1 << 26;

/// The first corner and the size of a box.
#[derive(Clone, Copy, FromPyObject, IntoPyObject)]
pub(super) struct Area(pub(super) [i32; 3], pub(super) [i32; 3]);

impl From<Area> for Region {
    fn from(Area(min, size): Area) -> Self {
        Self::new(min, size)
    }
}

#[derive(IntoPyObject)]
enum Number {
    Int(i64),
    Float(f64),
}

impl From<Value> for Number {
    fn from(value: Value) -> Self {
        match value {
            Value::Int(int) => Self::Int(int),
            Value::Float(float) => Self::Float(float),
        }
    }
}

#[pyclass(frozen, name = "Run", module = "cellspace._native")]
pub(super) struct HeldRun(Mutex<Run>);

impl From<Run> for HeldRun {
    fn from(run: Run) -> Self {
        Self(Mutex::new(run))
    }
}

fn describe(name: &str, space: &dyn Observable) -> Json {
    let (topology, schema) = (space.topology(), space.schema());
    let bounds = json!({ "min": topology.bounds().min.to_array(), "size": topology.bounds().size.to_array() });
    let grid = topology.grid().map(|grid| {
        json!({ "dimensions": grid.dimensions(), "has_holes": topology.has_holes(), "bounds": bounds, "region": bounds })
    });
    json!({ "name": name, "cells": topology.cell_count(), "grid": grid, "fields": schema.fields, "output": schema.output })
}

fn cells_at(place: &str, space: &dyn Observable) -> Result<Vec<CellId>> {
    cells_in(&setting(place, "the place")?, space.topology(), MOST_CELLS)
}

/// The value of each input field: as a table gives it, or else as near to 0 as can be.
fn message_values(fields: &[FieldInfo], message: &Node) -> Result<Vec<Value>> {
    let zero =
        |field: &FieldInfo| field.kind.range().map_or(Value::Float(0.0), |(min, max)| Value::Int(0.clamp(min, max)));
    let mut values: Vec<Value> = fields.iter().map(zero).collect();
    match (fields, &message.item) {
        ([], _) => return Err(Error::input("the model takes no input").help("change its cells with `set`")),
        (_, Item::Table(entries)) => {
            for entry in entries {
                let field = find_field(fields, &entry.key).map_err(|error| error.context("in the model's input"))?;
                values[field] = entry.value(&fields[field])?;
            }
        }
        ([only], _) => values[0] = message.value(only)?,
        ([first, ..], _) => {
            return Err(Error::input(format!("a message is a dict, such as {{\"{}\": 1}}", first.name)));
        }
    }
    Ok(values)
}

impl HeldRun {
    fn locked<T>(&self, work: impl FnOnce(&mut Run) -> Result<T>) -> Result<T> {
        work(&mut *self.0.lock().map_err(|_| Error::run("the run cannot go on after a bug in cellspace"))?)
    }

    fn with<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut Run) -> Result<T> + Send) -> PyResult<T> {
        briefly(py, || self.locked(work))
    }

    fn write_from<T: Element + FieldValue>(
        &self,
        field: &str,
        region: Region,
        array: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let buffer = PyBuffer::<T>::get(array)?;
        let values = as_slice(&buffer)?;
        self.with(array.py(), |run| run.write_region(field, region, values))
    }
}

#[pymethods]
impl HeldRun {
    #[staticmethod]
    fn resume(
        py: Python<'_>,
        caller: &Caller,
        choices: Choices,
        folder: PathBuf,
        until: Option<f64>,
    ) -> PyResult<Self> {
        let options = choices.options(caller);
        caller.watch(py, || Run::resume(folder, until, &options)).map(Self::from)
    }

    /// The time, when something is next due, and the number of transitions.
    fn clock(&self, py: Python<'_>) -> PyResult<(f64, Option<f64>, u64)> {
        self.with(py, |run| {
            let counts = run.simulation.transitions();
            Ok((run.time(), run.next_time(), counts.internal + counts.external + counts.confluent))
        })
    }

    fn run_to(&self, py: Python<'_>, caller: &Caller, time: f64) -> PyResult<()> {
        caller.watch(py, || self.locked(|run| run.run_to(time)))
    }

    fn run_for(&self, py: Python<'_>, caller: &Caller, span: f64) -> PyResult<()> {
        caller.watch(py, || self.locked(|run| run.run_to_tick(run.after(run.resolution().time(span)?))))
    }

    fn step(&self, py: Python<'_>, caller: &Caller, span: Option<f64>) -> PyResult<bool> {
        caller.watch(py, || {
            self.locked(|run| match span.map(|span| run.resolution().time(span)).transpose()? {
                Some(crate::Time::ZERO) => Err(Error::input("the time between tests must be positive")),
                interval => run.step_by(interval),
            })
        })
    }

    fn checkpoint(&self, py: Python<'_>, caller: &Caller) -> PyResult<()> {
        caller.watch(py, || self.locked(Run::checkpoint))
    }

    /// Gives the summary.
    fn complete(&self, py: Python<'_>, caller: &Caller) -> PyResult<String> {
        caller.watch(py, || Ok(self.locked(Run::complete)?.to_string()))
    }

    /// Gives the summary. It starts no thread, since Python calls it as it exits.
    fn finish(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |run| Ok(run.finish()?.to_string()))
    }

    fn fail(&self, py: Python<'_>, cause: &str) -> PyResult<()> {
        self.with(py, |run| {
            run.fail(&Error::run(cause));
            Ok(())
        })
    }

    /// Ends the run before its time as Ctrl-C would, with a checkpoint if it can have one.
    fn interrupt(&self, py: Python<'_>, caller: &Caller) -> PyResult<()> {
        self.with(py, |run| {
            _ = run.checkpoint();
            caller.monitor.stop();
            run.fail(&Error::run(format!("the run was left at time {}", run.time())));
            Ok(())
        })
    }

    /// The spaces, in the form that `run.json` has them.
    fn spaces(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |run| {
            let names: Vec<String> = run.space_names().map(str::to_owned).collect();
            let spaces = names.iter().enumerate().map(|(index, name)| describe(name, run.simulation.space(index)));
            Ok(spaces.collect::<Json>().to_string())
        })
    }

    fn names(&self, py: Python<'_>, space: usize) -> PyResult<Vec<String>> {
        self.with(py, |run| {
            let topology = run.simulation.space(space).topology();
            Ok((0..topology.bounds().volume()).map(|id| topology.label(CellId(id))).collect())
        })
    }

    /// The ids of the cells in a place, ascending.
    fn locate(&self, py: Python<'_>, space: usize, place: &str) -> PyResult<Vector> {
        self.with(py, |run| {
            let cells = cells_at(place, run.simulation.space(space))?;
            Ok(Vector::new(cells.into_iter().map(CellId::index).collect(), "u8"))
        })
    }

    /// Whether each position of a box holds no cell.
    fn holes(&self, py: Python<'_>, space: usize, area: Area) -> PyResult<Vector> {
        self.with(py, |run| {
            let (topology, positions) = (run.simulation.space(space).topology(), Region::from(area).positions());
            Ok(Vector::new(positions.map(|position| topology.cell_at(position).is_none()).collect(), "b1"))
        })
    }

    fn read(&self, py: Python<'_>, field: &str, area: Area, element: &str) -> PyResult<Vector> {
        self.with(py, |run| read_as!(element, run.read_region(field, area.into())))
    }

    fn write(&self, field: &str, area: Area, element: &str, array: &Bound<'_, PyAny>) -> PyResult<()> {
        let write = match element {
            "u1" => Self::write_from::<u8>,
            "i4" => Self::write_from::<i32>,
            "i8" => Self::write_from::<i64>,
            _ => Self::write_from::<f64>,
        };
        write(self, field, area.into(), array)
    }

    fn aggregates(&self, py: Python<'_>, space: usize, fields: Vec<usize>) -> PyResult<Vec<(String, Number)>> {
        self.with(py, |run| {
            let all = run.pool.clone().enter(|| aggregate(run.simulation.space(space), &fields, None));
            Ok(all.into_iter().map(|(name, value)| (name, value.into())).collect())
        })
    }

    fn inject(&self, py: Python<'_>, time: Option<f64>, message: &str, place: Option<&str>) -> PyResult<()> {
        self.with(py, |run| {
            let at = time.map_or(Ok(run.simulation.now()), |time| run.resolution().time(time))?;
            let space = run.changeable()?;
            let values = message_values(&space.schema().input, &setting(message, "the message")?)?;
            match place {
                None => space.inject(at, None, &values),
                Some(place) => {
                    cells_at(place, space)?.into_iter().try_for_each(|cell| space.inject(at, Some(cell), &values))
                }
            }
        })
    }

    fn next_output(&self, py: Python<'_>) -> PyResult<Vec<(u64, Vec<Number>)>> {
        self.with(py, |run| {
            let messages = run.pool.clone().enter(|| run.changeable()?.next_output())?.into_iter();
            Ok(messages.map(|(cell, values)| (cell.index(), values.into_iter().map(Number::from).collect())).collect())
        })
    }
}
