//! Which field is worth showing when none is named.

use std::collections::hash_map::Entry;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::source::RecordedSpace;
use crate::base::error::Result;
use crate::base::time::Time;
use crate::run::record::Mode;

/// The most values that are remembered to compare later rows with.
const MOST_WATCHED: u64 = 1 << 21;

/// The first field whose aggregates change. Agents that only move leave those alone, so the rows have the next word.
pub(super) fn telling_field(source: &RecordedSpace) -> usize {
    // This only guides a default, so the cells can be shown even if it fails.
    let by_aggregates = first_with_changing_aggregates(source).ok().flatten();
    by_aggregates.or_else(|| first_with_changing_cells(source).ok().flatten()).unwrap_or(0)
}

fn first_with_changing_aggregates(source: &RecordedSpace) -> Result<Option<usize>> {
    let mut first_row = vec![None; source.space.aggregates.len()];
    let mut changes = vec![false; first_row.len()];
    for rows in source.run.aggregates(source.space)? {
        for ((column, first), changes) in rows?.columns.iter().zip(&mut first_row).zip(&mut changes) {
            let first = *first.get_or_insert(column.get(0));
            *changes |= (0..column.len()).any(|row| !column.get(row).is_identical(first));
        }
    }
    Ok(source.aggregate_owners().zip(changes).find_map(|(field, changes)| changes.then_some(field)))
}

/// The first of the fields that change earliest in a sample of the cells, or else the first that differs among them.
fn first_with_changing_cells(source: &RecordedSpace) -> Result<Option<usize>> {
    let (space, count) = (source.space, source.space.fields.len());
    if count == 1 {
        return Ok(None);
    }
    let most_cells = MOST_WATCHED / count as u64;
    let stride = if space.skip_background { 1 } else { space.cells.div_ceil(most_cells).max(1) };
    let (mut places, mut earlier) = (FxHashMap::default(), Vec::new());
    let (mut changes, mut differs) = (vec![false; count], vec![false; count]);
    for rows in source.run.cells_since(space, &Vec::from_iter(0..count), Time::ZERO)? {
        let rows = rows?;
        for (row, (&time, &position)) in rows.times.iter().zip(&rows.positions).enumerate() {
            let (values, has_room) =
                (rows.columns.iter().map(|column| column.get(row)), (places.len() as u64) < most_cells);
            let is_sampled = FxBuildHasher.hash_one(position).is_multiple_of(stride);
            let place = match places.entry(position) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) if is_sampled && has_room => {
                    match time == Time::ZERO || space.mode == Mode::Final {
                        true => earlier.extend(values.clone()),
                        false => earlier.extend(&space.background),
                    }
                    *new.insert(earlier.len() - count)
                }
                Entry::Vacant(_) => continue,
            };
            for (field, value) in values.enumerate() {
                changes[field] |= !value.is_identical(earlier[place + field]);
                differs[field] |= !value.is_identical(earlier[field]);
            }
        }
        if changes.contains(&true) {
            break;
        }
    }
    Ok([changes, differs].iter().find_map(|flags| flags.iter().position(|&flag| flag)))
}
