//! Timed messages from a table.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::field::{Field, FieldInfo, Value};
use crate::io::{Row, Table};

/// Reads events for a [`Replay`](crate::atomics::Replay) from a CSV or Parquet file.
///
/// The file has a column `time`, and may have one for each of `fields`. A field without one keeps its default.
/// Another column is passed over, unless its name is close to a missing field's or no field has a column.
pub fn read_events<T: Default>(path: impl AsRef<Path>, fields: &[Field<T>]) -> Result<Vec<(f64, T)>> {
    let (table, infos) = (Table::read(path.as_ref())?, Vec::from_iter(fields.iter().map(|field| field.info.clone())));
    let columns = EventColumns::find(&table, &infos, &[])?;
    let event = |row: Row<'_>| {
        let mut message = T::default();
        columns.values(row, |field, value| (fields[field].set)(&mut message, value))?;
        Ok((columns.time(row)?, message))
    };
    table.rows().map(event).collect()
}

/// Where a table has the time and the fields of its events.
pub(crate) struct EventColumns<'a> {
    pub(crate) time: usize,
    fields: &'a [FieldInfo],
    columns: Vec<Option<usize>>,
    pub(crate) unused: Vec<String>,
}

impl<'a> EventColumns<'a> {
    /// A column that is neither a field nor one of `others` is refused if it looks like a slip. Sinks write `tick`.
    pub(crate) fn find(table: &Table, fields: &'a [FieldInfo], others: &[&str]) -> Result<Self> {
        let (time, header) = (table.require("time")?, table.header());
        let names = || fields.iter().map(|field| field.name.as_str()).chain(others.iter().copied());
        let mut columns =
            names().chain(["time", "tick"]).map(|name| table.column(&[name])).collect::<Result<Vec<_>>>()?;
        // An unnamed first column is the row numbers of a data frame.
        let is_unknown =
            |&(column, name): &(usize, &str)| !columns.contains(&Some(column)) && (column, name) != (0, "");
        let unknown: Vec<(usize, &str)> = header.cells().enumerate().filter(is_unknown).collect();
        let missing: Vec<&str> =
            names().zip(&columns).filter(|(_, column)| column.is_none()).map(|(name, _)| name).collect();
        columns.truncate(fields.len());
        let has_no_field = !fields.is_empty() && columns.iter().all(Option::is_none);
        let is_slip = |name: &str| {
            missing.iter().any(|wanted| strsim::damerau_levenshtein(&name.to_lowercase(), wanted) <= wanted.len() / 3)
        };
        if let Some(&(column, name)) = unknown.iter().find(|(_, name)| has_no_field || is_slip(name)) {
            let error = Error::input(format!("the messages have no field `{name}`")).suggest(name, missing);
            return Err(header.locate(column, error));
        }
        Ok(Self { time, fields, columns, unused: unknown.into_iter().map(|(_, name)| name.to_owned()).collect() })
    }

    pub(crate) fn time(&self, row: Row<'_>) -> Result<f64> {
        let time = row.number(self.time)?;
        let negative = || row.locate(self.time, Error::input("an event's time cannot be negative"));
        (time >= 0.0).then_some(time).ok_or_else(negative)
    }

    /// Calls `set` with the index and value of each field that has a column.
    pub(crate) fn values(&self, row: Row<'_>, mut set: impl FnMut(usize, Value)) -> Result<()> {
        for (field, column) in self.columns.iter().enumerate() {
            column.map_or(Ok(()), |column| row.value(column, &self.fields[field]).map(|value| set(field, value)))?;
        }
        Ok(())
    }
}
