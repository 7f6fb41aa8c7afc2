//! `run.json`: what was run, how far it came, and how to read its tables.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::aggregates::Aggregator;
use super::layout;
use super::selection::Selection;
use super::settings::{Mode, Subject};
use super::stored::{RUN_FILE, read_versioned};
use super::table::Places;
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value};
use crate::base::time::{Resolution, Time};
use crate::io::cdpp::Band;
use crate::space::ranks::Traffic;
use crate::space::{Observable, Transitions};
use crate::topology::{Grid, Region};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub(crate) format_version: u32,
    /// The version of the program that last wrote the folder.
    pub(crate) version: String,
    pub(crate) status: Status,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) error: Option<String>,
    #[serde(default)]
    pub(crate) warnings: Vec<String>,
    pub(crate) seed: u64,
    pub(crate) resolution: Resolution,
    pub(crate) until: Option<Timestamp>,
    pub(crate) reached: Timestamp,
    /// In all spaces together.
    pub(crate) cells: u64,
    pub(crate) transitions: Transitions,
    pub(crate) seconds: Seconds,
    /// In the cells tables of all spaces.
    pub(crate) rows: u64,
    /// The rows of each table, by its folder.
    #[serde(default)]
    pub(crate) tables: BTreeMap<String, u64>,
    pub(crate) threads: usize,
    pub(crate) ranks: usize,
    /// For each rank, if there are several.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) traffic: Vec<Traffic>,
    pub(crate) resumable: bool,
    pub(crate) checkpoint_every: Option<Timestamp>,
    /// The time of the latest checkpoint.
    pub(crate) checkpoint: Option<Timestamp>,
    /// If the caller changed cells, the time from which checkpoints hold all of those changes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) resumable_from: Option<Timestamp>,
    pub(crate) scenario: serde_json::Value,
    /// Whether the first input is the scenario itself, as it is unless a program made that.
    #[serde(default = "yes")]
    pub(crate) has_main_file: bool,
    pub(crate) inputs: Vec<InputFile>,
    pub(crate) spaces: Vec<SpaceInfo>,
    pub(crate) ports: Vec<PortTable>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    /// Under way, or killed without warning.
    Running,
    Complete,
    Interrupted,
    Failed,
}

/// A time in the model's units, for people, and in ticks, which are exact.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Timestamp {
    pub(crate) time: f64,
    pub(crate) tick: Time,
}

impl Timestamp {
    pub(crate) fn new(tick: Time, resolution: Resolution) -> Self {
        Self { time: resolution.units(tick), tick }
    }
}

/// Wall time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Seconds {
    pub(crate) setup: f64,
    pub(crate) simulate: f64,
    /// The furthest that a run in real time fell behind.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) behind: Option<f64>,
}

/// A file that the run was built from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct InputFile {
    pub(crate) path: String,
    /// The way to it from the run folder, which still holds when a project is moved as a whole.
    pub(crate) relative_path: String,
    pub(crate) bytes: u64,
    pub(crate) crc32: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SpaceInfo {
    pub(crate) name: String,
    pub(crate) model: String,
    /// Where its tables are, inside the run folder.
    pub(crate) folder: String,
    pub(crate) cells: u64,
    /// None for named cells.
    pub(crate) grid: Option<GridInfo>,
    pub(crate) georeference: Option<serde_json::Value>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) palette: Vec<Band>,
    pub(crate) mode: Mode,
    pub(crate) every: Option<Timestamp>,
    pub(crate) skip_background: bool,
    /// Whether cells come and go. In `changes`, the last field then says whether a cell is there.
    pub(crate) changes_structure: bool,
    /// The recorded fields.
    pub(crate) fields: Vec<FieldInfo>,
    /// Each recorded field's value in the background state.
    #[serde(with = "numbers")]
    pub(crate) background: Vec<Value>,
    /// The columns of the aggregates table.
    pub(crate) aggregates: Vec<FieldInfo>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) probes: Vec<ProbeInfo>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ProbeInfo {
    pub(crate) name: String,
    /// Its name, or coordinates such as `(3, 4)`.
    pub(crate) cell: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct GridInfo {
    pub(crate) dimensions: usize,
    pub(crate) hexagonal: bool,
    pub(crate) endless: bool,
    pub(crate) has_holes: bool,
    #[serde(with = "corner_and_size")]
    pub(crate) bounds: Region,
    /// The part of the bounds that is recorded.
    #[serde(with = "corner_and_size")]
    pub(crate) region: Region,
}

/// A table of the messages that reached a port.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PortTable {
    pub(crate) name: String,
    pub(crate) folder: String,
    /// Whether the table has a `cell` column.
    pub(crate) names_cells: bool,
    pub(crate) fields: Vec<FieldInfo>,
}

fn yes() -> bool {
    true
}

impl Manifest {
    pub(crate) const FORMAT_VERSION: u32 = 1;

    /// Reads and checks the manifest of a run folder.
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(RUN_FILE);
        let manifest: Self = read_versioned(&path, Self::FORMAT_VERSION).map_err(|error| match path.exists() {
            true => error,
            false => error.help("give the folder that `cellspace run` wrote its output to"),
        })?;
        if !manifest.is_consistent() {
            return Err(Error::cannot_read(&path, "it describes an impossible run"));
        }
        Ok(manifest)
    }

    fn is_consistent(&self) -> bool {
        let folders = self.spaces.iter().map(|space| &space.folder).chain(self.ports.iter().map(|port| &port.folder));
        let mut steps = folders.flat_map(|folder| Path::new(folder).components());
        Resolution::new(self.resolution.tick()).is_ok()
            && self.ranks > 0
            && self.checkpoint_every.is_none_or(|every| every.tick > Time::ZERO)
            && self.until.into_iter().chain([self.reached]).all(|at| (Time::ZERO..=Time::MAX).contains(&at.tick))
            && steps.all(|step| matches!(step, Component::Normal(_)))
            && self.spaces.iter().all(SpaceInfo::is_consistent)
    }

    /// The folder of each table: every space's cells, aggregates and probes, and then the ports.
    pub(crate) fn table_folders(&self) -> impl Iterator<Item = String> {
        let of_spaces = self.spaces.iter().flat_map(SpaceInfo::tables);
        of_spaces.chain(self.ports.iter().map(|port| port.folder.clone()))
    }

    /// How many rows a table has, if the run has ended. Some manifests count only the cells of all spaces together.
    pub(super) fn final_rows(&self, table: &str) -> Option<u64> {
        let rows = self.tables.get(table).copied().or((table == "cells").then_some(self.rows));
        rows.filter(|_| self.status != Status::Running)
    }

    /// The index of the space that `NAME` or `SPACE.NAME` is about, and the bare name.
    pub(crate) fn space_of<'a>(&self, name: &'a str) -> Result<(usize, &'a str)> {
        let within =
            |(index, space): (usize, &SpaceInfo)| Some((index, name.strip_prefix(&space.name)?.strip_prefix('.')?));
        match (self.spaces.iter().enumerate().find_map(within), &self.spaces[..]) {
            (Some(found), _) => Ok(found),
            (None, [_]) => Ok((0, name)),
            (None, []) => Err(Error::input("this run has no cells")),
            (None, [first, ..]) => {
                Err(Error::input("this run has several spaces")
                    .help(format!("name one, as in `{}.{name}`", first.name)))
            }
        }
    }

    /// Whether the caller changed cells when the instant `now` had already been recorded.
    pub(crate) fn has_changes_after(&self, now: Time) -> bool {
        self.resumable_from.is_some_and(|from| from.tick > now)
    }

    pub(crate) fn timestamp(&self, tick: Time) -> Timestamp {
        Timestamp::new(tick, self.resolution)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl SpaceInfo {
    /// Describes a space whose tables go to `folder`.
    pub(crate) fn new(space: &dyn Observable, subject: &Subject, folder: String) -> Result<Self> {
        let (topology, recording) = (space.topology(), &subject.recording);
        let (selection, changes_structure) = (Selection::of_cells(space, recording)?, space.schema().changes_structure);
        let describe = |grid: &Grid| GridInfo {
            dimensions: grid.dimensions(),
            hexagonal: grid.is_hexagonal(),
            endless: grid.is_endless(),
            has_holes: topology.has_holes(),
            bounds: grid.bounds(),
            region: selection.region,
        };
        let every = recording.every.filter(|_| recording.mode == Mode::Snapshots);
        Ok(Self {
            name: subject.name.clone(),
            model: subject.model.clone(),
            folder,
            cells: topology.cell_count(),
            grid: topology.grid().map(describe),
            georeference: subject.georeference.clone(),
            palette: subject.palette.clone(),
            mode: recording.mode,
            every: every.map(|tick| Timestamp::new(tick, space.resolution())),
            skip_background: recording.skips_background(topology) && !changes_structure,
            changes_structure,
            fields: selection.infos(space),
            background: selection.background(space).collect(),
            aggregates: Aggregator::new(space, selection.fields, recording.region).columns,
            probes: recording
                .probes
                .iter()
                .map(|(name, cell)| ProbeInfo { name: name.clone(), cell: topology.label(*cell) })
                .collect(),
        })
    }

    /// The folder of one of its tables, inside the run folder.
    pub(crate) fn table(&self, name: &str) -> String {
        if self.folder.is_empty() { name.to_owned() } else { format!("{}/{name}", self.folder) }
    }

    /// The folders of its cells, of its aggregates, and of its probes if it has any.
    pub(crate) fn tables(&self) -> impl Iterator<Item = String> {
        let probes = (!self.probes.is_empty()).then_some("probes");
        ["cells", "aggregates"].into_iter().chain(probes).map(|name| self.table(name))
    }

    /// Each file of its layout, with that file's draft.
    pub(crate) fn layout_paths(&self, run_folder: &Path) -> Vec<[PathBuf; 2]> {
        let names: &[&str] = match &self.grid {
            _ if self.mode == Mode::None => &[],
            None => &["names", "edges"],
            Some(grid) => &["holes"][..usize::from(grid.has_holes)],
        };
        names.iter().map(|name| layout::paths(&run_folder.join(&self.folder), name)).collect()
    }

    pub(super) fn places(&self) -> Places {
        self.grid.as_ref().map_or(Places::Names, |grid| Places::Axes(grid.dimensions))
    }

    fn is_consistent(&self) -> bool {
        let is_possible = |field: &FieldInfo| match &field.kind {
            Kind::Category(names) => (1..=256).contains(&names.len()),
            kind => kind.range().is_none_or(|(min, max)| min <= max),
        };
        let grid_is_possible = |grid: &GridInfo| {
            let size: Vec<u64> = grid.bounds.size.to_array().iter().map(|&length| length as u64).collect();
            (1..=3).contains(&grid.dimensions)
                && Grid::builder(&size).origin(grid.bounds.min).build().is_ok()
                && grid.region.intersection(&grid.bounds) == grid.region
        };
        self.background.len() == self.fields.len()
            && self.fields.iter().chain(&self.aggregates).all(is_possible)
            && self.grid.as_ref().is_none_or(grid_is_possible)
            && self.every.map_or(self.mode != Mode::Snapshots, |every| every.tick > Time::ZERO)
    }
}

mod corner_and_size {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::topology::Region;

    #[derive(Serialize, Deserialize)]
    struct Stored {
        min: [i32; 3],
        size: [i32; 3],
    }

    pub(super) fn serialize<S: Serializer>(region: &Region, to: S) -> Result<S::Ok, S::Error> {
        Stored { min: region.min.to_array(), size: region.size.to_array() }.serialize(to)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Region, D::Error> {
        Stored::deserialize(from).map(|stored| Region::new(stored.min, stored.size))
    }
}

/// Values as JSON numbers. JSON has no infinity or NaN, so those are text.
mod numbers {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};
    use serde_json::Value as Json;

    use crate::base::field::Value;

    pub(super) fn serialize<S: Serializer>(values: &[Value], to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(values.iter().map(|&value| match value {
            Value::Int(int) => Json::from(int),
            Value::Float(float) if float.is_finite() => Json::from(float),
            Value::Float(float) => Json::from(float.to_string()),
        }))
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Value>, D::Error> {
        let value = |json: Json| {
            let float = || json.as_f64().or_else(|| json.as_str()?.parse().ok()).map(Value::Float);
            json.as_i64().map(Value::Int).or_else(float).ok_or_else(|| D::Error::custom("expected a number"))
        };
        Vec::<Json>::deserialize(from)?.into_iter().map(value).collect()
    }
}
