//! Moving agents in scripts.

use crate::support::{attempt, printed, with_copies};

const FIELDS: &str = r#"agent_field("who", 0); agent_field("bag", [0.0, 0.0]); field("soil", 0);"#;

/// What a script prints about `run`, a row with these agents and the soil 0, 1, 2 and so on.
fn in_a_row(rules: &str, agents: &str, study: &str) -> Vec<String> {
    let initial = format!(r#"who: #{{ matrix: [[{agents}]] }}, soil: #{{ expression: "x" }}, bag_1: 8"#);
    let space = format!("size: [{}, 1]", agents.split(',').count());
    let start = format!("let run = scenario(#{{ space: #{{ {space} }}, initial: #{{ {initial} }} }}).trial();");
    printed(&format!("{FIELDS}\n{rules}\n{start}\nlet show = |field| print(run.values(field));\n{study}"))
}

#[test]
fn agent_fields_travel_and_the_others_stay() {
    let rules = "fn act(cell) { if cell.move_to(cell.neighbor(1, 0)) { cell.soil += 10; cell.bag[1] += cell.who; } }";
    let study = r#"run.run_to(2); for field in ["who", "bag_1", "soil"] { show.call(field); }"#;
    let expected = ["[0, 1, 0, 2]", "[0.0, 9.0, 0.0, 12.0]", "[10, 11, 12, 3]"];
    assert_eq!(in_a_row(rules, "1, 2, 0, 0", study), expected);
}

#[test]
fn only_the_branch_of_the_true_outcome_counts() {
    let rules = r#"fn act(cell) {
        if cell.move_to(cell.neighbors[0], cell.who) != (cell.who == 2) { throw "the wrong branch"; }
        if cell.move_anywhere() { throw "a second move"; }
    }"#;
    assert_eq!(in_a_row(rules, "1, 0, 2", r#"run.run_to(1); show.call("who");"#), ["[1, 2, 0]"]);
}

#[test]
fn a_child_is_its_parent_but_for_what_is_given() {
    let rules = "fn act(cell) { if cell.breed_into(cell.neighbor(1, 0), #{ who: 7 }, 1.5) { cell.bag[1] = 1; } }";
    let study = r#"run.run_to(1); for field in ["who", "bag_1", "soil"] { show.call(field); }"#;
    assert_eq!(in_a_row(rules, "1, 0, 0", study), ["[1, 7, 0]", "[1.0, 8.0, 0.0]", "[0, 1, 2]"]);
}

#[test]
fn an_agent_takes_its_clock_along_and_one_that_is_set_gets_a_clock() {
    let rules =
        "fn delay(cell) { cell.who } fn act(cell) { cell.bag[0] = cell.time; cell.swap_with(cell.neighbor(1, 0)); }";
    let study = r#"run.run_to(3); show.call("who"); show.call("bag_0");
        run.set("who", 4, 2, 0); run.run_to(6.5); print(run.get("who", 2, 0)); run.run_to(7); print(run.max("bag_0"));"#;
    assert_eq!(in_a_row(rules, "2, 3, 0", study)[..2], ["[2, 3, 0]", "[2.0, 3.0, 0.0]"]);
    assert_eq!(in_a_row(rules, "0, 0, 0", study)[2..], ["4", "7.0"]);
}

#[test]
fn next_runs_in_every_cell_before_the_agents_and_can_bring_and_remove_them() {
    let rules = r#"fn step() { 0.5 }
        fn next(cell) { cell.soil += 1; if cell.x == 0 && cell.is_free { cell.who = 1; } if cell.x == 2 { cell.who = 0; } }
        fn act(cell) { cell.who = cell.soil; cell.move_to(cell.neighbor(1, 0)); }"#;
    let study = r#"for time in [0.5, 1, 1.5, 2] { run.run_to(time); show.call("who"); }"#;
    assert_eq!(in_a_row(rules, "0, 0, 0", study), ["[1, 0, 0]", "[0, 2, 0]", "[1, 0, 4]", "[0, 4, 0]"]);
}

#[test]
fn an_agent_that_never_acts_is_roused_by_a_change_to_its_cell() {
    let rules = "fn delay(cell) { if cell.soil < 0 { 1.0 } else { NEVER } } fn act(cell) { cell.who += 1; }";
    let study = r#"run.run_to(2); run.set("soil", -1, 0, 0); run.run_to(5); show.call("who");"#;
    assert_eq!(in_a_row(rules, "1, 1", study), ["[4, 1]"]);
    assert_eq!(in_a_row(&format!("{rules} fn next(cell) {{ cell.soil -= 1; }}"), "1, 1", study), ["[5, 4]"]);
}

#[test]
fn agents_follow_a_global_and_after_step_stops_them() {
    let rules = r#"global("way", 1);
        fn act(cell) { cell.move_to(cell.neighbor(way, 0)); cell.who += 1; }
        fn after_step(space) { if space.max("who") == 3 { space.way = -1; } if space.time == 3 { space.stop(); } }"#;
    assert_eq!(in_a_row(rules, "1, 0, 0, 0", r#"run.complete(); show.call("who");"#), ["[0, 4, 0, 0]"]);
}

#[test]
fn a_walker_crosses_an_endless_plane() {
    let script = r#"agent_field("on", false); fn act(cell) { cell.move_to(cell.neighbor(1, -1)); }
        let run = scenario(#{ space: #{ size: "endless" }, initial: #{ on: #{ value: true, cells: [0, 0] } } }).trial();
        run.run_to(300);
        print([run.get("on", 300, -300), run.count("on", true)]);"#;
    assert_eq!(printed(script), ["[true, 1]"]);
}

#[test]
fn threads_and_a_resume_change_nothing() {
    let scratch = with_copies(&["scenarios"]);
    let timed = include_str!("../../scenarios/predator-prey.rhai").to_owned() + "fn delay(cell) { uniform(0.5, 3) }";
    scratch.write("predator-prey.rhai", &timed);
    assert!(scratch.succeeds("check schelling.toml").stdout.contains("one cell at a time"));
    for (name, field) in [("schelling", "group"), ("predator-prey", "animal")] {
        let fewer = [0, 1].map(|layer| format!("--set initial.{field}.{layer}.count=600")).join(" ");
        let run = format!("run {name}.toml --set space.size=[150,10] {fewer} --overwrite");
        scratch.succeeds(&format!("{run} --until 3 --threads 1 --out whole"));
        scratch.succeeds(&format!("{run} --until 1.5 --threads 3 --checkpoint-every 1.5 --out parts"));
        scratch.succeeds("resume parts --until 3");
        scratch.assert_same_tables("whole", "parts", &["cells"]);
    }
}

#[test]
fn a_script_without_agent_fields_keeps_the_names_for_itself() {
    let script = r#"field("is_free", 1); field("gamma", 0); field("replace", 0);
        fn fact(a, b) { a } fn act(cell) { cell.is_free + 1 } fn move_to(a) { 2 * a } fn choice(a) { a[0] }
        fn next(cell) { cell.is_free = move_to(act(cell)) + choice([10]) + cell.gamma() + cell.replace(); }
        print(scenario(#{ until: 1, space: #{ size: [1] } }).trial().complete().values("is_free"));"#;
    assert_eq!(printed(script), ["[14]"]);
}

#[test]
fn mistakes_are_explained() {
    let cases = [
        ("fn next(cell) {}", 2, "define `fn act(cell)`"),
        ("fn act(cell) {} fn react(cell, bag) {}", 2, "never calls `react`"),
        ("fn act(cell) {} fn next(cell) { cell.move_anywhere(); }", 2, "`next` cannot use `move_anywhere`"),
        ("fn act(cell) { cell.move_to(1, 0); }", 2, "needs a neighbour"),
        ("fn act(cell) { cell.moveto(cell.neighbors[0]); }", 2, "did you mean `move_to`?"),
        ("fn act(cell) { cell.breed_into(cell.neighbors[0], #{ soil: 1 }); }", 2, "no agent field `soil`"),
        ("fn act(cell) { cell.bag[0] = cell.elapsed; }", 2, "has no `elapsed`"),
        ("fn act(cell) { cell.who + 1 }", 2, "would be lost"),
        ("fn act(cell) { cell.swap_with(cell.neighbors[0], sqrt(-1.0)); }", 1, "cannot be NaN"),
        ("fn act(cell) {} fn delay(cell) { -1 }", 1, "cell (0)"),
        ("fn act(cell) { if !cell.swap_with(cell.neighbors[0]) { throw \"stuck\"; } }", 1, "stuck"),
        ("neighborhood([[1]]); fn act(cell) { cell.replace(cell.neighbor(1)); }", 1, "no way to the cell (1)"),
    ];
    let study = "scenario(#{ until: 1, space: #{ size: [3] }, initial: #{ who: 1 } }).trial().complete();";
    for (rules, status, part) in cases {
        attempt(&format!("{FIELDS}\n{rules}\n{study}"), "").expect(status, part);
    }
    attempt("agent_field(\"energy\", 0.0);", "").expect(2, "cannot be a float");
    attempt(&format!("field(\"who\", 0); fn act(cell) {{}} {study}"), "").expect(2, "agent_field");
}
