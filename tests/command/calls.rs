//! Subcommands, flags and exit statuses.

use std::fs;
use std::process::Stdio;

use serde_json::json;

use crate::support::{Folder, column, heat, in_repository};

#[test]
fn a_run_says_where_its_output_is_and_never_replaces_one_unasked() {
    let folder = Folder::new();
    folder.write("plate.toml", heat("size = [3, 2]", "1"));
    assert!(folder.ok("run plate.toml --until 1").replace('\\', "/").contains("runs/plate"));
    folder.refuses("run plate.toml --until 2", &["already holds a run", "--overwrite"]);
    assert_eq!(folder.json("runs/plate/run.json")["reached"]["time"], 1.0);
}

#[test]
fn flags_override_the_file_and_are_stored_with_the_defaults() {
    let folder = Folder::new();
    folder.write(
        "s.toml",
        format!("until = 9\nseed = 1\n{}", heat("size = [2, 2]", "[0, { value = 5, cells = [[0, 0]] }]")),
    );
    let rows = folder.finals(
        "s.toml --until 0 --seed 18446744073709551615 --set initial.temperature.1.value=7 --set space.boundary=wrapped",
    );
    assert_eq!(column(&rows, "temperature"), ["7", "0", "0", "0"]);
    let scenario = &folder.json("out/run.json")["scenario"];
    assert_eq!(scenario["model"], json!({ "name": "heat", "rate": 0.25, "step": 1.0 }));
    assert_eq!([&scenario["seed"], &scenario["space"]["boundary"]], [&json!(u64::MAX), &json!("wrapped")]);
}

#[test]
fn a_path_in_a_flag_starts_from_the_working_folder_or_the_scenarios() {
    let folder = Folder::new();
    folder.write("study/s.toml", heat("", "\"both.csv\"")).write("study/both.csv", "1").write("both.csv", "2");
    folder.write("study/beside.csv", "3").write("here.csv", "4");
    let value = |flag: &str| folder.finals(&format!("study/s.toml --until 0 {flag}"))[0]["temperature"].clone();
    assert_eq!(value(""), "1");
    for (path, wanted) in [("./both.csv", "2"), ("study/both.csv", "1"), ("beside.csv", "3"), ("here.csv", "4")] {
        assert_eq!(value(&format!("--set initial.temperature={path}")), wanted);
    }
    folder.refuses(
        "check study/s.toml --set initial.temperature=both.csv",
        &["another beside the scenario", "./both.csv"],
    );

    folder.ok(
        "run study/s.toml --until 1 --set initial.temperature=here.csv --checkpoint-every 1 --record final --out long",
    );
    assert!(
        folder.command("resume ../long --until 2").current_dir(folder.path("study")).output().unwrap().status.success()
    );
    assert_eq!(column(&folder.table("long/cells"), "temperature"), ["4"]);
}

#[test]
fn a_path_can_start_from_the_home_folder() {
    let folder = Folder::new();
    let mut check = folder.write("s.toml", heat("", "'~/a.csv'")).write("home/a.csv", "1").command("check s.toml");
    assert!(
        check.envs(["HOME", "USERPROFILE"].map(|name| (name, folder.path("home")))).output().unwrap().status.success()
    );
}

#[test]
fn check_estimates_memory_and_writes_nothing() {
    let folder = Folder::new();
    let said = folder.write("s.toml", heat("size = [1000, 1000]", "{ uniform = [0, 1] }")).ok("check s.toml");
    assert!(said.contains("1000000 cells") && said.contains("MB"), "{said}");
    for command in ["check", "run"] {
        folder.refuses(&format!("{command} s.toml --set space.size=[9000000,9000000] --record none"), &["memory"]);
        folder.refuses(&format!("{command} s.toml --set memory_limit=1MB"), &["memory"]);
    }
    assert!(!folder.path("runs").exists());
}

#[test]
fn every_model_is_listed_and_has_a_new_scenario_that_does_something() {
    let folder = Folder::new();
    let listed = folder.ok("models");
    assert!(listed.contains("threshold = 1.0") && listed.contains("inactive, warming, burning, burned"), "{listed}");
    for model in ["fire", "life", "heat", "forest", "particles", "sir", "wildfire"] {
        assert!(listed.contains(&format!("{model}: ")));
        folder.ok(&format!("new {model}"));
        let until = if model == "fire" { 0.1 } else { 40.0 };
        folder.ok(&format!(
            "run {model}.toml --until {until} --record changes --set record.region={{from=[24,24],to=[39,39]}}"
        ));
        assert!(folder.json(&format!("runs/{model}/run.json"))["rows"].as_u64().unwrap() > 256, "{model}");
    }
    for (model, field, untouched) in [("wildfire", "phase", "unburned"), ("sir", "s", "1")] {
        let spared = folder.finals(&format!("{model}.toml")).iter().filter(|row| row[field] == untouched).count();
        assert!((500..3500).contains(&spared), "the front of {model} is not under way at the end: {spared}");
    }
    folder.refuses("new fire", &["fire.toml already exists"]);
    folder.refuses("models fyre", &["did you mean `fire`?"]);
}

#[test]
fn every_shipped_scenario_passes_check_without_a_warning() {
    let folder = Folder::new();
    for name in ["fire", "fire-vast", "life", "heat", "forest", "particles", "sir", "wildfire", "burn-probability"] {
        let [stdout, stderr] =
            folder.ends_with(0, &format!("check '{}'", in_repository(&format!("scenarios/{name}.toml"))));
        assert!(stdout.contains("is valid") && stderr.is_empty(), "{name}: {stderr}");
    }
}

#[test]
fn the_exit_status_tells_a_wrong_call_from_a_failed_run() {
    let folder = Folder::new();
    folder.write("s.toml", "max_rounds = 1\n[model]\nname = \"particles\"\n[space]\nsize = [4]\n[initial]\noccupied = { matrix = [1, 0, 1, 0] }");
    assert!(folder.ends_with(1, "run s.toml --until 3")[1].contains("rounds"));
    folder.refuses("run s.toml --frobnicate", &["--frobnicate"]);
    folder.refuses("run s.toml --until -1", &["--until"]);
    folder.refuses("run s.toml --until nan", &["--until"]);
    folder.refuses("run s.toml --threads 0", &["threads"]);
    folder.refuses("run s.toml --set until", &["KEY=VALUE"]);
    folder.refuses("run s.toml stray", &["`stray`"]);
    folder.refuses("run missing.toml", &["cannot read missing.toml"]);
    folder.write("bed.csv", "1").refuses("run bed.csv", &[".toml"]);
    assert!(folder.ok("run --help").contains("Examples:"));
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = Folder::new();
    folder.write("s.toml", heat("size = [2]", "1"));
    for line in ["models", "run s.toml --until 1", "sweep s.toml --until 1 --replicates 1000000 --list"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ended = folder.command(line).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(ended.status.success() && ended.stderr.is_empty(), "{line}: {ended:?}");
    }
    assert!(fs::exists(folder.path("runs/s/cells")).unwrap());
}

#[test]
fn files_saved_on_windows_give_the_same_run() {
    let folder = Folder::new();
    let utf16 = |text: &str| {
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()
    };
    folder.write("s.toml", utf16(&heat("", "'beds\\a.csv'"))).write("beds/a.csv", utf16("Température\n1,5;2\n\n3;4\n"));
    assert_eq!(column(&folder.finals("s.toml --until 0"), "temperature"), ["1.5", "2", "3", "4"]);
}

#[test]
fn a_flag_that_has_no_effect_gets_a_warning() {
    let folder = Folder::new();
    folder.write("s.toml", format!("until = 4\n{}[record]\nevery = 1", heat("size = [2]", "1")));
    let run = |flags: &str| {
        let [_, warnings] = folder.ends_with(0, &format!("run s.toml --out out --overwrite {flags}"));
        (warnings, folder.table("out/cells").len())
    };
    for (flags, rows) in [("--every 2", 6), ("--every 2 --record snapshots", 6), ("--record final", 2)] {
        assert_eq!(run(flags), (String::new(), rows), "{flags}");
    }
    for (flags, rows) in [("--record changes", 2), ("--record none", 0), ("--set record.mode=final", 2)] {
        let (warnings, found) = run(&format!("--every 2 {flags}"));
        assert!(warnings.contains("`--every` spaces snapshots") && found == rows, "{flags}: {warnings}");
    }
    assert_eq!(run("--until 1 --set until=2"), ("warning: `--set until` has no effect beside `--until`\n".into(), 4));
    folder.refuses("inspect out --band 2", &["for rasters"]);
}

#[test]
fn a_run_or_a_sweep_with_no_end_says_so_off_a_terminal_too() {
    let folder = Folder::new();
    folder.write("s.toml", "model.name = 'fire'\nspace.size = [2, 2]");
    for call in ["run s.toml", "sweep s.toml --replicates 2"] {
        assert_eq!(folder.ends_with(0, call)[1].matches("with no `until`").count(), 1, "{call}");
    }
}

#[test]
fn a_file_or_a_folder_of_the_wrong_kind_is_told_apart() {
    let folder = Folder::new();
    folder.write("s.toml", heat("size = [2]", "1")).ok("sweep s.toml --until 1 --replicates 2 --out all");
    for call in ["run s.toml", "models", "new heat"] {
        folder.refuses(&format!("{call} --rules s.toml"), &["s.toml is not a script", "--rules"]);
    }
    folder.refuses("resume all", &["holds a sweep", "`cellspace sweep` command again"]);
    folder.refuses("render all -o a.png", &["holds a sweep", "--statistics"]);
    folder.refuses("run s.toml --until 1 --out all --overwrite", &["holds a sweep"]);
    folder.refuses("resume nowhere", &["no run to resume", "cellspace run"]);
    assert!(folder.ok("inspect all/sweep.json").contains("replicates"));
}

#[test]
fn overwriting_spares_the_inputs_and_files_of_other_programs() {
    let folder = Folder::new();
    folder.write("s.toml", format!("until = 1\n{}", heat("size = [1, 1]", "1")));
    for (call, input) in
        [("run s.toml --out one", "one/cells/a.csv"), ("sweep s.toml --replicates 1 --out all", "all/cells/a.csv")]
    {
        folder.ok(call);
        let again = format!("{call} --overwrite --set initial.temperature={input}");
        folder.write(input, "5").refuses(&again, &[input, "where the output would go"]);
        assert!(folder.path(input).exists());
    }
    folder
        .write("mine/sweep.json", "{}")
        .refuses("sweep s.toml --replicates 1 --out mine --overwrite", &["sweep.json"]);
    assert_eq!(folder.json("mine/sweep.json"), json!({}));
}
