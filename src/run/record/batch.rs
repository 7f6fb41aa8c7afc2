//! Rows on their way to a file. Times and places are held as runs and bits, so that only fields cost by the row.

use std::ops::Range;

use glam::IVec3;

use super::table::Places;
use crate::base::field::{Column, FieldInfo, Value};
use crate::base::time::Time;

/// Scattered rows take more memory than their fields do, so they make smaller row groups.
const MOST_RUNS: usize = 1 << 16;

/// Some of the 64 cells that lie along x from `start` on, as a bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct CellSpan {
    pub(super) start: IVec3,
    pub(super) cells: u64,
}

#[derive(Debug, Default)]
pub(super) struct RowBatch {
    pub(super) rows: usize,
    /// Each instant, with its number of rows.
    pub(super) instants: Vec<(Time, u32)>,
    pub(super) spans: Vec<CellSpan>,
    /// The probes, or the cells that a port's messages name, in place of spans.
    pub(super) labels: Vec<Box<str>>,
    pub(super) columns: Vec<Column>,
}

impl RowBatch {
    pub(super) fn new(fields: &[FieldInfo]) -> Self {
        Self { columns: empty_columns(fields), ..Self::default() }
    }

    #[inline]
    pub(super) fn is_full(&self, most_rows: usize) -> bool {
        self.rows >= most_rows || self.instants.len().max(self.spans.len()).max(self.labels.len()) >= MOST_RUNS
    }

    /// Adds a row that does not come from a space's columns.
    pub(super) fn add_row(&mut self, places: Places, time: Time, cell: Option<&str>, values: &[Value]) {
        self.add_rows(time, 1);
        if places.are_text() {
            self.labels.push(cell.unwrap_or_default().into());
        }
        self.columns.iter_mut().zip(values).for_each(|(column, &value)| column.extend(std::iter::once(value)));
    }

    /// Counts rows whose places and values the caller adds.
    #[inline]
    pub(super) fn add_rows(&mut self, time: Time, count: usize) {
        self.rows += count;
        match self.instants.last_mut() {
            _ if count == 0 => {}
            Some((last, rows)) if *last == time => *rows += count as u32,
            _ => self.instants.push((time, count as u32)),
        }
    }

    /// Adds the places of `length` cells along x.
    #[inline]
    pub(super) fn add_span(&mut self, start: IVec3, length: u32) {
        for passed in (0..length).step_by(64) {
            let cells = u64::MAX >> 64_u32.saturating_sub(length - passed);
            self.spans.push(CellSpan { start: start.with_x(start.x + passed as i32), cells });
        }
    }

    pub(super) fn append(&mut self, other: &Self) {
        other.instants.iter().for_each(|&(time, count)| self.add_rows(time, count as usize));
        self.spans.extend_from_slice(&other.spans);
        for (column, more) in self.columns.iter_mut().zip(&other.columns) {
            append_range(column, more, 0..other.rows);
        }
    }
}

pub(super) fn empty_columns(fields: &[FieldInfo]) -> Vec<Column> {
    fields.iter().map(|field| field.kind.new_column()).collect()
}

/// Evaluates `$body` with the vectors of two columns of one field.
macro_rules! with_both {
    ($a:ident, $b:ident => $body:expr) => {
        match ($a, $b) {
            (Column::Bytes($a), Column::Bytes($b)) => $body,
            (Column::Ints($a), Column::Ints($b)) => $body,
            (Column::Floats($a), Column::Floats($b)) => $body,
            _ => unreachable!("the columns of a field have one type"),
        }
    };
}

pub(super) fn append_range(into: &mut Column, from: &Column, range: Range<usize>) {
    with_both!(into, from => into.extend_from_slice(&from[range]));
}

pub(super) fn append_picked(into: &mut Column, from: &Column, picks: &[u32]) {
    with_both!(into, from => into.extend(picks.iter().map(|&pick| from[pick as usize])));
}

/// Sets the flag of each place where the columns differ.
#[inline(always)]
pub(super) fn flag_differences(flags: &mut [bool], old: &Column, new: &Column) {
    with_both!(old, new => {
        for (flag, (old, new)) in flags.iter_mut().zip(old.iter().zip(new)) {
            *flag |= old.differs_from(*new);
        }
    });
}

/// Puts values of `new` at `places` of `held`, and appends those that were there to `old`. The values are those that
/// come after as many as `old` has.
#[inline]
pub(super) fn exchange(held: &mut Column, places: impl Iterator<Item = usize>, new: &Column, old: &mut Column) {
    fn each<T: Copy>(held: &mut [T], places: impl Iterator<Item = usize>, new: &[T], old: &mut Vec<T>) {
        old.extend(places.zip(&new[old.len()..]).map(|(place, &new)| std::mem::replace(&mut held[place], new)));
    }
    match (held, new, old) {
        (Column::Bytes(held), Column::Bytes(new), Column::Bytes(old)) => each(held, places, new, old),
        (Column::Ints(held), Column::Ints(new), Column::Ints(old)) => each(held, places, new, old),
        (Column::Floats(held), Column::Floats(new), Column::Floats(old)) => each(held, places, new, old),
        _ => unreachable!("the columns of a field have one type"),
    }
}

trait Recorded: Copy + PartialEq {
    #[inline]
    fn differs_from(self, other: Self) -> bool {
        self != other
    }
}

impl Recorded for u8 {}

impl Recorded for i64 {}

impl Recorded for f64 {
    /// Comparing bits keeps a cell that stays NaN from getting a row at every instant.
    #[inline]
    fn differs_from(self, other: Self) -> bool {
        self.to_bits() != other.to_bits()
    }
}
