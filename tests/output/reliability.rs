//! Damage is noticed, inputs cannot be mixed, and users' files are left alone.

use std::fs;

use cellspace::{Blueprint, Definition, RunFolder, Scenario, models};
use parquet::basic::ColumnOrder;
use parquet::file::metadata::ParquetMetaDataReader;

use crate::support::Scratch;

const HEAT: &str = "until = 4\nmodel.name = 'heat'\nspace.size = [4, 3]\ninitial.temperature = { uniform = [0, 9] }";
const COUNTER: &str = "until = 3\nrules = 'counter.rhai'\nmodel.name = 'counter'\nspace.size = [1]";

fn counter(step: u32) -> String {
    format!("field(\"n\", 0); fn next(cell) {{ cell.n += {step}; }}")
}

fn heat_run() -> Scratch {
    let scratch = Scratch::with(&[("heat.toml", HEAT)]);
    scratch.succeeds("run heat.toml --checkpoint-every 2 --out run");
    scratch
}

#[test]
fn no_flipped_bit_of_a_part_gives_other_values() {
    let scratch = heat_run();
    let (run, part) =
        (RunFolder::open(scratch.path("run")).unwrap(), scratch.path("run/cells/part-0000-000001.parquet"));
    let (sound, expected) = (fs::read(&part).unwrap(), run.read::<f64>("temperature", 4.0).unwrap());
    let mut noticed = 0;
    for place in 0..sound.len() {
        let mut bytes = sound.clone();
        bytes[place] ^= 1 << (place % 8);
        fs::write(&part, bytes).unwrap();
        match run.read::<f64>("temperature", 4.0) {
            Ok(found) => assert_eq!(found, expected, "byte {place}"),
            Err(_) => noticed += 1,
        }
    }
    assert!(noticed > sound.len() * 3 / 4, "{noticed} of {}", sound.len());
}

#[test]
fn every_command_refuses_a_damaged_or_missing_part() {
    let scratch = heat_run();
    let part = scratch.path("run/cells/part-0000-000001.parquet");
    let footer = ParquetMetaDataReader::new().parse_and_finish(&fs::File::open(&part).unwrap()).unwrap();
    let ((start, length), mut bytes) = (footer.row_group(0).column(4).byte_range(), fs::read(&part).unwrap());
    bytes[(start + length / 2) as usize] ^= 4;
    fs::write(&part, bytes).unwrap();
    let calls = ["export run -o a.csv", "render run -o a.png", "view run -o a.html", "inspect run"];
    for call in calls.into_iter().chain(["resume run --until 5"]) {
        scratch.refuses(call, "part-0000-000001.parquet: it is damaged");
    }
    fs::remove_file(&part).unwrap();
    calls.into_iter().for_each(|call| scratch.refuses(call, "hold 36 rows, and run.json says that 60"));
}

#[test]
fn floats_are_declared_in_the_order_that_older_readers_know() {
    let scratch = Scratch::with(&[("heat.toml", HEAT)]);
    scratch.succeeds("run heat.toml --out run");
    scratch.succeeds("sweep heat.toml --replicates 2 --out sweep");
    for file in ["run/cells/part-0000-000000.parquet", "sweep/runs.parquet"] {
        let footer =
            ParquetMetaDataReader::new().parse_and_finish(&fs::File::open(scratch.path(file)).unwrap()).unwrap();
        let orders = footer.file_metadata().column_orders().unwrap();
        assert!(orders.iter().all(|order| matches!(order, ColumnOrder::TYPE_DEFINED_ORDER(_))), "{orders:?}");
    }
}

#[test]
fn an_input_that_is_edited_during_set_up_cannot_be_resumed_from() {
    let text = "until = 1\nrules = 'counter.rhai'\nmodel.name = 'editor'\nspace.size = [2, 2]";
    let scratch = Scratch::with(&[("s.toml", text), ("counter.rhai", &counter(1))]);
    let (mut scenario, rules) = (Scenario::load(scratch.path("s.toml")).unwrap(), scratch.path("counter.rhai"));
    scenario.options.checkpoint_every = Some(1.0);
    // The model is made after the rules have been read.
    scenario.options.models.push(Definition::new("editor", "", move |_| {
        fs::write(&rules, counter(2)).unwrap();
        Ok(Blueprint::rule(models::Life::default()))
    }));
    scenario.run(scratch.path("run")).unwrap();
    assert_eq!(scratch.manifest("run")["inputs"][1]["crc32"], crc32fast::hash(counter(1).as_bytes()));
    scratch.refuses("resume run --until 2", "counter.rhai has changed");
}

#[test]
fn a_sweep_stops_at_the_first_run_whose_input_differs() {
    let scratch =
        Scratch::with(&[("counter.toml", COUNTER), ("counter.rhai", &counter(1)), ("next.rhai", &counter(2))]);
    let call = "sweep counter.toml --threads 1 --out sweep --replicates";
    let mut sweep = scratch.spawn(&format!("{call} 1000000"));
    sweep.until(|| scratch.path("sweep/aggregates/run=1").exists());
    fs::rename(scratch.path("next.rhai"), scratch.path("counter.rhai")).unwrap();
    sweep.wait().expect(2, "counter.rhai has changed since the sweep began");
    let runs = scratch.files("sweep/aggregates").len();
    let listed = fs::File::open(scratch.path("sweep/runs.parquet")).unwrap();
    assert_eq!(ParquetMetaDataReader::new().parse_and_finish(&listed).unwrap().file_metadata().num_rows(), runs as i64);
    for run in 0..runs {
        assert_eq!(scratch.table(&format!("sweep/aggregates/run={run}")).numbers("n_max").last(), Some(&3.0));
    }
    scratch.write("counter.rhai", &counter(1));
    let mut sweep = scratch.spawn(&format!("{call} 1000000"));
    sweep.until(|| scratch.path(&format!("sweep/aggregates/run={runs}")).exists());
    sweep.signal("TERM");
    sweep.wait().expect(1, "the sweep was interrupted");
}

#[test]
fn replacing_a_run_or_a_sweep_removes_only_its_own_files() {
    let scratch = heat_run();
    scratch.succeeds("sweep heat.toml --vary model.step=1,2 --statistics temperature --by model.step --out sweep");
    let mine = [
        "run/layout/edges.parquet",
        "run/cells/notes.txt",
        "run/cells/old/part-0000-000000.parquet",
        "run/ports/a/part-0000-000000.parquet",
        "run/checkpoints/best.checkpoint",
        "sweep/cells/model_step=1/run=0/notes.txt",
        "sweep/aggregates/old/run=0/part-0000-000000.parquet",
        "sweep/statistics/model_step=1/cells/notes.txt",
        "sweep/statistics/model_step=2/map.png",
    ];
    mine.iter().for_each(|file| scratch.write(file, "mine"));
    scratch.spawn("run heat.toml --out run --overwrite").wait().expect(0, "cells holds files that are not the run's");
    let unfinished = fs::read_to_string(scratch.path("run/run.json")).unwrap().replace("\"complete\"", "\"running\"");
    scratch.write("run/run.json", &unfinished);
    scratch.succeeds("resume run");
    scratch.succeeds(
        "sweep heat.toml --vary model.step=1,4 --statistics temperature --by model.step --out sweep --overwrite",
    );
    mine.iter().for_each(|file| assert_eq!(fs::read_to_string(scratch.path(file)).expect(file), "mine"));
    for (folder, files) in
        [("run/cells", 3), ("run/checkpoints", 1), ("sweep/cells", 2), ("sweep/statistics/model_step=2", 1)]
    {
        assert_eq!(scratch.files(folder).len(), files, "{:?}", scratch.files(folder));
    }
}

#[test]
fn a_failed_write_leaves_the_old_file_and_no_draft() {
    let table = "let rows = []; for i in 0..999 { rows.push([i]); } save_table(\"a.csv\", [\"i\"], rows);";
    let scratch = Scratch::with(&[("heat.toml", HEAT), ("table.rhai", table)]);
    scratch.succeeds("run heat.toml --set space.size=[60,60] --out run");
    let outputs = ["a.asc", "a.csv", "a.gif", "a.html", "a.png", "a.svg", "a.tif"].map(|name| format!("out/{name}"));
    outputs.iter().for_each(|file| scratch.write(file, "old"));
    let commands =
        ["export run", "export run", "render run", "view run", "render run", "diagram heat.toml", "export run"];
    let calls = commands.iter().zip(&outputs).map(|(command, file)| format!("{command} -o {file}"));
    for call in calls.chain(["run table.rhai --out out --overwrite".to_owned(), "new fire out/b.toml".to_owned()]) {
        scratch.with_file_limit(0, &call).expect(1, "cannot write");
    }
    assert_eq!(scratch.files("out"), outputs.clone().map(|file| scratch.path(&file)));
    outputs.iter().for_each(|file| assert_eq!(fs::read_to_string(scratch.path(file)).unwrap(), "old"));
}

#[test]
#[cfg(target_os = "linux")]
fn what_would_pass_a_limit_is_refused_first() {
    let scratch = Scratch::with(&[("big.toml", "until = 1\nmodel.name = 'forest'\nspace.size = [8000, 8000]")]);
    for call in ["run big.toml --record none --threads 2", "check big.toml"] {
        scratch.under_limit("-v 2000000", call).expect(2, "of memory");
        scratch.under_limit("-d 2000000", call).expect(2, "of memory");
    }
    scratch.refuses("check big.toml --record none --until 1e9 --set record.aggregate_every=1e-6", "rows of aggregates");
}
