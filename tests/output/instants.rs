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

/// The same walkers, more of them and without zero delays, after `promise`.
fn unhurried(promise: &str) -> Scratch {
    let scenario = SCENARIO.replace("[80, 70]", "[200, 130]").replace("0.25", "1.5");
    Scratch::with(&[("s.toml", &scenario), ("walkers.rhai", &format!("{promise}{}", WALKERS.replace("0.0", "0.5")))])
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

#[test]
fn a_lookahead_changes_no_row_of_a_whole_a_resumed_or_a_failed_run() {
    let scratch = unhurried("");
    let failure = |flags: &str| {
        let ended = scratch.spawn(&format!("run s.toml --set model.fatal=3.4 {flags}")).wait().expect(1, "too late");
        ended.stderr.lines().find(|line| line.starts_with("error")).unwrap().to_owned()
    };
    scratch.succeeds("run s.toml --out plain --threads 1");
    let expected = failure("--out failed --threads 1");
    std::fs::copy(unhurried("fn lookahead() { 0.5 }").path("walkers.rhai"), scratch.path("walkers.rhai")).unwrap();
    for threads in [1, 3] {
        let flags = format!("--threads {threads} --overwrite --out ahead");
        scratch.succeeds(&format!("run s.toml --until 2.9 --checkpoint-every 10 {flags}"));
        scratch.succeeds(&format!("resume ahead --until 4 --threads {}", 4 - threads));
        scratch.assert_same_tables("plain", "ahead", &["cells", "aggregates"]);
        assert_eq!(failure(&flags), expected);
        scratch.assert_same_tables("failed", "ahead", &["cells", "aggregates"]);
    }
}

#[test]
fn a_script_is_held_to_its_lookahead_unless_that_is_a_helper_of_its_own() {
    let broken = unhurried("fn lookahead() { 0.6 }").spawn("run s.toml --out out").wait();
    let stderr = broken.expect(1, "shorter than the model's lookahead of 0.6").stderr;
    assert!(stderr.contains("in the time advance of cell (") && stderr.contains("at time 0.5"), "{stderr}");
    unhurried("fn lookahead() { -1 }").refuses("run s.toml --out out", "must be at least 0, not -1");
    unhurried("fn lookahead() { 0.6 }\nfn spare() { lookahead() }").succeeds("run s.toml --out out --record none");
}
