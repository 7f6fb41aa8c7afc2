//! What cannot be compiled is refused before the run, with its place and what to write.

use crate::command::Scratch;

const FIELDS: &str = r#"field("v", 0); field("heat", 0.0); field("phase", ["cold", "hot"]); parameter("rate", 1);"#;

#[track_caller]
fn assert_refused(second_line: &str, parts: &[&str]) {
    let scenario = "until = 1\nrules = 'm.rhai'\nmodel.name = 'm'\nspace.size = [3, 3]";
    let scratch = Scratch::with(&[("m.rhai", &format!("{FIELDS}\n{second_line}")), ("s.toml", scenario)]);
    let ended = scratch.spawn("run s.toml").wait().expect(2, "m.rhai:2:");
    assert!(parts.iter().all(|part| ended.stderr.contains(part)), "{parts:?}: {}", ended.stderr);
    assert!(!scratch.path("runs").exists());
}

#[test]
fn statements_outside_the_subset_say_what_to_write() {
    let cases = [
        ("cell.haet = 1.0;", "did you mean `heat`?"),
        ("cell.v = rat;", "did you mean `rate`?"),
        ("cell.heat = heat;", "`cell.heat`"),
        ("cell.heat = sqr(2.0);", "did you mean `sqrt`?"),
        ("cell.v = cell.heat;", "to_int()"),
        ("cell.v += cell.v > 1;", "to_int()"),
        ("cell.phase = if cell.v > 0 { \"hot\" } else { \"colt\" };", "did you mean `cold`?"),
        ("switch cell.phase { \"hod\" => { cell.v = 1; } }", "did you mean `hot`?"),
        ("if cell.v { cell.v = 1; }", "compare it"),
        ("cell.v = if cell.v > 0 { 1 };", "needs its `else`"),
        ("let a = 1; a = true;", "keeps one type"),
        ("let a = 7; cell.heat = a / 2; a = 0.5;", "write floats throughout"),
        ("let a = [1]; a.push(2);", "keeps its length"),
        ("let f = |x| x; cell.v = f.call(1);", "`for` loop"),
        ("cell.v = cell.neighbors.filter(|n| n.v > 0).len();", "`for` loop"),
        ("print(cell.v);", "record"),
        ("let t = `${cell.v}`;", "plain name"),
        ("try { cell.v = 1; } catch { cell.v = 2; }", "`if`"),
        ("switch cell.heat { 1 => { cell.v = 1; } }", "use `if`"),
        ("for n in cell.neighbors { n.v = 1; }", "only change its own fields"),
        ("cell.suggest(1);", "only `internal`"),
        ("cell.suggest(true, 0.5);", "arrives at once"),
        ("for n in cell.influencees {}", "`cell.neighbors`"),
        ("do { continue; } while false;", "`for`, `while` or `loop`"),
        ("switch cell.v { 1.5 => { cell.v = 1; } }", "switch on integers"),
        ("cell.v = neighbors.len;", "`cell.neighbors`"),
        ("cell.v =\u{a0}1;", "U+00A0"),
        ("next(cell);", "recursion"),
        ("rate = 2;", "copy it with `let`"),
        ("cell.v = 1; 2", "do one or the other"),
        ("cell.v = eval(\"1\");", "eval"),
        ("cell.v = (1;", "expecting"),
    ];
    for (statement, help) in cases {
        assert_refused(&format!("fn next(cell) {{ {statement} }}"), &[help]);
    }
}

#[test]
fn functions_keep_to_their_part() {
    let cases = [
        ("fn react(cell, bag) {} fn internal(cell) { cell.v = 1; }", "cell.suggest"),
        ("fn react(cell, bag) { for n in cell.neighbors {} }", "in a transition"),
        (
            "fn react(cell, bag) {} fn internal(cell) { cell.suggest(1); cell.influencees.suggest(true); }",
            "suggest maps",
        ),
        ("fn react(cell, bag) { cell.v = bag[0].valeu; } fn internal(cell) { cell.suggest(1); }", "`value`"),
        ("fn react(cell, bag) {} fn internal(cell) { cell.v + 1 }", "would be lost"),
        ("fn react(cell, bag) {} fn time_advance(cell) { if cell.v > 0 { 1.0 } }", "`else`"),
        ("fn react(cell, bag) {} fn time_advnce(cell) { 1.0 }", "`fn time_advance(cell)`"),
        ("fn react(cell) {}", "`fn react(cell, bag)`"),
        ("fn react(cell, bag) {} fn external(cell, inputs) {}", "input_field"),
        ("fn next(cell) {} fn time_advance(cell) { 1.0 }", "never calls `time_advance`"),
        ("fn next(cell) {} fn step() { 0 }", "positive"),
        ("fn next(cell) {} fn step() { 1.0 / 3.0 }", "`resolution = 0.3333333333333333`"),
        (
            "field(\"a\", per_neighbor(0.0)); neighborhood(\"moore\", 3); fn react(cell, bag) {} fn time_advance(cell) { NEVER }",
            "`a` has 48 elements",
        ),
        ("fn next(cell) {} fn background(cell) { cell.v = cell.x; }", "cannot use time, position"),
        ("fn next(cell) { cell.v = size; }\nlet size = 3;", "`const`"),
        ("fn other.next(cell) {}", "not declared"),
    ];
    cases.into_iter().for_each(|(functions, part)| assert_refused(functions, &[part]));
}

#[test]
fn declarations_are_checked() {
    let cases = [
        ("field(\"v\", 1);", "twice"),
        ("field(\"V\", 1);", "ignoring case"),
        ("field(\"time\", 1);", "a meaning already"),
        ("field(\"a b\", 1);", "letters"),
        ("field(\"a\", \"text\");", "categories such as"),
        ("field(\"a\", 5, #{ max: 3 });", "not 5"),
        ("field(\"a\", 0, #{ recoded: false });", "`recorded`"),
        ("let a = []; a.pad(8193, 0.0); field(\"a\", a);", "the limit is 65536"),
        ("parameter(\"a\", [1, true]);", "each element"),
        ("neighborhood(\"more\");", "`moore`"),
        ("field(\"a\", per_neighbor(per_neighbor(0)));", "a number or a boolean"),
        ("let f = Fn(\"abs\").curry(1);", "write a closure"),
        ("let f = curry(Fn(\"abs\"), 1);", "write a closure"),
        ("feild(\"a\", 0);", "no function"),
        ("import \"other\" as other;", "import"),
        ("sleep(1000);", "cannot sleep"),
    ];
    cases
        .into_iter()
        .for_each(|(declaration, part)| assert_refused(&format!("{declaration} fn next(cell) {{}}"), &[part]));
}

#[test]
fn the_cells_of_a_graph_have_no_coordinates() {
    let scenario = "until = 1\nrules = 'm.rhai'\nmodel.name = 'm'\nspace.edges = 'e.csv'";
    let rules = format!("{FIELDS}\nfn next(cell) {{ cell.v = cell.x; }}");
    let scratch = Scratch::with(&[("m.rhai", &rules), ("s.toml", scenario), ("e.csv", "from,to\na,b\n")]);
    scratch.spawn("run s.toml").wait().expect(2, "m.rhai:2:").expect(2, "use `cell.id`");
}

#[test]
fn size_and_nesting_have_limits() {
    let deep =
        |open: &str, close: &str| format!("fn next(cell) {{ cell.v = {}1{}; }}", open.repeat(5000), close.repeat(5000));
    for text in [
        deep("(", ")"),
        deep("[", "]"),
        deep("- ", ""),
        deep("1+", ""),
        deep("", ".abs()"),
        deep("", "[0]"),
        deep("if true {1} else {", "}"),
    ] {
        assert_refused(&text, &["limit"]);
    }
    let doubling: String = (0..40).map(|level| format!("fn f{level}(a) {{ f{0}(a) + f{0}(a) }} ", level + 1)).collect();
    assert_refused(
        &format!("{doubling} fn f40(a) {{ a }} fn next(cell) {{ cell.v = f0(cell.v); }}"),
        &["limit of 50000"],
    );
    assert_refused(&format!("fn next(cell) {{ let a = [1]; {} }}", "let a = [a, a]; ".repeat(60)), &["limit"]);
    assert_refused("fn again(n) { again(n + 1) } again(0);", &["nest"]);
    assert_refused("let a = []; a.pad(1 << 40, 0);", &["limit"]);
}

#[test]
fn a_scenario_is_blamed_for_its_own_parameters_and_expressions() {
    let cases = [
        ("model.rate = 0.5", "must be an integer"),
        ("model.rat = 1", "did you mean `rate`?"),
        ("initial.v.expression = 'x + widht'", "did you mean `width`?"),
        ("initial.v.expression = 'x / 2.0'", "not 0.5"),
        ("initial.v.expression = '6 / (x - 2)'", "cell (2, 0): division by zero"),
        ("initial.phase.expression = '\"warm\"'", "cold, hot"),
    ];
    for (line, part) in cases {
        let scenario = format!("rules = 'm.rhai'\nmodel.name = 'm'\n{line}\nspace.size = [3, 3]\nuntil = 1");
        let scratch = Scratch::with(&[("m.rhai", &format!("{FIELDS} fn next(cell) {{}}")), ("s.toml", &scenario)]);
        scratch.spawn("run s.toml").wait().expect(2, "s.toml:3:").expect(2, part);
    }
}
