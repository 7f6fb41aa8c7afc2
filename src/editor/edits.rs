//! Changes to TOML text that leave the rest of it, with its comments and order, as it was.

use serde::Deserialize;
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Key, RawString, Table, TableLike, Value};

use crate::base::error::{Error, Result};

/// New tables with these keys get a heading, as does each component. Others are written on one line.
const SECTIONS: [&str; 3] = ["components", "states", "layout"];
const MOST_KEYS: usize = 64;

/// `keys` lead from the top of the file, with a number for an element of a list. A value is TOML, or else text.
#[derive(Deserialize)]
#[serde(tag = "op", rename_all = "snake_case")]
pub(super) enum TextEdit {
    Set {
        keys: Vec<String>,
        value: String,
    },
    /// Adds to the end of a list.
    Push {
        keys: Vec<String>,
        value: String,
    },
    Remove {
        keys: Vec<String>,
    },
    Rename {
        keys: Vec<String>,
        to: String,
    },
}

pub(super) fn apply(text: &str, edits: &[TextEdit]) -> Result<String> {
    let (preamble, body) = text.split_at(preamble_length(text));
    // A heading that comes first needs a blank line too, in case a key is put before it.
    let blank_line = if body.is_empty() { "" } else { "\n" };
    let mut document: DocumentMut =
        format!("{blank_line}{body}").parse().map_err(|_| Error::input("the text is not valid TOML"))?;
    edits.iter().try_for_each(|edit| edit.apply(document.as_item_mut()))?;
    let body = document.to_string();
    let gap = if preamble.is_empty() || preamble.ends_with("\n\n") { "" } else { "\n" };
    let gap = if preamble.is_empty() || preamble.ends_with('\n') { gap } else { "\n\n" };
    Ok(format!("{preamble}{gap}{}", body.trim_start_matches('\n')))
}

/// The comments that are about the whole file. They must stay on top, whichever key comes first.
fn preamble_length(text: &str) -> usize {
    let (mut length, mut up_to_blank) = (0, 0);
    for line in text.split_inclusive('\n').take_while(|line| line.trim().is_empty() || line.trim().starts_with('#')) {
        length += line.len();
        up_to_blank = if line.trim().is_empty() { length } else { up_to_blank };
    }
    if length == text.len() { length } else { up_to_blank }
}

impl TextEdit {
    fn apply(&self, root: &mut Item) -> Result<()> {
        let (Self::Set { keys, .. } | Self::Push { keys, .. } | Self::Remove { keys } | Self::Rename { keys, .. }) =
            self;
        let missing = || Error::input(format!("the scenario has no place for `{}`", keys.join(".")));
        let (key, way) = keys.split_last().filter(|_| keys.len() <= MOST_KEYS).ok_or_else(missing)?;
        let (mut parent, mut owner) = (root, "");
        for step in way {
            if matches!(self, Self::Set { .. } | Self::Push { .. }) && child(parent, step).is_none() {
                insert(parent, owner, step, InlineTable::new().into()).ok_or_else(missing)?;
            }
            (parent, owner) = (child(parent, step).ok_or_else(missing)?, step);
        }
        match self {
            Self::Set { value, .. } => set(parent, owner, key, parse(value)),
            Self::Push { value, .. } => push(parent, owner, key, parse(value)),
            Self::Remove { .. } => remove(parent, key),
            Self::Rename { to, .. } if child(parent, to).is_some() => {
                return Err(Error::input(format!("the name `{to}` is taken already")));
            }
            Self::Rename { to, .. } => parent.as_table_like_mut().and_then(|table| rename(table, key, to)),
        }
        .ok_or_else(missing)
    }
}

fn parse(value: &str) -> Value {
    value.trim().parse().unwrap_or_else(|_| value.into())
}

fn child<'a>(parent: &'a mut Item, key: &str) -> Option<&'a mut Item> {
    if parent.is_table_like() {
        return parent.as_table_like_mut()?.get_mut(key).filter(|item| !item.is_none());
    }
    parent.get_mut(key.parse::<usize>().ok()?)
}

fn set(parent: &mut Item, owner: &str, key: &str, mut value: Value) -> Option<()> {
    match child(parent, key) {
        None => return insert(parent, owner, key, value),
        Some(Item::Value(old)) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        Some(Item::Table(old)) if !old.is_dotted() && value.is_inline_table() => {
            let (decor, position) = (old.decor().clone(), old.position());
            *old = section(key, value.as_inline_table()?.clone());
            *old.decor_mut() = decor;
            old.set_position(position);
        }
        Some(_) => return remove(parent, key).and_then(|()| insert(parent, owner, key, value)),
    }
    Some(())
}

fn insert(parent: &mut Item, owner: &str, key: &str, value: Value) -> Option<()> {
    let item = match parent.as_table_mut().filter(|table| !table.is_dotted()) {
        Some(table) if owner == "components" && table.iter().all(|(_, sibling)| sibling.is_table()) => {
            // A heading that was there only to say that the table exists is needed no more.
            let has_comment =
                [table.decor().prefix(), table.decor().suffix()].iter().any(|raw| text_of(*raw).contains('#'));
            table.set_implicit(table.is_implicit() || (table.is_empty() && !has_comment));
            styled(true, key, value)
        }
        Some(_) => styled(SECTIONS.contains(&key), key, value),
        None => Item::Value(value),
    };
    if let Some(inline) = parent.as_inline_table_mut() {
        // The space before the closing brace belongs to the last value.
        if let Some((_, last)) = inline.iter_mut().last().filter(|(_, last)| text_of(last.decor().suffix()) == " ") {
            last.decor_mut().set_suffix("");
        }
    }
    parent.as_table_like_mut()?.insert(key, item);
    Some(())
}

fn styled(has_heading: bool, key: &str, value: Value) -> Item {
    match value {
        Value::InlineTable(entries) if has_heading => Item::Table(section(key, entries)),
        Value::Array(list) if key == "transitions" && !list.is_empty() && list.iter().all(Value::is_inline_table) => {
            let tables = list.iter().filter_map(Value::as_inline_table).map(|entries| section("", entries.clone()));
            Item::ArrayOfTables(ArrayOfTables::from_iter(tables))
        }
        Value::Array(list) if key == "couplings" => {
            let mut lines = Array::new();
            list.into_iter().for_each(|coupling| append(&mut lines, coupling, true));
            Item::Value(lines.into())
        }
        other => Item::Value(other.decorated(" ", "")),
    }
}

fn section(name: &str, entries: InlineTable) -> Table {
    let mut table = Table::new();
    for (key, value) in entries {
        table.insert(&key, styled(name == "components" || SECTIONS.contains(&key.as_str()), &key, value));
    }
    table.set_implicit(name == "components" && !table.is_empty());
    table
}

fn push(parent: &mut Item, owner: &str, key: &str, value: Value) -> Option<()> {
    match child(parent, key) {
        None => return insert(parent, owner, key, Array::from_iter([value]).into()),
        Some(Item::ArrayOfTables(tables)) => tables.push(section("", value.as_inline_table()?.clone())),
        Some(Item::Value(Value::Array(list))) => {
            let is_in_lines = list.iter().any(|element| text_of(element.decor().prefix()).contains('\n'));
            append(list, value, is_in_lines || (list.is_empty() && ["couplings", "transitions"].contains(&key)));
        }
        // Scenarios take a single value for a list of one.
        Some(single) => {
            let first = single.clone().into_value().ok()?;
            return set(parent, owner, key, Array::from_iter([first, value]).into());
        }
    }
    Some(())
}

fn text_of(raw: Option<&RawString>) -> &str {
    raw.and_then(RawString::as_str).unwrap_or_default()
}

/// What stands before an element of a list: the end of the line before, whose comment is another's, and the rest.
fn split_line(raw: Option<&RawString>) -> (String, String) {
    let (line_end, rest) = text_of(raw).split_at(text_of(raw).find('\n').unwrap_or(0));
    (line_end.to_owned(), rest.to_owned())
}

fn append(list: &mut Array, value: Value, on_own_line: bool) {
    let mut closing = text_of(Some(list.trailing())).to_owned();
    let has_comma = list.trailing_comma();
    if let Some(last) = list.iter_mut().last().filter(|_| !has_comma) {
        closing.insert_str(0, text_of(last.decor().suffix()));
        last.decor_mut().set_suffix("");
    }
    if !on_own_line {
        list.push_formatted(value.decorated(if list.is_empty() { "" } else { " " }, ""));
        return list.set_trailing(closing);
    }
    let (line_end, rest) = split_line(Some(&closing.into()));
    let last_prefix = list.iter().last().and_then(|last| text_of(last.decor().prefix()).rsplit_once('\n'));
    let prefix = format!("{line_end}\n{}", last_prefix.map_or("    ", |(_, indent)| indent));
    list.push_formatted(value.decorated(prefix, ""));
    list.set_trailing(if rest.contains('\n') { rest } else { "\n".to_owned() });
    list.set_trailing_comma(true);
}

fn remove(parent: &mut Item, key: &str) -> Option<()> {
    child(parent, key)?;
    match parent {
        Item::ArrayOfTables(tables) => drop(tables.remove(key.parse().ok()?)),
        Item::Value(Value::Array(list)) => {
            let index = key.parse().ok()?;
            let removed = list.remove(index);
            let (line_end, own) = split_line(removed.decor().prefix());
            let joined = |after: Option<&RawString>| match split_line(after).1 {
                rest if rest.contains('\n') => format!("{line_end}{rest}"),
                _ => format!("{line_end}{own}"),
            };
            if let Some(next) = list.get_mut(index) {
                let prefix = joined(next.decor().prefix());
                next.decor_mut().set_prefix(prefix);
            } else if own.contains('\n') {
                list.set_trailing(joined(Some(list.trailing())).trim_end_matches(' '));
            }
        }
        _ => {
            let table = parent.as_table_like_mut()?;
            table.remove(key);
            // An empty table that is only implied would vanish from the text.
            if table.is_empty() {
                table.set_dotted(false);
                parent.as_table_mut().into_iter().for_each(|table| table.set_implicit(false));
            }
        }
    }
    Some(())
}

/// The entry keeps its place and its comments.
fn rename(table: &mut dyn TableLike, from: &str, to: &str) -> Option<()> {
    table.get(from)?;
    let keys: Vec<Key> = table.iter().filter_map(|(name, _)| table.key(name).cloned()).collect();
    for key in keys {
        let item = table.remove(key.get())?;
        let renamed = Key::new(to).with_leaf_decor(key.leaf_decor().clone());
        table.entry_format(if key.get() == from { &renamed } else { &key }).or_insert(item);
    }
    Some(())
}
