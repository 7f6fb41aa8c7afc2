//! Settings from TOML text and flags, and to and from the JSON of `run.json`.

use std::ops::Range;
use std::sync::Arc;

use serde_json::{Value as Json, json};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::node::{Item, Node, Origin};
use crate::base::error::{Error, Result, Source};

/// JSON has no infinity, so that is stored as text under this key.
const NOT_FINITE: &str = "$float";

type OriginOf<'a> = dyn Fn(Range<usize>, Range<usize>) -> Origin + 'a;

impl Node {
    pub(crate) fn parse_document(source: Source) -> Result<Self> {
        let source = Arc::new(source);
        let table = DeTable::parse(&source.text).map_err(|cause| syntax_error(&source, &cause))?;
        let place = |key, value| Origin::File { source: source.clone(), key, value };
        let item = Item::Table(entries(table.get_ref(), &place)?);
        Ok(Self { item, ..Self::empty_table(&source.name) })
    }

    /// A value from the command line: TOML if it is that, or else text.
    pub(crate) fn from_flag(value: &str, flag: &str) -> Self {
        let origin = Origin::Flag(flag.into());
        let parsed = DeValue::parse(value.trim())
            .ok()
            .and_then(|value| from_toml("", 0..0, &value, &|_, _| origin.clone()).ok());
        parsed.unwrap_or_else(|| Self { key: String::new(), item: Item::Text(value.to_owned()), origin })
    }

    /// Settings made in memory. Errors name `place` as where they were written.
    pub(crate) fn from_json(json: &Json, place: &str) -> Self {
        from_json("", json, &Origin::Named(place.into()))
    }

    /// A value that a script made at `place`.
    pub(crate) fn from_toml(value: &toml::Value, place: &str) -> Self {
        Self::from_json(&toml_to_json(value), place)
    }

    /// A value that a Rust program gave at `place`.
    pub(super) fn from_program(value: impl serde::Serialize, place: &str) -> Result<Self> {
        // TOML keeps infinities, and JSON the whole numbers that are too large for TOML.
        let json = toml::Value::try_from(&value).map(|value| toml_to_json(&value));
        let json = json.or_else(|cause| serde_json::to_value(&value).ok().filter(Json::is_u64).ok_or(cause));
        Ok(Self::from_json(&json.map_err(|cause| Error::input(cause.to_string()).in_place(place))?, place))
    }

    /// Settings from a flag whose value has a type of its own.
    pub(crate) fn from_typed_flag(json: &Json, flag: &str) -> Self {
        from_json("", json, &Origin::Flag(flag.into()))
    }

    pub(crate) fn to_json(&self) -> Json {
        self.to_json_with(&|_| None)
    }

    /// As JSON, with what `replace` gives in place of the nodes for which it gives anything.
    pub(super) fn to_json_with(&self, replace: &dyn Fn(&Self) -> Option<Json>) -> Json {
        replace(self).unwrap_or_else(|| match &self.item {
            Item::Null => Json::Null,
            Item::Bool(flag) => json!(flag),
            Item::Int(int) => serde_json::Number::from_i128(*int).map_or(json!(*int as f64), Json::Number),
            Item::Float(float) => float_to_json(*float),
            Item::Text(text) => json!(text),
            Item::List(elements) => elements.iter().map(|element| element.to_json_with(replace)).collect(),
            Item::Table(entries) => entries.iter().map(|entry| (&entry.key, entry.to_json_with(replace))).collect(),
        })
    }

    pub(crate) fn to_toml(&self) -> toml::Value {
        match &self.item {
            Item::Null => toml::Table::new().into(),
            Item::Bool(flag) => (*flag).into(),
            Item::Int(int) => i64::try_from(*int).map_or((*int as f64).into(), toml::Value::Integer),
            Item::Float(float) => (*float).into(),
            Item::Text(text) => text.as_str().into(),
            Item::List(elements) => toml::Value::Array(elements.iter().map(Self::to_toml).collect()),
            Item::Table(entries) => {
                toml::Value::Table(entries.iter().map(|entry| (entry.key.clone(), entry.to_toml())).collect())
            }
        }
    }
}

fn syntax_error(source: &Source, cause: &toml::de::Error) -> Error {
    let span = cause.span().unwrap_or_default();
    let error = Error::input(format!("this is not valid TOML: {}", cause.message()));
    let line = source.text[..source.text.floor_char_boundary(span.start)].rfind('\n').map_or(0, |end| end + 1);
    let line = source.text[line..].lines().next().unwrap_or_default();
    let error = match () {
        () if line.contains('\\') => error.help("write a path with `/`, or between single quotes"),
        () if line.contains(['\u{201c}', '\u{201d}', '\u{2018}', '\u{2019}']) => error.help("use straight quotes"),
        () => error,
    };
    error.at(source, span)
}

fn entries(table: &DeTable<'_>, place: &OriginOf<'_>) -> Result<Vec<Node>> {
    table.iter().map(|(key, value)| from_toml(key.get_ref(), key.span(), value, place)).collect()
}

fn from_toml(key: &str, key_span: Range<usize>, value: &Spanned<DeValue<'_>>, place: &OriginOf<'_>) -> Result<Node> {
    let node = |item| Node { key: key.to_owned(), item, origin: place(key_span.clone(), value.span()) };
    let too_large = || node(Item::Bool(false)).error("this number is too large");
    Ok(node(match value.get_ref() {
        DeValue::Boolean(flag) => Item::Bool(*flag),
        DeValue::Integer(int) => Item::Int(i128::from_str_radix(int.as_str(), int.radix()).map_err(|_| too_large())?),
        DeValue::Float(float) => {
            let is_meant = |number: &f64| !number.is_infinite() || float.as_str().contains("inf");
            Item::Float(float.as_str().parse().ok().filter(is_meant).ok_or_else(too_large)?)
        }
        DeValue::String(text) => Item::Text(text.to_string()),
        DeValue::Datetime(moment) => Item::Text(moment.to_string()),
        DeValue::Array(elements) => Item::List(
            elements.iter().map(|element| from_toml(key, element.span(), element, place)).collect::<Result<_>>()?,
        ),
        DeValue::Table(table) => Item::Table(entries(table, place)?),
    }))
}

fn from_json(key: &str, json: &Json, origin: &Origin) -> Node {
    let item = match json {
        Json::Null => Item::Table(Vec::new()),
        Json::Bool(flag) => Item::Bool(*flag),
        Json::Number(number) => number.as_i128().map_or(Item::Float(number.as_f64().unwrap_or(f64::NAN)), Item::Int),
        Json::String(text) => Item::Text(text.clone()),
        Json::Array(elements) => Item::List(elements.iter().map(|element| from_json(key, element, origin)).collect()),
        Json::Object(entries) => match entries.get(NOT_FINITE).and_then(|text| text.as_str()?.parse().ok()) {
            Some(float) => Item::Float(float),
            None => Item::Table(entries.iter().map(|(key, value)| from_json(key, value, origin)).collect()),
        },
    };
    Node { key: key.to_owned(), item, origin: origin.clone() }
}

fn float_to_json(float: f64) -> Json {
    if float.is_finite() { json!(float) } else { json!({ NOT_FINITE: float.to_string() }) }
}

pub(super) fn toml_to_json(value: &toml::Value) -> Json {
    match value {
        toml::Value::Float(float) => float_to_json(*float),
        toml::Value::Array(elements) => elements.iter().map(toml_to_json).collect(),
        toml::Value::Table(entries) => entries.iter().map(|(key, value)| (key, toml_to_json(value))).collect(),
        plain => json!(plain),
    }
}
