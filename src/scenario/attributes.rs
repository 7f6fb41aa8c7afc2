//! Initial values of named cells from the columns of a table.

use std::sync::Arc;

use super::area::find_cell;
use super::layer::CellValues;
use super::node::Node;
use crate::base::error::{Error, Result};
use crate::base::field::FieldInfo;
use crate::base::monitor::warn;
use crate::io::Table;
use crate::topology::Topology;

/// The column that names cells: the chosen one, or one with a usual name, or the first.
pub(super) fn key_column(table: &Table, chosen: Option<&Node>) -> Result<usize> {
    match chosen {
        Some(name) => table.require(name.text()?),
        None => Ok(table.column(&["cell", "id", "name"])?.unwrap_or(0)),
    }
}

/// Pairs of a field and the column that has its name. Other columns that look like a slip get a warning.
pub(super) fn field_columns(table: &Table, key: usize, fields: &[FieldInfo]) -> Result<Vec<(usize, usize)>> {
    let mut pairs = Vec::new();
    for (index, field) in fields.iter().enumerate() {
        if let Some(column) = table.column(&[&field.name])? {
            pairs.extend((column != key).then_some((index, column)));
            continue;
        }
        let names_it = |(column, text): (usize, &str)| column != key && text.eq_ignore_ascii_case(&field.name);
        if table.rows().take(1).any(|row| row.cells().enumerate().any(names_it)) {
            let (name, file) = (&field.name, table.name());
            warn(format_args!("`{name}` is in the second row of {file}, and only the first names the columns"));
        }
        let is_close = |name: &&str| {
            name.len() > 3
                && strsim::damerau_levenshtein(&name.to_lowercase(), &field.name) <= name.len() / 4
                && fields.iter().all(|other| !other.name.eq_ignore_ascii_case(name))
        };
        if let Some(name) = table.header().cells().find(is_close) {
            warn(format_args!("the column `{name}` of {} is not used; did you mean `{}`?", table.name(), field.name));
        }
    }
    Ok(pairs)
}

/// Paints the cells that the table lists with one of its columns.
pub(super) fn brush(
    table: &Table,
    [key, column]: [usize; 2],
    field: &FieldInfo,
    topology: &Topology,
) -> Result<CellValues> {
    let mut values = vec![None; topology.cell_count() as usize];
    for row in table.rows() {
        let cell = find_cell(topology, row.text(key)).map_err(|error| row.locate(key, error))?;
        if values[cell.index() as usize].replace(row.value(column, field)?).is_some() {
            return Err(row.locate(key, Error::input(format!("the cell `{}` is listed twice", row.text(key)))));
        }
    }
    Ok(Arc::new(move |cell, _| Ok(values[cell.index() as usize])))
}
