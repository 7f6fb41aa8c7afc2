//! Cadmium's JSON as settings: tables in the order of their keys, as in Cadmium's own parser, and merge patches.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::value::RawValue;

use crate::base::error::{Error, Result, Source};
use crate::io::warn;
use crate::scenario::node::{Item, Node, Origin, element};

const DEEPEST: usize = 64;

pub(super) fn parse(source: Source) -> Result<Node> {
    let source = Arc::new(source);
    let raw: &RawValue = serde_json::from_str(&source.text).map_err(|cause| {
        let line_start: usize =
            source.text.split_inclusive('\n').take(cause.line().saturating_sub(1)).map(str::len).sum();
        let at = line_start + cause.column().saturating_sub(1);
        not_json(&cause).at(&source, at..at + 1)
    })?;
    tree(&source, "", raw, 0)
}

/// An object's members as they are written, a repeated key too.
struct Members;

impl<'de> serde::de::Visitor<'de> for Members {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: serde::de::MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

fn tree(source: &Arc<Source>, key: &str, raw: &RawValue, depth: usize) -> Result<Node> {
    let (text, span) = (raw.get(), source.span_of(raw.get()));
    let refuse = |cause: serde_json::Error| not_json(&cause).at(source, span.clone());
    let item = match text.as_bytes()[0] {
        b'[' | b'{' if depth == DEEPEST => {
            return Err(source.error(text, format!("JSON may be nested {DEEPEST} levels deep")));
        }
        b'[' => {
            let items: Vec<&RawValue> = serde_json::from_str(text).map_err(refuse)?;
            Item::List(items.into_iter().map(|item| tree(source, key, item, depth + 1)).collect::<Result<_>>()?)
        }
        b'{' => {
            let (mut members, mut json) = (BTreeMap::new(), serde_json::Deserializer::from_str(text));
            for (key, value) in serde::Deserializer::deserialize_map(&mut json, Members).map_err(refuse)? {
                if members.insert(key.clone(), tree(source, &key, value, depth + 1)?).is_some() {
                    warn(format_args!("{}: an object has the key `{key}` twice; the later one counts", source.name));
                }
            }
            Item::Table(members.into_values().collect())
        }
        b'"' => Item::Text(serde_json::from_str(text).map_err(refuse)?),
        b'n' => Item::Null,
        b't' | b'f' => Item::Bool(text == "true"),
        _ => match text.parse::<i64>() {
            Ok(int) => Item::Int(int.into()),
            Err(_) => Item::Float(serde_json::from_str(text).map_err(refuse)?),
        },
    };
    Ok(Node {
        key: key.to_owned(),
        item,
        origin: Origin::File { source: source.clone(), key: span.clone(), value: span },
    })
}

fn not_json(cause: &serde_json::Error) -> Error {
    let cause = cause.to_string();
    Error::input(format!("this is not JSON: {}", cause.split(" at line ").next().unwrap_or_default()))
}

impl Node {
    /// Whether the value comes from a flag or a script, and not from the file.
    pub(super) fn is_setting(&self) -> bool {
        !matches!(self.origin, Origin::File { .. })
    }

    /// Warns of a part of the file that has no effect, since Cadmium runs such files. A setting that has none is a slip.
    pub(super) fn pass_over(&self, error: Error) -> Result<()> {
        let Origin::File { source, .. } = &self.origin else { return Err(self.locate(error)) };
        warn(format_args!("{}: {}, so that is ignored", source.name, error.message()));
        Ok(())
    }

    pub(super) fn pass_over_others(&self, known: &[&str], what: &str) -> Result<()> {
        let mut others = self.entries()?.iter().filter(|entry| !known.contains(&entry.key.as_str()));
        others.try_for_each(|it| {
            it.pass_over(Error::input(format!("{what} has no key `{}`", it.key)).suggest(&it.key, known))
        })
    }

    pub(super) fn warn(&self, warning: &str) {
        match &self.origin {
            Origin::File { source, .. } => warn(format_args!("{}: {warning}", source.name)),
            Origin::Flag(place) | Origin::Named(place) => warn(format_args!("{place}: {warning}")),
        }
    }

    /// The entries of a table; nothing for any other value.
    pub(super) fn members(&self) -> &[Self] {
        if let Item::Table(entries) = &self.item { entries } else { &[] }
    }

    pub(super) fn has_null(&self) -> bool {
        match &self.item {
            Item::List(inner) | Item::Table(inner) => inner.iter().any(Self::has_null),
            item => matches!(item, Item::Null),
        }
    }

    /// A table of no entries that counts as written here.
    pub(super) fn emptied(&self, key: &str) -> Self {
        Self { key: key.to_owned(), item: Item::Table(Vec::new()), origin: self.origin.clone() }
    }

    /// This table with each of `changes` in the place of the entry with its key, as `merge` combines the two.
    pub(super) fn merged(
        &self,
        changes: &[Self],
        merge: impl Fn(Option<&Self>, &Self) -> Result<Option<Self>>,
    ) -> Result<Self> {
        let mut untouched: BTreeMap<&str, &Self> = self.members().iter().map(|entry| (&*entry.key, entry)).collect();
        let merged = changes.iter().filter_map(|change| merge(untouched.remove(&*change.key), change).transpose());
        let mut entries = merged.collect::<Result<Vec<_>>>()?;
        entries.extend(untouched.into_values().cloned());
        entries.sort_by(|a, b| a.key.cmp(&b.key));
        Ok(Self { item: Item::Table(entries), ..self.emptied(&self.key) })
    }

    /// This value under a JSON merge patch (RFC 7386).
    pub(super) fn patched(&self, patch: &Self) -> Result<Self> {
        let Item::Table(changes) = &patch.item else { return Ok(patch.clone()) };
        let merged = self.merged(changes, |old, change| match change.item {
            Item::Null => Ok(None),
            _ => old.unwrap_or(&change.emptied("")).patched(change).map(Some),
        })?;
        Ok(Self { item: merged.item, ..patch.emptied(&patch.key) })
    }

    /// This value under a setting. Tables are merged, and a number as a key picks an element of a list.
    pub(super) fn changed(&self, setting: &Self) -> Result<Self> {
        match (&self.item, &setting.item) {
            (Item::List(items), Item::Table(entries)) => {
                let mut items = items.clone();
                for entry in entries {
                    let item = element(&setting.key, &mut items, &entry.key).map_err(|error| entry.locate(error))?;
                    *item = item.changed(entry)?;
                }
                Ok(Self { item: Item::List(items), ..self.emptied(&self.key) })
            }
            (Item::Table(_), Item::Table(entries)) => {
                self.merged(entries, |old, entry| old.unwrap_or(&entry.emptied(&entry.key)).changed(entry).map(Some))
            }
            (_, Item::Table(_)) => setting.emptied(&setting.key).changed(setting),
            _ => Ok(setting.clone()),
        }
    }
}
