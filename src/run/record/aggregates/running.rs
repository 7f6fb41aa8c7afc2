//! Totals that follow the rows of single cells, so that no tile has to be measured again for them.

use super::{Extremes, Total, Totals};
use crate::base::field::Column;
use crate::run::record::batch::append_picked;
use crate::space::with_avx2;

/// So many rows wait before they are summed, since an exact sum is costly to start.
const SUMMED_TOGETHER: usize = 4096;

pub(super) struct RunningTotals {
    totals: Totals,
    /// The values that rows have replaced since `totals`, and those that replaced them.
    gone: Vec<Column>,
    come: Vec<Column>,
}

impl RunningTotals {
    /// `columns` has an empty one for each field.
    pub(super) fn new(totals: Totals, columns: Vec<Column>) -> Self {
        Self { totals, gone: columns.clone(), come: columns }
    }

    /// Returns false if the totals can no longer be told from rows alone.
    pub(super) fn follow(&mut self, before: &[Column], after: &[Column], picks: &[u32]) -> bool {
        let columns = self.gone.iter_mut().zip(before).chain(self.come.iter_mut().zip(after));
        columns.for_each(|(into, from)| append_picked(into, from, picks));
        self.gone.first().is_none_or(|column| column.len() < SUMMED_TOGETHER) || self.totals().is_some()
    }

    /// None if they cannot be told from rows alone.
    pub(super) fn totals(&mut self) -> Option<&Totals> {
        for ((total, gone), come) in self.totals.fields.iter_mut().zip(&mut self.gone).zip(&mut self.come) {
            if gone.len() > 0 {
                total.merge(&total.of_only(come));
                total.remove(&total.of_only(gone))?;
                gone.clear();
                come.clear();
            }
        }
        Some(&self.totals)
    }
}

impl Total {
    fn of_only(&self, column: &Column) -> Self {
        let mut total = match self {
            Self::Counts(counts) => Self::Counts(vec![0; counts.len()]),
            Self::Ints(..) => Self::Ints(0, Extremes::NONE),
            Self::Floats(..) => Self::Floats(Default::default(), Extremes::NONE),
        };
        total.add_column(column);
        total.count_extremes(column);
        total
    }

    /// Counts how often the extremes occur in the one column that was added.
    pub(super) fn count_extremes(&mut self, column: &Column) {
        fn count(values: &[i64], wanted: i64) -> u64 {
            with_avx2!(values.iter().fold(0, |count, &value| count + u64::from(value == wanted)))
        }
        let (Self::Ints(_, extremes) | Self::Floats(_, extremes)) = self else { return };
        [extremes.at_min, extremes.at_max] = [extremes.min, extremes.max].map(|extreme| match column {
            Column::Bytes(values) => with_avx2!(super::count_byte(values, extreme as u8)),
            Column::Ints(values) => count(values, extreme),
            Column::Floats(values) => count(bytemuck::cast_slice(values), super::ordered(extreme)),
        });
    }

    /// Takes out values that it holds. Fails if an infinity or NaN goes, or the last of an extreme.
    fn remove(&mut self, part: &Self) -> Option<()> {
        match (self, part) {
            (Self::Counts(counts), Self::Counts(fewer)) => {
                counts.iter_mut().zip(fewer).for_each(|(count, fewer)| *count -= fewer);
                Some(())
            }
            (Self::Ints(sum, extremes), Self::Ints(less, gone)) => {
                *sum -= less;
                extremes.remove(gone)
            }
            (Self::Floats(sum, extremes), Self::Floats(less, gone)) => sum.remove(less).and(extremes.remove(gone)),
            _ => unreachable!("totals of a field have one type"),
        }
    }
}

impl Extremes {
    fn remove(&mut self, gone: &Self) -> Option<()> {
        let left = |count: u64, is_gone: bool, fewer: u64| match is_gone {
            true => count.checked_sub(fewer).filter(|&left| left > 0),
            false => Some(count),
        };
        self.at_min = left(self.at_min, gone.min == self.min, gone.at_min)?;
        self.at_max = left(self.at_max, gone.max == self.max, gone.at_max)?;
        Some(())
    }
}
