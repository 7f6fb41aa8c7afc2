//! Whole fields as slices, of a run under way or of a stored one.

use super::driver::Run;
use super::record::{Mode, RunFolder};
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value, find_field};
use crate::base::time::Time;
use crate::io::check_fits;
use crate::topology::{CellId, Region, Topology};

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

            fn from_number(whole: i64, float: f64) -> Self {
                $from(whole, float)
            }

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

    fn from_number(_whole: i64, float: f64) -> Self {
        float
    }

    fn to_number(self) -> (i64, f64) {
        (0, self)
    }
}

fn typed<T: FieldValue>(value: Value) -> T {
    T::from_number(value.as_i64(), value.as_f64())
}

fn untyped<T: FieldValue>(value: T) -> Value {
    let (whole, float) = value.to_number();
    if T::RANGE.is_some() { Value::Int(whole) } else { Value::Float(float) }
}

/// A vector with `background` for each position of a region.
fn filled<T: FieldValue>(field: &FieldInfo, region: Region, background: Value) -> Result<Vec<T>> {
    let holds = |(low, high)| field.kind.range().is_some_and(|(min, max)| low <= min && max <= high);
    if !T::RANGE.is_none_or(holds) {
        let (given, wanted) = (std::any::type_name::<T>(), if field.kind == Kind::Float { "f64" } else { "i64" });
        let cause = format!("the field `{}` is {}, which `{given}` cannot hold", field.name, field.kind);
        return Err(Error::input(cause).help(format!("read it as `{wanted}`")));
    }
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
        let (mut column, has_holes) = (fields[field].kind.new_column(), topology.has_holes());
        for tile in tiling.tiles_in(&region) {
            column.clear();
            space.read(tile, None, field, &mut column);
            let area = tiling.region(tile);
            let shared = area.intersection(&region);
            for start in shared.row_starts() {
                let (from, cell) = (area.index_of(start) as usize, tiling.cell_at(start).0);
                let row = &mut values[region.index_of(start) as usize..][..shared.size.x as usize];
                for (along, value) in row.iter_mut().enumerate() {
                    if !has_holes || topology.contains(CellId(cell + along as u64)) {
                        *value = typed(column.get(from + along));
                    }
                }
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
        if values.len() as u64 != region.volume() {
            let cause = format!("`{field}` needs {} values here, not {}", region.volume(), values.len());
            return Err(Error::input(cause));
        }
        let (space, name) = self.manifest.space_of(field)?;
        let fields = &self.simulation.space(space).schema().fields;
        let (index, info) = find_field(fields, name).map(|index| (index, fields[index].clone()))?;
        let present: Vec<Value> = match info.kind {
            Kind::Float => self.read_region::<f64>(field, region)?.into_iter().map(untyped).collect(),
            _ => self.read_region::<i64>(field, region)?.into_iter().map(untyped).collect(),
        };
        let (topology, mut edits) = (self.simulation.space(space).topology(), Vec::new());
        for ((position, &value), old) in region.positions().zip(values).zip(present) {
            // What the model made itself, such as an infinity, can be written back.
            let Some(cell) = topology.cell_at(position).filter(|_| !old.is_identical(untyped(value))) else { continue };
            let at_cell = |error: Error| error.context(format_args!("at the cell {}", topology.label(cell)));
            let new = info.accept(untyped(value)).map_err(at_cell)?;
            edits.extend((!new.is_identical(old)).then_some((cell, index, new)));
        }
        self.pool.clone().enter(|| self.changeable()?.edit(&edits))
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
