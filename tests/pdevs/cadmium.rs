//! Cadmium's files, from the command line. All ten reference cases are among the library's own tests.

use crate::command::{Scratch, shipped, text};

const SIR: &str = r#""model": "sir", "state": {"p": 100, "s": 1, "i": 0, "r": 0}"#;
const SICK: &str = r#""state": {"s": 0.5, "i": 0.5}"#;

fn grid(scenario: &str, neighborhood: &str, sick: &str) -> String {
    format!(
        "{{\"scenario\": {{{scenario}}},\n\"cells\": {{\"default\": {{{SIR},\n\"neighborhood\": [{neighborhood}]}},\n\
         \"sick\": {{{SICK}, {sick}}}}}}}"
    )
}

/// The cells that have anybody infected after the first computation.
fn reached(file: &str) -> Vec<String> {
    let scratch = Scratch::new();
    let [ecs, modular] = ["--engine=ecs", "--engine=modular"].map(|engine| {
        scratch.write("a.json", file).run("a.json", &["--until=0", engine]);
        scratch.rows("out/cells", &["x", "i"])
    });
    assert_eq!(ecs, modular);
    ecs.iter().filter_map(|row| row.split_once(',')).filter(|&(_, i)| i != "0").map(|(x, _)| x.to_owned()).collect()
}

#[test]
fn the_sir_cases_are_recorded_as_cadmium_logs_them() {
    let scratch = Scratch::new();
    for (case, places, until) in
        [("01_sir_grid", &["x", "y"][..], "--until=31"), ("02_sir_graph", &["cell"], "--until=59")]
    {
        let folder = shipped(&format!("tests/reference/cell-devs/{case}"));
        // A cell has one row for time 0: its state after that instant.
        let mut expected = std::collections::BTreeMap::new();
        let split = |row: &str| {
            let cells: Vec<&str> = row.split(',').collect();
            let (key, values) = cells.split_at(1 + places.len());
            (
                key.join(","),
                values.iter().map(|value| (value.parse::<f64>().unwrap() * 1e9).round()).collect::<Vec<_>>(),
            )
        };
        let log = std::fs::read_to_string(format!("{folder}/expected.csv")).unwrap();
        expected.extend(log.lines().skip(1).map(|line| split(line.split_once(',').unwrap().1)));
        for engine in ["--engine=ecs", "--engine=modular"] {
            scratch.run(&format!("{folder}/scenario.json"), &[engine, "--until=9", "--checkpoint-every=4"]);
            scratch.succeed(&["resume", "out", until]);
            let rows = scratch.rows("out/cells", &[&["time"], places, &["p", "s", "i", "r"]].concat());
            assert_eq!(rows.len(), expected.len());
            assert!(rows.iter().map(|row| split(row)).all(|(key, values)| expected[&key] == values), "{case} {engine}");
        }
    }
}

#[test]
fn wrapping_respects_the_origin() {
    let file = grid(
        r#""shape": [5], "origin": [-2], "wrapped": true"#,
        r#"{"type": "moore", "vicinity": 1}"#,
        r#""cell_map": [[-2]]"#,
    );
    assert_eq!(reached(&file), ["-2", "-1", "2"]);
}

#[test]
fn a_p_norm_keeps_the_offset_on_its_sphere() {
    let file =
        grid(r#""shape": [8]"#, r#"{"type": "minkowski", "p": 5, "range": 5, "vicinity": 1}"#, r#""cell_map": [[0]]"#);
    assert_eq!(reached(&file), ["0", "1", "2", "3", "4", "5"]);
}

#[test]
fn offsets_that_reach_one_cell_count_once_and_the_later_wins() {
    let (scratch, torus) = (Scratch::new(), r#""shape": [2], "wrapped": true"#);
    let relative =
        |offset, vicinity| format!(r#"{{"type": "relative", "neighbors": [[{offset}]], "vicinity": {vicinity}}}"#);
    let [twice, once] =
        [format!("{}, {}", relative(1, 0.9), relative(-1, 0.2)), relative(1, 0.2)].map(|neighborhood| {
            scratch.write("a.json", &grid(torus, &neighborhood, r#""cell_map": [[0]]"#)).run("a.json", &["--until=5"]);
            scratch.rows("out/cells", &["time", "x", "i"])
        });
    assert!(once.len() > 6 && twice == once);
}

#[test]
fn what_users_really_write_is_read() {
    let scratch = Scratch::new();
    let file = format!(
        "\u{feff}{{\"scenario\": {{\"shape\": [2, 1]}}, \"viewer\": [{{\"field\": \"i\"}}], \"cells\": {{\r\n\
         \"default\": {{{}, \"colour\": 1}},\r\n\
         \"(0,0)\": {{{SICK}, \"cell_map\": [[0, 0]], \"neighborhood\": {{}}}},\r\n\
         \"(1,0)\": {{\"cell_map\": [[1, 0]], \"neighborhood\": {{\"(0,0)\": 1}}}}}}}}",
        SIR.replace("model", "cell_type").replace("sir", "SIR")
    );
    let output = scratch
        .write("a.json", &file)
        .run("a.json", &["--set=cells.default.config.susc=1", "--set=cells.default.config.vir=1"]);
    assert_eq!(scratch.rows("out/cells", &["cell", "i"]), ["(0,0),0.5", "(1,0),0.5"]);
    assert!(text(&output.stderr).contains("`colour`"));
}

#[test]
fn an_empty_vicinity_is_the_same_as_none() {
    assert_eq!(
        reached(&grid(r#""shape": [3]"#, r#"{"type": "moore", "vicinity": {}}"#, r#""cell_map": [[0]]"#)),
        ["0"]
    );
}

#[test]
fn the_example_in_the_docs_runs() {
    let (scratch, page) = (Scratch::new(), include_str!("../../docs/start/cadmium.md"));
    let example = page.split("```json\n").nth(1).unwrap().split("```").next().unwrap();
    scratch.write("a.json", example).run("a.json", &["--until=3", "--record=final"]);
    assert_eq!(scratch.rows("out/cells", &["i"]).iter().filter(|&i| i != "0").count(), 41);
}

#[test]
fn wrong_files_are_refused_with_their_place() {
    let scratch = Scratch::new();
    let (shape, moore, origin) = (r#""shape": [3, 3]"#, r#"{"type": "moore"}"#, r#""cell_map": [[0, 0]]"#);
    let with = |more: &str| grid(shape, moore, &format!("{origin}, {more}"));
    for (file, parts) in [
        (grid(shape, moore, r#""cell_map": [[3, 0]]"#), ["a.json:4:", "outside the grid"]),
        (grid(shape, moore, r#""cell_map": [[1]]"#), ["a.json:4:", "2 coordinates"]),
        (with(r#""x": 0}, "twin": {"cell_map": [[0, 0]]"#), ["a.json:4:", "both `sick` and `twin`"]),
        (with(r#""delay": "Transport""#), ["a.json:4:", "did you mean `transport`?"]),
        (with(r#""model": "seir""#), ["a.json:4:", "--rules"]),
        (with(r#""model": "fire""#), ["a.json:4:", "cannot share a space"]),
        (with(r#""config": {"recc": 0.1}"#), ["a.json:4:", "did you mean `rec`?"]),
        (with(r#""config": {"rec": 7}"#), ["a.json:4:", "between 0 and 1"]),
        (grid(shape, moore, origin).replace("\"p\"", "\"pop\""), ["a.json:2:", "no field `pop`"]),
        (grid(shape, moore, origin).replace("100", "1.5"), ["a.json:2:", "whole number"]),
        (grid(r#""size": [3, 3]"#, moore, origin), ["a.json:1:", "needs `shape`"]),
        (grid(r#""shape": [2, 2, 2, 2]"#, moore, origin), ["a.json:1:", "1 to 3 dimensions"]),
        (grid(shape, r#"{"type": "moore", "range": 0.5}"#, origin), ["a.json:3:", "at least 1"]),
        (grid(shape, r#"{"type": "custom"}"#, origin), ["a.json:3:", "needs `neighbors`"]),
        (grid(shape, r#"{"type": "moore", "vicinity": [1]}"#, origin), ["a.json:3:", "an object of numbers"]),
        (grid(shape, r#"{"type": "relative", "neighbors": [[3, 0]]}"#, origin), ["a.json:3:", "shorter than the grid"]),
        (
            grid(r#""shape": [900000, 900000]"#, r#"{"type": "absolute", "neighbors": [[0, 0]]}"#, origin),
            ["a.json:1:", "more than is free"],
        ),
        (r#"{"cells": {"mill": {"neighborhood": {"mil": 1}}}}"#.into(), ["a.json:1:", "did you mean `mill`?"]),
        (r#"{"cells": {"mill": {"neighborhood": {}}}}"#.into(), ["a.json:1:", "no `model`"]),
        (
            r#"{"scenario": {"shape": [2], "default_state": {}}, "cells": [{}]}"#.into(),
            ["a.json:1:", "needs `cell_id`"],
        ),
        (r#"{"shape": [2], "cells": {"default": {}}, "cell_map": {"a": []}}"#.into(), ["a.json:1:", "needs `a`"]),
        ("{\n\"cells\": {},\n}".into(), ["a.json:3:", "not JSON"]),
        ("[".repeat(100_000) + "]".repeat(100_000).as_str(), ["a.json:1:", "nested"]),
        (String::new(), ["a.json", "not JSON"]),
    ] {
        scratch.write("a.json", &file).refuse(&["check", "a.json"], "", &parts);
    }
}

#[test]
fn a_setting_that_would_have_no_effect_is_refused() {
    let scratch = Scratch::new();
    for (case, setting, remedy) in [
        ("01_sir_grid", "cells.defualt.config.rec=0.9", "did you mean `default`?"),
        ("01_sir_grid", "cells.default.confg.rec=0.9", "did you mean `config`?"),
        ("01_sir_grid", "cells.default.config.recc=0.9", "did you mean `rec`?"),
        ("01_sir_grid", "cells.default.state.ii=0.9", "did you mean `i`?"),
        ("01_sir_grid", "cells.default.neighborhood.0.rnage=2", "did you mean `range`?"),
        ("01_sir_grid", "cells.default.neighborhood.9.range=2", "has no `9`"),
        ("01_sir_grid", "scenario.wraped=true", "did you mean `wrapped`?"),
        ("02_sir_graph", "cells.defualt.config.rec=0.9", "did you mean `default`?"),
    ] {
        let file = shipped(&format!("tests/reference/cell-devs/{case}/scenario.json"));
        scratch.refuse(&["check", &file, "--set", setting], "", &[remedy, &format!("--set {setting}")]);
        scratch.refuse(&["sweep", &file, "--until=1", "--vary", setting], "", &[remedy]);
    }
}

#[test]
fn settings_reach_into_lists_and_add_configurations() {
    let scratch = Scratch::new();
    scratch.write("a.json", &grid(r#""shape": [3]"#, r#"{"type": "moore", "vicinity": 1}"#, r#""cell_map": [[0]]"#));
    let settings = [
        "--set=scenario.shape.0=9",
        "--set=cells.default.neighborhood.0.range=2",
        "--set=cells.far={ cell_map = [[8]], state = { s = 0.5, i = 0.5 } }",
        "--until=0",
    ];
    scratch.run("a.json", &settings);
    let is_spared: Vec<bool> = scratch.rows("out/cells", &["i"]).iter().map(|i| i == "0").collect();
    assert_eq!(is_spared, [false, false, false, true, true, true, false, false, false]);
}
