//! The shipped fire against Quartz.

use crate::support::{Folder, Row, column, in_repository, numbers, read_csv};

const PUBLISHED: &str = "--set space.neighborhood=moore --set model.ambient=27 --set model.ignite=300 \
                         --set model.extinct=60 --set model.threshold=27 --set model.edge=0";

fn check(case: &str, flags: &str) {
    let (folder, reference) =
        (Folder::new(), |file: &str| read_csv(&in_repository(&format!("tests/reference/fire/{case}/{file}"))));
    folder.copy("scenarios", "scenarios").copy(&format!("tests/reference/fire/{case}"), ".");
    let (expected, mut until) = (reference("expected.csv"), String::new());
    for counts in reference("counts.csv") {
        until = format!("--until {}", counts["step"].parse::<f64>().unwrap() / 100.0);
        // Each stretch goes on from the one before, so the steps are simulated once.
        match folder.path("out").exists() {
            false => folder.ok(&format!(
                "run scenarios/fire.toml {flags} {until} --record final --checkpoint-every 1000 --out out"
            )),
            true => folder.ok(&format!("resume out {until}")),
        };
        let mut cells = folder.table("out/cells");
        cells.sort_by_key(|row| ["y", "x"].map(|axis| row[axis].parse::<i32>().unwrap()));
        let wanted: Vec<Row> = expected.iter().filter(|row| row["step"] == counts["step"]).cloned().collect();
        assert_eq!(column(&cells, "phase"), column(&wanted, "phase"), "{until}");
        for (ours, theirs) in numbers(&cells, "temperature").into_iter().zip(numbers(&wanted, "temperature")) {
            assert!((ours / theirs - 1.0).abs() < 1e-9, "{until}: {ours} for {theirs}");
        }
        for kind in ["internal", "reaction"] {
            assert_eq!(folder.json("out/run.json")["transitions"][kind].to_string(), counts[kind], "{kind} {until}");
        }
    }

    folder.ok(&format!(
        "run scenarios/fire.toml {flags} {until} --record changes --set record.fields=phase --out phases"
    ));
    let phases = folder.table("phases/cells");
    for cell in reference("ignition.csv") {
        let step_of = |phase: &str| {
            let change =
                phases.iter().find(|row| row["phase"] == phase && row["x"] == cell["x"] && row["y"] == cell["y"]);
            change.map_or(-1, |row| row["tick"].parse::<i64>().unwrap() / 10_000).to_string()
        };
        assert_eq!(
            [&step_of("burning"), &step_of("burned")],
            [&cell["ignition_step"], &cell["burnout_step"]],
            "{cell:?}"
        );
    }
}

#[test]
fn the_shipped_scenario_is_the_stable_case() {
    check("stable", "");
}

#[test]
fn another_bed_gives_the_small_case() {
    check("stable-small-bed", "--set initial.temperature=initial.csv");
}

#[test]
fn parameters_give_the_published_case() {
    check("published", &format!("--set initial.temperature=initial.csv {PUBLISHED}"));
}

#[test]
fn the_vast_fire_begins_as_the_small_one_does() {
    let folder = Folder::new();
    folder.copy("scenarios", ".");
    let hot = |scenario: &str| {
        let temperatures = numbers(&folder.finals(&format!("{scenario} --until 0.5")), "temperature");
        temperatures.into_iter().filter(|&kelvin| kelvin > 301.0).collect::<Vec<_>>()
    };
    assert!(hot("fire.toml").len() > 80);
    assert_eq!(hot("fire.toml"), hot("fire-vast.toml"));
}
