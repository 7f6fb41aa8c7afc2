//! Each configuration's initial `state`.

use std::sync::Arc;

use glam::IVec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::CellPlan;
use crate::base::error::{Error, Result};
use crate::base::field::Value;
use crate::scenario::{Item, Node};
use crate::space::{Assignments, Layer, Schema};
use crate::topology::Region;

/// The first configuration's state as the background, and a layer for each field in which another differs from it.
pub(super) fn read(cells: &CellPlan, schema: &Schema) -> Result<(Assignments, Vec<Layer>)> {
    let places = schema.fields.iter().map(|field| field.name.as_str()).zip(0..).collect();
    let states = cells.configurations.iter().map(|configuration| state(configuration.get("state"), schema, &places));
    let states = Arc::new(states.collect::<Result<Vec<_>>>()?);
    let positions = cells.listed.keys().map(|&cell| cells.topology.position(cell));
    let (min, max) = (positions.clone().reduce(IVec3::min), positions.reduce(IVec3::max));
    let region = min.zip(max).map_or(cells.topology.bounds(), |(min, max)| Region::new(min, max - min + 1));
    let listed = Arc::new(cells.listed.clone());
    let layer = |field: usize| {
        let (states, listed) = (states.clone(), listed.clone());
        let paint = Box::new(move |cell, _| Ok(listed.get(&cell).map(|&index| states[index as usize][field])));
        Layer { field, region, paint }
    };
    let varies = |&field: &usize| states.iter().any(|state| !state[field].is_identical(states[0][field]));
    let background = states[0].iter().copied().enumerate().collect();
    Ok((background, (0..schema.fields.len()).filter(varies).map(layer).collect()))
}

/// A value for every field. Unknown keys are treated as those of a `config` are.
fn state(json: Option<&Node>, schema: &Schema, places: &FxHashMap<&str, usize>) -> Result<Vec<Value>> {
    let (fields, mut given) = (&schema.fields, Vec::new());
    match (json, &fields[..]) {
        (None, _) => {}
        (Some(bare), [only]) if !matches!(bare.item, Item::Table(_)) => given.push((only.name.clone(), bare)),
        (Some(json), _) => json.entries()?.iter().for_each(|value| flatten(value.key.clone(), value, &mut given)),
    }
    let (mut values, keys) = (schema.defaults.clone(), FxHashSet::from_iter(given.iter().map(|(key, _)| key)));
    for (key, json) in &given {
        if let Some(&field) = places.get(key.as_str()) {
            values[field] = match json.item {
                // Cadmium reads a boolean into any number.
                Item::Bool(flag) => {
                    fields[field].accept(Value::Int(flag.into())).map_err(|error| json.locate(error))?
                }
                _ => json.value(&fields[field])?,
            };
            continue;
        }
        let (names, error) =
            (fields.iter().map(|field| &field.name), Error::input(format!("the model has no field `{key}`")));
        let missing: Vec<&String> = names.clone().filter(|&name| !keys.contains(name)).collect();
        if !missing.is_empty() {
            return Err(json.locate(error.suggest(key, missing)));
        }
        json.pass_over(error.suggest(key, names))?;
    }
    Ok(values)
}

/// The elements of a list `age` are the fields `age_0`, `age_1` and so on. The `low` of an object `risk` is `risk_low`.
pub(super) fn flatten<'a>(key: String, json: &'a Node, given: &mut Vec<(String, &'a Node)>) {
    match &json.item {
        Item::List(items) => (0..).zip(items).for_each(|(index, item)| flatten(format!("{key}_{index}"), item, given)),
        Item::Table(parts) => parts.iter().for_each(|part| flatten(format!("{key}_{}", part.key), part, given)),
        _ => given.push((key, json)),
    }
}
