//! Which run, space, field and time the user means.

use std::path::{Path, PathBuf};

use super::motion::telling_field;
use super::target;
use crate::base::error::{Error, Result};
use crate::base::field::{Kind, find_field};
use crate::base::monitor::warn;
use crate::base::time::Time;
use crate::run::record::stored::{RUN_FILE, holds_a_sweep};
use crate::run::record::{Mode, RunFolder, SpaceInfo, Status};

/// The flags that choose a part of a run.
#[derive(clap::Args, Default)]
pub(crate) struct RunChoice {
    /// The folder of a run, or the statistics of a sweep
    pub(super) dir: PathBuf,
    /// The space, in a run that has several
    #[arg(long, value_name = "NAME")]
    space: Option<String>,
    /// The time to show, or at which to end [default: the end of the run]
    #[arg(long, visible_alias = "until", value_name = "T", allow_negative_numbers = true)]
    pub(super) time: Option<f64>,
    /// Only the cells between two corners, both included
    #[arg(long, value_name = "X,Y:X,Y", allow_hyphen_values = true)]
    pub(super) region: Option<String>,
    /// The plane of a 3-D grid, such as y=10 [default: the middle along z]
    #[arg(long, value_name = "AXIS=N")]
    pub(super) slice: Option<String>,
}

impl RunChoice {
    /// Opens the run, and checks that what is made from it may go to `out`.
    pub(super) fn open(&self, out: &Path) -> Result<RunFolder> {
        let run = match self.dir.join("statistics") {
            _ if !holds_a_sweep(&self.dir) => RunFolder::open(&self.dir)?,
            statistics if statistics.join(RUN_FILE).exists() => RunFolder::open(&statistics)?,
            statistics => {
                let help = match statistics.exists() {
                    true => format!(
                        "its statistics were made with `--by`; give one of the folders in {}",
                        statistics.display()
                    ),
                    false => "sweep with `--statistics`, or repeat one run alone as `sweep --list` shows".to_owned(),
                };
                return Err(Error::input(format!("{} holds a sweep, not a single run", self.dir.display())).help(help));
            }
        };
        target::check(out, &run).map(|()| run)
    }

    /// The space that was asked for, or else the first that has cells to show.
    pub(super) fn source<'a>(&self, run: &'a RunFolder) -> Result<RecordedSpace<'a>> {
        RecordedSpace::new(run, self.spaces(run)?[0])
    }

    /// The space that was asked for, or else all that have cells to show. There is at least one.
    pub(super) fn spaces<'a>(&self, run: &'a RunFolder) -> Result<Vec<&'a SpaceInfo>> {
        let named = run.space(self.space.as_deref())?;
        let recorded: Vec<_> = run.manifest.spaces.iter().filter(|space| has_cells(space)).collect();
        Ok(if self.space.is_some() || recorded.is_empty() { vec![named] } else { recorded })
    }
}

fn has_cells(space: &SpaceInfo) -> bool {
    space.mode != Mode::None && !space.fields.is_empty()
}

/// One recorded space of a run.
#[derive(Clone, Copy)]
pub(super) struct RecordedSpace<'a> {
    pub(super) run: &'a RunFolder,
    pub(super) space: &'a SpaceInfo,
    /// The last time at which the cells' states are known.
    pub(super) end: Time,
}

impl<'a> RecordedSpace<'a> {
    pub(super) fn new(run: &'a RunFolder, space: &'a SpaceInfo) -> Result<Self> {
        let (folder, status) = (run.path.display(), run.manifest.status);
        if !has_cells(space) {
            return Err(Error::input(format!("the run in {folder} recorded no cells"))
                .help("run it again with `--record changes`, `--record final` or `--every T`"));
        }
        let end = match (status, run.last_time(space)?) {
            (Status::Running, Some(last)) => last,
            (Status::Complete, None) if space.skip_background || space.changes_structure => run.manifest.reached.tick,
            (_, Some(_)) => run.manifest.reached.tick,
            (_, None) => {
                return Err(Error::input(format!("the run in {folder} has no rows of cells, and is marked {status}")));
            }
        };
        let source = Self { run, space, end };
        source.shortfall().inspect(|shortfall| warn(shortfall));
        Ok(source)
    }

    /// Says so if the run did not come to its end.
    pub(super) fn shortfall(&self) -> Option<String> {
        let end = self.units(self.end);
        match self.run.manifest.status {
            Status::Complete => None,
            Status::Interrupted => Some(format!("the run was interrupted at time {end}")),
            Status::Failed => Some(format!("the run failed after time {end}")),
            Status::Running => Some(format!("the run is unfinished, and time {end} may be partly written")),
        }
    }

    pub(super) fn units(&self, time: Time) -> f64 {
        self.run.manifest.resolution.units(time)
    }

    /// The model, after the space's name if it has one.
    pub(super) fn title(&self) -> String {
        match self.space.name.as_str() {
            "" => self.space.model.clone(),
            name => format!("{name} ({})", self.space.model),
        }
    }

    /// The field with this name, or else the first that changes during the run.
    pub(super) fn field(&self, name: Option<&str>) -> Result<usize> {
        match name {
            Some(name) => find_field(&self.space.fields, name)
                .map_err(|error| error.context(format_args!("in what {} recorded", self.run.path.display()))),
            None => Ok(telling_field(self)),
        }
    }

    /// For each of the first columns of the aggregates, the field that it is about. The rest are about no field.
    pub(super) fn aggregate_owners(&self) -> impl Iterator<Item = usize> {
        let columns = |kind: &Kind| match kind {
            Kind::Category(names) => names.len(),
            Kind::Bool => 2,
            Kind::Int { .. } | Kind::Float => 3,
        };
        let fields = self.space.fields.iter().enumerate().take(self.presence_field().unwrap_or(usize::MAX));
        fields.flat_map(move |(index, field)| std::iter::repeat_n(index, columns(&field.kind)))
    }

    /// The latest time with known states that is not after `units`, which `flag` gave.
    pub(super) fn instant(&self, units: Option<f64>, flag: &str) -> Result<Time> {
        let asked = units.map(|units| self.run.manifest.resolution.time(units));
        let asked = asked.transpose().map_err(|error| error.in_place(flag))?.unwrap_or(self.end);
        let (end, shown) = (self.units(self.end), self.units(asked));
        if asked > self.end {
            return Err(Error::input(format!("the run reached time {end}, not {shown}")).in_place(flag));
        }
        if self.space.mode == Mode::Final && asked < self.end {
            return Err(Error::input(format!("the run recorded only its final state, at time {end}")).in_place(flag));
        }
        let known = Time(asked.0 - self.snapshot_interval().map_or(0, |every| asked.0 % every));
        if known != asked && units.is_some() {
            warn(format_args!("time {shown} has no snapshot; the one at {} is used", self.units(known)));
        }
        Ok(known)
    }

    /// The field that marks the births and removals of cells, if there is one.
    pub(super) fn presence_field(&self) -> Option<usize> {
        (self.space.changes_structure && self.space.mode == Mode::Changes).then(|| self.space.fields.len() - 1)
    }

    /// In ticks.
    pub(super) fn snapshot_interval(&self) -> Option<i64> {
        self.space.every.filter(|_| self.space.mode == Mode::Snapshots).map(|every| every.tick.0)
    }
}
