//! What a script does with a run's cells: read them, sum them up, change them and send them input.

use rhai::{Array, Dynamic, Engine, FnPtr, Map, NativeCallContext};

use super::runs::RunHandle;
use super::{lock, setting};
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value, find_field};
use crate::rules::{MOST_ELEMENTS, Outcome, from_field, to_field};
use crate::run::record::aggregate;
use crate::scenario::cells_in;
use crate::space::Observable;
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

fn read(space: &dyn Observable, field: usize, cells: &[CellId]) -> Vec<Value> {
    let mut column = space.schema().fields[field].kind.new_column();
    let spots: Vec<_> = cells.iter().map(|&cell| space.tiling().locate(cell)).collect();
    for in_one_tile in spots.chunk_by(|one, other| one.0 == other.0) {
        let locals: Vec<u32> = in_one_tile.iter().map(|&(_, local)| local).collect();
        space.read(in_one_tile[0].0, Some(&locals), field, &mut column);
    }
    (0..column.len()).map(|index| column.get(index)).collect()
}

fn number(value: Value) -> Dynamic {
    match value {
        Value::Int(int) => int.into(),
        Value::Float(float) => float.into(),
    }
}

/// A cell's coordinates or name, and its values of `fields`.
fn as_map(space: &dyn Observable, cell: CellId, fields: &[FieldInfo], values: impl Iterator<Item = Value>) -> Dynamic {
    let mut map: Map = match space.topology().grid() {
        Some(grid) => {
            let position = ["x", "y", "z"].into_iter().zip(grid.position(cell).to_array()).take(grid.dimensions());
            position.map(|(axis, along)| (axis.into(), i64::from(along).into())).collect()
        }
        None => Map::from([("cell".into(), space.topology().label(cell).into())]),
    };
    map.extend(fields.iter().zip(values).map(|(field, value)| (field.name.as_str().into(), from_field(field, value))));
    map.into()
}

fn whole_cell(space: &dyn Observable, cell: CellId) -> Dynamic {
    let fields = &space.schema().fields;
    as_map(space, cell, fields, (0..fields.len()).flat_map(|field| read(space, field, &[cell])))
}

/// Counts tile by tile, so that the parts of a vast space that nothing has reached cost nothing.
fn count_everywhere(space: &dyn Observable, field: usize, wanted: Value) -> u64 {
    let (topology, mut column) = (space.topology(), space.schema().fields[field].kind.new_column());
    let (mut found, mut unseen) = (0, topology.cell_count());
    for tile in space.live_tiles() {
        column.clear();
        space.read(tile, None, field, &mut column);
        let has_holes = topology.has_holes();
        for (local, position) in space.tiling().region(tile).positions().enumerate() {
            if !has_holes || topology.contains(space.tiling().cell_at(position)) {
                found += u64::from(column.get(local) == wanted);
                unseen -= 1;
            }
        }
    }
    found + if space.background()[field] == wanted { unseen } else { 0 }
}

impl Visit<'_> {
    fn observe<T>(&self, work: impl FnOnce(&dyn Observable) -> Result<T>) -> Outcome<T> {
        Ok(work(lock(&self.run.steered).observed(self.run.space)?)?)
    }

    fn cells(&self, space: &dyn Observable, most: u64) -> Result<Vec<CellId>> {
        let (key, place) = match self.place.is_map() || self.place.is_unit() {
            true => (None, self.place.clone().try_cast::<Map>().unwrap_or_default().into()),
            false => (Some("cells"), self.place.clone()),
        };
        let shape = key.map_or(place.clone(), |key| Map::from([(key.into(), place)]).into());
        cells_in(&setting(self.call, &shape)?, space.topology(), most)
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
            Ok(from_field(&space.schema().fields[field], read(space, field, &[self.only_cell(space)?])[0]))
        })
    }

    fn values(&self, name: &str) -> Outcome<Dynamic> {
        self.observe(|space| {
            let field = find_field(&space.schema().fields, name)?;
            let values = read(space, field, &self.cells(space, MOST_ELEMENTS as u64)?);
            Ok(values.into_iter().map(|value| from_field(&space.schema().fields[field], value)).collect())
        })
    }

    fn whole_cells(&self) -> Outcome<Array> {
        self.observe(|space| {
            let most = MOST_ELEMENTS / (space.schema().fields.len() + 3);
            Ok(self.cells(space, most as u64)?.into_iter().map(|cell| whole_cell(space, cell)).collect())
        })
    }

    fn count(&self, name: &str, wanted: &Dynamic) -> Outcome<Dynamic> {
        self.observe(|space| {
            let field = find_field(&space.schema().fields, name)?;
            let wanted = to_field(&space.schema().fields[field], wanted)?;
            let count = match self.place.is_unit() {
                true => count_everywhere(space, field, wanted),
                false => {
                    read(space, field, &self.cells(space, MOST_CELLS)?).iter().filter(|&&value| value == wanted).count()
                        as u64
                }
            };
            Ok((count as i64).into())
        })
    }

    /// The sum, min or max of a field, and the number of cells.
    fn measure(&self, space: &dyn Observable, name: &str, measure: &str) -> Result<(Value, u64)> {
        let field = find_field(&space.schema().fields, name)?;
        if matches!(space.schema().fields[field].kind, Kind::Bool | Kind::Category(_)) {
            return Err(
                Error::input(format!("`{name}` is not a number")).help(format!("use `count(\"{name}\", value)`"))
            );
        }
        let (found, cells) = if self.place.is_unit() {
            let column = aggregate(space, &[field], None).into_iter().find(|(column, _)| column.ends_with(measure));
            // The sum of wide integers comes as a float, in case it overflows.
            let is_whole =
                |value: Value| space.schema().fields[field].kind != Kind::Float && value.as_f64().abs() < 9e15;
            (
                column.map(|(_, value)| if is_whole(value) { Value::Int(value.as_i64()) } else { value }),
                space.topology().cell_count(),
            )
        } else {
            let values = read(space, field, &self.cells(space, MOST_CELLS)?);
            let combine = |one: Value, other: Value| match (measure, one, other) {
                ("sum", Value::Int(one), Value::Int(other)) if let Some(sum) = one.checked_add(other) => {
                    Value::Int(sum)
                }
                ("sum", ..) => Value::Float(one.as_f64() + other.as_f64()),
                ("min", Value::Int(one), Value::Int(other)) => Value::Int(one.min(other)),
                ("max", Value::Int(one), Value::Int(other)) => Value::Int(one.max(other)),
                _ if (other.as_f64() < one.as_f64()) == (measure == "min") => other,
                _ => one,
            };
            (values.iter().copied().reduce(combine), values.len() as u64)
        };
        Ok((found.ok_or_else(|| Error::input("there are no cells in that place"))?, cells))
    }

    fn statistic(&self, name: &str, statistic: &str) -> Outcome<Dynamic> {
        self.observe(|space| match statistic {
            "mean" => self.measure(space, name, "sum").map(|(sum, cells)| (sum.as_f64() / cells as f64).into()),
            _ => self.measure(space, name, statistic).map(|(value, _)| number(value)),
        })
    }

    /// `value` is the same for all cells, or a function of each.
    fn set(&self, name: &str, value: &Dynamic) -> Outcome<Dynamic> {
        let (field, info, cells) = self.observe(|space| {
            let field = find_field(&space.schema().fields, name)?;
            Ok((field, space.schema().fields[field].clone(), self.cells(space, MOST_CELLS)?))
        })?;
        let mut edits = Vec::new();
        match value.clone().try_cast::<FnPtr>() {
            None => {
                to_field(&info, value).map(|value| edits.extend(cells.into_iter().map(|cell| (cell, field, value))))?
            }
            Some(function) => {
                for cell in cells {
                    let before = self.observe(|space| Ok(whole_cell(space, cell)))?;
                    let value: Dynamic = function.call_within_context(self.call, (before,))?;
                    edits.extend(
                        (!value.is_unit())
                            .then(|| to_field(&info, &value))
                            .transpose()?
                            .map(|value| (cell, field, value)),
                    );
                }
            }
        }
        lock(&self.run.steered).changeable()?.edit(&edits)?;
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
            work(&Visit { call: &call, run, place }, std::array::from_fn(|index| arguments[1 + index].flatten_clone()))
        });
    }
}

fn field_name(argument: &Dynamic) -> Result<String> {
    argument
        .clone()
        .into_string()
        .map_err(|_| Error::input(format!("the first argument is a field's name, not {argument}")))
}

pub(super) fn register(engine: &mut Engine) {
    register_visit(engine, "get", |visit, [name]| visit.get(&field_name(&name)?));
    register_visit(engine, "values", |visit, [name]| visit.values(&field_name(&name)?));
    register_visit(engine, "cell", |visit, []| visit.observe(|space| Ok(whole_cell(space, visit.only_cell(space)?))));
    register_visit(engine, "cells", |visit, []| visit.whole_cells().map(Dynamic::from_array));
    register_visit(engine, "count", |visit, [name, wanted]| visit.count(&field_name(&name)?, &wanted));
    for statistic in ["sum", "mean", "min", "max"] {
        register_visit(engine, statistic, move |visit, [name]| visit.statistic(&field_name(&name)?, statistic));
    }
    register_visit(engine, "set", |visit, [name, value]| visit.set(&field_name(&name)?, &value));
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
        let messages = space.next_output()?.into_iter();
        Ok(messages.map(|(cell, values)| as_map(space, cell, &space.schema().output, values.into_iter())).collect())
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
