use std::fs;
use std::time::{Duration, Instant};

use crate::scenarios::{COUPLED, FIRE, FOREST, GLIDER, PARTICLES, PILE, PILE_RULES, SIR, TIDE, TIDE_RULES, WILDFIRE};
use crate::support::{Datum, Scratch};

const BOTH: &[&str] = &["cells", "aggregates"];

#[test]
fn an_extended_run_equals_an_unbroken_one_in_every_style_and_mode() {
    let cases = [
        ("s.toml", FOREST, 3.0, "snapshots"),
        ("s.toml", FIRE, 0.1, "changes"),
        ("s.toml", PARTICLES, 5.0, "final"),
        ("s.toml", WILDFIRE, 50.0, "changes"),
        ("s.toml", SIR, 4.5, "changes"),
        ("s.toml", PILE, 10.0, "changes"),
        ("s.toml", TIDE, 5.1, "changes"),
        ("s.toml", &format!("engine = 'modular'\n{TIDE}"), 5.1, "changes"),
        ("s.rle", GLIDER, 50.0, "changes"),
    ];
    for (file, scenario, half, mode) in cases {
        let scratch = Scratch::with(&[(file, scenario), ("pile.rhai", PILE_RULES), ("tide.rhai", TIDE_RULES)]);
        let every = if mode == "snapshots" { "--every 2" } else { "" };
        let run = format!("run {file} --record {mode} {every} --set record.aggregate_every={}", half * 0.75);
        scratch.succeeds(&format!("{run} --until {} --out whole", 2.0 * half));
        scratch.succeeds(&format!("{run} --until {half} --out split --checkpoint-every {} --threads 1", half / 4.0));
        assert_eq!(scratch.files("split/checkpoints").len(), 2);
        let before = scratch.manifest("split")["transitions"].clone();
        scratch.succeeds(&format!("resume split --until {} --threads 3", 2.0 * half));
        scratch.assert_same_tables("whole", "split", BOTH);
        assert_ne!(scratch.manifest("split")["transitions"], before, "nothing was pending in {scenario}");
    }
}

#[test]
fn an_extension_keeps_the_interval_that_was_chosen_for_its_aggregates() {
    let scratch = Scratch::with(&[("s.rle", "x = 3, y = 3, rule = B3/S23:T6,6\nbo$2bo$3o!")]);
    scratch.succeeds("run s.rle --until 100 --checkpoint-every 100 --out split");
    scratch.succeeds("resume split --until 200");
    scratch.succeeds("run s.rle --until 200 --out whole");
    scratch.assert_same_tables("whole", "split", &["cells"]);
    let [whole, split] = ["whole", "split"].map(|out| scratch.table(&format!("{out}/aggregates")).rows);
    assert_eq!((split.len(), split.iter().step_by(2).cloned().collect::<Vec<_>>()), (201, whole));
}

#[test]
fn a_coupled_model_is_extended_with_all_its_spaces_and_ports() {
    let scratch = Scratch::with(&[("s.toml", COUPLED)]);
    let run = "run s.toml --set record.aggregate_every=0.4";
    scratch.succeeds(&format!("{run} --until 3 --out whole"));
    scratch.succeeds(&format!("{run} --until 0.7 --out split --checkpoint-every 0.25"));
    let before = scratch.table("split/ports/reports").rows.len();
    scratch.succeeds("resume split --until 3");
    let tables = ["spaces/wood/cells", "spaces/wood/aggregates", "spaces/pond/cells", "ports/reports"];
    scratch.assert_same_tables("whole", "split", &tables);
    assert!(before > 0 && before < scratch.table("split/ports/reports").rows.len(), "{before}");
}

#[test]
fn a_run_that_a_script_steers_is_refused_checkpoints_at_its_start() {
    let scratch = Scratch::with(&[("s.toml", FIRE), ("study.rhai", r#"load("s.toml").start().run_to(0.1);"#)]);
    scratch.refuses("run study.rhai --checkpoint-every 1 --out out", "checkpoint");
    assert!(!scratch.path("out").exists());
    scratch.succeeds("run study.rhai --out out");
    scratch.refuses("resume out --until 1", "cannot be resumed");
}

#[test]
fn a_signal_leaves_whole_instants_and_a_checkpoint() {
    for (signal, mode) in [("INT", "changes"), ("TERM", "final"), ("USR1", "changes")] {
        let scratch = Scratch::with(&[("s.toml", PARTICLES)]);
        let run = format!("run s.toml --record {mode} --set record.aggregate_every=1e6");
        let mut running = scratch.spawn(&format!("{run} --until 1e9 --out stopped"));
        running.until(|| scratch.path("stopped/aggregates/part-0000-000000.parquet").exists());
        std::thread::sleep(Duration::from_millis(30));
        running.signal(signal);
        running.wait().expect(1, "cellspace resume stopped");
        let manifest = scratch.manifest("stopped");
        assert_eq!((&manifest["status"], &manifest["checkpoint"]), (&"interrupted".into(), &manifest["reached"]));
        let (reached, times) = (manifest["reached"]["time"].as_f64().unwrap(), scratch.table("stopped/cells").times());
        assert_eq!(times.last(), (mode == "changes").then_some(&reached));
        scratch.succeeds(&format!("resume stopped --until {}", reached + 5.0));
        scratch.succeeds(&format!("{run} --until {} --out whole", reached + 5.0));
        scratch.assert_same_tables("whole", "stopped", BOTH);
    }
}

#[test]
fn kills_at_any_moment_lose_and_repeat_nothing() {
    let (scratch, mut random) = (Scratch::with(&[("s.toml", PARTICLES)]), fastrand::Rng::with_seed(9));
    let (run, started) = ("run s.toml --until 60 --checkpoint-every 4", Instant::now());
    scratch.succeeds(&format!("{run} --out whole"));
    let (duration, mut kills) = (started.elapsed(), 0);
    for case in 0..4 {
        let out = format!("killed{case}");
        let mut running = scratch.spawn(&format!("{run} --out {out}"));
        running.until(|| scratch.path(&out).join("run.json").exists());
        for attempt in 0..6 {
            std::thread::sleep(duration.mul_f64(random.f64() * f64::from(case + attempt) / 16.0));
            drop(running);
            kills += usize::from(scratch.manifest(&out)["status"] == "running");
            if scratch.path(&out).join("cells").exists() {
                scratch.table(&format!("{out}/cells")).frames();
            }
            running = scratch.spawn(&format!("resume {out} --threads {}", random.usize(1..4)));
        }
        running.wait().expect(0, "");
        scratch.assert_same_tables("whole", &out, BOTH);
    }
    assert!(kills > 0);
}

/// A complete run to 12 with checkpoints at 10 and 12, and an unbroken one to 20.
fn checkpointed() -> Scratch {
    let scenario =
        "space.boundary = 'wrapped'\nmodel.name = 'life'\ninitial.state = 'soup.csv'\nrecord.aggregate_every = 1";
    let soup = "0,1,0,0,0,0\n0,0,1,0,0,0\n1,1,1,0,0,0\n0,0,0,0,0,0\n0,0,0,0,0,0\n";
    let scratch = Scratch::with(&[("project/s.toml", scenario), ("project/soup.csv", soup)]);
    scratch.succeeds("run project/s.toml --until 20 --out whole");
    scratch.succeeds("run project/s.toml --until 12 --checkpoint-every 5 --out project/out");
    scratch
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_one_before_and_says_so() {
    let damages: [fn(&mut Vec<u8>); 5] = [
        |bytes| bytes.clear(),
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| bytes[12] ^= 2,
        |bytes| *bytes.iter_mut().nth_back(9).unwrap() ^= 1,
        |bytes| bytes.push(0),
    ];
    for (case, damage) in damages.into_iter().enumerate() {
        let (scratch, both) = (checkpointed(), case == 0);
        for path in scratch.files("project/out/checkpoints").into_iter().skip(usize::from(!both)) {
            let mut bytes = fs::read(&path).unwrap();
            damage(&mut bytes);
            fs::write(path, bytes).unwrap();
        }
        let remedy = if both { "starting again" } else { "falling back to the one at time 10" };
        scratch.succeeds("resume project/out --until 20").expect(0, "damaged").expect(0, remedy);
        scratch.assert_same_tables("whole", "project/out", BOTH);
    }
}

#[test]
fn a_change_to_anything_that_the_run_was_made_from_is_refused_by_name() {
    let scratch = checkpointed();
    let changes = [("s.toml", "wrapped", "open"), ("soup.csv", "0,1,0", "1,0,0"), ("out/run.json", "wrapped", "open")];
    for (file, from, to) in changes {
        let name = format!("project/{file}");
        let text = fs::read_to_string(scratch.path(&name)).unwrap();
        scratch.write(&name, &text.replace(from, to));
        scratch.refuses("resume project/out --until 20", &format!("{file} has changed"));
        fs::remove_file(scratch.path(&name)).unwrap();
        scratch.refuses("resume project/out --until 20", file);
        scratch.write(&name, &text);
    }
    let part = scratch.files("project/out/cells").remove(1);
    fs::rename(&part, scratch.path("aside")).unwrap();
    scratch.refuses("resume project/out --until 20", "part-0000-000001.parquet");
    fs::rename(scratch.path("aside"), part).unwrap();
    scratch.succeeds("resume project/out --until 20");
    scratch.assert_same_tables("whole", "project/out", BOTH);
}

#[test]
fn a_project_or_its_run_folder_can_be_moved() {
    for (from, to, out) in [("project", "moved", "moved/out"), ("project/out", "moved", "moved")] {
        let scratch = checkpointed();
        fs::rename(scratch.path(from), scratch.path(to)).unwrap();
        scratch.succeeds(&format!("resume {out} --until 20"));
        scratch.assert_same_tables("whole", out, BOTH);
    }
}

#[test]
fn a_complete_run_is_left_alone_unless_it_can_be_extended() {
    let scratch = checkpointed();
    let manifests = || ["whole", "project/out"].map(|out| scratch.manifest(out));
    let before = manifests();
    assert!(scratch.succeeds("resume whole").stdout.contains("already complete"));
    assert!(scratch.succeeds("resume project/out --until 12").stdout.contains("already complete"));
    scratch.refuses("resume whole --until 30", "no checkpoint");
    scratch.refuses("resume project/out --until 11", "cannot go back");
    scratch.refuses("resume project/out --until=-1", "--until");
    scratch.refuses("resume project", "run.json");
    scratch.refuses("run project/s.toml --until 1 --checkpoint-every 0 --out other", "positive");
    assert_eq!(manifests(), before);
}

#[test]
fn a_run_goes_on_after_a_write_of_rows_or_of_a_checkpoint_failed() {
    let heat = "space.size = [64, 64]\nmodel.name = 'heat'\ninitial.temperature = { uniform = [0, 1] }";
    for (mode, culprit) in [("changes", "cannot write out/cells"), ("none", "cannot write out/checkpoints")] {
        let scratch = Scratch::with(&[("s.toml", heat)]);
        let run = format!("run s.toml --until 6 --checkpoint-every 2 --record {mode}");
        scratch.succeeds(&format!("{run} --out whole"));
        scratch.with_file_limit(20, &format!("{run} --out out")).expect(1, culprit);
        assert_eq!(scratch.manifest("out")["status"], "failed");
        scratch.succeeds("resume out");
        scratch.assert_same_tables("whole", "out", &BOTH[usize::from(mode == "none")..]);

        // The same once there is a checkpoint, which must survive.
        scratch.succeeds("resume whole --until 10");
        scratch.with_file_limit(20, "resume out --until 10").expect(1, culprit);
        assert!(scratch.succeeds("resume out").stderr.is_empty());
        scratch.assert_same_tables("whole", "out", &BOTH[usize::from(mode == "none")..]);
    }
}

#[test]
fn a_token_that_leaves_its_tiles_behind_is_recorded_and_resumed_as_ever() {
    let rules = r#"
        neighborhood([[-1, 0]]);
        field("here", false);
        fn time_advance(cell) { if cell.here { 1.0 } else { NEVER } }
        fn internal(cell) { cell.suggest(false); cell.influencees.suggest(true); }
        fn react(cell, bag) { for suggestion in bag { cell.here = suggestion.value; } }"#;
    let scenario = "rules = 'token.rhai'\nmodel.name = 'token'\nspace.size = 'endless'\n\
        record.skip_background = true\ninitial.here = { value = true, cells = [[0, 30]] }";
    let scratch = Scratch::with(&[("s.toml", scenario), ("token.rhai", rules)]);
    scratch.succeeds("run s.toml --until 800 --checkpoint-every 800 --out out");
    scratch.succeeds("resume out --until 1200");
    let frames = scratch.table("out/cells").frames();
    assert_eq!(frames.len(), 1201);
    for (x, (_, frame)) in (0..).zip(frames).skip(1) {
        assert_eq!(frame, [((x - 1, 30), vec![Datum::Bool(false)]), ((x, 30), vec![Datum::Bool(true)])].into());
    }
}
