//! Sweeps: their runs, seeds, restarts and statistics.

use std::collections::BTreeSet;
use std::fs;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::support::{Folder, Row, column, heat, numbers};

const FOREST: &str = r#"
until = 6
model = { name = "forest", growth = 0.1, lightning = 0.05 }
space.size = [6, 5]
initial.state.choice = ["tree", "empty"]
record.mode = "final"
"#;

fn forest() -> Folder {
    let folder = Folder::new();
    folder.write("s.toml", FOREST);
    folder
}

fn of_run(rows: &[Row], run: usize) -> Vec<Row> {
    rows.iter().filter(|row| row["run"] == run.to_string()).cloned().collect()
}

/// All that a sweep has found, without its timings.
fn results(folder: &Folder, out: &str) -> [Vec<Row>; 3] {
    let mut tables = ["runs.parquet", "cells", "statistics/cells"].map(|table| folder.table(&format!("{out}/{table}")));
    tables[0].iter_mut().for_each(|run| drop(run.remove("seconds")));
    tables
}

#[test]
fn replicates_differ_whatever_the_threads_and_each_can_be_repeated_alone() {
    let folder = forest();
    let sweep = "sweep s.toml --seed 42 --replicates 10 --statistics state";
    folder.ok(&format!("{sweep} --threads 1 --out one"));
    folder.ok(&format!("{sweep} --threads 8 --out eight"));
    assert_eq!(results(&folder, "one"), results(&folder, "eight"));
    let [runs, cells, _] = results(&folder, "one");
    let outcome = |run| column(&of_run(&cells, run), "state").concat();
    assert_eq!((0..10).map(outcome).collect::<BTreeSet<_>>().len(), 10);
    assert_eq!(column(&folder.finals(&format!("s.toml --seed {}", runs[7]["seed"])), "state").concat(), outcome(7));
    assert_eq!(runs[7]["state_tree"], outcome(7).matches("tree").count().to_string());
}

#[test]
fn a_range_keeps_its_last_value_and_partitions_the_dataset() {
    let folder = forest();
    let sweep = "sweep s.toml --vary model.growth=0.2:0.3:0.025 --vary space.size=[2,2],[3,1] --out all";
    folder.ok(sweep);
    let (runs, cells) = (folder.table("all/runs.parquet"), folder.table("all/cells"));
    assert_eq!(
        column(&runs, "model_growth"),
        ["0.2", "0.225", "0.25", "0.275", "0.3"].map(|value| [value; 2]).as_flattened()
    );
    assert_eq!(column(&runs, "status"), ["complete"; 10]);
    assert!(folder.path("all/aggregates/model_growth=0.3/space_size=%5B3%2C%201%5D/run=9").is_dir());
    assert_eq!(of_run(&cells, 9).len(), 3);
}

#[test]
fn a_listed_line_repeats_its_run_with_no_other_argument() {
    let folder = forest();
    let flags = "--set 'space.size=[4, 3]' --set seed=8 --until 3 --every 1.5";
    let sweep = format!("sweep s.toml {flags} --vary model.growth=0.2,0.4 --replicates 2 --out all");
    folder.ok(&sweep);
    let listed = folder.ok(&format!("{sweep} --list"));
    let arguments = listed.lines().nth(3).unwrap().strip_prefix("3\t").unwrap();
    assert_eq!(folder.ends_with(0, &format!("run {arguments} --out alone"))[1], "");
    let (alone, swept) = (folder.table("alone/cells"), of_run(&folder.table("all/cells"), 3));
    assert_eq!((alone.len(), column(&alone, "state")), (36, column(&swept, "state")));
}

#[test]
fn a_flag_overrides_what_the_file_varies_and_may_set_what_is_varied_in_part() {
    let folder = Folder::new();
    folder.write("s.toml", format!("{FOREST}sweep.vary = {{ until = [1, 2], model.growth = [0.1, 0.2] }}"));
    folder.ok("sweep s.toml --until 3 --set space.size=[2,4] --vary space.size.0=1 --out out");
    assert_eq!(column(&folder.table("out/runs.parquet"), "time"), ["3", "3"]);
    assert_eq!(folder.table("out/cells").len(), 8);
}

#[test]
fn a_failed_run_does_not_stop_the_rest_and_a_restart_makes_only_that_one() {
    let folder = Folder::new();
    folder.write("s.toml", heat("", "\"a.csv\"")).write("a.csv", "1").write("c.csv", "3");
    let sweep = "sweep s.toml --until 1 --vary initial.temperature=b.csv,a.csv,c.csv --out out";
    assert!(folder.ends_with(1, sweep)[1].contains("1 of 3 runs failed"));
    let first = folder.table("out/runs.parquet");
    assert_eq!(column(&first, "status"), ["failed", "complete", "complete"]);
    assert!(first[0]["error"].contains("b.csv"));

    assert!(folder.write("b.csv", "2").ok(sweep).contains("3 of 3 runs are complete (2 were done before)"));
    let second = folder.table("out/runs.parquet");
    assert_eq!((column(&second, "temperature_sum"), &second[1..]), (vec!["2", "1", "3"], &first[1..]));

    folder.refuses(&sweep.replace("--until 1", "--until 2"), &["another scenario", "--overwrite"]);
    folder.write("c.csv", "4").refuses(sweep, &["c.csv has changed"]);
    folder.ok(&format!("{sweep} --overwrite"));
    assert_eq!(column(&folder.table("out/cells"), "temperature"), ["1", "2", "4"]);
}

/// Starts a sweep, and returns once `runs` more are in its journal.
fn under_way(folder: &Folder, line: &str, runs: usize) -> Child {
    let done = || {
        fs::read_to_string(folder.path("out/.sweep/journal/0.jsonl")).unwrap_or_default().matches("\"seconds\"").count()
    };
    let wanted = done() + runs;
    let mut child = folder.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while done() < wanted && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
    child
}

#[test]
fn a_killed_or_extended_sweep_ends_as_an_unbroken_one() {
    let folder = forest();
    let sweep = "sweep s.toml --vary model.growth=0.1,0.2 --statistics state";
    folder.ok(&format!("{sweep} --replicates 20 --out whole"));
    folder.ok(&format!("{sweep} --replicates 2 --out out"));
    for runs in [1, 3, 5] {
        let mut child = under_way(&folder, &format!("{sweep} --replicates 20 --out out"), runs);
        child.kill().and_then(|()| child.wait()).unwrap();
    }
    folder.ok(&format!("{sweep} --replicates 20 --out out"));
    assert_eq!(results(&folder, "out"), results(&folder, "whole"));
}

#[test]
#[cfg(unix)]
fn six_million_runs_start_at_once_and_stop_when_asked() {
    let folder = forest();
    let sweep = "sweep s.toml --vary model.growth=0:0.999999:0.000001 --replicates 6 --out out";
    let mut child = under_way(&folder, sweep, 3);
    let second = folder.command(sweep).output().unwrap();
    assert!(std::process::Command::new("sh").args(["-c", &format!("kill {}", child.id())]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(String::from_utf8_lossy(&second.stderr).contains("in use by another process"));
    assert_eq!(column(&folder.table("out/runs.parquet"), "status")[..3], ["complete"; 3]);
    assert!(folder.ok("inspect out").contains("6000000"));
}

#[test]
fn statistics_are_those_of_the_final_states() {
    let folder = forest();
    folder.ok("sweep s.toml --replicates 8 --statistics state --out out");
    let (cells, statistics) = (folder.table("out/cells"), folder.table("out/statistics/cells"));
    assert_eq!((statistics.len(), folder.json("out/statistics/run.json")["status"].as_str()), (30, Some("complete")));
    for cell in statistics {
        let trees =
            cells.iter().filter(|row| row["x"] == cell["x"] && row["y"] == cell["y"] && row["state"] == "tree").count();
        assert_eq!(cell["state_tree"], (trees as f64 / 8.0).to_string());
    }
}

#[test]
fn statistics_count_the_background_where_a_run_never_came() {
    let folder = Folder::new();
    let scenario = heat("size = [100000, 100000]", "[1, { value = 10, cells = [[5, 5]] }]");
    folder.write("s.toml", scenario + "[record]\nmode = \"none\"");
    folder.ok("sweep s.toml --until 0 --vary initial.temperature.1.cells=[[5,5]],[[9000,5]],[[9000,9000]] --statistics temperature --out out");
    let statistics = folder.table("out/statistics/cells");
    assert_eq!(
        ["mean", "min", "max"].map(|name| numbers(&statistics, &format!("temperature_{name}"))),
        [[4.0; 3], [1.0; 3], [10.0; 3]]
    );
    assert!(numbers(&statistics, "temperature_sd").iter().all(|sd| (sd * sd - 27.0).abs() < 1e-9));
}

#[test]
fn statistics_join_runs_that_the_engine_cuts_into_different_tiles() {
    let folder = Folder::new();
    let hot = "{ value = 500, box = { from = [100, 0], to = [1023, 511] } }";
    let record = "{ mode = 'none', region = { from = [99, 70], to = [102, 70] } }";
    let scenario = format!(
        "until = 0\nmodel.name = 'fire'\nspace.size = [1024, 512]\ninitial.temperature = {hot}\nrecord = {record}"
    );
    folder.write("s.toml", scenario);
    folder.ok("sweep s.toml --vary initial.temperature.box.to.0=101,1023 --statistics temperature --out out");
    let statistics = folder.table("out/statistics/cells");
    let is_hot = |name| numbers(&statistics, name).into_iter().map(|degrees| degrees == 500.0).collect::<Vec<_>>();
    assert_eq!(
        ["temperature_min", "temperature_max"].map(is_hot),
        [[false, true, true, false], [false, true, true, true]]
    );
}

#[test]
fn statistics_do_not_mix_cells_of_different_names() {
    let folder = Folder::new();
    folder.write("s.toml", heat("edges = [['a', 'b']]", "1"));
    let sweep = "sweep s.toml --until 0 --vary space.edges.0.0=a,c --statistics temperature";
    folder.refuses(sweep, &["different cells"]);
}

#[test]
fn statistics_can_be_made_apart_for_each_value() {
    let folder = forest();
    let sweep = "sweep s.toml --vary space.size.0=2,3 --replicates 2 --statistics state --out out";
    assert!(folder.ends_with(2, sweep)[1].contains("--by KEY"));
    assert!(folder.ok(&format!("{sweep} --by space.size.0")).contains("4 were done before"));
    assert_eq!([2, 3].map(|width| folder.table(&format!("out/statistics/space_size_0={width}/cells")).len()), [10, 15]);
}

#[test]
fn the_shipped_example_makes_a_map_of_burn_probability() {
    let folder = Folder::new();
    folder.copy("scenarios", "scenarios").copy("data", "data");
    folder.ok("sweep scenarios/burn-probability.toml --until 40 --replicates 1 --vary model.wind_speed=3 --out out");
    let shares: BTreeSet<String> =
        folder.table("out/statistics/cells").iter().map(|cell| cell["phase_burned"].clone()).collect();
    assert!(shares.contains("0") && shares.contains("0.25"), "{shares:?}");
    assert_eq!(folder.json("out/statistics/run.json")["spaces"][0]["georeference"]["geotransform"][0], 500_000.0);
}

#[test]
fn coupled_models_and_cadmium_files_can_be_swept() {
    let folder = Folder::new();
    folder.copy("scenarios", ".").copy("tests/reference/cell-devs/02_sir_graph", ".");
    folder.ok("sweep efp.toml --vary components.processor.service_time=1,5 --out jobs");
    let finished = folder.table("jobs/ports/finished");
    assert!(of_run(&finished, 0).len() > 2 * of_run(&finished, 1).len());

    let spaces = ["cold", "warm"].map(|name| format!("[components.{name}]\nmodel.name = 'heat'\nspace.size = [2]\n"));
    folder.write("two.toml", format!("until = 1\n{}", spaces.concat()));
    folder.ok("sweep two.toml --vary components.warm.initial.temperature=2,4 --statistics warm.temperature --out two");
    assert_eq!(column(&folder.table("two/runs.parquet"), "warm_temperature_sum"), ["4", "8"]);
    assert_eq!(column(&folder.table("two/statistics/cells"), "temperature_mean"), ["3", "3"]);
    assert_eq!(folder.table("two/spaces/cold/cells").len(), 4);

    folder.ok("sweep scenario.json --vary until=0,5 --statistics r --out towns");
    assert!(folder.table("towns/statistics/cells").iter().any(|town| town["r_min"] == "0" && town["r_max"] != "0"));
}

#[test]
fn a_sweep_that_is_wrong_throughout_is_refused_before_it_starts() {
    let folder = forest();
    for (flags, part) in [
        ("--vary model.grwth=1,2", "did you mean `growth`?"),
        ("--vary model.growth=1:0:0.5", "step"),
        ("--vary seed=1,2", "--replicates"),
        ("--vary until=1,2 --until 3", "`--until 3` would have no effect"),
        ("--vary model.growth=0,1 --set model.growth=1", "`--set model.growth=1` would have no effect"),
        ("--vary space.size=[2,2],[3,3] --set space.size[0]=1", "would have no effect"),
        ("--vary space.size.0=1,2 --vary space.size=[2,2],[3,3]", "varied twice"),
        ("--replicates 0", "from 1"),
        ("--replicates 2 --statistics stat", "did you mean `state`?"),
        ("--replicates 2 --memory 100B", "budget is 100 B"),
        ("--replicates 2 --memory lots", "512MB"),
        ("--replicates 2 --by model.growth", "not varied"),
        ("", "nothing to sweep over"),
    ] {
        folder.refuses(&format!("sweep s.toml {flags}"), &[part]);
    }
    assert!(!folder.path("runs").exists());
    folder
        .write("mine/cells/notes.txt", "")
        .refuses("sweep s.toml --replicates 2 --out mine --overwrite", &["in the way"]);
}

#[test]
fn a_warning_that_runs_give_with_other_numbers_is_printed_once_and_counted() {
    let folder = Folder::new();
    folder.write("s.toml", "until = 1\nrules = 'm.rhai'\nmodel.name = 'm'\nspace.size = [4]\nrecord.mode = 'final'");
    let rules = "parameter(\"at\", 0); field(\"v\", 0.0); fn next(cell) { if cell.x == at { cell.v = sqrt(-1.0); } }";
    let [_, said] = folder.write("m.rhai", rules).ends_with(0, "sweep s.toml --vary model.at=0:3:1 --threads 2");
    assert_eq!(said.matches("first seen in the cell").count(), 1, "{said}");
    assert!(said.contains("3 more run(s) gave"), "{said}");
}
