//! The main job through `Scenario` and `Run`.

use std::sync::{Arc, Mutex};

use cellspace::{
    Blueprint, Definition, Field, Monitor, Notice, Region, Rule, Run, RunFolder, RunOptions, Scenario, View,
};

use crate::support::Scratch;

const FOREST: &str = "until = 12\nseed = 3\nmodel.name = 'forest'\nspace.size = [150, 70]\n\
    initial.state = [{ value = 'tree', probability = 0.7 }, { value = 'burning', cells = [[70, 30]] }]";
const TABLES: [&str; 2] = ["cells", "aggregates"];

struct Count;

impl Rule for Count {
    type State = i64;

    fn next(&self, cell: &View<'_, i64>) -> i64 {
        cell.state() + 1
    }

    fn fields(&self) -> Vec<Field<i64>> {
        vec![Field::int("n", 0..=i64::MAX, |&n| n, |n, value| *n = value)]
    }
}

/// A model of the program's own, on a grid of several tiles.
fn counting() -> Scenario {
    let mut scenario = Scenario::parse("until = 6\nmodel.name = 'count'").unwrap();
    scenario.set("space.size", [300, 140]).unwrap();
    scenario.options.models.push(Definition::new("count", "", |_| Ok(Blueprint::rule(Count))));
    scenario
}

#[test]
fn the_library_writes_what_the_command_does() {
    let scratch = Scratch::with(&[("forest.toml", FOREST)]);
    scratch.succeeds("run forest.toml --out command --set model.growth=0.02");
    let mut scenario = Scenario::load(scratch.path("forest.toml")).unwrap();
    assert_eq!(scenario.get::<[u32; 2]>("space.size").unwrap(), Some([150, 70]));
    let summary = scenario.set("model.growth", 0.02).unwrap().run(scratch.path("library")).unwrap();
    scratch.assert_same_tables("command", "library", &TABLES);
    let trees = scratch.table("command/aggregates").numbers("state_tree");
    assert_eq!((summary.time(), summary.aggregate("state_tree")), (12.0, trees.last().copied()));
    assert!(scenario.run(scratch.path("library")).unwrap_err().message().contains("already holds a run"));
    let error = scenario.set("model.growht", 1).unwrap().trial().err().unwrap().to_string();
    assert!(error.contains("set(\"model.growht\"") && error.contains("did you mean `growth`?"), "{error}");
}

#[test]
fn fields_are_read_and_written_in_reading_order_and_recorded() {
    let scratch = Scratch::with(&[]);
    let mut run = counting().start(scratch.path("run")).unwrap();
    let start: Vec<i64> = (0..300 * 140).map(|cell| (1 << 60) + cell).collect();
    let after = |steps: i64| start.iter().map(|n| n + steps).collect::<Vec<_>>();
    run.write("n", &start).unwrap();
    assert!(run.step().unwrap());
    assert_eq!((run.time(), run.next_time(), run.read::<i64>("n").unwrap()), (1.0, Some(2.0), after(1)));
    let corner = Region::new([298, 138, 0], [2, 2, 1]);
    run.write_region("n", corner, &[1.0, 2.0, 3.0, 4.0]).unwrap();
    run.complete().unwrap();
    assert_eq!(run.read_region::<f64>("n", corner).unwrap(), [6.0, 7.0, 8.0, 9.0]);

    let stored = RunFolder::open(scratch.path("run")).unwrap();
    assert!(stored.is_complete() && stored.time() == 6.0);
    assert_eq!(stored.read::<i64>("n", 0.5).unwrap(), start);
    assert_eq!(stored.read::<i64>("n", 6.0).unwrap(), run.read::<i64>("n").unwrap());
    assert_eq!(stored.read_region::<i64>("n", corner, 1.0).unwrap(), [1, 2, 3, 4]);
    assert!(stored.read::<i64>("n", 7.0).is_err());
}

#[test]
fn a_wrong_call_is_refused_and_changes_nothing() {
    let mut run = counting().trial().unwrap();
    let pair = Region::new([0; 3], [2, 1, 1]);
    let refusals = [
        (run.write("n", &[1, 2]).unwrap_err(), "needs 42000 values"),
        (run.write_region("n", pair, &[5, -1]).unwrap_err(), "at the cell (1, 0)"),
        (run.write_region("n", pair, &[5.0, 0.5]).unwrap_err(), "0.5"),
        (run.read::<u8>("n").unwrap_err(), "`u8` cannot hold"),
        (run.read::<f64>("m").unwrap_err(), "`m`"),
        (run.read_region::<f64>("n", Region::new([299, 0, 0], [2, 1, 1])).unwrap_err(), "reaches outside"),
        (run.write_region("n", Region::new([0; 3], [i32::MAX; 3]), &[1]).unwrap_err(), "reaches outside"),
        (run.checkpoint().unwrap_err(), "no folder"),
    ];
    refusals.iter().for_each(|(error, cause)| assert!(error.message().contains(cause), "{error}"));
    run.complete().unwrap();
    assert_eq!(run.read_region::<i64>("n", pair).unwrap(), [6, 6]);
    assert!(run.write_region("n", pair, &[1, 2]).unwrap_err().message().contains("has ended"));
}

#[test]
fn a_resume_keeps_the_changes_of_a_program_or_is_refused() {
    let (scratch, scenario, cell) = (Scratch::with(&[]), counting(), Region::new([0; 3], [1; 3]));
    for (name, saves_again) in [("kept", true), ("lost", false)] {
        let mut run = scenario.start(scratch.path(name)).unwrap();
        run.run_to(1.0).and_then(|()| run.checkpoint()).and_then(|()| run.run_to(2.0)).unwrap();
        run.write_region("n", cell, &[100]).unwrap();
        if saves_again {
            run.checkpoint().unwrap();
        }
    }
    let mut run = Run::resume(scratch.path("kept"), Some(9.0), &scenario.options).unwrap();
    assert_eq!((run.time(), run.complete().unwrap().time()), (2.0, 9.0));
    assert_eq!(run.read_region::<i64>("n", cell).unwrap(), [107]);
    let error = Run::resume(scratch.path("lost"), None, &scenario.options).err().unwrap();
    assert!(error.message().contains("changed cells at time 2"), "{error}");
}

#[test]
fn a_resumed_run_keeps_pace_from_its_checkpoint() {
    let (scratch, mut scenario) = (Scratch::with(&[]), counting());
    scenario.set("space.size", [2]).unwrap().options.checkpoint_every = Some(6.0);
    scenario.run(scratch.path("run")).unwrap();
    let (mut options, before) = (scenario.options, scratch.manifest("run"));
    options.realtime = Some(0.0);
    let error = Run::resume(scratch.path("run"), Some(8.0), &options).err().unwrap();
    assert!(error.message().contains("must be a positive number") && scratch.manifest("run") == before, "{error}");
    options.realtime = Some(10.0);
    Run::resume(scratch.path("run"), Some(8.0), &options).unwrap().complete().unwrap();
    let seconds = &scratch.manifest("run")["seconds"];
    assert!(seconds["simulate"].as_f64().unwrap() >= 0.2 && seconds["behind"].is_number(), "{seconds}");
}

#[test]
fn a_stored_run_that_is_replaced_is_not_read_by_its_old_footers() {
    let (scratch, mut scenario) = (Scratch::with(&[]), counting());
    scenario.set("space.size", [2]).unwrap().options.overwrite = true;
    scenario.run(scratch.path("run")).unwrap();
    let stored = RunFolder::open(scratch.path("run")).unwrap();
    assert_eq!(stored.read::<i64>("n", 6.0).unwrap(), [6, 6]);
    scenario.set("until", 3).unwrap().run(scratch.path("run")).unwrap();
    assert!(stored.read::<i64>("n", 6.0).unwrap_err().message().contains("its files hold 8 rows"));
}

#[test]
fn a_global_does_not_take_the_name_of_a_column_of_time() {
    let (scratch, mut scenario) = (Scratch::with(&[]), counting());
    scenario.options.models[0] = Definition::new("count", "", |_| Ok(Blueprint::rule(Count))).global("tick", 7, "");
    scenario.set("space.size", [2]).unwrap().run(scratch.path("run")).unwrap();
    assert_eq!(scratch.table("run/aggregates").columns, ["time", "tick", "n_sum", "n_min", "n_max", "tick_"]);
}

#[test]
fn one_of_two_runs_in_a_process_is_stopped_and_later_resumed() {
    let scratch = Scratch::with(&[]);
    let [mut stopped, mut whole] = [(); 2].map(|()| Scenario::parse(FOREST).unwrap());
    (stopped.options.threads, whole.options.threads) = (Some(1), Some(3));
    let mut runs = [(&stopped, "stopped"), (&whole, "whole")].map(|(of, name)| of.start(scratch.path(name)).unwrap());
    runs.iter_mut().for_each(|run| run.run_to(5.0).unwrap());
    assert_eq!(stopped.options.monitor.progress(), Some((5.0, 12.0)));
    stopped.options.monitor.stop();
    let [first, second] = std::thread::scope(|scope| {
        runs.map(|mut run| scope.spawn(move || run.complete())).map(|thread| thread.join().unwrap())
    });
    assert_eq!(first.unwrap_err().message(), "the run was interrupted at time 5");
    assert_eq!((second.unwrap().time(), whole.options.monitor.progress()), (12.0, None));
    Run::resume(scratch.path("stopped"), None, &RunOptions::default()).unwrap().complete().unwrap();
    scratch.assert_same_tables("whole", "stopped", &TABLES);
}

#[test]
fn warnings_and_prints_go_to_the_monitor_and_into_the_manifest() {
    let rules =
        "print(\"hello\"); field(\"v\", 4.5); fn next(cell) { if cell.x == 2 { cell.v = sqrt(cell.v - 2.0); } }";
    let scratch = Scratch::with(&[("root.rhai", rules)]);
    std::fs::write(
        scratch.path("s.toml"),
        b"# caf\xe9\nuntil = 5\nrules = 'root.rhai'\nmodel.name = 'root'\nspace.size = [4]",
    )
    .unwrap();
    let (mut scenario, heard) = (Scenario::load(scratch.path("s.toml")).unwrap(), Arc::new(Mutex::new(Vec::new())));
    let sink = heard.clone();
    scenario.options.monitor = Monitor::new(move |notice| match notice {
        Notice::Warning(text) | Notice::Remark(text) => sink.lock().unwrap().push(text.to_owned()),
        other => panic!("{other:?}"),
    });
    let summary = scenario.run(scratch.path("run")).unwrap();
    let [encoding, nan] = summary.warnings() else { panic!("{:?}", summary.warnings()) };
    assert!(encoding.contains("Windows-1252"), "{encoding}");
    assert!(nan.contains("`v` is NaN") && nan.contains("cell (2) at time 2;"), "{nan}");
    assert_eq!(*heard.lock().unwrap(), [encoding, "hello", nan]);
    assert_eq!(scratch.manifest("run")["warnings"], serde_json::json!([encoding, nan]));
    // With no aggregates on the way, it is seen at the end.
    assert!(scenario.trial().unwrap().complete().unwrap().warnings()[1].contains("cell (2) at time 5;"));
}

#[test]
fn a_space_of_a_coupled_model_and_an_endless_plane_are_read() {
    let mut crew =
        Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/fire-crew.toml")).unwrap().trial().unwrap();
    let cells = crew.topology("forest.temperature").unwrap().cell_count();
    let temperatures = crew.read::<f64>("forest.temperature").unwrap();
    assert_eq!(temperatures.len() as u64, cells);
    assert!(crew.write("forest.temperature", &temperatures).unwrap_err().message().contains("coupled"));

    let scratch = Scratch::with(&[("blinker.rle", "x = 3, y = 1\n3o!")]);
    let mut life = Scenario::load(scratch.path("blinker.rle")).unwrap().trial().unwrap();
    life.run_to(1.0).unwrap();
    assert_eq!(life.read_region::<u8>("state", Region::new([0, -1, 0], [3, 3, 1])).unwrap(), [0, 1, 0].repeat(3));
    assert!(life.read::<u8>("state").unwrap_err().message().contains("of memory"));
}
