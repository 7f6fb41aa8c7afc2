use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use glam::IVec3;

use super::replay::{Assignment, Replay};
use crate::base::field::Value;
use crate::base::time::{Resolution, Time};
use crate::run::record::{Mode, Recording, RowStream, RunFolder, Status, Subject};
use crate::run::{Job, Resumption, Run, Simulation};
use crate::space::ranks::Ranks;
use crate::topology::{CellId, Graph, Grid, Region, Topology};

/// A tick, a position, and the bits of the fields.
type Row = (i64, [i32; 3], Vec<u64>);

pub(super) const END: Time = Time(40);

fn bits(value: Value) -> u64 {
    match value {
        Value::Int(int) => int as u64,
        Value::Float(float) => float.to_bits(),
    }
}

fn read(stream: RowStream) -> Vec<Row> {
    let mut all: Vec<Row> = Vec::new();
    for rows in stream.map(Result::unwrap) {
        all.extend(rows.times.iter().enumerate().map(|(row, time)| {
            let position = rows.positions.get(row).copied().unwrap_or_default().to_array();
            (time.ticks(), position, rows.columns.iter().map(|column| bits(column.get(row))).collect())
        }));
    }
    assert!(all.is_sorted_by_key(|row| row.0));
    all.sort();
    all
}

/// The cells and the aggregates.
pub(super) fn tables(out: &Path) -> [Vec<Row>; 2] {
    let folder = RunFolder::open(out).unwrap();
    let space = folder.space(None).unwrap();
    let fields: Vec<usize> = (0..space.fields.len()).collect();
    [folder.cells_since(space, &fields, Time::ZERO), folder.aggregates(space)].map(|stream| read(stream.unwrap()))
}

pub(super) fn job(replay: &Replay, recording: &Recording, until: Option<Time>) -> Job {
    let (replay, recording) = (Box::new(replay.clone()), recording.clone());
    Job { until, ..Job::new(|| Ok((replay, vec![Subject { recording, ..Subject::default() }]))) }
}

pub(super) fn start(out: &Path, replay: &Replay, recording: &Recording, until: Option<Time>) -> Run {
    job(replay, recording, until).start(Some(out)).unwrap()
}

/// Makes a complete run with a checkpoint at each multiple of `ticks`.
pub(super) fn run_with_checkpoints(out: &Path, mut job: Job, ticks: i64) {
    job.options.checkpoint_every = Some(Resolution::default().units(Time(ticks)));
    job.start(Some(out)).unwrap().complete().unwrap();
}

fn replay_of(run: &mut Run) -> &mut Replay {
    (run.simulation.as_mut() as &mut dyn std::any::Any).downcast_mut().unwrap()
}

fn random_topology(random: &mut Rng) -> Topology {
    if random.u8(..5) == 0 {
        let mut graph = Graph::builder();
        (0..random.usize(1..60)).for_each(|number| _ = graph.cell(&format!("<é {number}>")));
        return graph.build().unwrap().into();
    }
    let size: Vec<u64> = (0..random.usize(1..=3)).map(|_| random.u64(1..10)).collect();
    let holes = random.bool();
    let mask: Vec<bool> = (0..size.iter().product()).map(|cell: u64| cell == 0 || !holes || random.bool()).collect();
    Grid::builder(&size).origin([random.i32(-3..3), 0, 0]).mask(mask).build().unwrap().into()
}

pub(super) fn random_case(random: &mut Rng) -> (Replay, Recording) {
    let mut replay = Replay::new(random_topology(random), IVec3::splat(1 << random.u8(..4)));
    let cells: Vec<CellId> = replay.cells().collect();
    let busy = random.usize(1..=cells.len());
    for _ in 0..random.usize(..300) {
        let field = random.usize(..replay.schema.fields.len());
        let value = match replay.schema.fields[field].kind.range() {
            _ if random.bool() => replay.schema.defaults[field],
            Some((min, max)) => Value::Int(random.i64(min..=max)),
            None => Value::Float(random.choice([f64::NAN, -0.0, 0.0, 1e16, -1e16, 1.0]).unwrap()),
        };
        let (time, cell) = (Time(random.i64(0..16) * 3), cells[random.usize(..busy)]);
        replay.assignments.push(Assignment { time, cell, field, value });
    }
    replay.assignments.sort_by_key(|assignment| assignment.time);
    let mut fields: Vec<String> = replay.schema.fields.iter().map(|field| field.name.clone()).collect();
    random.shuffle(&mut fields);
    fields.truncate(random.usize(1..=fields.len()));
    let has_region = random.bool() && replay.topology.grid().is_some();
    let recording = Recording {
        mode: random.choice([Mode::Changes, Mode::Changes, Mode::Snapshots, Mode::Final, Mode::None]).unwrap(),
        every: Some(Time(random.i64(1..20))),
        fields: Some(fields),
        region: has_region.then(|| Region::new([random.i32(-2..4), -1, 0], [5, random.i32(1..8), 3])),
        skip_background: random.bool(),
        aggregate_every: Some(Time(7)),
        ..Recording::default()
    };
    (replay, recording)
}

/// The rows that the modes promise, from a look at every cell at every tick.
fn promised(mut replay: Replay, recording: &Recording) -> Vec<Row> {
    let fields = recording.chosen_fields(&replay.schema.fields).unwrap();
    let recorded = |state: &[Value]| fields.iter().map(|&field| bits(state[field])).collect::<Vec<_>>();
    let (background, mut previous, mut rows) = (recorded(&replay.schema.defaults), BTreeMap::new(), Vec::new());
    for tick in 0..=END.ticks() {
        replay.run_until(Time(tick), &|_| false).unwrap();
        for cell in replay.cells() {
            let (position, values) = (replay.topology.position(cell), recorded(replay.state(cell)));
            let is_shown = !recording.skip_background || values != background;
            let has_row = match (recording.mode, previous.insert(cell, values.clone())) {
                (Mode::Changes, Some(before)) => before != values,
                (Mode::Changes, None) => is_shown,
                (Mode::Snapshots, _) => is_shown && tick % recording.every.unwrap().ticks() == 0,
                (Mode::Final, _) => is_shown && tick == END.ticks(),
                (Mode::None, _) => false,
            };
            if has_row && recording.region.is_none_or(|region| region.contains(position)) {
                rows.push((tick, position.to_array(), values));
            }
        }
    }
    rows.sort();
    rows
}

#[test]
fn every_mode_gives_the_rows_that_it_promises() {
    let mut cases_with_rows = 0;
    for seed in 0..120 {
        let ((replay, recording), out) = (random_case(&mut Rng::with_seed(seed)), tempfile::tempdir().unwrap());
        let summary = start(out.path(), &replay, &recording, Some(END)).complete().unwrap();
        let [cells, _] = tables(out.path());
        assert_eq!(cells, promised(replay, &recording), "seed {seed}");
        assert_eq!(summary.manifest.rows, cells.len() as u64);
        cases_with_rows += usize::from(!cells.is_empty());
    }
    assert!((60..110).contains(&cases_with_rows), "{cases_with_rows}");
}

#[test]
fn aggregates_count_every_cell_of_the_region_whether_or_not_its_tile_is_live() {
    for seed in 0..60 {
        let (mut replay, recording) = random_case(&mut Rng::with_seed(seed));
        let (recording, out) = (Recording { fields: None, ..recording }, tempfile::tempdir().unwrap());
        let summary = start(out.path(), &replay, &recording, Some(END)).complete().unwrap();
        let (bare, bare_out) = (Recording { mode: Mode::None, ..recording.clone() }, tempfile::tempdir().unwrap());
        start(bare_out.path(), &replay, &bare, Some(END)).complete().unwrap();
        let [_, measured_afresh] = tables(bare_out.path());
        let found: BTreeMap<String, Value> = summary.aggregates[0].iter().cloned().collect();
        replay.run_until(END, &|_| false).unwrap();
        let inside =
            |&cell: &CellId| recording.region.is_none_or(|region| region.contains(replay.topology.position(cell)));
        let values =
            |field: usize| replay.cells().filter(inside).map(|cell| replay.state(cell)[field]).collect::<Vec<_>>();
        let ints = |field: usize| values(field).into_iter().map(Value::as_i64);
        let [_, rows] = tables(out.path());
        if values(0).is_empty() {
            assert!(found.is_empty() && rows.is_empty());
            continue;
        }
        assert_eq!(rows.iter().map(|row| row.0).collect::<Vec<_>>(), [0, 7, 14, 21, 28, 35, 40]);
        assert_eq!(rows, measured_afresh, "seed {seed}");
        assert_eq!(rows[6].2, summary.aggregates[0].iter().map(|&(_, value)| bits(value)).collect::<Vec<_>>());
        assert_eq!(found["b_true"], Value::Int(ints(1).sum()));
        assert_eq!(found["c_dry"], Value::Int(ints(2).filter(|&category| category == 0).count() as i64));
        for (name, field) in [("e", 4), ("f", 5)] {
            let expected = [ints(field).sum(), ints(field).min().unwrap(), ints(field).max().unwrap()].map(Value::Int);
            assert_eq!(["sum", "min", "max"].map(|part| found[&format!("{name}_{part}")]), expected);
        }
        let floats = || values(0).into_iter().map(Value::as_f64);
        assert_eq!(found["a_sum"].as_f64().is_nan(), floats().any(f64::is_nan));
        let highest = floats().filter(|float| !float.is_nan()).max_by(f64::total_cmp);
        assert_eq!(highest.map(f64::to_bits), Some(found["a_max"]).filter(|max| !max.as_f64().is_nan()).map(bits));
    }
}

#[test]
fn an_extended_run_has_the_rows_of_an_unbroken_one() {
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let ((replay, recording), [whole, split]) =
            (random_case(&mut random), [(); 2].map(|()| tempfile::tempdir().unwrap()));
        start(whole.path(), &replay, &recording, Some(END)).complete().unwrap();
        run_with_checkpoints(split.path(), job(&replay, &recording, Some(Time(random.i64(0..END.ticks())))), 25);
        let resumption =
            Resumption::open(split.path(), Some(Resolution::default().units(END)), &Ranks::default()).unwrap();
        resumption.resume(job(&replay, &recording, None)).unwrap().complete().unwrap();
        assert_eq!(tables(split.path()), tables(whole.path()), "seed {seed}");
    }
}

#[test]
fn an_intervention_shares_the_row_of_its_instant() {
    let mut replay = Replay::new(Grid::builder(&[2]).build().unwrap().into(), IVec3::ONE);
    let at_five = |cell| Assignment { time: Time(5), cell: CellId(cell), field: 3, value: Value::Int(7) };
    replay.assignments = vec![at_five(0), at_five(1)];
    let recording = Recording { fields: Some(vec!["d".into()]), ..Recording::default() };
    let out = tempfile::tempdir().unwrap();
    let mut run = start(out.path(), &replay, &recording, None);
    replay_of(&mut run).set(CellId(1), 3, Value::Int(2));
    run.run_to_tick(Time(5)).unwrap();
    replay_of(&mut run).set(CellId(0), 3, Value::Int(9));
    run.run_to_tick(Time(5)).unwrap();
    replay_of(&mut run).set(CellId(1), 3, Value::Int(2));
    assert!(run.run_to_tick(Time(4)).unwrap_err().message().contains("cannot go back"));
    run.run_to_tick(Time(8)).unwrap();
    run.finish().unwrap();
    assert_eq!(tables(out.path())[0], [(0, [0, 0, 0], vec![1]), (0, [1, 0, 0], vec![2]), (5, [0, 0, 0], vec![9])]);
}

#[test]
fn a_run_that_is_dropped_keeps_its_rows_and_does_not_pass_for_complete() {
    let (replay, out) = (random_case(&mut Rng::with_seed(1)).0, tempfile::tempdir().unwrap());
    start(out.path(), &replay, &Recording::default(), Some(END)).run_to_tick(Time(1)).unwrap();
    assert_eq!(RunFolder::open(out.path()).unwrap().manifest.status, Status::Failed);
    assert_eq!(tables(out.path())[0].len(), replay.cells().count());
}

#[test]
fn a_value_outside_its_fields_range_fails_the_run() {
    let mut replay = Replay::new(Grid::builder(&[2]).build().unwrap().into(), IVec3::ONE);
    replay.set(CellId(0), 2, Value::Int(3));
    let out = tempfile::tempdir().unwrap();
    let error = start(out.path(), &replay, &Recording::default(), Some(END)).complete().err().unwrap();
    assert!(error.message().contains("the model gave `c` the value 3"), "{error}");
    assert_eq!(RunFolder::open(out.path()).unwrap().manifest.status, Status::Failed);
}
