//! JSON whose values know where they were written, even after a merge patch.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::base::error::{Error, Result, Source};
use crate::scenario::{Item, Node, element};

const DEEPEST: usize = 64;

#[derive(Clone, Debug)]
pub(super) enum Content {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Rc<str>),
    List(Rc<[Json]>),
    /// In the order of the keys, as in Cadmium's own parser.
    Object(Rc<BTreeMap<String, Json>>),
}

#[derive(Clone, Debug)]
pub(super) struct Json {
    pub(super) content: Content,
    origin: Origin,
}

#[derive(Clone, Debug)]
enum Origin {
    File(Range<usize>),
    /// A flag or a script, which changes the file.
    Setting(Rc<Node>),
    Implied,
}

/// A file being read, and the warnings that it has earned.
pub(super) struct Reader<'a> {
    source: &'a Source,
    warnings: RefCell<BTreeSet<String>>,
}

struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

impl<'a> Reader<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        Self { source, warnings: RefCell::default() }
    }

    pub(super) fn parse(&self) -> Result<Json> {
        let text = &self.source.text;
        let raw: &RawValue = serde_json::from_str(text).map_err(|cause| {
            let line_start: usize = text.split_inclusive('\n').take(cause.line().saturating_sub(1)).map(str::len).sum();
            let at = line_start + cause.column().saturating_sub(1);
            not_json(&cause).at(self.source, at..at + 1)
        })?;
        self.tree(raw, 0)
    }

    fn tree(&self, raw: &RawValue, depth: usize) -> Result<Json> {
        let text = raw.get();
        let span = self.source.span_of(text);
        let refuse = |cause: serde_json::Error| not_json(&cause).at(self.source, span.clone());
        let content = match text.as_bytes()[0] {
            b'[' | b'{' if depth == DEEPEST => {
                return Err(Error::input(format!("JSON may be nested {DEEPEST} levels deep")).at(self.source, span));
            }
            b'[' => {
                let items: Vec<&RawValue> = serde_json::from_str(text).map_err(refuse)?;
                Content::List(items.into_iter().map(|item| self.tree(item, depth + 1)).collect::<Result<_>>()?)
            }
            b'{' => {
                let mut members = BTreeMap::new();
                for (key, value) in serde_json::Deserializer::from_str(text).deserialize_map(Members).map_err(refuse)? {
                    if members.insert(key.clone(), self.tree(value, depth + 1)?).is_some() {
                        self.warn(format!("an object has the key `{key}` twice; the later one counts"));
                    }
                }
                Content::Object(members.into())
            }
            b'"' => Content::Text(serde_json::from_str::<String>(text).map_err(refuse)?.into()),
            b'n' => Content::Null,
            b't' | b'f' => Content::Bool(text == "true"),
            _ => text
                .parse()
                .map(Content::Int)
                .or_else(|_| serde_json::from_str(text).map(Content::Float))
                .map_err(refuse)?,
        };
        Ok(Json { content, origin: Origin::File(span) })
    }

    pub(super) fn warn(&self, warning: String) {
        self.warnings.borrow_mut().insert(format!("{}: {warning}", self.source.name));
    }

    /// Warns of a part of the file that has no effect, since Cadmium runs such files. A setting that has none is a slip.
    pub(super) fn pass_over(&self, json: &Json, error: Error) -> Result<()> {
        if json.is_setting() {
            return Err(self.locate(error, json));
        }
        self.warn(format!("{}, so that is ignored", error.message()));
        Ok(())
    }

    pub(super) fn check_keys(&self, object: &Json, known: &[&str], what: &str) -> Result<()> {
        object.members().filter(|(key, _)| !known.contains(key)).try_for_each(|(key, value)| {
            self.pass_over(value, Error::input(format!("{what} has no key `{key}`")).suggest(key, known))
        })
    }

    pub(super) fn into_warnings(self) -> Vec<String> {
        self.warnings.into_inner().into_iter().collect()
    }

    pub(super) fn locate(&self, error: Error, json: &Json) -> Error {
        match &json.origin {
            Origin::File(span) => error.at(self.source, span.clone()),
            Origin::Setting(node) => node.locate(error),
            Origin::Implied => error.in_place(&self.source.name),
        }
    }

    pub(super) fn error(&self, json: &Json, cause: impl Into<String>) -> Error {
        self.locate(Error::input(cause), json)
    }

    fn wrong(&self, json: &Json, what: &str, wanted: &str) -> Error {
        self.error(json, format!("{what} must be {wanted}"))
    }

    pub(super) fn required<'j>(&self, object: &'j Json, what: &str, key: &str) -> Result<&'j Json> {
        self.object(object, what)?.get(key).ok_or_else(|| self.error(object, format!("{what} has no `{key}`")))
    }

    pub(super) fn object<'j>(&self, json: &'j Json, what: &str) -> Result<&'j Json> {
        matches!(json.content, Content::Object(_)).then_some(json).ok_or_else(|| self.wrong(json, what, "an object"))
    }

    pub(super) fn list<'j>(&self, json: &'j Json, what: &str) -> Result<&'j [Json]> {
        if let Content::List(items) = &json.content { Ok(items) } else { Err(self.wrong(json, what, "a list")) }
    }

    pub(super) fn text<'j>(&self, json: &'j Json, what: &str) -> Result<&'j str> {
        if let Content::Text(text) = &json.content { Ok(text) } else { Err(self.wrong(json, what, "a string")) }
    }

    pub(super) fn flag(&self, json: &Json, what: &str) -> Result<bool> {
        if let Content::Bool(flag) = json.content { Ok(flag) } else { Err(self.wrong(json, what, "true or false")) }
    }

    pub(super) fn number(&self, json: &Json, what: &str) -> Result<f64> {
        match json.content {
            Content::Int(int) => Ok(int as f64),
            Content::Float(float) if float.is_finite() => Ok(float),
            _ => Err(self.wrong(json, what, "a number")),
        }
    }

    pub(super) fn integers(&self, json: &Json, what: &str) -> Result<Vec<i32>> {
        const LARGEST: f64 = (1 << 29) as f64;
        let wanted = || format!("a list of whole numbers within {LARGEST} of zero");
        let Content::List(items) = &json.content else { return Err(self.wrong(json, what, &wanted())) };
        let integer = |item: &Json| match self.number(item, what) {
            Ok(number) if number.fract() == 0.0 && number.abs() <= LARGEST => Ok(number as i32),
            _ => Err(self.wrong(item, what, &wanted())),
        };
        items.iter().map(integer).collect()
    }
}

fn not_json(cause: &serde_json::Error) -> Error {
    let cause = cause.to_string();
    Error::input(format!("this is not JSON: {}", cause.split(" at line ").next().unwrap_or_default()))
}

impl Json {
    pub(super) fn empty() -> Self {
        Self { content: Content::Object(Rc::default()), origin: Origin::Implied }
    }

    /// Whether the value comes from a setting, and not from the file.
    pub(super) fn is_setting(&self) -> bool {
        matches!(self.origin, Origin::Setting(_))
    }

    /// A member of an object, unless it is null.
    pub(super) fn get(&self, key: &str) -> Option<&Self> {
        let Content::Object(members) = &self.content else { return None };
        members.get(key).filter(|member| !matches!(member.content, Content::Null))
    }

    /// The members of an object; nothing for any other value.
    pub(super) fn members(&self) -> impl Iterator<Item = (&str, &Self)> {
        let members = if let Content::Object(members) = &self.content { Some(&**members) } else { None };
        members.into_iter().flatten().map(|(key, value)| (key.as_str(), value))
    }

    /// This object with one more member.
    pub(super) fn with(&self, key: &str, value: Self) -> Self {
        let members =
            self.members().map(|(key, value)| (key.to_owned(), value.clone())).chain([(key.to_owned(), value)]);
        Self { content: Content::Object(Rc::new(members.collect())), origin: self.origin.clone() }
    }

    /// This value under a JSON merge patch (RFC 7386).
    pub(super) fn patched(&self, patch: &Self) -> Self {
        let Content::Object(changes) = &patch.content else { return patch.clone() };
        let mut members = if let Content::Object(members) = &self.content { members.clone() } else { Rc::default() };
        for (key, change) in changes.iter() {
            let members = Rc::make_mut(&mut members);
            let old = members.remove(key).unwrap_or_else(Self::empty);
            if !matches!(change.content, Content::Null) {
                members.insert(key.clone(), old.patched(change));
            }
        }
        Self { content: Content::Object(members), origin: patch.origin.clone() }
    }

    /// This value under a setting. Tables are merged, and a number as a key picks an element of a list.
    pub(super) fn changed(&self, setting: &Node) -> Result<Self> {
        let content = match (&self.content, &setting.item) {
            (Content::Object(members), Item::Table(entries)) => {
                let mut members = BTreeMap::clone(members);
                for entry in entries {
                    let new = members.get(&entry.key).map_or_else(|| Ok(Self::of(entry)), |old| old.changed(entry))?;
                    members.insert(entry.key.clone(), new);
                }
                Content::Object(members.into())
            }
            (Content::List(items), Item::Table(entries)) => {
                let mut items = items.to_vec();
                for entry in entries {
                    let item = element(&setting.key, &mut items, &entry.key).map_err(|error| entry.locate(error))?;
                    *item = item.changed(entry)?;
                }
                Content::List(items.into())
            }
            _ => return Ok(Self::of(setting)),
        };
        Ok(Self { content, origin: self.origin.clone() })
    }

    fn of(setting: &Node) -> Self {
        let content = match &setting.item {
            Item::Bool(flag) => Content::Bool(*flag),
            Item::Int(int) => i64::try_from(*int).map_or(Content::Float(*int as f64), Content::Int),
            Item::Float(float) => Content::Float(*float),
            Item::Text(text) => Content::Text(text.as_str().into()),
            Item::List(items) => Content::List(items.iter().map(Self::of).collect()),
            Item::Table(entries) => {
                Content::Object(Rc::new(entries.iter().map(|entry| (entry.key.clone(), Self::of(entry))).collect()))
            }
        };
        Self { content, origin: Origin::Setting(Rc::new(setting.clone())) }
    }

    /// None if it holds a null, which TOML lacks.
    pub(super) fn to_toml(&self) -> Option<toml::Value> {
        let member = |(key, value): (&str, &Self)| Some((key.to_owned(), value.to_toml()?));
        Some(match &self.content {
            Content::Null => return None,
            Content::Bool(flag) => (*flag).into(),
            Content::Int(int) => (*int).into(),
            Content::Float(float) => (*float).into(),
            Content::Text(text) => (**text).into(),
            Content::List(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect::<Option<_>>()?),
            Content::Object(_) => toml::Value::Table(self.members().map(member).collect::<Option<_>>()?),
        })
    }
}
