//! Streams a table's rows in time order, merging the files of several ranks, in bounded memory.

use std::path::{Path, PathBuf};

use arrow_array::types::Int32Type;
use arrow_array::{BooleanArray, DictionaryArray, Float64Array, Int32Array, Int64Array, RecordBatch, StringArray};
use glam::IVec3;
use rustc_hash::FxHashMap;

use super::batch::{append_range, empty_columns};
use super::footers::last_time_in;
use super::table::Places;
use crate::base::error::{Error, Result};
use crate::base::field::{Column, FieldInfo, Kind, Value};
use crate::base::time::Time;
use crate::io::parquet::read::{Batches, Wanted, column};
use crate::topology::Region;

/// Some rows of a table, at least one, in time order. An instant may go on in the next `StoredRows`.
#[derive(Debug, Default)]
pub(crate) struct StoredRows {
    pub(crate) times: Vec<Time>,
    /// Inside the recorded region. A named cell has its id as x, and a probe its place in the list.
    /// Empty if the rows are not about cells.
    pub(crate) positions: Vec<IVec3>,
    pub(crate) columns: Vec<Column>,
}

/// Turns Arrow arrays back into columns, and checks them against what `run.json` says.
pub(super) struct Decoder {
    places: Places,
    fields: Vec<FieldInfo>,
    region: Option<Region>,
    ids: FxHashMap<String, i32>,
    /// Row groups that end before this are passed over.
    pub(super) since: Time,
}

impl Decoder {
    pub(super) fn new(places: Places, fields: Vec<FieldInfo>, region: Option<Region>, names: Vec<String>) -> Self {
        Self { places, fields, region, ids: names.into_iter().zip(0..).collect(), since: Time::ZERO }
    }

    fn open(&self, path: &Path) -> Result<Batches> {
        let wanted = |name: &str| match self.fields.iter().find(|field| field.name == name).map(|field| &field.kind) {
            Some(Kind::Category(_)) => Wanted::Coded,
            None if name != "tick" && !self.places.columns().contains(&name) => Wanted::Not,
            _ => Wanted::Plain,
        };
        Batches::open(path, &wanted, &|group| last_time_in(group).is_none_or(|last| last >= self.since))
    }

    fn decode(&self, batch: &RecordBatch) -> Option<StoredRows> {
        Some(StoredRows {
            times: column::<Int64Array>(batch, "tick")?.values().iter().map(|&tick| Time(tick)).collect(),
            positions: self.positions(batch)?,
            columns: self.fields.iter().map(|field| values(batch, field)).collect::<Option<_>>()?,
        })
    }

    fn positions(&self, batch: &RecordBatch) -> Option<Vec<IVec3>> {
        match self.places {
            Places::None => Some(Vec::new()),
            Places::Names | Places::Probes => {
                let position = |name: Option<&str>| Some(IVec3::new(*self.ids.get(name?)?, 0, 0));
                column::<StringArray>(batch, self.places.columns()[0])?.iter().map(position).collect()
            }
            Places::Axes(_) => {
                let mut positions = vec![IVec3::ZERO; batch.num_rows()];
                for (axis, name) in self.places.columns().iter().enumerate() {
                    let coordinates = column::<Int32Array>(batch, name)?.values();
                    positions.iter_mut().zip(coordinates).for_each(|(position, &along)| position[axis] = along);
                }
                let region = self.region?;
                positions.iter().all(|&position| region.contains(position)).then_some(positions)
            }
        }
    }
}

fn values(batch: &RecordBatch, field: &FieldInfo) -> Option<Column> {
    let (name, mut values) = (field.name.as_str(), field.kind.new_column());
    match &field.kind {
        Kind::Float => return Some(Column::Floats(column::<Float64Array>(batch, name)?.values().to_vec())),
        Kind::Bool => {
            values.extend(column::<BooleanArray>(batch, name)?.values().iter().map(|is| Value::Int(is.into())))
        }
        Kind::Int { .. } => match column::<Int32Array>(batch, name) {
            Some(narrow) => values.extend(narrow.values().iter().map(|&int| Value::Int(int.into()))),
            None => values.extend(column::<Int64Array>(batch, name)?.values().iter().map(|&int| Value::Int(int))),
        },
        Kind::Category(names) => {
            let coded = column::<DictionaryArray<Int32Type>>(batch, name)?;
            let entries = coded.values().as_any().downcast_ref::<StringArray>()?;
            let index = |entry: Option<&str>| Some(names.iter().position(|name| Some(name.as_str()) == entry)? as u8);
            let indices: Vec<Option<u8>> = entries.iter().map(index).collect();
            let decoded = coded.keys().values().iter().map(|&key| *indices.get(key as usize)?);
            return decoded.collect::<Option<_>>().map(Column::Bytes);
        }
    }
    Some(values)
}

/// The files of one rank, which are in time order.
struct RankFiles {
    files: std::vec::IntoIter<PathBuf>,
    open: Option<Batches>,
    rows: StoredRows,
    taken: usize,
    latest: Time,
}

impl RankFiles {
    /// The time of the next row.
    fn peek(&mut self, decoder: &Decoder) -> Result<Option<Time>> {
        while self.taken == self.rows.times.len() {
            let Some(batches) = &mut self.open else {
                let Some(path) = self.files.next() else { return Ok(None) };
                self.open = Some(decoder.open(&path)?);
                continue;
            };
            let Some(batch) = batches.next_batch()? else {
                self.open = None;
                continue;
            };
            let in_order = |rows: &StoredRows| [self.latest].iter().chain(&rows.times).is_sorted();
            let rows = decoder.decode(&batch).filter(in_order);
            self.rows = rows.ok_or_else(|| Error::cannot_read(&batches.path, "its rows do not agree with run.json"))?;
            (self.taken, self.latest) = (0, self.rows.times.last().copied().unwrap_or(self.latest));
        }
        Ok(Some(self.rows.times[self.taken]))
    }

    fn take_until(&mut self, limit: Time, fields: &[FieldInfo]) -> StoredRows {
        let range = self.taken..self.rows.times.partition_point(|&time| time <= limit);
        if range == (0..self.rows.times.len()) {
            return std::mem::take(&mut self.rows);
        }
        self.taken = range.end;
        let mut columns = empty_columns(fields);
        columns.iter_mut().zip(&self.rows.columns).for_each(|(into, from)| append_range(into, from, range.clone()));
        let positions = self.rows.positions.get(range.clone()).unwrap_or_default().to_vec();
        StoredRows { times: self.rows.times[range].to_vec(), positions, columns }
    }
}

/// A table's rows in time order. It ends after an error.
pub(crate) struct RowStream {
    decoder: Decoder,
    sources: Vec<RankFiles>,
}

impl RowStream {
    pub(super) fn new(decoder: Decoder, files_by_rank: Vec<Vec<PathBuf>>) -> Self {
        let source = |files: Vec<PathBuf>| RankFiles {
            files: files.into_iter(),
            open: None,
            rows: StoredRows::default(),
            taken: 0,
            latest: Time::ZERO,
        };
        Self { decoder, sources: files_by_rank.into_iter().map(source).collect() }
    }

    fn next_rows(&mut self) -> Result<Option<StoredRows>> {
        let mut heads = Vec::new();
        for (index, source) in self.sources.iter_mut().enumerate() {
            heads.extend(source.peek(&self.decoder)?.map(|time| (time, index)));
        }
        heads.sort_unstable();
        let limit = heads.get(1).map_or(Time::NEVER, |&(time, _)| time);
        Ok(heads.first().map(|&(_, earliest)| self.sources[earliest].take_until(limit, &self.decoder.fields)))
    }
}

impl Iterator for RowStream {
    type Item = Result<StoredRows>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_rows().inspect_err(|_| self.sources.clear()).transpose()
    }
}
