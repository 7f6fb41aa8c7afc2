//! Statistics of each cell's final state, over many runs.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::field::{Column, FieldInfo, Kind, Value, find_field};
use crate::scenario::Node;
use crate::space::Observable;
use crate::topology::TileKey;

/// The fields that get statistics, all of one space.
pub(super) struct Chosen {
    pub(super) space: usize,
    fields: Vec<usize>,
}

/// Finds `FIELD` or `SPACE.FIELD` among the named spaces' fields.
pub(super) fn choose(names: &[Node], spaces: &[(String, Vec<FieldInfo>)]) -> Result<Option<Chosen>> {
    let mut chosen: Option<Chosen> = None;
    for node in names {
        let name = node.text()?;
        let in_space =
            |space: usize| name.strip_prefix(&spaces[space].0).and_then(|rest| rest.strip_prefix('.')).unwrap_or(name);
        let find = |space: usize| find_field(&spaces[space].1, in_space(space)).map(|field| (space, field));
        let none = || Err(Error::input("statistics need a cell space"));
        let (space, field) = (0..spaces.len())
            .map(find)
            .min_by_key(Result::is_err)
            .unwrap_or_else(none)
            .map_err(|error| node.locate(error))?;
        let chosen = chosen.get_or_insert(Chosen { space, fields: Vec::new() });
        if chosen.space != space || chosen.fields.contains(&field) {
            return Err(node.error("statistics are made for different fields of one space"));
        }
        chosen.fields.push(field);
    }
    Ok(chosen)
}

/// What must be the same in runs whose cells are compared.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Shape {
    corner_size_and_tile: [[i32; 3]; 3],
    cells: u64,
    fields: Vec<FieldInfo>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct FinalState {
    shape: Shape,
    background: Vec<Value>,
    /// The live tiles, with a column for each field.
    tiles: BTreeMap<TileKey, Vec<Column>>,
}

pub(super) fn save_final(space: &dyn Observable, chosen: &Chosen, path: &Path) -> Result<()> {
    let (bounds, infos) = (space.topology().bounds(), &space.schema().fields);
    let column = |tile: TileKey, field: usize| {
        let mut column = infos[field].kind.new_column();
        space.read(tile, None, field, &mut column);
        column
    };
    let state = FinalState {
        shape: Shape {
            corner_size_and_tile: [bounds.min, bounds.size, space.tiling().tile_size()].map(Into::into),
            cells: space.topology().cell_count(),
            fields: chosen.fields.iter().map(|&field| infos[field].clone()).collect(),
        },
        background: chosen.fields.iter().map(|&field| space.background()[field]).collect(),
        tiles: space
            .live_tiles()
            .into_iter()
            .map(|tile| (tile, chosen.fields.iter().map(|&field| column(tile, field)).collect()))
            .collect(),
    };
    let bytes = postcard::to_stdvec(&state).map_err(|cause| Error::cannot_write(path, cause))?;
    let written = File::create(path).and_then(|file| {
        let mut packer = zstd::Encoder::new(file, 1)?;
        packer.include_checksum(true)?;
        std::io::Write::write_all(&mut packer, &bytes)?;
        packer.finish()
    });
    written.map(drop).map_err(|cause| Error::cannot_write(path, cause))
}

impl FinalState {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let failed = |cause: &dyn std::fmt::Display| {
            Error::cannot_read(path, cause).help("start the sweep again with `--overwrite`")
        };
        let bytes = File::open(path).and_then(zstd::decode_all).map_err(|cause| failed(&cause))?;
        postcard::from_bytes(&bytes).map_err(|cause| failed(&cause))
    }
}

/// The names of a field's statistics. Categories have the share of runs that ended in each.
fn statistic_names(field: &FieldInfo) -> Vec<&str> {
    match &field.kind {
        Kind::Category(names) => names.iter().map(String::as_str).collect(),
        Kind::Bool => vec!["true"],
        _ => vec!["mean", "sd", "min", "max"],
    }
}

/// Adds the `nth` value to a cell's running statistics. Mean and spread follow Welford's method.
#[inline]
fn add_value(running: &mut [f64], kind: &Kind, value: Value, nth: f64) {
    match (kind, running) {
        (Kind::Category(_), counts) => {
            counts.iter_mut().skip(value.as_i64() as usize).take(1).for_each(|count| *count += 1.0)
        }
        (_, [mean, squares, min, max]) => {
            let value = value.as_f64();
            let from_mean = value - *mean;
            *mean += from_mean / nth;
            *squares += from_mean * (value - *mean);
            (*min, *max) = if nth == 1.0 { (value, value) } else { (min.min(value), max.max(value)) };
        }
        (_, count) => count[0] += value.as_f64(),
    }
}

/// Running statistics. Each cell has a number for each of [`Self::fields`], next to one another.
pub(super) struct Statistics {
    shape: Shape,
    runs: f64,
    /// Of the cells that no run has reached.
    pub(super) background: Vec<f64>,
    pub(super) tiles: BTreeMap<TileKey, Vec<f64>>,
}

impl Statistics {
    pub(super) fn like(state: &FinalState) -> Self {
        let width = state.shape.fields.iter().map(|field| statistic_names(field).len()).sum();
        Self { shape: state.shape.clone(), runs: 0.0, background: vec![0.0; width], tiles: BTreeMap::new() }
    }

    pub(super) fn fields(&self) -> Vec<FieldInfo> {
        let describe = |field: &FieldInfo, statistic: &str| FieldInfo {
            name: format!("{}_{statistic}", field.name),
            kind: Kind::Float,
            about: format!("over {} runs", self.runs),
            recorded: true,
        };
        self.shape
            .fields
            .iter()
            .flat_map(|field| statistic_names(field).into_iter().map(move |name| describe(field, name)))
            .collect()
    }

    pub(super) fn add(&mut self, state: &FinalState) -> Result<()> {
        if state.shape != self.shape {
            return Err(Error::input("statistics cannot be made over runs with different spaces or fields")
                .help("give the same command with `--by KEY`, for the key that changes them"));
        }
        self.runs += 1.0;
        for (&tile, columns) in &state.tiles {
            self.tiles.entry(tile).or_insert_with(|| self.background.repeat(columns[0].len()));
        }
        let (width, mut start) = (self.background.len(), 0);
        for (index, field) in self.shape.fields.iter().enumerate() {
            let own = start..start + statistic_names(field).len();
            for (tile, running) in &mut self.tiles {
                let column = state.tiles.get(tile).map(|columns| &columns[index]);
                for (cell, running) in running.chunks_exact_mut(width).enumerate() {
                    let value = column.map_or(state.background[index], |column| column.get(cell));
                    add_value(&mut running[own.clone()], &field.kind, value, self.runs);
                }
            }
            add_value(&mut self.background[own.clone()], &field.kind, state.background[index], self.runs);
            start = own.end;
        }
        Ok(())
    }

    /// Turns counts into shares, and sums of squares into the sample's standard deviation.
    pub(super) fn finish(&mut self) {
        let (runs, width) = (self.runs, self.background.len());
        let is_counted = |field: &FieldInfo| matches!(field.kind, Kind::Category(_) | Kind::Bool);
        let columns = self
            .shape
            .fields
            .iter()
            .flat_map(|field| statistic_names(field).into_iter().map(|name| (is_counted(field), name)));
        for (column, statistic) in columns.enumerate() {
            let all = self.tiles.values_mut().chain([&mut self.background]);
            let numbers = all.flat_map(|running| running.iter_mut().skip(column).step_by(width));
            match statistic {
                (true, _) => numbers.for_each(|count| *count /= runs),
                (false, "sd") => numbers.for_each(|squares| *squares = (*squares / (runs - 1.0).max(1.0)).sqrt()),
                _ => {}
            }
        }
    }
}
