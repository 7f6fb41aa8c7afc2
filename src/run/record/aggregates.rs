//! Counts, sums, minima and maxima over a space. They are exact, so tiles, threads and ranks cannot change them.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::exact::ExactSum;
use super::selection::{Selection, unused_name};
use crate::base::error::Result;
use crate::base::field::{Column, FieldInfo, Kind, Value};
use crate::space::ranks::Ranks;
use crate::space::{Observable, Touched};
use crate::topology::{Region, TileKey};

/// Up to this many categories, a vectorised pass for each is faster than a histogram.
const FEW_CATEGORIES: usize = 12;

/// The aggregates of some fields over a region or the whole space, by the names of their columns.
pub(crate) fn aggregate(space: &dyn Observable, fields: &[usize], region: Option<Region>) -> Vec<(String, Value)> {
    let mut aggregator = Aggregator::new(space, fields.to_vec(), region);
    let live = aggregator.live_totals(space);
    aggregator.named(aggregator.values(space, live))
}

pub(super) struct Aggregator {
    selection: Selection,
    pub(super) columns: Vec<FieldInfo>,
    /// The number of cells in the region, if that is not the whole space.
    cells_in_region: Option<u64>,
    /// The totals of the tiles that have not changed since they were measured, if changes are reported.
    unchanged: Option<FxHashMap<TileKey, Totals>>,
}

impl Aggregator {
    pub(super) fn new(space: &dyn Observable, fields: Vec<usize>, region: Option<Region>) -> Self {
        let selection = Selection::new(space, fields, region);
        let (topology, region) = (space.topology(), selection.region.intersection(&space.topology().bounds()));
        let cells_in_region = (region != topology.bounds()).then(|| match topology.has_holes() {
            true => region.positions().filter(|&position| topology.cell_at(position).is_some()).count() as u64,
            false => region.volume(),
        });
        let most_cells = cells_in_region.unwrap_or(selection.region.volume());
        let mut columns = columns(&selection.infos(space), most_cells);
        if space.schema().changes_structure {
            columns.push(FieldInfo::new("cells", Kind::INT));
        }
        Self { columns, selection, cells_in_region, unchanged: None }
    }

    /// Takes note of the tiles that may have changed. After the first call, only such tiles are measured again.
    #[inline]
    pub(super) fn note_changes(&mut self, touched: &Touched) {
        let unchanged = self.unchanged.get_or_insert_default();
        let tiles = touched.tiles.iter().chain(touched.cells.chunk_by(|a, b| a.0 == b.0).map(|cells| &cells[0].0));
        tiles.for_each(|tile| _ = unchanged.remove(tile));
    }

    /// A value for each column, over the tiles of all ranks, or nothing if there are no cells.
    pub(super) fn measure(&mut self, space: &dyn Observable, ranks: &Ranks) -> Result<Option<Vec<Value>>> {
        let live = ranks.gather(self.live_totals(space))?.into_iter().reduce(|a, b| a.merged(&b));
        Ok(live.and_then(|live| self.values(space, live)))
    }

    fn live_totals(&mut self, space: &dyn Observable) -> Totals {
        let (selection, tiles) = (&self.selection, self.selection.live_tiles(space));
        let empty = || Totals::new(selection.fields.iter().map(|&field| &space.schema().fields[field].kind));
        let add = |totals: Totals, tile: TileKey| totals.with_tile(selection, space, tile);
        let Some(unchanged) = &mut self.unchanged else {
            return tiles.into_par_iter().with_min_len(4).fold(empty, add).reduce(empty, |a, b| a.merged(&b));
        };
        let changed: Vec<TileKey> = tiles.iter().copied().filter(|tile| !unchanged.contains_key(tile)).collect();
        unchanged.par_extend(changed.into_par_iter().with_min_len(4).map(|tile| (tile, add(empty(), tile))));
        tiles.iter().fold(empty(), |totals, tile| totals.merged(&unchanged[tile]))
    }

    /// The cells outside the live tiles count as the background, without a visit.
    fn values(&self, space: &dyn Observable, live: Totals) -> Option<Vec<Value>> {
        let cells = self.cells_in_region.unwrap_or(space.topology().cell_count());
        let mut values = Vec::new();
        for (mut total, &field) in live.fields.into_iter().zip(&self.selection.fields) {
            total.add_copies(space.background()[field], cells - live.cells);
            total.finish(&self.columns, &mut values);
        }
        values.extend(space.schema().changes_structure.then_some(Value::Int(cells as i64)));
        (cells > 0).then_some(values)
    }

    pub(super) fn named(&self, values: Option<Vec<Value>>) -> Vec<(String, Value)> {
        self.columns.iter().map(|column| column.name.clone()).zip(values.unwrap_or_default()).collect()
    }
}

fn columns(fields: &[FieldInfo], cells: u64) -> Vec<FieldInfo> {
    let mut columns: Vec<FieldInfo> = Vec::new();
    for field in fields {
        let summary = |sum: Kind, extreme: Kind| vec![("sum", sum), ("min", extreme.clone()), ("max", extreme)];
        let parts = match &field.kind {
            Kind::Bool => vec![("false", Kind::INT), ("true", Kind::INT)],
            Kind::Category(names) => names.iter().map(|name| (name.as_str(), Kind::INT)).collect(),
            Kind::Float => summary(Kind::Float, Kind::Float),
            Kind::Int { min, max } => {
                let always_fits = [min, max].iter().all(|extreme| extreme.checked_mul(cells as i64).is_some());
                summary(if always_fits { Kind::INT } else { Kind::Float }, Kind::INT)
            }
        };
        for (part, kind) in parts {
            let name = unused_name(format!("{}_{part}", field.name), &columns);
            columns.push(FieldInfo::new(name, kind));
        }
    }
    columns
}

#[derive(Serialize, Deserialize)]
struct Totals {
    cells: u64,
    fields: Vec<Total>,
}

impl Totals {
    fn new<'a>(kinds: impl Iterator<Item = &'a Kind>) -> Self {
        let total = |kind: &Kind| match kind {
            Kind::Bool => Total::Counts(vec![0; 2]),
            Kind::Category(names) => Total::Counts(vec![0; names.len()]),
            Kind::Int { .. } => Total::Ints(0, Extremes::NONE),
            Kind::Float => Total::Floats(ExactSum::default(), Extremes::NONE),
        };
        Self { cells: 0, fields: kinds.map(total).collect() }
    }

    fn with_tile(mut self, selection: &Selection, space: &dyn Observable, tile: TileKey) -> Self {
        let locals = (!selection.covers(space, tile)).then(|| {
            let mut locals = Vec::new();
            selection.for_each_cell(space, tile, None, |local, _| locals.push(local));
            locals
        });
        self.cells += locals.as_ref().map_or(space.tiling().region(tile).volume(), |locals| locals.len() as u64);
        for (total, &field) in self.fields.iter_mut().zip(&selection.fields) {
            let mut column = space.schema().fields[field].kind.new_column();
            space.read(tile, locals.as_deref(), field, &mut column);
            total.add_column(&column);
        }
        self
    }

    fn merged(mut self, other: &Self) -> Self {
        self.cells += other.cells;
        self.fields.iter_mut().zip(&other.fields).for_each(|(total, more)| total.merge(more));
        self
    }
}

#[derive(Serialize, Deserialize)]
enum Total {
    Counts(Vec<u64>),
    Ints(i128, Extremes),
    /// The extremes are of [`ordered`] bits, and leave out NaN.
    Floats(ExactSum, Extremes),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Extremes {
    min: i64,
    max: i64,
}

impl Extremes {
    const NONE: Self = Self { min: i64::MAX, max: i64::MIN };

    fn include(&mut self, values: impl IntoIterator<Item = i64>) {
        *self = values.into_iter().fold(*self, |so_far, value| so_far.merged(Self { min: value, max: value }));
    }

    fn merged(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }
}

/// Maps a float's bits to an integer of the same order, and back. Unlike `f64::min`, it tells -0 from 0.
fn ordered(bits: i64) -> i64 {
    bits ^ (bits >> 63 & i64::MAX)
}

fn ordered_numbers(values: &[f64]) -> impl Iterator<Item = i64> {
    values.iter().filter(|value| !value.is_nan()).map(|value| ordered(value.to_bits() as i64))
}

impl Total {
    fn add_column(&mut self, column: &Column) {
        match (self, column) {
            (Self::Counts(counts), Column::Bytes(values)) => count(values, counts),
            (Self::Ints(sum, extremes), Column::Bytes(values)) => {
                let short_sum = |values: &[u8]| values.iter().map(|&value| u16::from(value)).sum::<u16>();
                *sum += values.chunks(256).map(|values| i128::from(short_sum(values))).sum::<i128>();
                let (min, max) = (values.iter().copied().reduce(u8::min), values.iter().copied().reduce(u8::max));
                extremes.include(min.into_iter().chain(max).map(i64::from));
            }
            (Self::Ints(sum, extremes), Column::Ints(values)) => {
                *sum += values.iter().map(|&value| i128::from(value)).sum::<i128>();
                extremes.include(values.iter().copied());
            }
            (Self::Floats(sum, extremes), Column::Floats(values)) => {
                sum.add_all(values);
                extremes.include(ordered_numbers(values));
            }
            _ => unreachable!("a total and a column follow from the same kind"),
        }
    }

    fn add_copies(&mut self, value: Value, copies: u64) {
        match self {
            _ if copies == 0 => {}
            Self::Counts(counts) => {
                counts.get_mut(value.as_i64() as usize).into_iter().for_each(|count| *count += copies)
            }
            Self::Ints(sum, extremes) => {
                *sum += i128::from(value.as_i64()) * i128::from(copies);
                extremes.include([value.as_i64()]);
            }
            Self::Floats(sum, extremes) => {
                sum.add_copies(value.as_f64(), copies);
                extremes.include(ordered_numbers(&[value.as_f64()]));
            }
        }
    }

    fn merge(&mut self, other: &Self) {
        match (self, other) {
            (Self::Counts(counts), Self::Counts(more)) => counts.iter_mut().zip(more).for_each(|(a, b)| *a += b),
            (Self::Ints(sum, extremes), Self::Ints(more, others)) => {
                *sum += more;
                *extremes = extremes.merged(*others);
            }
            (Self::Floats(sum, extremes), Self::Floats(more, others)) => {
                sum.merge(more);
                *extremes = extremes.merged(*others);
            }
            _ => unreachable!("totals of a field have one type"),
        }
    }

    /// Appends the values of this field's columns to those of the columns before them.
    fn finish(self, columns: &[FieldInfo], values: &mut Vec<Value>) {
        match self {
            Self::Counts(counts) => values.extend(counts.into_iter().map(|count| Value::Int(count as i64))),
            Self::Ints(sum, Extremes { min, max }) => {
                let as_float = columns[values.len()].kind == Kind::Float;
                let sum = if as_float { Value::Float(sum as f64) } else { Value::Int(sum as i64) };
                values.extend([sum, Value::Int(min), Value::Int(max)]);
            }
            Self::Floats(sum, Extremes { min, max }) => {
                // With no numbers at all, the starting extremes are the bits of NaNs.
                let [min, max] = [min, max].map(|key| f64::from_bits(ordered(key) as u64));
                values.extend([sum.rounded(), min, max].map(Value::Float));
            }
        }
    }
}

fn count(values: &[u8], counts: &mut [u64]) {
    if counts.len() > FEW_CATEGORIES {
        let mut histogram = [0; 256];
        values.iter().for_each(|&value| histogram[usize::from(value)] += 1);
        return counts.iter_mut().zip(histogram).for_each(|(count, more)| *count += more);
    }
    for (category, count) in (0..).zip(counts) {
        let short_count = |values: &[u8]| values.iter().map(|&value| u8::from(value == category)).sum::<u8>();
        *count += values.chunks(224).map(|values| u64::from(short_count(values))).sum::<u64>();
    }
}
