use std::fs;

use crate::scenarios::{FIRE, FOREST, PARTICLES};
use crate::support::Scratch;

#[test]
fn a_run_is_replaced_only_when_asked_and_other_files_stay() {
    let scratch = Scratch::with(&[("s.toml", FIRE), ("out/notes.txt", "mine")]);
    scratch.succeeds("run s.toml --until 0.1 --checkpoint-every 0.02 --out out");
    let before = scratch.table("out/cells");
    scratch.refuses("run s.toml --until 0 --out out", "--overwrite");
    scratch.refuses("run s.toml --until 0 --out out --overwrite --set space.size=[500000000,500000000]", "");
    assert!(scratch.table("out/cells") == before);
    scratch.succeeds("run s.toml --until 0 --out out --overwrite");
    assert_eq!(scratch.table("out/cells").times(), [0.0]);
    assert!(!scratch.path("out/checkpoints").exists());
    assert_eq!(fs::read_to_string(scratch.path("out/notes.txt")).unwrap(), "mine");
}

#[test]
fn files_that_are_not_from_a_run_are_never_removed() {
    let scratch = Scratch::with(&[("s.toml", FIRE), ("a/cells/mine.csv", "1"), ("b/run.json", "{}")]);
    scratch.refuses("run s.toml --until 0 --out a --overwrite", "not from a run");
    scratch.refuses("run s.toml --until 0 --out b --overwrite", "not from a run");
    scratch.refuses("run s.toml --until 0 --out s.toml --overwrite", "is a file");
    assert_eq!((scratch.files("a").len(), scratch.files("a/cells").len(), scratch.files("b").len()), (1, 1, 1));
}

#[test]
fn two_processes_cannot_write_one_folder() {
    let scratch = Scratch::with(&[("s.toml", FIRE)]);
    let mut first = scratch.spawn("run s.toml --until 1000 --realtime 0.001 --out out");
    first.until(|| scratch.path("out/aggregates/part-0000-000000.parquet").exists());
    scratch.refuses("run s.toml --until 1 --out out --overwrite", "in use");
    scratch.refuses("resume out", "in use");
    assert_eq!(scratch.manifest("out")["status"], "running");
    assert_eq!(scratch.table("out/cells").columns.len(), 6);
}

#[test]
fn a_model_that_fails_leaves_the_rows_before_it_and_its_error() {
    let scratch = Scratch::with(&[("s.toml", PARTICLES)]);
    scratch.spawn("run s.toml --until 5 --set max_rounds=1 --out out").wait().expect(1, "rounds");
    let manifest = scratch.manifest("out");
    assert_eq!(manifest["status"], "failed");
    assert!(manifest["error"].as_str().unwrap().contains("rounds"));
    assert_eq!(scratch.table("out/cells").rows.len(), 14 * 12);
}

#[test]
fn a_write_that_fails_keeps_the_row_groups_that_fitted() {
    let scratch = Scratch::with(&[("s.toml", &FOREST.replace("[150, 20]", "[256, 256]"))]);
    let run = "run s.toml --until 1000 --record snapshots --every 1 --out out";
    scratch.with_file_limit(40, run).expect(1, "cannot write out/cells");
    let (manifest, cells) = (scratch.manifest("out"), scratch.table("out/cells"));
    assert_eq!(manifest["status"], "failed");
    assert!(manifest["error"].as_str().unwrap().contains("cannot write"));
    assert_eq!(manifest["rows"], cells.rows.len());
    assert!(cells.times().len() > 1);
    for (step, (time, frame)) in cells.frames().into_iter().enumerate() {
        assert_eq!((time, frame.len()), (step as f64, 256 * 256));
    }
    assert!(!scratch.table("out/aggregates").rows.is_empty());
}

#[test]
fn a_run_in_real_time_takes_its_time_and_gives_the_same_rows() {
    let scratch = Scratch::with(&[("s.toml", FIRE)]);
    scratch.succeeds("run s.toml --until 0.1 --out fast");
    scratch.succeeds("run s.toml --until 0.1 --realtime 0.25 --out paced");
    scratch.assert_same_tables("fast", "paced", &["cells", "aggregates"]);
    assert!(scratch.manifest("paced")["seconds"]["simulate"].as_f64().unwrap() >= 0.4);
    for scale in ["0", "-1", "inf", "nan"] {
        scratch.refuses(&format!("run s.toml --until 1 --realtime {scale} --out bad"), "--realtime");
    }
}
