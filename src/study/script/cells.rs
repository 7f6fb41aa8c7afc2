//! What a script does with a run's cells: read them, sum them up, change them and send them input.

use std::sync::Arc;

use rhai::{Array, Dynamic, Engine, FnPtr, Map, NativeCallContext};

use super::edits::{CellSet, compiled, from_array, interpreted, listed};
use super::runs::RunHandle;
use super::{lock, setting};
use crate::base::error::{Error, Result};
use crate::base::field::{Column, FieldInfo, Kind, Value, find_field};
use crate::rules::{MOST_ELEMENTS, Outcome, Script, from_field, to_field};
use crate::run::record::{Gauge, aggregate};
use crate::scenario::cells_in;
use crate::space::ranks::Ranks;
use crate::space::{Observable, Statistic, TileEdit};
use crate::topology::CellId;

/// The most cells that one call visits one by one.
const MOST_CELLS: u64 = 1 << 26;

/// A call on some of a run's cells.
struct Visit<'a> {
    call: &'a NativeCallContext<'a>,
    run: RunHandle,
    /// A position, a name or a shape; nothing for all cells.
    place: Dynamic,
}

fn read(space: &dyn Observable, field: usize, cells: &[CellId]) -> Column {
    let (mut column, mut locals) = (space.schema().fields[field].kind.new_column(), Vec::new());
    for (tile, first, run) in space.tiling().runs(cells) {
        locals.clear();
        locals.extend(first..first + run.len() as u32);
        space.read(tile, Some(&locals), field, &mut column);
    }
    column
}

fn each_value(column: Column) -> impl Iterator<Item = Value> {
    (0..column.len()).map(move |index| column.get(index))
}

/// A field's values as a script holds them. Cells share the names of categories.
fn as_dynamics(field: &FieldInfo, column: Column) -> Array {
    match (&field.kind, column) {
        (Kind::Category(names), Column::Bytes(indices)) if indices.len() > names.len() => {
            let names = Vec::from_iter((0..=255).map(|index| from_field(field, Value::Int(index))));
            indices.into_iter().map(|index| names[usize::from(index)].clone()).collect()
        }
        (_, Column::Floats(floats)) => floats.into_iter().map(Dynamic::from_float).collect(),
        (_, column) => each_value(column).map(|value| from_field(field, value)).collect(),
    }
}

fn number(value: Value) -> Dynamic {
    match value {
        Value::Int(int) => int.into(),
        Value::Float(float) => float.into(),
    }
}

/// A cell's coordinates or name, and its values of `fields`.
fn as_map(space: &dyn Observable, cell: CellId, fields: &[FieldInfo], values: impl Iterator<Item = Dynamic>) -> Map {
    let mut map = Map::new();
    match space.topology().grid() {
        Some(grid) => {
            let position = ["x", "y", "z"].into_iter().zip(grid.position(cell).to_array()).take(grid.dimensions());
            map.extend(position.map(|(axis, along)| (axis.into(), i64::from(along).into())));
        }
        None => _ = map.insert("cell".into(), space.topology().label(cell).into()),
    }
    map.extend(fields.iter().map(|field| field.name.as_str().into()).zip(values));
    map
}

pub(super) fn whole_cells(space: &dyn Observable, cells: &[CellId]) -> Vec<Map> {
    let fields = &space.schema().fields;
    let column = |(index, field)| as_dynamics(field, read(space, index, cells)).into_iter();
    let mut columns = Vec::from_iter(fields.iter().enumerate().map(column));
    cells.iter().map(|&cell| as_map(space, cell, fields, columns.iter_mut().filter_map(Iterator::next))).collect()
}

fn add(one: Value, other: Value) -> Value {
    match (one, other) {
        (Value::Int(one), Value::Int(other)) if let Some(sum) = one.checked_add(other) => Value::Int(sum),
        _ => Value::Float(one.as_f64() + other.as_f64()),
    }
}

fn is_less(one: Value, other: Value) -> bool {
    match (one, other) {
        (Value::Int(one), Value::Int(other)) => one < other,
        _ => one.as_f64() < other.as_f64(),
    }
}

/// Goes through values, and keeps each that `wins` over the one kept so far. As in the aggregates, NaN is left out.
fn extreme(values: impl Iterator<Item = Value>, wins: impl Fn(Value, Value) -> bool) -> Option<Value> {
    let is_nan = |value: Value| value.as_f64().is_nan();
    values.reduce(|kept, value| if is_nan(kept) || (!is_nan(value) && wins(value, kept)) { value } else { kept })
}

impl Visit<'_> {
    fn observe<T>(&self, work: impl FnOnce(&dyn Observable) -> Result<T>) -> Outcome<T> {
        Ok(work(lock(&self.run.steered).observed(self.run.space)?)?)
    }

    fn cells(&self, space: &dyn Observable, most: u64) -> Result<Vec<CellId>> {
        Ok(self.place(space, most)?.into_list(space))
    }

    fn place(&self, space: &dyn Observable, most: u64) -> Result<CellSet> {
        if self.place.is_unit() && space.topology().bounds().volume() <= most {
            return Ok(CellSet::Everywhere);
        }
        let shape = match &self.place {
            place if place.is_map() => place.clone(),
            place if place.is_unit() => Map::new().into(),
            place => Map::from([("cells".into(), place.clone())]).into(),
        };
        cells_in(&setting(self.call, &shape)?, space.topology(), most).map(CellSet::Listed)
    }

    fn only_cell(&self, space: &dyn Observable) -> Result<CellId> {
        match self.cells(space, MOST_CELLS)?[..] {
            [cell] => Ok(cell),
            _ => {
                Err(Error::input("this reads one cell")
                    .help("give its position or name; `values` and `cells` read many"))
            }
        }
    }

    fn get(&self, name: &str) -> Outcome<Dynamic> {
        self.observe(|space| {
            let field = find_field(&space.schema().fields, name)?;
            Ok(from_field(&space.schema().fields[field], read(space, field, &[self.only_cell(space)?]).get(0)))
        })
    }

    fn values(&self, name: &str) -> Outcome<Dynamic> {
        self.observe(|space| {
            let field = find_field(&space.schema().fields, name)?;
            Ok(as_dynamics(
                &space.schema().fields[field],
                read(space, field, &self.cells(space, MOST_ELEMENTS as u64)?),
            )
            .into())
        })
    }

    fn whole_cells(&self) -> Outcome<Array> {
        self.observe(|space| {
            let most = MOST_ELEMENTS / (space.schema().fields.len() + 3);
            Ok(whole_cells(space, &self.cells(space, most as u64)?).into_iter().map(Dynamic::from_map).collect())
        })
    }

    fn count(&self, name: &str, wanted: &Dynamic) -> Outcome<Dynamic> {
        let of_field = |fields: &[FieldInfo]| to_field(&fields[find_field(fields, name)?], wanted);
        self.statistic(name, Statistic::Count(self.observe(|space| of_field(&space.schema().fields))?))
    }

    fn statistic(&self, name: &str, statistic: Statistic) -> Outcome<Dynamic> {
        self.observe(|space| {
            let field = find_field(&space.schema().fields, name)?;
            statistic.check(&space.schema().fields[field])?;
            if self.place.is_unit() {
                return Gauge::new(space, &Ranks::default()).measure(field, statistic).map(number);
            }
            let values = read(space, field, &self.cells(space, MOST_CELLS)?);
            let (cells, values) = (values.len() as f64, each_value(values));
            let found = match statistic {
                Statistic::Count(wanted) => Some(Value::Int(values.filter(|&value| value == wanted).count() as i64)),
                Statistic::Sum => values.reduce(add),
                Statistic::Mean => values.reduce(add).map(|sum| Value::Float(sum.as_f64() / cells)),
                Statistic::Min => extreme(values, is_less),
                Statistic::Max => extreme(values, |value, most| !is_less(value, most)),
            };
            found.map(number).ok_or_else(|| Error::input("there are no cells in that place"))
        })
    }

    /// `value` is the same for all cells, an array with one for each, or a function of each.
    fn set(&self, script: &Script, name: &str, value: &Dynamic) -> Outcome<Dynamic> {
        let (field, info, place) = self.observe(|space| {
            let field = find_field(&space.schema().fields, name)?;
            Ok((field, space.schema().fields[field].clone(), self.place(space, MOST_CELLS)?))
        })?;
        let edits = match (value.read_lock::<FnPtr>(), value.as_array_ref()) {
            (Some(function), _) => {
                match self.observe(|space| Ok(compiled(space, field, &place, (script, &function))))? {
                    Some(edits) => edits,
                    None => {
                        let cells = self.observe(|space| Ok(place.into_list(space)))?;
                        let call = |cell: Map| function.call_within_context(self.call, (cell,));
                        let (cells, values) =
                            interpreted(&info, &cells, |look| self.observe(|space| Ok(look(space))), call)?;
                        self.observe(|space| Ok(listed(space, field, &cells, &values)))?
                    }
                }
            }
            (_, Ok(array)) => self.observe(|space| from_array(space, field, place, &array))?,
            _ => self.observe(|space| {
                let value = to_field(&info, value)?;
                Ok(place
                    .by_tile(space)
                    .into_iter()
                    .map(|cells| TileEdit::uniform(space, field, cells, value))
                    .collect())
            })?,
        };
        lock(&self.run.steered).changeable()?.edit(field, &edits)?;
        Ok(Dynamic::UNIT)
    }

    fn inject(&self, time: Option<&Dynamic>, message: &Dynamic) -> Outcome<Dynamic> {
        let mut steered = lock(&self.run.steered);
        let at = time.map_or(Ok(steered.run.simulation.now()), |time| steered.time(time))?;
        let space = steered.changeable()?;
        let values = message_values(&space.schema().input, message)?;
        match self.place.is_unit() {
            true => space.inject(at, None, &values)?,
            false => {
                self.cells(space, MOST_CELLS)?.into_iter().try_for_each(|cell| space.inject(at, Some(cell), &values))?
            }
        }
        Ok(Dynamic::UNIT)
    }
}

fn message_values(fields: &[FieldInfo], message: &Dynamic) -> Result<Vec<Value>> {
    let zero =
        |field: &FieldInfo| field.kind.range().map_or(Value::Float(0.0), |(min, max)| Value::Int(0.clamp(min, max)));
    let mut values: Vec<Value> = fields.iter().map(zero).collect();
    match (message.as_map_ref(), fields) {
        (_, []) => return Err(Error::input("the model takes no input").help("change its cells with `set`")),
        (Ok(map), _) => {
            for (name, value) in map.iter() {
                let field = find_field(fields, name).map_err(|error| error.context("in the model's input"))?;
                values[field] = to_field(&fields[field], value)?;
            }
        }
        (_, [only]) => values[0] = to_field(only, message)?,
        _ => return Err(Error::input(format!("a message is a map, such as #{{ {}: 1 }}", fields[0].name))),
    }
    Ok(values)
}

/// Registers a function of a run and `N` more arguments, which may be followed by a place or by its coordinates.
fn register_visit<const N: usize>(
    engine: &mut Engine,
    name: &str,
    work: impl Fn(&Visit<'_>, [Dynamic; N]) -> Outcome<Dynamic> + Clone + Send + Sync + 'static,
) {
    use std::any::TypeId;
    for coordinates in 0..=3 {
        let types = std::iter::once(TypeId::of::<RunHandle>()).chain(vec![TypeId::of::<Dynamic>(); N + coordinates]);
        let work = work.clone();
        engine.register_raw_fn(name, types.collect::<Vec<_>>(), move |call, arguments| {
            let run = arguments[0].clone().cast::<RunHandle>();
            let place = match &arguments[1 + N..] {
                [] => Dynamic::UNIT,
                [place] => place.flatten_clone(),
                coordinates => coordinates.iter().map(|along| along.flatten_clone()).collect(),
            };
            work(&Visit { call: &call, run, place }, std::array::from_fn(|index| arguments[1 + index].take().flatten()))
        });
    }
}

fn field_name(argument: &Dynamic) -> Result<String> {
    argument
        .clone()
        .into_string()
        .map_err(|_| Error::input(format!("the first argument is a field's name, not {argument}")))
}

pub(super) fn register(engine: &mut Engine, script: &Arc<Script>) {
    register_visit(engine, "get", |visit, [name]| visit.get(&field_name(&name)?));
    register_visit(engine, "values", |visit, [name]| visit.values(&field_name(&name)?));
    register_visit(engine, "cell", |visit, []| {
        visit.observe(|space| Ok(whole_cells(space, &[visit.only_cell(space)?]).remove(0).into()))
    });
    register_visit(engine, "cells", |visit, []| visit.whole_cells().map(Dynamic::from_array));
    register_visit(engine, "count", |visit, [name, wanted]| visit.count(&field_name(&name)?, &wanted));
    for (call, statistic) in Statistic::NAMED {
        register_visit(engine, call, move |visit, [name]| visit.statistic(&field_name(&name)?, statistic));
    }
    let script = script.clone();
    register_visit(engine, "set", move |visit, [name, value]| visit.set(&script, &field_name(&name)?, &value));
    register_visit(engine, "inject", |visit, [message]| visit.inject(None, &message));
    register_visit(engine, "inject_at", |visit, [time, message]| visit.inject(Some(&time), &message));

    engine.register_fn("aggregates", |run: RunHandle| -> Outcome<Map> {
        let mut steered = lock(&run.steered);
        let space = steered.observed(run.space)?;
        let all = aggregate(space, &Vec::from_iter(0..space.schema().fields.len()), None);
        Ok(all.into_iter().map(|(name, value)| (name.into(), number(value))).collect())
    });
    engine.register_fn("next_output", |run: RunHandle| -> Outcome<Array> {
        let mut steered = lock(&run.steered);
        let space = steered.changeable()?;
        let (messages, fields) = (space.next_output()?, &space.schema().output);
        let message = |(cell, values): (CellId, Vec<Value>)| {
            as_map(space, cell, fields, fields.iter().zip(values).map(|(field, value)| from_field(field, value))).into()
        };
        Ok(messages.into_iter().map(message).collect())
    });
    for (axis, name) in ["width", "height", "depth"].into_iter().enumerate() {
        engine.register_get(name, move |run: &mut RunHandle| -> Outcome<i64> {
            let size = lock(&run.steered).observed(run.space)?.topology().grid().map(|grid| grid.bounds().size[axis]);
            Ok(size.ok_or_else(|| Error::input(format!("a graph has no {name}")))?.into())
        });
    }
    engine.register_get("cell_count", |run: &mut RunHandle| -> Outcome<i64> {
        Ok(lock(&run.steered).observed(run.space)?.topology().cell_count() as i64)
    });
}
