//! Single statistics of a whole space, on request.

use rayon::prelude::*;

use super::aggregates::Aggregator;
use crate::base::error::{Error, Result};
use crate::base::field::{Kind, Value};
use crate::space::ranks::Ranks;
use crate::space::{Observable, Statistic};
use crate::topology::TileKey;

/// Below this a float holds every whole number.
const EXACT: f64 = 9e15;

/// Measures a space that stands still. Each field is summed up at most once.
pub(crate) struct Gauge<'a> {
    space: &'a dyn Observable,
    ranks: &'a Ranks,
    /// By field, its columns of the aggregates.
    known: Vec<Option<Vec<Value>>>,
}

impl<'a> Gauge<'a> {
    pub(crate) fn new(space: &'a dyn Observable, ranks: &'a Ranks) -> Self {
        Self { space, ranks, known: vec![None; space.schema().fields.len()] }
    }

    /// The statistic must have passed [`Statistic::check`]. A sum of integers is a float if it is very large.
    pub(crate) fn measure(&mut self, field: usize, statistic: Statistic) -> Result<Value> {
        let kind = &self.space.schema().fields[field].kind;
        Ok(match statistic {
            Statistic::Count(value) if matches!(kind, Kind::Bool | Kind::Category(_)) => {
                self.totals(field)?[value.as_i64() as usize]
            }
            Statistic::Count(value) => Value::Int(self.count(field, value)? as i64),
            Statistic::Sum => match self.totals(field)?[0] {
                Value::Float(sum) if *kind != Kind::Float && sum.abs() < EXACT => Value::Int(sum as i64),
                sum => sum,
            },
            Statistic::Mean => {
                Value::Float(self.totals(field)?[0].as_f64() / self.space.topology().cell_count() as f64)
            }
            Statistic::Min => self.totals(field)?[1],
            Statistic::Max => self.totals(field)?[2],
        })
    }

    fn totals(&mut self, field: usize) -> Result<&[Value]> {
        if self.known[field].is_none() {
            self.known[field] = Aggregator::new(self.space, vec![field], None).measure(self.space, self.ranks, None)?;
        }
        self.known[field].as_deref().ok_or_else(|| Error::input("there are no cells"))
    }

    /// Counts tile by tile, so that the parts of a vast space that nothing has reached cost nothing.
    fn count(&self, field: usize, wanted: Value) -> Result<u64> {
        let (space, topology) = (self.space, self.space.topology());
        let is_usual = space.background()[field] == wanted;
        let unusual_in = |tile: TileKey| {
            let (mut column, region) = (space.schema().fields[field].kind.new_column(), space.tiling().region(tile));
            space.read(tile, None, field, &mut column);
            let unusual = (0..column.len()).filter(|&local| (column.get(local) == wanted) != is_usual);
            let is_cell = |&local: &usize| topology.cell_at(region.position_of(local as u64)).is_some();
            (if topology.has_holes() { unusual.filter(is_cell).count() } else { unusual.count() }) as u64
        };
        let unusual = space.live_tiles().into_par_iter().with_min_len(4).map(unusual_in).sum::<u64>();
        let unusual: u64 = self.ranks.gather(unusual)?.into_iter().sum();
        Ok(if is_usual { topology.cell_count() - unusual } else { unusual })
    }
}
