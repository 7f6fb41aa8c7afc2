//! Rhai's values as settings and as the values of fields.

use rhai::Dynamic;

use super::interpreter::limits::check_nesting;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::field::{FieldInfo, Kind, Value};

const MOST_SETTING_LEVELS: usize = 32;

/// A value's type as the documentation names it.
pub(super) fn describe(value: &Dynamic) -> &'static str {
    match value.type_name() {
        "()" => "nothing",
        "bool" => "a boolean",
        "i64" => "an integer",
        "f64" => "a float",
        "string" => "text",
        "array" => "an array",
        "map" => "a map",
        _ => "a value of another type",
    }
}

pub(crate) fn to_toml(value: &Dynamic) -> Result<toml::Value> {
    check_nesting(value).map_err(|error| error.of_kind(ErrorKind::Input))?;
    nested_to_toml(value, 0)
}

fn nested_to_toml(value: &Dynamic, level: usize) -> Result<toml::Value> {
    if level > MOST_SETTING_LEVELS {
        return Err(Error::input(format!(
            "arrays and maps nest deeper than the limit of {MOST_SETTING_LEVELS} levels"
        )));
    }
    if let Ok(items) = value.as_array_ref() {
        return items.iter().map(|item| nested_to_toml(item, level + 1)).collect::<Result<_>>().map(toml::Value::Array);
    }
    if let Ok(map) = value.as_map_ref() {
        let entries = map.iter().map(|(key, value)| Ok((key.to_string(), nested_to_toml(value, level + 1)?)));
        return entries.collect::<Result<_>>().map(toml::Value::Table);
    }
    let text = || value.as_immutable_string_ref().map(|text| text.as_str().into());
    let plain = value.as_bool().map(Into::into).or(value.as_int().map(Into::into)).or(value.as_float().map(Into::into));
    plain.or_else(|_| text()).map_err(|_| {
        Error::input(format!("a number, boolean, text, array or map is needed here, not {}", describe(value)))
    })
}

pub(crate) fn from_toml(value: &toml::Value) -> Dynamic {
    match value {
        toml::Value::Boolean(flag) => (*flag).into(),
        toml::Value::Integer(int) => (*int).into(),
        toml::Value::Float(float) => (*float).into(),
        toml::Value::String(text) => text.into(),
        toml::Value::Datetime(moment) => moment.to_string().into(),
        toml::Value::Array(items) => Dynamic::from_array(items.iter().map(from_toml).collect()),
        toml::Value::Table(table) => {
            Dynamic::from_map(table.iter().map(|(key, value)| (key.into(), from_toml(value))).collect())
        }
    }
}

pub(crate) fn to_field(field: &FieldInfo, value: &Dynamic) -> Result<Value> {
    // Each failed cast looks up a type's name, so the likeliest comes first.
    match &field.kind {
        Kind::Float if let Ok(float) = value.as_float() => return field.accept(Value::Float(float)),
        Kind::Int { .. } if let Ok(int) = value.as_int() => return field.accept(Value::Int(int)),
        Kind::Bool if let Ok(flag) = value.as_bool() => return Ok(Value::Int(flag.into())),
        _ if let Ok(word) = value.as_immutable_string_ref() => return field.accept_word(&word),
        _ => {}
    }
    match (value.as_bool(), value.as_int().map(Value::Int).or(value.as_float().map(Value::Float))) {
        (Ok(flag), _) => field.accept_word(&flag.to_string()),
        (_, Ok(number)) => field.accept(number),
        _ => Err(Error::input(format!("`{}` must be {}, not {}", field.name, field.kind, describe(value)))),
    }
}

pub(crate) fn from_field(field: &FieldInfo, value: Value) -> Dynamic {
    match field.kind {
        Kind::Bool => (value.as_i64() != 0).into(),
        Kind::Int { .. } => value.as_i64().into(),
        Kind::Float => value.as_f64().into(),
        Kind::Category(_) => field.show(value).into(),
    }
}

/// Gives a parameter's value the type of its default, or else says what that is.
pub(super) fn conform(given: &toml::Value, default: &toml::Value) -> Result<toml::Value, String> {
    use toml::Value::{Array, Boolean, Float, Integer, String, Table};
    let wanted = match (default, given) {
        (Float(_), Integer(int)) => return Ok(Float(*int as f64)),
        (Float(_), Float(float)) if !float.is_nan() => return Ok(given.clone()),
        (Integer(_), Float(float)) if float.fract() == 0.0 && float.abs() < 9e15 => return Ok(Integer(*float as i64)),
        (Integer(_), Integer(_)) | (Boolean(_), Boolean(_)) | (String(_), String(_)) => return Ok(given.clone()),
        (Array(patterns), Array(items)) => {
            let pattern = patterns.iter().find(|pattern| pattern.is_float()).or(patterns.first());
            let conform = |item| pattern.map_or_else(|| Ok(toml::Value::clone(item)), |pattern| conform(item, pattern));
            let items: Result<_, _> = items.iter().map(conform).collect();
            return items.map(Array).map_err(|wanted| format!("a list in which each element is {wanted}"));
        }
        (Table(patterns), Table(entries)) if entries.keys().all(|key| patterns.contains_key(key)) => {
            let conform = |(key, pattern): (&std::string::String, _)| {
                let value = conform(entries.get(key).unwrap_or(pattern), pattern);
                value.map(|value| (key.clone(), value)).map_err(|wanted| format!("a table whose `{key}` is {wanted}"))
            };
            return patterns.iter().map(conform).collect::<Result<_, _>>().map(Table);
        }
        (Table(patterns), _) => {
            return Err(format!("a table of {}", Vec::from_iter(patterns.keys().cloned()).join(", ")));
        }
        (Float(_), _) => "a number",
        (Integer(_), Float(_)) => "an integer (its default in the script has no decimal point)",
        (Integer(_), _) => "an integer",
        (Boolean(_), _) => "true or false",
        (Array(_), _) => "a list",
        _ => "text",
    };
    Err(wanted.to_owned())
}
