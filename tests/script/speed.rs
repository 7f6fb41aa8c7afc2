//! What `check` says of functions that run one cell at a time.

use crate::command::Scratch;

fn checked(rules: &str) -> String {
    Scratch::with(&[("rule.rhai", rules)]).spawn("check rule.rhai").wait().expect(0, "").stdout.clone()
}

#[test]
fn a_loop_without_a_small_limit_is_named_with_its_line() {
    let rule =
        |options| format!("field(\"n\", 0{options});\nfn next(cell) {{\nfor k in 0..cell.n {{ cell.n -= 1; }}\n}}");
    let unlimited = checked(&rule(""));
    assert!(unlimited.contains("`next` runs one cell at a time, because the number of turns"), "{unlimited}");
    assert!(unlimited.contains("(rule.rhai:3)"), "{unlimited}");
    assert!(!checked(&rule(", #{ min: 0, max: 9 }")).contains("speed"));
}

#[test]
fn a_reaction_with_such_a_loop_holds_back_its_round() {
    let rule = |taken| {
        format!(
            "field(\"n\", 0); fn time_advance(cell) {{ 1.0 }} fn internal(cell) {{ cell.influencees.suggest(1); }}
            fn react(cell, bag) {{ for one in bag {{ for k in 0..one.{taken} {{ cell.n += 1; }} }} }}"
        )
    };
    assert!(checked(&rule("value * cell.n")).contains("`react` runs with the rest of the round one cell at a time"));
    assert!(!checked(&rule("producer % 3")).contains("speed"));
}

#[test]
fn a_long_state_of_cell_devs_is_named() {
    let rule = |length| {
        format!(
            "let zeros = []; zeros.pad({length}, 0.0); field(\"a\", zeros); fn compute(cell) {{ cell.a[1] = 2.0; }}"
        )
    };
    assert!(checked(&rule(33)).contains("`compute` runs one cell at a time, because the fields take over 256 bytes"));
    assert!(!checked(&rule(32)).contains("speed"));
}
