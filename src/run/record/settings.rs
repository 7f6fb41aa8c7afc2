//! What to record, and the checks that a recording is possible.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::table::{Places, TIME_COLUMNS, bytes_in_memory};
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, find_field};
use crate::base::time::Time;
use crate::io::cdpp::Band;
use crate::topology::{CellId, Grid, Region, Topology};

const MOST_ROWS_AN_INSTANT: u64 = 1 << 32;
const MOST_ROWS: f64 = 1e12;

/// When cells get a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Mode {
    /// Every cell at time 0, then a cell whenever a recorded field changes
    #[default]
    Changes,
    /// Every cell at 0 and at each multiple of --every
    Snapshots,
    /// Every cell at the end
    Final,
    /// No cells, only aggregates
    None,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// How one space is recorded.
#[derive(Clone, Debug, Default)]
pub(crate) struct Recording {
    pub(crate) mode: Mode,
    /// The interval between snapshots.
    pub(crate) every: Option<Time>,
    /// The model's usual fields if none.
    pub(crate) fields: Option<Vec<String>>,
    /// The whole space if none.
    pub(crate) region: Option<Region>,
    /// Leaves out cells whose recorded fields equal the background's. An endless grid always does.
    pub(crate) skip_background: bool,
    /// The interval between rows of aggregates, in place of the mode's own.
    pub(crate) aggregate_every: Option<Time>,
    /// Named cells whose every change is recorded.
    pub(crate) probes: Vec<(String, CellId)>,
    /// Whether what the cells of a lone space emit is recorded.
    pub(crate) output: bool,
}

/// A space to record.
#[derive(Clone, Debug, Default)]
pub(crate) struct Subject {
    /// Tells the spaces of a coupled model apart. A lone space needs none.
    pub(crate) name: String,
    /// The name of the cell model.
    pub(crate) model: String,
    pub(crate) recording: Recording,
    /// Carried into `run.json` as it is.
    pub(crate) georeference: Option<serde_json::Value>,
    /// The colours in which pictures show its floats, unless they are told others.
    pub(crate) palette: Vec<Band>,
    /// Whether NaN is an ordinary value in the model's language, and so gets no warning.
    pub(crate) means_nan: bool,
}

impl Recording {
    /// Refuses what cannot be recorded. An error's key is the name of the setting at fault.
    pub(crate) fn check(&self, topology: &Topology, fields: &[FieldInfo], until: Option<Time>) -> Result<()> {
        for (key, interval) in [("every", self.every), ("aggregate_every", self.aggregate_every)] {
            if interval.is_some_and(|interval| interval <= Time::ZERO) {
                return Err(Error::input(format!("`{key}` must be positive")).about_key(key));
            }
        }
        if self.mode == Mode::Snapshots && self.every.is_none() {
            let error = Error::input("snapshots need an interval").help("give one with `--every` or `record.every`");
            return Err(error.about_key("mode"));
        }
        if self.region.is_some() && topology.grid().is_none() {
            return Err(Error::input("named cells have no coordinates to make a region of").about_key("region"));
        }
        if let Some((every, until)) = self.aggregate_every.zip(until)
            && (until.ticks() / every.ticks()) as f64 > MOST_ROWS
        {
            let cause =
                format!("{} rows of aggregates are over the limit of {MOST_ROWS:e}", until.ticks() / every.ticks() + 1);
            return Err(Error::input(cause).help("use a longer interval").about_key("aggregate_every"));
        }
        let chosen = self.chosen_fields(fields).map_err(|error| error.about_key("fields"))?;
        let names = || chosen.iter().map(|&field| fields[field].name.as_str());
        if !self.probes.is_empty() {
            check_names(Places::Probes, names())?;
        }
        if self.mode == Mode::None {
            return Ok(());
        }
        check_names(Places::of(topology), names())?;
        self.check_size(topology, until).map_err(|error| error.about_key("mode"))
    }

    /// The memory that recording takes for each cell that holds an entity.
    pub(crate) fn bytes_per_cell(&self, fields: &[FieldInfo]) -> u64 {
        let size = |field: usize| bytes_in_memory(&fields[field].kind) as u64;
        match self.mode {
            Mode::Changes => self.chosen_fields(fields).unwrap_or_default().into_iter().map(size).sum(),
            _ => 0,
        }
    }

    /// The indices of the recorded fields.
    pub(crate) fn chosen_fields(&self, fields: &[FieldInfo]) -> Result<Vec<usize>> {
        let Some(names) = &self.fields else {
            return Ok((0..fields.len()).filter(|&field| fields[field].recorded).collect());
        };
        let choose = |(place, name): (usize, &String)| {
            if names[..place].contains(name) {
                return Err(Error::input(format!("the field `{name}` is listed twice")));
            }
            find_field(fields, name)
        };
        names.iter().enumerate().map(choose).collect()
    }

    pub(super) fn skips_background(&self, topology: &Topology) -> bool {
        self.skip_background || topology.grid().is_some_and(Grid::is_endless)
    }

    fn check_size(&self, topology: &Topology, until: Option<Time>) -> Result<()> {
        let in_region = self.region.map_or(u64::MAX, |region| region.intersection(&topology.bounds()).volume());
        let cells = if self.skips_background(topology) { 1 } else { in_region.min(topology.cell_count()) };
        if cells > MOST_ROWS_AN_INSTANT {
            let cause = format!("recording all {cells} cells is over the limit of {MOST_ROWS_AN_INSTANT} rows a time");
            return Err(Error::input(cause)
                .help("set `record.skip_background = true` or a `record.region`, or use `--record none`"));
        }
        if let (Mode::Snapshots, Some(every), Some(until)) = (self.mode, self.every, until) {
            let snapshots = until.ticks() / every.ticks() + 1;
            if snapshots as f64 * cells as f64 > MOST_ROWS {
                let cause = format!("{snapshots} snapshots are over the limit of {MOST_ROWS:e} rows in all");
                return Err(Error::input(cause).help("use a longer `--every`, or `--record changes`"));
            }
        }
        Ok(())
    }
}

fn check_names<'a>(places: Places, names: impl Iterator<Item = &'a str>) -> Result<()> {
    for name in names {
        if TIME_COLUMNS.iter().chain(places.columns()).any(|&taken| taken == name) {
            let error = Error::input(format!("the field `{name}` has the name of one of the output's own columns"));
            return Err(error.help("rename the field, or leave it out of `record.fields`").about_key("fields"));
        }
    }
    Ok(())
}
