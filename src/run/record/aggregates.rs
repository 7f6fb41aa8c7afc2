//! Counts, sums, minima and maxima over a space. They are exact, so tiles, threads and ranks cannot change them.

mod running;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::batch::empty_columns;
use super::cells::TileValues;
use super::exact::ExactSum;
use super::selection::{Selection, unused_name};
use crate::base::error::Result;
use crate::base::field::{Column, FieldInfo, Kind, Value};
use crate::space::ranks::Ranks;
use crate::space::{Observable, with_avx2};
use crate::topology::{Region, TileKey};
use running::RunningTotals;

/// Up to this many categories, a vectorised pass for each is faster than a histogram.
const FEW_CATEGORIES: usize = 12;

/// One row of aggregates, by the names of its columns.
pub(crate) type Aggregates = Vec<(String, Value)>;

/// The aggregates of some fields over a region or the whole space.
pub(crate) fn aggregate(space: &dyn Observable, fields: &[usize], region: Option<Region>) -> Aggregates {
    let mut aggregator = Aggregator::new(space, fields.to_vec(), region);
    let live = aggregator.live_totals(space, None);
    aggregator.named(aggregator.values(space, aggregator.with_background(space, live)))
}

pub(super) struct Aggregator {
    selection: Selection,
    pub(super) columns: Vec<FieldInfo>,
    /// The number of cells in the region, if that is not the whole space.
    cells_in_region: Option<u64>,
    /// The totals of the tiles that have not changed since they were measured, if changes are reported.
    unchanged: Option<FxHashMap<TileKey, Totals>>,
    /// The totals of all cells, for as long as they can be told from the last ones and the rows since.
    running: Option<RunningTotals>,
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
        for (_, global) in space.schema().dials.globals() {
            columns.push(FieldInfo { name: unused_name(global.name.clone(), &columns), ..global.clone() });
        }
        Self { columns, selection, cells_in_region, unchanged: None, running: None }
    }

    /// Promises that every change will be noted, so that the rest need not be measured again.
    pub(super) fn follow_changes(&mut self) {
        self.unchanged = Some(FxHashMap::default());
    }

    /// Takes note of tiles in which any cell may have changed.
    pub(super) fn note_swept(&mut self, tiles: &[TileKey]) {
        tiles.iter().for_each(|&tile| self.note_tile(tile));
        self.running = None;
    }

    /// Takes note of a tile whose changes [`Self::note_rows`] will be told of.
    #[inline]
    pub(super) fn note_tile(&mut self, tile: TileKey) {
        self.unchanged.as_mut().and_then(|unchanged| unchanged.remove(&tile));
    }

    /// Takes note that the picked values of `before` have become those of `after`.
    pub(super) fn note_rows(&mut self, before: &[Column], after: &[Column], picks: &[u32]) {
        self.running.take_if(|running| !running.follow(before, after, picks));
    }

    /// A value for each column, over the tiles of all ranks, or nothing if there are no cells. The present values
    /// of some tiles may be `known`, which are quicker to read than the cells.
    pub(super) fn measure(
        &mut self,
        space: &dyn Observable,
        ranks: &Ranks,
        known: Option<&TileValues>,
    ) -> Result<Option<Vec<Value>>> {
        if let Some(totals) = self.running.as_mut().and_then(RunningTotals::totals).cloned() {
            return Ok(self.values(space, totals));
        }
        let live = ranks.gather(self.live_totals(space, known))?.into_iter().reduce(|a, b| a.merged(&b));
        let Some(totals) = live.map(|live| self.with_background(space, live)) else { return Ok(None) };
        let rows_tell_all = self.unchanged.is_some() && ranks.count() == 1 && !space.schema().changes_structure;
        self.running =
            rows_tell_all.then(|| RunningTotals::new(totals.clone(), empty_columns(&self.selection.infos(space))));
        Ok(self.values(space, totals))
    }

    fn live_totals(&mut self, space: &dyn Observable, known: Option<&TileValues>) -> Totals {
        let (selection, tiles) = (&self.selection, self.selection.live_tiles(space));
        let empty = || Totals::new(selection.fields.iter().map(|&field| &space.schema().fields[field].kind));
        let is_apart = self.unchanged.is_some();
        let add = |totals: Totals, tile: TileKey| {
            let known = known.filter(|_| !space.schema().changes_structure).and_then(|known| known.get(&tile));
            totals.with_tile(selection, space, (tile, known), is_apart)
        };
        let Some(unchanged) = &mut self.unchanged else {
            return tiles.into_par_iter().with_min_len(4).fold(empty, add).reduce(empty, |a, b| a.merged(&b));
        };
        let changed: Vec<TileKey> = tiles.iter().copied().filter(|tile| !unchanged.contains_key(tile)).collect();
        unchanged.par_extend(changed.into_par_iter().with_min_len(4).map(|tile| (tile, add(empty(), tile))));
        tiles.iter().fold(empty(), |totals, tile| totals.merged(&unchanged[tile]))
    }

    /// The cells outside the live tiles count as the background, without a visit.
    fn with_background(&self, space: &dyn Observable, mut live: Totals) -> Totals {
        let cells = self.cells_in_region.unwrap_or(space.topology().cell_count());
        for (total, &field) in live.fields.iter_mut().zip(&self.selection.fields) {
            total.add_copies(space.background()[field], cells - live.cells);
        }
        Totals { cells, ..live }
    }

    fn values(&self, space: &dyn Observable, Totals { cells, fields }: Totals) -> Option<Vec<Value>> {
        let mut values = Vec::new();
        fields.into_iter().for_each(|total| total.finish(&self.columns, &mut values));
        values.extend(space.schema().changes_structure.then_some(Value::Int(cells as i64)));
        let dials = &space.schema().dials;
        values.extend(dials.globals().map(|(dial, _)| dials.get(dial)));
        (cells > 0).then_some(values)
    }

    pub(super) fn named(&self, values: Option<Vec<Value>>) -> Aggregates {
        self.columns.iter().map(|column| column.name.clone()).zip(values.unwrap_or_default()).collect()
    }
}

fn columns(fields: &[FieldInfo], cells: u64) -> Vec<FieldInfo> {
    // A long state has tens of thousands of columns, too many to look through for each name.
    let (mut columns, mut taken) = (Vec::new(), FxHashSet::default());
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
            let mut name = format!("{}_{part}", field.name);
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            columns.push(FieldInfo::new(name, kind));
        }
    }
    columns
}

#[derive(Clone, Serialize, Deserialize)]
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

    /// If the tile is the only one, its extremes are counted too.
    fn with_tile(
        mut self,
        selection: &Selection,
        space: &dyn Observable,
        (tile, known): (TileKey, Option<&Vec<Column>>),
        is_only: bool,
    ) -> Self {
        let locals = selection.locals(space, tile);
        self.cells += locals.as_ref().map_or(space.tiling().region(tile).volume(), |locals| locals.len() as u64);
        for (place, (total, &field)) in self.fields.iter_mut().zip(&selection.fields).enumerate() {
            let mut read = space.schema().fields[field].kind.new_column();
            let column = known.filter(|_| locals.is_none()).map(|known| &known[place]).unwrap_or_else(|| {
                space.read(tile, locals.as_deref(), field, &mut read);
                &read
            });
            total.add_column(column);
            if is_only {
                total.count_extremes(column);
            }
        }
        self
    }

    fn merged(mut self, other: &Self) -> Self {
        self.cells += other.cells;
        self.fields.iter_mut().zip(&other.fields).for_each(|(total, more)| total.merge(more));
        self
    }
}

#[derive(Clone, Serialize, Deserialize)]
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
    /// At least so many values are the least, and the greatest.
    at_min: u64,
    at_max: u64,
}

impl Extremes {
    const NONE: Self = Self { min: i64::MAX, max: i64::MIN, at_min: 0, at_max: 0 };

    fn include(&mut self, values: impl IntoIterator<Item = i64>) {
        self.include_copies(values, 0);
    }

    fn include_copies(&mut self, values: impl IntoIterator<Item = i64>, copies: u64) {
        let widen = |(min, max): (i64, i64), value| (min.min(value), max.max(value));
        let (min, max) = values.into_iter().fold((i64::MAX, i64::MIN), widen);
        *self = self.merged(Self { min, max, at_min: copies, at_max: copies });
    }

    fn merged(self, other: Self) -> Self {
        let (min, max) = (self.min.min(other.min), self.max.max(other.max));
        let at_min = [self, other].map(|part| if part.min == min { part.at_min } else { 0 });
        let at_max = [self, other].map(|part| if part.max == max { part.at_max } else { 0 });
        Self { min, max, at_min: at_min[0] + at_min[1], at_max: at_max[0] + at_max[1] }
    }
}

/// Maps a float's bits to an integer of the same order, and back. Unlike `f64::min`, it tells -0 from 0.
#[inline(always)]
fn ordered(bits: i64) -> i64 {
    bits ^ (bits >> 63 & i64::MAX)
}

impl Total {
    fn add_column(&mut self, column: &Column) {
        with_avx2!(self.add_in_lanes(column));
    }

    #[inline(always)]
    fn add_in_lanes(&mut self, column: &Column) {
        match (self, column) {
            (Self::Counts(counts), Column::Bytes(values)) => count(values, counts),
            (Self::Ints(sum, extremes), Column::Bytes(values)) => {
                let (mut min, mut max) = (u8::MAX, 0);
                for values in values.chunks(256) {
                    let mut short_sum = 0;
                    for &value in values {
                        (short_sum, min, max) = (short_sum + u16::from(value), min.min(value), max.max(value));
                    }
                    *sum += i128::from(short_sum);
                }
                extremes.include([min, max].into_iter().filter(|_| min <= max).map(i64::from));
            }
            (Self::Ints(sum, extremes), Column::Ints(values)) => {
                let (mut high, mut low, mut min, mut max) = (0, 0, i64::MAX, i64::MIN);
                for &value in values {
                    (high, low) = (high + (value >> 32), low + (value & 0xffff_ffff));
                    (min, max) = (min.min(value), max.max(value));
                }
                *sum += (i128::from(high) << 32) + i128::from(low);
                *extremes = extremes.merged(Extremes { min, max, ..Extremes::NONE });
            }
            (Self::Floats(sum, extremes), Column::Floats(values)) => {
                sum.add_all(values);
                let (mut min, mut max) = (i64::MAX, i64::MIN);
                for value in values {
                    let key = ordered(value.to_bits() as i64);
                    let (low, high) = if value.is_nan() { (i64::MAX, i64::MIN) } else { (key, key) };
                    (min, max) = (min.min(low), max.max(high));
                }
                *extremes = extremes.merged(Extremes { min, max, ..Extremes::NONE });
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
                extremes.include_copies([value.as_i64()], copies);
            }
            Self::Floats(sum, extremes) => {
                sum.add_copies(value.as_f64(), copies);
                extremes.include_copies(
                    Some(ordered(value.as_f64().to_bits() as i64)).filter(|_| !value.as_f64().is_nan()),
                    copies,
                );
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
            Self::Ints(sum, Extremes { min, max, .. }) => {
                let as_float = columns[values.len()].kind == Kind::Float;
                let sum = if as_float { Value::Float(sum as f64) } else { Value::Int(sum as i64) };
                values.extend([sum, Value::Int(min), Value::Int(max)]);
            }
            Self::Floats(sum, Extremes { min, max, .. }) => {
                // With no numbers at all, the starting extremes are the bits of NaNs.
                let [min, max] = [min, max].map(|key| f64::from_bits(ordered(key) as u64));
                values.extend([sum.rounded(), min, max].map(Value::Float));
            }
        }
    }
}

#[inline(always)]
fn count(values: &[u8], counts: &mut [u64]) {
    if counts.len() > FEW_CATEGORIES {
        let mut histogram = [0; 256];
        values.iter().for_each(|&value| histogram[usize::from(value)] += 1);
        return counts.iter_mut().zip(histogram).for_each(|(count, more)| *count += more);
    }
    for (category, count) in (0..).zip(counts) {
        *count += count_byte(values, category);
    }
}

#[inline(always)]
fn count_byte(values: &[u8], wanted: u8) -> u64 {
    let mut count = 0;
    for values in values.chunks(128) {
        count += u64::from(values.iter().fold(0, |short_count, &value| short_count + u8::from(value == wanted)));
    }
    count
}
