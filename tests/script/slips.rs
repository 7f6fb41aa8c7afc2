//! Habits from other languages are refused with what to write, or run with a warning at their line.

use crate::command::{Ended, Scratch};
use crate::support::attempt;

fn checked(rules: &str) -> Ended {
    let scenario = "until = 1\nrules = 'm.rhai'\nmodel.name = 'm'\nspace.size = [3, 3]";
    let rules = format!("field(\"on\", false); field(\"n\", 0); field(\"heat\", 0.0);\n{rules}");
    Scratch::with(&[("m.rhai", &rules), ("s.toml", scenario)]).spawn("check s.toml").wait()
}

/// The statements are the file's third line.
fn in_next(statements: &str) -> Ended {
    checked(&format!("fn next(cell) {{\n{statements}\n}}"))
}

#[test]
fn what_may_not_be_meant_gets_one_warning_at_its_place() {
    for (statements, column, advice) in [
        (
            "cell.heat = exp(-(cell.x - 2.0) ** 2);",
            17,
            "`(-(cell.x - 2.0)) ** n`; write that, or `-((cell.x - 2.0) ** n)`",
        ),
        ("cell.heat = -cell.heat ** 2;", 13, "`-(cell.heat ** n)`"),
        ("cell.heat = -2.0 ** cell.n;", 13, "`-(2.0 ** n)`"),
        ("cell.heat = cell.neighbors.len / 8;", 32, "drops the remainder"),
        ("cell.heat = 1 / 2 * cell.heat;", 15, "drops the remainder"),
        ("cell.on = uniform() < 3 / 2;", 25, "drops the remainder"),
        ("let share = cell.n / 8; cell.heat += share * 100;", 20, "drops the remainder"),
        ("let sum = cell.n; sum /= 8; cell.heat = sum;", 23, "drops the remainder"),
        ("cell.heat = sqrt(cell.x ^ 2);", 25, "`x ** 2`"),
        ("cell.n = cell.x // 2;", 17, "begins a comment"),
    ] {
        let ended = in_next(statements).expect(0, &format!("warning: m.rhai:3:{column}: ")).expect(0, advice);
        assert_eq!(ended.stderr.matches("warning").count(), 1, "{}", ended.stderr);
    }
    checked("fn react(cell, bag) {} fn time_advance(cell) { 3 / 2 }")
        .expect(0, "m.rhai:2:50")
        .expect(0, "no `internal`");
    checked("fn react(cell, bag) {} fn internal(cell) {}").expect(0, "no `time_advance`");
    attempt("let x = 3; print(-x ** 2);", "").expect(0, "model.rhai:1:18: in Rhai");
    let painted = "scenario(#{ model: #{ name: \"heat\" }, space: #{ size: [2] }, initial: #{ temperature: #{ expression: \"x / 2\" } } })";
    attempt(&format!("{painted}.start();"), "").expect(0, "drops the remainder");
}

#[test]
fn what_is_plainly_meant_gets_no_warning() {
    let statements =
        "cell.heat = (-cell.heat) ** 2 - cell.heat ** 2 + -(cell.heat ** 2) + (-1) ** cell.n + -cell.heat ** 3;
        cell.n = cell.x / 2; // half;
        cell.n = cell.n ^ 2;
        cell.heat = cell.n / 8.0 + 8 / 2 + to_float(cell.n / 8) + floor(cell.n / 8) + cell.x / 10 * 10;
        cell.heat = hypot(cell.x - 7 / 2, cell.x + cell.y / 2);
        let sum = 0; for n in cell.neighbors { sum += n.heat; } cell.heat = sum / 8;
        let part = cell.n / 2; part = 4; cell.heat = part;";
    assert_eq!(in_next(statements).expect(0, "").stderr, "");
}

#[test]
fn a_habit_in_a_function_is_answered_with_what_to_write() {
    for (statements, column, advice) in [
        ("cell.on = True;", 11, "`true` or `false`"),
        ("if cell.on and cell.n > 1 {}", 12, "`&&`"),
        ("if not cell.on {}", 4, "`!`"),
        ("if cell.on {} elif cell.n > 1 {}", 15, "`else if`"),
        ("if cell.on:", 11, "braces"),
        ("cell.n = 1; # one", 13, "begins with `//`"),
        ("count = 0;", 1, "`let count = ...;`"),
        ("cell.n = 1\n// then\ncell.n = 2;", 11, "does not end in `;`"),
        ("cell.n = cell.x // 2;\ncell.n = 2;", 16, "divide with `/`"),
        ("for i in range(8) {}", 10, "`0..n`"),
        ("cell.n = sum(n.n for n in cell.neighbors);", 18, "no comprehensions"),
        ("cell.n = 1 if cell.on else 0;", 12, "`if a { b } else { c }`"),
        ("cell.heat = math.exp(1);", 13, "no prefix"),
        ("cell.heat = random.random();", 13, "`uniform()`"),
        ("cell.heat = float(cell.n);", 13, "`to_float(x)`"),
        ("cell.heat = cell.heat ^ 2;", 23, "`x ** 2`"),
        ("cell.on = 0 < cell.n < 5;", 22, "do not chain"),
        ("cell.on = cell.n == 'hot';", 21, "double quotes"),
        ("cell.heat = .5;", 13, "`0.5`"),
        ("cell.heat = 0,5;", 14, "`0.5`"),
        ("let rates = { a: 1 };", 16, "`#{ a: 1 }`"),
        ("let a count neighbors", 7, "`let a = 1;`"),
        ("if cell.on [ cell.n = 1 ]", 21, "braces"),
        ("set heat 1", 1, "`cell.heat = 1;`"),
        ("ask neighbors [ set heat 1 ]", 1, "`for n in cell.neighbors"),
        ("cell.n = cell.pxcor;", 15, "`cell.x`"),
    ] {
        in_next(statements).expect(2, &format!("m.rhai:3:{column}\n")).expect(2, advice);
    }
}

#[test]
fn a_file_of_the_wrong_kind_or_style_is_told_so() {
    for (rules, advice) in [
        ("def next(cell):\n    pass", "`fn next(cell) { ... }`"),
        ("to go\nend", "runs for every cell"),
        ("; a comment", "write `//`"),
        ("fn next(cell: Cell) {}", "no declared type"),
        ("fn go(cell) {}", "`fn next(cell)`"),
        ("fn step(cell) { cell.n = 1; }", "`fn next(cell)` for the rule"),
        ("fn internal(cell) { cell.n = 1; }", "no `react`"),
        ("cell.n = 1;", "as its argument"),
        ("field(wet, false);", "\"wet\" in quotes"),
        ("field(\"wet\", False);", "`true` or `false`"),
        ("field(\"wet\");", "needs a default"),
        ("state(\"n\", 0);", "cells have `field`"),
    ] {
        checked(rules).expect(2, "m.rhai:2:").expect(2, advice);
    }
    attempt("input_port(\"in\"); fn external(inputs) {}", "").expect(2, "is an atomic").expect(2, "`script =`");
}
