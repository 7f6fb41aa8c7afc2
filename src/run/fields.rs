//! Whole fields as slices, of a run under way or of a stored one.

use std::ops::Range;

use rayon::prelude::*;

use super::driver::Run;
use super::record::{Mode, RunFolder, StoredRows};
use crate::base::error::{Error, Result};
use crate::base::field::{Column, FieldInfo, Kind, Value, find_field};
use crate::base::time::Time;
use crate::io::check_fits;
use crate::space::{Observable, TileCells, TileEdit, with_avx2};
use crate::topology::{CellId, Region, TileKey, Topology};

/// A type in which a field is read or written: `bool`, `u8`, `i32`, `i64` or `f64`.
///
/// It must hold every value that the field can have, but `f64` will do for any. A category is its index.
pub trait FieldValue: sealed::Convert {}

mod sealed {
    pub trait Convert: Copy + Send + Sync {
        /// The whole numbers that it holds; none for a float.
        const RANGE: Option<(i64, i64)>;

        fn from_number(whole: i64, float: f64) -> Self;

        /// Only the one that [`Self::RANGE`] calls for counts.
        fn to_number(self) -> (i64, f64);
    }
}

macro_rules! field_value {
    ($type:ty, $range:expr, $from:expr) => {
        impl FieldValue for $type {}

        impl sealed::Convert for $type {
            const RANGE: Option<(i64, i64)> = $range;

            #[inline(always)]
            fn from_number(whole: i64, float: f64) -> Self {
                $from(whole, float)
            }

            #[inline(always)]
            fn to_number(self) -> (i64, f64) {
                (self as i64, self as i64 as f64)
            }
        }
    };
}

field_value!(bool, Some((0, 1)), |whole, _| whole != 0);
field_value!(u8, Some((0, 255)), |whole, _| whole as u8);
field_value!(i32, Some((i32::MIN as i64, i32::MAX as i64)), |whole, _| whole as i32);
field_value!(i64, Some((i64::MIN, i64::MAX)), |whole, _| whole);

impl FieldValue for f64 {}

impl sealed::Convert for f64 {
    const RANGE: Option<(i64, i64)> = None;

    #[inline(always)]
    fn from_number(_whole: i64, float: f64) -> Self {
        float
    }

    #[inline(always)]
    fn to_number(self) -> (i64, f64) {
        (0, self)
    }
}

#[inline(always)]
fn typed<T: FieldValue>(value: Value) -> T {
    T::from_number(value.as_i64(), value.as_f64())
}

#[inline(always)]
fn untyped<T: FieldValue>(value: T) -> Value {
    let (whole, float) = value.to_number();
    if T::RANGE.is_some() { Value::Int(whole) } else { Value::Float(float) }
}

fn check_holds<T: FieldValue>(field: &FieldInfo) -> Result<()> {
    let holds = |(low, high)| field.kind.range().is_some_and(|(min, max)| low <= min && max <= high);
    if !T::RANGE.is_none_or(holds) {
        let (given, wanted) = (std::any::type_name::<T>(), if field.kind == Kind::Float { "f64" } else { "i64" });
        let cause = format!("the field `{}` is {}, which `{given}` cannot hold", field.name, field.kind);
        return Err(Error::input(cause).help(format!("read it as `{wanted}`")));
    }
    Ok(())
}

/// A vector with `background` for each position of a region.
fn filled<T: FieldValue>(field: &FieldInfo, region: Region, background: Value) -> Result<Vec<T>> {
    check_holds::<T>(field)?;
    check_fits(format_args!("reading `{}`", field.name), region.volume().saturating_mul(size_of::<T>() as u64))
        .map_err(|error| error.help("read a smaller region"))?;
    Ok(vec![typed(background); region.volume() as usize])
}

fn check_inside(region: Region, bounds: Region) -> Result<()> {
    if region.intersection(&bounds) == region {
        return Ok(());
    }
    let describe = |region: Region| format!("{} cells from {}", region.size, region.min);
    Err(Error::input(format!("the region of {} reaches outside the {}", describe(region), describe(bounds))))
}

/// Evaluates `$body` with a column's vector, whatever its type.
macro_rules! with_vector {
    ($column:expr, $vector:ident => $body:expr) => {
        match $column {
            Column::Bytes($vector) => $body,
            Column::Ints($vector) => $body,
            Column::Floats($vector) => $body,
        }
    };
}

/// The rows that a tile shares with a region: their local indices, and their places in the region's reading order.
fn shared_rows(area: Region, region: Region) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let shared = area.intersection(&region);
    let row = move |first: u64| first as usize..first as usize + shared.size.x as usize;
    shared.row_starts().map(move |start| (row(area.index_of(start)), row(region.index_of(start))))
}

/// Overwrites values, flags those that change, and says whether the field surely takes all of the new ones.
#[inline(always)]
fn overwrite<H: FieldValue, T: FieldValue>(info: &FieldInfo, held: &mut [H], given: &[T], flags: &mut [bool]) -> bool {
    /// Up to here, floats and whole numbers stand for each other exactly.
    const EXACT: f64 = 9e15;
    let ((min, max), [low, high]) = (info.kind.range().unwrap_or_default(), info.float_limits());
    let (low, high) = match H::RANGE {
        Some(_) => ((min as f64).max(-EXACT), (max as f64).min(EXACT)),
        None => (low.max(f64::MIN), high.min(f64::MAX)),
    };
    let mut is_sure = true;
    for ((held, &given), flag) in held.iter_mut().zip(given).zip(flags) {
        let (old, new) = (*held, typed::<H>(untyped(given)));
        is_sure &= match (H::RANGE, untyped(given)) {
            (Some(_), Value::Int(int)) => (min <= int) & (int <= max),
            (Some(_), Value::Float(float)) => (low <= float) & (float <= high) & (float.trunc() == float),
            (None, number) => (low <= number.as_f64()) & (number.as_f64() <= high),
        };
        (*held, *flag) = (new, *flag & !untyped(old).is_identical(untyped(new)));
    }
    is_sure
}

/// The edit that gives a tile its part of a region's values, or else the first cell that cannot take its value.
fn edit_of_tile<T: FieldValue>(
    space: &dyn Observable,
    field: usize,
    tile: TileKey,
    (region, values): (Region, &[T]),
) -> Result<TileEdit, (CellId, Error)> {
    let (info, topology, area) = (&space.schema().fields[field], space.topology(), space.tiling().region(tile));
    let mut cells = TileCells::whole(topology, space.tiling(), tile);
    let (mut column, mut is_sure, mut passed) = (cells.read(space, field), true, 0);
    let level = fearless_simd::Level::new();
    for (locals, places) in shared_rows(area, region) {
        cells.flags[std::mem::replace(&mut passed, locals.end)..locals.start].fill(false);
        let (given, flags) = (&values[places], &mut cells.flags[locals.clone()]);
        is_sure &=
            with_vector!(&mut column, held => with_avx2!(level, overwrite(info, &mut held[locals], given, flags)));
    }
    cells.flags[passed..].fill(false);
    if !is_sure {
        let old = cells.read(space, field);
        for (local, place) in shared_rows(area, region).flat_map(|(locals, places)| locals.zip(places)) {
            let (cell, given) = (space.tiling().cell_at(area.position_of(local as u64)), untyped(values[place]));
            // What the model made itself, such as an infinity, can be written back.
            if topology.contains(cell) && !old.get(local).is_identical(given) {
                let at_cell =
                    |error: Error| (cell, error.context(format_args!("at the cell {}", topology.label(cell))));
                info.accept(given).map_err(at_cell)?;
            }
        }
    }
    Ok(TileEdit { cells, values: column })
}

/// The edits that give a field these values in a region, in reading order. Only cells whose value changes are edited.
fn edits_of<T: FieldValue>(
    space: &dyn Observable,
    field: usize,
    region: Region,
    values: &[T],
) -> Result<Vec<TileEdit>> {
    let tiles = Vec::from_iter(space.tiling().tiles_in(&region));
    let edit = |tile| edit_of_tile(space, field, tile, (region, values));
    let matters = |edit: &Result<TileEdit, _>| !edit.as_ref().is_ok_and(|edit| edit.cells.is_empty());
    let mut edits: Vec<_> = tiles.into_par_iter().with_min_len(4).map(edit).filter(matters).collect();
    edits.sort_by_key(|edit| edit.as_ref().err().map(|&(cell, _)| cell));
    edits.into_iter().map(|edit| edit.map_err(|(_, error)| error)).collect()
}

impl Run {
    /// The cells of the space that has this field.
    pub fn topology(&mut self, field: &str) -> Result<&Topology> {
        Ok(self.simulation.space(self.manifest.space_of(field)?.0).topology())
    }

    /// A field's values in reading order: x changes fastest, then y. A graph's cells come in the order of their ids,
    /// and a hole has the background's value. With several spaces, name the field as `SPACE.FIELD`.
    pub fn read<T: FieldValue>(&mut self, field: &str) -> Result<Vec<T>> {
        let bounds = self.topology(field)?.bounds();
        self.read_region(field, bounds)
    }

    /// As [`Self::read`], for a box of cells.
    pub fn read_region<T: FieldValue>(&mut self, field: &str, region: Region) -> Result<Vec<T>> {
        let (space, name) = self.manifest.space_of(field)?;
        let space = &*self.simulation.space(space);
        let (fields, topology, tiling) = (&space.schema().fields, space.topology(), space.tiling());
        let field = find_field(fields, name)?;
        check_inside(region, topology.bounds())?;
        let mut values = filled(&fields[field], region, space.background()[field])?;
        let mut column = fields[field].kind.new_column();
        for tile in tiling.tiles_in(&region) {
            column.clear();
            space.read(tile, None, field, &mut column);
            if topology.has_holes() {
                let holes = (0..).zip(TileCells::whole(topology, tiling, tile).flags).filter(|&(_, is_cell)| !is_cell);
                holes.for_each(|(local, _)| column.set(local, space.background()[field]));
            }
            for (locals, places) in shared_rows(tiling.region(tile), region) {
                let row = values[places].iter_mut();
                with_vector!(&column, held => row.zip(&held[locals]).for_each(|(to, &from)| *to = typed(untyped(from))));
            }
        }
        Ok(values)
    }

    /// Sets a field at the present time, from values in the order of [`Self::read`]. Each cell whose value changes is
    /// scheduled anew, as if it had reacted. Nothing is changed if the field cannot hold one of the values.
    pub fn write<T: FieldValue>(&mut self, field: &str, values: &[T]) -> Result<()> {
        let bounds = self.topology(field)?.bounds();
        self.write_region(field, bounds, values)
    }

    /// As [`Self::write`], for a box of cells.
    pub fn write_region<T: FieldValue>(&mut self, field: &str, region: Region, values: &[T]) -> Result<()> {
        check_inside(region, self.topology(field)?.bounds())?;
        if values.len() as u64 != region.volume() {
            let cause = format!("`{field}` needs {} values here, not {}", region.volume(), values.len());
            return Err(Error::input(cause));
        }
        let (space, name) = self.manifest.space_of(field)?;
        self.pool.clone().enter(|| {
            let space = &*self.simulation.space(space);
            let field = find_field(&space.schema().fields, name)?;
            let edits = edits_of(space, field, region, values)?;
            self.changeable()?.edit(field, &edits)
        })
    }
}

impl RunFolder {
    /// A recorded field at a time, in the order of [`Run::read`], over the region that was recorded.
    pub fn read<T: FieldValue>(&self, field: &str, time: f64) -> Result<Vec<T>> {
        self.read_within(field, None, time)
    }

    /// As [`Self::read`], for a box of cells.
    pub fn read_region<T: FieldValue>(&self, field: &str, region: Region, time: f64) -> Result<Vec<T>> {
        self.read_within(field, Some(region), time)
    }

    /// A recorded field at a probe: the time and value of each of that probe's rows.
    pub fn read_probe<T: FieldValue>(&self, field: &str, probe: &str) -> Result<Vec<(f64, T)>> {
        let (space, name) = self.manifest.space_of(field)?;
        let space = &self.manifest.spaces[space];
        let (field, names) = (find_field(&space.fields, name)?, space.probes.iter().map(|probe| &probe.name));
        check_holds::<T>(&space.fields[field])?;
        let missing = || Error::input(format!("the run has no probe `{probe}`")).suggest(probe, names.clone());
        let (place, mut history) = (names.clone().position(|name| name == probe).ok_or_else(missing)?, Vec::new());
        for rows in self.probes(space, &[field])? {
            let StoredRows { times, positions, columns } = rows?;
            let own = (0..times.len()).filter(|&row| positions[row].x as usize == place);
            history.extend(own.map(|row| (self.manifest.resolution.units(times[row]), typed(columns[0].get(row)))));
        }
        Ok(history)
    }

    fn read_within<T: FieldValue>(&self, field: &str, region: Option<Region>, time: f64) -> Result<Vec<T>> {
        let (space, name) = self.manifest.space_of(field)?;
        let (space, at, end) =
            (&self.manifest.spaces[space], self.manifest.resolution.time(time)?, self.manifest.reached);
        let field = find_field(&space.fields, name)?;
        let has_rows = match space.mode {
            Mode::Changes => true,
            Mode::Snapshots => space.every.is_some_and(|every| at.0 % every.tick.0 == 0),
            Mode::Final => at == end.tick && self.is_complete(),
            Mode::None => false,
        };
        if !has_rows || at > end.tick || self.last_time(space)?.is_none() && !self.is_complete() {
            let help = format!("it has reached time {}, and its recording mode is `{}`", end.time, space.mode);
            return Err(Error::input(format!("the run did not record time {time}"))
                .help(help)
                .in_place(self.path.display()));
        }
        let recorded = match &space.grid {
            Some(grid) => grid.region,
            None => Region::new([0; 3], [self.names(space)?.len() as i32, 1, 1]),
        };
        let (region, since) = (region.unwrap_or(recorded), if space.mode == Mode::Changes { Time::ZERO } else { at });
        check_inside(region, recorded)?;
        let mut values = filled(&space.fields[field], region, space.background[field])?;
        for rows in self.cells_since(space, &[field], since)? {
            let rows = rows?;
            for (row, (time, &position)) in rows.times.iter().zip(&rows.positions).enumerate() {
                if (since..=at).contains(time) && region.contains(position) {
                    values[region.index_of(position) as usize] = typed(rows.columns[0].get(row));
                }
            }
            if rows.times.last() > Some(&at) {
                break;
            }
        }
        Ok(values)
    }
}
