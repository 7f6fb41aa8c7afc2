//! Turns a batch of rows into the column chunks of a row group.

use std::iter::repeat_n;
use std::sync::{Mutex, MutexGuard, PoisonError};

use parquet::basic::Type as Physical;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int32Type, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::statistics::Statistics;
use parquet::schema::types::{ColumnDescPtr, SchemaDescPtr};
use rustc_hash::FxHashMap;

use super::batch::{Batch, Span};
use super::table::{Places, TableShape};
use crate::base::field::{Column, FieldInfo, Kind};
use crate::base::time::Time;
use crate::io::parquet::pages::{self, Chunk, Dictionary};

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
    places: FxHashMap<Vec<Span>, Vec<Chunk>>,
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
    pub(super) fn encode(&self, batch: &Batch, names: &[ByteArray]) -> Result<Vec<Chunk>> {
        let mut chunks = Vec::from(self.times(batch)?);
        chunks.extend(self.places(batch, names)?);
        for (field, values) in self.table.fields.iter().zip(&batch.columns) {
            chunks.push(self.field(self.schema.column(chunks.len()), field, values)?);
        }
        Ok(chunks)
    }

    fn times(&self, batch: &Batch) -> Result<[Chunk; 2]> {
        let (time_column, tick_column) = (self.schema.column(0), self.schema.column(1));
        let units = |time: Time| self.table.resolution.units(time);
        let instants = || batch.instants.iter().map(|&(time, _)| time);
        let (first, last) = (instants().next(), instants().next_back());
        let time_range = Some(Statistics::double(first.map(units), last.map(units), None, Some(0), false));
        if batch.instants.len() * SHORTEST_USEFUL_RUN > batch.rows {
            let each_row = || batch.instants.iter().flat_map(|&(time, count)| repeat_n(time, count as usize));
            let times: Vec<u8> = each_row().flat_map(|time| units(time).to_le_bytes()).collect();
            let ticks: Vec<i64> = each_row().map(Time::ticks).collect();
            let times = pages::chunk(time_column, batch.rows, None, &times, time_range)?;
            return Ok([times, pages::encoded::<Int64Type>(tick_column, &ticks, None)?]);
        }
        let runs = pages::runs(batch.instants.iter().map(|&(_, count)| count));
        let times = Dictionary::of_numbers(instants().map(|time| units(time).to_le_bytes()));
        let ticks = Dictionary::of_numbers(instants().map(|time| time.ticks().to_le_bytes()));
        let tick_range = Some(Statistics::int64(first.map(Time::ticks), last.map(Time::ticks), None, Some(0), false));
        Ok([
            pages::chunk(time_column, batch.rows, Some(times), &runs, time_range)?,
            pages::chunk(tick_column, batch.rows, Some(ticks), &runs, tick_range)?,
        ])
    }

    fn remembered(&self) -> Option<MutexGuard<'_, Remembered>> {
        self.remembered.as_ref().map(|remembered| remembered.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn places(&self, Batch { spans, labels, .. }: &Batch, names: &[ByteArray]) -> Result<Vec<Chunk>> {
        if let Some(chunks) = self.remembered().and_then(|remembered| remembered.places.get(spans).cloned()) {
            return Ok(chunks);
        }
        let chunks = match self.table.places {
            Places::None => Vec::new(),
            Places::Axes(count) => (0..count).map(|axis| self.coordinates(spans, axis)).collect::<Result<_>>()?,
            Places::Names => {
                let named = spans.iter().flat_map(|span| span.xs()).map(|cell| &names[cell as usize]);
                let names: Vec<ByteArray> = named.chain(labels).cloned().collect();
                vec![pages::encoded::<ByteArrayType>(self.schema.column(2), &names, None)?]
            }
        };
        if let Some(mut remembered) = self.remembered().filter(|remembered| remembered.bytes < MOST_REMEMBERED_BYTES) {
            remembered.bytes += size_of_val(&spans[..]) + chunks.iter().map(|chunk| chunk.bytes.len()).sum::<usize>();
            remembered.places.insert(spans.clone(), chunks.clone());
        }
        Ok(chunks)
    }

    fn coordinates(&self, spans: &[Span], axis: usize) -> Result<Chunk> {
        let mut coordinates = Vec::with_capacity(spans.iter().map(|span| span.length as usize).sum());
        for span in spans {
            match axis {
                _ if span.length == 1 => coordinates.push(span.start[axis]),
                0 => coordinates.extend(span.xs()),
                _ => coordinates.extend(repeat_n(span.start[axis], span.length as usize)),
            }
        }
        pages::encoded::<Int32Type>(self.schema.column(2 + axis), &coordinates, None)
    }

    fn field(&self, column: ColumnDescPtr, field: &FieldInfo, values: &Column) -> Result<Chunk> {
        match values {
            Column::Bytes(values) => small_values(column, field, values),
            Column::Floats(values) => pages::encoded::<DoubleType>(column, values, None),
            Column::Ints(values) if column.physical_type() == Physical::INT64 => {
                pages::encoded::<Int64Type>(column, values, None)
            }
            Column::Ints(values) => {
                if let Some(&value) = values.iter().find(|&&value| i32::try_from(value).is_err()) {
                    return Err(out_of_range(field, value));
                }
                let narrow: Vec<i32> = values.iter().map(|&value| value as i32).collect();
                pages::encoded::<Int32Type>(column, &narrow, None)
            }
        }
    }
}

fn small_values(column: ColumnDescPtr, field: &FieldInfo, values: &[u8]) -> Result<Chunk> {
    let highest = values.iter().copied().fold(0, u8::max);
    if field.kind.range().is_some_and(|(_, max)| i64::from(highest) > max) {
        return Err(out_of_range(field, highest.into()));
    }
    let dictionary = match &field.kind {
        Kind::Bool => return pages::chunk(column, values.len(), None, &pages::booleans(values), None),
        Kind::Category(names) => Dictionary::of_names(names),
        _ => Dictionary::of_numbers((0..=i32::from(highest)).map(i32::to_le_bytes)),
    };
    pages::chunk(column, values.len(), Some(dictionary), &pages::indices(values, highest), None)
}

fn out_of_range(field: &FieldInfo, value: i64) -> ParquetError {
    let cause = format!("the model gave `{}` the value {value}, but it must be {}", field.name, field.kind);
    ParquetError::External(cause.into())
}
