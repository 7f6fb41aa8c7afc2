use crate::scenarios::{FIRE, FOREST, GLIDER, PARTICLES};
use crate::support::{Datum, Frame, Scratch};

#[test]
fn changes_played_back_give_the_snapshots_and_the_final_state() {
    for (scenario, until, every) in [(FOREST, 6.0, 1.0), (FIRE, 0.2, 0.01), (PARTICLES, 8.0, 1.0)] {
        let scratch = Scratch::with(&[("s.toml", scenario)]);
        let record = |mode: &str, more: &str| {
            scratch.succeeds(&format!("run s.toml --until {until} --record {mode} --out {mode} {more}"));
            scratch.table(&format!("{mode}/cells")).frames()
        };
        let snapshots = record("snapshots", &format!("--every {every} --threads 1"));
        assert_eq!(snapshots.len(), (until / every) as usize + 1);
        let (changes, mut state) = (record("changes", "--threads 3"), Frame::new());
        assert_eq!(changes.len(), snapshots.len());
        for ((time, changed), snapshot) in changes.into_iter().zip(&snapshots) {
            for (cell, fields) in changed {
                assert_ne!(state.insert(cell, fields.clone()), Some(fields), "a row repeats the one before");
            }
            assert!((time, &state) == (snapshot.0, &snapshot.1), "at {time}");
        }
        // Recording draws no random numbers and moves no events.
        assert!(record("final", "") == snapshots[snapshots.len() - 1..]);
        assert!(record("none", "").is_empty());
        let last = |mode: &str| scratch.table(&format!("{mode}/aggregates")).rows.pop().unwrap();
        assert!(["changes", "snapshots", "final"].into_iter().all(|mode| last(mode) == last("none")));
    }
}

#[test]
fn a_run_has_the_columns_and_keys_of_the_interface() {
    let scratch = Scratch::with(&[("s.toml", FIRE)]);
    let summary = scratch.succeeds("run s.toml --until 0.3 --out out --seed 5").stdout;
    let (cells, manifest) = (scratch.table("out/cells"), scratch.manifest("out"));
    assert!(summary.contains("432 cells to time 0.3") && summary.contains("Output is in out"), "{summary}");
    assert_eq!(cells.columns, ["time", "tick", "x", "y", "phase", "temperature"]);
    assert_eq!(cells.rows.last().unwrap()[..2], [Datum::Float(0.3_f64.to_bits()), Datum::Int(300_000)]);
    assert_eq!((&manifest["format_version"], &manifest["status"]), (&1.into(), &"complete".into()));
    assert_eq!((&manifest["cells"], &manifest["seed"]), (&432.into(), &5.into()));
    assert_eq!(manifest["rows"], cells.rows.len());
    assert_eq!(manifest["scenario"]["model"]["name"], "fire");
    for (group, key) in
        [("transitions", "internal"), ("transitions", "reaction"), ("seconds", "setup"), ("seconds", "simulate")]
    {
        assert!(manifest[group][key].as_f64().unwrap() > 0.0, "{group}.{key}");
    }
}

#[test]
fn snapshots_go_on_when_nothing_happens_and_stop_at_the_last_multiple() {
    let scratch = Scratch::with(&[("block.rle", "x = 2, y = 2, rule = B3/S23:T6,6\n2o$2o!")]);
    scratch.succeeds("run block.rle --until 11 --record snapshots --every 2.5 --out out");
    let cells = scratch.table("out/cells");
    assert_eq!((cells.times(), cells.rows.len()), (vec![0.0, 2.5, 5.0, 7.5, 10.0], 5 * 36));
    let aggregates = scratch.table("out/aggregates");
    assert_eq!(aggregates.times(), [0.0, 2.5, 5.0, 7.5, 10.0, 11.0]);
    assert_eq!(aggregates.numbers("state_sum"), [4.0; 6]);
}

#[test]
fn an_endless_plane_leaves_out_the_background_but_not_the_return_to_it() {
    let scratch = Scratch::with(&[("glider.rle", GLIDER)]);
    scratch.succeeds("run glider.rle --until 200 --out out");
    let frames = scratch.table("out/cells").frames();
    let alive = |frame: &Frame| frame.values().filter(|fields| fields[0] == Datum::Int(1)).count();
    assert_eq!((frames[0].1.len(), alive(&frames[0].1)), (5, 5));
    assert!(frames[1..].iter().all(|(_, frame)| (frame.len(), alive(frame)) == (4, 2)));
    let aggregates = scratch.table("out/aggregates");
    assert_eq!(aggregates.times(), (0..=100).map(|step| f64::from(2 * step)).collect::<Vec<_>>());
    assert_eq!(aggregates.numbers("state_sum"), [5.0; 101]);
}

#[test]
fn fields_and_a_region_narrow_both_tables() {
    let record = "record = { mode = 'final', fields = ['temperature'], region = { from = [8, 7], to = [9, 9] } }";
    let scratch = Scratch::with(&[("s.toml", &format!("{FIRE}{record}"))]);
    scratch.succeeds("run s.toml --until 0 --out out");
    let (cells, aggregates) = (scratch.table("out/cells"), scratch.table("out/aggregates"));
    assert_eq!(cells.columns, ["time", "tick", "x", "y", "temperature"]);
    assert_eq!(cells.numbers("x"), [8.0, 8.0, 8.0, 9.0, 9.0, 9.0]);
    assert_eq!(aggregates.numbers("temperature_sum"), [cells.numbers("temperature").iter().sum::<f64>()]);
    assert_eq!(aggregates.numbers("temperature_max"), [700.0]);
}

#[test]
fn a_filter_that_matches_nothing_leaves_a_table_with_its_columns() {
    let record = "record = { skip_background = true, region = { from = [0, 0], to = [1, 1] } }";
    let scratch = Scratch::with(&[("s.toml", &format!("{FIRE}{record}"))]);
    scratch.succeeds("run s.toml --until 0.01 --out out");
    let cells = scratch.table("out/cells");
    assert_eq!((cells.columns.len(), cells.rows.len()), (6, 0));
}

#[test]
fn an_absurd_recording_is_refused_with_its_remedy_and_leaves_no_folder() {
    let scratch = Scratch::with(&[("s.toml", &FIRE.replace("[24, 18]", "[100000, 100000]"))]);
    scratch.refuses("run s.toml --until 0.02 --out out", "skip_background");
    scratch
        .refuses("run s.toml --until 1e9 --every 1e-6 --set record.skip_background=true --out out", "longer `--every`");
    scratch.refuses("run s.toml --until 1 --record snapshots --out out", "--every");
    assert!(!scratch.path("out").exists());
    scratch.succeeds("run s.toml --until 0.02 --out out --set record.skip_background=true");
    let aggregates = scratch.table("out/aggregates");
    let counts = aggregates.columns.iter().filter(|name| name.starts_with("phase_"));
    assert_eq!(counts.map(|name| aggregates.numbers(name)[0]).sum::<f64>(), 1e10);
}
