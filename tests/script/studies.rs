//! Scenario scripts.

use crate::command::{Datum, Scratch};
use crate::support::{attempt, printed, with_copies};

/// A lit cell burns for 2 and then lights its right-hand neighbour, if that is fuel.
const FUSE: &str = r#"
    neighborhood([-1]); field("phase", ["fuel", "lit", "ash"]); field("v", 1); input_field("spark", false);
    fn time_advance(cell) { if cell.phase == "lit" { 2 } else { NEVER } }
    fn internal(cell) { cell.suggest("ash"); cell.influencees.suggest("lit"); }
    fn external(cell, inputs) { if inputs[0].spark { cell.suggest("lit"); } }
    fn react(cell, bag) { if bag[0].is_own || cell.phase == "fuel" { cell.phase = bag[0].value; } }
    let fuse = scenario(#{ space: #{ size: [10] } });
"#;

fn fuse(study: &str) -> String {
    [FUSE, study].concat()
}

#[test]
fn an_intervention_is_rescheduled_and_recorded() {
    let study = r#"let run = fuse.start(); run.run_to(3); run.set("phase", "lit", 7); run.run_to(6); run.set("phase", "ash", [8]); run.complete();"#;
    let scratch = Scratch::with(&[("fuse.rhai", &fuse(study))]);
    scratch.succeeds("run fuse.rhai --out out");
    let show = |row: &Vec<Datum>| format!("{} {} {:?}", row[0].number(), row[2].number(), row[3]);
    let changes: Vec<String> = scratch.table("out/cells").rows.iter().skip(10).map(show).collect();
    assert_eq!(changes, [r#"3 7 Text("lit")"#, r#"5 7 Text("ash")"#, r#"5 8 Text("lit")"#, r#"6 8 Text("ash")"#]);
    assert_eq!(scratch.manifest("out")["status"], "complete");
}

#[test]
fn a_run_goes_to_a_time_a_condition_or_its_end() {
    let study = r#"
        fuse.paint("phase", #{ value: "lit", cells: [0] });
        fuse.set("until", 15);
        let run = fuse.trial();
        print([run.step(), run.time, run.next_time]);
        print([run.run_until(|run| run.count("phase", "ash") == 3), run.time]);
        print([run.run_until(|run| run.time > 8, 2.5), run.time]);
        run.run_for(0.5);
        print([run.time, run.run_until(|run| false), run.time, run.step(), run.complete().time, fuse.get("space.size.0")]);"#;
    assert_eq!(
        printed(&fuse(study)),
        ["[true, 2.0, 4.0]", "[true, 6.0]", "[true, 8.5]", "[9.0, false, 14.0, false, 15.0, 10]"]
    );
}

#[test]
fn input_goes_to_some_cells_or_to_all() {
    let study = r#"
        let run = fuse.trial();
        run.inject(true, [[2], [5]]);
        run.run_for(0);
        print(run.count("phase", "lit"));
        run.inject_at(1, #{ spark: true });
        run.run_to(1);
        print([run.count("phase", "lit"), run.transitions]);"#;
    assert_eq!(printed(&fuse(study)), ["2", "[10, 12]"]);
}

#[test]
fn places_are_read_summed_and_set() {
    let study = r#"
        let run = scenario(#{ model: #{ name: "heat" }, space: #{ size: [300, 200] }, initial: #{ temperature: 1 } }).trial();
        let corner = #{ box: #{ from: [0, 0], to: [1, 2] } };
        run.set("temperature", |cell| if cell.y > 0 { 10 * cell.y + cell.x }, corner);
        run.set("temperature", -3, #{ circle: #{ center: [128, 128], radius: 1 } });
        print(run.values("temperature", corner));
        print([run.min("temperature"), run.max("temperature"), run.sum("temperature"), run.count("temperature", 1)]);
        print([run.min("temperature", corner), run.max("temperature", corner), run.sum("temperature", corner)]);
        print([run.get("temperature", 1, 2), run.cell([127, 128]), run.aggregates().temperature_max, run.width, run.cell_count]);"#;
    let expected = [
        "[1.0, 1.0, 10.0, 11.0, 20.0, 21.0]",
        "[-3.0, 21.0, 60038.0, 59991]",
        "[1.0, 21.0, 64.0]",
        r#"[21.0, #{"temperature": -3.0, "x": 127, "y": 128}, 21.0, 300, 60000]"#,
    ];
    assert_eq!(printed(study), expected);
}

#[test]
fn a_loaded_scenario_runs_as_it_does_alone_and_takes_the_flags() {
    let scratch = with_copies(&["scenarios"]);
    scratch.write("in/study.rhai", r#"let run = load("../fire.toml").start(); run.run_to(0.3); run.complete();"#);
    scratch.succeeds("run fire.toml --until 1 --set model.threshold=3 --out alone");
    scratch.succeeds("run in/study.rhai --until 1 --set model.threshold=3 --out steered");
    scratch.assert_same_tables("alone", "steered", &["cells", "aggregates"]);
    scratch.refuses("run in/study.rhai --out steered", "--overwrite");
    scratch.refuses("run in/study.rhai --checkpoint-every 1", "cannot be checkpointed");
}

#[test]
fn a_coupled_model_can_be_run_and_read() {
    let scratch = with_copies(&["scenarios"]);
    let study = r#"let run = load("fire-crew.toml").trial(); run.run_to(1.1); print(run.space("forest").count("phase", "burning")); run.set("temperature", 1);"#;
    scratch.write("study.rhai", study);
    assert_eq!(scratch.spawn("run study.rhai").wait().expect(2, "not change them").stdout, "25\n");
}

#[test]
fn runs_in_a_loop_have_their_own_folders_and_are_finished() {
    let study = r#"for seed in 1..=3 { fuse.set("seed", seed); fuse.start(`rate=1/seed=${seed}`).run_to(seed); }"#;
    let scratch = Scratch::with(&[("fuse.rhai", &fuse(study))]);
    scratch.succeeds("run fuse.rhai --out out");
    for seed in 1..=3 {
        let run = scratch.manifest(&format!("out/rate=1/seed={seed}"));
        assert!(run["status"] == "complete" && run["seed"] == seed && run["reached"]["time"] == f64::from(seed));
    }
}

#[test]
fn arguments_take_the_type_of_their_default() {
    let script =
        r#"print([argument("rate", 0.5), argument("name", "a"), argument("sizes", [1]), argument("on", false)]);"#;
    assert_eq!(attempt(script, "rate=2 name=7 sizes=[3,4]").expect(0, "").stdout, "[2.0, \"7\", [3, 4], false]\n");
    attempt(script, "rat=2").expect(2, "did you mean `rate`?");
    attempt(script, "rate=fast").expect(2, "the argument `rate` must be a number");
    assert_eq!(attempt("print(ARGUMENTS);", "-- a --b").expect(0, "").stdout, "[\"a\", \"--b\"]\n");
}

#[test]
fn tables_are_read_and_saved() {
    let script = r#"let rows = read_table("in.csv"); print(rows); save_table("out.csv", rows);"#;
    let scratch = Scratch::with(&[("t.rhai", script), ("in.csv", "\u{feff}name;n;share\r\n=a,b;1;0,5\r\nc;;2\r\n")]);
    let read = r#"[#{"n": 1, "name": "=a,b", "share": 0.5}, #{"n": (), "name": "c", "share": 2.0}]"#;
    assert_eq!(scratch.succeeds("run t.rhai").stdout.trim_end(), read);
    assert_eq!(
        std::fs::read_to_string(scratch.path("runs/t/out.csv")).unwrap(),
        "n,name,share\n1,\"'=a,b\",0.5\n,c,2.0\n"
    );
    scratch.refuses("run t.rhai", "exists already");
}

#[test]
fn mistakes_name_their_line() {
    let cases = [
        (r#"fuse.trial().get("phse", 1)"#, "did you mean `phase`?"),
        (r#"fuse.trial().get("phase", 10)"#, "outside"),
        (r#"fuse.trial().get("phase")"#, "one cell"),
        (r#"fuse.trial().set("phase", "wet", 1)"#, "one of fuel, lit, ash"),
        (r#"fuse.trial().sum("phase")"#, "count("),
        (r#"fuse.trial().inject(#{ sprak: true })"#, "did you mean `spark`?"),
        (r#"let run = fuse.trial(); run.run_to(5); run.run_to(4)"#, "cannot go back"),
        (r#"let run = fuse.trial(); run.run_until(|run| run.time)"#, "true or false"),
        (r#"let run = fuse.trial(); run.run_until(|run| run.tiem > 1)"#, "tiem"),
        (r#"let run = fuse.trial(); run.run_until(|| true)"#, "takes the run"),
        (r#"let run = fuse.trial(); run.run_until(|| run.time > 1)"#, "as its argument"),
        (r#"let run = fuse.trial(); let late = || run.time > 1; run.run_until(late)"#, "as its argument"),
        (r#"let run = fuse.trial(); run.set("v", |cell| run.get("v", 0))"#, "use a copy"),
        (r#"fuse.run().run_to(5)"#, "has finished"),
        (r#"fuse.run(); fuse.run()"#, "a name of its own"),
        (r#"fuse.run("../up")"#, "inside the output folder"),
        (r#"save_table("/top.csv", [])"#, "inside the output folder"),
        (r#"fuse.set("space.sise", 1); fuse.run()"#, "did you mean `size`?"),
        (r#"load("missing.toml")"#, "cannot read"),
    ];
    for (study, part) in cases {
        attempt(&fuse(study), "").expect(2, "model.rhai:8:").expect(2, part);
    }
    let second_is_wrong = "let run = fuse.trial(); run.run_until(|run| true);\nrun.run_until(|| run.time > 1);";
    attempt(&fuse(second_is_wrong), "").expect(2, "model.rhai:9:");
    attempt(FUSE, "").expect(2, "starts no run");
}

#[test]
fn a_script_that_throws_fails_its_open_runs() {
    let scratch =
        Scratch::with(&[("fuse.rhai", &fuse(r#"let run = fuse.start(); run.run_to(1); throw "not as hoped";"#))]);
    scratch.spawn("run fuse.rhai --out out").wait().expect(1, "not as hoped");
    assert_eq!(scratch.manifest("out")["status"], "failed");
    assert_eq!(scratch.table("out/cells").rows.len(), 10);
}

#[test]
fn a_signal_stops_an_endless_script() {
    let scratch = Scratch::with(&[("fuse.rhai", &fuse("let run = fuse.start(); loop { try { loop {} } catch {} }"))]);
    let mut running = scratch.spawn("run fuse.rhai --out out");
    running.until(|| scratch.path("out/cells").exists());
    running.signal("INT");
    running.wait().expect(1, "interrupted");
    assert_eq!(scratch.manifest("out")["status"], "interrupted");
}

#[test]
fn deep_recursion_is_an_error_and_no_crash() {
    let script = format!("fn down(n) {{ {}down(n + 1){} }} down(0);", "(1 + ".repeat(25), ")".repeat(25));
    attempt(&script, "").expect(1, "nest");
}

#[test]
fn a_deeply_nested_value_is_an_error_and_no_crash() {
    let chains = [
        "let f = || 1; for i in 0..300000 { let g = f; f = || g; }",
        "let a = []; loop { a = [a]; }",
        "let m = #{}; loop { try { m = #{ next: take(m) }; } catch {} }",
        "let wide = []; wide.pad(100000, 0); let f = || 1; loop { let g = [f]; f = || g; }",
        "let a = []; a.pad(300000, 0); a.reduce(|chain, item| || chain);",
        "let links = [|| 1]; loop { let last = links[-1]; links.push(|| last); }",
        "let head; let extend = |link| head = link; loop { let tail; extend.call(|| tail); extend = |link| tail = link; }",
        "fn grow(item) { this = [this, item]; } let a = []; loop { a.grow(1); }",
    ];
    for chain in chains {
        attempt(chain, "").expect(1, "the limit of 64 levels").expect(1, "model.rhai:1:");
    }
}

#[test]
fn values_may_nest_up_to_the_limit_and_closures_may_hold_themselves() {
    let script = "let a = 1; for level in 0..64 { a = [a]; }
        let f = || 1; for level in 0..60 { let g = f; let h = f; f = || [g, h]; }
        let sum; sum = |n| if n == 0 { 0 } else { n + call(sum, n - 1) };
        let total = 0; for turn in 0..100 { total += call(sum, 4); }
        print(total);";
    assert_eq!(printed(script), ["1000"]);
}

#[test]
fn a_draw_takes_a_range_as_it_does_in_rules() {
    assert_eq!(printed("print([integer(3..4), integer(5..=5), integer(7, 7)]);"), ["[3, 5, 7]"]);
}

#[test]
fn the_extremes_of_a_place_are_exact() {
    let study = r#"let run = fuse.trial(); run.set("v", |cell| (1 << 60) - cell.x);
        print([run.max("v", [[0], [1]]) - (1 << 60), run.min("v", [[0], [1]]) - (1 << 60)]);"#;
    assert_eq!(printed(&fuse(study)), ["[0, -1]"]);
}

#[test]
fn the_extremes_of_a_place_leave_out_nan_as_those_of_the_space_do() {
    let study = r#"field("v", 0.0); fn next(cell) { cell.v = sqrt(cell.v); }
        let row = scenario(#{ until: 1, space: #{ size: [5, 1] } });
        row.paint("v", #{ matrix: [[-1, 25, -1, 1, -1]] });
        let run = row.trial().complete();
        let all = #{ box: #{ from: [0, 0], to: [4, 0] } };
        print([run.min("v"), run.max("v"), run.min("v", all), run.max("v", all), run.max("v", 0, 0).is_nan()]);"#;
    assert_eq!(printed(study), ["[1.0, 5.0, 1.0, 5.0, true]"]);
}

#[test]
fn a_study_serves_as_a_rules_file_without_running() {
    let scenario = "until = 1\nrules = 'fuse.rhai'\nmodel.name = 'fuse'\nspace.size = [3]";
    let scratch = Scratch::with(&[("fuse.rhai", &fuse(r#"throw "the study ran";"#)), ("s.toml", scenario)]);
    scratch.succeeds("run s.toml");
    assert_eq!(scratch.manifest("runs/s")["cells"], 3);
}
