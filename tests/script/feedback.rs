//! Globals, `after_step` and `stop`.

use crate::command::Scratch;
use crate::support::{printed, run_every_way, with_model};

#[test]
fn cells_see_a_global_from_the_next_step_until_the_run_stops() {
    let rules = r#"
        field("v", 8.0);
        global("drain", 0.0);
        global("steps", -1);
        global("is_low", false);
        fn next(cell) { if !is_low { cell.v -= drain + 0.0 * steps; } }
        fn after_step(space) {
            space.drain = space.mean("v") / 2;
            space.steps += 1;
            space.is_low = drain < 1;
            if space.time >= 5 { space.stop(); }
        }
    "#;
    let scratch = with_model(rules, "space.size = [40, 3]");
    run_every_way(&scratch, 2.0, 100.0);
    let aggregates = scratch.table("out/aggregates");
    assert_eq!(aggregates.numbers("v_max"), [8.0, 4.0, 2.0, 1.0, 1.0, 1.0]);
    assert_eq!(aggregates.numbers("drain"), [4.0, 2.0, 1.0, 0.5, 0.5, 0.5]);
    assert_eq!(aggregates.numbers("steps"), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(scratch.manifest("out")["status"], "complete");
    assert!(!scratch.succeeds("check s.toml").stdout.contains("speed:"));
}

#[test]
fn a_new_value_wakes_cells_at_rest_in_every_style() {
    let common = r#"
        field("n", 0);
        global("is_open", false);
        fn after_step(space) { space.is_open = space.time >= 3; }
    "#;
    let styles = [
        "fn next(cell) { if is_open && cell.n < 2 { cell.n += 1; } }",
        "fn compute(cell) { if is_open && cell.n < 2 { cell.n += 1; } }",
        "fn time_advance(cell) { if is_open && cell.n < 2 { 1.0 } else { NEVER } }
         fn internal(cell) { cell.suggest(1); }
         fn react(cell, bag) { cell.n += 1; }",
    ];
    for style in styles {
        let scratch = with_model(&format!("{common}{style}"), "space.size = [300, 30]\nrecord.mode = 'final'");
        run_every_way(&scratch, 3.0, 6.0);
        let expected = [0.0, 0.0, 0.0, 0.0, 1.0, 2.0, 2.0].map(|each| each * 9000.0);
        assert_eq!(scratch.table("out/aggregates").numbers("n_sum"), expected, "{style}");
    }
}

#[test]
fn pending_events_keep_their_times_and_woken_ones_come_after_the_instant() {
    let rules = r#"
        field("wait", 2.5);
        field("at", -1.0);
        global("turn", 0);
        fn step() { 0.5 }
        fn after_step(space) { space.turn += 1; }
        fn time_advance(cell) { if cell.at < 0 && (cell.wait > 0 || turn > 2) { cell.wait } else { NEVER } }
        fn internal(cell) { cell.suggest(1); }
        fn react(cell, bag) { cell.at = cell.time; }
    "#;
    let scratch = with_model(rules, "space.size = [2]\ninitial.wait = { value = 0, cells = [1] }");
    scratch.succeeds("run s.toml --until 4 --record final --out out");
    assert_eq!(scratch.table("out/cells").numbers("at"), [2.5, 1.000001]);
}

#[test]
fn the_space_has_the_statistics_of_a_run() {
    let script = r#"
        field("n", 0); field("kind", ["a", "b"]); field("on", false); field("f", 0.5);
        global("sum", 0); global("low", 0); global("high", 0.0); global("counts", 0); global("size", 0);
        fn next(cell) { }
        fn after_step(space) {
            space.sum = space.sum("n");
            space.low = space.min("n");
            space.high = space.max("f");
            space.size = space.cell_count + 1000 * space.height;
            let found = [space.count("kind", "b"), space.count("on", true), space.count("n", low), space.count("f", 0.5)];
            for count in found { space.counts = 100 * counts + count; }
        }
        let initial = #{
            n: #{ expression: "x - 3" }, kind: #{ value: "b", cells: [[0, 0]] }, on: #{ expression: "x > 6" },
            f: #{ value: 7, cells: [[1, 1]] },
        };
        let all = scenario(#{ until: 0, space: #{ size: [10, 2] }, initial: initial }).run().aggregates();
        print([all.sum, all.low, all.high, all.counts, all.size]);
    "#;
    assert_eq!(printed(script), ["[30, -3, 7.0, 1060219, 2020]"]);
}

#[test]
fn a_space_stops_the_coupled_model_that_it_is_in() {
    let rules = r#"
        field("n", 0);
        fn next(cell) { cell.n += 1; }
        fn after_step(space) { if space.max("n") == 4 { space.stop(); } }
    "#;
    let scenario = "until = 50\nrules = 'm.rhai'\n[components.a]\nmodel.name = 'm'\nspace.size = [3]";
    let scratch = Scratch::with(&[("m.rhai", rules), ("s.toml", scenario)]);
    scratch.succeeds("run s.toml --out out");
    assert_eq!(scratch.manifest("out")["reached"]["time"], 4.0);
}

#[test]
fn an_older_script_keeps_its_own_use_of_the_new_names() {
    let script = r#"
        field("phases", 0);
        const global_rate = 2;
        fn phases(n) { n + 1 }
        fn global(a, b) { a * b }
        fn after_step(cell) { cell.phases = phases(cell.phases); }
        fn init(cell) { cell.phases += global(global_rate, 5); }
        fn next(cell) { after_step(cell); init(cell); }
        print(scenario(#{ until: 2, space: #{ size: [1] } }).run().values("phases"));
    "#;
    assert_eq!(printed(script), ["[22]"]);
}

#[test]
fn slips_are_refused_before_the_run_and_faults_have_their_time() {
    let model = |more: &str| {
        with_model(&format!("field(\"v\", 0.0);\nglobal(\"g\", 0);\nfn next(cell) {{ }}\n{more}"), "space.size = [2]")
    };
    for (more, cause) in [
        ("fn after_step(space) { space.gg = 1; }", "no global `gg`"),
        ("fn after_step(space) { space.g = space.mean(\"v\"); }", "`g` holds an integer"),
        ("fn after_step(space) { space.g = space.count(\"w\", 1); }", "no field `w`"),
        ("fn after_step(space) { space.total(\"v\"); }", "the space has no `total`"),
        ("fn after_step(space) { }\nfn step() { g }", "asked only once"),
        ("global(\"name2\", \"text\");", "a number or a boolean"),
    ] {
        model(more).refuses("check s.toml", cause);
    }
    let scratch = model("fn after_step(space) { space.g = 1 / to_int(2 - space.time); }");
    scratch.spawn("run s.toml --until 5").wait().expect(1, "in `after_step` at time 2: division by zero");
    scratch.refuses("check s.toml --set model.g=0.5", "must start as a whole number");
}
