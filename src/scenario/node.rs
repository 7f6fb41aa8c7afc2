//! A setting's value together with the place where it was written.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use serde::de::DeserializeOwned;

use crate::base::error::{Error, Result, Source};
use crate::base::field::{FieldInfo, Value};
use crate::base::time::{Resolution, Time};
use crate::io::excerpt;

#[derive(Clone, Debug)]
pub(crate) enum Item {
    /// Only JSON has it. An entry that is null counts as missing.
    Null,
    Bool(bool),
    Int(i128),
    Float(f64),
    Text(String),
    List(Vec<Node>),
    /// In the order written. Each node knows its key.
    Table(Vec<Node>),
}

#[derive(Clone, Debug)]
pub(super) enum Origin {
    File {
        source: Arc<Source>,
        key: Range<usize>,
        value: Range<usize>,
    },
    /// The command line, where a path may also start from the working folder.
    Flag(Arc<str>),
    Named(Arc<str>),
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    /// Its key in its table. A list's elements have the list's key, and the root has none.
    pub(crate) key: String,
    pub(crate) item: Item,
    pub(super) origin: Origin,
}

impl Node {
    pub(crate) fn empty_table(place: &str) -> Self {
        Self { key: String::new(), item: Item::Table(Vec::new()), origin: Origin::Named(place.into()) }
    }

    /// Points an error at this value.
    pub(crate) fn locate(&self, error: Error) -> Error {
        match &self.origin {
            Origin::File { source, value, .. } => error.at(source, value.clone()),
            Origin::Flag(place) | Origin::Named(place) => error.in_place(place),
        }
    }

    /// Points an error at this value's key.
    pub(crate) fn locate_key(&self, error: Error) -> Error {
        match &self.origin {
            Origin::File { source, key, .. } => error.at(source, key.clone()),
            _ => self.locate(error),
        }
    }

    /// Points an error at the entry that its key names, or else at this table.
    pub(crate) fn locate_entry(&self, error: Error) -> Error {
        error.key().and_then(|key| self.get(key)).unwrap_or(self).locate(error)
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> Error {
        self.locate(Error::input(cause))
    }

    /// Says that this value should have been `wanted`, such as "a number".
    pub(crate) fn expected(&self, wanted: &str) -> Error {
        let given = match &self.item {
            Item::Null => "null".to_owned(),
            Item::Bool(flag) => flag.to_string(),
            Item::Int(int) => int.to_string(),
            Item::Float(float) => format!("{float:?}"),
            Item::Text(text) => format!("the text {}", excerpt(text)),
            Item::List(elements) => format!("a list of {}", elements.len()),
            Item::Table(_) => "a table".to_owned(),
        };
        let subject = if self.key.is_empty() { "this".to_owned() } else { self.title() };
        self.error(format!("{subject} must be {wanted}, not {given}"))
    }

    /// The entry with this key, if this is a table and has one.
    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        let Item::Table(entries) = &self.item else { return None };
        entries.iter().find(|entry| entry.key == key && !matches!(entry.item, Item::Null))
    }

    /// Reads the entry with this key, if there is one: `table.read("range", Node::number)`.
    pub(crate) fn read<'a, T>(&'a self, key: &str, read: impl FnOnce(&'a Self) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The entries of the table with this key; none if it is missing.
    pub(crate) fn entries_of(&self, key: &str) -> Result<&[Self]> {
        self.get(key).map_or(Ok(&[]), Self::entries)
    }

    /// The elements of the list with this key, or its single value; none if it is missing.
    pub(crate) fn all_of(&self, key: &str) -> &[Self] {
        self.get(key).map_or(&[], Self::one_or_more)
    }

    pub(crate) fn require(&self, key: &str) -> Result<&Self> {
        self.entries()?;
        self.get(key).ok_or_else(|| self.locate_key(Error::input(format!("{} needs `{key}`", self.title()))))
    }

    /// Checks that this is a table with no keys but these.
    pub(crate) fn allow(&self, known: &[&str]) -> Result<&Self> {
        let Some(unknown) = self.entries()?.iter().find(|entry| !known.contains(&entry.key.as_str())) else {
            return Ok(self);
        };
        let error = Error::input(format!("{} has no key `{}`", self.title(), unknown.key));
        Err(unknown.locate_key(error.suggest(&unknown.key, known)))
    }

    /// The entry with one of these keys, which exclude each other.
    pub(crate) fn one_of(&self, keys: &[&str]) -> Result<Option<&Self>> {
        let mut found = self.entries()?.iter().filter(|entry| keys.contains(&entry.key.as_str()));
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => {
                Err(second.locate_key(Error::input(format!("`{}` cannot go with `{}`", second.key, first.key))))
            }
            (first, _) => Ok(first),
        }
    }

    fn title(&self) -> String {
        if self.key.is_empty() { "the scenario".to_owned() } else { format!("`{}`", self.key) }
    }

    pub(crate) fn entries(&self) -> Result<&[Self]> {
        if let Item::Table(entries) = &self.item { Ok(entries) } else { Err(self.expected("a table")) }
    }

    pub(crate) fn list(&self) -> Result<&[Self]> {
        if let Item::List(elements) = &self.item { Ok(elements) } else { Err(self.expected("a list")) }
    }

    /// The elements of a list, or else this value alone.
    pub(crate) fn one_or_more(&self) -> &[Self] {
        if let Item::List(elements) = &self.item { elements } else { std::slice::from_ref(self) }
    }

    pub(crate) fn text(&self) -> Result<&str> {
        if let Item::Text(text) = &self.item { Ok(text) } else { Err(self.expected("text")) }
    }

    pub(crate) fn flag(&self) -> Result<bool> {
        if let Item::Bool(flag) = self.item { Ok(flag) } else { Err(self.expected("true or false")) }
    }

    /// A finite number.
    pub(crate) fn number(&self) -> Result<f64> {
        match self.item {
            Item::Int(int) => Ok(int as f64),
            Item::Float(float) if float.is_finite() => Ok(float),
            _ => Err(self.expected("a number")),
        }
    }

    pub(crate) fn positive(&self) -> Result<f64> {
        Some(self.number()?).filter(|&number| number > 0.0).ok_or_else(|| self.expected("positive"))
    }

    /// A whole number in `range`, which may be written as `1e6`.
    pub(crate) fn integer<T: TryFrom<i128> + PartialOrd + std::fmt::Display>(
        &self,
        range: RangeInclusive<T>,
    ) -> Result<T> {
        let whole = match self.item {
            Item::Int(int) => Some(int),
            Item::Float(float) if float.fract() == 0.0 => Some(float as i128),
            _ => None,
        };
        let number = whole.and_then(|whole| T::try_from(whole).ok()).filter(|number| range.contains(number));
        number.ok_or_else(|| self.expected(&format!("a whole number from {} to {}", range.start(), range.end())))
    }

    pub(crate) fn time(&self, resolution: Resolution) -> Result<Time> {
        resolution.time(self.number()?).map_err(|error| self.locate(error))
    }

    /// An amount of memory: a number of bytes, or text such as `1.5GB` or `512 MiB`.
    pub(crate) fn bytes(&self) -> Result<u64> {
        let with_unit = |text: &str| {
            let (number, unit) = text.split_at(text.find(char::is_alphabetic)?);
            let unit = unit.to_lowercase();
            let power =
                ["", "k", "m", "g", "t"].iter().position(|&prefix| prefix == unit.trim_end_matches(['i', 'b']))?;
            let base: f64 = if unit.contains('i') { 1024.0 } else { 1000.0 };
            Some(number.trim().parse::<f64>().ok()? * base.powi(power as i32))
        };
        let bytes = self.number().ok().or_else(|| with_unit(self.text().ok()?)).filter(|&bytes| bytes >= 1.0);
        bytes.map(|bytes| bytes as u64).ok_or_else(|| self.expected("an amount of memory, such as 512MB or 8GB"))
    }

    /// What one of several words stands for. Case, spaces and hyphens do not matter.
    pub(crate) fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T> {
        let plain = |word: &str| word.to_lowercase().replace([' ', '-', '_'], "");
        let word = self.text()?;
        let found = choices.iter().find(|(name, _)| plain(name) == plain(word));
        found.map(|(_, meaning)| meaning.clone()).ok_or_else(|| {
            let error = Error::input(format!("`{}` cannot be {}", self.key, excerpt(word)));
            self.locate(error.suggest(word, choices.iter().map(|(name, _)| name)))
        })
    }

    /// A value of `field`: a number, a category's name, `true` or `false`.
    pub(crate) fn value(&self, field: &FieldInfo) -> Result<Value> {
        let value = match &self.item {
            Item::Bool(flag) if field.kind.range() == Some((0, 1)) => Ok(Value::Int((*flag).into())),
            Item::Int(int) => field.accept(i64::try_from(*int).map_or(Value::Float(*int as f64), Value::Int)),
            Item::Float(float) => field.accept(Value::Float(*float)),
            Item::Text(word) => field.accept_word(word),
            _ => Err(self.expected(&field.kind.to_string())),
        };
        value.map_err(|error| self.locate(error))
    }

    /// Any type that serde can read.
    pub(crate) fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        self.to_toml()
            .try_into()
            .map_err(|cause: toml::de::Error| self.error(format!("`{}`: {}", self.key, cause.message())))
    }

    /// The value at a dotted key. A number picks an element of a list, from 0.
    pub(crate) fn find(&self, dotted_key: &str) -> Option<&Self> {
        split_key(dotted_key).ok()?.iter().try_fold(self, |node, key| match &node.item {
            Item::List(elements) => elements.get(key.parse::<usize>().ok()?),
            _ => node.get(key),
        })
    }

    /// Puts `value` at a dotted key, making tables on the way.
    pub(crate) fn set(&mut self, dotted_key: &str, mut value: Self) -> Result<()> {
        let node = self.make_room(dotted_key, &value)?;
        value.rename(&node.key);
        *node = value;
        Ok(())
    }

    /// Adds `value` to the list at a dotted key. A single value there becomes the first of the list.
    pub(crate) fn push(&mut self, dotted_key: &str, mut value: Self) -> Result<()> {
        let is_new = self.find(dotted_key).is_none();
        let node = self.make_room(dotted_key, &value)?;
        let mut elements = match std::mem::replace(&mut node.item, Item::Bool(false)) {
            _ if is_new => Vec::new(),
            Item::List(elements) => elements,
            item => vec![Self { item, ..node.clone() }],
        };
        value.rename(&node.key);
        node.origin = value.origin.clone();
        elements.push(value);
        node.item = Item::List(elements);
        Ok(())
    }

    /// The node at a dotted key, which is an empty table if it is new. Errors point at `value`.
    fn make_room(&mut self, dotted_key: &str, value: &Self) -> Result<&mut Self> {
        let keys = split_key(dotted_key).map_err(|error| value.locate(error))?;
        let mut node = self;
        for key in keys {
            let title = node.title();
            node = match &mut node.item {
                Item::Table(entries) => {
                    let index = entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
                        entries.push(Self { key, item: Item::Table(Vec::new()), origin: value.origin.clone() });
                        entries.len() - 1
                    });
                    &mut entries[index]
                }
                Item::List(elements) => element(&node.key, elements, &key).map_err(|error| value.locate(error))?,
                _ => {
                    let error = value.error(format!("{title} is a single value, and has no `{key}` in it"));
                    return Err(error.help("set the whole of it to a table, written as `{ key = value, ... }`"));
                }
            };
        }
        Ok(node)
    }

    /// Takes an entry out of a table.
    pub(crate) fn remove(&mut self, key: &str) -> Option<Self> {
        let Item::Table(entries) = &mut self.item else { return None };
        entries.iter().position(|entry| entry.key == key).map(|index| entries.remove(index))
    }

    fn rename(&mut self, key: &str) {
        key.clone_into(&mut self.key);
        if let Item::List(elements) = &mut self.item {
            elements.iter_mut().for_each(|element| element.rename(key));
        }
    }
}

/// The element that a part of a dotted key picks from the list called `name`.
pub(crate) fn element<'a, T>(name: &str, elements: &'a mut [T], key: &str) -> Result<&'a mut T> {
    let length = elements.len();
    let missing = || Error::input(format!("`{name}` is a list of {length}, counted from 0, and has no `{key}`"));
    key.parse().ok().and_then(|index: usize| elements.get_mut(index)).ok_or_else(missing)
}

/// The parts of a dotted key. Quotes keep a dot inside a part.
pub(crate) fn split_key(dotted_key: &str) -> Result<Vec<String>> {
    const MOST_PARTS: usize = 64;
    let mut quoted = false;
    let ends_part = |letter: char| {
        quoted ^= letter == '"';
        matches!(letter, '.' | '[') && !quoted
    };
    let bare = |part: &str| part.trim().trim_end_matches(']').trim_matches('"').to_owned();
    let keys: Vec<String> = dotted_key.split(ends_part).map(bare).collect();
    if keys.len() > MOST_PARTS || keys.iter().any(String::is_empty) {
        return Err(Error::input(format!("{} is not a key such as `model.threshold`", excerpt(dotted_key))));
    }
    Ok(keys)
}
