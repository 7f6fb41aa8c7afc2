//! Turns a batch of rows into the column chunks of a row group.

use std::iter::repeat_n;
use std::sync::{Mutex, MutexGuard, PoisonError};

use parquet::basic::Type as Physical;
use parquet::errors::{ParquetError, Result};
use parquet::file::statistics::Statistics;
use parquet::schema::types::SchemaDescPtr;
use rustc_hash::FxHashMap;

use super::batch::{CellSpan, RowBatch};
use super::table::{Places, TableShape};
use crate::base::field::{Column, FieldInfo, Kind};
use crate::base::time::Time;
use crate::io::parquet::{Chunk, Encoded};
use crate::space::{push_set, with_avx2};

/// With fewer rows than this to an instant, a dictionary of times is no gain.
const SHORTEST_USEFUL_RUN: usize = 8;
const MOST_REMEMBERED_BYTES: usize = 64 << 20;

pub(super) struct Encoder {
    pub(super) table: TableShape,
    pub(super) schema: SchemaDescPtr,
    pub(super) rows_per_group: usize,
    /// Snapshots list the same cells again and again, so their places are encoded once.
    remembered: Option<Mutex<Remembered>>,
}

#[derive(Default)]
struct Remembered {
    places: FxHashMap<Vec<CellSpan>, Vec<Chunk>>,
    bytes: usize,
}

impl Encoder {
    pub(super) fn new(table: TableShape, places_repeat: bool) -> Result<Self> {
        Ok(Self {
            schema: table.schema()?,
            rows_per_group: table.rows_per_group(),
            table,
            remembered: places_repeat.then(Mutex::default),
        })
    }

    /// `names` has each cell's name by its id, if cells have names.
    pub(super) fn encode(&self, batch: &RowBatch, names: &[Box<str>]) -> Result<Vec<Chunk>> {
        let times = self.times(batch).into_iter().zip(self.schema.columns());
        let mut chunks =
            times.map(|(values, column)| Chunk::new(column.clone(), values)).collect::<Result<Vec<_>>>()?;
        chunks.extend(self.places(batch, names)?);
        for (field, values) in self.table.fields.iter().zip(&batch.columns) {
            let column = self.schema.column(chunks.len());
            let values = field_values(field, values, column.physical_type() == Physical::INT32)?;
            chunks.push(Chunk::new(column, values)?);
        }
        Ok(chunks)
    }

    fn times(&self, batch: &RowBatch) -> [Encoded; 2] {
        let units = |time: Time| self.table.resolution.units(time);
        let (instants, counts) =
            (batch.instants.iter().map(|&(time, _)| time), batch.instants.iter().map(|&(_, count)| count));
        let (first, last) = (instants.clone().next(), instants.clone().next_back());
        let [mut times, mut ticks] = if batch.instants.len() * SHORTEST_USEFUL_RUN > batch.rows {
            let ticks: Vec<i64> =
                batch.instants.iter().flat_map(|&(time, count)| repeat_n(time.0, count as usize)).collect();
            [Encoded::numbers(ticks.iter().map(|&tick| units(Time(tick)).to_le_bytes())), Encoded::differences(&ticks)]
        } else {
            let times = Encoded::numbers(instants.clone().map(|time| units(time).to_le_bytes()));
            [times, Encoded::numbers(instants.map(|time| time.0.to_le_bytes()))]
                .map(|each| Encoded::runs(each, counts.clone()))
        };
        times.statistics = Some(Statistics::double(first.map(units), last.map(units), None, Some(0), false));
        ticks.statistics = Some(Statistics::int64(first.map(Time::ticks), last.map(Time::ticks), None, Some(0), false));
        [times, ticks]
    }

    fn remembered(&self) -> Option<MutexGuard<'_, Remembered>> {
        self.remembered.as_ref().map(|remembered| remembered.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn places(&self, RowBatch { spans, labels, rows, .. }: &RowBatch, names: &[Box<str>]) -> Result<Vec<Chunk>> {
        if let Some(chunks) = self.remembered().and_then(|remembered| remembered.places.get(spans).cloned()) {
            return Ok(chunks);
        }
        let chunks = match self.table.places {
            Places::None => Vec::new(),
            Places::Axes(count) => {
                let mut along = Vec::with_capacity(rows + 64);
                let mut chunk = |axis| {
                    with_avx2!(coordinates(spans, axis, &mut along));
                    Chunk::new(self.schema.column(2 + axis), Encoded::differences::<i32>(bytemuck::cast_slice(&along)))
                };
                (0..count).map(&mut chunk).collect::<Result<_>>()?
            }
            Places::Names | Places::Probes => {
                let mut cells = Vec::new();
                coordinates(spans, 0, &mut cells);
                let named = cells.into_iter().map(|cell| &names[cell as usize]);
                vec![Chunk::new(self.schema.column(2), Encoded::texts(named.chain(labels).map(|name| &**name)))?]
            }
        };
        if let Some(mut remembered) = self.remembered().filter(|remembered| remembered.bytes < MOST_REMEMBERED_BYTES) {
            remembered.bytes += size_of_val(&spans[..]) + chunks.iter().map(|chunk| chunk.bytes.len()).sum::<usize>();
            remembered.places.insert(spans.clone(), chunks.clone());
        }
        Ok(chunks)
    }
}

/// Replaces `into` with the bits of each cell's coordinate along an axis.
#[inline(always)]
fn coordinates(spans: &[CellSpan], axis: usize, into: &mut Vec<u32>) {
    into.clear();
    for &CellSpan { start, cells } in spans {
        let (first, end) = (start[axis] as u32, into.len() + cells.count_ones() as usize);
        match axis {
            _ if cells == 1 => into.push(first),
            0 => push_set(into, first, cells),
            _ => {
                while into.len() < end {
                    into.extend_from_slice(&[first; 32]);
                }
                into.truncate(end);
            }
        }
    }
}

fn field_values(field: &FieldInfo, values: &Column, is_narrow: bool) -> Result<Encoded> {
    match values {
        Column::Bytes(values) => small_values(field, values),
        Column::Floats(values) => Ok(Encoded::numbers(values.iter().map(|value| value.to_le_bytes()))),
        Column::Ints(values) if !is_narrow => Ok(Encoded::differences(values)),
        Column::Ints(values) => match values.iter().find(|&&value| i32::try_from(value).is_err()) {
            Some(&value) => Err(out_of_range(field, value)),
            None => Ok(Encoded::differences(&Vec::from_iter(values.iter().map(|&value| value as i32)))),
        },
    }
}

fn small_values(field: &FieldInfo, values: &[u8]) -> Result<Encoded> {
    let highest = values.iter().copied().fold(0, u8::max);
    if field.kind.range().is_some_and(|(_, max)| i64::from(highest) > max) {
        return Err(out_of_range(field, highest.into()));
    }
    let dictionary = match &field.kind {
        Kind::Bool => return Ok(Encoded::booleans(values)),
        Kind::Category(names) => Encoded::texts(names.iter().map(String::as_str)),
        _ => Encoded::numbers((0..=i32::from(highest)).map(i32::to_le_bytes)),
    };
    Ok(Encoded::indices(dictionary, values, highest))
}

fn out_of_range(field: &FieldInfo, value: i64) -> ParquetError {
    let cause = format!("the model gave `{}` the value {value}, but it must be {}", field.name, field.kind);
    ParquetError::External(cause.into())
}
