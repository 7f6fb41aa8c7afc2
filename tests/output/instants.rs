//! Runs in which nearly every event has an instant of its own.

use crate::support::{Datum, Frame, Scratch};

/// Walkers that carry heat. One that meets another moves on at once, in a further round of the same instant.
const WALKERS: &str = r#"
neighborhood("von_neumann");
parameter("fatal", 1e9);
field("walkers", 0);
field("heat", 0.5);

fn time_advance(cell) {
    if cell.time > fatal { throw "too late"; }
    if cell.walkers == 0 { NEVER } else if cell.walkers == 2 { 0.0 } else { uniform(0.5, 1.5) }
}

fn internal(cell) {
    cell.suggest(-1);
    let way = integer(0, 3);
    for neighbor in cell.influencees { if neighbor.index == way { neighbor.suggest(1); } }
}

fn react(cell, bag) {
    for suggestion in bag { cell.walkers += suggestion.value; }
    if cell.walkers > 0 { cell.heat += normal(); }
}
"#;

const SCENARIO: &str = r#"
rules = "walkers.rhai"
until = 4
space = { size = [80, 70], boundary = "wrapped" }
model.name = "walkers"
initial.walkers = { value = 1, probability = 0.05 }
record.aggregate_every = 0.25
"#;

fn scratch() -> Scratch {
    Scratch::with(&[("s.toml", SCENARIO), ("walkers.rhai", WALKERS)])
}

/// Each cell's last row. No row may repeat the one before it.
fn played_back(scratch: &Scratch, folder: &str) -> Frame {
    let mut state = Frame::new();
    for (_, changed) in scratch.table(&format!("{folder}/cells")).frames() {
        for (cell, fields) in changed {
            assert_ne!(state.insert(cell, fields.clone()), Some(fields));
        }
    }
    state
}

#[test]
fn rows_and_aggregates_of_single_events_agree_with_a_look_at_all_cells() {
    for region in ["", "--set record.region={from=[3,60],to=[72,68]}"] {
        let scratch = scratch();
        scratch.succeeds(&format!("run s.toml --out changes {region}"));
        scratch.succeeds(&format!("run s.toml --out final --record final {region}"));
        assert!(scratch.table("changes/cells").times().len() > 100);
        assert!(played_back(&scratch, "changes") == played_back(&scratch, "final"));
        assert!(scratch.table("changes/aggregates") == scratch.table("final/aggregates"));
    }
}

#[test]
fn a_failed_run_keeps_the_rows_of_every_instant_before_the_failure() {
    let scratch = scratch();
    scratch.succeeds("run s.toml --out whole --until 2.1");
    scratch.spawn("run s.toml --out failed --set model.fatal=2.1").wait().expect(1, "too late");
    let rows = scratch.table("failed/cells").rows;
    assert!(rows == scratch.table("whole/cells").rows);
    let reached = scratch.manifest("failed")["reached"]["tick"].as_i64().unwrap();
    assert_eq!(rows.last().unwrap()[1], Datum::Int(reached));
}
