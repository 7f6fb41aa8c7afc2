//! What the models of Cadmium's users need: the layouts of v1, rich vicinities, long states and partial comparisons.

use cellspace::{Cell, CellDevs, Configurations, Delay, Grid, Neighborhood, Site, SpaceBuilder};
use serde::{Deserialize, Serialize};

use crate::command::{Scratch, text};

pub const SUM: &str = r#"model("sum"); parameter("gain", 1.0); field("v", 1.0); field("heard", 0.0);
fn compute(cell) {
    cell.heard = 0.0;
    for neighbor in cell.neighbors { cell.heard += gain * neighbor.weight * neighbor.v; }
}"#;

pub const EARLY_GRID: &str = r#"{"scenario": {"shape": [3], "wrapped": false, "default_delay": "transport",
"default_cell_type": "sum", "default_state": {"v": 2}, "default_vicinity": 1, "default_config": {"sum": {"gain": 10}},
"neighborhood": [{"type": "von_neumann"}, {"type": "custom", "neighbors": [[0]], "vicinities": 0}]},
"cells": [{"cell_id": [0], "state": {"v": 7}}, {"cell_id": [0], "state": {"v": 99}},
{"cell_id": [2], "state": {"heard": 0}, "config": {}}]}"#;

pub const LATE_GRID: &str = r#"{"shape": [3], "cells": {"default": {"cell_type": "sum", "state": {"v": 2},
"neighborhood": [{"type": "moore", "vicinity": {"link": 2, "flow": 3}}]},
"a": {"state": {"v": 99}}, "b": {"state": {"v": 7}},
"c": {"neighborhood": [{"type": "custom", "neighbors": [[-1]], "vicinity": {"flow": 5}}]}},
"cell_map": {"b": [[0]], "a": [[0]], "c": [[2]]}}"#;

/// Some columns of the cells at time 3, which both engines must give, also after a checkpoint at time 1.
fn ends(file: &str, script: &str, columns: &[&str]) -> Vec<String> {
    let scratch = Scratch::new();
    scratch.write("a.json", file).write("a.rhai", script);
    let [ecs, modular] = ["--engine=ecs", "--engine=modular"].map(|engine| {
        scratch.run("a.json", &["--rules=a.rhai", "--until=1", "--every=3", "--checkpoint-every=1", engine]);
        scratch.succeed(&["resume", "out", "--until=3"]);
        let rows = scratch.rows("out/cells", &[&["time"], columns].concat());
        Vec::from_iter(rows.iter().filter_map(|row| row.strip_prefix("3,")).map(str::to_owned))
    });
    assert_eq!(ecs, modular);
    ecs
}

#[test]
fn the_grids_of_version_1_are_read() {
    assert_eq!(ends(EARLY_GRID, SUM, &["v", "heard"]), ["7,20", "2,80", "1,2"]);
    assert_eq!(ends(LATE_GRID, SUM, &["v", "heard"]), ["7,54", "2,66", "2,10"]);
}

#[test]
fn the_named_cells_of_version_1_are_read() {
    let early = r#"{"scenario": {"default_cell_type": "sum", "default_delay": "inertial", "default_vicinity": 2},
        "cells": [{"cell_id": "hill", "state": {"v": 10}, "neighborhood": [{"cell_id": 7, "vicinities": 3}]},
        {"cell_id": 7, "neighborhood": [{"cell_id": "hill"}]}]}"#;
    assert_eq!(ends(early, SUM, &["cell", "heard"]), ["7,20", "hill,3"]);
    let late = r#"{"cells": {"default": {"cell_type": "sum", "config": 2, "neighborhood": {"hill": 1}},
        "hill": {"state": {"v": 10}}, "vale": {"neighborhood": {"vale": 1}}}}"#;
    assert_eq!(ends(late, SUM, &["heard"]), ["20", "2"]);
    assert_eq!(ends(&late.replace("cell_type", "model"), SUM, &["heard"]), ["20", "22"]);
}

#[test]
fn a_script_reads_each_number_of_a_vicinity() {
    let script = SUM.replace("neighbor.weight", r#"(neighbor.vicinity("flow") - neighbor.vicinity("link"))"#);
    assert_eq!(ends(LATE_GRID, &script, &["heard"]), ["9", "11", "10"]);
    assert_eq!(ends(&LATE_GRID.replace(r#", "c": [[2]]"#, ""), &script, &["heard"]), ["9", "11", "4"]);
    let scratch = Scratch::new();
    scratch.write("a.json", LATE_GRID).write("a.rhai", &script.replace("link", "lnk")).succeed(&["check", "a.rhai"]);
    scratch.refuse(&["check", "a.json", "--rules=a.rhai"], "", &["a.rhai:4:", "did you mean `link`?"]);
}

#[test]
fn only_named_cells_may_have_fields_called_like_coordinates() {
    let file = r#"{"cells": {"hill": {"model": "sum", "state": {"x": 2.5}, "neighborhood": {"hill": 1}}}}"#;
    let script =
        SUM.replace("field(\"v\", 1.0)", "field(\"v\", 1.0); field(\"x\", 0.0)").replace(".v;", ".x * cell.x;");
    assert_eq!(ends(file, &script, &["cell", "x", "heard"]), ["hill,2.5,6.25"]);
    let scratch = Scratch::new();
    scratch.write("a.json", LATE_GRID).write("a.rhai", &script).succeed(&["check", "a.rhai"]);
    scratch.refuse(&["check", "a.json", "--rules=a.rhai"], "", &["a.rhai:1:", "a coordinate"]);
}

#[test]
fn a_state_may_have_several_kilobytes() {
    let days = format!("[5{}]", ", 0".repeat(299));
    let file = format!(
        r#"{{"cells": {{"default": {{"model": "queue", "neighborhood": {{"hill": 1}}}},
        "hill": {{"state": {{"days": {days}}}}}, "vale": {{}}}}}}"#
    );
    let script = r#"model("queue"); let days = []; days.pad(300, 0.0); field("days", days);
        fn compute(cell) { for day in 1..300 { cell.days[day] += cell.neighbors[0].days[day - 1]; } }"#;
    assert_eq!(
        ends(&file, script, &["days_0", "days_1", "days_2", "days_4", "days_5"]),
        ["5,20,30,5,0", "0,20,30,5,0"]
    );
}

#[test]
fn a_synchronous_state_may_be_as_long() {
    let scratch = Scratch::new();
    let script = r#"let days = []; days.pad(300, 1); field("days", days);
        fn next(cell) { for neighbor in cell.neighbors { cell.days[299] += neighbor.days[7]; } }"#;
    scratch.write("long.rhai", script).write("a.toml", "rules = 'long.rhai'\nmodel.name = 'long'\nspace.size = [3]");
    scratch.run("a.toml", &["--until=2", "--record=final"]);
    assert_eq!(scratch.rows("out/cells", &["days_298", "days_299"]), ["1,3", "1,5", "1,3"]);
}

#[test]
fn a_script_keeps_what_it_does_not_publish() {
    let file = r#"{"cells": {"default": {"model": "tally"}, "clock": {"model": "clock", "neighborhood": {"clock": 1}},
        "tally": {"neighborhood": {"clock": 1}}, "watch": {"neighborhood": {"tally": 1}}}}"#;
    let script = r#"field("v", 0); field("heard", 0); field("seen", 0);
        fn publishes(old, now) { now.v != old.v }
        model("clock"); fn clock.compute(cell) { cell.v += 1; }
        model("tally"); fn tally.delay(cell) { 2.5 }
        fn tally.compute(cell) { cell.v = 1; cell.heard += 1; cell.seen = cell.neighbors[0].heard; }"#;
    // The tally's one publication shows the count at the time when it was computed.
    assert_eq!(ends(file, script, &["cell", "heard", "seen"]), ["clock,0,0", "tally,4,0", "watch,2,1"]);
    let scratch = Scratch::new();
    scratch.write("a.json", file).write("a.rhai", &script.replace("now.v != old.v", "now.v / old.v > 1"));
    let failed = scratch.call(&["run", "a.json", "--rules=a.rhai", "--until=3"], "");
    assert!(failed.status.code() == Some(1) && text(&failed.stderr).contains("a.rhai:2:"), "{failed:?}");
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Tally {
    level: u8,
    computations: u8,
    /// The most computations that a neighbour's publication has shown.
    seen: u8,
}

impl PartialEq for Tally {
    fn eq(&self, other: &Self) -> bool {
        self.level == other.level
    }
}

/// Every cell changes its level once. Those in even columns publish that after 1, and the others after 2.
struct Tallying;

impl CellDevs for Tallying {
    type State = Tally;

    fn compute(&self, cell: &Cell<Tally>) -> Tally {
        let seen = cell.influencers().map(|near| near.state().computations).max().unwrap_or(0);
        Tally { level: 1, computations: cell.state().computations + 1, seen }
    }

    fn delay(&self, _: &Tally, site: &Site) -> f64 {
        f64::from(1 + site.position().x % 2)
    }
}

#[test]
fn a_rust_state_that_compares_equal_is_kept_and_its_pending_publication_is_not_touched() {
    let cross = Neighborhood::Offsets([[0, -1, 0], [-1, 0, 0], [0, 0, 0], [1, 0, 0], [0, 1, 0]].map(Into::into).into());
    for delay in [Delay::Inertial, Delay::Transport, Delay::Hybrid] {
        let grid = Grid::builder(&[12, 8]).neighborhood(cross.clone()).build().unwrap();
        let mut space = SpaceBuilder::cell_devs(Configurations::new(Tallying, delay), grid).build().unwrap();
        space.run_until(space.resolution().time(9.0).unwrap()).unwrap();
        let states = space.topology().cells().map(|cell| space.state(cell).unwrap());
        assert_eq!(states.filter(|state| (state.computations, state.seen) == (3, 1)).count(), 96, "{delay:?}");
    }
}
