//! The scripts that come with the product.

use std::collections::BTreeMap;

use crate::command::{Datum, Scratch, Table};
use crate::support::with_copies;

const TABLES: [&str; 2] = ["cells", "aggregates"];

fn assert_twins(scratch: &Scratch, built_in: &str, scripted: &str, tables: &[&str]) {
    scratch.succeeds(&format!("run {built_in} --out built-in --overwrite --threads 1"));
    scratch.succeeds(&format!("run {scripted} --out scripted --overwrite --threads 3"));
    scratch.assert_same_tables("built-in", "scripted", tables);
}

#[test]
fn the_scripted_fire_equals_the_built_in_one() {
    let scratch = with_copies(&["scenarios"]);
    let variations = [
        "--until 12",
        "--until 1 --record changes --set space.neighborhood=moore --set model.threshold=0.25 --set model.edge=280",
        "--until 2 --set space.sides.left.temperature=900 --set model.ambient=290",
    ];
    for flags in variations {
        assert_twins(&scratch, &format!("fire.toml {flags}"), &format!("fire-scripted.toml {flags}"), &TABLES);
    }
}

#[test]
fn the_scripted_fire_takes_input_and_gives_output_as_the_built_in_one_does() {
    let (scratch, run) = (with_copies(&["scenarios"]), "fire-crew.toml --until 3.5 --set components.crew.delay=0.505");
    assert_twins(&scratch, run, &format!("{run} --rules fire.rhai"), &["cells", "ports/reports"]);
}

#[test]
fn the_scripts_of_the_benchmarks_equal_the_built_in_models() {
    let scratch = with_copies(&["scenarios", "benches/rules"]);
    for (run, rules) in [("heat.toml --until 50", "heat.rhai"), ("sir.toml --until 20", "sir.rhai")] {
        assert_twins(&scratch, run, &format!("{run} --rules {rules}"), &TABLES);
    }
}

#[test]
fn a_scripted_model_resumes_and_its_rules_must_not_change() {
    let scratch = with_copies(&["scenarios"]);
    scratch.succeeds("run fire-scripted.toml --until 2 --out whole");
    scratch.succeeds("run fire-scripted.toml --until 1 --checkpoint-every 1 --out parts");
    scratch.succeeds("resume parts --until 2");
    scratch.assert_same_tables("whole", "parts", &TABLES);
    scratch.write("fire.rhai", &include_str!("../../scenarios/fire.rhai").replace("0.213", "0.3"));
    scratch.refuses("resume parts --until 3", "fire.rhai");
}

#[test]
fn all_cell_devs_cases_match_cadmium_on_both_engines() {
    let cases: Vec<&str> = include_str!("../reference/cell-devs/index.csv").lines().skip(1).collect();
    assert_eq!(cases.len(), 10);
    for case in cases {
        let [name, _, end, ..] = case.split(',').collect::<Vec<_>>()[..] else { panic!("{case}") };
        let scratch = with_copies(&["tests/reference/cell-devs", &format!("tests/reference/cell-devs/{name}")]);
        let log = std::fs::read_to_string(scratch.path("expected.csv")).unwrap();
        let is_place = |column: &&str| ["time", "x", "y", "z", "cell"].contains(column);
        let keys = log.lines().next().unwrap().split(',').filter(is_place).count();
        let entry = |cells: Vec<String>| {
            let rounded =
                |text: &String| text.parse().map_or(text.clone(), |number: f64| format!("{:.9}", number + 1e-11));
            let cells: Vec<String> = cells.iter().map(rounded).collect();
            (cells[..keys].to_vec(), cells[keys..].to_vec())
        };
        // A cell has one row for time 0: its state after that instant.
        let expected: BTreeMap<_, _> =
            log.lines().skip(1).map(|line| entry(line.split(',').skip(1).map(str::to_owned).collect())).collect();
        for engine in ["ecs", "modular"] {
            let until = end.parse::<f64>().unwrap() - 0.001;
            scratch.succeeds(&format!(
                "run scenario.json --rules rules.rhai --until {until} --engine {engine} --out {engine}"
            ));
            let text =
                |datum: &Datum| if let Datum::Text(text) = datum { text.clone() } else { datum.number().to_string() };
            let rows = scratch.table(&format!("{engine}/cells")).rows;
            let found: BTreeMap<_, _> =
                rows.iter().map(|row| entry(row[..1].iter().chain(&row[2..]).map(text).collect())).collect();
            assert!(found == expected && rows.len() == found.len(), "{name} on {engine}");
        }
    }
}

#[test]
fn life_is_short_and_equals_the_built_in_rule() {
    assert!(include_str!("../../scenarios/life.rhai").lines().count() <= 10);
    let scratch = with_copies(&["scenarios"]);
    let soup = "{expression='(x*x*7+y*y*3+x*y*y)%101<37'} --until 30 --record final --set space.size=[70,50]";
    scratch.succeeds(&format!("run life.toml --out built-in --set initial.state={soup}"));
    scratch.succeeds(&format!("run life-scripted.toml --out scripted --set initial.alive={soup}"));
    let alive: Vec<bool> = scratch.table("scripted/cells").rows.iter().map(|row| row[4] == Datum::Bool(true)).collect();
    assert!(alive.contains(&true));
    assert!(scratch.table("built-in/cells").numbers("state").iter().map(|&state| state == 1.0).eq(alive));
}

#[test]
fn the_sandpile_settles_in_its_known_shape() {
    let scratch = with_copies(&["scenarios"]);
    assert!(
        scratch.succeeds("run sandpile.rhai size=5 grains=16 --record final").stdout.contains("16 grains are left")
    );
    let rows = [[0, 0, 1, 0, 0], [0, 2, 1, 2, 0], [1, 1, 0, 1, 1], [0, 2, 1, 2, 0], [0, 0, 1, 0, 0]];
    assert_eq!(
        scratch.table("runs/sandpile/cells").numbers("grains"),
        Vec::from_iter(rows.concat().into_iter().map(f64::from))
    );
}

#[test]
fn traffic_keeps_its_cars_and_jams_when_dense() {
    let scratch = with_copies(&["scenarios"]);
    scratch.succeeds("run traffic.rhai length=200 --until 60 --record snapshots --every 20");
    let cells = scratch.table("runs/traffic/cells").numbers("speed");
    let cars: Vec<usize> = cells.chunks(200).map(|road| road.iter().filter(|&&speed| speed >= 0.0).count()).collect();
    assert!(cars.len() == 4 && cars[0] > 20 && cars.iter().all(|&count| count == cars[0]), "{cars:?}");
    let table = std::fs::read_to_string(scratch.path("runs/traffic/flows.csv")).unwrap();
    let flows: Vec<f64> = table.lines().skip(1).map(|line| line.split_once(',').unwrap().1.parse().unwrap()).collect();
    assert!(flows[2] > flows[0] && flows[3] > flows[6], "{flows:?}");
}

#[test]
fn gray_scott_grows_from_its_ring() {
    let scratch = with_copies(&["scenarios"]);
    scratch.succeeds("run gray-scott.toml --until 400 --set space.size=[64,64]");
    let cells = scratch.table("runs/gray-scott/cells").numbers("v");
    let covered: Vec<usize> = cells.chunks(64 * 64).map(|frame| frame.iter().filter(|&&v| v > 0.1).count()).collect();
    assert!(covered[2] > covered[0] && cells.iter().all(|v| (0.0..1.0).contains(v)), "{covered:?}");
}

#[test]
fn the_lockdown_lowers_the_peak() {
    let scratch = with_copies(&["scenarios"]);
    scratch.succeeds("run lockdown.rhai --until 60 threshold=0.02");
    let table = std::fs::read_to_string(scratch.path("runs/lockdown/policies.csv")).unwrap();
    let peaks: Vec<f64> = table.lines().skip(1).map(|line| line.split(',').nth(2).unwrap().parse().unwrap()).collect();
    assert!(peaks[1] < peaks[0] / 2.0, "{table}");
}

#[test]
fn a_new_scenario_sets_a_scripted_model_going_or_says_that_it_does_not() {
    let scratch = with_copies(&["scenarios"]);
    let grass = r#"field("phase", ["grass", "ash", "burning"]); field("moisture", 0.0);
        fn next(cell) { if cell.phase == "burning" { cell.phase = "ash"; } }"#;
    scratch.write("grass.rhai", grass);
    scratch.write("rise.rhai", r#"neighborhood([[0, 0, 1]]); field("v", 0.0); fn next(cell) { cell.v / 2 }"#);
    for model in ["sandpile", "lockdown", "grass", "rise"] {
        scratch.succeeds(&format!("new {model} --rules {model}.rhai"));
        scratch.succeeds(&format!("run {model}.toml --until 3 --record changes"));
        assert!(scratch.table(&format!("runs/{model}/cells")).times().contains(&1.0), "{model}");
    }
    scratch.write("still.rhai", r#"field("v", 0); fn next(cell) {}"#);
    scratch.spawn("new still --rules still.rhai").wait().expect(0, "no simple start sets `still` going");
}

#[test]
fn a_sweep_of_the_scripted_fire_equals_one_of_the_built_in_fire() {
    let scratch = with_copies(&["scenarios"]);
    let [built_in, scripted] = ["fire", "fire-scripted"].map(|name| {
        scratch.succeeds(&format!(
            "sweep {name}.toml --vary model.threshold=0.5,20 --until 0.2 --record final --out {name}"
        ));
        let runs = scratch.files(&format!("{name}/cells"));
        Vec::from_iter(
            runs.iter().map(|run| Table::read(run.read_dir().unwrap().next().unwrap().unwrap().path().as_path())),
        )
    });
    assert!(built_in.len() == 2 && built_in[0] != built_in[1] && built_in == scripted);
}
