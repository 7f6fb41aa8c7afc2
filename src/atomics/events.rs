//! Timed messages from a table.

use std::path::Path;

use crate::error::{Error, Result};
use crate::field::{Field, FieldInfo, Value};
use crate::formats::{Row, Table};

/// Reads events for a [`Replay`](super::Replay) from a CSV or Parquet file.
///
/// The file has a column `time`, and may have one for each of `fields`. A field without one keeps its default.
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
}

impl<'a> EventColumns<'a> {
    /// Refuses a column that is neither a field nor one of `others`. `tick` is let through, since sinks write it.
    pub(crate) fn find(table: &Table, fields: &'a [FieldInfo], others: &[&str]) -> Result<Self> {
        let (time, header) = (table.require("time")?, table.header());
        let names = || fields.iter().map(|field| field.name.as_str()).chain(others.iter().copied());
        let mut columns =
            names().chain(["time", "tick"]).map(|name| table.column(&[name])).collect::<Result<Vec<_>>>()?;
        // An unnamed first column is the row numbers of a data frame.
        let is_unknown =
            |&(column, name): &(usize, &str)| !columns.contains(&Some(column)) && (column, name) != (0, "");
        if let Some((column, name)) = header.cells().enumerate().find(is_unknown) {
            let error = Error::input(format!("the messages have no field `{name}`")).suggest(name, names());
            return Err(header.locate(column, error));
        }
        columns.truncate(fields.len());
        Ok(Self { time, fields, columns })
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
