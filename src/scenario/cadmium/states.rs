//! Each configuration's initial `state`.

use std::sync::Arc;

use glam::IVec3;

use super::cells::Cells;
use super::json::{Content, Json, Reader};
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Value};
use crate::space::{Assignments, Layer, Schema};
use crate::topology::Region;

/// The first configuration's state as the background, and a layer for each field in which another differs from it.
pub(super) fn read(reader: &Reader<'_>, cells: &Cells, schema: &Schema) -> Result<(Assignments, Vec<Layer>)> {
    let states =
        cells.configurations.iter().map(|configuration| state(reader, configuration.json.get("state"), schema));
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
fn state(reader: &Reader<'_>, json: Option<&Json>, schema: &Schema) -> Result<Vec<Value>> {
    let (fields, mut given) = (&schema.fields, Vec::new());
    match (json, &fields[..]) {
        (None, _) => {}
        (Some(bare), [only]) if !matches!(bare.content, Content::Object(_)) => given.push((only.name.clone(), bare)),
        (Some(json), _) => {
            reader
                .object(json, "`state`")?
                .members()
                .for_each(|(key, value)| flatten(key.to_owned(), value, &mut given));
        }
    }
    let mut values = schema.defaults.clone();
    for (key, json) in &given {
        if let Some(field) = fields.iter().position(|field| field.name == *key) {
            values[field] = value(json, &fields[field]).map_err(|error| reader.locate(error, json))?;
            continue;
        }
        let (names, error) =
            (fields.iter().map(|field| &field.name), Error::input(format!("the model has no field `{key}`")));
        let missing: Vec<&String> = names.clone().filter(|&name| given.iter().all(|(key, _)| key != name)).collect();
        if !missing.is_empty() {
            return Err(reader.locate(error.suggest(key, missing), json));
        }
        reader.pass_over(json, error.suggest(key, names))?;
    }
    Ok(values)
}

/// The elements of a list `age` are the fields `age_0`, `age_1` and so on.
fn flatten<'a>(key: String, json: &'a Json, given: &mut Vec<(String, &'a Json)>) {
    match &json.content {
        Content::List(items) => {
            (0..).zip(&**items).for_each(|(index, item)| flatten(format!("{key}_{index}"), item, given))
        }
        _ => given.push((key, json)),
    }
}

fn value(json: &Json, field: &FieldInfo) -> Result<Value> {
    match &json.content {
        Content::Bool(flag) => field.accept(Value::Int((*flag).into())),
        Content::Int(int) => field.accept(Value::Int(*int)),
        Content::Float(float) => field.accept(Value::Float(*float)),
        Content::Text(word) => field.accept_word(word),
        _ => Err(Error::input(format!("`{}` must be {}", field.name, field.kind))),
    }
}
