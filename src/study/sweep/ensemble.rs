//! Writes a sweep's statistics as ordinary run folders, by showing them to the recorder as a space that stands still.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::path::PathBuf;

use super::Sweep;
use super::dataset::{Dataset, STATISTICS, partition, remove_results};
use super::final_state::{FinalState, tiling};
use super::journal::{RunEntry, SweepJournal};
use super::statistics::{Statistics, choose};
use crate::base::error::{Error, Result};
use crate::base::field::{Column, Value};
use crate::base::time::{Resolution, Time};
use crate::run::record::{Mode, Recording, Subject};
use crate::run::{Job, RunOptions, Simulation};
use crate::space::{Observable, Schema, Share, Touched};
use crate::topology::{TileKey, Tiling, Topology};

/// In a larger space, cells whose statistics are the background's get no rows.
const MOST_CELLS_LISTED: u64 = 1 << 28;

pub(super) fn write(sweep: &Sweep, dataset: &Dataset, journal: &SweepJournal) -> Result<()> {
    let (design, folder) = (&sweep.design, dataset.path.join(STATISTICS));
    remove_results(&folder)?;
    let mut groups: BTreeMap<PathBuf, Vec<&RunEntry>> = BTreeMap::new();
    for entry in journal.complete().filter(|_| !design.statistics.is_empty()) {
        groups.entry(partition(design, entry.run, design.groups.iter().copied())).or_default().push(entry);
    }
    groups
        .into_iter()
        .try_for_each(|(group, entries)| write_group(sweep, dataset, &entries, folder.iter().chain(&group).collect()))
}

fn write_group(sweep: &Sweep, dataset: &Dataset, entries: &[&RunEntry], out: PathBuf) -> Result<()> {
    let state = |entry: &RunEntry| FinalState::read(&dataset.final_state(entry.run));
    let mut statistics = Statistics::like(&state(entries[0])?);
    entries.iter().try_for_each(|entry| statistics.add(&state(entry)?))?;
    statistics.finish();

    // The first run is set up again for its cells, names and place on the map.
    let job = sweep.design.scenario_of(entries[0].run)?.job()?;
    let Some(chosen) = choose(&sweep.design.statistics, &job.fields)? else { return Ok(()) };
    let (mut simulation, mut subjects) = (job.build)()?;
    let (space, subject) = (simulation.space(chosen.space), subjects.swap_remove(chosen.space));
    let background: Vec<Value> = statistics.background.iter().copied().map(Value::Float).collect();
    let still = Still {
        topology: space.topology().clone(),
        tiling: tiling(space.topology()),
        resolution: space.resolution(),
        schema: Schema { fields: statistics.fields(), defaults: background, ..Schema::default() },
        statistics,
        now: Time::ZERO,
    };
    drop(simulation);

    let latest = entries.iter().filter_map(|entry| entry.time).fold(0.0, f64::max);
    let until = Some(Time::from_ticks((latest / still.resolution.tick()).round() as i64).min(Time::MAX));
    let scenario = sweep.design.scenario.root.to_json();
    let Recording { region, skip_background, .. } = subject.recording;
    let skip_background = skip_background || still.topology.cell_count() > MOST_CELLS_LISTED;
    let recording = Recording {
        mode: Mode::Final,
        region,
        skip_background,
        aggregate_every: until.filter(|&end| end > Time::ZERO),
        ..Recording::default()
    };
    let subject = Subject {
        name: String::new(),
        model: format!("{}, over {} runs", subject.model, entries.len()),
        recording,
        ..subject
    };
    let build = Box::new(|| Ok((Box::new(still) as Box<dyn Simulation>, vec![subject])));
    let options = RunOptions { overwrite: true, ..job.options.clone() };
    let job = Job { options, until, seed: sweep.design.seed, scenario, resumable: false, build, ..job };
    job.start(Some(&out))?.complete().map(drop)
}

struct Still {
    topology: Topology,
    tiling: Tiling,
    resolution: Resolution,
    schema: Schema,
    statistics: Statistics,
    now: Time,
}

impl Observable for Still {
    fn topology(&self) -> &Topology {
        &self.topology
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn resolution(&self) -> Resolution {
        self.resolution
    }

    fn tiling(&self) -> &Tiling {
        &self.tiling
    }

    fn live_tiles(&self) -> Vec<TileKey> {
        self.statistics.tiles.keys().copied().map(TileKey).collect()
    }

    fn background(&self) -> &[Value] {
        &self.schema.defaults
    }

    fn read(&self, tile: TileKey, locals: Option<&[u32]>, field: usize, into: &mut Column) {
        let (numbers, background) = (self.statistics.tiles.get(&tile.0), &self.statistics.background);
        let value = |cell: usize| {
            Value::Float(numbers.map_or(background[field], |numbers| numbers[cell * background.len() + field]))
        };
        match locals {
            Some(locals) => into.extend(locals.iter().map(|&cell| value(cell as usize))),
            None => into.extend((0..self.tiling.region(tile).volume() as usize).map(value)),
        }
    }

    fn take_touched(&mut self, touched: &mut Touched) {
        *touched = Touched::default();
    }
}

impl Simulation for Still {
    fn now(&self) -> Time {
        self.now
    }

    fn next_time(&self) -> Option<Time> {
        None
    }

    fn run_until(&mut self, until: Time, _pause: &(dyn Fn(Time) -> bool + Sync)) -> Result<()> {
        self.now = until;
        Ok(())
    }

    fn space(&mut self, _index: usize) -> &mut dyn Observable {
        self
    }

    fn save(&mut self, _to: &mut dyn Write) -> Result<()> {
        Err(Error::run("statistics have no state to save"))
    }

    fn restore(&mut self, _from: &mut dyn Read, _: Share) -> Result<()> {
        Err(Error::run("statistics have no state to restore"))
    }
}
