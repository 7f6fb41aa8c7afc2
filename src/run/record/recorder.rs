//! Records one space: decides what each instant adds to its tables.

use std::path::{Path, PathBuf};

use super::aggregates::{Aggregates, Aggregator};
use super::arrears::Arrears;
use super::cells::CellRows;
use super::layout;
use super::manifest::SpaceInfo;
use super::parts::{Destination, Written};
use super::probes::ProbeRows;
use super::selection::Selection;
use super::settings::{Mode, Recording};
use super::table::{Places, TableShape};
use super::writer::TableWriter;
use crate::base::error::{Error, Result};
use crate::base::field::Value;
use crate::base::time::{Resolution, Time};
use crate::space::ranks::Ranks;
use crate::space::{AnySpace, Observable};

/// An automatic interval grows tenfold after this many rows, for runs that go on far past their planned end.
const MOST_ROWS_AT_ONE_INTERVAL: i64 = 1000;

/// The times that get rows, besides time 0.
#[derive(Clone, Copy)]
enum Schedule {
    Never,
    Every(Time),
    Automatic(Time),
}

impl Schedule {
    fn interval_at(self, now: Time) -> Option<Time> {
        match self {
            Self::Never => None,
            Self::Every(interval) => Some(interval),
            Self::Automatic(Time(mut interval)) => {
                while now.ticks() / interval >= MOST_ROWS_AT_ONE_INTERVAL {
                    interval *= 10;
                }
                Some(Time(interval))
            }
        }
    }

    fn next_after(self, now: Time) -> Time {
        self.interval_at(now).map_or(Time::NEVER, |interval| next_multiple(interval, now))
    }
}

/// The first multiple of `interval` after `now`.
pub(crate) fn next_multiple(interval: Time, now: Time) -> Time {
    Time((now.ticks() / interval.ticks() + 1).saturating_mul(interval.ticks()))
}

/// The interval of 1, 2 or 5 times a power of ten that cuts a run into about 100 parts; one unit if it has no set end.
pub(crate) fn round_interval(until: Option<Time>, resolution: Resolution) -> Time {
    let least = until.map_or(1.0, |until| resolution.units(until) / 150.0);
    let round_numbers = (-15..19).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powi(power)));
    round_numbers.filter(|&units| units >= least).find_map(|units| resolution.time(units).ok()).unwrap_or(Time::MAX)
}

pub(crate) struct Recorder {
    ranks: Ranks,
    mode: Mode,
    /// The space's folder, if the layout there has to be kept up to date.
    changing_layout: Option<PathBuf>,
    cells: CellRows,
    probes: Option<ProbeRows>,
    /// Changes from before the checkpoint wait for the next instant's rows.
    is_in_arrears: bool,
    snapshots: Schedule,
    next_snapshot: Time,
    aggregator: Aggregator,
    aggregates: TableWriter,
    samples: Schedule,
    next_sample: Time,
    last_sample: Option<(Time, Option<Vec<Value>>)>,
    /// When the number of NaNs among the aggregates last grew.
    pub(crate) new_nan_at: Option<Time>,
}

impl Recorder {
    /// Opens the tables of the space that `info` describes, after the files that `written` counts for each.
    pub(crate) fn open(
        run_folder: &Path,
        ranks: &Ranks,
        info: &SpaceInfo,
        space: &dyn Observable,
        recording: &Recording,
        round_interval: Time,
        written: &[Written],
    ) -> Result<Self> {
        let selection = Selection::of_cells(space, recording)?;
        let (mode, resolution) = (recording.mode, space.resolution());
        let snapshots = recording.every.filter(|_| mode == Mode::Snapshots).map_or(Schedule::Never, Schedule::Every);
        let usual_samples = if mode == Mode::Changes { Schedule::Automatic(round_interval) } else { snapshots };
        let mut aggregator = Aggregator::new(space, selection.fields.clone(), recording.region);
        if mode == Mode::Changes {
            aggregator.follow_changes();
        }

        let open = |table: usize, places, fields, places_repeat| {
            let folder = run_folder.join(info.tables().nth(table).unwrap_or_default());
            let shape = TableShape { resolution, places, fields };
            TableWriter::open(Destination { folder, rank: ranks.rank() }, shape, written[table], places_repeat)
        };
        let cells = open(0, info.places(), info.fields.clone(), mode == Mode::Snapshots && !info.skip_background)?;
        let aggregates = open(1, Places::None, aggregator.columns.clone(), false)?;
        let open_probes = || {
            let selection = Selection::of_probes(space, recording)?;
            let writer = open(2, Places::Probes, selection.infos(space), false)?;
            Result::Ok(ProbeRows::new(space, selection, &recording.probes, writer))
        };
        let probes = (!recording.probes.is_empty()).then(open_probes).transpose()?;
        let layout_folder = (mode != Mode::None && ranks.is_first()).then(|| run_folder.join(&info.folder));
        layout_folder.iter().try_for_each(|folder| layout::write(folder, space.topology()))?;
        Ok(Self {
            ranks: ranks.clone(),
            mode,
            changing_layout: layout_folder.filter(|_| info.changes_structure),
            cells: CellRows::new(selection, info.skip_background, cells),
            probes,
            is_in_arrears: false,
            snapshots,
            next_snapshot: if matches!(mode, Mode::Changes | Mode::Snapshots) { Time::ZERO } else { Time::NEVER },
            aggregator,
            aggregates,
            samples: recording.aggregate_every.map_or(usual_samples, Schedule::Every),
            next_sample: Time::ZERO,
            last_sample: None,
            new_nan_at: None,
        })
    }

    /// In the order of [`SpaceInfo::tables`].
    pub(crate) fn writers(&mut self) -> impl Iterator<Item = &mut TableWriter> {
        let probes = self.probes.as_mut().map(|probes| &mut probes.writer);
        [&mut self.cells.writer, &mut self.aggregates].into_iter().chain(probes)
    }

    /// Puts every row so far in a closed file. One table's failure does not keep the others from closing.
    pub(crate) fn flush(&mut self, space: &dyn Observable) -> Result<()> {
        let layout = self.changing_layout.iter().try_for_each(|folder| layout::write(folder, space.topology()));
        self.writers().map(TableWriter::flush).fold(layout, Result::and)
    }

    /// What a checkpoint must hold if cells have been changed since the present instant was recorded.
    pub(crate) fn arrears(&self, space: &dyn Observable) -> String {
        let mut arrears = match self.mode {
            Mode::Changes => Arrears::of_cells(space, &self.cells.selection, &self.cells.previous),
            _ => Arrears::default(),
        };
        arrears.probes = self.probes.as_ref().map_or(Vec::new(), |probes| probes.last.clone());
        arrears.to_text()
    }

    /// Goes on from an instant whose rows are already in the files, apart from any [`Self::arrears`].
    pub(crate) fn resume(&mut self, space: &mut dyn Observable, now: Time, arrears: Option<&str>) -> Result<()> {
        if self.mode == Mode::Changes {
            self.cells.remember(space);
        } else if self.probes.is_some() {
            self.cells.pass_over(space);
        }
        self.probes.iter_mut().for_each(|probes| probes.remember(space));
        if let Some(arrears) = arrears.map(Arrears::from_text).transpose()? {
            if self.ranks.count() > 1 {
                return Err(Error::input("a program changed cells just before this checkpoint")
                    .help("resume it without `mpirun`; the checkpoints after that suit any number of ranks"));
            }
            (self.cells.overdue, self.is_in_arrears) = (arrears.restore(space, &mut self.cells.previous), true);
            if let Some(probes) = self.probes.as_mut().filter(|probes| probes.last.len() == arrears.probes.len()) {
                probes.last = arrears.probes;
            }
        }
        if now == Time::ZERO || self.samples.next_after(Time(now.ticks() - 1)) == now {
            self.last_sample = Some((now, self.aggregator.measure(space, &self.ranks, None)?));
        }
        (self.next_snapshot, self.next_sample) = (self.snapshots.next_after(now), self.samples.next_after(now));
        Ok(())
    }

    pub(crate) fn needs_every_instant(&self) -> bool {
        self.mode == Mode::Changes || self.probes.is_some()
    }

    /// The next time that gets rows whether or not anything happens then.
    pub(crate) fn next_stop(&self) -> Time {
        self.next_snapshot.min(self.next_sample)
    }

    /// Runs a spell of the space, and records the instants that it leaves, the last of which becomes `recorded`.
    pub(crate) fn run_spell(
        &mut self,
        space: &mut dyn AnySpace,
        until: Time,
        recorded: &mut Option<Time>,
    ) -> Result<()> {
        if !self.needs_every_instant() {
            return space.run_spell(until, None);
        }
        let until = space.next_time().filter(|_| self.is_in_arrears).unwrap_or(until);
        let history = &mut self.cells.scattered.history;
        let outcome = space.run_spell(until, Some(history));
        *recorded = history.reached.or(*recorded);
        let outcome = outcome.and(self.probes.as_mut().map_or(Ok(()), |probes| probes.follow(history)));
        if self.mode != Mode::Changes {
            history.clear();
            return outcome;
        }
        outcome.and(self.cells.catch_up(space, &mut self.aggregator))
    }

    /// Records an instant whose rounds are over.
    pub(crate) fn record(&mut self, space: &mut dyn Observable, now: Time) -> Result<()> {
        if now == self.next_snapshot {
            self.next_snapshot = self.snapshots.next_after(now);
            self.cells.snapshot(space, now)?;
            if self.mode == Mode::Changes {
                self.cells.remember(space);
            }
        } else if self.mode == Mode::Changes {
            self.cells.changes(space, now, &mut self.aggregator)?;
        }
        if let Some(probes) = &mut self.probes {
            probes.record(space, now)?;
            if self.mode != Mode::Changes {
                self.cells.pass_over(space);
            }
        }
        self.is_in_arrears = false;
        if now == self.next_sample {
            self.next_sample = self.samples.next_after(now);
            self.sample(space, now, true)?;
        }
        Ok(())
    }

    /// Adds the rows that only the end of a run gets, and returns the last aggregates.
    pub(crate) fn finish(&mut self, space: &dyn Observable, now: Time) -> Result<Aggregates> {
        if self.mode == Mode::Final {
            self.cells.snapshot(space, now)?;
        }
        if self.last_sample.as_ref().is_none_or(|&(time, _)| time != now) {
            self.sample(space, now, false)?;
        }
        Ok(self.aggregator.named(self.last_sample.take().and_then(|(_, values)| values)))
    }

    /// If rows have just been taken, the values that they are compared with are the cells' own.
    fn sample(&mut self, space: &dyn Observable, now: Time, has_fresh_rows: bool) -> Result<()> {
        let nans =
            |values: &Option<Vec<Value>>| values.iter().flatten().filter(|value| value.as_f64().is_nan()).count();
        let before = self.last_sample.as_ref().map_or(0, |(_, values)| nans(values));
        let known = has_fresh_rows.then_some(&self.cells.previous);
        let (_, values) = self.last_sample.insert((now, self.aggregator.measure(space, &self.ranks, known)?));
        if nans(values) > before {
            self.new_nan_at = Some(now);
        }
        let values = values.as_ref().filter(|_| self.ranks.is_first());
        values.map_or(Ok(()), |values| self.aggregates.push_row(now, None, values))
    }
}
